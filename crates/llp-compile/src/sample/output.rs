//! Collects spelled tokens, and keeps the latest where they can still be taken back.

use std::io::{self, Write};

use fastrand::Rng;
use llp_grammar::{Grammar, Repetition, TerminalId};
use llp_tables::lexer::{Dfa, DfaState};

use super::guard::Guard;
use super::spelling::{Pool, Spelling, Spellings};
use super::undo::UndoStack;
use super::{Error, Written};

const SPELLINGS_TRIED: usize = 8;

/// Why a token could not be written.
#[derive(Clone, Copy, Debug)]
pub(super) enum Obstacle {
    Lexer { earlier: TerminalId, later: TerminalId },
    Parser,
    TooLong,
}

/// A point to go back to.
#[derive(Clone, Default)]
pub(super) struct Mark {
    pub written: Written,
    last: TerminalId,
    running: Vec<DfaState>,
    start: DfaState,
    guard_changes: u64,
    name_changes: u64,
}

pub(super) struct Output<'a> {
    grammar: &'a Grammar,
    spellings: &'a Spellings<'a>,
    guard: Option<Guard<'a>>,
    /// Those of the openers that a closer has yet to repeat.
    names: UndoStack<Vec<u8>>,
    /// The length of the last text that was appended.
    last_length: usize,
    buffer: Vec<u8>,
    flushed: u64,
    tokens: u64,
    last: TerminalId,
    /// The DFA states of earlier tokens that more bytes could still make longer.
    running: Vec<DfaState>,
    /// The state that the next token starts in.
    start: DfaState,
}

impl<'a> Output<'a> {
    pub fn new(
        grammar: &'a Grammar,
        spellings: &'a Spellings<'a>,
        guard: Option<&'a llp_lr::Tables>,
    ) -> Self {
        let guard = guard.map(|tables| Guard::new(grammar, tables));
        let (buffer, flushed, tokens, last, running) = Default::default();
        Self {
            grammar,
            spellings,
            guard,
            names: UndoStack::new(Vec::new()),
            last_length: 0,
            buffer,
            flushed,
            tokens,
            last,
            running,
            start: DfaState::START,
        }
    }

    pub fn written(&self) -> Written {
        Written { bytes: self.flushed + self.buffer.len() as u64, tokens: self.tokens }
    }

    pub fn buffered(&self) -> usize {
        self.buffer.len()
    }

    /// After an obstacle, only `rewind` may follow.
    #[inline]
    pub fn token(&mut self, terminal: TerminalId, rng: &mut Rng) -> Result<(), Obstacle> {
        if self.guard.as_mut().is_some_and(|guard| !guard.feed(terminal)) {
            return Err(Obstacle::Parser);
        }
        let spellings = self.spellings;
        let mut at_random = |pool: &'a Pool| match &pool.random[..] {
            [] => None,
            [only] => Some(only),
            several => Some(&several[rng.usize(..several.len())]),
        };
        let repetitions = &self.grammar.meanings.repetitions;
        match spellings.dfa {
            None => self
                .buffer
                .extend_from_slice(&spellings.at(self.start).of(terminal).random[0].bytes),
            Some(dfa)
                if let Some(pair) =
                    repetitions.iter().find(|it| it.closer.terminal == terminal) =>
            {
                self.close(dfa, pair, rng)
                    .ok_or(Obstacle::Lexer { earlier: self.last, later: terminal })?;
            }
            Some(dfa)
                if (0..SPELLINGS_TRIED).any(|_| self.place(dfa, terminal, &mut at_random)) => {}
            Some(dfa) if self.place(dfa, terminal, |pool| pool.shortest.as_ref()) => {}
            Some(_) => return Err(Obstacle::Lexer { earlier: self.last, later: terminal }),
        }
        if let Some(pair) =
            repetitions.iter().find(|it| it.opener.terminal == terminal && spellings.dfa.is_some())
        {
            let text = &self.buffer[self.buffer.len() - self.last_length..];
            self.names.push(text[pair.name(pair.opener, text)].to_vec());
        }
        self.tokens += 1;
        self.last = terminal;
        Ok(())
    }

    /// Appends the shortest closer with the name of its opener in place of its own, or one of its length.
    fn close(&mut self, dfa: &Dfa, pair: &Repetition, rng: &mut Rng) -> Option<()> {
        let terminal = pair.closer.terminal;
        let pool = self.spellings.at(self.start).of(terminal);
        let mut bytes = pool.shortest.as_ref()?.bytes.to_vec();
        if let Some(name) = self.names.top() {
            if pair.is_by_length {
                let (earlier, later) = pool.random.split_at(rng.usize(..pool.random.len()));
                match later.iter().chain(earlier).find(|it| it.bytes.len() == name.len()) {
                    Some(fitting) => bytes = fitting.bytes.to_vec(),
                    None => bytes.resize(name.len(), *bytes.last()?),
                }
            } else {
                bytes.splice(pair.name(pair.closer, &bytes), name.iter().copied());
            }
            self.names.pop(1);
        }
        let end = bytes.iter().fold(self.start, |state, &byte| dfa.step(state, byte));
        let closer = Spelling { bytes: bytes.into(), end };
        (dfa.accepts[end.index()].terminal() == Some(terminal)
            && self.place(dfa, terminal, |_| Some(&closer)))
        .then_some(())
    }

    pub fn end(&mut self) -> Result<(), Obstacle> {
        let end = self.grammar.end();
        if self.guard.as_mut().is_none_or(|guard| guard.feed(end)) {
            Ok(())
        } else {
            Err(Obstacle::Parser)
        }
    }

    /// Appends a spelling, after skipped text if it needs some. Fails if no earlier token would stay
    /// the longest match.
    #[inline]
    fn place<'s>(
        &mut self,
        dfa: &Dfa,
        terminal: TerminalId,
        mut choose: impl FnMut(&'a Pool) -> Option<&'s Spelling>,
    ) -> bool
    where
        'a: 's,
    {
        let spellings = self.spellings;
        let mut pick = |start| choose(spellings.at(start).of(terminal));
        let token = pick(self.start);
        let can_touch =
            |token: &&Spelling| self.running.iter().all(|&it| run_on(dfa, it, token).is_some());
        if let Some(token) = token.filter(can_touch) {
            self.append(dfa, token);
            return true;
        }
        let apart = spellings.at(self.start).separators.iter().find_map(|gap| {
            let start = dfa.restarts[gap.end.index()];
            let token = if start == self.start { token? } else { pick(start)? };
            let through = |&state| run_on(dfa, run_on(dfa, state, gap)?, token);
            run_on(dfa, gap.end, token)?;
            self.running.iter().all(|state| through(state).is_some()).then_some([gap, token])
        });
        apart.map(|texts| texts.map(|text| self.append(dfa, text))).is_some()
    }

    #[inline]
    fn append(&mut self, dfa: &Dfa, text: &Spelling) {
        self.running.retain_mut(|state| {
            *state = run_on(dfa, *state, text).unwrap_or(DfaState::DEAD);
            *state != DfaState::DEAD
        });
        if !self.running.is_empty() {
            self.running.sort_unstable();
            self.running.dedup();
        }
        self.running.push(text.end);
        self.start = dfa.restarts[text.end.index()];
        self.buffer.extend_from_slice(&text.bytes);
        self.last_length = text.bytes.len();
    }

    /// Reuses the memory of `mark`.
    pub fn save(&self, mark: &mut Mark) {
        mark.written = self.written();
        (mark.last, mark.start) = (self.last, self.start);
        mark.running.clone_from(&self.running);
        mark.guard_changes = self.guard.as_ref().map_or(0, |guard| guard.stack.changes());
        mark.name_changes = self.names.changes();
    }

    pub fn rewind(&mut self, mark: &Mark) {
        self.buffer.truncate((mark.written.bytes - self.flushed) as usize);
        (self.tokens, self.last, self.start) = (mark.written.tokens, mark.last, mark.start);
        self.running.clone_from(&mark.running);
        self.guard.iter_mut().for_each(|guard| guard.stack.undo_to(mark.guard_changes));
        self.names.undo_to(mark.name_changes);
    }

    /// Writes what came before `mark`.
    pub fn flush(&mut self, mark: &Mark, out: &mut dyn Write) -> io::Result<()> {
        let settled = (mark.written.bytes - self.flushed) as usize;
        out.write_all(&self.buffer[..settled])?;
        self.buffer.drain(..settled);
        self.flushed = mark.written.bytes;
        self.guard.iter_mut().for_each(|guard| guard.stack.forget_before(mark.guard_changes));
        self.names.forget_before(mark.name_changes);
        Ok(())
    }

    pub fn explain(&self, obstacle: Obstacle) -> Error {
        let name = |id| self.grammar.terminal_name(id).to_owned();
        match obstacle {
            Obstacle::Lexer { earlier, later } => Error::Inseparable(name(earlier), name(later)),
            Obstacle::Parser => Error::Forbidden,
            Obstacle::TooLong => Error::TooLong,
        }
    }
}

/// Where an earlier token's match is after `text`, or `None` if it would grow into it.
#[inline]
fn run_on(dfa: &Dfa, mut state: DfaState, text: &Spelling) -> Option<DfaState> {
    for &byte in &text.bytes {
        state = dfa.step(state, byte);
        if state == DfaState::DEAD {
            break;
        } else if dfa.is_accepting(state) || dfa.is_committed[state.index()] {
            return None;
        }
    }
    Some(state)
}
