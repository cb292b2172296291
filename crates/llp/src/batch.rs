//! Results as they arrive, chunk by chunk.

use std::borrow::Cow;
use std::ops::Range;

use llp_block::{EXTERNAL, Numbers, TokenRun};

use crate::input::Text;
use crate::{Production, Terminal};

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
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum Batch<'a> {
    /// Part of a left or right parse.
    Productions(Productions<'a>),
    /// Part of the tokens.
    Tokens(Tokens<'a>),
    /// Part of the tree.
    Nodes(Nodes<'a>),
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

/// What a tree node stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum NodeKind {
    /// A use of a production.
    Rule(Production),
    /// A token.
    Token(Terminal),
}

impl NodeKind {
    #[inline]
    pub(crate) fn decode(kind: u16, productions: u32) -> Self {
        match u32::from(kind).checked_sub(productions) {
            Some(terminal) => Self::Token(Terminal(terminal)),
            None => Self::Rule(Production(kind.into())),
        }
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
pub struct Productions<'a>(pub(crate) Numbers<'a>);

impl<'a> Productions<'a> {
    /// How many there are.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The productions in order.
    pub fn iter(&self) -> impl Iterator<Item = Production> + use<'a> {
        self.0.iter().map(|number| Production(number.into()))
    }
}

/// Tokens, with access to their text.
#[derive(Clone, Copy)]
pub struct Tokens<'a> {
    /// Tokens from earlier chunks, which come first.
    pub(crate) held: &'a [llp_block::Token],
    pub(crate) run: TokenRun<'a>,
    pub(crate) text: Option<&'a dyn Text>,
}

impl<'a> Tokens<'a> {
    /// How many there are.
    pub fn len(&self) -> usize {
        self.held.len() + self.run.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The tokens in order.
    pub fn iter(&self) -> impl Iterator<Item = Token> + use<'a> {
        let all = self.held.iter().copied().chain(self.run.iter());
        all.map(|token| Token {
            terminal: Terminal(token.terminal.into()),
            span: token.start..token.end,
        })
    }

    /// The text of a token in this batch. `None` for a token stream, and for text that a reader
    /// gave longer ago than a quarter of the memory budget.
    pub fn text(&self, span: Range<u64>) -> Option<Cow<'a, [u8]>> {
        self.text?.get(span)
    }
}

/// Tree nodes in preorder, with access to their tokens' text.
#[derive(Clone, Copy)]
pub struct Nodes<'a> {
    /// The index of the first.
    pub(crate) first: u64,
    pub(crate) kinds: Numbers<'a>,
    /// Relative to `first`, or with `EXTERNAL` set, an index into `external`.
    pub(crate) parents: &'a [u32],
    pub(crate) external: &'a [u64],
    /// One for each token node, in order.
    pub(crate) leaves: Tokens<'a>,
    /// The count of the grammar's productions, where the kinds of tokens start.
    pub(crate) productions: u32,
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
        let (nodes, mut leaves) = (*self, self.leaves.iter());
        (0..self.len()).map(move |at| {
            let kind = NodeKind::decode(nodes.kinds.get(at), nodes.productions);
            let leaf = matches!(kind, NodeKind::Token(_)).then(|| leaves.next()).flatten();
            let parent = resolve(nodes.parents[at], nodes.first, nodes.external);
            Node { index: nodes.first + at as u64, parent, kind, span: leaf.map(|leaf| leaf.span) }
        })
    }

    /// As [`Tokens::text`].
    pub fn text(&self, span: Range<u64>) -> Option<Cow<'a, [u8]>> {
        self.leaves.text(span)
    }
}

#[inline]
pub(crate) fn resolve(parent: u32, first: u64, external: &[u64]) -> u64 {
    match parent.checked_sub(EXTERNAL) {
        Some(depth) => external[depth as usize],
        None => first + u64::from(parent),
    }
}
