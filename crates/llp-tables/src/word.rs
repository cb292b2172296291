//! Short strings of terminals, packed into one integer.

use std::hash::{Hash, Hasher};

use llp_grammar::TerminalId;

/// The largest lookback, and the largest lookahead.
pub const MAX_WINDOW: usize = 8;

const BITS: usize = 16;

/// Up to eight terminals, each stored plus one, the first in the highest bits.
/// Integer order is therefore dictionary order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Word(u128);

impl Hash for Word {
    /// A multiplying hash spreads bits only upwards, and a short word has only high ones.
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u128(self.0.swap_bytes());
    }
}

impl Word {
    pub const EMPTY: Self = Self(0);

    pub fn single(terminal: TerminalId) -> Self {
        Self(u128::from(terminal.0 + 1) << (128 - BITS))
    }

    pub fn len(self) -> usize {
        MAX_WINDOW - self.0.trailing_zeros() as usize / BITS
    }

    pub fn is_empty(self) -> bool {
        self == Self::EMPTY
    }

    /// The first `length` terminals.
    #[must_use]
    pub fn cut(self, length: usize) -> Self {
        Self(self.0 & !u128::MAX.unbounded_shr((length * BITS) as u32))
    }

    /// The first `length` terminals of `self` followed by `next`.
    #[must_use]
    pub fn then(self, next: Self, length: usize) -> Self {
        Self(self.0 | next.0.unbounded_shr((self.len() * BITS) as u32)).cut(length)
    }

    pub fn terminals(self) -> impl DoubleEndedIterator<Item = TerminalId> + ExactSizeIterator {
        let at = move |index| u32::from((self.0 >> (128 - BITS * (index + 1))) as u16);
        (0..self.len()).map(move |index| TerminalId(at(index) - 1))
    }

    #[must_use]
    pub fn reversed(self) -> Self {
        self.terminals().rev().collect()
    }
}

impl FromIterator<TerminalId> for Word {
    fn from_iter<I: IntoIterator<Item = TerminalId>>(terminals: I) -> Self {
        let append = |word: Self, terminal| word.then(Self::single(terminal), MAX_WINDOW);
        terminals.into_iter().fold(Self::EMPTY, append)
    }
}
