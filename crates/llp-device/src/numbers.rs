//! Arrays of small numbers, in the narrowest type that the grammar allows.

use std::ops::Range;

use llp_tables::Tables;
use llp_tables::lexer::Lexer;

/// The one size of all terminals, steps, productions and node kinds of a grammar.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Width {
    U8,
    U16,
}

impl Width {
    pub fn fitting(terminals: usize, lexer: Option<&Lexer>, tables: Option<&Tables>) -> Self {
        // The lexer needs one more code to say that it is stuck.
        let codes = lexer.map_or(0, |lexer| lexer.transducer.codes() + 1);
        let steps =
            tables.map_or(0, |tables| tables.machine.steps.len().max(tables.machine.columns));
        let kinds = tables.map_or(0, |tables| tables.rules.productions()) + terminals + 1;
        if codes.max(steps).max(kinds) <= 256 { Self::U8 } else { Self::U16 }
    }

    pub fn bytes(self) -> usize {
        match self {
            Self::U8 => 1,
            Self::U16 => 2,
        }
    }

    /// Fills `out`.
    #[inline]
    pub fn write(self, numbers: impl Iterator<Item = u16>, out: &mut [u8]) {
        match self {
            Self::U8 => out.iter_mut().zip(numbers).for_each(|(out, number)| *out = number as u8),
            Self::U16 => {
                let pairs = out.as_chunks_mut().0.iter_mut().zip(numbers);
                pairs.for_each(|(out, number)| *out = number.to_ne_bytes());
            }
        }
    }

    /// `bytes` must be aligned for this width.
    pub fn view(self, bytes: &[u8]) -> Numbers<'_> {
        match self {
            Self::U8 => Numbers::U8(bytes),
            Self::U16 if bytes.is_empty() => Numbers::U16(&[]),
            Self::U16 => Numbers::U16(bytemuck::cast_slice(bytes)),
        }
    }
}

/// `u8` or `u16`.
pub trait Unit: bytemuck::Pod + Default + Ord + Into<u16> + Into<usize> + Send + Sync {
    const WIDTH: Width;

    fn truncate(value: u32) -> Self;

    #[inline]
    fn index(self) -> usize {
        self.into()
    }
}

impl Unit for u8 {
    const WIDTH: Width = Width::U8;

    #[inline]
    fn truncate(value: u32) -> Self {
        value as u8
    }
}

impl Unit for u16 {
    const WIDTH: Width = Width::U16;

    #[inline]
    fn truncate(value: u32) -> Self {
        value as u16
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Numbers<'a> {
    U8(&'a [u8]),
    U16(&'a [u16]),
}

impl Default for Numbers<'_> {
    fn default() -> Self {
        Self::U8(&[])
    }
}

impl<'a> Numbers<'a> {
    pub fn of<U: Unit>(units: &'a [U]) -> Self {
        U::WIDTH.view(bytemuck::cast_slice(units))
    }

    pub fn len(self) -> usize {
        match self {
            Self::U8(numbers) => numbers.len(),
            Self::U16(numbers) => numbers.len(),
        }
    }

    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    #[inline]
    pub fn get(self, index: usize) -> u16 {
        match self {
            Self::U8(numbers) => numbers[index].into(),
            Self::U16(numbers) => numbers[index],
        }
    }

    #[must_use]
    pub fn slice(self, range: Range<usize>) -> Self {
        match self {
            Self::U8(numbers) => Self::U8(&numbers[range]),
            Self::U16(numbers) => Self::U16(&numbers[range]),
        }
    }

    /// How many are `least` or more.
    pub fn count_from(self, least: u16) -> usize {
        // A byte of count for each group lets the loop use the narrowest vector lanes.
        fn count<U: Unit>(numbers: &[U], least: U) -> usize {
            let in_group =
                |group: &[U]| group.iter().map(|&n| u8::from(n >= least)).fold(0, u8::wrapping_add);
            numbers.chunks(192).map(|group| usize::from(in_group(group))).sum()
        }
        match self {
            Self::U8(numbers) => u8::try_from(least).map_or(0, |least| count(numbers, least)),
            Self::U16(numbers) => count(numbers, least),
        }
    }

    pub fn bytes(self) -> &'a [u8] {
        match self {
            Self::U8(numbers) => numbers,
            Self::U16(numbers) => bytemuck::cast_slice(numbers),
        }
    }

    /// Folding or extending with this runs one tight loop for whichever width is there.
    pub fn iter(self) -> impl DoubleEndedIterator<Item = u16> + Clone + 'a {
        let (narrow, wide): (&[u8], &[u16]) = match self {
            Self::U8(numbers) => (numbers, &[]),
            Self::U16(numbers) => (&[], numbers),
        };
        narrow.iter().map(|&number| u16::from(number)).chain(wide.iter().copied())
    }
}
