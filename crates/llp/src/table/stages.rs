//! One input on its way through the stages of a table. The caller does the short steps in order, and
//! any thread the tasks between them.
//!
//! ```text
//! tasks     read, lex, parse ─┐       ┌─ select ─┐     ┌─ decode ─┐
//! caller                   confirm ───┘         cut ───┘       deliver
//!                             └──────────── the backlog ──────────┘
//! ```

use std::cell::RefCell;
use std::collections::VecDeque;
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use arrow_array::RecordBatch;
use llp_columns::{
    Assembler, BYTES_PER_MARK, Cause, Cut, Decoded, Decoding, Fault, InputRows, Origin, RowTask,
    Skipped,
};
use llp_host::{Pending, Priority, Tasks, WorkerId, Workers};
use llp_select::{Pick, Plan};

use super::offset_map::OffsetMap;
use super::selecting::Selecting;
use super::walks::PendingMarks;
use crate::driver::Driver;
use crate::input::{Page, Text};
use crate::validator::{Border, RowValidator};
use crate::{Error, Message, Reject, RejectionKind, Report, Setting};

/// Fewer marks and bytes are not worth a task.
const LEAST_MARKS: usize = 512;
const LEAST_BYTES: u64 = 32 << 10;
/// In its page, and decoded.
const BYTES_PER_BYTE: usize = Page::BYTES_PER_UNIT + 1;
/// A token, its step, and what its brackets take.
const BYTES_PER_STEP: usize = 16;

/// What the stages of all inputs share.
pub(super) struct Shared<'i> {
    pub assembler: Assembler,
    pub tasks: Tasks<'i>,
    pub workers: Arc<Workers>,
    pub budget: usize,
}

/// What an input gives next.
pub(super) enum Delivery {
    Batch(RecordBatch),
    /// It is accepted. Its last rows may come with those of the next input, or at the end.
    End(Box<Report>),
}

/// An action of the driver whose rows have not all been delivered.
struct Action {
    /// Where the text of those starts.
    start: u64,
    bytes: usize,
    /// The memory that it takes at most.
    weight: usize,
}

/// Where the marks of an action end.
#[derive(Clone, Copy)]
struct MarksEnd {
    offset: u64,
    is_last: bool,
    has_stalled: bool,
}

enum Item<'i> {
    Rows(Arc<(RowTask, Text<'i>)>, Decoding, Pending<'i, Decoded>),
    /// The oldest action has no more. No later row starts before this offset.
    ActionEnd(MarksEnd),
    Fault(Fault),
}

pub(super) struct Stages<'i> {
    pub driver: Driver<'i, Selecting<'i>>,
    name: Arc<str>,
    pub rows: InputRows,
    pub offsets: OffsetMap<'i>,
    pub validator: Option<Rc<RefCell<RowValidator>>>,
    /// The one that the validator was to find, once it has.
    pub border: Option<Border>,
    /// About its titles.
    pub note: Option<String>,
    /// For an error of syntax that could not be skipped.
    pub help: Option<&'static str>,
    backlog: VecDeque<Action>,
    /// Of the last actions in the backlog, those that are not cut into rows yet.
    selections: VecDeque<(PendingMarks<'i>, MarksEnd)>,
    /// The action before those, while it is being cut, and the worker that has its marks in cache.
    cutting: Option<(MarksEnd, Option<WorkerId>)>,
    /// Where the marks that have been cut end.
    cut_end: u64,
    items: VecDeque<Item<'i>>,
    /// Comes after the rows before it.
    end: Option<Result<Report, Error>>,
}

/// For a fault that needs no place in the input.
pub(super) fn refusal(Fault { cause, message, .. }: Fault, budget: usize) -> Error {
    match cause {
        Cause::Memory => Error::over_budget(&message, budget),
        Cause::Ambiguous => Error::Dialect(message),
        Cause::Limit | Cause::Misfit | Cause::Outgrown => Error::Limit(message),
    }
}

impl<'i> Shared<'i> {
    fn decode(&self, rows: Arc<(RowTask, Text<'i>)>, priority: Priority) -> Item<'i> {
        let (decoding, workers) = (self.assembler.decoding().clone(), Arc::clone(&self.workers));
        let (task, own) = (Arc::clone(&rows), decoding.clone());
        let is_large =
            rows.0.marks() >= LEAST_MARKS || rows.0.span.end - rows.0.span.start >= LEAST_BYTES;
        let decoded = self.tasks.spawn_if(is_large, priority, move || {
            let (task, text) = &*task;
            own.decode(
                task,
                text.get(task.span.clone()).as_deref(),
                workers.current(),
                4 * workers.threads(),
            )
        });
        Item::Rows(rows, decoding, decoded)
    }
}

impl<'i> Stages<'i> {
    pub fn new(
        mut driver: Driver<'i, Selecting<'i>>,
        name: Arc<str>,
        rows: InputRows,
        offsets: OffsetMap<'i>,
    ) -> Self {
        let (validator, border, note, help, backlog, selections, cutting, items, end) =
            Default::default();
        let cut_end = driver.client().selected_end();
        Self {
            driver,
            name,
            rows,
            offsets,
            validator,
            border,
            note,
            help,
            backlog,
            selections,
            cutting,
            cut_end,
            items,
            end,
        }
    }

    /// The count of its actions that have text, and the memory that all of them take.
    pub fn backlog(&self) -> (usize, usize) {
        let add =
            |(count, weight), it: &Action| (count + usize::from(it.bytes > 0), weight + it.weight);
        self.backlog.iter().fold((0, 0), add)
    }

    /// Whether all that has been parsed is delivered.
    pub fn is_drained(&self) -> bool {
        self.backlog.is_empty() && self.items.is_empty()
    }

    /// Whether its driver has nothing more to do.
    pub fn is_parsed(&self) -> bool {
        self.end.is_some()
    }

    pub fn has_failed(&self) -> bool {
        matches!(self.end, Some(Err(_)))
    }

    pub fn is_cut(&self) -> bool {
        self.selections.is_empty() && self.cutting.is_none()
    }

    /// Ends it with this error, after the rows that have been cut.
    fn fail(&mut self, error: Error) {
        self.backlog
            .truncate(self.backlog.len() - self.selections.len() - self.cutting.iter().len());
        (self.selections, self.cutting, self.end) = (VecDeque::new(), None, Some(Err(error)));
    }

    /// Reads ahead, or if there `is_room` in the backlog, does an action. False if it can do neither.
    pub fn parse(&mut self, shared: &Shared<'i>, is_room: bool) -> bool {
        if self.is_parsed() || self.driver.is_paused() {
            return false;
        }
        let is_ready =
            if self.driver.wants_page() { self.driver.is_morsel_ready() } else { Some(true) };
        let has_read = !(is_room && is_ready == Some(true)) && self.driver.read_ahead();
        let acts = !has_read && is_room && is_ready != Some(false);
        let outcome = if acts { self.act(shared) } else { Ok(()) };
        if let Err(error) = outcome.and_then(|()| self.take_gaps()) {
            self.fail(error);
        }
        self.validator.take_if(|_| self.end.is_some());
        has_read || acts
    }

    fn act(&mut self, shared: &Shared<'i>) -> Result<(), Error> {
        let open_row = self.rows.open_row().map(|(start, marks)| (start..self.cut_end, marks));
        Selecting::hold_row(&mut self.driver, open_row, self.rows.waits_for_parent())?;
        self.driver.keep_from(self.backlog.iter().map(|it| it.start).min().unwrap_or(u64::MAX));
        self.driver.double_morsels(shared.assembler.is_wide());
        let (start, cursor) = (self.driver.client().selected_end(), self.driver.cursor());
        self.end = self.driver.advance(&mut || true).end;

        let (bytes, has_stalled) =
            ((self.driver.cursor() - cursor) as usize, self.driver.has_stalled());
        let selecting = self.driver.client();
        let (selected, offset) = (selecting.take(), selecting.selected_end());
        let (marks, steps) = selected.size();
        let for_steps = steps * (BYTES_PER_STEP + selecting.most_marks() * BYTES_PER_MARK);
        let weight = bytes * BYTES_PER_BYTE + marks * BYTES_PER_MARK + for_steps;
        let bytes = bytes.max(marks + steps);
        self.backlog.push_back(Action { start, bytes, weight });
        let marks = selected.spawn(selecting.walker(), &shared.tasks, &shared.workers);
        self.selections
            .push_back((marks, MarksEnd { offset, is_last: self.end.is_some(), has_stalled }));
        Ok(())
    }

    fn take_gaps(&mut self) -> Result<(), Error> {
        let Some(mut validator) = self.validator.as_ref().map(|it| it.borrow_mut()) else {
            return Ok(());
        };
        self.border = validator.border();
        validator.take_gaps().into_iter().try_for_each(|gap| self.offsets.add_gap(gap))
    }

    /// Cuts the next action's marks into rows, and has those decoded. It `is_next` if all earlier inputs
    /// are delivered. False if it cannot go on yet.
    pub fn cut(&mut self, shared: &mut Shared<'i>, is_next: bool) -> bool {
        let has_begun = self.cutting.is_none();
        if has_begun && !self.push_marks() {
            return false;
        }
        let Some((end, worker)) = self.cutting else { return true };
        let index = self.backlog.len() - self.selections.len() - 1;
        let fault = loop {
            let pages = self.driver.text();
            let mut cut = shared.assembler.cut(&mut self.rows, is_next, &|span| pages?.get(span));
            if let Ok(Cut::Rows(task) | Cut::Parent(task)) = &mut cut {
                task.origin = self.origin(&task.span, shared.assembler.plan());
            }
            let pages = self.driver.text();
            match cut {
                Ok(Cut::Parent(task)) => {
                    shared.assembler.pin(&mut self.rows, &task, &|span| pages?.get(span))
                }
                Ok(Cut::Rows(task)) => {
                    let start = &mut self.backlog[index].start;
                    *start =
                        if task.span.is_empty() { *start } else { task.span.start.min(*start) };
                    let text = pages.map(|pages| pages.part(&task.span)).unwrap_or_default();
                    let priority = worker.map_or(Priority::Short, Priority::Near);
                    self.items.push_back(shared.decode(Arc::new((task, text)), priority));
                }
                Ok(Cut::Blocked) => return has_begun,
                Ok(Cut::Nothing) => break None,
                Err(fault) => break Some(fault),
            }
        };
        self.rows.tidy();
        let offset = self.rows.open_row().map_or(end.offset, |(start, _)| start);
        (self.cutting, self.cut_end) = (None, end.offset);
        self.items.extend(
            fault.map(Item::Fault).into_iter().chain([Item::ActionEnd(MarksEnd { offset, ..end })]),
        );
        true
    }

    /// `None` if no column needs it.
    fn origin(&mut self, span: &Range<u64>, plan: &Plan) -> Option<Origin> {
        let [file, line, offset] = [Pick::File, Pick::Line, Pick::Offset].map(|it| plan.picks(&it));
        (file || line || offset).then(|| Origin {
            name: Arc::clone(&self.name),
            line: if line && span.end > 0 { self.driver.line_at(span.start) } else { 1 },
            count_lines: self.driver.line_ends().counter(),
            gaps: self.offsets.gaps(span.end),
        })
    }

    /// False if the next action's marks are not there yet.
    fn push_marks(&mut self) -> bool {
        let Some((marks, end)) = self.selections.pop_front_if(|(marks, _)| marks.is_ready()) else {
            return false;
        };
        let ((marks, worker), index) =
            (marks.wait(), self.backlog.len() - self.selections.len() - 1);
        let (count, action) =
            (marks.iter().map(|it| it.marks.len()).sum::<usize>(), &mut self.backlog[index]);
        action.weight = action.weight.min(action.bytes * BYTES_PER_BYTE + count * BYTES_PER_MARK);
        let (carried, length) =
            (self.rows.open_row().map_or(0, |(_, marks)| marks), action.bytes as u64);
        self.rows.push(marks, end.is_last);
        self.cutting = Some((end, worker));
        // A row that is one long token comes whole, with no warning.
        if let Some(row) = self.rows.longest_row(self.driver.chunk_length().max(length))
            && let Err(error) = Selecting::hold_row(
                &mut self.driver,
                Some((row, carried)),
                self.rows.waits_for_parent(),
            )
        {
            self.fail(error);
        }
        true
    }

    /// The next that is ready, once all earlier inputs are delivered. After an error or the end, it
    /// must not be asked again.
    pub fn deliver(&mut self, shared: &mut Shared<'i>) -> Result<Option<Delivery>, Error> {
        loop {
            let pages = self.driver.text();
            let next = shared.assembler.next(&mut self.rows, &|span| pages?.get(span));
            for Skipped { row, message } in shared.assembler.take_skipped() {
                let (driver, offset) = (&mut self.driver, row.start);
                self.offsets.add_row(offset, || {
                    let line = driver.line_at(offset);
                    let source = driver.text().and_then(|text| text.get(row)).unwrap_or_default();
                    Reject::new(offset, line, message, &source)
                })?;
            }
            match next {
                Ok(Some(batch)) => return Ok(Some(Delivery::Batch(batch))),
                Ok(None) if shared.assembler.is_full() => {
                    return self.stop().map(|it| Some(Delivery::End(it.into())));
                }
                Ok(None) => {}
                Err(fault) => self.reject(fault, shared.budget),
            }
            self.decode_stale_rows_again(shared);
            let is_ready =
                |item: &mut Item<'_>| !matches!(item, Item::Rows(.., rows) if !rows.is_ready());
            // The first rows do not wait for more if an error or a stall comes first.
            match self.items.pop_front_if(is_ready) {
                Some(Item::Rows(.., decoded)) => {
                    shared.assembler.accept(&mut self.rows, decoded.wait())
                }
                Some(Item::Fault(fault)) => self.reject(fault, shared.budget),
                Some(Item::ActionEnd(MarksEnd { offset, is_last, has_stalled })) => {
                    self.backlog.pop_front();
                    if has_stalled && shared.assembler.has_sample() {
                        shared.assembler.end_sample();
                    }
                    self.offsets.pass(if is_last { 0 } else { offset })?;
                }
                None if !self.is_drained() => return Ok(None),
                // After a refusal they are of no use, and writing them could hide its cause.
                None if matches!(&self.end, Some(Err(error)) if !matches!(error, Error::Limit(_)))
                    && shared.assembler.has_sample() =>
                {
                    shared.assembler.end_sample();
                }
                None => {
                    let report =
                        self.end.take().map(|outcome| self.conclude(outcome)).transpose()?;
                    return Ok(report.map(Box::new).map(Delivery::End));
                }
            }
        }
    }

    /// For the rows that were begun before the types were inferred, or outgrown.
    fn decode_stale_rows_again(&mut self, shared: &Shared<'i>) {
        let is_stale = |decoding: &Decoding| !decoding.has_goal_of(shared.assembler.decoding());
        if matches!(self.items.front(), Some(Item::Rows(_, decoding, _)) if is_stale(decoding)) {
            for item in &mut self.items {
                if let Item::Rows(rows, decoding, _) = item
                    && is_stale(decoding)
                {
                    *item = shared.decode(Arc::clone(rows), Priority::Short);
                }
            }
        }
    }

    /// Ends it with a row that cannot go into the table.
    fn reject(&mut self, fault: Fault, budget: usize) {
        let error = match fault.cause {
            Cause::Misfit => {
                self.driver.reject_span(RejectionKind::Value, fault.span, fault.message)
            }
            Cause::Outgrown | Cause::Ambiguous => {
                self.driver.reject_span(RejectionKind::Inference, fault.span, fault.message)
            }
            Cause::Limit | Cause::Memory => refusal(fault, budget),
        };
        self.fail(error);
        (self.items, self.backlog) = Default::default();
    }

    /// Ends it after the last row that the table's limit allows.
    fn stop(&mut self) -> Result<Report, Error> {
        self.offsets.pass(self.rows.last_row().unwrap_or(0))?;
        let mut report = match self.end.take() {
            Some(Ok(report)) => report,
            _ => self.driver.stop()?,
        };
        self.complete(&mut report);
        Ok(report)
    }

    fn complete(&mut self, report: &mut Report) {
        report.skipped = self.offsets.count();
        report.notes.splice(..0, self.note.take());
    }

    /// Adds what the driver knows nothing of.
    fn conclude(&mut self, mut outcome: Result<Report, Error>) -> Result<Report, Error> {
        let report = match &mut outcome {
            Ok(report) => {
                self.offsets.pass(u64::MAX)?;
                report.notes.extend(self.rows.left_out().notes());
                report
            }
            Err(Error::Rejected(rejection)) => {
                self.offsets.place(rejection)?;
                let is_syntax =
                    matches!(rejection.kind, RejectionKind::Syntax | RejectionKind::Lexical);
                if is_syntax
                    && rejection.help.is_none()
                    && !rejection.message.concerns(Setting::Encoding)
                {
                    rejection.help = self.help.map(Message::from);
                }
                &mut rejection.report
            }
            Err(_) => return outcome,
        };
        self.complete(report);
        outcome
    }
}
