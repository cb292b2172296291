//! The trie of all the paths of a table. A *place* is one step of one or more of them.
//!
//! `[n]` has the place of `[]`, and a header's key that of all fields. Which of a place's nodes a
//! path means is then a condition on its ordinal, which the host checks.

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
    Key(KeyClass),
    AnyKey,
    /// The items of a list, or else the node itself. `is_alone` if the step before found one node.
    Items {
        is_alone: bool,
    },
    /// The node or those of its children that hold attributes.
    AttributeTokens,
    /// The node itself, unless all that it has is keys.
    Unkeyed,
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

/// A path, compiled.
#[derive(Clone, Debug, Default)]
pub struct Route {
    pub place: PlaceId,
    pub conditions: Vec<Condition>,
    /// The key of an attribute in the place's tokens, without its `@`.
    pub attribute: Option<String>,
    /// Each key on the way: its place, and the path up to it.
    pub keys: Vec<(PlaceId, String)>,
    /// For a column, if the last of two equal keys wins.
    pub replacing: Vec<Replacing>,
}

#[derive(Clone, Debug)]
pub(crate) struct Places {
    pub all: Vec<Place>,
    known: FxHashMap<(PlaceId, Search), PlaceId>,
    pub keys: IndexSet<Vec<u8>>,
}

impl Places {
    pub fn new() -> Self {
        let mut places = Self { all: Vec::new(), known: Default::default(), keys: IndexSet::new() };
        places.add(PlaceId::ROOT, Search::Root);
        places
    }

    pub fn get(&self, id: PlaceId) -> &Place {
        &self.all[id.index()]
    }

    fn add(&mut self, parent: PlaceId, search: Search) {
        let (children, has_spans, is_counted, is_located) = Default::default();
        self.all.push(Place { search, parent, children, has_spans, is_counted, is_located });
    }

    pub fn after(&mut self, parent: PlaceId, search: Search) -> PlaceId {
        let new = PlaceId::new(self.all.len());
        let id = *self.known.entry((parent, search.clone())).or_insert(new);
        if id == new {
            self.all[parent.index()].children.push(id);
            self.add(parent, search);
        }
        id
    }

    pub fn class_of(&mut self, key: &str) -> KeyClass {
        KeyClass::new(1 + self.keys.insert_full(key.into()).0)
    }

    pub fn want_spans(&mut self, id: PlaceId) -> PlaceId {
        self.all[id.index()].has_spans = true;
        id
    }

    /// For each key between a row and one of its cells.
    pub fn want_last_keys(&mut self, row: PlaceId, mut id: PlaceId) -> Vec<Replacing> {
        let mut all = Vec::new();
        while id != row {
            let parent = self.get(id).parent;
            if let Search::Key(_) = self.get(id).search {
                self.all[parent.index()].is_located = true;
                all.push(Replacing { key: id, parent });
            }
            id = parent;
        }
        all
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
