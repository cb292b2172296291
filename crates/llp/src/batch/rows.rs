//! Results that keep their memory alive, wherever it is: in a device, a page or the host's arrays.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use llp_device::{Numbers, Results, Spans, Token, TokenBuffer, TokenSlice, Width};

use super::{Batch, Nodes, Productions, Tokens};
use crate::input::{Page, Text};

#[derive(Clone)]
pub(crate) enum TokenStore<'i> {
    /// Terminals from a token stream. The page's offset counts tokens.
    Stream(Page<'i>, Width),
    /// Some `⊣`, which are fed as terminals and are no tokens.
    Ends(Page<'i>, Width),
    Host(Arc<TokenBuffer>),
    /// The stretch with this index.
    Device(Arc<dyn Results>, usize),
}

#[derive(Clone)]
pub(crate) struct SharedTokens<'i> {
    pub store: TokenStore<'i>,
    range: Range<usize>,
}

impl<'i> TokenStore<'i> {
    fn all(&self) -> TokenSlice<'_> {
        match self {
            Self::Stream(page, width) | Self::Ends(page, width) => TokenSlice {
                terminals: width.view(page.bytes()),
                spans: Spans::Counted { first: page.offset },
            },
            Self::Host(buffer) => buffer.as_slice(),
            Self::Device(results, index) => results.stretch(*index).tokens,
        }
    }

    pub fn shared(self) -> SharedTokens<'i> {
        SharedTokens { range: 0..self.all().len(), store: self }
    }
}

impl SharedTokens<'_> {
    pub fn collect(tokens: impl Iterator<Item = Token>, width: Width) -> Self {
        let mut buffer = TokenBuffer::default();
        tokens.for_each(|token| buffer.push(token));
        Self::of_buffer(buffer, width)
    }

    pub fn of_buffer(mut buffer: TokenBuffer, width: Width) -> Self {
        buffer.seal(width);
        TokenStore::Host(Arc::new(buffer)).shared()
    }

    /// The count of terminals.
    pub fn len(&self) -> usize {
        self.range.len()
    }

    pub fn terminals(&self) -> Numbers<'_> {
        self.store.all().terminals.slice(self.range.clone())
    }

    /// None for `⊣`.
    pub fn tokens(&self) -> TokenSlice<'_> {
        match self.store {
            TokenStore::Ends(..) => TokenSlice::default(),
            _ => self.store.all().slice(self.range.clone()),
        }
    }

    pub fn slice(&self, range: Range<usize>) -> Self {
        let start = self.range.start;
        Self { store: self.store.clone(), range: start + range.start..start + range.end }
    }
}

/// Productions, or node kinds with their parents.
#[derive(Clone)]
pub(crate) enum ItemStore {
    Narrow(Arc<Vec<u8>>),
    Wide(Arc<Vec<u16>>),
    Nodes(Arc<(Vec<u16>, Vec<u32>)>),
    /// The stretch with this index.
    Device(Arc<dyn Results>, usize),
}

#[derive(Clone)]
pub(crate) struct SharedItems {
    store: ItemStore,
    range: Range<usize>,
}

impl ItemStore {
    fn all(&self) -> (Numbers<'_>, &[u32]) {
        match self {
            Self::Narrow(numbers) => (Numbers::U8(numbers), &[]),
            Self::Wide(numbers) => (Numbers::U16(numbers), &[]),
            Self::Nodes(nodes) => (Numbers::U16(&nodes.0), &nodes.1),
            Self::Device(results, index) => {
                let parsed = results.stretch(*index).parsed;
                parsed.map(|parsed| (parsed.items, parsed.parents)).unwrap_or_default()
            }
        }
    }

    pub fn shared(self) -> SharedItems {
        SharedItems { range: 0..self.all().0.len(), store: self }
    }
}

impl SharedItems {
    pub fn productions(productions: Vec<u16>) -> Self {
        ItemStore::Wide(Arc::new(productions)).shared()
    }

    pub fn nodes(kinds: Vec<u16>, parents: Vec<u32>) -> Self {
        ItemStore::Nodes(Arc::new((kinds, parents))).shared()
    }

    pub fn len(&self) -> usize {
        self.range.len()
    }

    pub fn numbers(&self) -> Numbers<'_> {
        self.store.all().0.slice(self.range.clone())
    }

    /// None for productions. They count from the store's first node.
    pub fn parents(&self) -> &[u32] {
        self.store.all().1.get(self.range.clone()).unwrap_or_default()
    }

    pub fn slice(&self, range: Range<usize>) -> Self {
        let start = self.range.start;
        Self { store: self.store.clone(), range: start + range.start..start + range.end }
    }
}

#[derive(Clone, Default)]
pub(crate) struct Leaves<'i> {
    /// Tokens from earlier stretches, which come first.
    pub earlier: Vec<Token>,
    pub rest: Option<SharedTokens<'i>>,
}

impl<'i> From<SharedTokens<'i>> for Leaves<'i> {
    fn from(tokens: SharedTokens<'i>) -> Self {
        Self { earlier: Vec::new(), rest: Some(tokens) }
    }
}

impl Leaves<'_> {
    pub fn view<'a>(&'a self, text: Option<&'a Text<'a>>) -> Tokens<'a> {
        let rest = self.rest.as_ref().map(SharedTokens::tokens).unwrap_or_default();
        Tokens { earlier: &self.earlier, rest, text }
    }
}

#[derive(Clone)]
pub(crate) enum Rows<'i> {
    Productions(SharedItems),
    /// One production this many times, as a right parse has at the end of a list.
    Repeated(u16, usize),
    Tokens(Leaves<'i>),
    Nodes {
        /// The index of the first node, which is also the first of `items`' store.
        first: u64,
        items: SharedItems,
        /// The parents that lie before it.
        external: Vec<u64>,
        leaves: Leaves<'i>,
        /// The count of the grammar's productions, where the kinds of tokens start.
        productions: u16,
    },
}

/// A [`Batch`] that keeps its own memory and text alive. It can be sent to another thread.
///
/// While it is held, the engine cannot use that memory again, and the budget does not count it.
#[derive(Clone)]
pub struct OwnedBatch<'a> {
    pub(crate) rows: Rows<'a>,
    /// How many of `rows` are left out, since they were handed over ahead of time.
    pub(crate) skipped: usize,
    pub(crate) text: Option<Arc<Text<'a>>>,
}

impl<'a> From<Rows<'a>> for OwnedBatch<'a> {
    fn from(rows: Rows<'a>) -> Self {
        Self { rows, skipped: 0, text: None }
    }
}

impl OwnedBatch<'_> {
    /// That of its batch, without looking into any store.
    pub(crate) fn len(&self) -> usize {
        let all = match &self.rows {
            Rows::Productions(items) | Rows::Nodes { items, .. } => items.len(),
            Rows::Repeated(_, count) => *count,
            Rows::Tokens(leaves) => {
                leaves.earlier.len() + leaves.rest.as_ref().map_or(0, SharedTokens::len)
            }
        };
        all - self.skipped
    }

    /// Its results.
    pub fn batch(&self) -> Batch<'_> {
        let text = self.text.as_deref();
        let all = match &self.rows {
            Rows::Productions(items) => {
                Batch::Productions(Productions { numbers: items.numbers(), repeated: (0, 0) })
            }
            &Rows::Repeated(production, count) => Batch::Productions(Productions {
                numbers: Numbers::default(),
                repeated: (production, count),
            }),
            Rows::Tokens(leaves) => Batch::Tokens(leaves.view(text)),
            &Rows::Nodes { first, ref items, ref external, ref leaves, productions } => {
                let (kinds, parents, leaves) =
                    (items.numbers(), items.parents(), leaves.view(text));
                let origin = first;
                Batch::Nodes(Nodes { first, origin, kinds, parents, external, leaves, productions })
            }
        };
        if self.skipped == 0 { all } else { all.split_at(self.skipped).1 }
    }
}

impl fmt::Debug for OwnedBatch<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.batch().fmt(out)
    }
}
