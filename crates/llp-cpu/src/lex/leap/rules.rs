//! Which bytes a leap passes over, in terms that vectors can test with no state of the lexer.

use std::ops::{BitAnd, BitOr, Sub};

/// Kernels are compiled for up to this many.
pub(super) const MOST_STREAKS: usize = 2;
/// The longest escape, less its first byte. Its bytes reach into one block of text after it.
pub(super) const MOST_REACH: u8 = 15;

/// ASCII only.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct ByteSet(pub u128);

impl ByteSet {
    pub const EMPTY: Self = Self(0);

    pub fn only(byte: u8) -> Self {
        Self(1_u128.checked_shl(byte.into()).unwrap_or(0))
    }

    pub fn has(self, byte: u8) -> bool {
        self & Self::only(byte) != Self::EMPTY
    }

    pub fn covers(self, other: Self) -> bool {
        other - self == Self::EMPTY
    }
}

impl BitAnd for ByteSet {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl BitOr for ByteSet {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl Sub for ByteSet {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}

/// Each quote that is not escaped turns outside into inside, or back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Quoting {
    pub quote: u8,
    /// The byte, and how many after it are stops whatever they are.
    pub escape: Option<(u8, u8)>,
    /// Inside, these are passed over after a quote or another of them.
    pub filling: ByteSet,
    /// So are whole characters that are not ASCII, in text that is checked to be UTF-8.
    pub has_characters: bool,
}

/// Outside quotes, these bytes are passed over after `lead` of them: 1 or 2.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Streak {
    pub bytes: ByteSet,
    pub lead: u8,
}

/// No byte is in two streaks, and no set is empty or has the quote or the escape.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Rules {
    pub quoting: Option<Quoting>,
    pub streaks: Vec<Streak>,
}

/// Where a place stands to the quotes before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Side {
    pub is_inside: bool,
    pub is_escaped: bool,
}

impl Side {
    pub fn after(self, quoting: Option<&Quoting>, byte: u8) -> Self {
        let Some(quoting) = quoting else { return self };
        let is_escape = quoting.escape.is_some_and(|(escape, _)| escape == byte);
        Self {
            is_inside: self.is_inside ^ (byte == quoting.quote && !self.is_escaped),
            is_escaped: is_escape && !self.is_escaped,
        }
    }
}

/// All that the rules remember between two bytes. This defines what `stops` does by vector.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Memory {
    pub side: Side,
    /// How many more bytes an escape makes stops of.
    reach: u8,
    /// The set that the last bytes were in, and how many more it takes to be passed over.
    streak: (ByteSet, u8),
}

impl Rules {
    /// The quote and the escape.
    pub fn marks(&self) -> ByteSet {
        let marks = self.quoting.iter().flat_map(|it| [Some(it.quote), it.escape.map(|it| it.0)]);
        marks.flatten().map(ByteSet::only).fold(ByteSet::EMPTY, BitOr::bitor)
    }

    /// The bytes that a further streak must not have.
    pub fn taken(&self) -> ByteSet {
        self.streaks.iter().fold(self.marks(), |all, streak| all | streak.bytes)
    }

    pub fn reach(&self) -> u8 {
        self.quoting.and_then(|quoting| quoting.escape).map_or(0, |(_, reach)| reach)
    }

    /// With nothing known of the bytes before.
    pub fn begin(&self, side: Side) -> Memory {
        Memory { side, reach: self.reach(), streak: (ByteSet::EMPTY, 0) }
    }

    /// Whether a character that is not ASCII would be passed over if it came next.
    pub fn passes_characters(&self, memory: Memory) -> bool {
        let is_passing = memory.side.is_inside && memory.passed() != ByteSet::EMPTY;
        is_passing && self.quoting.is_some_and(|quoting| quoting.has_characters)
    }

    /// For a stop. A byte that is passed over leaves the memory as it is.
    pub fn after(&self, memory: Memory, byte: u8) -> Memory {
        let side = memory.side.after(self.quoting.as_ref(), byte);
        let streak = match self.quoting.filter(|_| side.is_inside) {
            Some(it) => (byte == it.quote || it.filling.has(byte)).then_some((it.filling, 0)),
            None => self.streaks.iter().find(|streak| streak.bytes.has(byte)).map(|streak| {
                let goes_on = memory.streak.0 == streak.bytes;
                (streak.bytes, if goes_on { 0 } else { streak.lead - 1 })
            }),
        };
        let reach = match self.quoting.and_then(|quoting| quoting.escape) {
            Some((escape, reach)) if escape == byte => reach,
            _ => memory.reach.saturating_sub(1),
        };
        Memory { side, reach, streak: streak.unwrap_or_default() }
    }
}

impl Memory {
    /// The ASCII bytes that would be passed over if they came next.
    pub fn passed(self) -> ByteSet {
        match self.streak {
            (bytes, 0) if self.reach == 0 => bytes,
            _ => ByteSet::EMPTY,
        }
    }
}
