//! Results as they arrive, chunk by chunk.

mod iter;
mod rows;
mod unpacked;

use std::borrow::Cow;
use std::ops::Range;

use llp_device::{EXTERNAL, Numbers, TokenSlice};

pub use iter::{NodeIter, ProductionIter, TokenIter};
pub use rows::OwnedBatch;
pub(crate) use rows::{ItemStore, Leaves, Rows, SharedItems, SharedTokens, TokenStore};
pub use unpacked::Unpacked;

use crate::input::Text;
use crate::{NodeKind, Production, Terminal};

/// What to build.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Emit {
    /// Only a verdict.
    #[default]
    Check,
    /// The tokens; the input is parsed too.
    Tokens,
    /// Productions in preorder.
    LeftParse,
    /// Productions in postorder.
    RightParse,
    /// Tree nodes in preorder.
    Tree,
}

/// The next part of a result. Where one batch ends and the next starts means nothing.
///
/// It is `Send + Sync`, so its parts can be worked on by several threads.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Batch<'a> {
    /// Part of a left or right parse.
    Productions(Productions<'a>),
    /// Part of the tokens.
    Tokens(Tokens<'a>),
    /// Part of the tree.
    Nodes(Nodes<'a>),
}

impl Batch<'_> {
    /// The count of productions, tokens or nodes.
    pub fn len(&self) -> usize {
        match self {
            Self::Productions(productions) => productions.len(),
            Self::Tokens(tokens) => tokens.len(),
            Self::Nodes(nodes) => nodes.len(),
        }
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The first `count`, and the rest.
    ///
    /// # Panics
    /// If there are fewer than `count`.
    pub fn split_at(&self, count: usize) -> (Self, Self) {
        assert!(count <= self.len(), "the batch has only {} rows", self.len());
        let [first, rest] = match self {
            Self::Productions(productions) => productions.split_at(count).map(Self::Productions),
            Self::Tokens(tokens) => tokens.split_at(count).map(Self::Tokens),
            Self::Nodes(nodes) => nodes.split_at(count).map(Self::Nodes),
        };
        (first, rest)
    }

    /// Consecutive parts of at most `most` rows.
    #[doc(hidden)]
    pub fn parts(self, most: usize) -> impl Iterator<Item = Self> {
        let mut rest = Some(self).filter(|all| !all.is_empty());
        std::iter::from_fn(move || {
            let all = rest.take()?;
            if all.len() <= most {
                return Some(all);
            }
            let (part, later) = all.split_at(most);
            rest = Some(later);
            Some(part)
        })
    }
}

/// A token and its place: in bytes for text, and in tokens otherwise.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Token {
    /// Its terminal.
    pub terminal: Terminal,
    /// Its offsets in the input.
    pub span: Range<u64>,
}

#[inline]
pub(crate) fn decode_kind(kind: u16, productions: u32) -> NodeKind {
    match u32::from(kind).checked_sub(productions) {
        Some(terminal) => NodeKind::Token(Terminal(terminal)),
        None => NodeKind::Rule(Production(kind.into())),
    }
}

/// A tree node in a stream.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Node {
    /// Its place in preorder, from 0.
    pub index: u64,
    /// Its parent's index; the root is its own parent.
    pub parent: u64,
    /// What it stands for.
    pub kind: NodeKind,
    /// A token's offsets in the input; `None` for a rule.
    pub span: Option<Range<u64>>,
}

/// Production numbers.
#[derive(Clone, Copy)]
pub struct Productions<'a> {
    pub(crate) numbers: Numbers<'a>,
    /// After those, one production so many times.
    pub(crate) repeated: (u16, usize),
}

impl<'a> Productions<'a> {
    /// How many there are.
    pub fn len(&self) -> usize {
        self.numbers.len() + self.repeated.1
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The productions in order.
    pub fn iter(&self) -> impl Iterator<Item = Production> + use<'a> {
        let repeated = std::iter::repeat_n(self.repeated.0, self.repeated.1);
        self.numbers.iter().chain(repeated).map(|number| Production(number.into()))
    }

    fn split_at(&self, count: usize) -> [Self; 2] {
        let (Self { numbers, repeated: (production, times) }, cut) =
            (*self, count.min(self.numbers.len()));
        [(0..cut, count - cut), (cut..numbers.len(), times - (count - cut))].map(
            |(range, times)| Self { numbers: numbers.slice(range), repeated: (production, times) },
        )
    }
}

/// Tokens, with access to their text.
#[derive(Clone, Copy)]
pub struct Tokens<'a> {
    /// Tokens from earlier stretches, which come first.
    pub(crate) earlier: &'a [llp_device::Token],
    pub(crate) rest: TokenSlice<'a>,
    pub(crate) text: Option<&'a Text<'a>>,
}

impl<'a> Tokens<'a> {
    /// How many there are.
    pub fn len(&self) -> usize {
        self.earlier.len() + self.rest.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The tokens in order.
    pub fn iter(&self) -> impl Iterator<Item = Token> + use<'a> {
        let tokens = *self;
        (0..self.len()).map(move |index| tokens.at(index))
    }

    /// From the start of the first to the end of the last; `None` if there are none.
    pub fn span(&self) -> Option<Range<u64>> {
        let last = self.len().checked_sub(1)?;
        Some(self.span_at(0).start..self.span_at(last).end)
    }

    /// The text of a token in this batch. `None` for a token stream, and for a reader's text that
    /// the memory budget had no room to keep.
    pub fn text(&self, span: Range<u64>) -> Option<Cow<'a, [u8]>> {
        self.text?.get(span)
    }

    /// Whether `text` would give it, without the copy that a long one takes.
    #[doc(hidden)]
    pub fn has_text(&self, span: &Range<u64>) -> bool {
        self.text.is_some_and(|text| text.has(span))
    }

    pub(crate) fn whole(self) -> impl Iterator<Item = llp_device::Token> + use<'a> {
        self.earlier.iter().copied().chain(self.rest.iter())
    }

    #[inline(always)]
    pub(crate) fn at(&self, index: usize) -> Token {
        let terminal = match index.checked_sub(self.earlier.len()) {
            Some(index) => self.rest.terminals.get(index),
            None => self.earlier[index].terminal,
        };
        Token { terminal: Terminal(terminal.into()), span: self.span_at(index) }
    }

    #[inline(always)]
    pub(crate) fn span_at(&self, index: usize) -> Range<u64> {
        match index.checked_sub(self.earlier.len()) {
            Some(index) => self.rest.span(index),
            None => self.earlier[index].start..self.earlier[index].end,
        }
    }

    fn split_at(&self, count: usize) -> [Self; 2] {
        let (earlier, later) = self.earlier.split_at(count.min(self.earlier.len()));
        let cut = count - earlier.len();
        [(earlier, 0..cut), (later, cut..self.rest.len())].map(|(earlier, range)| Self {
            earlier,
            rest: self.rest.slice(range),
            ..*self
        })
    }
}

/// Tree nodes in preorder, with access to their tokens' text.
#[derive(Clone, Copy)]
pub struct Nodes<'a> {
    /// The index of the first.
    pub(crate) first: u64,
    pub(crate) origin: u64,
    pub(crate) kinds: Numbers<'a>,
    /// Relative to `origin`, or with `EXTERNAL` set, an index into `external`.
    pub(crate) parents: &'a [u32],
    pub(crate) external: &'a [u64],
    /// One for each token node, in order.
    pub(crate) leaves: Tokens<'a>,
    /// The count of the grammar's productions, where the kinds of tokens start.
    pub(crate) productions: u16,
}

impl<'a> Nodes<'a> {
    /// How many there are.
    pub fn len(&self) -> usize {
        self.kinds.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.kinds.is_empty()
    }

    /// The nodes in order.
    pub fn iter(&self) -> impl Iterator<Item = Node> + use<'a> {
        self.into_iter()
    }

    /// The tokens among them.
    pub fn tokens(&self) -> Tokens<'a> {
        self.leaves
    }

    /// As [`Tokens::text`].
    pub fn text(&self, span: Range<u64>) -> Option<Cow<'a, [u8]>> {
        self.leaves.text(span)
    }

    /// The last node, then its parent, and so on. It ends with the first that is not among these,
    /// or with the root.
    #[doc(hidden)]
    pub fn last_path(&self) -> impl Iterator<Item = u64> + use<'a> {
        let (nodes, last) = (*self, self.len().checked_sub(1));
        std::iter::successors(last.map(|last| self.first + last as u64), move |&node| {
            Some(nodes.parent_at(node.checked_sub(nodes.first)? as usize)).filter(|_| node > 0)
        })
    }

    #[inline(always)]
    fn parent_at(&self, index: usize) -> u64 {
        resolve(self.parents[index], self.origin, self.external)
    }

    fn split_at(&self, count: usize) -> [Self; 2] {
        let tokens = self.kinds.slice(0..count).count_from(self.productions);
        let [earlier, later] = self.leaves.split_at(tokens);
        [(0..count, earlier), (count..self.len(), later)].map(|(range, leaves)| Self {
            first: self.first + range.start as u64,
            kinds: self.kinds.slice(range.clone()),
            parents: &self.parents[range],
            leaves,
            ..*self
        })
    }
}

#[inline]
pub(crate) fn resolve(parent: u32, first: u64, external: &[u64]) -> u64 {
    match parent.checked_sub(EXTERNAL) {
        Some(depth) => external[depth as usize],
        None => first + u64::from(parent),
    }
}
