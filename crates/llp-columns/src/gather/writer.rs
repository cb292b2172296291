//! Writes the events of one tape to its nodes.

use llp_select::{DecoderId, Event, Mark, Null, PlaceId, Plan, Reading, Shape};

use crate::tape::{Key, Node, NodeId, OwnText};

/// In place of an open node.
const NONE: NodeId = NodeId(u32::MAX);
/// The nodes that a tape has room for at first.
const LEAST_ROOM: usize = 64;

/// An empty node's end may lie before its start, and so before the source.
#[inline(always)]
pub(super) fn end_from(start: u32, end: u32) -> u32 {
    if end as i32 > start as i32 { end } else { start }
}

fn node([start, end]: [u32; 2], key: Key, reading: Reading) -> Node {
    let (decoder, is_null) = (reading.decoder.0 as u16, reading.null.holds(start == end));
    Node { start, end, size: 1, key, decoder, is_null, shape: reading.shape, text: OwnText::None }
}

/// Whether the end of such a node changes only its span and size.
fn is_plain(reading: Reading) -> bool {
    !reading.is_last && reading.null != Null::IfEmpty && reading.shape != Shape::Element
}

/// An open node that is not plain.
struct Special {
    id: NodeId,
    reading: Reading,
    /// For an element: where the token with its attributes ends.
    head_end: Option<u32>,
    /// Its text, if that is one token which follows those at once.
    token: Option<([u32; 2], DecoderId)>,
}

/// It passes over the events of nodes that began before it did.
pub(super) struct TapeWriter {
    /// Those past `length` are left from earlier use.
    pub nodes: Vec<Node>,
    pub length: usize,
    /// The innermost open node. Each has the one around it in place of its size.
    open: NodeId,
    specials: Vec<Special>,
    /// That of the next nodes.
    pub key: Key,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    /// It is the whole token.
    Key,
    Whole,
    Open,
    Close,
}

/// Most actions inside a nested cell have one event, for a plain node or its key.
#[derive(Clone, Copy)]
pub(super) struct PlainAction {
    /// For any other action, one that is no place.
    tape: PlaceId,
    kind: Kind,
    /// But for its span and key.
    node: Node,
}

impl PlainAction {
    const NO_TAPE: PlaceId = PlaceId(u32::MAX);

    pub fn new(plan: &Plan, events: &[Event]) -> Self {
        let (tape, kind, reading) = match *events {
            [Event::Key(tape, decoder)] if plan.decoders.get(decoder).matched(&[]).is_none() => {
                (tape, Kind::Key, Reading { decoder, ..Reading::default() })
            }
            [Event::Whole(tape, reading)] if is_plain(reading) => (tape, Kind::Whole, reading),
            [Event::Open(tape, reading)] if is_plain(reading) => (tape, Kind::Open, reading),
            [Event::Close(tape)] => (tape, Kind::Close, Reading::default()),
            _ => (Self::NO_TAPE, Kind::Close, Reading::default()),
        };
        let tape = if plan.tapes.contains(&tape.index()) { tape } else { Self::NO_TAPE };
        Self { tape, kind, node: node([0, 1], Key::default(), reading) }
    }

    pub fn tape(self) -> Option<PlaceId> {
        Some(self.tape).filter(|&tape| tape != Self::NO_TAPE)
    }
}

impl TapeWriter {
    /// It goes on after the first `length` of these.
    pub fn new(nodes: Vec<Node>, length: usize) -> Self {
        Self { nodes, length, open: NONE, specials: Vec::new(), key: Key::default() }
    }

    pub fn forget_open(&mut self) {
        self.open = NONE;
        self.specials.clear();
    }

    #[inline]
    fn push(&mut self, node: Node) {
        if self.length == self.nodes.len() {
            self.nodes.resize(LEAST_ROOM + 2 * self.length, Node::default());
        }
        self.nodes[self.length] = node;
        self.length += 1;
    }

    /// Writes the first of `marks` that have plain actions for this `tape`, and returns their count.
    /// It leaves the rare ones that need more.
    #[inline(never)]
    pub fn write_plain(
        &mut self,
        tape: PlaceId,
        actions: &[PlainAction],
        marks: &[Mark],
        origin: u32,
    ) -> usize {
        let (nodes, mut length, mut open, mut key) =
            (&mut self.nodes[..], self.length, self.open, self.key);
        let (special, mut rest) = (self.specials.last().map_or(NONE, |it| it.id), marks.iter());
        let read = |mark: &Mark| {
            let action = actions.get(mark.action as usize).filter(|it| it.tape == tape)?;
            Some((action, mark.start.wrapping_sub(origin), mark.end.wrapping_sub(origin)))
        };
        while let Some((mut action, mut start, mut end)) = rest.as_slice().first().and_then(read) {
            if action.kind == Kind::Key {
                key = Key { start, end, decoder: action.node.decoder };
                rest.next();
                let value = rest.as_slice().first().and_then(read);
                let Some(value) = value.filter(|it| it.0.kind != Kind::Key) else { continue };
                (action, start, end) = value;
            }
            if action.kind == Kind::Close {
                let Some(node) = nodes.get_mut(open.index()).filter(|_| open != special) else {
                    break;
                };
                let size = length as u32 - open.0;
                (open, key) = (NodeId(node.size), node.key);
                (node.end, node.size) = (end_from(node.start, end), size);
            } else {
                let Some(slot) = nodes.get_mut(length) else { break };
                *slot = action.node;
                (slot.start, slot.end, slot.key) = (start, end_from(start, end), key);
                if action.kind == Kind::Open {
                    slot.size = std::mem::replace(&mut open, NodeId(length as u32)).0;
                }
                length += 1;
            }
            rest.next();
        }
        (self.length, self.open, self.key) = (length, open, key);
        marks.len() - rest.len()
    }

    pub fn open(&mut self, start: u32, reading: Reading) {
        let id = NodeId::new(self.length);
        let around = std::mem::replace(&mut self.open, id);
        self.push(Node { size: around.0, ..node([start; 2], self.key, reading) });
        self.specials.extend((!is_plain(reading)).then_some(Special {
            id,
            reading,
            head_end: None,
            token: None,
        }));
    }

    /// A node that begins and ends at one mark.
    pub fn whole(&mut self, [start, end]: [u32; 2], reading: Reading) {
        self.push(node([start, end_from(start, end)], self.key, reading));
        if reading.is_last {
            self.close([start, end]);
        }
    }

    /// Ends the open node at this mark, and those that end with it. Returns the outermost.
    pub fn close(&mut self, [last_token, end]: [u32; 2]) -> Option<NodeId> {
        loop {
            let id = Some(self.open).filter(|&id| id != NONE)?;
            let special = self.specials.pop_if(|it| it.id == id);
            if let Some((span @ [_, text_end], decoder)) = special.as_ref().and_then(|it| it.token)
                && text_end == last_token
            {
                self.nodes[id.index()].text = OwnText::Token;
                self.push(node(span, Key::default(), Reading { decoder, ..Reading::default() }));
            }
            let node = &mut self.nodes[id.index()];
            (self.open, self.key) = (NodeId(node.size), node.key);
            (node.end, node.size) = (end_from(node.start, end), (self.length - id.index()) as u32);
            let Some(Special { reading, .. }) = special else { return Some(id) };
            node.is_null = reading.null.holds(node.start == node.end);
            if !reading.is_last {
                return Some(id);
            }
        }
    }

    pub fn set_own_key(&mut self, key: Key) {
        if let Some(node) = self.nodes.get_mut(self.open.index()) {
            node.key = key;
        }
    }

    /// The innermost open node, if that is an element.
    fn element(&mut self) -> Option<&mut Special> {
        self.specials
            .last_mut()
            .filter(|it| it.id == self.open && it.reading.shape == Shape::Element)
    }

    /// Adds those of a token that ends at `token_end`.
    pub fn add_attributes(
        &mut self,
        token_end: u32,
        all: impl Iterator<Item = (Key, [u32; 2], DecoderId)>,
    ) {
        if let Some(element) = self.element() {
            element.head_end = Some(token_end);
        }
        all.for_each(|(key, span, decoder)| {
            self.push(node(span, key, Reading { decoder, ..Reading::default() }))
        });
    }

    pub fn add_text(&mut self, span: [u32; 2], decoder: DecoderId) {
        if let Some(element) = self.element() {
            element.token = (element.head_end == Some(span[0])).then_some((span, decoder));
            self.nodes[self.open.index()].text = OwnText::Pieces;
        }
    }
}
