//! Puts a path into the trie.

use llp_grammar::Kinds;

use super::hints::{never, unknown_name};
use super::{OWN_TEXT, Planner};
use crate::path::{Path, Step, Variable, spell_key};
use crate::places::{KeySearch, Search};
use crate::{Condition, Filter, Ordinal, Pick, PlaceId, Refusal, Route, RouteKey};

const LONGEST_KEY: usize = 1024;

/// Where a path starts.
#[derive(Clone, Copy)]
pub(super) struct Start<'k> {
    pub place: PlaceId,
    /// If a key in the first step is that of a header's field: the kinds of the fields.
    pub fields: Option<&'k Kinds>,
    pub finds_rows: bool,
}

impl From<PlaceId> for Start<'_> {
    fn from(place: PlaceId) -> Self {
        Self { place, fields: None, finds_rows: false }
    }
}

/// A route, with the place that each step starts at and the one that it leads to.
pub(super) struct Traced {
    pub route: Route,
    pub path: Path,
    pub trail: Vec<(PlaceId, PlaceId)>,
    /// The paths of its filters.
    pub filters: Vec<Traced>,
}

/// What one step does.
#[derive(Default)]
struct Move {
    /// `None` if it stays at its node.
    search: Option<Search>,
    ordinal: Option<Ordinal>,
    pick: Option<Pick>,
}

impl Planner<'_> {
    fn key_move(&mut self, key: &str, is_deep: bool) -> Result<Move, Refusal> {
        let meanings = &self.grammar.meanings;
        let has_own_text = || {
            let mut kinds = meanings.forms.keys().map(|kind| kind.index());
            kinds.any(|kind| self.shapes.has_keys[kind] || self.shapes.has_attributes[kind])
        };
        let (search, pick) = match key.strip_prefix('@').zip(meanings.attributes.as_ref()) {
            Some((key, attributes)) => {
                let deep = is_deep.then(|| Search::Outermost(attributes.tokens.clone()));
                (deep.or(Some(Search::AttributeTokens)), Some(Pick::Attribute(key.into())))
            }
            None if key == OWN_TEXT && !is_deep && has_own_text() => (None, Some(Pick::OwnText)),
            None if key.len() > LONGEST_KEY => {
                return Err(Refusal::new(format!("a key passes the limit of {LONGEST_KEY} bytes")));
            }
            None => {
                let class = Some(self.places.class_of(key));
                (Some(Search::Key(KeySearch { class, is_deep, ..KeySearch::ANY })), None)
            }
        };
        Ok(Move { search, ordinal: None, pick })
    }

    /// `is_alone` if the step before found one node.
    fn move_of(
        &mut self,
        path: &Path,
        index: usize,
        start: Start<'_>,
        is_alone: bool,
    ) -> Result<Move, Refusal> {
        let picked = |pick| Ok(Move { pick: Some(pick), ..Move::default() });
        let (search, ordinal) = match (&path.steps[index].0, start.fields.filter(|_| index == 0)) {
            (Step::Name(name), _) => match self.grammar.kinds_named(name) {
                kinds if kinds.is_empty() => {
                    return Err(unknown_name(self.grammar, path, name, start.finds_rows));
                }
                kinds => (Search::Outermost(kinds), None),
            },
            (Step::Child(name), _) => (Search::Children(self.kinds_of_symbol(name)), None),
            (Step::Items(index), _) => (Search::Items { is_alone }, index.map(Ordinal::Fixed)),
            (Step::Key(key), Some(fields)) => {
                (Search::Outermost(fields.clone()), Some(Ordinal::Header(key.clone())))
            }
            (Step::AnyKey, Some(fields)) => (Search::Outermost(fields.clone()), None),
            (Step::Key(key), None) => return self.key_move(key, false),
            (Step::DeepKey(key), _) => return self.key_move(key, true),
            (Step::AnyKey, None) => (Search::Key(KeySearch::ANY), None),
            (Step::Filter(..), _) => (Search::Itself, None),
            (Step::Variable(Variable::Key), _) => (Search::KeyToken, None),
            (Step::Variable(Variable::File), _) => return picked(Pick::File),
            (Step::Variable(Variable::Line), _) => return picked(Pick::Line),
            (Step::Variable(Variable::Offset), _) => return picked(Pick::Offset),
        };
        Ok(Move { search: Some(search), ordinal, pick: None })
    }

    /// A filter is part of the place of the step before it, so that a later `[n]` counts what it lets
    /// through. After an `[n]` it has a place of its own.
    pub(super) fn trace(&mut self, start: Start<'_>, path: Path) -> Result<Traced, Refusal> {
        let mut route = Route { place: start.place, ..Route::default() };
        let (mut trail, mut filters, mut is_alone) = (Vec::new(), Vec::new(), true);
        while let Some((step, _)) = path.steps.get(trail.len()) {
            let (index, from) = (trail.len(), route.place);
            let Move { search, ordinal, pick } = match (step, &route.pick) {
                (_, None) => self.move_of(&path, index, start, is_alone)?,
                (Step::Items(None | Some(0)), _) => Move::default(),
                (_, Some(Pick::OwnText)) => return Err(never(&path, "text has nothing in it")),
                _ => return Err(never(&path, "an attribute has nothing in it")),
            };
            route.pick = route.pick.or(pick);
            let Some(search) = search else {
                trail.push((from, from));
                continue;
            };
            let (is_itself, takes_filters) =
                (search == Search::Itself, ordinal.is_none() && route.pick.is_none());
            let first = index + usize::from(!is_itself);
            let own = path.steps[first..].iter().map_while(|(step, _)| match step {
                Step::Filter(path, text) if takes_filters => Some((path, text)),
                _ => None,
            });
            let (own, is_key) = (Vec::from_iter(own), search.names_key());
            let fields = match (&search, &self.grammar.meanings.header) {
                (Search::Outermost(kinds), Some(it)) if kinds.is_subset(&it.record) => {
                    Some(&it.field)
                }
                _ => start.fields.filter(|_| is_itself && index == 0),
            };
            let written = &path.prefix(first + own.len())[path.prefix(first).len()..];
            let new = PlaceId::new(self.places.all.len());
            let place = self.places.filtered_after(from, search, written);
            trail.push((from, place));
            trail.resize(first + own.len(), (place, place));
            for (path, text) in own.into_iter().filter(|_| place == new) {
                let traced = self.add_cells(Start { fields, ..place.into() }, path.clone())?;
                let (place, route) = (self.places.want_spans(place), traced.route.clone());
                self.places.filters.push(Filter { place, route, text: text.clone() });
                filters.push(traced);
            }
            let at_any_depth =
                if let Step::Key(key) = step { Some(format!(".{}", spell_key(key))) } else { None };
            route.keys.extend(is_key.then(|| RouteKey {
                place,
                path: path.prefix(index + 1).into(),
                at_any_depth,
            }));
            let is_last_key = matches!(step, Step::Key(_))
                && self.grammar.meanings.last_key_wins
                && !start.finds_rows;
            (route.place, is_alone) = (place, ordinal.is_some() || is_itself || is_last_key);
            if let Some(ordinal) = ordinal {
                self.places.want_ordinals(place);
                route.conditions.push(Condition { place, ordinal });
            }
        }
        Ok(Traced { route, path, trail, filters })
    }

    /// Adds a path whose nodes are cells.
    pub(super) fn add_cells(&mut self, start: Start<'_>, path: Path) -> Result<Traced, Refusal> {
        let mut traced = self.trace(start, path)?;
        let Route { place, pick, keys, .. } = traced.route.clone();
        self.places.all[place.index()].is_nested |= pick == Some(Pick::OwnText);
        traced.route = Route { pick, keys, ..self.route_to(start.place, place, &traced.route) };
        Ok(traced)
    }

    /// The part of a route from `start` that ends at `place`, whose spans are then wanted.
    pub(super) fn route_to(&mut self, start: PlaceId, place: PlaceId, whole: &Route) -> Route {
        let on_way = Vec::from_iter(self.places.between(start, place));
        let conditions = whole.conditions.iter().filter(|it| on_way.contains(&it.place));
        Route {
            place: self.places.want_spans(place),
            conditions: conditions.cloned().collect(),
            replacing: match self.grammar.meanings.last_key_wins {
                true => self.places.want_last_keys(start, place),
                false => Vec::new(),
            },
            filtered: on_way.into_iter().filter(|&id| self.places.get(id).is_filtered).collect(),
            ..Route::default()
        }
    }
}
