//! Reads one partition: first to survey it, and later for its rows.
//!
//! A row belongs to the partition that it starts in. So the work begins a few tokens before a cut, leaves
//! out the row that is open there, and reads past the next cut to finish its own last row.

use std::cell::{Cell, RefCell};
use std::io;

use arrow_array::RecordBatch;
use llp_columns::{LeftOut, OnOutgrow, Ordinals};
use llp_host::Step;

use super::checksum::{Summer, changed};
use super::outline::{Cutting, Model};
use super::{Entry, Opener, Outline, Partition, Splitter, TypeStatistics, Way, first_needed};
use crate::input::Extent;
use crate::summary::Start;
use crate::table::pipeline::Pipeline;
use crate::table::stages::{Delivery, Stages, refusal};
use crate::table::whole::Joiner;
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
    pub statistics: TypeStatistics,
    /// Its blank rows and comments.
    pub left_out: LeftOut,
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
    /// At the border that the validator is seeking.
    AtBorder,
    At(u64),
}

/// One partition under way.
struct Reading<'r, 'i> {
    splitter: &'r Splitter,
    outline: &'r Outline,
    /// With one input open.
    pipeline: Pipeline<'i>,
    first_row: u64,
    end: End,
    /// With the distance to it, in the terms of this partition's driver.
    next: Option<(Entry, Distance)>,
    overrun: u64,
}

impl<'i> Reading<'_, 'i> {
    fn stages(&mut self) -> &mut Stages<'i> {
        &mut self.pipeline.open[0]
    }

    fn end_at(&mut self, end: End) {
        let (owned, pause) = match end {
            End::At(end) => (end, end),
            End::NearCut(cut) if cut >= self.outline.size => return self.end_at(End::At(u64::MAX)),
            End::NearCut(cut) => (u64::MAX, cut),
            End::AtBorder => (u64::MAX, u64::MAX),
        };
        let owned = self.first_row..owned;
        self.end = end;
        self.stages().rows.own(owned);
        self.stages().driver.pause_at(pause);
    }

    /// Whether all its rows are delivered. What is wrong with the text from there on is for the next
    /// partition to say, which may have an earlier bad value.
    fn is_through(&mut self) -> bool {
        let (End::At(end), stages) = (self.end, self.stages()) else { return false };
        stages.is_drained()
            && stages.driver.client().selected_end() > end
            && stages.rows.unfinished_row().is_none_or(|start| start >= end)
    }

    /// For a driver that is paused at a cut.
    fn entry_here(&mut self) -> Option<(Entry, Distance)> {
        let Stages { driver, rows, .. } = &mut self.pipeline.open[0];
        let top_down = driver.client().top_down()?.clone();
        let checkpoint = driver.checkpoint(self.outline.origin, top_down.suspend().1)?;
        let (Extent { line_ends, characters, .. }, tokens) = (driver.extent(), checkpoint.fed.0);
        let (basis, pages) = (self.splitter.basis()?, driver.text());
        let start = Start::of(basis, (checkpoint, &top_down), &|span| pages?.get(span))?;
        let entry = self.splitter.entry(self.outline, start, rows.ordinals())?;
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
                let pause = end.saturating_add(self.overrun);
                self.stages().driver.pause_at(pause);
                self.overrun = self.overrun.saturating_mul(2);
            }
            End::AtBorder => {}
        }
    }

    /// `border` is set as soon as the offset of that is known.
    fn run(&mut self, border: &Cell<u64>, take: &mut dyn FnMut(RecordBatch)) -> Result<(), Error> {
        self.pipeline.shared.tasks.clone().drive(|| {
            let found = self.pipeline.open[0].border.filter(|it| it.offset < self.outline.size);
            if let (End::AtBorder, Some(found)) = (self.end, found) {
                border.set(found.offset);
                let distance = Distance { line_ends: found.line_ends, ..Distance::default() };
                self.next = Some((Entry(Way::Border(found.offset)), distance));
                self.end_at(End::At(found.at));
            }
            match self.pipeline.deliver() {
                Ok(Some(Delivery::Batch(batch))) => take(batch),
                Ok(Some(Delivery::End(_))) => return Step::Done(Ok(())),
                Ok(None) if self.is_through() => {
                    let Stages { driver, offsets, .. } = self.stages();
                    return Step::Done(offsets.pass(driver.client().selected_end()));
                }
                Ok(None) if self.stages().is_drained() && self.stages().driver.is_paused() => {
                    self.go_past_pause();
                }
                Ok(None) if self.pipeline.work() => {}
                Ok(None) => return Step::AwaitsShort,
                Err(Error::Rejected(error))
                    if matches!(error.kind, RejectionKind::Syntax | RejectionKind::Lexical)
                        && self.is_through() =>
                {
                    return Step::Done(Ok(()));
                }
                Err(error) => return Step::Done(Err(error)),
            }
            Step::Advanced
        })
    }
}

fn misfit() -> Error {
    Error::usage("the start state does not go with this file's outline")
}

impl Splitter {
    /// With no `end`, it seeks one. `finish` may give the input a receiver of rejects.
    fn begin<'r, 'i: 'j, 'j>(
        &'r self,
        (outline, entry, end): (&'r Outline, &Entry, Option<u64>),
        mut pipeline: Pipeline<'j>,
        open: Opener<'_, 'i>,
        finish: impl FnOnce(Input<'i>) -> Input<'j>,
    ) -> Result<Reading<'r, 'j>, Error> {
        let (header, origin) = (outline.header.as_ref(), outline.origin);
        let after_header = header.map_or(0, |header| header.first_row());
        let (first_row, sought) = match (&entry.0, &outline.cutting) {
            (Way::Whole, _) => {
                pipeline.begin(finish(open(0).map_err(Error::Input)?), None, |_| ())?;
                (0, End::At(u64::MAX))
            }
            (Way::Start(start, ordinals), Cutting::Anywhere(_)) => {
                let rows =
                    pipeline.shared.assembler.begin_partition(&outline.heading, header, ordinals);
                let checkpoint = self.checkpoint(start).ok_or_else(misfit)?;
                let (from, offset) = (first_needed(&checkpoint, origin), checkpoint.0.offset);
                let input = finish(open(from).map_err(Error::Input)?.starting_at(from));
                pipeline.open_at(input, rows, Some(checkpoint), None, |_| ())?;
                (offset.max(after_header), End::NearCut(outline.cut_after(offset)))
            }
            (&Way::Border(offset), Cutting::AtLines(Model { text, good_length, .. })) => {
                let rows = pipeline.shared.assembler.begin_partition(
                    &outline.heading,
                    header,
                    &Ordinals::default(),
                );
                // The model stands just before the border, so that all later offsets are the file's.
                let border = offset.max(origin + text.len() as u64);
                let (from, cut) = (border - text.len() as u64, outline.cut_after(border));
                let input =
                    open(border).map_err(Error::Input)?.after(text.clone()).starting_at(from);
                let header = header.map(|header| header.span.start - origin + from);
                let seeks = end.is_none() && cut < outline.size;
                pipeline.open_at(finish(input), rows, None, header, |validator| {
                    seeks.then(|| validator.seek_border(Some(border), cut));
                })?;
                let first_row = if offset == origin { after_header } else { from + good_length };
                (first_row, if seeks { End::AtBorder } else { End::At(u64::MAX) })
            }
            _ => return Err(misfit()),
        };
        let (end, overrun) = (end.map_or(sought, End::At), FIRST_OVERRUN);
        let mut reading =
            Reading { splitter: self, outline, pipeline, first_row, end, next: None, overrun };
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
        known: Option<&TypeStatistics>,
        open: Opener<'_, '_>,
        on_skip: &mut dyn FnMut(Reject) -> io::Result<()>,
    ) -> Result<Survey, Error> {
        // Every partition takes the outline on trust, so the first checks it.
        if entry.offset() <= outline.origin {
            let length = outline.head.length;
            if Summer::new(outline.size, length).read_to(length, open)? != outline.head {
                return Err(changed());
            }
        }
        let summer = Summer::new(outline.size, u64::MAX);
        let open = &mut |offset| summer.open(open, offset);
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
        let mut pipeline = self.pipeline(OnOutgrow::Restart)?;
        let assumed = known.map_or(Ok(()), |it| pipeline.shared.assembler.assume(it));
        assumed.map_err(|it| refusal(it, self.budget()))?;
        let mut reading =
            self.begin((outline, entry, None), pipeline, open, |input| input.on_skip(receive))?;
        let note = reading.stages().note.clone();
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
        let Reading { pipeline, end, next, .. } = reading;
        let rows = &pipeline.open[0].rows;
        let (next, distance) = next.unzip();
        let end = if let End::At(end) = end { end } else { u64::MAX };
        let (row_count, checksum) = (rows.row_count(), summer.checksum());
        Ok(Survey {
            partition: Partition { entry: entry.clone(), end, row_count, checksum },
            next,
            statistics: pipeline.shared.assembler.statistics(),
            left_out: rows.left_out(),
            distance: distance.map_or(Distance::default(), |it| Distance {
                line_ends: it.line_ends - extra_lines,
                tokens: it.tokens - extra_tokens,
                ..it
            }),
            note,
        })
    }

    /// The rows of a partition, with the types of `statistics`.
    ///
    /// # Errors
    /// The file cannot be read or has changed since its survey, or the device fails.
    pub fn read(
        &self,
        (outline, partition): (&Outline, &Partition),
        statistics: &TypeStatistics,
        open: Opener<'_, '_>,
    ) -> Result<Vec<RecordBatch>, Error> {
        let mut pipeline = self.pipeline(OnOutgrow::Fail)?;
        let mut joiner = Joiner::new(pipeline.shared.tasks.clone());
        pipeline
            .shared
            .assembler
            .assume(statistics)
            .map_err(|fault| refusal(fault, self.budget()))?;
        let place = (outline, &partition.entry, Some(partition.end));
        // Bytes that have been added to the file would go into the last partition.
        let length = partition.checksum.length;
        let summer =
            Summer::new(outline.size, if partition.end == u64::MAX { u64::MAX } else { length });
        let mut reading =
            self.begin(place, pipeline, &mut |offset| summer.open(open, offset), |input| input)?;
        match reading.run(&Cell::default(), &mut |batch| joiner.push(batch)) {
            Err(Error::Rejected(_)) => return Err(changed()),
            outcome => outcome?,
        }
        if reading.stages().rows.row_count() != partition.row_count
            || summer.read_to(length, open)? != partition.checksum
        {
            return Err(changed());
        }
        Ok(joiner.finish())
    }
}
