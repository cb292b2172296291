//! The nodes above the rows: those that `^` goes to, and those that rows wait for.

use super::Planner;
use super::hints::never;
use super::routes::Traced;
use crate::path::{Path, Step, Variable};
use crate::places::{KeySearch, Search};
use crate::{Automaton, PlaceId, Refusal};

/// A place whose nodes are rows, or hold rows that need something else from them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Scope {
    pub place: PlaceId,
    /// Its rows are chosen by their count among those that a filter lets through, so they wait for its end.
    pub counts_filtered: bool,
}

impl Planner<'_> {
    /// The places above the rows that are levels, outermost first.
    pub(super) fn levels(
        &self,
        start: PlaceId,
        rows: &Traced,
        automaton: &Automaton,
    ) -> Vec<PlaceId> {
        let mut levels = vec![start];
        for ((step, _), &(from, to)) in rows.path.steps.iter().zip(&rows.trail) {
            let is_same_node = match step {
                Step::Items(_) => !automaton.found[to.index()].1,
                _ => matches!(step, Step::Filter(..)),
            };
            let replaces = levels.pop_if(|last| is_same_node && *last == from).is_some();
            if replaces || matches!(step, Step::Items(_) | Step::AnyKey | Step::Name(_)) {
                levels.push(to);
            }
        }
        levels.pop_if(|last| *last == rows.route.place);
        levels
    }

    /// Where a column's path starts.
    pub(super) fn start_of(
        &mut self,
        path: &Path,
        levels: &[PlaceId],
        row: PlaceId,
    ) -> Result<PlaceId, Refusal> {
        let Some(index) = levels.len().checked_sub(path.ups) else {
            return Err(never(
                path,
                &match levels.len() {
                    0 => "no level is above the rows".into(),
                    1 => "only one level is above the rows".into(),
                    count => format!("only {count} levels are above the rows"),
                },
            ));
        };
        let place = levels.get(index).copied().unwrap_or(row);
        let wants_key = matches!(path.steps[..], [(Step::Variable(Variable::Key), _), ..]);
        Ok(wants_key.then(|| self.member_of(place)).flatten().unwrap_or(place))
    }

    /// For a place whose nodes a key gives: that of the nodes which have the key.
    fn member_of(&mut self, id: PlaceId) -> Option<PlaceId> {
        let place = self.places.get(id);
        match place.search {
            _ if self.grammar.meanings.keyed.values().all(|it| it.value.is_none()) => None,
            Search::Itself => self.member_of(place.parent),
            Search::Key(search) => Some(
                self.places
                    .after(place.parent, Search::Key(KeySearch { finds_member: true, ..search })),
            ),
            _ => None,
        }
    }

    /// The places that the rows' own path makes them wait for.
    pub(super) fn filter_scopes(&self, row: PlaceId) -> Vec<Scope> {
        let places = self.places.between(PlaceId::ROOT, row).map(|id| (id, self.places.get(id)));
        let filtered = places.filter(|(_, place)| place.is_filtered).flat_map(|(id, place)| {
            let counted =
                place.is_counted.then_some(Scope { place: place.parent, counts_filtered: true });
            counted.into_iter().chain([Scope { place: id, counts_filtered: false }])
        });
        filtered.collect()
    }

    /// Puts scopes in order, outermost first, and each once.
    pub(super) fn nest(&mut self, mut scopes: Vec<Scope>) -> Vec<Scope> {
        scopes.sort_by_cached_key(|&Scope { place, counts_filtered }| {
            let is_member =
                matches!(self.places.get(place).search, Search::Key(it) if it.finds_member);
            (self.places.between(PlaceId::ROOT, place).count(), !is_member, !counts_filtered)
        });
        scopes.dedup_by_key(|scope| scope.place);
        scopes.iter().for_each(|scope| _ = self.places.want_spans(scope.place));
        scopes
    }
}
