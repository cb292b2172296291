//! Cuts the marks of one input into tasks of whole rows.

use std::ops::Range;
use std::sync::Arc;

use llp_select::{Marks, Plan, Scope, TextAt};

use super::task::RowTask;
use super::{Assembler, Header, TASK_BYTES};
use crate::cells::Cells;
use crate::gather::{Actions, Carry, LONGEST_WHOLE_PARENT, Progress, Wiring};
use crate::queue::{Position, Queue};
use crate::store::Store;
use crate::{Fault, Heading, LeftOut};

/// A task has about this many marks, which its core's cache holds.
const TASK_MARKS: usize = 32 << 10;
/// In a wide table it has more, since each of its arrays takes some hundred bytes.
const LEAST_ROWS: usize = 512;
/// With more scalars in a row, a task has twice the text.
const WIDE: usize = 128;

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
    /// One for each parent that is pinned, outermost first.
    carries: Vec<Arc<Carry>>,
    /// The start of the parent that could not be pinned, and the count of its marks then.
    refused_pin: Option<(u64, usize)>,
    pub(super) left_out: LeftOut,
    pub(super) row_count: u64,
    pub(super) first_row: Option<u64>,
    pub(super) last_row: Option<u64>,
}

/// What can be cut next.
pub enum Cut {
    Rows(RowTask),
    /// Rows wait for the end of a long parent, and these marks may have all that they need of it.
    /// [`Assembler::pin`] finds out.
    Parent(RowTask),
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

    /// Whether what `open_row` gives is a parent of rows.
    pub fn waits_for_parent(&self) -> bool {
        self.queue.has_inner_scope()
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
        self.queue.unfinished()
    }

    /// Where the first row starts, once that is delivered.
    pub fn first_row(&self) -> Option<u64> {
        self.first_row
    }

    /// Where the last starts, if the table has a limit.
    pub fn last_row(&self) -> Option<u64> {
        self.last_row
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
        let (progress, owned, carry) =
            (self.progress.clone(), self.owned.clone(), self.carries.last().cloned());
        RowTask { marks, span, wiring, progress, owned, carry, origin: None }
    }

    /// Whether to try to pin the open parent. Each try takes a quarter more marks than the last.
    fn is_pin_due(&mut self, plan: &Plan) -> bool {
        let can_pin = matches!(
            plan.scopes[self.queue.depth()..],
            [Scope { counts_filtered: false, .. }, _, ..]
        );
        let Some((start, marks)) = can_pin.then(|| self.queue.open_row()).flatten() else {
            return false;
        };
        let tried = self.refused_pin.filter(|it| it.0 == start).map_or(0, |it| it.1);
        let is_due = self.queue.last_start() > start + u64::from(LONGEST_WHOLE_PARENT)
            && marks > tried + if self.queue.is_last() { 0 } else { tried / 4 };
        self.refused_pin = is_due.then_some((start, marks)).or(self.refused_pin);
        is_due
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
            carries: Vec::new(),
            refused_pin: None,
            left_out: LeftOut::default(),
            row_count: 0,
            first_row: None,
            last_row: None,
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
                    None if input.queue.flush() => {}
                    None => return Ok(Cut::Nothing),
                },
            }
        };
        loop {
            let (marks, bytes) = input.queue.ready();
            let task_marks = TASK_MARKS.max(LEAST_ROWS * self.decoding.leaves);
            let tasks = (marks / task_marks)
                .max((bytes / (TASK_BYTES << u8::from(self.is_wide()))) as usize)
                .max(1);
            if let Some(range) = input.queue.take(marks.div_ceil(tasks)) {
                let task = input.task(range.clone(), wiring);
                input.count_above_rows(range);
                return Ok(Cut::Rows(task));
            } else if input.queue.unpin() {
                (_, input.refused_pin) = (input.carries.pop(), None);
            } else if input.is_pin_due(&self.decoding.plan) {
                return Ok(Cut::Parent(input.task(input.queue.waiting(), wiring)));
            } else if !input.queue.flush() {
                return Ok(Cut::Nothing);
            }
        }
    }

    /// Whether a row has so many arrays that twice the text should share them.
    pub fn is_wide(&self) -> bool {
        self.decoding.leaves > WIDE
    }

    /// Lets the rows inside a long parent go on, if it has given them all its values.
    pub fn pin(&self, input: &mut InputRows, task: &RowTask, text: TextAt<'_>) {
        let Some(bytes) = text(task.span.clone()) else { return };
        let (mut cells, mut store) = (Cells::default(), Store::default());
        let source = self.decoding.source(&bytes, &task.span, &task.wiring.decoders);
        if let Some(carry) = self.decoding.gather(task, source, &mut cells, &mut store).pin() {
            input.carries.push(carry.into());
            input.refused_pin = None;
            input.queue.pin();
        }
    }

    pub(super) fn wire(&self, header: &[Vec<u8>], heading: &Heading) -> Arc<Wiring> {
        let (plan, layout) = (&self.decoding.plan, self.layout());
        Arc::new(Wiring::new(plan, (header, heading), layout.columns.len(), |it| layout.find(it)))
    }
}
