//! Reads one partition: first to survey it, and later for its rows.
//!
//! A row belongs to the partition that it starts in. So the work begins a few tokens before a cut, leaves
//! out the row that is open there, and reads past the next cut to finish its own last row.

use std::cell::{Cell, RefCell};
use std::io;

use arrow_array::RecordBatch;
use llp_columns::Ordinals;

use super::outline::{Cutting, Model};
use super::{Census, Entry, Opener, Outline, Partition, Splitter, Way};
use crate::input::Extent;
use crate::summary::Start;
use crate::table::maker::refusal;
use crate::table::{Joiner, Made, TableInput, TableMaker};
use crate::{Error, Input, Reject, RejectionKind};

/// The first step past a partition's end. Each later one is twice as long.
const FIRST_OVERRUN: u64 = 1 << 10;

/// How far some text moves a place.
#[derive(Clone, Copy, Debug, Default)]
pub struct Distance {
    /// The count of its line ends.
    pub line_ends: u64,
    /// Those after the last of them.
    pub characters: u64,
    /// Where bad rows are cut out, they are not counted.
    pub tokens: u64,
}

impl Distance {
    /// With the text that follows.
    #[must_use]
    pub fn then(self, later: Self) -> Self {
        let characters = later.characters + if later.line_ends == 0 { self.characters } else { 0 };
        Self {
            line_ends: self.line_ends + later.line_ends,
            characters,
            tokens: self.tokens + later.tokens,
        }
    }
}

/// What a partition holds.
#[derive(Debug)]
pub struct Survey {
    /// Where it is.
    pub partition: Partition,
    /// `None` if it ends the file.
    pub next: Option<Entry>,
    /// What its rows say of the columns.
    pub census: Census,
    /// The count of the rows that have nothing in them.
    pub blank_rows: u64,
    /// From its entry to the next.
    pub distance: Distance,
    /// For a file that is not cut: about its titles.
    pub note: Option<String>,
}

/// Where a partition ends, in the text that is parsed.
#[derive(Clone, Copy)]
enum End {
    /// At this cut if a start can be had there, and otherwise at a later one.
    NearCut(u64),
    /// At the border that the screen is seeking.
    AtBorder,
    At(u64),
}

/// One partition under way.
struct Reading<'r, 'i> {
    splitter: &'r Splitter,
    outline: &'r Outline,
    maker: TableMaker,
    input: TableInput<'i>,
    first_row: u64,
    end: End,
    /// With the distance to it, in the terms of this partition's driver.
    next: Option<(Entry, Distance)>,
    overrun: u64,
}

impl Reading<'_, '_> {
    fn end_at(&mut self, end: End) {
        let (owned, pause) = match end {
            End::At(end) => (end, end),
            End::NearCut(cut) if cut >= self.outline.size => return self.end_at(End::At(u64::MAX)),
            End::NearCut(cut) => (u64::MAX, cut),
            End::AtBorder => (u64::MAX, u64::MAX),
        };
        self.end = end;
        self.maker.assembler.own(self.first_row..owned);
        self.input.driver.pause_at(pause);
    }

    /// Whether all its rows are whole. What is wrong with the text from there on is for the next
    /// partition to say, which may have an earlier bad value.
    fn is_through(&self) -> bool {
        let End::At(end) = self.end else { return false };
        self.input.driver.selected_end() > end
            && self.maker.assembler.unfinished_row().is_none_or(|start| start >= end)
    }

    /// For a driver that is paused at a cut.
    fn entry_here(&mut self) -> Option<(Entry, Distance)> {
        let driver = &mut self.input.driver;
        let (standpoint, extent) = (driver.standpoint(self.outline.origin)?, driver.extent());
        let (Extent { line_ends, characters, .. }, tokens) = (extent, standpoint.fed.0);
        let (basis, pages) = (self.splitter.basis()?, driver.text());
        let start = Start::of(basis, standpoint, &|span| pages?.get(span))?;
        let entry = self.splitter.entry(self.outline, start, self.maker.assembler.ordinals())?;
        Some((entry, Distance { line_ends, characters, tokens }))
    }

    fn go_past_pause(&mut self) {
        match self.end {
            End::NearCut(cut) => {
                self.next = self.entry_here();
                self.end_at(match self.next {
                    Some(_) => End::At(cut),
                    None => End::NearCut(self.outline.cut_after(cut)),
                });
            }
            End::At(end) => {
                self.input.driver.pause_at(end.saturating_add(self.overrun));
                self.overrun = self.overrun.saturating_mul(2);
            }
            End::AtBorder => {}
        }
    }

    /// `border` is set as soon as the offset of that is known.
    fn run(&mut self, border: &Cell<u64>, take: &mut dyn FnMut(RecordBatch)) -> Result<(), Error> {
        loop {
            let found = self.input.driver.border().filter(|it| it.offset < self.outline.size);
            if let (End::AtBorder, Some(found)) = (self.end, found) {
                border.set(found.offset);
                let distance = Distance { line_ends: found.line_ends, ..Distance::default() };
                self.next = Some((Entry(Way::Border(found.offset)), distance));
                self.end_at(End::At(found.at));
            }
            match self.maker.take(&mut self.input) {
                Ok(Some(Made::Batch(batch))) => take(batch),
                Ok(Some(Made::End(_))) => return Ok(()),
                Ok(None) if self.is_through() => {
                    return self.input.ledger.pass(self.input.driver.selected_end());
                }
                Ok(None) if self.input.driver.is_paused() => self.go_past_pause(),
                Ok(None) => self.maker.advance(&mut self.input)?,
                Err(Error::Rejected(error))
                    if matches!(error.kind, RejectionKind::Syntax | RejectionKind::Lexical)
                        && self.is_through() =>
                {
                    return Ok(());
                }
                Err(error) => return Err(error),
            }
        }
    }
}

fn misfit() -> Error {
    Error::Usage("the start state does not go with this file's outline".into())
}

impl Splitter {
    /// With no `end`, it seeks one. `finish` may give the input a receiver of rejects.
    fn begin<'r, 'i: 'j, 'j>(
        &'r self,
        (outline, entry, end): (&'r Outline, &Entry, Option<u64>),
        mut maker: TableMaker,
        open: Opener<'_, 'i>,
        finish: impl FnOnce(Input<'i>) -> Input<'j>,
    ) -> Result<Reading<'r, 'j>, Error> {
        let (header, origin) = (outline.header.as_ref(), outline.origin);
        let begin_partition = |maker: &mut TableMaker, ordinals| {
            maker
                .assembler
                .begin_partition(header, ordinals)
                .map_err(|it| refusal(it, self.budget()))
        };
        let after_header = header.map_or(0, |header| header.first_row());
        let (input, first_row, sought) = match (&entry.0, &outline.cutting) {
            (Way::Whole, _) => {
                (maker.begin(finish(open(0).map_err(Error::Input)?))?, 0, End::At(u64::MAX))
            }
            (Way::Start(start, ordinals), Cutting::Anywhere(_)) => {
                begin_partition(&mut maker, ordinals)?;
                let standpoint = self.standpoint(start).ok_or_else(misfit)?;
                let (from, offset) = (standpoint.first_needed(origin), standpoint.offset);
                let input = finish(open(from).map_err(Error::Input)?.starting_at(from));
                let input = maker.open(input, Some(standpoint), None, |_| ())?;
                (input, offset.max(after_header), End::NearCut(outline.cut_after(offset)))
            }
            (&Way::Border(offset), Cutting::AtLines(Model { text, good_length, .. })) => {
                begin_partition(&mut maker, &Ordinals::default())?;
                // The model stands just before the border, so that all later offsets are the file's.
                let border = offset.max(origin + text.len() as u64);
                let (from, cut) = (border - text.len() as u64, outline.cut_after(border));
                let input =
                    open(border).map_err(Error::Input)?.after(text.clone()).starting_at(from);
                let header = header.map(|header| header.span.start - origin + from);
                let seeks = end.is_none() && cut < outline.size;
                let input = maker.open(finish(input), None, header, |screen| {
                    seeks.then(|| screen.seek_border(Some(border), cut));
                })?;
                let first_row = if offset == origin { after_header } else { from + good_length };
                (input, first_row, if seeks { End::AtBorder } else { End::At(u64::MAX) })
            }
            _ => return Err(misfit()),
        };
        let (end, overrun) = (end.map_or(sought, End::At), FIRST_OVERRUN);
        let mut reading =
            Reading { splitter: self, outline, maker, input, first_row, end, next: None, overrun };
        reading.end_at(end);
        Ok(reading)
    }

    /// Checks the partition that starts at `entry`, and finds its end. It starts from the types of
    /// `known`, if that is given. Its lines, columns and tokens count on from `before`.
    ///
    /// # Errors
    /// As any table. Its first is the file's first, unless an earlier partition has one.
    pub fn survey(
        &self,
        (outline, entry, before): (&Outline, &Entry, Distance),
        known: Option<&Census>,
        open: Opener<'_, '_>,
        on_skip: &mut dyn FnMut(Reject) -> io::Result<()>,
    ) -> Result<Survey, Error> {
        let mut maker = self.maker(true)?;
        known
            .map_or(Ok(()), |it| maker.assembler.assume(it))
            .map_err(|it| refusal(it, self.budget()))?;
        // The driver counts the model's lines and the entry's tokens, which are not the partition's.
        let (extra_lines, extra_tokens) = match (&entry.0, &outline.cutting) {
            (&Way::Border(offset), Cutting::AtLines(model)) if offset > outline.origin => {
                (model.line_ends, 0)
            }
            (Way::Start(start, _), _) => (0, start.tokens()),
            _ => (0, 0),
        };
        let true_line = |line: u64| (before.line_ends + line).saturating_sub(extra_lines);
        let (border, on_skip) = (Cell::new(u64::MAX), RefCell::new(on_skip));
        let receive = |reject: Reject| match (entry.offset()..border.get()).contains(&reject.offset)
        {
            true => on_skip.borrow_mut()(Reject { line: true_line(reject.line), ..reject }),
            false => Ok(()),
        };
        let mut reading =
            self.begin((outline, entry, None), maker, open, |input| input.on_skip(receive))?;
        let note = reading.input.note.clone();
        reading.run(&border, &mut drop).map_err(|mut error| {
            if let Error::Rejected(rejection) = &mut error {
                let fault = rejection.fault.iter_mut().map(|fault| &mut fault.excerpt);
                for excerpt in fault.chain(&mut rejection.excerpt) {
                    excerpt.column += if excerpt.line == 1 { before.characters } else { 0 };
                    excerpt.line = true_line(excerpt.line);
                }
                if matches!(rejection.kind, RejectionKind::Syntax | RejectionKind::Lexical) {
                    rejection.token =
                        (before.tokens + rejection.token).saturating_sub(extra_tokens);
                }
            }
            error
        })?;
        let Reading { maker: TableMaker { assembler, .. }, end, next, .. } = reading;
        let (next, distance) = next.unzip();
        let end = if let End::At(end) = end { end } else { u64::MAX };
        Ok(Survey {
            partition: Partition { entry: entry.clone(), end, row_count: assembler.row_count() },
            next,
            census: assembler.census(),
            blank_rows: assembler.blank_rows(),
            distance: distance.map_or(Distance::default(), |it| Distance {
                line_ends: it.line_ends - extra_lines,
                tokens: it.tokens - extra_tokens,
                ..it
            }),
            note,
        })
    }

    /// The rows of a partition, with the types of `census`.
    ///
    /// # Errors
    /// As any table, though only if the file has changed since its survey.
    pub fn read(
        &self,
        (outline, partition): (&Outline, &Partition),
        census: &Census,
        open: Opener<'_, '_>,
    ) -> Result<Vec<RecordBatch>, Error> {
        let (mut maker, mut joiner) = (self.maker(false)?, Joiner::default());
        maker.assembler.assume(census).map_err(|fault| refusal(fault, self.budget()))?;
        let place = (outline, &partition.entry, Some(partition.end));
        let mut reading = self.begin(place, maker, open, |input| input)?;
        reading.run(&Cell::default(), &mut |batch| joiner.push(batch))?;
        if reading.maker.assembler.row_count() != partition.row_count {
            return Err(Error::Input(io::Error::other("the file has changed since it was cut")));
        }
        Ok(joiner.finish())
    }
}
