//! Finds the bad rows of a text.
//!
//! A *boundary* is the start of a line at which no row is open, and the *floor* is the last one so
//! far. The search skims with the automaton. Where that gets lost, it reads on from the floor with the
//! exact lexer. After an error, the text from the floor to the end of that row is cut out, and the search
//! goes on there as it stood at the floor.

use std::ops::Range;
use std::rc::Rc;

use llp_device::TokenBuffer;
use llp_grammar::TerminalId;
use llp_host::Workers;
use llp_tables::lexer::{Code, DfaState};

use super::Held;
use super::automaton::{Automaton, Language, Row, Standing};
use super::border::Quest;
use super::dive::{Dive, Shifts};
use super::lengths::counted_pair;
use super::levels::{Rest, TopLevel};
use super::prefixes::{PrefixId, Prefixes};
use super::reading::{Failure, Reading};
use super::row_end::{BadRow, RowEnd};
use super::skim::Point;
use super::trail::Trail;
use crate::grammar::Quotes;
use crate::{Grammar, Message};

/// With no declared starts, a row of several lines is bad once it passes this length. An open quote
/// could otherwise hold the whole input.
pub(super) const LONGEST_LINES: u64 = 32 << 20;
/// Where so many failed rows have reached, no row may pass over a place where one can start. That
/// keeps the time linear.
const MOST_REREADS: usize = 4;
/// The lengths of the first survey and the later ones. The automaton learns most moves from the first.
pub(super) const SURVEYS: Range<usize> = 16 << 10..4 << 20;
const MOST_TABLE_BYTES: usize = 8 << 20;
/// The fraction of the budget for the table, and the same for the prefixes.
const TABLE_FRACTION: usize = 16;
/// For each byte that the automaton has taken, so many of text repay building it again.
const DIVE_PER_BYTE: u64 = 64;

/// Text to leave out.
pub(super) struct Cut {
    pub span: Range<u64>,
    pub message: Message,
}

#[derive(Clone, Copy)]
pub(super) struct Floor {
    pub at: u64,
    pub standing: Standing,
    /// A row could start at some line since.
    pub has_start: bool,
}

pub(super) enum Phase {
    AtFloor,
    Skimming {
        next: Point,
        /// The boundaries up to here have been found.
        settled: Point,
    },
    /// In place of skimming, for a while after the automaton has been full.
    Diving(Dive),
    /// Until the floor is past that offset.
    Reading(Box<Reading>, u64),
    /// The row at the floor is bad, and its own end is being sought.
    Ending(Box<BadRow>),
    /// The row at the floor is bad, and none can start up to that offset.
    Seeking(Message, u64),
    /// The rest is for the parser.
    Over,
}

pub(super) struct Search {
    pub grammar: Grammar,
    pub prefixes: Prefixes,
    /// The opener and the closer whose lengths the automaton compares.
    pub counted: Option<[Code; 2]>,
    /// The latest opener was too long for that, and so the next will most likely be.
    pub has_long_opener: bool,
    pub automaton: Automaton,
    pub shifts: Shifts,
    pub trail: Trail,
    /// Empty, for readings to borrow.
    pub tokens: TokenBuffer,
    pub survey_length: usize,
    pub floor: Floor,
    phase: Phase,
    /// A row that starts by this offset is never cut out.
    protected: Option<u64>,
    /// The offset of the first byte that is no white space.
    pub first_text: Option<u64>,
    pub quotes: Rc<[Quotes]>,
    /// The first rows of the input have some in quotes.
    pub has_line_breaks: bool,
    /// How far the searches for the ends of bad rows have looked.
    pub looked_to: u64,
    /// Where the last cut ends, and whether the one before ended where it starts.
    last_cut: (u64, bool),
    /// The furthest that failed rows have got, the least first.
    pub reaches: [u64; MOST_REREADS],
    /// Before this offset, a full automaton is not cleared again.
    pub remembers_until: u64,
    /// For a border, and then the offset of that until it is taken.
    pub quest: Option<Quest>,
    pub border: Option<u64>,
}

/// Whether a row can start at this line. `None` if that takes more text.
pub(super) fn can_start(grammar: &Grammar, text: Held<'_>, line: u64) -> Option<bool> {
    const MOST_LINES: usize = 16;
    let Some(pattern) = &grammar.0.watchers.resume else { return Some(true) };
    let (mut state, mut lines) = (DfaState::START, 0);
    for &byte in text.get(line..text.end()) {
        (state, lines) = (pattern.step(state, byte), lines + usize::from(byte == b'\n'));
        if state == DfaState::DEAD || pattern.is_accepting(state) || lines > MOST_LINES {
            return Some(pattern.is_accepting(state));
        }
    }
    text.is_last.then_some(false)
}

/// The first line after `at` at which a row can start, or how far there is none.
pub(super) fn next_start(grammar: &Grammar, text: Held<'_>, mut at: u64) -> Result<u64, u64> {
    while let Some(line) = text.next_line(at..text.end()) {
        if can_start(grammar, text, line).ok_or(at)? {
            return Ok(line);
        }
        at = line;
    }
    if text.is_last { Ok(text.end()) } else { Err(at.max(text.end().saturating_sub(1))) }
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
        let standing = Standing::new(PrefixId::EMPTY, DfaState::START);
        Some(Self {
            prefixes: Prefixes::new(grammar, top, most_bytes),
            counted: counted_pair(grammar),
            has_long_opener: false,
            automaton: Automaton::new(&grammar.lexer().patterns, most_bytes),
            shifts: Shifts::default(),
            trail: Trail::default(),
            tokens: TokenBuffer::default(),
            survey_length: SURVEYS.start,
            floor: Floor { at: origin, standing, has_start: false },
            phase: Phase::AtFloor,
            protected,
            first_text: None,
            quotes: Quotes::all(grammar).into(),
            has_line_breaks: false,
            looked_to: 0,
            last_cut: (u64::MAX, false),
            reaches: [0; MOST_REREADS],
            remembers_until: 0,
            quest: None,
            border: None,
            grammar: grammar.clone(),
        })
    }

    pub fn bytes(&self) -> usize {
        let dive = if let Phase::Diving(dive) = &self.phase { dive.bytes() } else { 0 };
        let tables = self.prefixes.bytes() + self.automaton.bytes() + self.shifts.bytes();
        tables + dive + size_of_val(&self.trail.passages[..])
    }

    pub fn language(&mut self) -> Language<'_> {
        Language::new(&self.grammar, &mut self.prefixes, self.counted)
    }

    /// The text before this offset is good, or among the cuts.
    pub fn decided(&self, text: Held<'_>) -> u64 {
        if matches!(self.phase, Phase::Over) { text.end() } else { self.floor.at }
    }

    /// Leaves all that is not decided to the parser, unless its error would hide why the input has failed.
    pub fn give_up(&mut self, text: Held<'_>, cuts: &mut Vec<Cut>) {
        let message = match &self.phase {
            Phase::Ending(row) => Some(row.failure.message.clone()),
            Phase::Seeking(message, _) => Some(message.clone()),
            _ => None,
        };
        if let Some(message) = message {
            self.cut(text, text.end(), message, cuts);
        }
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
        self.first_text = self.first_text.or_else(|| {
            Some(text.offset + text.bytes.iter().position(|it| !it.is_ascii_whitespace())? as u64)
        });
        while cuts.len() < most && self.bytes() <= room {
            let (phase, goes_on) = match std::mem::replace(&mut self.phase, Phase::Over) {
                Phase::AtFloor if self.try_as_border(text).is_none() => (Phase::AtFloor, false),
                Phase::AtFloor => (self.leave_floor(), true),
                Phase::Skimming { next, settled } => self.short_of_border(text, |search, text| {
                    search.skim(text, next, settled, workers)
                }),
                Phase::Diving(dive) => {
                    self.short_of_border(text, |search, text| search.dive(text, dive))
                }
                Phase::Reading(reading, trouble) => self.read(text, reading, trouble),
                Phase::Ending(mut row) => match self.row_end(text, &mut row, room) {
                    Some((RowEnd::At(end), message)) => (self.cut(text, end, message, cuts), true),
                    Some((RowEnd::After(at), message)) => (Phase::Seeking(message, at), true),
                    Some((RowEnd::Unskipped, _)) => (Phase::Over, false),
                    None => (Phase::Ending(row), false),
                },
                Phase::Seeking(message, at) => match next_start(&self.grammar, text, at) {
                    Ok(start) => (self.cut(text, start, message, cuts), true),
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

    /// Cuts out the text from the floor to `end`.
    fn cut(&mut self, text: Held<'_>, end: u64, message: Message, cuts: &mut Vec<Cut>) -> Phase {
        cuts.push(Cut { span: self.floor.at..end, message });
        self.last_cut = (end, self.last_cut.0 == self.floor.at);
        self.floor = Floor { at: end, has_start: false, ..self.floor };
        if text.is_last && end == text.end() { Phase::Over } else { Phase::AtFloor }
    }

    /// Adds the grammar's hint for a token that cannot follow `prefix`, if it has one. Advice on a
    /// parameter is for a whole input, and not for a row.
    pub fn with_hint(&mut self, message: Message, prefix: PrefixId, found: TerminalId) -> Message {
        let all = (0..=self.grammar.terminal_count()).map(TerminalId::new);
        let mut is_alone =
            |only| all.clone().all(|it| self.prefixes.after(prefix, it).is_some() == (it == only));
        let mut hints = self.grammar.0.grammar.meanings.hints.iter();
        match hints.find(|it| it.is_for(found, &mut is_alone)) {
            Some(hint) if hint.text.advice().next().is_none() => message + "; " + hint.text.clone(),
            _ => message,
        }
    }

    /// Whether a row from the floor must end where the next can start.
    pub fn is_confined(&self) -> bool {
        self.floor.at < self.reaches[0]
    }

    /// Empties the tables, and gives the new numbers of two prefixes that are still needed.
    pub fn forget(&mut self, [one, other]: [PrefixId; 2]) -> [PrefixId; 2] {
        let model = self.quest.as_mut().and_then(|quest| quest.standing.as_mut());
        let kept =
            [self.floor.standing.prefix, one, other, model.as_ref().map_or(one, |it| it.prefix)];
        let [floor, one, other, modelled] = self.prefixes.keep(kept);
        self.floor.standing.prefix = floor;
        model.into_iter().for_each(|standing| standing.prefix = modelled);
        self.remembers_until = self.floor.at + DIVE_PER_BYTE * self.automaton.bytes() as u64;
        self.automaton.clear();
        (self.shifts, self.trail) = Default::default();
        self.survey_length = SURVEYS.start;
        [one, other]
    }

    fn leave_floor(&mut self) -> Phase {
        let is_stale = self.automaton.is_full() && self.floor.at >= self.remembers_until;
        if is_stale || self.prefixes.is_full() {
            self.forget([self.floor.standing.prefix; 2]);
        }
        let next = Point(self.floor.at, self.automaton.row(self.floor.standing));
        let is_near = self.quest.is_some_and(|quest| quest.is_near);
        match next.1 == Row::LOST
            || is_near
            // After two bad rows, skimming the next is most likely wasted.
            || self.last_cut == (self.floor.at, true)
            || self.is_confined()
            || self.grammar.naming().is_some() && (self.counted.is_none() || self.has_long_opener)
        {
            true => self.read_past(self.floor.at),
            false if next.0 < self.remembers_until => Phase::Diving(Dive::new(next.0, next.1)),
            false => Phase::Skimming { next, settled: next },
        }
    }

    pub fn read_past(&mut self, trouble: u64) -> Phase {
        self.floor.has_start = false;
        Phase::Reading(Box::new(Reading::new(self, self.floor.at)), trouble)
    }

    /// A row that is still open at a line past this offset is too long.
    pub fn limit(&self) -> u64 {
        if self.grammar.0.watchers.resume.is_some() {
            u64::MAX
        } else {
            self.floor.at + LONGEST_LINES
        }
    }

    /// Whether a row can start at a line, and its `standing` if it is a boundary. That is `None` inside a
    /// token. `None` if it takes more text.
    ///
    /// Where a row could go on, or `has_start` and so may have taken a line of the next, the line must
    /// look like a start.
    pub fn look_at(
        &mut self,
        text: Held<'_>,
        line: u64,
        standing: Option<Standing>,
        has_start: bool,
    ) -> Option<(bool, Option<Standing>)> {
        let rest = standing.map_or(Rest::Inside, |standing| self.language().rest(standing));
        let is_sure = rest == Rest::Between && !has_start;
        let can_start = is_sure || can_start(&self.grammar, text, line)?;
        Some((can_start, standing.filter(|_| can_start && rest > Rest::Inside)))
    }

    /// Raises the floor to a line if that is a boundary. Returns whether a row can start there though
    /// it is none, or `None` if that takes more text.
    pub fn visit(&mut self, text: Held<'_>, line: u64, standing: Option<Standing>) -> Option<bool> {
        let (can_start, boundary) = self.look_at(text, line, standing, self.floor.has_start)?;
        match boundary {
            Some(standing) => self.floor = Floor { at: line, standing, has_start: false },
            None => self.floor.has_start |= can_start,
        }
        Some(can_start && boundary.is_none())
    }

    /// Reads a line, or part of a long one. Also says whether there is more to do.
    fn read(&mut self, text: Held<'_>, mut reading: Box<Reading>, trouble: u64) -> (Phase, bool) {
        let had_start = self.floor.has_start;
        let failure = match reading.line.take() {
            Some((line, standing)) => match self.visit(text, line, standing) {
                None => {
                    reading.line = Some((line, standing));
                    return (Phase::Reading(reading, trouble), false);
                }
                Some(_) if self.floor.at > trouble => return (Phase::AtFloor, true),
                Some(true) if self.is_confined() => {
                    Failure::new(line, "this row has not ended where the next can start")
                }
                Some(true) if line > self.limit() => {
                    let limit = LONGEST_LINES >> 20;
                    Failure::new(
                        line,
                        format!("this row has not ended within the limit of {limit} MiB"),
                    )
                }
                Some(can_start) => {
                    if self.floor.at == line {
                        reading.note_boundary();
                    } else if can_start {
                        reading.note_start(line);
                        // Skimming cannot tell such a line, and so may only find fewer boundaries.
                        self.floor.has_start = had_start || !reading.is_in_token;
                    }
                    return (Phase::Reading(reading, trouble), true);
                }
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
        let is_deep = self.prefixes.is_deep(reading.prefix);
        (Phase::Ending(Box::new(BadRow::new(failure, &reading, is_deep))), true)
    }
}
