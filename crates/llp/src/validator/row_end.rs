//! Finds where a bad row ends, so that none of its lines passes for a row.
//!
//! A later line is taken as part of it only on evidence, of three kinds:
//!
//! | The row | Ends |
//! |---|---|
//! | Is good but for bytes that are not UTF-8, or for being wrapped | Where it would if it were good |
//! | Has read a token that a row from a later line could not have | No sooner than that token |
//! | May have an open quote, and the next quote can only be a closing one | No sooner than that quote |
//!
//! After a quote that is never closed, nothing tells the row's own lines from good rows. They go with it if
//! the first rows of the input have line breaks in quotes.

use std::ops::Range;
use std::rc::Rc;

use llp_grammar::TerminalId;

use super::automaton::{Language, Row};
use super::reading::{Failure, Reading, STAND_IN};
use super::search::{LONGEST_LINES, Search, next_start};
use super::{Held, count_work};
use crate::Message;
use crate::grammar::Quotes;
use crate::input::{Flaw, Location, with_stand_ins};

/// Evidence is sought in so many lines, or until they have so many bytes.
const MOST_LINES: usize = 128;
const MOST_BYTES: u64 = 1 << 20;
/// A wrapped row is followed over so many lines that could each start a row of their own.
const MOST_DOUBTFUL_LINES: usize = 32;
/// So many quotes that could each open or close are followed.
const MOST_DOUBTFUL_QUOTES: usize = 4;
/// If the first row is wrapped over so many lines, the input is in another format.
const LEAST_DOCUMENT_LINES: usize = 3;
/// After more text than this, a search is begun again only once a quarter more has come.
const SHORT_SEARCH: u64 = 4 << 10;

/// The row at the floor, which has failed.
pub(super) struct BadRow {
    pub failure: Failure,
    /// How far the lexer has read.
    read_to: u64,
    /// As in a `Reading`.
    last_sure: u64,
    /// It had thousands of brackets open, and the rows that start inside it most likely do too.
    is_deep: bool,
    /// The text must reach this offset before the next try.
    wanted: u64,
}

pub(super) enum RowEnd {
    At(u64),
    /// At the first line after this offset at which a row can start.
    After(u64),
    /// It is no damaged row, and is left for the parser to reject.
    Unskipped,
}

/// How the reading of one row has ended.
enum Outcome {
    Whole(u64),
    Failed(Failure),
    /// It was given up at this line.
    Open(u64),
}

/// What a quote is if the lines before it are rows.
struct Alternative {
    /// The start of the row that it stands in.
    start: u64,
    outcome: Outcome,
    /// The token that it stands in, as in a `Reading`.
    token: Option<(TerminalId, usize)>,
    /// That token has no quotes of its own.
    is_stray: bool,
}

/// Counts lines from an offset, up to the limit on a search.
struct Horizon(u64, usize);

impl Horizon {
    fn is_passed_by(&mut self, line: u64) -> bool {
        self.1 += usize::from(line > self.0);
        self.1 >= MOST_LINES || line >= self.0 + MOST_BYTES
    }
}

impl BadRow {
    pub fn new(failure: Failure, reading: &Reading, is_deep: bool) -> Self {
        Self { failure, read_to: reading.at, last_sure: reading.last_sure, is_deep, wanted: 0 }
    }
}

/// Where the line that has `at` ends. `None` if that takes more text.
fn line_end(text: Held<'_>, at: u64) -> Option<u64> {
    text.next_line(at..text.end()).or(text.is_last.then_some(text.end()))
}

fn count_lines(text: Held<'_>, span: Range<u64>) -> usize {
    std::iter::successors(Some(span.start), |&at| text.next_line(at..span.end)).count()
}

impl Search {
    /// With what is wrong with the row. `None` if that takes more text, or more memory than `room`.
    pub fn row_end(
        &mut self,
        text: Held<'_>,
        row: &mut BadRow,
        room: usize,
    ) -> Option<(RowEnd, Message)> {
        if text.end() < row.wanted && !text.is_last {
            return None;
        }
        let held = text.end() - self.floor.at;
        row.wanted = if held > SHORT_SEARCH { text.end() + held / 4 } else { 0 };
        let (end, failure, reach) = match self.is_confined() {
            true => (RowEnd::After(self.floor.at), row.failure.clone(), row.failure.reach),
            false => self.read_leniently(text, row, room)?,
        };
        let end = match end {
            RowEnd::After(sure) if !self.is_confined() => {
                RowEnd::After(self.follow_quotes(text, sure, failure.reach, room)?)
            }
            end => end,
        };
        let rereads = if row.is_deep { self.reaches.len() } else { 1 };
        self.reaches[..rereads].iter_mut().for_each(|it| *it = reach.max(*it));
        self.reaches.sort_unstable();
        Some((end, failure.message))
    }

    /// Reads on for as long as it `goes_on` at each line inside the row.
    fn read_row(
        &mut self,
        text: Held<'_>,
        reading: &mut Reading,
        room: usize,
        mut goes_on: impl FnMut(&Reading, u64) -> bool,
    ) -> Option<Outcome> {
        let mut has_start = false;
        while self.bytes() <= room {
            let progress = reading.advance(self, text);
            self.looked_to = self.looked_to.max(reading.at);
            match progress {
                Ok(_) if reading.has_ended => return Some(Outcome::Whole(text.end())),
                Ok(has_read) => has_read.then_some(())?,
                Err(failure) => return Some(Outcome::Failed(failure)),
            }
            let Some((line, standing)) = reading.line.take() else { continue };
            let (can_start, boundary) = self.look_at(text, line, standing, has_start)?;
            if boundary.is_some() {
                return Some(Outcome::Whole(line));
            } else if !goes_on(reading, line) {
                return Some(Outcome::Open(line));
            } else if can_start {
                has_start |= !reading.is_in_token;
                reading.note_start(line);
            }
        }
        None
    }

    /// The end of the floor's line, if the automaton shows that a lenient reading has a whole row there.
    fn lenient_line(&mut self, text: Held<'_>) -> Option<u64> {
        let end = text.next_line(self.floor.at..text.end())?;
        let first = Some(self.automaton.row(self.floor.standing));
        let first = first.filter(|&it| it != Row::LOST && self.grammar.naming().is_none())?;
        let (bytes, language) = (
            with_stand_ins(text.get(self.floor.at..end), STAND_IN),
            &mut Language::new(&self.grammar, &mut self.prefixes, self.counted),
        );
        count_work(bytes.len());
        let last = self.automaton.learn(language, first, &bytes).ok()?;
        self.look_at(text, end, Some(self.automaton.standing(last)), false)?.1?;
        self.looked_to = self.looked_to.max(end);
        Some(end)
    }

    /// Reads the row again if its fault may be one that leaves its end as it is. Also gives the fault
    /// that counts, and how far that has read.
    fn read_leniently(
        &mut self,
        text: Held<'_>,
        row: &BadRow,
        room: usize,
    ) -> Option<(RowEnd, Failure, u64)> {
        let (start, grammar, mut failure) =
            (self.floor.at, self.grammar.clone(), row.failure.clone());
        let (meanings, source) = (&grammar.0.grammar.meanings, text.get(start..row.read_to));
        let (invalid, wraps_at) = (str::from_utf8(source).err(), meanings.input.wraps_at);
        if invalid.is_none() && wraps_at.is_none_or(|it| failure.terminal != Some(it)) {
            let reach = failure.reach;
            return Some((RowEnd::After(row.last_sure.max(start)), failure, reach));
        }
        let is_first = wraps_at.is_some() && self.first_text.is_none_or(|first| start <= first);
        let is_document = |sure: u64| {
            is_first && count_lines(text, start..sure.max(start)) >= LEAST_DOCUMENT_LINES
        };
        let (mut reading, limit) = (Reading::lenient(self, start, u64::MAX), self.limit());
        let (mut sure, mut doubtful) = (0, 0);
        let outcome = match invalid.and_then(|_| self.lenient_line(text)) {
            Some(end) => Outcome::Whole(end),
            None => self.read_row(text, &mut reading, room, |reading, line| {
                let is_new = std::mem::replace(&mut sure, reading.last_sure) != sure;
                doubtful = if is_new || wraps_at.is_none() { 0 } else { doubtful + 1 };
                line <= limit && doubtful <= MOST_DOUBTFUL_LINES && !(is_new && is_document(sure))
            })?,
        };
        let sure = reading.last_sure.max(start);
        let invalid = invalid.map(|error| start + error.valid_up_to() as u64);
        let (end, reach) = match outcome {
            _ if is_document(sure) => (RowEnd::Unskipped, sure),
            Outcome::Whole(end) if let Some(terminal) = wraps_at.filter(|_| reading.is_wrapped) => {
                let is_alone = is_first && text.get(end..text.end()).trim_ascii().is_empty();
                (!is_alone || text.is_last).then_some(())?;
                let lines = count_lines(text, start..end - 1);
                let message = Message::from(format!("this row spans {lines} lines"));
                failure.message = self.with_hint(message, self.floor.standing.prefix, terminal);
                (if is_alone { RowEnd::Unskipped } else { RowEnd::At(end) }, end)
            }
            Outcome::Whole(end) => {
                // A token that has backed up from such a byte fails with another message.
                let mut row_end = RowEnd::At(end);
                if let Some(at) = invalid.filter(|&at| at < end) {
                    let near = Location::within(text.get(start..end), (at - start) as usize);
                    failure.message = Flaw::lexical(String::new(), &near, false).message;
                    // Just before a quote, it may have kept that from opening.
                    let (row, next) = (text.get(start..end), text.get(at + 1..end));
                    if self.quotes.iter().any(|it| it.opens(next) && it.may_be_open(row)) {
                        row_end = RowEnd::After(end - 1);
                    }
                }
                (row_end, end)
            }
            Outcome::Failed(later) => {
                let reach = later.reach;
                if !reading.is_wrapped && invalid.is_some_and(|at| at < reach) {
                    failure = later;
                }
                (RowEnd::After(sure), reach)
            }
            Outcome::Open(line) => {
                failure.reach = line;
                (RowEnd::After(sure), line)
            }
        };
        Some((end, failure, reach))
    }

    /// Moves `sure`, a place in the row, past the lines that are in its quotes. It has failed at `reach`.
    fn follow_quotes(
        &mut self,
        text: Held<'_>,
        mut sure: u64,
        reach: u64,
        room: usize,
    ) -> Option<u64> {
        let (all, mut outside) = (Rc::clone(&self.quotes), self.floor.at);
        while !all.is_empty() && sure < self.floor.at + LONGEST_LINES {
            let line = next_start(&self.grammar, text, sure).ok()?;
            let mut open = all.iter().filter(|it| it.may_be_open(text.get(outside..line)));
            let Some(quotes) = open.next().filter(|_| line < text.end() || !text.is_last) else {
                break;
            };
            let is_in_doubt = reach >= line && self.has_line_breaks;
            let close = match self.next_quote(text, quotes, line, reach)? {
                Ok(close) => close,
                Err(end) if is_in_doubt => return Some(end - 1),
                Err(_) => break,
            };
            let rest = close..line_end(text, close - 1)?;
            let looks_closing = quotes.looks_closing(text.get(rest.clone()));
            // The damage may be just after the quote, or be the quote.
            let is_at_fault =
                rest.contains(&reach) && !quotes.ends_with_opening(text.get(line..close));
            if !looks_closing && !is_at_fault && !is_in_doubt {
                break;
            }
            let Alternative { start, outcome, token, is_stray } =
                self.as_rows(text, line, close - 1, room)?;
            let fits_no_row = match outcome {
                _ if is_stray => true,
                Outcome::Whole(end) if looks_closing => {
                    self.leaves_stray(text, quotes, end, room)?
                }
                Outcome::Whole(_) | Outcome::Open(_) => false,
                Outcome::Failed(_) => true,
            };
            if fits_no_row && (looks_closing || is_at_fault) {
                (sure, outside) = (close - 1, if looks_closing { close } else { outside });
            } else if is_in_doubt {
                // A quote in a later column than the open one may start a later field of the same row.
                let own = self.as_rows(text, self.floor.at, line - 1, room)?.token;
                return Some(match (outcome, token.zip(own)) {
                    (Outcome::Whole(end), Some((token, own))) if token.1 > own.1 => end - 1,
                    _ => start - 1,
                });
            } else {
                break;
            }
        }
        Some(sure)
    }

    /// After a quote that could open or close has been taken to open: whether a closing one is left over
    /// in the rows from `line` on, before any that clearly opens.
    fn leaves_stray(
        &mut self,
        text: Held<'_>,
        quotes: &Quotes,
        mut line: u64,
        room: usize,
    ) -> Option<bool> {
        for _ in 0..MOST_DOUBTFUL_QUOTES {
            let Ok(close) = self.next_quote(text, quotes, line, 0)? else { break };
            if !quotes.looks_closing(text.get(close..line_end(text, close - 1)?)) {
                break;
            }
            match self.as_rows(text, line, close - 1, room)? {
                Alternative { is_stray: true, .. } => return Some(true),
                Alternative { outcome: Outcome::Whole(end), .. } => line = end,
                _ => break,
            }
        }
        Some(false)
    }

    /// The end of the first quote from `line` on, or else of the lines that have been searched.
    fn next_quote(
        &mut self,
        text: Held<'_>,
        quotes: &Quotes,
        mut line: u64,
        reach: u64,
    ) -> Option<Result<u64, u64>> {
        // Long values are to be expected there, and the row has been read that far anyway.
        let least =
            if self.has_line_breaks && reach < text.end().min(self.limit()) { reach } else { 0 };
        let mut horizon = Horizon(line, 0);
        loop {
            let end = line_end(text, line)?;
            // At the end of the input, it has seen that too.
            self.looked_to = self.looked_to.max(end + u64::from(end == line));
            count_work((end - line) as usize);
            if let Some(length) = quotes.close(text.get(line..end)) {
                return Some(Ok(line + length as u64));
            } else if horizon.is_passed_by(end) && end > least || end == line {
                return Some(Err(end));
            }
            line = end;
        }
    }

    /// Reads rows from `start`, good or bad, up to the one that has the byte at `watched`.
    fn as_rows(
        &mut self,
        text: Held<'_>,
        mut start: u64,
        watched: u64,
        room: usize,
    ) -> Option<Alternative> {
        let grammar = self.grammar.clone();
        let is_stray =
            |reading: &Reading| reading.watched_token.is_some_and(|it| !grammar.is_quoted(it.0));
        loop {
            let (mut reading, mut horizon) =
                (Reading::lenient(self, start, watched), Horizon(watched, 0));
            let outcome = self.read_row(text, &mut reading, room, |reading, line| {
                !is_stray(reading) && !horizon.is_passed_by(line)
            })?;
            let next = match &outcome {
                &Outcome::Whole(end) | &Outcome::Open(end) => end,
                Outcome::Failed(failure) if failure.reach > watched => failure.reach,
                Outcome::Failed(_) => next_start(&grammar, text, start).ok()?,
            };
            if next > watched {
                let (token, is_stray) = (reading.watched_token, is_stray(&reading));
                return Some(Alternative { start, outcome, token, is_stray });
            }
            start = next;
        }
    }
}
