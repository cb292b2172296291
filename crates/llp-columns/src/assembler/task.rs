//! What any thread can do with some whole rows: gather their cells, and build their batch.

use std::ops::Range;
use std::sync::Arc;

use arrow_schema::SchemaRef;
use llp_host::{Pool, Simd, WorkerId};
use llp_select::{Decoders, Marks, Plan};

use super::rows::{Built, Rows};
use crate::cells::{Cells, ColumnId, Source};
use crate::gather::{Gatherer, Progress};
use crate::layout::Layout;
use crate::sample::SamplePart;
use crate::sift::RowFilter;
use crate::template::Actions;
use crate::wiring::Wiring;

/// What rows are wanted for.
#[derive(Clone)]
pub(super) enum Goal {
    /// They are the first, which wait until their types are inferred.
    Sample,
    Build(SchemaRef),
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
    /// The first value in a column outgrows it.
    pub(super) widens: bool,
    /// Bad rows are left out, and are no fault.
    pub(super) skips: bool,
    pub(super) simd: Simd,
    /// The most rows times columns in the batches that wait.
    pub(super) most_slots: usize,
    pub(super) spare: Arc<Pool<Cells>>,
}

/// The marks of whole rows. They can be decoded again, if the table's goal changes meanwhile.
pub struct RowTask {
    pub(super) marks: Vec<(Arc<Marks>, Range<usize>)>,
    /// Of the text that they lie in.
    pub span: Range<u64>,
    pub(super) wiring: Arc<Wiring>,
    pub(super) progress: Progress,
    pub(super) owned: Range<u64>,
}

/// What a task has made of its rows.
pub struct Decoded {
    pub(super) span: Range<u64>,
    pub(super) decoders: Arc<Decoders>,
    pub(super) progress: Progress,
    /// With no rows, if all of them have been dealt with.
    pub(super) cells: Cells,
    /// The columns that have cells, and where the first row starts.
    pub(super) filled: Vec<ColumnId>,
    pub(super) first_row: Option<u64>,
    /// The rows before this one have been delivered.
    pub(super) done: u32,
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
        let (mut cells, span) = (self.spare.take(worker), task.span.clone());
        let decoders = Arc::clone(&task.wiring.decoders);
        let Some(text) = text else {
            cells.reset(0);
            let (progress, filled) = (task.progress.clone(), Vec::new());
            return Decoded {
                span,
                decoders,
                progress,
                cells,
                filled,
                first_row: None,
                done: 0,
                built: None,
                part: None,
            };
        };
        let source = self.source(text, &span, &task.wiring.decoders);
        let progress = self.gather(task, source, &mut cells);
        self.filter(source).sift(&mut cells, task.wiring.width.as_ref(), &task.owned);
        let rows = |end| Rows { layout: &self.layout, cells: &cells, range: 0..end, source };
        let mut part = None;
        let built = match &self.goal {
            Goal::Build(schema) => {
                Some(rows(cells.row_count().min(self.batch_rows(tasks))).build(schema, self.widens))
            }
            Goal::Survey if cells.new_keys.is_empty() => Some(rows(cells.row_count()).survey()),
            Goal::Sample if cells.new_keys.is_empty() => {
                part = SamplePart::of(&cells, source);
                part.as_ref()
                    .map(|_| rows(cells.row_count()).survey())
                    .filter(|it| it.fault.is_none())
            }
            Goal::Survey | Goal::Sample => None,
        };
        let first_row = cells.rows.first().map(|&[start, _]| span.start + u64::from(start));
        let filled = cells.filled().collect();
        // The next task of this worker finds the memory in its cache.
        let is_whole =
            built.as_ref().is_some_and(|it| it.end == cells.row_count() && it.fault.is_none());
        if is_whole && part.is_none() {
            let (fault, skipped) = (cells.fault.take(), std::mem::take(&mut cells.skipped));
            let rest = Cells { fault, skipped, left_out: cells.left_out, ..Cells::default() };
            self.spare.lend(std::mem::replace(&mut cells, rest), worker, tasks);
        }
        Decoded { span, decoders, progress, cells, filled, first_row, done: 0, built, part }
    }

    pub(super) fn gather(&self, task: &RowTask, source: Source<'_>, cells: &mut Cells) -> Progress {
        let tables = (&*self.plan, &*task.wiring, &*self.layout);
        let mut gatherer = Gatherer::new(tables, source, task.progress.clone(), cells);
        for (block, range) in &task.marks {
            gatherer.gather(&self.actions, &block.marks[range.clone()]);
        }
        gatherer.progress
    }

    /// The most in one of so many batches.
    pub(super) fn batch_rows(&self, batches: usize) -> u32 {
        (self.most_slots / batches / self.layout.columns.len().max(1)).clamp(1, 1 << 30) as u32
    }

    pub(super) fn source<'s>(
        &self,
        bytes: &'s [u8],
        span: &Range<u64>,
        decoders: &'s Arc<Decoders>,
    ) -> Source<'s> {
        Source { bytes, offset: span.start, decoders, simd: self.simd }
    }

    pub(super) fn filter<'s>(&'s self, source: Source<'s>) -> RowFilter<'s> {
        RowFilter { layout: &self.layout, source, skips: self.skips }
    }
}
