//! Tokens with their places in the input.

use std::ops::Range;

pub use llp_tables::lexer::Token;

use crate::{Numbers, Width};

#[derive(Clone, Copy, Debug)]
pub enum Spans<'a> {
    /// A token stream: offsets count tokens.
    Counted { first: u64 },
    /// Text. Offsets are relative to `base`, with wrapping. The first token may have started any
    /// distance back, so `starts[0]` is not read.
    Bytes { base: u64, first_start: u64, starts: &'a [u32], ends: &'a [u32] },
}

#[derive(Clone, Copy, Debug)]
pub struct TokenSlice<'a> {
    pub terminals: Numbers<'a>,
    pub spans: Spans<'a>,
}

impl Default for TokenSlice<'_> {
    fn default() -> Self {
        Self { terminals: Numbers::default(), spans: Spans::Counted { first: 0 } }
    }
}

impl<'a> TokenSlice<'a> {
    pub fn len(self) -> usize {
        self.terminals.len()
    }

    pub fn is_empty(self) -> bool {
        self.terminals.is_empty()
    }

    #[inline]
    pub fn get(self, index: usize) -> Token {
        let Range { start, end } = self.span(index);
        Token { terminal: self.terminals.get(index), start, end }
    }

    #[inline(always)]
    pub fn span(&self, index: usize) -> Range<u64> {
        let (start, end) = match self.spans {
            Spans::Counted { first } => (first + index as u64, first + index as u64 + 1),
            Spans::Bytes { base, first_start, starts, ends } => {
                let start = base.wrapping_add(starts[index].into());
                (
                    if index == 0 { first_start } else { start },
                    base.wrapping_add(ends[index].into()),
                )
            }
        };
        start..end
    }

    pub fn iter(self) -> impl DoubleEndedIterator<Item = Token> + ExactSizeIterator + 'a {
        (0..self.len()).map(move |index| self.get(index))
    }

    #[must_use]
    pub fn slice(self, range: Range<usize>) -> Self {
        let spans = match self.spans {
            Spans::Counted { first } => Spans::Counted { first: first + range.start as u64 },
            Spans::Bytes { base, starts, ends, .. } => Spans::Bytes {
                base,
                first_start: if range.is_empty() { 0 } else { self.get(range.start).start },
                starts: &starts[range.clone()],
                ends: &ends[range.clone()],
            },
        };
        Self { terminals: self.terminals.slice(range), spans }
    }
}

/// Tokens collected one by one. Their ends must lie within 4 GiB of one another.
#[derive(Clone, Debug, Default)]
pub struct TokenBuffer {
    terminals: Vec<u16>,
    narrow: Vec<u8>,
    base: u64,
    first_start: u64,
    starts: Vec<u32>,
    ends: Vec<u32>,
}

impl TokenBuffer {
    pub fn with_capacity(tokens: usize) -> Self {
        let (starts, ends) = (Vec::with_capacity(tokens), Vec::with_capacity(tokens));
        Self { terminals: Vec::with_capacity(tokens), starts, ends, ..Self::default() }
    }

    pub fn len(&self) -> usize {
        self.terminals.len()
    }

    pub fn is_empty(&self) -> bool {
        self.terminals.is_empty()
    }

    /// Keeps its memory.
    pub fn clear(&mut self) {
        self.terminals.clear();
        self.narrow.clear();
        self.starts.clear();
        self.ends.clear();
    }

    #[inline]
    pub fn push(&mut self, token: Token) {
        if self.is_empty() {
            (self.base, self.first_start) = (token.end, token.start);
        }
        self.terminals.push(token.terminal);
        self.starts.push(token.start.wrapping_sub(self.base) as u32);
        self.ends.push((token.end - self.base) as u32);
    }

    /// Makes `as_slice` give terminals of this width.
    pub fn seal(&mut self, width: Width) {
        if width == Width::U8 {
            self.narrow.extend(self.terminals.iter().map(|&terminal| terminal as u8));
        }
    }

    pub fn as_slice(&self) -> TokenSlice<'_> {
        let Self { base, first_start, .. } = *self;
        let is_narrow = !self.narrow.is_empty();
        TokenSlice {
            terminals: if is_narrow {
                Numbers::U8(&self.narrow)
            } else {
                Numbers::U16(&self.terminals)
            },
            spans: Spans::Bytes { base, first_start, starts: &self.starts, ends: &self.ends },
        }
    }
}
