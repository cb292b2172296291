//! Iterators over the rows of a batch.

use std::fmt;
use std::iter::FusedIterator;
use std::ops::Range;

use super::{Node, NodeKind, Nodes, Productions, Token, Tokens};
use crate::Production;

/// The iterator of [`Productions`].
#[derive(Clone, Debug)]
pub struct ProductionIter<'a> {
    productions: Productions<'a>,
    indices: Range<usize>,
}

/// The iterator of [`Tokens`].
#[derive(Clone, Debug)]
pub struct TokenIter<'a> {
    tokens: Tokens<'a>,
    indices: Range<usize>,
}

/// The iterator of [`Nodes`].
#[derive(Clone, Debug)]
pub struct NodeIter<'a> {
    nodes: Nodes<'a>,
    indices: Range<usize>,
    next_leaf: usize,
}

impl<'a> ProductionIter<'a> {
    #[inline]
    fn new(productions: Productions<'a>) -> Self {
        Self { productions, indices: 0..productions.len() }
    }

    #[inline]
    fn at(&mut self, index: usize) -> Production {
        let Productions { numbers, repeated } = self.productions;
        Production(if index < numbers.len() { numbers.get(index) } else { repeated.0 }.into())
    }
}

impl<'a> TokenIter<'a> {
    #[inline]
    fn new(tokens: Tokens<'a>) -> Self {
        Self { tokens, indices: 0..tokens.len() }
    }

    #[inline(always)]
    fn at(&mut self, index: usize) -> Token {
        self.tokens.at(index)
    }
}

impl<'a> NodeIter<'a> {
    #[inline]
    fn new(nodes: Nodes<'a>) -> Self {
        Self { nodes, indices: 0..nodes.len(), next_leaf: 0 }
    }

    #[inline(always)]
    fn at(&mut self, index: usize) -> Node {
        let nodes = &self.nodes;
        let kind = crate::batch::decode_kind(nodes.kinds.get(index), nodes.productions.into());
        let mut span = None;
        if let NodeKind::Token(_) = kind {
            span = Some(nodes.leaves.span_at(self.next_leaf));
            self.next_leaf += 1;
        }
        Node { index: nodes.first + index as u64, parent: nodes.parent_at(index), kind, span }
    }
}

macro_rules! iterable {
    ($rows:ident, $iterator:ident, $row:ty) => {
        impl Iterator for $iterator<'_> {
            type Item = $row;

            #[inline(always)]
            fn next(&mut self) -> Option<$row> {
                let index = self.indices.next()?;
                Some(self.at(index))
            }

            fn size_hint(&self) -> (usize, Option<usize>) {
                self.indices.size_hint()
            }
        }

        impl ExactSizeIterator for $iterator<'_> {}

        impl FusedIterator for $iterator<'_> {}

        impl<'a> IntoIterator for $rows<'a> {
            type Item = $row;
            type IntoIter = $iterator<'a>;

            #[inline]
            fn into_iter(self) -> $iterator<'a> {
                $iterator::new(self)
            }
        }

        impl<'a> IntoIterator for &$rows<'a> {
            type Item = $row;
            type IntoIter = $iterator<'a>;

            #[inline]
            fn into_iter(self) -> $iterator<'a> {
                $iterator::new(*self)
            }
        }

        impl fmt::Debug for $rows<'_> {
            fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
                out.debug_list().entries(self).finish()
            }
        }
    };
}

iterable!(Productions, ProductionIter, Production);
iterable!(Tokens, TokenIter, Token);
iterable!(Nodes, NodeIter, Node);
