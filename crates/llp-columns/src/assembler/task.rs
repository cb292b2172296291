//! What any thread can do with some whole rows: gather their cells, and build their batch.

use std::ops::Range;
use std::sync::Arc;

use llp_host::{Pool, Simd, WorkerId};
use llp_select::{Decoders, Marks, Plan};

use super::rows::{Built, Room, Rows};
use crate::cells::{Cells, ColumnId, Source};
use crate::decode::Growth;
use crate::gather::{Actions, Carry, Gatherer, Origin, Progress, Setting, Wiring};
use crate::infer::SamplePart;
use crate::layout::{Layout, Output};
use crate::sift::RowFilter;
use crate::store::Store;

/// The fractions of the budget that nulls may take in the batches that wait, and in one row.
pub(super) const BATCH_FRACTION: usize = 16;
const ROW_FRACTION: usize = 2;
/// A batch that has no room is halved. So one is tried with only so many times the rows of the last.
const STRIDE_GROWTH: u32 = 4;

/// What rows are wanted for.
#[derive(Clone)]
pub(super) enum Goal {
    /// They are the first, which wait until their types are inferred.
    Sample,
    Build(Arc<Output>),
    /// The table will start again, with the types that they turn out to need.
    Survey,
}

/// How rows are decoded at some time. Cloning it is cheap.
#[derive(Clone)]
pub struct Decoding {
    pub(super) plan: Arc<Plan>,
    pub(super) actions: Arc<Actions>,
    pub(super) layout: Arc<Layout>,
    pub(super) goal: Goal,
    /// Counts the changes of the goal.
    pub(super) generation: u32,
    pub(super) growth: Growth,
    /// Bad rows are left out, and are no fault.
    pub(super) skips: bool,
    pub(super) simd: Simd,
    /// Rows past it are taken back, so their cells are kept.
    pub(super) has_limit: bool,
    pub(super) memory: usize,
    /// The count of the scalars in a row's type, as far as that is known.
    pub(super) leaves: usize,
    pub(super) spare: Arc<Pool<(Cells, Store)>>,
}

/// The marks of whole rows. They can be decoded again, if the table's goal changes meanwhile.
pub struct RowTask {
    pub(super) marks: Vec<(Arc<Marks>, Range<usize>)>,
    /// Of the text that they lie in.
    pub span: Range<u64>,
    pub(super) wiring: Arc<Wiring>,
    pub(super) progress: Progress,
    pub(super) owned: Range<u64>,
    pub(super) carry: Option<Arc<Carry>>,
    /// It must be given one if a column has `$file`, `$line` or `$offset`.
    pub origin: Option<Origin>,
}

/// What a task has made of its rows.
pub struct Decoded {
    pub(super) span: Range<u64>,
    pub(super) decoders: Arc<Decoders>,
    pub(super) progress: Progress,
    /// With no rows, if all of them have been dealt with.
    pub(super) cells: Cells,
    pub(super) store: Store,
    /// The columns that have cells, and where the first row starts.
    pub(super) filled: Vec<ColumnId>,
    pub(super) first_row: Option<u64>,
    /// The rows before this one have been delivered.
    pub(super) done: u32,
    /// The count of those in the last batch.
    pub(super) stride: u32,
    /// Of the next rows.
    pub(super) built: Option<Built>,
    /// If that is a survey for the sample: their copy.
    pub(super) part: Option<SamplePart>,
}

impl RowTask {
    pub fn marks(&self) -> usize {
        self.marks.iter().map(|(_, range)| range.len()).sum()
    }
}

impl Decoding {
    /// Whether what the one makes is of use to the other.
    pub fn has_goal_of(&self, other: &Self) -> bool {
        self.generation == other.generation
    }

    pub(super) fn aim(&mut self, goal: Goal) {
        (self.goal, self.generation) = (goal, self.generation + 1);
    }

    /// `text` is that of the task's span, unless it is lost. So many `tasks` may be under way.
    pub fn decode(
        &self,
        task: &RowTask,
        text: Option<&[u8]>,
        worker: WorkerId,
        tasks: usize,
    ) -> Decoded {
        let (cells, store) = self.spare.take(worker);
        let mut decoded = Decoded {
            span: task.span.clone(),
            decoders: Arc::clone(&task.wiring.decoders),
            progress: task.progress.clone(),
            cells,
            store,
            filled: Vec::new(),
            first_row: None,
            done: 0,
            stride: u32::MAX,
            built: None,
            part: None,
        };
        let Decoded { progress, cells, store, filled, first_row, built, part, .. } = &mut decoded;
        let Some(text) = text else {
            cells.reset(0);
            return decoded;
        };
        let source = self.source(text, &task.span, &task.wiring.decoders);
        *progress = self.gather(task, source, cells, store).finish();
        store.find_nulls(source);
        let source = source.with_store(store);
        self.filter(source).sift(cells, task.wiring.width.as_ref());
        let rows = self.rows(cells, 0..cells.row_count(), source, tasks);
        *built = match &self.goal {
            Goal::Build(output) => Some(
                rows.with_range(0..cells.row_count().min(self.batch_rows(tasks)))
                    .build(output, self.growth),
            ),
            Goal::Survey => Some(rows.survey()),
            Goal::Sample => {
                *part = SamplePart::of(cells, source);
                part.as_ref().map(|_| rows.survey()).filter(|it| it.fault.is_none())
            }
        };
        *first_row = cells.rows.first().map(|&[start, _]| task.span.start + u64::from(start));
        *filled = cells.filled().collect();
        // The next task of this worker finds the memory in its cache.
        let is_whole =
            built.as_ref().is_some_and(|it| it.end == cells.row_count() && it.fault.is_none());
        if is_whole && part.is_none() && !self.has_limit {
            let (fault, skipped) = (cells.fault.take(), std::mem::take(&mut cells.skipped));
            let rest = Cells { fault, skipped, left_out: cells.left_out, ..Cells::default() };
            self.spare.lend((std::mem::replace(cells, rest), std::mem::take(store)), worker, tasks);
        }
        decoded
    }

    pub(super) fn gather<'g>(
        &'g self,
        task: &'g RowTask,
        source: Source<'g>,
        cells: &'g mut Cells,
        store: &'g mut Store,
    ) -> Gatherer<'g> {
        let (plan, wiring, owned) =
            (&*self.plan, &*task.wiring, [task.owned.start, task.owned.end]);
        let (carry, origin) = (task.carry.as_deref(), task.origin.as_ref());
        let setting = Setting { plan, wiring, source, owned, carry, origin };
        let mut gatherer = Gatherer::new(setting, task.progress.clone(), cells, store);
        for (block, range) in &task.marks {
            gatherer.gather(&self.actions, &block.marks[range.clone()]);
        }
        gatherer
    }

    /// The most in one of so many batches.
    fn batch_rows(&self, batches: usize) -> u32 {
        let slots = self.room(batches).for_batch / size_of::<u64>();
        (slots / self.layout.columns.len().max(1)).clamp(1, 1 << 30) as u32
    }

    /// The most in a batch that is built in order, after one of `stride` rows.
    pub(super) fn batch_rows_after(&self, stride: u32) -> u32 {
        self.batch_rows(1).min(stride.saturating_mul(STRIDE_GROWTH))
    }

    fn room(&self, batches: usize) -> Room {
        Room {
            for_batch: self.memory / BATCH_FRACTION / batches,
            for_row: self.memory / ROW_FRACTION,
        }
    }

    /// For one of so many batches.
    pub(super) fn rows<'r>(
        &'r self,
        cells: &'r Cells,
        range: Range<u32>,
        source: Source<'r>,
        batches: usize,
    ) -> Rows<'r> {
        Rows { layout: &self.layout, cells, range, source, room: self.room(batches) }
    }

    pub(super) fn source<'s>(
        &self,
        bytes: &'s [u8],
        span: &Range<u64>,
        decoders: &'s Arc<Decoders>,
    ) -> Source<'s> {
        Source { bytes, offset: span.start, decoders, store: Store::EMPTY, simd: self.simd }
    }

    pub(super) fn filter<'s>(&'s self, source: Source<'s>) -> RowFilter<'s> {
        RowFilter { layout: &self.layout, source, room: self.room(1), skips: self.skips }
    }
}
