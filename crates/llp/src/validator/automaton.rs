//! The lexer times the parser as one automaton over bytes, built as far as the input needs it.
//!
//! Most rows go through the same few states, so one lookup a byte says that they are good. The
//! automaton is *lost* at an error, and wherever it cannot tell: if a token would back up, or its
//! tables are full.

use indexmap::IndexSet;
use llp_tables::lexer::{Code, Depth, DfaState, Patterns};
use rustc_hash::FxBuildHasher;

use super::lengths::Lengths;
use super::levels::Rest;
use super::prefixes::{PrefixId, Prefixes};
use crate::Grammar;

/// Where the lexer and the parser are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Standing {
    /// The tokens before the one that is being read.
    pub prefix: PrefixId,
    pub lexer: DfaState,
    /// For a lexer with `^`: the last byte was a line feed.
    pub ends_line: bool,
    pub lengths: Lengths,
}

impl Standing {
    pub fn new(prefix: PrefixId, lexer: DfaState) -> Self {
        Self { prefix, lexer, ends_line: false, lengths: Lengths::default() }
    }
}

/// Where a state's cells start in the table.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Row(u32);

impl Row {
    /// It leads only to itself. A move that has not been worked out leads to it too.
    pub const LOST: Self = Self(0);
}

pub(super) struct Automaton {
    class_of: [u8; 256],
    classes: usize,
    /// By row, then class. Each is the start of a whole row.
    cells: Vec<Row>,
    /// From the second row on.
    standings: IndexSet<Standing, FxBuildHasher>,
    most_cells: usize,
}

/// What a move is worked out with.
pub(super) struct Language<'l> {
    patterns: &'l Patterns,
    pub prefixes: &'l mut Prefixes,
    /// The opener and the closer whose lengths are compared.
    counted: Option<[Code; 2]>,
}

impl<'l> Language<'l> {
    pub fn new(
        grammar: &'l Grammar,
        prefixes: &'l mut Prefixes,
        counted: Option<[Code; 2]>,
    ) -> Self {
        Self { patterns: &grammar.lexer().patterns, prefixes, counted }
    }

    fn is_live(&mut self, prefix: PrefixId, lexer: DfaState) -> bool {
        let offer = self.prefixes.offer(prefix);
        !self.patterns.live()[lexer.index()].is_disjoint(self.prefixes.codes(offer))
    }

    pub fn is_between_tokens(&self, standing: Standing) -> bool {
        [DfaState::START, self.patterns.mid_line].contains(&standing.lexer)
    }

    /// What the token that is being read would be if it ended here.
    fn code(&mut self, standing: Standing) -> Code {
        let offer = self.prefixes.offer(standing.prefix);
        self.patterns.outcome(standing.lexer, self.prefixes.codes(offer)).0
    }

    fn end_token(&mut self, standing: Standing) -> Option<Standing> {
        let code = Some(self.code(standing)).filter(|&code| code != Code::NONE)?;
        let (prefix, lexer) =
            (self.prefixes.pass(standing.prefix, code)?, self.patterns.start(standing.ends_line));
        let lengths = standing.lengths.after_token(code, self.counted)?;
        Some(Standing { prefix, lexer, ends_line: false, lengths })
    }

    /// After `byte` has led to `standing`. A token that cannot go on is ended at once, so that all lines
    /// start alike.
    pub fn standing(&mut self, standing: Standing, byte: u8) -> Option<Standing> {
        let Standing { prefix, lexer, .. } = standing;
        let (patterns, is_anchored) = (self.patterns, self.patterns.mid_line != DfaState::START);
        let standing = Standing { ends_line: is_anchored && byte == b'\n', ..standing };
        let goes_on = patterns
            .moves
            .row(lexer)
            .iter()
            .any(|&to| to != DfaState::DEAD && self.is_live(prefix, to));
        if goes_on { Some(standing) } else { self.end_token(standing) }
    }

    pub fn step(&mut self, mut from: Standing, byte: u8) -> Option<Standing> {
        if self.prefixes.is_full() {
            return None;
        } else if !self.is_live(from.prefix, self.patterns.moves.step(from.lexer, byte)) {
            from = self.end_token(from)?;
        }
        let lexer = self.patterns.moves.step(from.lexer, byte);
        let is_known = self.patterns.readings[lexer.index()].depth == Depth::Known;
        (is_known && self.is_live(from.prefix, lexer)).then_some(())?;
        if let Some(pair) = self.counted {
            let offer = self.prefixes.offer(from.prefix);
            let live = self.patterns.live()[lexer.index()].intersection(self.prefixes.codes(offer));
            from.lengths = from.lengths.after_byte(live.map(|code| Code(code as u16)), pair)?;
        }
        self.standing(Standing { lexer, ..from }, byte)
    }

    /// The tokens so far, with the one that is being read if that could end here.
    pub fn whole_prefix(&mut self, standing: Standing) -> PrefixId {
        let ended = (!self.is_between_tokens(standing)).then(|| self.end_token(standing));
        ended.flatten().unwrap_or(standing).prefix
    }

    pub fn rest(&mut self, standing: Standing) -> Rest {
        if standing.lengths != Lengths::default() {
            return Rest::Inside;
        } else if self.is_between_tokens(standing) || self.code(standing) == Code::SKIP {
            return self.prefixes.rest(standing.prefix);
        }
        self.end_token(standing)
            .map_or(Rest::Inside, |it| self.prefixes.rest(it.prefix).min(Rest::Open))
    }
}

impl Automaton {
    pub fn new(patterns: &Patterns, most_bytes: usize) -> Self {
        let (class_of, classes) = (patterns.moves.class_of, patterns.moves.classes);
        assert!(class_of.iter().all(|&class| usize::from(class) < classes));
        let (cells, most_cells) = (vec![Row::LOST; classes], most_bytes / size_of::<Row>());
        Self { class_of, classes, cells, standings: IndexSet::default(), most_cells }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.cells[..]) + 3 * size_of::<Standing>() * self.standings.len()
    }

    pub fn is_full(&self) -> bool {
        (self.standings.len() + 2) * self.classes > self.most_cells
    }

    /// Every row but `LOST` means nothing afterwards.
    pub fn clear(&mut self) {
        self.cells[self.classes..].fill(Row::LOST);
        self.standings.clear();
    }

    pub fn row(&mut self, standing: Standing) -> Row {
        let known = self.standings.get_index_of(&standing);
        let index =
            known.or_else(|| (!self.is_full()).then(|| self.standings.insert_full(standing).0));
        self.cells
            .resize(self.cells.len().max((self.standings.len() + 1) * self.classes), Row::LOST);
        index.map_or(Row::LOST, |index| Row(((index + 1) * self.classes) as u32))
    }

    pub fn standing(&self, row: Row) -> Standing {
        self.standings[row.0 as usize / self.classes - 1]
    }

    #[inline(always)]
    pub fn class(&self, byte: u8) -> u8 {
        self.class_of[usize::from(byte)]
    }

    pub fn set(&mut self, from: Row, byte: u8, to: Row) {
        let class = self.class(byte);
        self.cells[from.0 as usize + usize::from(class)] = to;
    }

    /// With only the moves that have been worked out.
    #[inline(always)]
    pub fn step(&self, row: Row, byte: u8) -> Row {
        self.cells[row.0 as usize + usize::from(self.class(byte))]
    }

    pub fn run(&self, row: Row, bytes: &[u8]) -> Row {
        bytes.iter().fold(row, |row, &byte| self.step(row, byte))
    }

    /// Takes a block of each lane, so that the lookups overlap.
    #[inline(never)]
    pub fn run_lanes<const LANES: usize, const BLOCK: usize>(
        &self,
        mut rows: [Row; LANES],
        blocks: &[[u8; BLOCK]; LANES],
    ) -> [Row; LANES] {
        assert!(rows.iter().all(|row| row.0 as usize + self.classes <= self.cells.len()));
        for at in 0..BLOCK {
            for (row, block) in rows.iter_mut().zip(blocks) {
                let class = usize::from(self.class_of[usize::from(block[at])]);
                // SAFETY: each class is below `classes`, as `new` checked. A row starts that many
                // cells: the first by the check above, and any later one since it is from a cell.
                *row = unsafe { *self.cells.get_unchecked(row.0 as usize + class) };
            }
        }
        rows
    }

    /// Works out the moves that it needs. If it gets lost, gives the count of bytes before that.
    pub fn learn(
        &mut self,
        language: &mut Language<'_>,
        mut row: Row,
        bytes: &[u8],
    ) -> Result<Row, usize> {
        for (at, &byte) in bytes.iter().enumerate() {
            let mut next = self.step(row, byte);
            if next == Row::LOST {
                next = self.row(language.step(self.standing(row), byte).ok_or(at)?);
                self.set(row, byte, next);
            }
            row = Some(next).filter(|&next| next != Row::LOST).ok_or(at)?;
        }
        Ok(row)
    }
}
