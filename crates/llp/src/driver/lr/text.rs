//! The text of tokens, in a form that the threads of an LR parser can share.

use std::borrow::Cow;

use llp_device::{Spans, TokenSlice};
use llp_grammar::TerminalId;
use llp_lr::Lexemes;

use crate::input::Text;

pub(crate) struct SliceText<'a> {
    bytes: Cow<'a, [u8]>,
    starts: &'a [u32],
    ends: &'a [u32],
    /// Added to an offset of the slice, with wrapping, it gives an index into `bytes`.
    shift: u32,
}

impl<'a> SliceText<'a> {
    /// `None` if the slice starts with a name whose start has left memory, or that is over `longest`.
    pub fn new(
        tokens: TokenSlice<'a>,
        (plain, bound): (TerminalId, TerminalId),
        text: &'a Text<'_>,
        longest: u64,
    ) -> Option<Self> {
        let Spans::Bytes { base, starts, ends, .. } = tokens.spans else {
            unreachable!("text has byte spans")
        };
        // Only the first token can have begun far back, and only the text of names is read.
        let is_name = |terminal: u16| [plain, bound].contains(&TerminalId(terminal.into()));
        let end = tokens.get(tokens.len() - 1).end;
        let start =
            tokens.iter().find(|token| is_name(token.terminal)).map_or(end, |token| token.start);
        let first = tokens.get(0);
        u32::try_from(end - start)
            .ok()
            .filter(|_| start > first.start || first.end - start <= longest)?;
        let bytes = if start == end { Cow::default() } else { text.get(start..end)? };
        Some(Self { bytes, starts, ends, shift: base.wrapping_sub(start) as u32 })
    }
}

impl Lexemes for SliceText<'_> {
    #[inline]
    fn text(&self, index: usize) -> &[u8] {
        let start = if index == 0 { 0 } else { self.starts[index].wrapping_add(self.shift) };
        &self.bytes[start as usize..self.ends[index].wrapping_add(self.shift) as usize]
    }
}

/// The offsets of tokens in a text of less than 4 GiB.
#[derive(Clone, Debug, Default)]
pub(crate) struct Places {
    pub starts: Vec<u32>,
    pub ends: Vec<u32>,
}

impl Places {
    pub const BYTES_PER_TOKEN: usize = 2 * size_of::<u32>();

    pub fn extend(&mut self, tokens: TokenSlice<'_>) {
        if let Spans::Bytes { base, first_start, starts: [_, starts @ ..], ends } = tokens.spans {
            let absolute = |offset: &u32| offset.wrapping_add(base as u32);
            self.starts.push(first_start as u32);
            self.starts.extend(starts.iter().map(absolute));
            self.ends.extend(ends.iter().map(absolute));
        }
    }

    /// Adds some of `other`'s tokens, moved by `shift` with wrapping.
    pub fn append(&mut self, other: &Self, tokens: std::ops::Range<usize>, shift: u32) {
        let moved = |offset: &u32| offset.wrapping_add(shift);
        self.starts.extend(other.starts[tokens.clone()].iter().map(moved));
        self.ends.extend(other.ends[tokens].iter().map(moved));
    }

    pub fn len(&self) -> usize {
        self.starts.len()
    }
}

/// A whole text with the places of its tokens.
pub(crate) struct WholeText<'a>(pub &'a [u8], pub &'a Places);

impl Lexemes for WholeText<'_> {
    #[inline]
    fn text(&self, index: usize) -> &[u8] {
        &self.0[self.1.starts[index] as usize..self.1.ends[index] as usize]
    }
}
