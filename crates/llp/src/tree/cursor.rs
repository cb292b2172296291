//! Moving about in a tree.

use std::fmt;
use std::ops::Range;

use super::Tree;
use crate::{Lines, NodeKind, Position};

/// A place in a [`Tree`].
#[derive(Clone, Copy)]
pub struct Cursor<'a> {
    pub(super) tree: &'a Tree,
    pub(super) index: usize,
}

impl<'a> Cursor<'a> {
    /// The node's place in preorder.
    pub fn index(self) -> usize {
        self.index
    }

    /// What the node stands for.
    #[inline]
    pub fn kind(self) -> NodeKind {
        crate::batch::decode_kind(self.tree.kinds[self.index], self.tree.productions.into())
    }

    /// Its label, or else its symbol's name.
    pub fn name(self) -> &'a str {
        self.tree.grammar.node_name(self.kind())
    }

    /// Whether it is a rule, or a token that is no literal such as `","`.
    pub fn is_named(self) -> bool {
        self.tree.grammar.is_named(self.kind())
    }

    /// `None` for the root.
    #[inline]
    pub fn parent(self) -> Option<Self> {
        (self.index > 0).then(|| Self { index: self.tree.parents[self.index] as usize, ..self })
    }

    /// Its children, from left to right.
    #[inline]
    pub fn children(self) -> impl Iterator<Item = Self> {
        // The node after a child's subtree is the next child, or has a parent further up.
        let child = move |index: usize| {
            (*self.tree.parents.get(index)? as usize == self.index)
                .then_some(Self { index, ..self })
        };
        std::iter::successors(child(self.index + 1), move |last| {
            child(self.tree.subtree_end(last.index))
        })
    }

    /// Those of its children that [are named](Self::is_named).
    pub fn named_children(self) -> impl Iterator<Item = Self> {
        self.children().filter(|child| child.is_named())
    }

    /// The child of its parent that comes after it.
    #[inline]
    pub fn next_sibling(self) -> Option<Self> {
        let next = self.tree.get(self.tree.subtree_end(self.index))?;
        (self.tree.parents[next.index] == self.tree.parents[self.index]).then_some(next)
    }

    /// The child of its parent that comes before it. The time is that of climbing to it from its
    /// last descendant.
    pub fn previous_sibling(self) -> Option<Self> {
        let parent = self.parent()?.index;
        let before = Self { index: self.index - 1, ..self };
        let climb = std::iter::successors(Some(before), |node| node.parent());
        climb.take_while(|node| node.index > parent).last()
    }

    /// The line and column of the start of its span; `None` if that does not fit the text.
    pub fn start_position(self, lines: &Lines<'_>) -> Option<Position> {
        lines.position(self.span().start)
    }

    /// The line and column just after its span; `None` if that does not fit the text.
    pub fn end_position(self, lines: &Lines<'_>) -> Option<Position> {
        lines.position(self.span().end)
    }

    /// From the start of its first token to the end of its last. A node with no tokens has an empty
    /// span at the end of the token before it.
    #[inline]
    pub fn span(self) -> Range<u64> {
        let first = self.tree.index.tokens_before(self.index);
        if self.tree.kinds[self.index] >= self.tree.productions {
            return self.tree.starts.get(first)..self.tree.ends.get(first);
        }
        let after = self.tree.index.tokens_before(self.tree.subtree_end(self.index));
        let end = after.checked_sub(1).map_or(0, |last| self.tree.ends.get(last));
        if first == after { end..end } else { self.tree.starts.get(first)..end }
    }

    /// Its part of the text that was parsed; `None` if the span does not fit that text.
    pub fn text(self, input: &str) -> Option<&str> {
        input.get(self.range()?)
    }

    /// Its part of the bytes that were parsed; `None` if the span does not fit them.
    pub fn bytes(self, input: &[u8]) -> Option<&[u8]> {
        input.get(self.range()?)
    }

    fn range(self) -> Option<Range<usize>> {
        let span = self.span();
        Some(usize::try_from(span.start).ok()?..usize::try_from(span.end).ok()?)
    }
}

impl fmt::Debug for Cursor<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (index, parent) = (self.index, self.tree.parents[self.index]);
        write!(out, "{index}: {} in {parent} at {:?}", self.name(), self.span())
    }
}
