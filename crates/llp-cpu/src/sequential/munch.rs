//! A streaming longest-match lexer that backs up any distance in linear time.
//!
//! When an attempt reads past its last accepting state and fails, the states it went through are
//! *doomed* at those places. They are followed alongside later attempts, and an attempt with the same
//! offer that meets one stops at once. With `a` and `a+b`, only the first token of `aaaa…` reads to
//! the end.

use std::ops::Range;
use std::sync::Arc;

use llp_device::{Token, TokenBuffer};
use llp_tables::lexer::{Code, DfaState};

use super::attempt::{Attempt, Guide, OfferId, Scene};
use super::munch_table::{DEAD, MunchTable, Row};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Progress {
    /// All the bytes are read.
    Done,
    /// Take the tokens, and call again with the same bytes.
    Full,
    /// No token starts at `token_start`. The attempt got as far as the byte at `stopped`, and was in
    /// `state` before it.
    NoMatch { stopped: u64, state: DfaState },
    /// Nothing that was offered starts there, but this does.
    Stray(Token),
}

type Doomed = Vec<(OfferId, Row)>;

#[derive(Clone)]
pub struct Munch {
    table: Arc<MunchTable>,
    attempt: Attempt,
    starts_line: bool,
    /// The bytes of earlier calls that come after the last accepting state, and the one before them.
    backlog: Vec<u8>,
    before_backlog: u8,
    /// States from which nothing more is accepted: at the attempt's place, and where it accepted.
    doomed: Doomed,
    doomed_at_accept: Doomed,
}

impl Munch {
    /// Before a token at `offset`.
    pub fn new(table: Arc<MunchTable>, offset: u64, starts_line: bool, offer: OfferId) -> Self {
        let attempt = Attempt::new(offset, first_row(&table, starts_line), offer);
        let (backlog, before_backlog, doomed, doomed_at_accept) = Default::default();
        Self { table, attempt, starts_line, backlog, before_backlog, doomed, doomed_at_accept }
    }

    /// Goes on with the token that has `read` this much, and is in `state`. It must never need to back
    /// up: it is whole there, or has not been yet. A lexer with `^` needs the `last` byte read.
    pub fn resume(
        table: Arc<MunchTable>,
        state: DfaState,
        (read, last): (Range<u64>, u8),
        offer: OfferId,
    ) -> Self {
        let (mut munch, offset) = (Self::new(table, read.start, true, offer), read.end);
        munch.before_backlog = last;
        let (row, attempt) = (munch.table.row(state), &mut munch.attempt);
        attempt.accepted = (if munch.table.is_accepting(row) { row } else { DEAD }, offset);
        (attempt.row, attempt.at) = (row, offset);
        munch
    }

    pub fn token_start(&self) -> u64 {
        self.attempt.start
    }

    /// Whether the token being read starts a line, if that matters to any pattern.
    pub fn starts_line(&self) -> bool {
        self.starts_line
    }

    /// The state of the token being read, if that could end here.
    pub fn whole_state(&self) -> Option<DfaState> {
        let Attempt { accepted: (row, end), at, is_stray, .. } = self.attempt;
        (row != DEAD && end == at && !is_stray).then(|| self.table.state(row))
    }

    /// Whether the token being read is sure to be an error.
    pub fn is_stray(&self) -> bool {
        self.attempt.is_stray
    }

    /// The count of bytes kept in case the lexer has to back up.
    pub fn backlog(&self) -> usize {
        self.backlog.len()
    }

    pub fn shrink_to_fit(&mut self) {
        self.backlog.shrink_to_fit();
    }

    /// Whether the token being read is whole, and no byte could make it longer.
    pub fn is_complete(&self, guide: &impl Guide) -> bool {
        let scene = Scene { table: &self.table, patterns: self.table.patterns.as_ref(), guide };
        let Attempt { row, offer, .. } = self.attempt;
        scene.outcome(offer, row).0 != Code::NONE
            && !self.table.targets(row).any(|to| scene.is_live(offer, to))
    }

    /// Lexes `bytes`, which start at `offset`, until `out` has `limit` tokens.
    pub fn lex(
        &mut self,
        guide: &mut impl Guide,
        text: (&[u8], u64),
        is_last: bool,
        out: &mut TokenBuffer,
        limit: usize,
    ) -> Progress {
        match self.table.patterns {
            None => self.lex_as::<true>(guide, text, is_last, out, limit),
            Some(_) => self.lex_as::<false>(guide, text, is_last, out, limit),
        }
    }

    #[inline(never)]
    fn lex_as<const IS_PLAIN: bool>(
        &mut self,
        guide: &mut impl Guide,
        (bytes, offset): (&[u8], u64),
        is_last: bool,
        out: &mut TokenBuffer,
        limit: usize,
    ) -> Progress {
        let Self { table, backlog, before_backlog, doomed, doomed_at_accept, .. } = self;
        let (table, mut attempt): (&MunchTable, _) = (table, self.attempt);
        let patterns = table.patterns.as_ref().filter(|_| !IS_PLAIN);
        let byte_before = |place: u64| match offset.checked_sub(place) {
            None => bytes[(place - offset) as usize - 1],
            Some(back) => *backlog.iter().nth_back(back as usize).unwrap_or(before_backlog),
        };
        let first_rows = [false, true].map(|starts_line| first_row(table, starts_line));
        let progress = loop {
            let is_behind = attempt.at < offset;
            let unread = if is_behind {
                &backlog[backlog.len() - (offset - attempt.at) as usize..]
            } else {
                &bytes[(attempt.at - offset) as usize..]
            };
            let scene = Scene { table, patterns, guide: &*guide };
            let has_stopped = if doomed.is_empty() && doomed_at_accept.is_empty() {
                attempt.read(&scene, unread)
            } else {
                // On a copy, so that the usual path keeps the attempt in registers.
                let mut copy = attempt;
                let has_stopped = read_among(&mut copy, &scene, unread, doomed, doomed_at_accept);
                attempt = copy;
                has_stopped
            };
            if !has_stopped && is_behind {
                continue;
            }
            if !has_stopped && (!is_last || attempt.at == attempt.start) {
                break Progress::Done;
            }
            if !IS_PLAIN && !has_stopped {
                attempt.go_astray(table);
            }
            let (row, end) = attempt.accepted;
            if row == DEAD {
                break Progress::NoMatch { stopped: attempt.at, state: table.state(attempt.row) };
            }
            let (code, _) = scene.outcome(attempt.offer, row);
            if let Some(terminal) = code.terminal() {
                let token = Token { terminal: terminal.0 as u16, start: attempt.start, end };
                if !IS_PLAIN && attempt.is_stray {
                    break Progress::Stray(token);
                }
                out.push(token);
            }
            if attempt.at > end || !doomed_at_accept.is_empty() {
                doomed.clear();
                doomed.append(doomed_at_accept);
                doomed.extend((attempt.at > end).then_some((attempt.offer, row)));
            }
            if IS_PLAIN {
                attempt.restart(end, first_rows[0]);
            } else {
                if first_rows[0] != first_rows[1] {
                    self.starts_line = byte_before(end) == b'\n';
                }
                let row = first_rows[usize::from(self.starts_line)];
                attempt = Attempt::new(end, row, guide.pass(code));
            }
            if out.len() >= limit {
                break Progress::Full;
            }
        };
        if progress == Progress::Done {
            let (row, end) = attempt.accepted;
            let needed = if row == DEAD { 0 } else { (attempt.at - end) as usize };
            *before_backlog = byte_before(attempt.at - needed as u64);
            backlog.drain(..backlog.len() - needed.saturating_sub(bytes.len()));
            backlog.extend(&bytes[bytes.len().saturating_sub(needed)..]);
        }
        self.attempt = attempt;
        progress
    }
}

fn first_row(table: &MunchTable, starts_line: bool) -> Row {
    table.row(table.patterns.as_ref().map_or(DfaState::START, |it| it.start(starts_line)))
}

/// As `Attempt::read`.
fn read_among(
    attempt: &mut Attempt,
    scene: &Scene<'_, impl Guide>,
    bytes: &[u8],
    doomed: &mut Doomed,
    at_accept: &mut Doomed,
) -> bool {
    for &byte in bytes {
        if attempt.read(scene, &[byte]) {
            return true;
        }
        doomed.retain_mut(|(offer, row)| {
            *row = scene.table.step(*row, byte);
            scene.is_live(*offer, *row)
        });
        doomed.sort_unstable();
        doomed.dedup();
        // With nothing accepted this may be an error, which reads on to find its exact extent.
        match attempt.accepted {
            (DEAD, _) => {}
            (_, end) if end == attempt.at => at_accept.clone_from(doomed),
            _ if doomed.contains(&(attempt.offer, attempt.row)) => return true,
            _ => {}
        }
    }
    false
}
