//! What selection gives: a few marks, each with a list of events.

use std::borrow::Cow;
use std::fmt;
use std::ops::{Deref, Range};
use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use llp_grammar::index_type;

use crate::{DecoderId, PlaceId};

/// Offsets within a row are 32-bit, here and in Arrow's strings.
pub const LONGEST_ROW: u64 = 1 << 30;

index_type! {
    /// A list of events.
    ActionId
}

impl ActionId {
    /// The empty list, which leaves no mark.
    pub const NONE: Self = Self(0);
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Null {
    #[default]
    Never,
    IfEmpty,
    Always,
}

impl Null {
    #[inline]
    pub fn holds(self, is_empty: bool) -> bool {
        (self == Self::Always) | ((self == Self::IfEmpty) & is_empty)
    }
}

/// What is inside a node, as far as its place needs that.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Shape {
    #[default]
    Scalar,
    List,
    /// It has members or attributes, as a JSON object has.
    Object,
    /// It may have text of its own too, as an XML element may. With nothing else it is a scalar.
    Element,
}

/// How a node becomes a value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Reading {
    pub decoder: DecoderId,
    pub null: Null,
    pub shape: Shape,
    /// On a tape: the node around it ends with it, and has no event for that.
    pub is_last: bool,
}

/// No two nodes of one place nest, so a place has at most one that is open. Those of a tape do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Event {
    /// The next node of this place is its 0th.
    Restart(PlaceId),
    /// A node of this place takes the next ordinal.
    Count(PlaceId),
    /// A node of this place takes the ordinal of another place, or 0.
    Inherit(PlaceId, Option<PlaceId>),
    /// A node of this place, which is no row or cell, starts at the mark's start.
    Occur(PlaceId),
    /// The mark's token holds the key of the next nodes on this tape.
    Key(PlaceId, DecoderId),
    /// It holds the key of the node that is open there.
    OwnKey(PlaceId, DecoderId),
    /// It holds attributes of that node.
    Attributes(PlaceId),
    /// It is text of that node.
    Text(PlaceId, DecoderId),
    /// A node starts at the mark's start.
    Open(PlaceId, Reading),
    /// It ends at the mark's end. If that is before its start, it is empty.
    Close(PlaceId),
    /// It has no token.
    CloseEmpty(PlaceId),
    /// `Open` and then `Close`.
    Whole(PlaceId, Reading),
}

/// At a token, its start and end. Between two, the start of the next and the end of the last.
/// Offsets keep only their low 32 bits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Mark {
    pub action: u32,
    pub start: u32,
    pub end: u32,
}

/// Consecutive marks.
#[derive(Clone, Debug, Default)]
pub struct Marks {
    /// An offset within 2 GiB of them all.
    pub anchor: u64,
    pub marks: MarkStore,
}

#[derive(Clone)]
pub enum MarkStore {
    Owned(Vec<Mark>),
    /// They are in a device's buffer.
    Lent(Arc<dyn AsRef<[Mark]> + Send + Sync>),
}

impl MarkStore {
    pub fn owned(&mut self) -> Option<&mut Vec<Mark>> {
        if let Self::Owned(marks) = self { Some(marks) } else { None }
    }
}

impl Default for MarkStore {
    fn default() -> Self {
        Self::Owned(Vec::new())
    }
}

impl Deref for MarkStore {
    type Target = [Mark];

    fn deref(&self) -> &[Mark] {
        match self {
            Self::Owned(marks) => marks,
            Self::Lent(marks) => (**marks).as_ref(),
        }
    }
}

impl fmt::Debug for MarkStore {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self[..].fmt(out)
    }
}

/// The input at a span, if it is still in memory.
pub type TextAt<'a> = &'a (dyn Fn(Range<u64>) -> Option<Cow<'a, [u8]>> + Sync);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unmarkable {
    /// The text of a key is no longer in memory.
    LostKey,
    /// The token at this offset is longer than `LONGEST_ROW`.
    TooLong(u64),
}

impl Marks {
    pub fn offset(&self, low_bits: u32) -> u64 {
        self.anchor.wrapping_add_signed((low_bits.wrapping_sub(self.anchor as u32) as i32).into())
    }

    /// Adds a mark to the last of `all`, or after it.
    pub(crate) fn push(
        all: &mut Vec<Self>,
        action: ActionId,
        start: u64,
        end: u64,
    ) -> Result<(), Unmarkable> {
        if action == ActionId::NONE {
            return Ok(());
        } else if end.saturating_sub(start) > LONGEST_ROW {
            return Err(Unmarkable::TooLong(start));
        }
        let end = end.max(start.saturating_sub(LONGEST_ROW));
        let mark = Mark { action: action.0, start: start as u32, end: end as u32 };
        let near = all.last_mut().filter(|last| last.anchor.abs_diff(start) < LONGEST_ROW);
        match near.and_then(|last| last.marks.owned()) {
            Some(marks) => marks.push(mark),
            None => all.push(Self { anchor: start, marks: MarkStore::Owned(vec![mark]) }),
        }
        Ok(())
    }
}
