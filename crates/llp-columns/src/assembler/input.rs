//! Cuts the marks of one input into tasks of whole rows.

use std::ops::Range;
use std::sync::Arc;

use llp_select::{Marks, TextAt};

use super::task::RowTask;
use super::{Assembler, Header, TASK_BYTES};
use crate::gather::Progress;
use crate::queue::{Position, Queue};
use crate::template::Actions;
use crate::wiring::Wiring;
use crate::{Fault, Heading, LeftOut};

/// A task has about this many marks, which its core's cache holds.
const TASK_MARKS: usize = 32 << 10;
/// In a wide table it has more, since each of its arrays takes some hundred bytes.
const LEAST_ROWS: usize = 64;

/// By place: the ordinal of its latest node, and of its next. Only an `[n]` above the rows needs them.
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Ordinals(Vec<[u64; 2]>);

/// What is known of one input's rows. The next input may be begun before they are all delivered.
pub struct InputRows {
    pub(super) heading: Heading,
    pub(super) header: Option<Header>,
    /// Rows that start elsewhere are left out.
    owned: Range<u64>,
    /// `None` until the header has its columns.
    pub(super) wiring: Option<Arc<Wiring>>,
    /// That of the places above the rows, after the marks that have been cut.
    progress: Progress,
    /// If an `[n]` above the rows needs that.
    counted_actions: Option<Arc<Actions>>,
    pub(super) queue: Queue,
    pub(super) left_out: LeftOut,
    pub(super) row_count: u64,
    pub(super) first_row: Option<u64>,
}

/// What can be cut next.
pub enum Cut {
    Rows(RowTask),
    /// The header adds columns, which must wait until the rows of earlier inputs are delivered.
    Blocked,
    /// No whole row waits.
    Nothing,
}

impl InputRows {
    /// With `is_last`, no more of this input follow.
    pub fn push(&mut self, marks: Vec<Marks>, is_last: bool) {
        self.queue.tidy();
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

    /// Frees the marks that have been cut.
    pub fn tidy(&mut self) {
        self.queue.tidy();
    }

    /// Leaves out the rows that start elsewhere.
    pub fn own(&mut self, starts: Range<u64>) {
        self.owned = starts;
    }

    /// Once it has been read.
    pub fn header(&self) -> Option<&Header> {
        self.header.as_ref()
    }

    /// As they are after all the marks so far.
    pub fn ordinals(&self) -> Ordinals {
        let progress = self.progress_after(self.queue.waiting());
        let places = progress.iter().flat_map(|it| &it.0);
        Ordinals(places.map(|it| [it.ordinal, it.next_ordinal]).collect())
    }

    /// The start of the row that was open after the last marks, even if those ended the input.
    pub fn unfinished_row(&self) -> Option<u64> {
        self.queue.unfinished
    }

    /// Where the first row starts, once that is delivered.
    pub fn first_row(&self) -> Option<u64> {
        self.first_row
    }

    /// Those delivered so far.
    pub fn row_count(&self) -> u64 {
        self.row_count
    }

    pub fn left_out(&self) -> LeftOut {
        self.left_out
    }

    pub fn heading(&self) -> &Heading {
        &self.heading
    }

    pub(super) fn task(&self, range: Range<Position>, wiring: Arc<Wiring>) -> RowTask {
        let (marks, span) = (self.queue.share(range.clone()), self.queue.span(range));
        RowTask { marks, span, wiring, progress: self.progress.clone(), owned: self.owned.clone() }
    }

    pub(super) fn count_above_rows(&mut self, range: Range<Position>) {
        if let Some(progress) = self.progress_after(range) {
            self.progress = progress;
        }
    }

    fn progress_after(&self, range: Range<Position>) -> Option<Progress> {
        let (actions, mut progress) = (self.counted_actions.as_ref()?, self.progress.clone());
        let marks = self.queue.slices(range).flat_map(|(_, marks)| marks);
        marks.flat_map(|it| &actions.events[it.action as usize]).for_each(|&it| progress.count(it));
        Some(progress)
    }
}

impl Assembler {
    pub fn begin_input(&self, heading: Heading) -> InputRows {
        let plan = &self.decoding.plan;
        InputRows {
            header: None,
            owned: 0..u64::MAX,
            wiring: plan.header.is_none().then(|| self.wire(&[], &heading)),
            heading,
            progress: Progress::new(plan),
            counted_actions: (plan.selection.counts_above_rows)
                .then(|| Arc::clone(&self.decoding.actions)),
            queue: Queue::new(plan, self.longest_span),
            left_out: LeftOut::default(),
            row_count: 0,
            first_row: None,
        }
    }

    /// For marks from the middle of an input, given what the text before them would have said.
    pub fn begin_partition(
        &self,
        heading: &Heading,
        header: Option<&Header>,
        ordinals: &Ordinals,
    ) -> InputRows {
        let mut input = self.begin_input(heading.clone());
        for (latest, &[ordinal, next]) in input.progress.0.iter_mut().zip(&ordinals.0) {
            (latest.ordinal, latest.next_ordinal) = (ordinal, next);
        }
        InputRows { header: header.cloned(), ..input }
    }

    /// Takes the next whole rows of an input, which `is_next` if all earlier ones are delivered.
    ///
    /// # Errors
    /// The header cannot be read, or does not fit the table.
    pub fn cut(
        &mut self,
        input: &mut InputRows,
        is_next: bool,
        text: TextAt<'_>,
    ) -> Result<Cut, Fault> {
        let wiring = loop {
            match (&input.wiring, &input.header) {
                (Some(wiring), _) => break Arc::clone(wiring),
                (None, Some(header)) if !is_next && self.adds_columns(header) => {
                    return Ok(Cut::Blocked);
                }
                (None, Some(header)) => {
                    input.wiring = Some(self.wire_header(header, &input.heading)?)
                }
                (None, None) => match input.queue.take(1) {
                    Some(range) => self.read_header(input, range, text)?,
                    None => return Ok(Cut::Nothing),
                },
            }
        };
        let (marks, bytes) = input.queue.ready();
        let task_marks = TASK_MARKS.max(LEAST_ROWS * self.layout().columns.len());
        let tasks = (marks / task_marks).max((bytes / TASK_BYTES) as usize).max(1);
        let Some(range) = input.queue.take(marks.div_ceil(tasks)) else { return Ok(Cut::Nothing) };
        let task = input.task(range.clone(), wiring);
        input.count_above_rows(range);
        Ok(Cut::Rows(task))
    }

    pub(super) fn wire(&self, header: &[Vec<u8>], heading: &Heading) -> Arc<Wiring> {
        let (plan, layout) = (&self.decoding.plan, self.layout());
        Arc::new(Wiring::new(plan, (header, heading), layout.columns.len(), |it| layout.find(it)))
    }
}
