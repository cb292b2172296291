//! Takes the marks of every input, and gives one table.
//!
//! ```text
//! sampling ──► building ──► surveying ─┐     a row outgrows the types, and the work can start again
//!                 ▲                    │
//!                 └──── restart ───────┘     with the types that the rest of the input needs
//! ```

mod header;
mod partition;
mod portion;

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use llp_host::{Simd, Workers};
use llp_select::{DecimalMarks, Decoders, Mark, Marks, Plan, Refusal, TextAt};

use crate::cells::{Cell, Cells, Source};
use crate::gather::{Gatherer, Progress};
use crate::layout::Layout;
use crate::queue::{Position, Queue};
use crate::sample::Sample;
use crate::sift::Sieve;
use crate::template::Actions;
use crate::values::Inferred;
use crate::warnings::Occurrences;
use crate::wiring::{Heading, Wiring};
use crate::{Cause, Fault, Skipped};
pub use header::Header;
pub use partition::Ordinals;
use portion::{Made, Portion, Rows};

/// The memory that a mark takes until its row is in a batch: itself, a cell and a value.
pub const BYTES_PER_MARK: usize = size_of::<Mark>() + size_of::<Cell>() + size_of::<u64>();

/// A task has about this many marks or this much text, which its core's cache holds.
const TASK_MARKS: usize = 32 << 10;
const TASK_BYTES: u64 = 1 << 20;
/// In a wide table it has more marks, since each of its arrays takes some hundred bytes.
const LEAST_ROWS: usize = 64;
/// Less is not worth waking a thread for.
const LEAST_MARKS: usize = 512;
/// The fraction of the budget that nulls may take in the batches that wait.
const BATCH_FRACTION: usize = 16;

enum Phase {
    Sampling(Sample),
    /// The sample comes first.
    Building(SchemaRef, Option<(Sample, u32, Arc<Decoders>)>),
    Surveying,
}

pub struct Assembler {
    plan: Arc<Plan>,
    actions: Actions,
    can_restart: bool,
    /// Bad rows are left out, and are no fault.
    skips: bool,
    simd: Simd,
    /// The most rows times columns in the batches that wait.
    most_slots: usize,
    phase: Phase,
    /// The columns that batches are built for.
    layout: Layout,
    /// The same, with all that has been found out since.
    needed: Layout,
    /// By column: the type that batches have been built with, if that was inferred.
    built_as: Vec<Option<Inferred>>,
    heading: Heading,
    header: Option<Header>,
    /// Rows that start elsewhere are left out.
    owned: Range<u64>,
    /// `None` until the header of the input is read.
    wiring: Option<Wiring>,
    /// That of the places above the rows, after the marks that have been taken.
    progress: Progress,
    queue: Queue,
    portions: VecDeque<Portion>,
    spare: Vec<Cells>,
    /// Comes after the rows before it.
    fault: Option<Fault>,
    occurrences: Occurrences,
    skipped: Vec<Skipped>,
    /// Of this input.
    blank_rows: u64,
    row_count: u64,
    first_row: Option<u64>,
}

impl Assembler {
    /// # Errors
    /// A format is bad.
    pub fn new(
        plan: Arc<Plan>,
        can_restart: bool,
        skips: bool,
        memory: usize,
        simd: Simd,
    ) -> Result<Self, Refusal> {
        let layout = Layout::new(&plan, memory)?;
        let phase = match layout.is_fixed() && plan.decoders.notation.marks != DecimalMarks::Either
        {
            true => Phase::Building(layout.schema(), None),
            false => Phase::Sampling(Sample::default()),
        };
        Ok(Self {
            actions: Actions::new(&plan, simd),
            can_restart,
            skips,
            simd,
            most_slots: memory / BATCH_FRACTION / size_of::<u64>(),
            phase,
            needed: layout.clone(),
            layout,
            built_as: Vec::new(),
            heading: Heading::default(),
            header: None,
            owned: 0..u64::MAX,
            wiring: None,
            progress: Progress::new(&plan),
            queue: Queue::new(&plan, (2 * TASK_BYTES).min((memory / BATCH_FRACTION) as u64)),
            portions: VecDeque::new(),
            spare: Vec::new(),
            fault: None,
            occurrences: Occurrences::new(&plan),
            skipped: Vec::new(),
            blank_rows: 0,
            row_count: 0,
            first_row: None,
            plan,
        })
    }

    /// Goes on with the same paths in a grammar that has other settings. The rows so far are read as
    /// their own grammar says, so they are the whole sample. False if the plan is not alike.
    pub fn adopt(&mut self, plan: Arc<Plan>) -> bool {
        if !plan.selection.automaton.actions().eq(self.plan.selection.automaton.actions()) {
            return false;
        } else if self.has_sample() {
            self.end_sample();
        }
        self.plan = plan;
        true
    }

    pub fn begin_input(&mut self, heading: Heading) {
        (self.heading, self.owned) = (heading, 0..u64::MAX);
        (self.header, self.blank_rows, self.row_count, self.first_row) = Default::default();
        self.abandon_input();
        self.progress = Progress::new(&self.plan);
        self.wiring = self.plan.header.is_none().then(|| self.wire(&[]));
    }

    /// Drops the rows that wait, apart from those of the sample.
    pub fn abandon_input(&mut self) {
        self.queue.clear();
        (self.portions, self.fault) = Default::default();
    }

    fn wire(&self, header: &[Vec<u8>]) -> Wiring {
        Wiring::new(&self.plan, (header, self.heading), self.layout.columns.len(), |name| {
            self.layout.find(name)
        })
    }

    /// `next` must have given `None`. With `is_last`, no more of this input follow.
    pub fn push(&mut self, marks: Vec<Marks>, is_last: bool) {
        self.queue.push(marks, is_last);
    }

    /// The start of the row that has yet to end, and the count of its marks.
    pub fn open_row(&self) -> Option<(u64, usize)> {
        self.queue.open_row()
    }

    /// The longest whole row that waits, if that is longer than `length`.
    pub fn longest_row(&self, length: u64) -> Option<Range<u64>> {
        self.queue.longest_row(length)
    }

    /// The bad rows since the last call, in order. Their text is there until more marks are pushed.
    pub fn take_skipped(&mut self) -> Vec<Skipped> {
        std::mem::take(&mut self.skipped)
    }

    /// The count of those that this input has had.
    pub fn blank_rows(&self) -> u64 {
        self.blank_rows
    }

    /// Buffers of marks that are free again.
    pub fn take_spare(&mut self) -> Vec<Vec<Mark>> {
        self.queue.tidy();
        std::mem::take(&mut self.queue.spare)
    }

    /// `None` while the first rows are being read.
    pub fn schema(&self) -> Option<SchemaRef> {
        if let Phase::Building(schema, _) = &self.phase { Some(schema.clone()) } else { None }
    }

    /// Whether rows wait for their types to be inferred.
    pub fn has_sample(&self) -> bool {
        matches!(&self.phase, Phase::Sampling(sample) if sample.cells.row_count() > 0)
    }

    /// Infers the types from the rows so far, unless that is done.
    pub fn end_sample(&mut self) {
        if let Phase::Sampling(sample) = &mut self.phase {
            self.layout.add_named();
            (self.needed, self.built_as) = (self.layout.clone(), self.layout.inferred());
            self.phase = Phase::Building(
                self.layout.schema(),
                Some((std::mem::take(sample), 0, Arc::clone(&self.plan.decoders))),
            );
        }
    }

    /// After the last input: whether the batches so far are void, and all the inputs must be read
    /// again.
    pub fn restart(&mut self) -> bool {
        match &self.phase {
            Phase::Building(schema, _) if self.can_restart && self.needed.schema() != *schema => {
                self.layout = self.needed.clone();
            }
            Phase::Surveying => self.needed = self.layout.clone(),
            Phase::Building(..) | Phase::Sampling(_) => return false,
        }
        self.phase = Phase::Building(self.layout.schema(), None);
        true
    }

    pub fn warnings(&self) -> Vec<String> {
        self.occurrences.warnings(&self.plan, &self.layout)
    }

    /// The next batch; `None` if that takes more marks.
    ///
    /// # Errors
    /// The next row cannot go into the table.
    pub fn next(
        &mut self,
        text: TextAt<'_>,
        workers: &Workers,
    ) -> Result<Option<RecordBatch>, Fault> {
        loop {
            if let Some(batch) = self.next_of_sample() {
                return Ok(Some(batch));
            } else if let Some(fault) = self.fault.take() {
                self.outgrow(fault)?;
            } else if let Some(portion) = self.portions.pop_front() {
                match self.advance(portion, text) {
                    None => {}
                    batch => return Ok(batch),
                }
            } else if !self.take_marks(text, workers) {
                return Ok(None);
            }
        }
    }

    /// Goes on to find out what else the input needs, if the fault can be cured by starting again.
    fn outgrow(&mut self, fault: Fault) -> Result<(), Fault> {
        if fault.cause != Cause::Outgrown || !self.can_restart {
            return Err(fault);
        }
        (self.phase, self.layout) = (Phase::Surveying, self.needed.clone());
        self.portions.iter_mut().for_each(|portion| portion.ahead = None);
        Ok(())
    }

    fn batch_rows(&self, batches: usize) -> u32 {
        (self.most_slots / batches / self.layout.columns.len().max(1)).clamp(1, 1 << 30) as u32
    }

    pub fn next_of_sample(&mut self) -> Option<RecordBatch> {
        let most = self.batch_rows(1);
        let Phase::Building(schema, waiting) = &mut self.phase else { return None };
        let (Sample { cells, text, .. }, done, decoders) = waiting.as_mut()?;
        let source = Source { bytes: text, offset: 0, decoders, simd: self.simd };
        let range = *done..cells.row_count().min(*done + most);
        let made = Rows { layout: &self.layout, cells, range, source }.build(schema);
        *done = made.end;
        waiting.take_if(|_| made.batch.is_none());
        made.batch
    }

    /// Deals with the next rows of a portion, and puts back what is left of it.
    fn advance(&mut self, mut portion: Portion, text: TextAt<'_>) -> Option<RecordBatch> {
        let made = match portion.ahead.take() {
            Some(made) => made,
            None => match text(portion.span.clone()) {
                Some(bytes) => self.make_here(&mut portion, &bytes),
                None => Made { fault: Some(Fault::lost(portion.span.clone())), ..Made::default() },
            },
        };
        let is_building = matches!(self.phase, Phase::Building(..));
        let layout = if is_building { &mut self.needed } else { &mut self.layout };
        made.findings
            .iter()
            .for_each(|&(id, found)| layout.columns[id.index()].findings.add(found));
        self.occurrences.add_cells(&portion.cells);
        let first =
            portion.cells.rows.first().map(|&[start, _]| portion.span.start + u64::from(start));
        self.first_row = self.first_row.or(first);
        self.row_count += u64::from(made.end.saturating_sub(portion.done));
        (portion.done, self.fault) = (made.end, made.fault);
        if self.skips
            && self.fault.as_ref().is_some_and(|fault| fault.cause == Cause::Misfit)
            && let Some(bytes) = text(portion.span.clone())
            && self.sieve(self.source(&bytes, &portion.span)).sift_all(&mut portion.cells, made.end)
        {
            self.fault = None;
        }
        while let Some((_, skipped)) = portion.cells.skipped.pop_front_if(|it| it.0 <= made.end) {
            self.skipped.push(skipped);
        }
        self.blank_rows += std::mem::take(&mut portion.cells.blank_rows);
        if self.fault.is_some() || portion.done < portion.cells.row_count() {
            self.portions.push_front(portion);
        } else {
            self.fault = portion.cells.fault.take();
            self.spare.push(portion.cells);
        }
        if matches!(&self.phase, Phase::Sampling(sample) if sample.is_full()) {
            self.end_sample();
        }
        made.batch
    }

    fn source<'s>(&'s self, bytes: &'s [u8], span: &Range<u64>) -> Source<'s> {
        Source { bytes, offset: span.start, decoders: &self.plan.decoders, simd: self.simd }
    }

    fn sieve<'s>(&'s self, source: Source<'s>) -> Sieve<'s> {
        Sieve { layout: &self.layout, source, skips: self.skips }
    }

    /// What a task could not do, since it depends on the rows before.
    fn make_here(&mut self, portion: &mut Portion, bytes: &[u8]) -> Made {
        let (cells, most) = (&mut portion.cells, self.batch_rows(1));
        let source = Source {
            bytes,
            offset: portion.span.start,
            decoders: &self.plan.decoders,
            simd: self.simd,
        };
        let (mut end, adds_columns) = match &self.phase {
            Phase::Sampling(sample) => (sample.room(cells), true),
            Phase::Building(..) => (cells.row_count().min(portion.done + most), false),
            Phase::Surveying => (cells.row_count(), true),
        };
        let mut excess = None;
        cells.settle(|key, first| {
            if !adds_columns || first.row >= end {
                return self.layout.find(key);
            }
            self.layout.find_or_add(key).or_else(|| {
                (end, excess) =
                    (first.row, Some(self.layout.too_wide(source.span(first.start, first.end))));
                None
            })
        });
        let rows = Rows { layout: &self.layout, cells, range: portion.done..end, source };
        let mut made = match &self.phase {
            Phase::Building(schema, _) => rows.build(schema),
            _ => rows.survey(),
        };
        if let Phase::Sampling(sample) = &mut self.phase {
            sample.add(cells, &(portion.done..made.end), source);
        }
        made.fault = made.fault.or(excess);
        made
    }

    /// Gathers all the whole rows that wait, and builds what it can of them. False if none wait.
    fn take_marks(&mut self, text: TextAt<'_>, workers: &Workers) -> bool {
        if let (None, Some(fields)) = (&self.wiring, self.plan.header) {
            let Some(range) = self.queue.take(1) else { return false };
            self.fault = self.read_header(fields, range, text).err();
            return true;
        }
        let (marks, bytes) = self.queue.ready();
        let task_marks = TASK_MARKS.max(LEAST_ROWS * self.layout.columns.len());
        let least = (marks / task_marks).max((bytes / TASK_BYTES) as usize).max(1);
        let count = least.next_multiple_of(workers.threads()).min(least.max(marks / LEAST_MARKS));
        let mut tasks = Vec::new();
        while let Some(range) = self.queue.take(marks.div_ceil(count)) {
            tasks.push((
                range.clone(),
                self.progress.clone(),
                self.spare.pop().unwrap_or_default(),
            ));
            self.count_above_rows(range);
        }
        let (Some(wiring), most) = (&self.wiring, self.batch_rows(count)) else { return false };
        let done = workers.map(tasks, |(range, progress, cells)| {
            self.gather(wiring, (range, progress, cells), text, |cells, source| {
                self.sieve(source).sift(cells, wiring.width.as_ref(), &self.owned);
                let cells = &*cells;
                let rows = |end| Rows { layout: &self.layout, cells, range: 0..end, source };
                match &self.phase {
                    Phase::Building(schema, _) => {
                        Some(rows(cells.row_count().min(most)).build(schema))
                    }
                    Phase::Surveying if cells.new_keys.is_empty() => {
                        Some(rows(cells.row_count()).survey())
                    }
                    _ => None,
                }
            })
        });
        for (portion, progress) in done {
            self.occurrences.add_places(&progress);
            self.portions.push_back(portion);
        }
        !self.portions.is_empty()
    }

    fn count_above_rows(&mut self, range: Range<Position>) {
        if self.plan.selection.counts_above_rows {
            self.progress = self.progress_after(range);
        }
    }

    fn progress_after(&self, range: Range<Position>) -> Progress {
        let (mut progress, marks) =
            (self.progress.clone(), self.queue.slices(range).flat_map(|(_, marks)| marks));
        marks
            .flat_map(|mark| &self.actions.events[mark.action as usize])
            .for_each(|&it| progress.count(it));
        progress
    }

    fn gather(
        &self,
        wiring: &Wiring,
        (range, progress, cells): (Range<Position>, Progress, Cells),
        text: TextAt<'_>,
        make: impl FnOnce(&mut Cells, Source<'_>) -> Option<Made>,
    ) -> (Portion, Progress) {
        let mut portion =
            Portion { cells, span: self.queue.span(range.clone()), ..Portion::default() };
        let Some(bytes) = text(portion.span.clone()) else {
            portion.cells.reset(0);
            return (portion, progress);
        };
        let source = self.source(&bytes, &portion.span);
        let mut gatherer =
            Gatherer::new((&self.plan, wiring, &self.layout), source, progress, &mut portion.cells);
        self.queue.slices(range).for_each(|(_, marks)| gatherer.gather(&self.actions, marks));
        let progress = gatherer.progress;
        portion.ahead = make(&mut portion.cells, source);
        (portion, progress)
    }
}
