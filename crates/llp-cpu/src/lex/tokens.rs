//! The tokens of one share.

use llp_device::{Numbers, Spans, TokenSlice, Unit, Width};
use llp_tables::lexer::MAX_BACKUP;

use crate::buffer::Buffer;

/// A share's offsets count from this far before it, since a cut may lie before its first byte.
pub(super) const MARGIN: u32 = 2 * MAX_BACKUP as u32;

/// As a token's start: somewhere in an earlier share.
const EARLIER: u32 = 0;

#[derive(Default)]
pub(crate) struct Tokens {
    /// In the width of the codes.
    terminals: Buffer<u8>,
    is_wide: bool,
    starts: Buffer<u32>,
    ends: Buffer<u32>,
    /// Where the unfinished token starts.
    pub(super) last_cut: u32,
    base: u64,
    first_start: u64,
}

/// Places for more tokens.
pub(super) struct Room<'a, C> {
    pub terminals: &'a mut [C],
    pub starts: &'a mut [u32],
    pub ends: &'a mut [u32],
}

impl Tokens {
    pub(super) fn clear(&mut self) {
        self.terminals.clear();
        self.starts.clear();
        self.ends.clear();
        self.last_cut = EARLIER;
    }

    pub(super) fn room<C: Unit>(&mut self, count: usize) -> Room<'_, C> {
        let terminals = bytemuck::cast_slice_mut(self.terminals.room(count * size_of::<C>()));
        Room { terminals, starts: self.starts.room(count), ends: self.ends.room(count) }
    }

    pub(super) fn keep<C: Unit>(&mut self, count: usize) {
        self.is_wide = C::WIDTH == Width::U16;
        self.terminals.keep(count * size_of::<C>());
        self.starts.keep(count);
        self.ends.keep(count);
    }

    /// Places the share at `offset`, where a token that began at `token_start` is being read.
    /// Returns the start of the token that is being read at its end.
    pub fn place(&mut self, offset: u64, token_start: u64) -> u64 {
        let base = offset.wrapping_sub(MARGIN.into());
        let absolute =
            |at: u32| if at == EARLIER { token_start } else { base.wrapping_add(at.into()) };
        self.base = base;
        self.first_start = absolute(self.starts.as_slice().first().copied().unwrap_or(EARLIER));
        absolute(self.last_cut)
    }

    pub fn terminals(&self) -> Numbers<'_> {
        if self.is_wide { Width::U16 } else { Width::U8 }.view(self.terminals.as_slice())
    }

    pub fn as_slice(&self) -> TokenSlice<'_> {
        let (starts, ends) = (self.starts.as_slice(), self.ends.as_slice());
        let spans = Spans::Bytes { base: self.base, first_start: self.first_start, starts, ends };
        TokenSlice { terminals: self.terminals(), spans }
    }
}
