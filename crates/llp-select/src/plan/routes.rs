//! Puts a path into the trie, and says why one can never match.

use llp_grammar::{Grammar, Kinds, closest, printable};

use super::defaults::has_attributes;
use crate::path::{Path, Step, spell_key};
use crate::places::{Places, Search};
use crate::shape::{bodies, is_named, symbols_below};
use crate::{Automaton, Condition, Ordinal, PlaceId, Refusal, Route};

/// The most names that a message lists.
const MOST_NAMES: usize = 12;
const LONGEST_KEY: usize = 1024;

/// A route, with the place that each step starts at and the one that it leads to.
pub(super) struct Traced {
    pub route: Route,
    path: Path,
    trail: Vec<(PlaceId, PlaceId)>,
}

pub(super) fn never(path: &Path, why: &str) -> Refusal {
    Refusal::new(
        printable(&format!("the path `{}` can never match: {why}", path.text)).into_owned(),
    )
}

pub(super) fn suggestion<'n>(name: &str, known: impl Iterator<Item = &'n str>) -> Option<String> {
    closest(name, known).map(|other| format!("; did you mean `{other}`?"))
}

fn unknown_name(grammar: &Grammar, path: &Path, name: &str) -> Refusal {
    let has_keys = !grammar.meanings.keyed.is_empty() || grammar.meanings.header.is_some();
    let as_key = has_keys.then(|| format!("; did you mean the key `{}`?", spell_key(name)));
    let advice = suggestion(name, grammar.node_names()).or(as_key);
    let advice = advice.unwrap_or_else(|| "; `llp-gen show paths` lists the names".into());
    never(path, &format!("no node is named `{name}`{advice}"))
}

/// With `fields`, a key in the first step is that of a header's field.
pub(super) fn trace(
    grammar: &Grammar,
    places: &mut Places,
    (from, fields): (PlaceId, Option<&Kinds>),
    path: Path,
) -> Result<Traced, Refusal> {
    let (mut route, mut trail) = (Route { place: from, ..Route::default() }, Vec::new());
    let mut is_alone = true;
    for (index, (step, _)) in path.steps.iter().enumerate() {
        let (search, ordinal) = match (step, fields.filter(|_| index == 0)) {
            (Step::Items(None | Some(0)), _) if route.attribute.is_some() => {
                trail.push((route.place, route.place));
                continue;
            }
            _ if route.attribute.is_some() => {
                return Err(never(&path, "an attribute has nothing in it"));
            }
            (Step::Name(name), _) => match grammar.kinds_named(name) {
                kinds if kinds.is_empty() => return Err(unknown_name(grammar, &path, name)),
                kinds => (Search::Outermost(kinds), None),
            },
            (Step::Items(index), _) => (Search::Items { is_alone }, index.map(Ordinal::Fixed)),
            (Step::Key(key), Some(fields)) => {
                (Search::Outermost(fields.clone()), Some(Ordinal::Header(key.clone())))
            }
            (Step::Key(key), _)
                if key.starts_with('@') && grammar.meanings.attributes.is_some() =>
            {
                route.attribute = Some(key[1..].to_owned());
                (Search::AttributeTokens, None)
            }
            (Step::Key(key), _) if key.len() > LONGEST_KEY => {
                return Err(Refusal::new(format!("a key passes the limit of {LONGEST_KEY} bytes")));
            }
            (Step::Key(key), _) => (Search::Key(places.class_of(key)), None),
        };
        let is_key = matches!(search, Search::Key(_));
        let place = places.after(route.place, search);
        trail.push((route.place, place));
        route.keys.extend(is_key.then(|| (place, path.prefix(index + 1).to_owned())));
        (route.place, is_alone) = (place, ordinal.is_some());
        if let Some(ordinal) = ordinal {
            places.want_ordinals(place);
            route.conditions.push(Condition { place, ordinal });
        }
    }
    Ok(Traced { route, path, trail })
}

fn names_below<'g>(grammar: &'g Grammar, kinds: &Kinds) -> Vec<&'g str> {
    let symbols = symbols_below(grammar, bodies(grammar, kinds), |_| true).into_iter();
    let kinds = symbols.filter(|&it| is_named(grammar, it)).flat_map(|it| grammar.kinds_of(it));
    let names: indexmap::IndexSet<_> = kinds.flat_map(|kind| grammar.names_of(kind)).collect();
    names.into_iter().collect()
}

fn listing(names: &[&str]) -> String {
    let more = if names.len() > MOST_NAMES { " and more" } else { "" };
    match names {
        [] => "; nothing below has a name".into(),
        _ => format!("; below are `{}`{more}", names[..names.len().min(MOST_NAMES)].join("`, `")),
    }
}

impl Traced {
    /// `origin` is what a message calls the nodes that the path starts at.
    pub fn check(
        &self,
        grammar: &Grammar,
        places: &Places,
        automaton: &Automaton,
        origin: &str,
    ) -> Result<(), Refusal> {
        for (index, ((step, _), &(from, to))) in self.path.steps.iter().zip(&self.trail).enumerate()
        {
            let (before, (found, has_items)) =
                (&automaton.found[from.index()].0, &automaton.found[to.index()]);
            let is_past_only = matches!(step, Step::Items(Some(1..)))
                && places.get(to).search == Search::Items { is_alone: true }
                && !has_items;
            if !found.is_empty() && !is_past_only {
                continue;
            }
            let here = match index {
                0 => origin.to_owned(),
                _ => format!("`{}`", self.path.prefix(index)),
            };
            let (below, meanings) = (names_below(grammar, before), &grammar.meanings);
            let advice = |name| suggestion(name, below.iter().copied()).unwrap_or(listing(&below));
            let why = match step {
                Step::Items(_) => format!("{here} is no list; write NAME[n]{}", listing(&below)),
                Step::Name(name) if !before.is_disjoint(&grammar.kinds_named(name)) => {
                    format!(
                        "{here} is a `{name}` and has none below; did you mean `.`, the node itself?"
                    )
                }
                Step::Name(name) => format!("{here} has no `{name}` below{}", advice(name)),
                Step::Key(_) if self.route.attribute.is_some() && to == self.route.place => {
                    format!("{here} has no attributes")
                }
                Step::Key(_) if meanings.keyed.is_empty() && meanings.header.is_some() => {
                    "a header's key is the first step of a column, in a table of records".into()
                }
                Step::Key(key) if meanings.keyed.is_empty() => {
                    format!("the grammar declares no keys{}", advice(key))
                }
                Step::Key(key) if has_attributes(grammar, before) => {
                    format!("{here} has only attributes; did you mean `.@{key}`?")
                }
                Step::Key(key) if before.iter().any(|&kind| grammar.is_list(kind)) => {
                    format!("{here} is a list; did you mean `[]{}`?", spell_key(key))
                }
                Step::Key(key) => format!("{here} has no keys{}", advice(key)),
            };
            return Err(never(&self.path, &why));
        }
        Ok(())
    }
}
