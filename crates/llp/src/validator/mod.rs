//! Cuts the rows with errors of syntax out of a text, before any backend sees it.
//!
//! The driver then parses one whole, good text in chunks of the usual size, however many rows are bad.
//! Its offsets are those of that text, which the `Gap`s turn back into the input's.

mod automaton;
mod border;
mod dive;
mod lengths;
mod levels;
mod prefixes;
mod reading;
mod row_end;
mod search;
mod skim;
#[cfg(test)]
mod tests;
mod trail;

use std::ops::Range;

use llp_host::{Charge, Meter, Workers};

use crate::input::{Extent, Filter, LineEnds, Sequel};
use crate::{Error, Grammar, Reject};
use border::Quest;
pub(crate) use border::{Border, first_start};
use search::{Cut, Search};

/// The bytes that one task copies.
const COPY_TASK: usize = 128 << 10;
/// One page has a cut for at most each so many of the bytes that were asked for.
const BYTES_PER_CUT: usize = 256;

/// Tests hold the count of steps to the length of the text.
#[inline(always)]
fn count_work(_steps: usize) {
    #[cfg(test)]
    tests::WORK.set(tests::WORK.get() + _steps);
}

/// The text that is not decided yet.
#[derive(Clone, Copy)]
struct Held<'h> {
    bytes: &'h [u8],
    offset: u64,
    /// The input ends with it.
    is_last: bool,
    ends: LineEnds,
}

impl<'h> Held<'h> {
    fn end(self) -> u64 {
        self.offset + self.bytes.len() as u64
    }

    fn get(self, span: Range<u64>) -> &'h [u8] {
        &self.bytes[(span.start - self.offset) as usize..(span.end - self.offset) as usize]
    }

    /// The first start of a line that lies after the start of `span`, and no later than its end.
    fn next_line(self, span: Range<u64>) -> Option<u64> {
        let length = self.ends.next_line(self.get(span.start..self.end().min(span.end + 1)))?;
        Some(span.start + length as u64).filter(|&line| line <= span.end)
    }
}

/// A row that has been cut out.
pub(crate) struct Gap {
    /// Where it was in the text that is left.
    pub at: u64,
    pub length: u64,
    pub line_ends: u64,
    pub reject: Reject,
}

pub(crate) struct RowValidator {
    search: Search,
    ends: LineEnds,
    /// So many bytes from `start` on are held.
    buffer: Vec<u8>,
    start: usize,
    length: usize,
    /// That of the first of them in the input, and the extent of the input before it.
    offset: u64,
    before: Extent,
    /// The bytes that have been cut out before it.
    removed: u64,
    /// The search has used all that is held.
    is_hungry: bool,
    cuts: Vec<Cut>,
    gaps: Vec<Gap>,
    border: Option<Border>,
    charge: Charge,
    budget: usize,
}

impl RowValidator {
    /// For a text that starts at `origin`, and whose header starts at `protected`. `None` if the
    /// grammar has no place to go on from after an error.
    pub fn new(
        grammar: &Grammar,
        origin: u64,
        protected: Option<u64>,
        meter: &Meter,
    ) -> Option<Self> {
        let (buffer, length, before, removed, cuts, gaps) = Default::default();
        Some(Self {
            search: Search::new(grammar, origin, protected, meter.limit())?,
            ends: LineEnds::of(&grammar.0.grammar),
            buffer,
            start: 0,
            length,
            offset: origin,
            before,
            removed,
            is_hungry: true,
            cuts,
            gaps,
            border: None,
            charge: meter.charge(),
            budget: meter.limit(),
        })
    }

    /// Tells it that the first rows of the input have line breaks in quotes.
    pub fn expect_line_breaks(&mut self) {
        self.search.has_line_breaks = true;
    }

    /// Has it find the first border at or after `from`. With a `model`, that is an earlier border, and
    /// the parse must stand at this one as it did there.
    pub fn seek_border(&mut self, model: Option<u64>, from: u64) {
        self.search.quest = Some(Quest::new(model, from));
    }

    pub fn border(&self) -> Option<Border> {
        self.border
    }

    /// Those since the last call, in order.
    pub fn take_gaps(&mut self) -> Vec<Gap> {
        std::mem::take(&mut self.gaps)
    }

    /// What is held is copied once more when it is handed on.
    fn account(&mut self, size: usize) -> Result<(), Error> {
        let bytes = self.buffer.len().max(self.length + size) + self.length + self.search.bytes();
        let refusal = || {
            Error::over_budget(&format!("the row at byte {}", self.search.floor.at), self.budget)
        };
        self.charge.set(bytes).then_some(()).ok_or_else(refusal)
    }
}

impl Filter for RowValidator {
    fn is_empty(&self) -> bool {
        self.length == 0
    }

    fn fill(&mut self, size: usize, read: &mut dyn FnMut(&mut [u8]) -> usize) -> Result<(), Error> {
        if self.is_hungry {
            // Only now, since a long text with many bad rows is handed on in many pages.
            if let start @ 1.. = std::mem::take(&mut self.start) {
                count_work(self.length / 16);
                self.buffer.copy_within(start..start + self.length, 0);
            }
            if self.buffer.len() > 4 * (self.length + size) {
                self.buffer.truncate(self.length);
                self.buffer.shrink_to_fit();
            }
            self.account(size)?;
            self.buffer.resize(self.buffer.len().max(self.length + size), 0);
            self.length += read(&mut self.buffer[self.length..][..size]);
        }
        Ok(())
    }

    /// It makes no more cuts than suit the page.
    fn decide(&mut self, size: usize, sequel: Sequel, workers: &Workers) -> Result<usize, Error> {
        let room = self.charge.most().saturating_sub(self.buffer.len() + self.length);
        let (bytes, is_last) = (&self.buffer[self.start..][..self.length], sequel == Sequel::End);
        let text = Held { bytes, offset: self.offset, is_last, ends: self.ends };
        self.is_hungry =
            self.search.advance(text, (&mut self.cuts, size / BYTES_PER_CUT), room, workers);
        if self.is_hungry && sequel == Sequel::Failure {
            self.search.give_up(text, &mut self.cuts);
        }
        let cut_before = |offset: u64| -> u64 {
            let cuts = self.cuts.iter().filter(|cut| cut.span.start < offset);
            cuts.map(|cut| cut.span.end - cut.span.start).sum()
        };
        if let Some(offset) = self.search.border.take() {
            let line_ends =
                self.before.then(Extent::of(text.get(self.offset..offset), self.ends)).line_ends;
            self.border =
                Some(Border { offset, at: offset - self.removed - cut_before(offset), line_ends });
        }
        let good = self.search.decided(text) - self.offset - cut_before(u64::MAX);
        self.account(0).map(|()| good as usize)
    }

    fn hand_on(&mut self, mut out: &mut [u8], workers: &Workers) -> Extent {
        let (bytes, ends) = (&self.buffer[self.start..][..self.length], self.ends);
        let text = Held { bytes, offset: self.offset, is_last: false, ends };
        let (decided, is_large) = (self.search.decided(text), out.len() > COPY_TASK);
        let last = Cut { span: decided..decided, message: Default::default() };
        // Each task has some good bytes, and perhaps the cut after them.
        let (mut tasks, mut from) = (Vec::new(), self.offset);
        for cut in self.cuts.drain(..).chain([last]) {
            let mut good = text.get(std::mem::replace(&mut from, cut.span.end)..cut.span.start);
            let mut cut = Some(cut).filter(|cut| !cut.span.is_empty());
            while !good.is_empty() || cut.is_some() {
                let (part, place);
                (part, good) = good.split_at(good.len().min(COPY_TASK));
                (place, out) = std::mem::take(&mut out).split_at_mut(part.len());
                tasks.push((part, place, cut.take_if(|_| good.is_empty())));
            }
        }
        let done = workers.map_if(is_large, tasks, |(part, place, cut)| {
            place.copy_from_slice(part);
            (Extent::of(part, ends), cut)
        });
        let mut whole = Extent::default();
        for (extent, cut) in done {
            (whole, self.before) = (whole.then(extent), self.before.then(extent));
            let Some(Cut { span, message }) = cut else { continue };
            let (source, line) = (text.get(span.clone()), self.before.line_ends + 1);
            let (extent, length) = (Extent::of(source, ends), source.len() as u64);
            let reject = Reject::new(span.start, line, message, source);
            self.gaps.push(Gap {
                at: span.start - self.removed,
                length,
                line_ends: extent.line_ends,
                reject,
            });
            (self.before, self.removed) = (self.before.then(extent), self.removed + length);
        }
        let used = (decided - self.offset) as usize;
        (self.start, self.length, self.offset) = (self.start + used, self.length - used, decided);
        whole
    }
}
