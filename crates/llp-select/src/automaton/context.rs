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
//!
//! What is inside a nested column's node goes on a *tape*. A tape is a place that leads to itself:
//! it finds the members and items of its own nodes.

use llp_grammar::{Grammar, KindId, Kinds, NodeKind};

use crate::places::{KeySearch, Places, Search};
use crate::shape::{Shapes, body, is_helper, symbol_of};
use crate::{DecoderId, Decoders, Event, KeyClass, Null, PlaceId, Reading, Shape};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Seek<'g> {
    /// What the place's own step finds.
    Step(PlaceId),
    /// The outermost of these: the items of a list, or the value of a key.
    Target(PlaceId, &'g Kinds),
    /// For a tape: the tokens that give the events of these names.
    Key(PlaceId),
    OwnKey(PlaceId),
    Attributes(PlaceId),
    Text(PlaceId),
}

/// A node that only wraps another, and so is read as that is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Unopened {
    place: PlaceId,
    is_null_if_empty: bool,
    /// Each is `None` until some node decides it.
    decoder: Option<DecoderId>,
    shape: Option<Shape>,
    is_last: bool,
}

/// What holds for a symbol on the stack.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Context<'g> {
    seeks: Vec<Seek<'g>>,
    /// Outermost first.
    unopened: Vec<Unopened>,
    /// Nodes that end with this symbol; outermost first. A tape stands here once, for all its nodes,
    /// which keeps the contexts finite.
    closing: Vec<PlaceId>,
}

impl Context<'_> {
    pub fn of_root() -> Self {
        Self { seeks: vec![Seek::Step(PlaceId::ROOT)], ..Self::default() }
    }

    /// Whether all that it seeks and closes is on tapes, and there is some.
    pub fn is_on_tape(&self, places: &Places) -> bool {
        let sought = self.seeks.iter().map(|seek| {
            let (Seek::Step(id)
            | Seek::Target(id, _)
            | Seek::Key(id)
            | Seek::OwnKey(id)
            | Seek::Attributes(id)
            | Seek::Text(id)) = *seek;
            id
        });
        let mut all = sought.chain(self.closing.iter().copied());
        self.size() > 1 && all.all(|id| places.get(id).search == Search::Tape)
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

/// A place that has found a node.
#[derive(Clone, Copy)]
pub(super) struct Found {
    pub place: PlaceId,
    /// The node is no list's item, and stands in for one.
    pub stands_in: bool,
    /// In place of the node's own: that of a key, or of a member with nothing after its key.
    decoder: Option<DecoderId>,
}

impl From<PlaceId> for Found {
    fn from(place: PlaceId) -> Self {
        Self { place, stands_in: false, decoder: None }
    }
}

/// One node under way.
#[derive(Default)]
pub(super) struct Expansion<'g> {
    pub events: Vec<Event>,
    pub found: Vec<Found>,
    pub children: Vec<Context<'g>>,
    /// Those about a tape's open node, which may have been opened just now.
    late_events: Vec<Event>,
    own_keys: Vec<Event>,
    below: Vec<Seek<'g>>,
    at_key: Vec<Seek<'g>>,
    after_key: Vec<Seek<'g>>,
}

impl<'g> Semantics<'g> {
    fn holds_attributes(&self, kind: KindId) -> bool {
        self.grammar.meanings.attributes.as_ref().is_some_and(|it| it.tokens.contains(&kind))
    }

    /// Where the node's key is, if its class makes a difference.
    pub fn key_at(&self, context: &Context<'_>, kind: KindId) -> Option<usize> {
        let seeks_key = |seek: &Seek<'_>| matches!(*seek, Seek::Step(id) if self.places.get(id).search.names_key());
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
            for wrapper in passed.unopened.iter_mut().filter(|_| self.grammar.keyed(kind).is_some())
            {
                wrapper.shape.get_or_insert(Shape::Object);
            }
            let (mut next, wrappers) = (0, passed.unopened.len());
            while let Some(&found) = node.found.get(next) {
                next += 1;
                self.arrive(found, kind, &mut node);
                if self.places.get(found.place).has_spans {
                    self.begin(found, kind, &mut passed, &mut node);
                }
            }
            // A key's token may be an item of its own node too, which must not get that key.
            let after_wrappers = node.events.len() + wrappers;
            self.open(kind, &mut passed.unopened, &mut node);
            let at = after_wrappers.min(node.events.len());
            node.events.splice(at..at, node.own_keys.drain(..));
            node.events.append(&mut node.late_events);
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

    /// Takes a seek from above past this node.
    fn follow(&self, seek: Seek<'g>, kind: KindId, class: KeyClass, node: &mut Expansion<'g>) {
        let meanings = &self.grammar.meanings;
        match (seek, self.grammar.decode(kind)) {
            (Seek::Step(place), _) => self.follow_step(place, kind, class, node),
            (Seek::Target(place, kinds), _) if kinds.contains(&kind) => {
                node.found.push(place.into())
            }
            (Seek::Key(tape), NodeKind::Token(terminal)) => {
                node.late_events.push(Event::Key(tape, self.decoders.key(terminal)));
            }
            (Seek::OwnKey(tape), NodeKind::Token(terminal)) => {
                node.own_keys.push(Event::OwnKey(tape, self.decoders.key(terminal)));
            }
            (Seek::Attributes(tape), _) => {
                node.late_events
                    .extend(self.holds_attributes(kind).then_some(Event::Attributes(tape)));
            }
            (Seek::Text(tape), NodeKind::Token(terminal)) => {
                let is_text = meanings.forms.contains_key(&kind)
                    && !meanings.key_terminals.contains_key(&terminal);
                node.late_events.extend(is_text.then(|| Event::Text(tape, self.decoders.of(kind))));
            }
            (Seek::Text(_), _) if self.grammar.keyed(kind).is_some() => {}
            _ => node.below.push(seek),
        }
    }

    fn follow_step(&self, place: PlaceId, kind: KindId, class: KeyClass, node: &mut Expansion<'g>) {
        match (&self.places.get(place).search, self.grammar.decode(kind)) {
            (Search::Root | Search::Itself, _) => node.found.push(place.into()),
            (Search::Outermost(kinds) | Search::Children(kinds), _) if kinds.contains(&kind) => {
                node.found.push(place.into());
            }
            (Search::KeyToken, NodeKind::Token(terminal)) => {
                node.found
                    .push(Found { decoder: Some(self.decoders.key(terminal)), ..place.into() });
            }
            (Search::Outermost(_) | Search::KeyToken, _) => node.below.push(Seek::Step(place)),
            (Search::AttributeTokens, _) if self.holds_attributes(kind) => {
                node.found.push(place.into())
            }
            (Search::Children(_) | Search::AttributeTokens, _) => {}
            (Search::Items { .. }, _) => self.seek_items(place.into(), kind, node),
            (&Search::Key(search), _) => self.seek_key(place, search, (kind, class), node),
            (Search::Tape, _) => self.seek_key(place, KeySearch::ANY, (kind, class), node),
        }
    }

    fn seek_key(
        &self,
        place: PlaceId,
        search: KeySearch,
        (kind, class): (KindId, KeyClass),
        node: &mut Expansion<'g>,
    ) {
        let keyed = self.grammar.keyed(kind);
        let Some(keyed) = keyed.filter(|_| search.class.is_none_or(|wanted| wanted == class))
        else {
            let goes_on = search.is_deep || keyed.is_none() && self.shapes.has_keys[kind.index()];
            return node.below.extend(goes_on.then_some(Seek::Step(place)));
        };
        let is_tape = self.places.get(place).search == Search::Tape;
        match &keyed.value {
            // It must open before its value does, which may be the same node.
            _ if search.finds_member => node.found.insert(0, place.into()),
            Some(value) if keyed.alone.is_none() => {
                node.at_key.extend(is_tape.then_some(Seek::Key(place)));
                node.after_key.push(Seek::Target(place, value));
            }
            _ => {
                node.at_key.extend(is_tape.then_some(Seek::OwnKey(place)));
                let decoder = keyed.alone.as_ref().map(|_| self.decoders.alone(kind));
                node.found.push(Found { decoder, ..place.into() });
            }
        }
    }

    fn seek_items(&self, found: Found, kind: KindId, node: &mut Expansion<'g>) {
        match self.grammar.list_items(kind) {
            Some(items) => node.below.push(Seek::Target(found.place, items)),
            None if self.grammar.meanings.nulls.contains(&kind) => {}
            None if self.shapes.wraps_list_or_null[kind.index()] => {
                node.below.push(Seek::Step(found.place));
            }
            None => node.found.push(Found { stands_in: true, ..found }),
        }
    }

    /// A place has found this node, so the steps after it start here.
    fn arrive(&self, found: Found, kind: KindId, node: &mut Expansion<'g>) {
        let (id, place) = (found.place, self.places.get(found.place));
        if place.is_counted {
            let is_alone = place.search == Search::Items { is_alone: true };
            node.events.push(match found.stands_in {
                true => Event::Inherit(id, (!is_alone).then_some(place.parent)),
                false => Event::Count(id),
            });
        }
        if (place.search.names_key() || place.is_located) && !place.has_spans {
            node.events.push(Event::Occur(id));
        }
        for &next in &place.children {
            let (step, same) =
                (self.places.get(next), Found { decoder: found.decoder, ..next.into() });
            node.events.extend(step.is_counted.then_some(Event::Restart(next)));
            match step.search {
                Search::Items { .. } => self.seek_items(same, kind, node),
                Search::Key(search) if !search.is_deep && !self.shapes.has_keys[kind.index()] => {}
                Search::AttributeTokens if self.holds_attributes(kind) => {
                    node.found.push(next.into())
                }
                Search::Itself => node.found.push(same),
                Search::KeyToken => node.at_key.push(Seek::Step(next)),
                _ => node.below.push(Seek::Step(next)),
            }
        }
    }

    /// For a place whose spans are wanted.
    fn begin(
        &self,
        found: Found,
        kind: KindId,
        passed: &mut Context<'g>,
        node: &mut Expansion<'g>,
    ) {
        let Found { place, decoder, .. } = found;
        let tape = self.places.get(place).tape.filter(|_| decoder.is_none());
        node.below.extend(tape.filter(|_| self.shapes.has_keys[kind.index()]).map(Seek::Step));
        let (shape, is_last) =
            (tape.is_none().then_some(Shape::Scalar), passed.closing.contains(&place));
        passed.unopened.push(Unopened { place, is_null_if_empty: false, decoder, shape, is_last });
        passed.closing.extend((!is_last).then_some(place));
    }

    /// Opens the nodes that are read as this one is, unless that is left to its only child.
    fn open(&self, kind: KindId, unopened: &mut Vec<Unopened>, node: &mut Expansion<'g>) {
        let meanings = &self.grammar.meanings;
        for wrapper in unopened.iter_mut() {
            wrapper.is_null_if_empty |= meanings.nulls_if_empty.contains(&kind);
            let tape = self.places.get(wrapper.place).tape.filter(|_| wrapper.shape.is_none());
            if let Some((tape, items)) = tape.zip(self.grammar.list_items(kind)) {
                wrapper.shape = Some(Shape::List);
                node.below.push(Seek::Target(tape, items));
            }
        }
        let is_null = meanings.nulls.contains(&kind);
        if self.shapes.is_wrapper[kind.index()] && !is_null && !meanings.forms.contains_key(&kind) {
            return;
        }
        let is_token = matches!(self.grammar.decode(kind), NodeKind::Token(_));
        for Unopened { place, is_null_if_empty, decoder, shape, is_last } in unopened.drain(..) {
            let null = match () {
                () if decoder.is_some() => Null::Never,
                () if is_null => Null::Always,
                () if is_null_if_empty && !is_token => Null::IfEmpty,
                () => Null::Never,
            };
            let tape = self.places.get(place).tape.filter(|_| shape.is_none());
            let shape = tape.map_or(shape.unwrap_or_default(), |it| self.enter(it, kind, node));
            let decoder = decoder.unwrap_or_else(|| self.decoders.of(kind));
            node.events.push(Event::Open(place, Reading { decoder, null, shape, is_last }));
        }
    }

    /// The shape of a node on a tape that is no list and wraps nothing. Seeks its attributes and text.
    fn enter(&self, tape: PlaceId, kind: KindId, node: &mut Expansion<'g>) -> Shape {
        let (has_attributes, has_form) = (
            self.shapes.has_attributes[kind.index()],
            self.grammar.meanings.forms.contains_key(&kind),
        );
        let is_own_value = self.grammar.keyed(kind).is_some_and(|keyed| keyed.value.is_none());
        node.late_events.extend(self.holds_attributes(kind).then_some(Event::Attributes(tape)));
        node.below.extend(has_attributes.then_some(Seek::Attributes(tape)));
        match self.shapes.has_keys[kind.index()] || has_attributes {
            is_keyed if has_form && (is_keyed || is_own_value) => {
                node.below.push(Seek::Text(tape));
                Shape::Element
            }
            true => Shape::Object,
            false => Shape::Scalar,
        }
    }
}
