//! What paths mean: the events at one node, and the contexts of its children.
//!
//! With the row `.` and the column `.id`, in JSON:
//!
//! ```text
//! node                context: seeks; ends with it     events
//! Object              the root                         Open(row)
//!   "{"               id
//!   Member "id"       id
//!     string ":"      -
//!     Value [Number]  the value of id
//!       number        -; id                            Open(id) Close(id)
//!   "}"               id; row                          Close(row)
//! ```

use llp_grammar::{Grammar, KindId, Kinds, NodeKind};

use crate::places::{Places, Search};
use crate::shape::{Shapes, body, is_helper, symbol_of};
use crate::{Decoders, Event, KeyClass, Null, PlaceId, Reading};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Seek<'g> {
    /// What the place's own step finds.
    Step(PlaceId),
    /// The outermost of these: the items of a list, or the value of a key.
    Target(PlaceId, &'g Kinds),
    /// The token of a key.
    KeyToken,
}

/// What holds for a symbol on the stack.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Context<'g> {
    seeks: Vec<Seek<'g>>,
    /// Nodes that only wrap this symbol, and so are read as it is; outermost first. With each,
    /// whether it is null if empty.
    unopened: Vec<(PlaceId, bool)>,
    /// Nodes that end with this symbol; outermost first.
    closing: Vec<PlaceId>,
}

impl Context<'_> {
    pub fn of_root() -> Self {
        Self { seeks: vec![Seek::Step(PlaceId::ROOT)], ..Self::default() }
    }

    pub fn size(&self) -> usize {
        1 + self.seeks.len() + self.closing.len()
    }
}

pub(super) struct Semantics<'g> {
    pub grammar: &'g Grammar,
    pub shapes: &'g Shapes,
    pub places: &'g Places,
    pub decoders: &'g Decoders,
}

/// One node under way.
#[derive(Default)]
pub(super) struct Expansion<'g> {
    pub events: Vec<Event>,
    /// The places that have found it, each with whether it stands in for the items of a list.
    pub found: Vec<(PlaceId, bool)>,
    pub children: Vec<Context<'g>>,
    below: Vec<Seek<'g>>,
    at_key: Vec<Seek<'g>>,
    after_key: Vec<Seek<'g>>,
}

impl<'g> Semantics<'g> {
    fn has_attributes(&self, kind: KindId) -> bool {
        self.grammar.meanings.attributes.as_ref().is_some_and(|it| it.tokens.contains(&kind))
    }

    /// Where the node's key is, if its class makes a difference.
    pub fn key_at(&self, context: &Context<'_>, kind: KindId) -> Option<usize> {
        let seeks_key = |seek: &Seek<'_>| matches!(*seek, Seek::Step(id) if matches!(self.places.get(id).search, Search::Key(_)));
        self.grammar
            .keyed(kind)
            .filter(|_| context.seeks.iter().any(seeks_key))
            .map(|keyed| keyed.key_at)
    }

    pub fn expand(&self, context: &Context<'g>, kind: KindId, class: KeyClass) -> Expansion<'g> {
        let (mut node, mut passed) = (Expansion::default(), context.clone());
        if is_helper(self.grammar, symbol_of(self.grammar, kind)) {
            node.below = passed.seeks;
        } else {
            context.seeks.iter().for_each(|&seek| self.follow(seek, kind, class, &mut node));
            let mut next = 0;
            while let Some(&(place, stands_in)) = node.found.get(next) {
                next += 1;
                self.arrive(place, stands_in, kind, &mut node);
                if self.places.get(place).has_spans {
                    match self.reading_alone(place, kind) {
                        Some(reading) => node.events.push(Event::Open(place, reading)),
                        None => passed.unopened.push((place, false)),
                    }
                    passed.closing.push(place);
                }
            }
            self.open(kind, &mut passed.unopened, &mut node.events);
        }
        let key_at = self.grammar.keyed(kind).map(|keyed| keyed.key_at);
        for position in 0..body(self.grammar, kind).len() {
            let mut seeks = node.below.clone();
            seeks.extend(node.at_key.iter().filter(|_| Some(position) == key_at));
            seeks.extend(node.after_key.iter().filter(|_| Some(position) > key_at));
            seeks.sort_unstable();
            node.children.push(Context { seeks, ..Context::default() });
        }
        match node.children.last_mut() {
            Some(last) => (last.unopened, last.closing) = (passed.unopened, passed.closing),
            None => node.events.extend(passed.closing.into_iter().rev().map(Event::Close)),
        }
        node
    }

    /// For a node with nothing after its key, if that key has found it.
    fn reading_alone(&self, id: PlaceId, kind: KindId) -> Option<Reading> {
        self.grammar.keyed(kind)?.alone.as_ref()?;
        let place = self.places.get(id);
        match place.search {
            Search::Items { .. } => self.reading_alone(place.parent, kind),
            Search::Key(_) | Search::AnyKey => {
                Some(Reading { decoder: self.decoders.alone(kind), null: Null::Never })
            }
            _ => None,
        }
    }

    /// Takes a seek from above past this node.
    fn follow(&self, seek: Seek<'g>, kind: KindId, class: KeyClass, node: &mut Expansion<'g>) {
        let place = match (seek, self.grammar.decode(kind)) {
            (Seek::Step(place), _) => place,
            (Seek::Target(place, kinds), _) if kinds.contains(&kind) => {
                return node.found.push((place, false));
            }
            (Seek::KeyToken, NodeKind::Token(terminal)) => {
                return node.events.push(Event::Key(terminal));
            }
            _ => return node.below.push(seek),
        };
        let search = &self.places.get(place).search;
        match search {
            Search::Root | Search::Unkeyed => node.found.push((place, false)),
            Search::Outermost(kinds) | Search::Children(kinds) if kinds.contains(&kind) => {
                node.found.push((place, false));
            }
            Search::Outermost(_) => node.below.push(seek),
            Search::AttributeTokens if self.has_attributes(kind) => node.found.push((place, false)),
            Search::Children(_) | Search::AttributeTokens => {}
            Search::Items { .. } => self.seek_items(place, kind, node),
            Search::Key(_) | Search::AnyKey => match self.grammar.keyed(kind) {
                Some(keyed) if [Search::Key(class), Search::AnyKey].contains(search) => {
                    node.at_key.extend((*search == Search::AnyKey).then_some(Seek::KeyToken));
                    match &keyed.value {
                        Some(value) if keyed.alone.is_none() => {
                            node.after_key.push(Seek::Target(place, value));
                        }
                        _ => node.found.push((place, false)),
                    }
                }
                None if self.shapes.has_keys[kind.index()] => node.below.push(seek),
                _ => {}
            },
        }
    }

    fn seek_items(&self, place: PlaceId, kind: KindId, node: &mut Expansion<'g>) {
        match self.grammar.list_items(kind) {
            Some(items) => node.below.push(Seek::Target(place, items)),
            None if self.grammar.meanings.nulls.contains(&kind) => {}
            None if self.shapes.wraps_list_or_null[kind.index()] => {
                node.below.push(Seek::Step(place));
            }
            None => node.found.push((place, true)),
        }
    }

    /// A place has found this node, so the steps after it start here.
    fn arrive(&self, id: PlaceId, stands_in: bool, kind: KindId, node: &mut Expansion<'g>) {
        let place = self.places.get(id);
        if place.is_counted {
            let is_alone = place.search == Search::Items { is_alone: true };
            node.events.push(match stands_in {
                true => Event::Inherit(id, (!is_alone).then_some(place.parent)),
                false => Event::Count(id),
            });
        }
        if (matches!(place.search, Search::Key(_)) || place.is_located) && !place.has_spans {
            node.events.push(Event::Occur(id));
        }
        let has_keys = self.shapes.has_keys[kind.index()];
        for &next in &place.children {
            let step = self.places.get(next);
            node.events.extend(step.is_counted.then_some(Event::Restart(next)));
            match step.search {
                Search::Items { .. } => self.seek_items(next, kind, node),
                Search::Key(_) | Search::AnyKey if !has_keys => {}
                Search::AttributeTokens if self.has_attributes(kind) => {
                    node.found.push((next, false));
                }
                Search::Unkeyed if has_keys && !self.grammar.meanings.forms.contains_key(&kind) => {
                }
                Search::Unkeyed => node.found.push((next, false)),
                _ => node.below.push(Seek::Step(next)),
            }
        }
    }

    /// Opens the nodes that are read as this one is, unless that is left to its only child.
    fn open(&self, kind: KindId, unopened: &mut Vec<(PlaceId, bool)>, events: &mut Vec<Event>) {
        let meanings = &self.grammar.meanings;
        if meanings.nulls_if_empty.contains(&kind) {
            unopened.iter_mut().for_each(|(_, is_null_if_empty)| *is_null_if_empty = true);
        }
        let is_null = meanings.nulls.contains(&kind);
        if self.shapes.is_wrapper[kind.index()] && !is_null && !meanings.forms.contains_key(&kind) {
            return;
        }
        let is_token = matches!(self.grammar.decode(kind), NodeKind::Token(_));
        events.extend(unopened.drain(..).map(|(place, is_null_if_empty)| {
            let null = match () {
                () if is_null => Null::Always,
                () if is_null_if_empty && !is_token => Null::IfEmpty,
                () => Null::Never,
            };
            Event::Open(place, Reading { decoder: self.decoders.of(kind), null })
        }));
    }
}
