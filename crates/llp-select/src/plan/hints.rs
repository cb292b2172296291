//! Says why a path can never match, and what would.

use llp_grammar::{Grammar, Kinds, closest, printable};

use super::Planner;
use super::routes::Traced;
use crate::path::{Path, Step, spell_key};
use crate::places::Search;
use crate::shape::{bodies, is_named, symbols_below};
use crate::{Automaton, Refusal};

/// The most names that a message lists.
const MOST_NAMES: usize = 12;

pub(super) fn never(path: &Path, why: &str) -> Refusal {
    Refusal::new(
        printable(&format!("the path `{}` can never match: {why}", path.text)).into_owned(),
    )
}

pub(super) fn suggestion<'n>(name: &str, known: impl Iterator<Item = &'n str>) -> Option<String> {
    closest(name, known).map(|other| format!("; did you mean `{other}`?"))
}

/// Rows may lie at any depth, so a key that `finds_rows` is sought there.
pub(super) fn unknown_name(
    grammar: &Grammar,
    path: &Path,
    name: &str,
    finds_rows: bool,
) -> Refusal {
    let has_members = !grammar.meanings.keyed.is_empty();
    let is_deep = has_members && finds_rows && path.steps.len() == 1;
    let key = (has_members || grammar.meanings.header.is_some())
        .then(|| format!("the key `{}{}`", if is_deep { "." } else { "" }, spell_key(name)));
    let advice = match (closest(name, grammar.node_names()), key) {
        (Some(other), Some(key)) if is_deep => format!("did you mean `{other}`? Or {key}?"),
        (Some(other), _) => format!("did you mean `{other}`?"),
        (None, Some(key)) => format!("did you mean {key}?"),
        (None, None) => "`llp-gen show paths` lists the names".into(),
    };
    never(path, &format!("no node is named `{name}`; {advice}"))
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

impl Planner<'_> {
    /// `origin` is what a message calls the nodes that the path starts at.
    pub(super) fn check(
        &self,
        traced: &Traced,
        automaton: &Automaton,
        origin: &str,
    ) -> Result<(), Refusal> {
        let path = &traced.path;
        for (index, ((step, _), &(from, to))) in path.steps.iter().zip(&traced.trail).enumerate() {
            let (before, (found, has_items)) =
                (&automaton.found[from.index()].0, &automaton.found[to.index()]);
            let search = &self.places.get(to).search;
            let is_past_only = matches!(step, Step::Items(Some(1..)))
                && *search == Search::Items { is_alone: true }
                && !has_items;
            if found.is_empty() || is_past_only {
                let here = match path.prefix(index) {
                    "" => origin.to_owned(),
                    prefix => format!("`{prefix}`"),
                };
                let levels = match index == 0 && path.ups > 0 {
                    true => "; a key in the rows' path is a level only with `[]` after it",
                    false => "",
                };
                return Err(never(path, &(self.why_not(step, search, (&here, before)) + levels)));
            }
        }
        let mut filters = traced.filters.iter();
        filters.try_for_each(|it| self.check(it, automaton, "the node before the filter"))
    }

    /// Why a step finds nothing from the nodes that are called `here`, and are of these kinds.
    fn why_not(&self, step: &Step, search: &Search, (here, before): (&str, &Kinds)) -> String {
        let (grammar, meanings) = (self.grammar, &self.grammar.meanings);
        let below = names_below(grammar, before);
        let advice = |name| suggestion(name, below.iter().copied()).unwrap_or(listing(&below));
        let key = match step {
            Step::Items(_) | Step::Filter(..) => {
                return format!("{here} is no list; write NAME[n]{}", listing(&below));
            }
            Step::Name(name) if !before.is_disjoint(&grammar.kinds_named(name)) => {
                return format!(
                    "{here} is a `{name}` and has none below; did you mean `.`, the node itself?"
                );
            }
            Step::Name(name) | Step::Child(name) => {
                return format!("{here} has no `{name}` below{}", advice(name));
            }
            Step::Variable(_) => return format!("{here} has no key of its own"),
            Step::Key(key) | Step::DeepKey(key) => key,
            Step::AnyKey => "*",
        };
        let written = if *step == Step::AnyKey { ".*".into() } else { spell_key(key) };
        match () {
            () if !matches!(search, Search::Key(_)) => format!("{here} has no attributes"),
            () if meanings.keyed.is_empty() && meanings.header.is_some() => {
                "a header's key is the first step of a column, in a table of records".into()
            }
            () if meanings.keyed.is_empty() => {
                format!("the grammar declares no keys{}", advice(key))
            }
            () if self.shapes.any_has_attributes(before) && *step != Step::AnyKey => {
                format!("{here} has only attributes; did you mean `.@{key}`?")
            }
            () if before.iter().any(|&kind| grammar.is_list(kind)) => {
                format!("{here} is a list; did you mean `[]{written}`?")
            }
            () => format!("{here} has no keys{}", advice(key)),
        }
    }
}
