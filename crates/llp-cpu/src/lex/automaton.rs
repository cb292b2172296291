//! The transducer's table, in the two layouts that the lanes walk.

use std::marker::PhantomData;

use llp_device::Unit;
use llp_tables::lexer::{LexState, Lexer};

/// A state together with the code that entering it gave, in the table's own layout.
#[derive(Clone, Copy, Default)]
pub(super) struct Cursor(usize);

pub(super) enum Table {
    Direct(Direct),
    Narrow(Classed<u8>),
    Wide(Classed<u16>),
}

impl Table {
    /// `cells` are laid out as those of the lexer's transducer.
    pub fn new(lexer: &Lexer, cells: &[u32]) -> Self {
        match Direct::new(lexer, cells) {
            Some(direct) => Self::Direct(direct),
            None if lexer.transducer.codes() <= 256 => Self::Narrow(Classed::new(lexer, cells)),
            None => Self::Wide(Classed::new(lexer, cells)),
        }
    }
}

macro_rules! with_automaton {
    ($table:expr, |$automaton:ident| $body:expr) => {
        match $table {
            Table::Direct($automaton) => $body,
            Table::Narrow($automaton) => $body,
            Table::Wide($automaton) => $body,
        }
    };
}
pub(super) use with_automaton;

pub(super) trait Automaton: Sync {
    type Code: Unit;

    fn cursor(&self, state: LexState) -> Cursor;
    fn state(&self, cursor: Cursor) -> LexState;
    fn code(&self, cursor: Cursor) -> Self::Code;
    fn step(&self, cursor: Cursor, byte: u8) -> Cursor;

    /// The same for a byte in memory.
    ///
    /// # Safety
    /// `text` has a byte at `at + AHEAD`.
    #[inline(always)]
    unsafe fn step_at<const AHEAD: usize>(&self, cursor: Cursor, text: &[u8], at: usize) -> Cursor {
        // SAFETY: the caller vouches for it.
        self.step(cursor, unsafe { *text.get_unchecked(at + AHEAD) })
    }

    fn walk(&self, state: LexState, bytes: impl Iterator<Item = u8>) -> LexState {
        self.state(bytes.fold(self.cursor(state), |cursor, byte| self.step(cursor, byte)))
    }

    /// Writes each byte's code.
    fn transduce(&self, state: LexState, bytes: &[u8], codes: &mut [Self::Code]) -> LexState {
        let mut cursor = self.cursor(state);
        for (&byte, code) in bytes.iter().zip(codes) {
            cursor = self.step(cursor, byte);
            *code = self.code(cursor);
        }
        self.state(cursor)
    }

    /// Corrects codes that were written from the state `guess`, until both walks are in the same
    /// state. Returns the count of bytes walked, and the state after them.
    fn repair(
        &self,
        guess: LexState,
        truth: LexState,
        bytes: impl Iterator<Item = u8>,
        codes: &mut [Self::Code],
    ) -> (usize, LexState) {
        let (mut wrong, mut right) = (self.cursor(guess), self.cursor(truth));
        for (index, (byte, code)) in bytes.zip(&mut *codes).enumerate() {
            (wrong, right) = (self.step(wrong, byte), self.step(right, byte));
            *code = self.code(right);
            if self.state(wrong) == self.state(right) {
                return (index + 1, self.state(right));
            }
        }
        (codes.len(), self.state(right))
    }
}

/// One load a byte, for up to 256 states and codes. A cell is the next state and then the code, so
/// putting the next byte in the code's place gives the index of the next cell.
pub(super) struct Direct(Box<[u16; 1 << 16]>);

impl Direct {
    fn new(lexer: &Lexer, source: &[u32]) -> Option<Self> {
        let Lexer { dfa, transducer, .. } = lexer;
        if transducer.states().max(transducer.codes()) > 256 {
            return None;
        }
        let mut cells = vec![0; 1 << 16];
        for (wide, row) in cells.chunks_mut(256).zip(source.chunks(dfa.classes)) {
            for (cell, &class) in wide.iter_mut().zip(&dfa.class_of) {
                let source = row[usize::from(class)];
                *cell = (source << 8 | source >> 16) as u16;
            }
        }
        cells.try_into().ok().map(Self)
    }
}

impl Automaton for Direct {
    type Code = u8;

    #[inline]
    fn cursor(&self, state: LexState) -> Cursor {
        Cursor(usize::from(state.0 as u8) << 8)
    }

    #[inline]
    fn state(&self, cursor: Cursor) -> LexState {
        LexState::new(cursor.0 >> 8)
    }

    #[inline]
    fn code(&self, cursor: Cursor) -> u8 {
        cursor.0 as u8
    }

    #[inline]
    fn step(&self, cursor: Cursor, byte: u8) -> Cursor {
        Cursor(self.0[cursor.0 & 0xff00 | usize::from(byte)].into())
    }

    /// Loading into the register's low byte saves two instructions of five, and no compiler does it.
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    unsafe fn step_at<const AHEAD: usize>(&self, cursor: Cursor, text: &[u8], at: usize) -> Cursor {
        debug_assert!(at + AHEAD < text.len() && cursor.0 <= 0xffff);
        let mut index = cursor.0;
        // SAFETY: the caller vouches for the byte, and this table's cursors have 16 bits.
        unsafe {
            std::arch::asm!(
                "mov {index:l}, byte ptr [{text} + {at} + {AHEAD}]",
                "movzx {index:e}, word ptr [{cells} + 2 * {index}]",
                index = inout(reg) index,
                text = in(reg) text.as_ptr(),
                at = in(reg) at,
                cells = in(reg) self.0.as_ptr(),
                AHEAD = const AHEAD,
                options(pure, readonly, nostack, preserves_flags),
            );
        }
        Cursor(index)
    }
}

/// Any transducer: a column of states for each class of bytes.
pub(super) struct Classed<C> {
    column_of: [u32; 256],
    /// The next state in the high half, the code in the low half.
    cells: Vec<u32>,
    code: PhantomData<C>,
}

impl<C> Classed<C> {
    fn new(lexer: &Lexer, source: &[u32]) -> Self {
        let (classes, transducer) = (lexer.dfa.classes, &lexer.transducer);
        let column = |class: usize| source[class..].iter().step_by(classes);
        Self {
            column_of: lexer
                .dfa
                .class_of
                .map(|class| u32::from(class) * transducer.states() as u32),
            cells: (0..classes).flat_map(column).map(|cell| cell.rotate_left(16)).collect(),
            code: PhantomData,
        }
    }
}

impl<C: Unit> Automaton for Classed<C> {
    type Code = C;

    #[inline]
    fn cursor(&self, state: LexState) -> Cursor {
        Cursor(state.index() << 16)
    }

    #[inline]
    fn state(&self, cursor: Cursor) -> LexState {
        LexState::new(cursor.0 >> 16)
    }

    #[inline]
    fn code(&self, cursor: Cursor) -> C {
        C::truncate(cursor.0 as u32)
    }

    #[inline]
    fn step(&self, cursor: Cursor, byte: u8) -> Cursor {
        Cursor(self.cells[self.column_of[usize::from(byte)] as usize + (cursor.0 >> 16)] as usize)
    }
}
