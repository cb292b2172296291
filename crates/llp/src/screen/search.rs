//! Finds the bad rows of a text.
//!
//! A *boundary* is the start of a line at which no row is open, and the *floor* is the last one so
//! far. The search skims with the automaton. Where that gets lost, it reads on from the floor with the
//! exact lexer. After an error, the text from the floor to where a row can start is cut out, and the
//! search goes on there as it stood at the floor.

use std::ops::Range;

use llp_host::Workers;
use llp_tables::lexer::DfaState;

use super::Held;
use super::automaton::{Automaton, Language, Row, Standing};
use super::levels::{Rest, TopLevel};
use super::prefixes::{PrefixId, Prefixes};
use super::reading::{Failure, Reading};
use super::trail::{BLOCK, Passage, Trail};
use crate::Grammar;
use crate::driver::lexer_of;

/// With no declared starts, a row of several lines is bad once it passes this length. An open quote
/// could otherwise hold the whole input.
pub(super) const LONGEST_LINES: u64 = 32 << 20;
/// Where so many failed rows have reached, no row may pass over a place where one can start. That
/// keeps the time linear.
const MOST_REREADS: usize = 4;
/// The lengths of the first survey and the later ones. The automaton learns most moves from the first.
const SURVEYS: Range<usize> = 16 << 10..4 << 20;
const MOST_TABLE_BYTES: usize = 8 << 20;
/// The fraction of the budget for the table, and the same for the prefixes.
const TABLE_FRACTION: usize = 16;

/// Text to leave out.
pub(super) struct Cut {
    pub span: Range<u64>,
    pub message: String,
}

#[derive(Clone, Copy)]
pub(super) struct Floor {
    pub at: u64,
    pub standing: Standing,
    /// A row could start at some line since.
    has_start: bool,
}

/// A place, and the automaton's state there.
#[derive(Clone, Copy)]
struct Point(u64, Row);

enum Phase {
    AtFloor,
    Skimming {
        next: Point,
        /// The boundaries up to here have been found.
        settled: Point,
    },
    /// Until the floor is past that offset.
    Reading(Box<Reading>, u64),
    /// The row at the floor is bad, and none can start up to that offset.
    Seeking(String, u64),
    /// The rest is for the parser.
    Over,
}

pub(super) struct Search {
    pub grammar: Grammar,
    pub prefixes: Prefixes,
    automaton: Automaton,
    trail: Trail,
    survey_length: usize,
    pub floor: Floor,
    phase: Phase,
    /// A row that starts by this offset is never cut out.
    protected: Option<u64>,
    /// The furthest that failed rows have got, the least first.
    reaches: [u64; MOST_REREADS],
    /// Past this, the prefixes are forgotten.
    most_bytes: usize,
    /// They are not forgotten again before this offset.
    remembers_until: u64,
}

impl Search {
    pub fn new(
        grammar: &Grammar,
        origin: u64,
        protected: Option<u64>,
        budget: usize,
    ) -> Option<Self> {
        let model = &grammar.0.grammar;
        let top =
            TopLevel::new(model).filter(|_| model.names.is_none() && model.end_alias.is_none())?;
        let most_bytes = MOST_TABLE_BYTES.min(budget / TABLE_FRACTION);
        let standing =
            Standing { prefix: PrefixId::EMPTY, lexer: DfaState::START, ends_line: false };
        Some(Self {
            prefixes: Prefixes::new(grammar, top),
            automaton: Automaton::new(&lexer_of(grammar).patterns, most_bytes),
            trail: Trail::default(),
            survey_length: SURVEYS.start,
            floor: Floor { at: origin, standing, has_start: false },
            phase: Phase::AtFloor,
            protected,
            reaches: [0; MOST_REREADS],
            most_bytes,
            remembers_until: 0,
            grammar: grammar.clone(),
        })
    }

    pub fn bytes(&self) -> usize {
        self.prefixes.bytes() + self.automaton.bytes() + size_of_val(&self.trail.passages[..])
    }

    pub fn language(&mut self) -> Language<'_> {
        Language { patterns: &lexer_of(&self.grammar).patterns, prefixes: &mut self.prefixes }
    }

    /// The text before this offset is good, or among the cuts.
    pub fn decided(&self, text: Held<'_>) -> u64 {
        if matches!(self.phase, Phase::Over) { text.end() } else { self.floor.at }
    }

    /// Leaves all that is not decided to the parser.
    pub fn give_up(&mut self) {
        self.phase = Phase::Over;
    }

    /// Goes on until it needs more text, or has added `most` cuts. It may stop sooner if it takes more
    /// memory than `room`. Returns whether it needs more text.
    pub fn advance(
        &mut self,
        text: Held<'_>,
        (cuts, most): (&mut Vec<Cut>, usize),
        room: usize,
        workers: &Workers,
    ) -> bool {
        while cuts.len() < most && self.bytes() <= room {
            let (phase, goes_on) = match std::mem::replace(&mut self.phase, Phase::Over) {
                Phase::AtFloor => (self.leave_floor(), true),
                Phase::Skimming { next, settled } => self.skim(text, next, settled, workers),
                Phase::Reading(reading, trouble) => self.read(text, reading, trouble),
                Phase::Seeking(message, at) => match self.next_start(text, at) {
                    Ok(start) => {
                        cuts.push(Cut { span: self.floor.at..start, message });
                        self.floor = Floor { at: start, has_start: false, ..self.floor };
                        (
                            if text.is_last && start == text.end() {
                                Phase::Over
                            } else {
                                Phase::AtFloor
                            },
                            true,
                        )
                    }
                    Err(at) => (Phase::Seeking(message, at), false),
                },
                Phase::Over => (Phase::Over, false),
            };
            self.phase = phase;
            if !goes_on {
                return true;
            }
        }
        false
    }

    /// Whether a row from the floor must end where the next can start.
    fn is_confined(&self) -> bool {
        self.floor.at < self.reaches[0]
    }

    fn leave_floor(&mut self) -> Phase {
        let is_stale = self.automaton.is_full() && self.floor.at >= self.remembers_until;
        if is_stale || self.prefixes.bytes() > self.most_bytes {
            self.floor.standing.prefix = self.prefixes.keep(self.floor.standing.prefix);
            self.most_bytes = self.most_bytes.max(2 * self.prefixes.bytes());
            self.remembers_until = self.floor.at + 64 * self.automaton.bytes() as u64;
            self.automaton.clear();
            (self.trail, self.survey_length) = (Trail::default(), SURVEYS.start);
        }
        let next = Point(self.floor.at, self.automaton.row(self.floor.standing));
        match next.1 == Row::LOST || self.is_confined() || self.grammar.naming().is_some() {
            true => self.read_past(self.floor.at),
            false => Phase::Skimming { next, settled: next },
        }
    }

    fn read_past(&mut self, trouble: u64) -> Phase {
        self.floor.has_start = false;
        Phase::Reading(Box::new(Reading::new(self)), trouble)
    }

    /// Takes one survey's worth of text. Also says whether there is more to do.
    fn skim(
        &mut self,
        text: Held<'_>,
        next: Point,
        settled: Point,
        workers: &Workers,
    ) -> (Phase, bool) {
        let limit = self.limit();
        let end = text.end().min(limit);
        if !self.trail.span().contains(&next.0) && end - next.0 >= BLOCK as u64 {
            let bytes = text.get(next.0..end.min(next.0 + self.survey_length as u64));
            let rows = [next.1, self.automaton.row(self.floor.standing)];
            self.trail.survey(&self.automaton, (bytes, next.0, text.ends), rows, workers);
            self.survey_length = SURVEYS.end.min(4 * self.survey_length);
        }
        let stop =
            if self.trail.span().contains(&next.0) { end.min(self.trail.span().end) } else { end };
        let outcome = self.follow(text, next, stop);
        let reached = outcome.map_or_else(|trouble| trouble, |next| next.0);
        let settled = self.settle(text, settled, next.0..reached);
        match outcome {
            Ok(next) if next.0 < text.end() && next.0 < self.limit() => {
                (Phase::Skimming { next, settled }, true)
            }
            Ok(next) if next.0 < self.limit() && !text.is_last => {
                (Phase::Skimming { next, settled }, false)
            }
            _ => (self.read_past(reached), true),
        }
    }

    /// A row that is still open at a line past this offset is too long.
    fn limit(&self) -> u64 {
        if self.grammar.0.watchers.resume.is_some() {
            u64::MAX
        } else {
            self.floor.at + LONGEST_LINES
        }
    }

    /// Goes on to `stop`, or gives the offset at which the automaton gets lost. Each block that it
    /// enters has its true entry afterwards.
    fn follow(
        &mut self,
        text: Held<'_>,
        Point(mut at, mut row): Point,
        stop: u64,
    ) -> Result<Point, u64> {
        let mut language =
            Language { patterns: &lexer_of(&self.grammar).patterns, prefixes: &mut self.prefixes };
        let (trail, is_surveyed) = (self.trail.span(), self.trail.span().contains(&at));
        while at < stop {
            let (mut block, last) = (self.trail.block(at), self.trail.block(stop));
            let is_at_block = is_surveyed && at == self.trail.offset(block);
            if is_at_block {
                for passage in &self.trail.passages[block..last] {
                    if passage.entry != row || passage.exit == Row::LOST {
                        break;
                    }
                    (row, block) = (passage.exit, block + 1);
                }
                at = self.trail.offset(block);
            }
            let end = if is_surveyed { stop.min(self.trail.offset(block + 1)) } else { stop };
            let exit = self.automaton.learn(&mut language, row, text.get(at..end));
            if is_at_block && at < trail.end {
                let is_whole = end - at == BLOCK as u64;
                self.trail.passages[block] = Passage {
                    entry: row,
                    exit: exit.ok().filter(|_| is_whole).unwrap_or(Row::LOST),
                };
            }
            (at, row) = (end, exit.map_err(|good| at + good as u64)?);
        }
        Ok(Point(at, row))
    }

    /// Raises the floor through the text that has just been `followed`, and says how far it has got.
    fn settle(&mut self, text: Held<'_>, mut from: Point, followed: Range<u64>) -> Point {
        // Nothing before a boundary at which a row can start matters, so the last of those is sought.
        let first = self.trail.block(followed.start + BLOCK as u64 - 1);
        let last = self.trail.block(followed.end + BLOCK as u64 - 1).min(self.trail.passages.len());
        let is_surveyed = self.trail.span().contains(&followed.start);
        for block in (first..last).rev().filter(|_| is_surveyed) {
            let mut point = Point(self.trail.offset(block), self.trail.passages[block].entry);
            let (end, mut found) = (followed.end.min(self.trail.offset(block + 1)), None);
            while let Some(line) = self.next_line(text, point, end) {
                let standing = self.automaton.standing(line.1);
                if self.language().rest(standing) > Rest::Inside
                    && self.can_start(text, line.0) == Some(true)
                {
                    found = Some(Floor { at: line.0, standing, has_start: false });
                }
                point = line;
            }
            if let Some(floor) = found {
                (self.floor, from) = (floor, Point(floor.at, self.automaton.row(floor.standing)));
                break;
            }
        }
        while let Some(line) = self.next_line(text, from, followed.end) {
            if self.visit(text, line.0, Some(self.automaton.standing(line.1))).is_none() {
                return from;
            }
            from = line;
        }
        // A long line is not searched again. Its last byte may be half of its end.
        let end = from.0.max(followed.end.saturating_sub(1));
        match end - from.0 > (16 * BLOCK) as u64 && is_surveyed && last > first + 1 {
            true => {
                Point(self.trail.offset(last - 2), self.trail.passages[last - 2].entry).or(from)
            }
            false if end - from.0 > (16 * BLOCK) as u64 => {
                Point(end, self.automaton.run(from.1, text.get(from.0..end)))
            }
            false => from,
        }
    }

    /// The start of the next line, if that is no later than `end`.
    fn next_line(&self, text: Held<'_>, Point(at, row): Point, end: u64) -> Option<Point> {
        let line = text.next_line(at..end)?;
        Some(Point(line, self.automaton.run(row, text.get(at..line))))
    }

    /// Whether a row can start at this line. `None` if that takes more text.
    fn can_start(&self, text: Held<'_>, line: u64) -> Option<bool> {
        const MOST_LINES: usize = 16;
        let Some(pattern) = &self.grammar.0.watchers.resume else { return Some(true) };
        let (mut state, mut lines) = (DfaState::START, 0);
        for &byte in text.get(line..text.end()) {
            (state, lines) = (pattern.step(state, byte), lines + usize::from(byte == b'\n'));
            if state == DfaState::DEAD || pattern.is_accepting(state) || lines > MOST_LINES {
                return Some(pattern.is_accepting(state));
            }
        }
        text.is_last.then_some(false)
    }

    /// Raises the floor to a line if that is a boundary. Returns whether a row can start there though
    /// it is none, or `None` if that takes more text. `standing` is `None` inside a token.
    ///
    /// Where a row could go on, or may have taken a line of the next, the line must look like a start.
    fn visit(&mut self, text: Held<'_>, line: u64, standing: Option<Standing>) -> Option<bool> {
        let rest = standing.map_or(Rest::Inside, |standing| self.language().rest(standing));
        let is_sure = rest == Rest::Between && !self.floor.has_start;
        let can_start = is_sure || self.can_start(text, line)?;
        match standing.filter(|_| can_start && rest > Rest::Inside) {
            Some(standing) => self.floor = Floor { at: line, standing, has_start: false },
            None => self.floor.has_start |= can_start,
        }
        Some(can_start && rest == Rest::Inside)
    }

    /// The first line after `at` at which a row can start, or how far there is none.
    fn next_start(&self, text: Held<'_>, mut at: u64) -> Result<u64, u64> {
        while let Some(line) = text.next_line(at..text.end()) {
            if self.can_start(text, line).ok_or(at)? {
                return Ok(line);
            }
            at = line;
        }
        if text.is_last { Ok(text.end()) } else { Err(at.max(text.end().saturating_sub(1))) }
    }

    /// Reads a line, or part of a long one. Also says whether there is more to do.
    fn read(&mut self, text: Held<'_>, mut reading: Box<Reading>, trouble: u64) -> (Phase, bool) {
        let failure = match reading.line.take() {
            Some((line, standing)) => match self.visit(text, line, standing) {
                None => {
                    reading.line = Some((line, standing));
                    return (Phase::Reading(reading, trouble), false);
                }
                Some(_) if self.floor.at > trouble => return (Phase::AtFloor, true),
                Some(true) if self.is_confined() => {
                    Failure::new(line, "this row has not ended where the next can start".into())
                }
                Some(true) if line > self.limit() => {
                    let limit = LONGEST_LINES >> 20;
                    Failure::new(
                        line,
                        format!("this row has not ended within the limit of {limit} MiB"),
                    )
                }
                Some(_) => return (Phase::Reading(reading, trouble), true),
            },
            None => match reading.advance(self, text) {
                Ok(_) if reading.has_ended => return (Phase::Over, false),
                Ok(goes_on) => return (Phase::Reading(reading, trouble), goes_on),
                Err(failure) => failure,
            },
        };
        if self.floor.at == text.end() || self.protected.is_some_and(|end| self.floor.at <= end) {
            return (Phase::Over, false);
        }
        self.reaches[0] = self.reaches[0].max(failure.reach);
        self.reaches.sort_unstable();
        (Phase::Seeking(failure.message, self.floor.at), true)
    }
}

impl Point {
    /// The later of the two.
    fn or(self, other: Self) -> Self {
        if self.0 > other.0 { self } else { other }
    }
}
