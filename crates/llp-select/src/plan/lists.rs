//! Which steps of a column's path make the lists of its type.
//!
//! ```text
//! int[][]    .orders  []    .items  []    .qty
//!            start    item  start   item  value
//! ```

use super::Planner;
use super::routes::{Start, Traced};
use crate::path::{Path, Step};
use crate::places::Search;
use crate::{PlaceId, Refusal, Route};

/// One list of a column's type, whose items the path finds.
#[derive(Clone, Debug)]
pub struct PathList {
    /// The list is null unless it has items, or this finds a node that is not null.
    pub start: Option<Route>,
    pub is_never_null: bool,
    /// Each node that this finds is an item, which is null if the rest of the path finds nothing.
    /// With `None`, each match of the whole path is one.
    pub item: Option<Route>,
}

fn gives_items(step: &Step) -> bool {
    matches!(step, Step::Items(None) | Step::AnyKey)
}

impl Planner<'_> {
    /// Adds the path of a column whose type has so many lists around its values.
    pub(super) fn add_lists(
        &mut self,
        start: Start<'_>,
        mut path: Path,
        depth: usize,
    ) -> Result<(Traced, Vec<PathList>), Refusal> {
        // `int[]=.a` is `int[]=.a[]`. What a name finds is a list of its matches instead.
        let is_search =
            |step: &&Step| matches!(step, Step::Name(_) | Step::Child(_) | Step::DeepKey(_));
        let steps = || path.steps.iter().map(|(step, _)| step);
        let has_search = steps().rev().take_while(|it| !gives_items(it)).any(|it| is_search(&it));
        let missing = depth.saturating_sub(steps().filter(|it| gives_items(it)).count());
        let added = std::iter::repeat_n((Step::Items(None), path.text.len()), missing);
        path.steps.extend(added.filter(|_| !has_search));

        let written = path.steps.len() - if has_search { 0 } else { missing };
        let mut traced = self.add_cells(start, path)?;
        let Traced { route, path, trail, .. } = &traced;
        let moves = |&index: &usize| trail[index].0 != trail[index].1;
        let item_steps =
            (0..trail.len()).filter(moves).filter(|&it| gives_items(&path.steps[it].0));
        let item_steps = Vec::from_iter(item_steps);
        let mut lists = Vec::new();
        for level in 0..depth.min(item_steps.len() + 1) {
            let end = item_steps.get(level).copied().unwrap_or(trail.len());
            let may_be_missing = |&id: &PlaceId| match self.places.get(id).search {
                Search::Key(search) => !search.is_deep,
                Search::Items { .. } | Search::Itself => true,
                _ => route.conditions.iter().any(|it| it.place == id),
            };
            let from = level.checked_sub(1).map_or(0, |before| item_steps[before]);
            let own = trail[from..end].iter().rev().map(|&(_, to)| to).find(may_be_missing);
            let own =
                own.or((level > 0).then(|| trail[from].1)).or((end == 0).then_some(start.place));
            let is_picked = end == trail.len() && route.pick.is_some();
            // The last list takes the items of all the steps that are left.
            let item =
                if level + 1 == depth { item_steps[level..].last() } else { item_steps.get(level) };
            let is_whole =
                |&id: &PlaceId| level + 1 == depth && id == route.place && route.pick.is_none();
            let item = item.map(|&index| trail[index].1).filter(|id| !is_whole(id));
            lists.push(PathList {
                start: own.filter(|_| !is_picked).map(|it| self.route_to(start.place, it, route)),
                is_never_null: own.is_none() && !is_picked,
                item: item.map(|it| self.route_to(start.place, it, route)),
            });
        }
        // A step that was added may find nothing, as in a node that is always null.
        traced.trail.truncate(written);
        Ok((traced, lists))
    }
}
