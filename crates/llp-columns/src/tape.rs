//! What is inside nested cells: their members and items in preorder, each with the size of its subtree.
//!
//! ```text
//! {"id": 7, "tags": ["a", "b"]}
//!
//! key      -    "id"   "tags"   -     -
//! value    {…}  7      […]      "a"   "b"
//! size     5    1      3        1     1
//! ```

use llp_grammar::index_type;
use llp_select::{DecoderId, Null, Reading, Shape};

use crate::cells::{Cell, CellKind};

index_type!(NodeId);

/// Where a member's key is, and what decodes it.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, packed(2))]
pub(crate) struct Key {
    pub start: u32,
    pub end: u32,
    pub decoder: u16,
}

impl Key {
    /// In place of a decoder: the key is an attribute's, and has an `@` before it.
    pub const ATTRIBUTE: u16 = u16::MAX;
    /// It is `OWN_TEXT`, or `VALUE`.
    pub const OWN_TEXT: u16 = u16::MAX - 1;
    pub const VALUE: u16 = u16::MAX - 2;

    pub fn implied(decoder: u16) -> Self {
        Self { decoder, ..Self::default() }
    }
}

/// The text that an element has beside its members.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum OwnText {
    #[default]
    None,
    /// One token fills the element, and is the last node of its subtree.
    Token,
    Pieces,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Node {
    pub start: u32,
    pub end: u32,
    /// The count of the nodes in its subtree, itself included.
    pub size: u32,
    pub key: Key,
    pub decoder: u16,
    pub is_null: bool,
    pub shape: Shape,
    pub text: OwnText,
}

impl Node {
    #[inline(always)]
    fn new([start, end]: [u32; 2], key: Key, reading: Reading) -> Self {
        let (decoder, is_null) = (reading.decoder.0 as u16, reading.null.holds(start == end));
        Self {
            start,
            end,
            size: 1,
            key,
            decoder,
            is_null,
            shape: reading.shape,
            text: OwnText::None,
        }
    }

    /// As a plain value, whatever is inside it.
    #[inline(always)]
    pub fn flat(&self, row: u32) -> Cell {
        let Self { start, end, decoder, is_null, .. } = *self;
        Cell { row, start, end, decoder, kind: CellKind::null_if(is_null) }
    }

    /// It is at `id` on the tape with this number.
    #[inline(always)]
    pub fn cell(&self, row: u32, tape: u16, id: NodeId) -> Cell {
        match self.shape == Shape::Scalar || self.is_null {
            true => self.flat(row),
            false => {
                Cell { row, start: self.start, end: id.0, decoder: tape, kind: CellKind::NESTED }
            }
        }
    }
}

/// The members or items of a nested cell whose subtree is `nodes`, as cells of `row`.
#[inline(always)]
pub(crate) fn children<'n>(
    cell: &Cell,
    nodes: &'n [Node],
    row: u32,
) -> impl Iterator<Item = (Key, Cell)> + use<'n> {
    let nodes = &nodes[..nodes.len() - usize::from(nodes[0].text == OwnText::Token)];
    let (tape, root, mut next) = (cell.decoder, cell.end, 1);
    std::iter::from_fn(
        #[inline(always)]
        move || {
            let (node, id) = (nodes.get(next as usize)?, NodeId(root + next));
            next += node.size;
            Some((node.key, node.cell(row, tape, id)))
        },
    )
}

/// A node that has yet to end.
struct Open {
    id: NodeId,
    null: Null,
    /// The node around it ends with it.
    is_last: bool,
}

/// The same for an element.
#[derive(Default)]
struct OpenElement {
    /// Where the token with its attributes ends.
    head_end: Option<u32>,
    /// Its text, if that is one token which follows those at once.
    token: Option<([u32; 2], DecoderId)>,
}

/// Writes one tape. It passes over events of nodes that began before it did.
#[derive(Default)]
pub(crate) struct TapeWriter {
    pub nodes: Vec<Node>,
    open: Vec<Open>,
    elements: Vec<OpenElement>,
    /// That of the next nodes.
    pub key: Key,
}

/// An empty node's end may lie before its start, and so before the source.
#[inline(always)]
pub(crate) fn end_from(start: u32, end: u32) -> u32 {
    if end as i32 > start as i32 { end } else { start }
}

impl TapeWriter {
    /// It goes on after these.
    pub fn new(nodes: Vec<Node>) -> Self {
        Self { nodes, ..Self::default() }
    }

    pub fn forget_open(&mut self) {
        self.open.clear();
        self.elements.clear();
    }

    #[inline(always)]
    pub fn open(&mut self, start: u32, reading: Reading) {
        let (id, Reading { null, is_last, .. }) = (NodeId::new(self.nodes.len()), reading);
        self.open.push(Open { id, null, is_last });
        self.nodes.push(Node::new([start; 2], self.key, reading));
        if reading.shape == Shape::Element {
            self.elements.push(OpenElement::default());
        }
    }

    /// A node that begins and ends at one mark.
    #[inline(always)]
    pub fn whole(&mut self, [start, end]: [u32; 2], reading: Reading) {
        self.nodes.push(Node::new([start, end_from(start, end)], self.key, reading));
        if reading.is_last {
            std::hint::cold_path();
            self.close([start, end]);
        }
    }

    /// Ends the open node at this mark, and those that end with it. Returns the outermost.
    #[inline(always)]
    pub fn close(&mut self, mark: [u32; 2]) -> Option<NodeId> {
        loop {
            let Open { id, null, is_last } = self.open.pop()?;
            if self.nodes[id.index()].shape == Shape::Element {
                self.close_element(id, mark[0]);
            }
            let size = (self.nodes.len() - id.index()) as u32;
            let node = &mut self.nodes[id.index()];
            (node.end, node.size) = (end_from(node.start, mark[1]), size);
            (node.is_null, self.key) = (null.holds(node.start == node.end), node.key);
            if !is_last {
                return Some(id);
            }
        }
    }

    #[inline(never)]
    fn close_element(&mut self, id: NodeId, last_token: u32) {
        let token = self.elements.pop().and_then(|element| element.token);
        if let Some((span, decoder)) = token.filter(|&([_, end], _)| end == last_token) {
            self.nodes[id.index()].text = OwnText::Token;
            self.nodes.push(Node::new(
                span,
                Key::default(),
                Reading { decoder, ..Reading::default() },
            ));
        }
    }

    /// The innermost open node, if that is one.
    fn element(&mut self) -> Option<(&mut Node, &mut OpenElement)> {
        let node = Some(&mut self.nodes[self.open.last()?.id.index()]);
        node.filter(|node| node.shape == Shape::Element).zip(self.elements.last_mut())
    }

    pub fn set_own_key(&mut self, key: Key) {
        if let Some(open) = self.open.last() {
            self.nodes[open.id.index()].key = key;
        }
    }

    /// Adds those of a token that ends at `token_end`.
    pub fn add_attributes(
        &mut self,
        token_end: u32,
        all: impl Iterator<Item = (Key, [u32; 2], DecoderId)>,
    ) {
        if let Some((_, element)) = self.element() {
            element.head_end = Some(token_end);
        }
        let node =
            |(key, span, decoder)| Node::new(span, key, Reading { decoder, ..Reading::default() });
        self.nodes.extend(all.map(node));
    }

    pub fn add_text(&mut self, span: [u32; 2], decoder: DecoderId) {
        if let Some((node, element)) = self.element() {
            element.token = (element.head_end == Some(span[0])).then_some((span, decoder));
            node.text = OwnText::Pieces;
        }
    }
}
