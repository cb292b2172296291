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
use llp_select::Shape;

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

#[derive(Clone, Copy, Debug, Default)]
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
