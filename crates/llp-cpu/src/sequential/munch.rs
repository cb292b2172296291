//! A streaming longest-match lexer that backs up any distance in linear time.
//!
//! When an attempt reads past its last accepting state and fails, the states it went through are
//! *doomed* at those places. They are followed alongside later attempts, and an attempt that meets
//! one stops at once. With `a` and `a+b`, only the first token of `aaaa…` reads to the end.

use std::sync::Arc;

use llp_device::{Token, TokenBuffer};
use llp_tables::lexer::{Code, Dfa, DfaState};

/// Where a state's row starts in the table.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Row(u32);

const DEAD: Row = Row(0);

pub struct MunchTable {
    class_of: [u8; 256],
    /// A row holds the next row for each class, then the state's code.
    cells: Vec<u32>,
    classes: usize,
    row_of: Vec<Row>,
    /// Accepting states have the last rows.
    first_accepting: Row,
}

impl MunchTable {
    pub fn new(dfa: &Dfa) -> Self {
        let mut order: Vec<DfaState> = (0..dfa.states()).map(DfaState::new).collect();
        order.sort_by_key(|&state| dfa.is_accepting(state));
        let row_at = |place: usize| Row((place * (dfa.classes + 1)) as u32);
        let mut row_of = vec![DEAD; order.len()];
        for (place, state) in order.iter().enumerate() {
            row_of[state.index()] = row_at(place);
        }
        let row = |&state: &DfaState| {
            let targets = dfa.row(state).iter().map(|to| row_of[to.index()].0);
            targets.chain([dfa.accepts[state.index()].0.into()])
        };
        Self {
            class_of: dfa.class_of,
            cells: order.iter().flat_map(row).collect(),
            classes: dfa.classes,
            first_accepting: row_at(order.partition_point(|&state| !dfa.is_accepting(state))),
            row_of,
        }
    }

    #[inline]
    fn step(&self, row: Row, byte: u8) -> Row {
        Row(self.cells[row.0 as usize + usize::from(self.class_of[usize::from(byte)])])
    }

    fn code(&self, row: Row) -> Code {
        Code(self.cells[row.0 as usize + self.classes] as u16)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Progress {
    /// All the bytes are read.
    Done,
    /// Take the tokens, and call again with the same bytes.
    Full,
    /// No token starts at `token_start`. The attempt got as far as the byte at `stopped`.
    NoMatch { stopped: u64 },
}

/// The token being read.
#[derive(Clone, Copy)]
struct Attempt {
    start: u64,
    /// The offset of the next byte.
    at: u64,
    row: Row,
    /// The last accepting state, or `DEAD`, and the offset after it.
    accepted: (Row, u64),
}

#[derive(Clone)]
pub struct Munch {
    table: Arc<MunchTable>,
    attempt: Attempt,
    /// The bytes of earlier calls that come after the last accepting state.
    backlog: Vec<u8>,
    /// States from which nothing more is accepted: at the attempt's place, and where it accepted.
    doomed: Vec<Row>,
    doomed_at_accept: Vec<Row>,
}

impl Munch {
    /// Goes on with a token that began at `start` and is in `state` at `offset`.
    pub fn resume(table: Arc<MunchTable>, state: DfaState, start: u64, offset: u64) -> Self {
        let row = table.row_of[state.index()];
        let accepted = (if row >= table.first_accepting { row } else { DEAD }, offset);
        let attempt = Attempt { start, at: offset, row, accepted };
        Self {
            table,
            attempt,
            backlog: Vec::new(),
            doomed: Vec::new(),
            doomed_at_accept: Vec::new(),
        }
    }

    pub fn token_start(&self) -> u64 {
        self.attempt.start
    }

    /// The count of bytes kept in case the lexer has to back up.
    pub fn backlog(&self) -> usize {
        self.backlog.len()
    }

    pub fn shrink_to_fit(&mut self) {
        self.backlog.shrink_to_fit();
    }

    /// Whether the token being read is whole, and no byte could make it longer.
    pub fn is_complete(&self) -> bool {
        let row = self.attempt.row;
        let targets = &self.table.cells[row.0 as usize..][..self.table.classes];
        row >= self.table.first_accepting && targets.iter().all(|&to| Row(to) == DEAD)
    }

    /// Lexes `bytes`, which start at `offset`, until `out` has `limit` tokens.
    pub fn lex(
        &mut self,
        bytes: &[u8],
        offset: u64,
        is_last: bool,
        out: &mut TokenBuffer,
        limit: usize,
    ) -> Progress {
        let Self { table, backlog, doomed, doomed_at_accept, .. } = self;
        let (table, mut attempt): (&MunchTable, _) = (table, self.attempt);
        let first_row = table.row_of[DfaState::START.index()];
        let progress = loop {
            let is_behind = attempt.at < offset;
            let unread = if is_behind {
                &backlog[backlog.len() - (offset - attempt.at) as usize..]
            } else {
                &bytes[(attempt.at - offset) as usize..]
            };
            let has_stopped = if doomed.is_empty() && doomed_at_accept.is_empty() {
                attempt.read(table, unread)
            } else {
                attempt.read_among(table, unread, doomed, doomed_at_accept)
            };
            if !has_stopped && is_behind {
                continue;
            }
            if !has_stopped && (!is_last || attempt.at == attempt.start) {
                break Progress::Done;
            }
            let (row, end) = attempt.accepted;
            if row == DEAD {
                break Progress::NoMatch { stopped: attempt.at };
            }
            if let Some(terminal) = table.code(row).0.checked_sub(Code::FIRST_TERMINAL) {
                out.push(Token { terminal, start: attempt.start, end });
            }
            if attempt.at > end || !doomed_at_accept.is_empty() {
                doomed.clear();
                doomed.append(doomed_at_accept);
                doomed.extend((attempt.at > end).then_some(row));
            }
            attempt = Attempt { start: end, at: end, row: first_row, accepted: (DEAD, end) };
            if out.len() >= limit {
                break Progress::Full;
            }
        };
        if progress == Progress::Done {
            let (row, end) = attempt.accepted;
            let needed = if row == DEAD { 0 } else { (attempt.at - end) as usize };
            backlog.drain(..backlog.len() - needed.saturating_sub(bytes.len()));
            backlog.extend(&bytes[bytes.len().saturating_sub(needed)..]);
        }
        self.attempt = attempt;
        progress
    }
}

impl Attempt {
    /// Whether the attempt stopped before the end of `bytes`.
    #[inline]
    fn read(&mut self, table: &MunchTable, bytes: &[u8]) -> bool {
        for &byte in bytes {
            let next = table.step(self.row, byte);
            if next == DEAD {
                return true;
            }
            (self.row, self.at) = (next, self.at + 1);
            if next >= table.first_accepting {
                self.accepted = (next, self.at);
            }
        }
        false
    }

    fn read_among(
        &mut self,
        table: &MunchTable,
        bytes: &[u8],
        doomed: &mut Vec<Row>,
        at_accept: &mut Vec<Row>,
    ) -> bool {
        for &byte in bytes {
            if self.read(table, &[byte]) {
                return true;
            }
            doomed.retain_mut(|row| {
                *row = table.step(*row, byte);
                *row != DEAD
            });
            doomed.sort_unstable();
            doomed.dedup();
            if self.row >= table.first_accepting {
                at_accept.clone_from(doomed);
            } else if self.accepted.0 != DEAD && doomed.contains(&self.row) {
                // With nothing accepted this is an error, which reads on to find its exact extent.
                return true;
            }
        }
        false
    }
}
