//! The shift-reduce loop.

use std::ops::Range;

use super::names::Hook;
use super::{ParseError, Token};
use crate::Tables;
use crate::table::{Lookup, Row};

/// A stack, and the reductions made since it was last cleared.
///
/// The vectors are kept at their full length with a separate fill mark, so that the loop works on
/// plain slices and leaves only when one is full.
#[derive(Clone, Debug, Default)]
pub(super) struct Machine {
    pub stack: Vec<Row>,
    /// For a hook: the first token of each symbol on the stack.
    starts: Vec<u64>,
    pub top: usize,
    pub max_depth: usize,
    pub out: Vec<u16>,
    pub written: usize,
    /// How many reductions came before the last shift. The rest may be a wrong token's doing.
    pub settled: usize,
    /// The tokens of the chunk that a hook gave another terminal.
    pub reclassified: Vec<usize>,
    /// Any failure only means a wrong guess, and need not be explained.
    pub is_guessing: bool,
}

/// Tokens, and where they stand in the whole input.
#[derive(Clone, Copy)]
pub(super) struct Chunk<'a, T> {
    pub tokens: &'a [T],
    pub first: u64,
    /// The terminals from this one on are errors; only the last chunk may hold the end marker.
    pub limit: usize,
    /// Empty productions can make any number of reductions out of one token.
    pub max_reductions: usize,
}

enum Stop {
    Done,
    StackFull,
    OutputFull,
    /// Only a machine that started on a guess can pop its first state.
    StackEmpty,
    Rejected {
        terminal: usize,
    },
}

impl Machine {
    /// Leaves one state on the stack, and keeps the reductions.
    pub fn restart(&mut self, row: Row, max_depth: usize) {
        const FIRST_DEPTH: usize = 256;
        self.stack.resize(self.stack.len().max(FIRST_DEPTH), row);
        (self.stack[0], self.top, self.max_depth) = (row, 0, max_depth.max(1));
        (self.settled, self.is_guessing) = (self.written, false);
    }

    /// Replaces the top state by copies of `row`, which all start where it did.
    pub fn replace_top(&mut self, row: Row, copies: usize) {
        let levels = self.top..self.top + copies;
        self.stack.resize(self.stack.len().max(levels.end), row);
        self.stack[levels.clone()].fill(row);
        if let Some(&start) = self.starts.get(self.top) {
            self.starts.resize(self.stack.len() + 1, 0);
            self.starts[levels.clone()].fill(start);
        }
        self.top = levels.end - 1;
    }

    pub fn move_level(&mut self, from: usize, to: usize) {
        self.stack[to] = self.stack[from];
        if let Some(&start) = self.starts.get(from) {
            self.starts[to] = start;
        }
    }

    /// A machine with the same stack and no reductions.
    pub fn snapshot(&self) -> Self {
        let (stack, starts) = (self.stack.clone(), self.starts.clone());
        Self { stack, starts, top: self.top, max_depth: self.max_depth, ..Self::default() }
    }

    /// All of it has been written to, and so is in memory.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.stack[..]) + size_of_val(&self.starts[..]) + size_of_val(&self.out[..])
    }

    pub fn clear_output(&mut self) {
        (self.written, self.settled) = (0, 0);
        self.reclassified.clear();
    }

    pub fn emit(&mut self, production: u16) {
        if self.written == self.out.len() {
            self.grow_output();
        }
        self.out[self.written] = production;
        self.written += 1;
    }

    fn grow_output(&mut self) {
        const STEP: usize = 8 << 10;
        self.out.resize(self.out.len() + STEP, 0);
    }

    /// Shifts every token in `range`, or says why not.
    pub fn run<L: Lookup, T: Token, H: Hook>(
        &mut self,
        (tables, table): (&Tables, L),
        chunk: Chunk<'_, T>,
        mut range: Range<usize>,
        hook: &mut H,
    ) -> Result<(), ParseError> {
        loop {
            if H::ACTIVE {
                self.starts.resize(self.stack.len() + 1, 0);
            }
            let stop = self.steps(tables, table, chunk, &mut range, hook);
            let token = chunk.first + range.start as u64;
            match stop {
                Stop::Done => return Ok(()),
                Stop::OutputFull if self.written < chunk.max_reductions => self.grow_output(),
                Stop::OutputFull => return Err(ParseError::TooManyReductions { token }),
                Stop::StackFull if self.stack.len() < self.max_depth => {
                    self.stack.resize((self.stack.len() * 2).min(self.max_depth), Row::default());
                }
                Stop::Rejected { terminal } if !self.is_guessing => {
                    return Err(self.reject(tables, table, token, terminal));
                }
                _ => return Err(ParseError::TooDeep { token }),
            }
        }
    }

    #[inline(never)]
    fn steps<L: Lookup, T: Token, H: Hook>(
        &mut self,
        tables: &Tables,
        table: L,
        chunk: Chunk<'_, T>,
        range: &mut Range<usize>,
        hook: &mut H,
    ) -> Stop {
        let depth = self.stack.len().min(self.max_depth);
        let (stack, starts) = (&mut self.stack[..depth], &mut self.starts[..]);
        let (rules, out, tokens) =
            (&tables.rules[..], &mut self.out[..], &chunk.tokens[..range.end]);
        let (mut at, mut top, mut written) = (range.start, self.top, self.written);
        let mut row = stack[top];
        let stop = 'tokens: loop {
            let Some(token) = tokens.get(at).map(|token| token.index()) else { break Stop::Done };
            if token >= chunk.limit {
                break Stop::Rejected { terminal: token };
            }
            let position = chunk.first + at as u64;
            let mut terminal = hook.classify(at, token);
            let mut entry = table.entry(row, terminal);
            while let Some(production) = entry.production() {
                let rule = rules[production.index()];
                let Some(below) = top.checked_sub(rule.length as usize) else {
                    break 'tokens Stop::StackEmpty;
                };
                if below + 1 >= stack.len() {
                    break 'tokens Stop::StackFull;
                }
                let Some(slot) = out.get_mut(written) else { break 'tokens Stop::OutputFull };
                *slot = production.0 as u16;
                written += 1;
                row = table.go(stack[below], rule.goto_column as usize);
                stack[below + 1] = row;
                if H::ACTIVE {
                    // Only an empty production keeps this; others start where their first symbol did.
                    starts[top + 1] = position;
                    if rule.has_role {
                        hook.reduced(tables.traits[production.index()], starts[below + 1], at);
                        terminal = hook.classify(at, token);
                    }
                }
                top = below + 1;
                entry = table.entry(row, terminal);
            }
            let Some(target) = entry.target() else { break Stop::Rejected { terminal } };
            let Some(slot) = stack.get_mut(top + 1) else { break Stop::StackFull };
            (*slot, row) = (target, target);
            top += 1;
            if H::ACTIVE {
                starts[top] = position;
                if terminal != token {
                    self.reclassified.push(at);
                }
            }
            self.settled = written;
            at += 1;
        };
        (range.start, self.top, self.written) = (at, top, written);
        stop
    }
}
