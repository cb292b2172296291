//! The trie of all the paths of a table. A *place* is one step of one or more of them.
//!
//! `[n]` has the place of `[]`, and a header's key that of all fields. Which of a place's nodes a
//! path means is then a condition on its ordinal, which the host checks.

use std::ops::Range;

use indexmap::IndexSet;
use llp_grammar::{Kinds, index_type};
use rustc_hash::FxHashMap;

use crate::KeyClass;

index_type!(PlaceId);

impl PlaceId {
    pub(crate) const ROOT: Self = Self(0);
}

/// What a place finds, from a node of the place before.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Search {
    Root,
    Outermost(Kinds),
    Children(Kinds),
    Key(KeySearch),
    /// The items of a list, or else the node itself. `is_alone` if the step before found one node.
    Items {
        is_alone: bool,
    },
    /// The node or those of its children that hold attributes.
    AttributeTokens,
    /// The token of the node's own key.
    KeyToken,
    /// The node itself, for a filter that has no step of its own to go with.
    Itself,
    /// The members and items of the nodes that go on one tape, at any depth.
    Tape,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct KeySearch {
    /// `None` for any key.
    pub class: Option<KeyClass>,
    /// It goes on inside lists and other members.
    pub is_deep: bool,
    /// It finds the node that has the key, even if the key gives a child of that.
    pub finds_member: bool,
}

impl KeySearch {
    pub const ANY: Self = Self { class: None, is_deep: false, finds_member: false };
}

impl Search {
    /// Whether it seeks a key that a path names, at any depth.
    pub fn names_key(&self) -> bool {
        matches!(self, Self::Key(KeySearch { class: Some(_), .. }))
    }

    /// Whether it finds the children with one key.
    pub fn is_one_key(&self) -> bool {
        matches!(self, Self::Key(KeySearch { class: Some(_), is_deep: false, finds_member: false }))
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Place {
    pub search: Search,
    pub parent: PlaceId,
    pub children: Vec<PlaceId>,
    /// Its nodes are rows or cells.
    pub has_spans: bool,
    /// A condition needs its ordinals.
    pub is_counted: bool,
    /// A key that is sought in its nodes may stand twice there, so their starts are needed.
    pub is_located: bool,
    /// A filter may reject its nodes.
    pub is_filtered: bool,
    /// What is inside its nodes is needed.
    pub is_nested: bool,
    /// The place that finds that.
    pub tape: Option<PlaceId>,
}

/// A key on a column's path whose node takes the place of an earlier one with that key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Replacing {
    pub key: PlaceId,
    pub parent: PlaceId,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Ordinal {
    Fixed(u64),
    /// That of the header's field with this text.
    Header(String),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Condition {
    pub place: PlaceId,
    pub ordinal: Ordinal,
}

/// What a path takes from a node, if not the node itself.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Pick {
    /// The attribute with this key, which lacks its `@`.
    Attribute(String),
    /// The text that it has beside its keys.
    OwnText,
    File,
    Line,
    Offset,
}

/// A key in a path, for the warning if it never occurs.
#[derive(Clone, Debug)]
pub struct RouteKey {
    pub place: PlaceId,
    /// The path up to it.
    pub path: String,
    /// The step that would seek it further down.
    pub at_any_depth: Option<String>,
}

/// A path, compiled.
#[derive(Clone, Debug, Default)]
pub struct Route {
    pub place: PlaceId,
    pub conditions: Vec<Condition>,
    pub pick: Option<Pick>,
    pub keys: Vec<RouteKey>,
    /// For a column, if the last of two equal keys wins.
    pub replacing: Vec<Replacing>,
    /// The places on the way that have filters.
    pub filtered: Vec<PlaceId>,
}

/// A node of `place` counts only if `route` finds this text from it.
#[derive(Clone, Debug)]
pub struct Filter {
    pub place: PlaceId,
    pub route: Route,
    pub text: String,
}

#[derive(Clone, Debug)]
pub(crate) struct Places {
    pub all: Vec<Place>,
    /// The last part is how its filters are written.
    known: FxHashMap<(PlaceId, Search, String), PlaceId>,
    pub keys: IndexSet<Vec<u8>>,
    pub filters: Vec<Filter>,
}

impl Places {
    pub fn new() -> Self {
        let (all, known, keys, filters) = Default::default();
        let mut places = Self { all, known, keys, filters };
        places.add(PlaceId::ROOT, Search::Root);
        places
    }

    pub fn get(&self, id: PlaceId) -> &Place {
        &self.all[id.index()]
    }

    fn add(&mut self, parent: PlaceId, search: Search) -> &mut Place {
        let (children, has_spans, is_counted, is_located, is_filtered, is_nested, tape) =
            Default::default();
        self.all.push_mut(Place {
            search,
            parent,
            children,
            has_spans,
            is_counted,
            is_located,
            is_filtered,
            is_nested,
            tape,
        })
    }

    pub fn after(&mut self, parent: PlaceId, search: Search) -> PlaceId {
        self.filtered_after(parent, search, "")
    }

    /// `filters` is how those are written.
    pub fn filtered_after(&mut self, parent: PlaceId, search: Search, filters: &str) -> PlaceId {
        let new = PlaceId::new(self.all.len());
        let id = *self.known.entry((parent, search.clone(), filters.into())).or_insert(new);
        if id == new {
            self.all[parent.index()].children.push(id);
            self.add(parent, search).is_filtered = !filters.is_empty();
        }
        id
    }

    /// From `id` up to the place after `start`.
    pub fn between(&self, start: PlaceId, id: PlaceId) -> impl Iterator<Item = PlaceId> {
        std::iter::successors(Some(id), |&id| Some(self.get(id).parent))
            .take_while(move |&id| id != start)
    }

    pub fn class_of(&mut self, key: &str) -> KeyClass {
        KeyClass::new(1 + self.keys.insert_full(key.into()).0)
    }

    pub fn want_spans(&mut self, id: PlaceId) -> PlaceId {
        self.all[id.index()].has_spans = true;
        id
    }

    /// For each key between the start of a path and its end.
    pub fn want_last_keys(&mut self, start: PlaceId, id: PlaceId) -> Vec<Replacing> {
        let keys = self.between(start, id).filter(|&key| self.get(key).search.is_one_key());
        let all = Vec::from_iter(keys.map(|key| Replacing { key, parent: self.get(key).parent }));
        all.iter().for_each(|it| self.all[it.parent.index()].is_located = true);
        all
    }

    /// Gives each nested place a tape, and returns the places of the tapes, which are the last.
    pub fn add_tapes(&mut self) -> Range<usize> {
        let first = self.all.len();
        let tapes = first..self.assign_tapes(PlaceId::ROOT, first);
        for id in tapes.clone().map(PlaceId::new) {
            let place = self.add(PlaceId::ROOT, Search::Tape);
            (place.has_spans, place.tape) = (true, Some(id));
        }
        tapes
    }

    /// Returns the first tape from `free` on that is still free. The nodes of different keys never
    /// overlap, so they share their tapes, and the automaton stays small.
    fn assign_tapes(&mut self, id: PlaceId, mut free: usize) -> usize {
        if self.get(id).is_nested {
            self.all[id.index()].tape = Some(PlaceId::new(free));
            free += 1;
        }
        let is_apart = |child: &Place| child.search.is_one_key() && !child.is_filtered;
        let (apart, others): (Vec<_>, Vec<_>) =
            self.get(id).children.iter().copied().partition(|&child| is_apart(self.get(child)));
        let free =
            apart.into_iter().map(|child| self.assign_tapes(child, free)).fold(free, usize::max);
        others.into_iter().fold(free, |free, child| self.assign_tapes(child, free))
    }

    /// Where there is no list, an item's ordinal is that of the step before.
    pub fn want_ordinals(&mut self, mut id: PlaceId) {
        loop {
            let place = &mut self.all[id.index()];
            place.is_counted = true;
            if place.search != (Search::Items { is_alone: false }) {
                break;
            }
            id = place.parent;
        }
    }
}
