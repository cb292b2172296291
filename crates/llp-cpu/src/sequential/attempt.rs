//! One token being read, among all patterns or among those that a parser expects.

use llp_grammar::index_type;
use llp_tables::lexer::{Code, CodeSet, Depth, Patterns};

use super::munch_table::{DEAD, MunchTable, Row};

index_type! {
    /// A set of codes that compete for a token.
    OfferId
}

impl OfferId {
    /// Every pattern competes.
    pub const ALL: Self = Self(u32::MAX);
}

/// Tells a contextual lexer what can come next.
pub trait Guide {
    /// For any but `OfferId::ALL`.
    fn codes(&self, offer: OfferId) -> &CodeSet;

    /// Moves past a token or skipped text that was offered, and gives the next offer.
    fn pass(&mut self, code: Code) -> OfferId;
}

/// For a lexer that knows nothing of the parser.
pub struct Unguided;

impl Guide for Unguided {
    fn codes(&self, _: OfferId) -> &CodeSet {
        unreachable!("it offers all")
    }

    #[inline]
    fn pass(&mut self, _: Code) -> OfferId {
        OfferId::ALL
    }
}

/// What an attempt reads with.
pub(super) struct Scene<'s, G> {
    pub table: &'s MunchTable,
    /// The table's own, apart so that a loop for plain lexers is compiled without them.
    pub patterns: Option<&'s Patterns>,
    pub guide: &'s G,
}

impl<G: Guide> Scene<'_, G> {
    fn codes(&self, offer: OfferId) -> &CodeSet {
        if offer == OfferId::ALL { &self.table.all_codes } else { self.guide.codes(offer) }
    }

    /// Whether something offered can still match.
    #[inline]
    pub fn is_live(&self, offer: OfferId, row: Row) -> bool {
        match self.patterns {
            Some(patterns) if offer != OfferId::ALL => {
                !patterns.live()[self.table.state(row).index()].is_disjoint(self.codes(offer))
            }
            _ => row != DEAD,
        }
    }

    /// What a token that ends at `row` is, and whether nested text is open there.
    #[inline]
    pub fn outcome(&self, offer: OfferId, row: Row) -> (Code, bool) {
        match self.patterns {
            Some(patterns) => patterns.outcome(self.table.state(row), self.codes(offer)),
            None => (self.table.code(row), false),
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Attempt {
    pub start: u64,
    /// The offset of the next byte.
    pub at: u64,
    pub row: Row,
    /// The last accepting state, or `DEAD`, and the offset after it.
    pub accepted: (Row, u64),
    pub offer: OfferId,
    /// Nothing that was offered matches. It reads on only to tell what the text is instead.
    pub is_stray: bool,
    /// The levels of nested text beyond those that its state stands for.
    depth: u64,
}

impl Attempt {
    #[inline]
    pub fn new(start: u64, row: Row, offer: OfferId) -> Self {
        Self { start, at: start, row, accepted: (DEAD, start), offer, is_stray: false, depth: 0 }
    }

    /// For a plain lexer, whose other fields never change.
    #[inline]
    pub fn restart(&mut self, start: u64, row: Row) {
        (self.start, self.at, self.row, self.accepted) = (start, start, row, (DEAD, start));
    }

    /// Whether the attempt stopped before the end of `bytes`.
    #[inline(always)]
    pub fn read(&mut self, scene: &Scene<'_, impl Guide>, bytes: &[u8]) -> bool {
        let table = scene.table;
        if let Some(patterns) = scene.patterns {
            return self.read_in_context(scene, patterns, bytes);
        }
        for &byte in bytes {
            let next = table.step(self.row, byte);
            if next == DEAD {
                return true;
            }
            (self.row, self.at) = (next, self.at + 1);
            if table.is_accepting(next) {
                self.accepted = (next, self.at);
            }
        }
        false
    }

    #[inline(never)]
    fn read_in_context(
        &mut self,
        scene: &Scene<'_, impl Guide>,
        patterns: &Patterns,
        mut bytes: &[u8],
    ) -> bool {
        let table = scene.table;
        while let [byte, rest @ ..] = bytes {
            let mut next = table.step(self.row, *byte);
            if !scene.is_live(self.offer, next) && (!self.go_astray(table) || next == DEAD) {
                return true;
            }
            let state = table.state(next).index();
            let mut length = 0;
            match patterns.readings[state].depth {
                Depth::Deeper => self.depth += 1,
                Depth::Shallower if self.depth > 0 => self.depth -= 1,
                Depth::Shallower => next = table.row(patterns.surfaces[state]),
                // Most bytes leave the state as it is, and so all that it says.
                _ => length = rest.iter().take_while(|&&it| table.step(next, it) == next).count(),
            }
            (self.row, self.at, bytes) = (next, self.at + 1 + length as u64, &rest[length..]);
            match scene.outcome(self.offer, next) {
                (_, true) => self.accepted.0 = DEAD,
                (Code::NONE, _) => {}
                _ => self.accepted = (next, self.at),
            }
        }
        false
    }

    /// If nothing that was offered has matched, lets all patterns compete from here on.
    pub fn go_astray(&mut self, table: &MunchTable) -> bool {
        let is_lost = self.accepted.0 == DEAD && self.offer != OfferId::ALL;
        if is_lost {
            (self.offer, self.is_stray) = (OfferId::ALL, true);
            let reading =
                table.patterns.as_ref().map(|it| &it.readings[table.state(self.row).index()]);
            if table.is_accepting(self.row) && reading.is_some_and(|it| it.unclosed.is_empty()) {
                self.accepted = (self.row, self.at);
            }
        }
        is_lost
    }
}
