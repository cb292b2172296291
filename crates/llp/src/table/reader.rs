//! The one way from inputs to a table, which every other call is built on.

use std::collections::VecDeque;
use std::{fmt, io};

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
pub use llp_columns::OnOutgrow;
use llp_host::{Meter, Step, Tasks};

use super::TableSpec;
use super::pipeline::Pipeline;
use super::spec::Sniffed;
use super::stages::{Delivery, Shared, refusal};
use super::upcoming::Upcoming;
use crate::input::Replay;
use crate::{Engine, Error, Input, Message, Report};

/// Takes what a [`TableReader`] gives, in order and on the thread that called that. If a method fails,
/// reading stops with [`Error::Output`].
pub trait TableSink {
    /// The next rows.
    fn batch(&mut self, _batch: RecordBatch) -> io::Result<()> {
        Ok(())
    }

    /// The input with this index begins, and has been [found](crate::TableSpecBuilder::sniff_dialect)
    /// to have another dialect than the grammar's own.
    fn dialect(&mut self, _input: usize, _note: Message) -> io::Result<()> {
        Ok(())
    }

    /// The input with this index is accepted. Its last rows may come later.
    fn end_input(&mut self, _input: usize, _report: Report) -> io::Result<()> {
        Ok(())
    }

    /// All the batches so far are void. What has been said of the inputs is not said again.
    fn restart(&mut self) -> io::Result<()> {
        Ok(())
    }

    /// So many bytes of all the inputs have been taken, as they are stored.
    fn progress(&mut self, _bytes: u64) -> io::Result<()> {
        Ok(())
    }

    /// If so, [`TableReader::read`] returns, and can be called again for the rest.
    fn has_enough(&self) -> bool {
        false
    }

    /// For a sink that spawns tasks of its own: takes their results, and says whether it must wait
    /// for more of them before the next batch.
    #[doc(hidden)]
    fn is_congested(&mut self) -> io::Result<bool> {
        Ok(false)
    }
}

/// Takes nothing.
impl TableSink for () {}

/// One table from any number of inputs, within the memory budget; from [`Engine::table_reader`].
///
/// Reading, decompressing, parsing, selecting and decoding overlap on all the engine's threads, and so
/// do inputs that are [paths](Input::path).
#[must_use = "nothing is read until that is asked for"]
pub struct TableReader<'a> {
    engine: Engine,
    spec: TableSpec,
    pipeline: Pipeline<'a>,
    upcoming: Upcoming<'a>,
    /// Empty if it cannot start again, or never needs to.
    replays: Vec<Replay<'a>>,
    /// For each open input: what is still to be said of its dialect.
    dialects: VecDeque<Option<Message>>,
    /// Why the next input could not be begun, which comes after the open ones.
    failure: Option<Error>,
    /// The count of the inputs that have been delivered, and the bytes taken from them.
    delivered: usize,
    delivered_bytes: u64,
    told_bytes: u64,
    is_first_pass: bool,
    has_ended: bool,
}

impl Engine {
    /// A reader for the rows of these inputs, in order.
    ///
    /// ```
    /// # use llp::{Backend, Engine, Grammar, Input, OnOutgrow, TableSink, TableSpec};
    /// struct Count(usize);
    ///
    /// impl TableSink for Count {
    ///     fn batch(&mut self, batch: llp::arrow_array::RecordBatch) -> std::io::Result<()> {
    ///         self.0 += batch.num_rows();
    ///         Ok(())
    ///     }
    /// }
    ///
    /// let engine = Engine::open(&Grammar::builtin("csv")?, Backend::Auto)?;
    /// let spec = TableSpec::builder(engine.grammar()).sniff_dialect(true).build()?;
    /// let (inputs, mut count) = (["a,b\n1,2\n", "a;b\n3;4\n"].map(Input::from), Count(0));
    /// engine.table_reader(inputs, &spec, OnOutgrow::Fail)?.read(&mut count)?;
    /// assert_eq!(count.0, 2);
    /// # Ok::<(), llp::Error>(())
    /// ```
    ///
    /// # Errors
    /// The spec is for another grammar.
    pub fn table_reader<'a>(
        &self,
        inputs: impl IntoIterator<Item = Input<'a>>,
        spec: &TableSpec,
        on_outgrow: OnOutgrow,
    ) -> Result<TableReader<'a>, Error> {
        let (pipeline, mut inputs) =
            (Pipeline::new(self, spec, on_outgrow)?, VecDeque::from_iter(inputs));
        let may_restart =
            on_outgrow == OnOutgrow::Restart && pipeline.shared.assembler.schema().is_none();
        Ok(TableReader {
            engine: self.clone(),
            spec: spec.clone(),
            replays: inputs.iter_mut().filter(|_| may_restart).map(Input::replay).collect(),
            upcoming: Upcoming::new(inputs, &pipeline.meter),
            pipeline,
            dialects: VecDeque::new(),
            failure: None,
            delivered: 0,
            delivered_bytes: 0,
            told_bytes: 0,
            is_first_pass: true,
            has_ended: false,
        })
    }
}

impl<'a> TableReader<'a> {
    /// Reads until the table ends or `sink` has enough.
    ///
    /// # Errors
    /// As any parse, after the rows before the error. A value that does not fit a named type is an
    /// [`Error::Rejected`], unless bad rows are [skipped](crate::OnError::Skip). The table has then ended.
    pub fn read(&mut self, sink: &mut dyn TableSink) -> Result<(), Error> {
        let outcome =
            self.tasks().drive(|| self.step(sink).unwrap_or_else(|error| Step::Done(Err(error))));
        if outcome.is_err() {
            (self.has_ended, self.pipeline.open) = (true, VecDeque::new());
            self.upcoming.unload();
        }
        outcome
    }

    /// Whether all the rows have been delivered, or an error has.
    pub fn has_ended(&self) -> bool {
        self.has_ended
    }

    /// The index of the input that is being delivered, or that the error is about. After the last, it is
    /// their count.
    pub fn current_input(&self) -> usize {
        self.delivered
    }

    /// The names and types of the columns; `None` until the first rows have shown them.
    pub fn schema(&self) -> Option<SchemaRef> {
        self.pipeline.shared.assembler.schema()
    }

    /// One for each key that has not occurred so far, and each column that may not be what was meant.
    pub fn warnings(&self) -> Vec<Message> {
        self.pipeline.shared.assembler.warnings()
    }

    /// Begins the first input.
    pub(super) fn open(&mut self) -> Result<(), Error> {
        self.begin_next();
        self.failure.take().map_or(Ok(()), Err)
    }

    pub(crate) fn tasks(&self) -> Tasks<'a> {
        self.pipeline.shared.tasks.clone()
    }

    pub(crate) fn meter(&self) -> &Meter {
        &self.pipeline.meter
    }

    pub(crate) fn statistics(&self) -> llp_columns::TypeStatistics {
        self.pipeline.shared.assembler.statistics()
    }

    /// Before it reads: takes the types from these, and infers none. A key with no column is left out.
    pub(crate) fn assume(&mut self, statistics: &llp_columns::TypeStatistics) -> Result<(), Error> {
        let Shared { assembler, budget, .. } = &mut self.pipeline.shared;
        assembler.leave_out_new_columns();
        assembler.assume(statistics).map_err(|fault| refusal(fault, *budget))
    }

    fn step(&mut self, sink: &mut dyn TableSink) -> Result<Step<Result<(), Error>>, Error> {
        if self.has_ended || sink.has_enough() {
            return Ok(Step::Done(Ok(())));
        }
        let is_congested = sink.is_congested().map_err(Error::Output)?;
        if !is_congested && self.deliver(sink)? {
            return Ok(Step::Advanced);
        }
        let has_worked = self.pipeline.work() || self.begin_next() || self.load_ahead();
        self.tell_progress(sink)?;
        let is_parsed = self.pipeline.open.back().is_none_or(|last| last.is_parsed());
        Ok(match () {
            () if has_worked => Step::Advanced,
            () if is_congested || (is_parsed && self.upcoming.is_loading()) => Step::AwaitsLong,
            () => Step::AwaitsShort,
        })
    }

    fn tell_progress(&mut self, sink: &mut dyn TableSink) -> Result<(), Error> {
        let open = self.pipeline.open.iter().map(|stages| stages.driver.bytes_taken());
        let bytes = self.delivered_bytes + open.sum::<u64>();
        let is_new = std::mem::replace(&mut self.told_bytes, bytes) != bytes;
        if is_new { sink.progress(bytes).map_err(Error::Output) } else { Ok(()) }
    }

    /// Gives the sink one thing. False if nothing is ready.
    fn deliver(&mut self, sink: &mut dyn TableSink) -> Result<bool, Error> {
        if let Some(note) = self.dialects.front_mut().and_then(Option::take) {
            sink.dialect(self.delivered, note).map_err(Error::Output)?;
        }
        let delivery = self.pipeline.deliver()?;
        self.check_columns()?;
        let told = match delivery {
            Some(Delivery::Batch(batch)) => sink.batch(batch),
            Some(Delivery::End(report)) => {
                let ended = self.pipeline.open.pop_front();
                self.delivered_bytes += ended.map_or(0, |stages| stages.driver.bytes_taken());
                self.dialects.pop_front();
                if self.is_first_pass {
                    sink.end_input(self.delivered, *report).map_err(Error::Output)?;
                }
                self.delivered += 1;
                if self.pipeline.shared.assembler.is_full() {
                    self.upcoming = Upcoming::new(VecDeque::new(), &self.pipeline.meter);
                    (self.pipeline.open, self.dialects, self.failure) = Default::default();
                }
                Ok(())
            }
            None if !self.pipeline.open.is_empty() => return Ok(false),
            None if let Some(failure) = self.failure.take() => return Err(failure),
            None if !self.upcoming.is_empty() => return Ok(false),
            None => {
                self.pipeline.shared.assembler.end_sample();
                self.check_columns()?;
                return self.end_pass(sink).map(|()| true);
            }
        };
        told.map(|()| true).map_err(Error::Output)
    }

    fn check_columns(&self) -> Result<(), Error> {
        let Shared { assembler, budget, .. } = &self.pipeline.shared;
        assembler.refusal().map_or(Ok(()), |fault| Err(refusal(fault.clone(), *budget)))
    }

    /// After the last input: gives a batch that has waited for it, starts again, or ends.
    fn end_pass(&mut self, sink: &mut dyn TableSink) -> Result<(), Error> {
        let Shared { assembler, budget, .. } = &mut self.pipeline.shared;
        if let Some(batch) = assembler.next_of_sample().map_err(|it| refusal(it, *budget))? {
            return sink.batch(batch).map_err(Error::Output);
        }
        self.has_ended = true;
        if assembler.must_restart() { self.restart(sink) } else { Ok(()) }
    }

    pub(super) fn allow_growth(&mut self) {
        self.pipeline.shared.assembler.allow_growth();
    }

    /// Once it has ended.
    pub(super) fn restart(&mut self, sink: &mut dyn TableSink) -> Result<(), Error> {
        self.pipeline.shared.assembler.restart();
        self.has_ended = false;
        let inputs = self.replays.iter_mut().map(Replay::input).collect();
        self.upcoming = Upcoming::new(inputs, &self.pipeline.meter);
        (self.delivered, self.delivered_bytes, self.is_first_pass) = (0, 0, false);
        sink.restart().map_err(Error::Output)
    }

    /// Opens the next input once the last is parsed. False if it is not due.
    fn begin_next(&mut self) -> bool {
        let last = self.pipeline.open.back();
        let (is_due, is_open) =
            (last.is_none_or(|it| it.is_parsed() && !it.has_failed()), last.is_some());
        if self.failure.is_some() || !is_due || !self.pipeline.has_room() {
            return false;
        }
        let Some((input, sniffed)) = self.upcoming.next(is_open.then(|| self.pipeline.grammar()))
        else {
            return false;
        };
        self.failure = self.begin(input, sniffed).err();
        true
    }

    fn begin(&mut self, input: Input<'a>, sniffed: Option<Sniffed>) -> Result<(), Error> {
        let mut input = input.within(&self.pipeline.meter);
        let Sniffed { grammar, note, top, .. } =
            sniffed.map_or_else(|| self.spec.sniff(&mut input), Ok)?;
        self.dialects.push_back(note.filter(|_| self.is_first_pass));
        self.pipeline.adopt(&self.engine.for_dialect(&grammar)?)?;
        self.pipeline.begin(input, Some(top), |_| ())
    }

    fn load_ahead(&mut self) -> bool {
        let Some(last) = self.pipeline.open.back() else { return false };
        if last.driver.most_backlog() == 0 {
            self.upcoming.unload();
            return false;
        }
        let preparer = || Some((self.pipeline.grammar().clone(), last.driver.preparer()?));
        self.upcoming.load_ahead(&self.spec, &self.pipeline.shared.tasks, preparer)
    }
}

impl fmt::Debug for TableReader<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = out.debug_struct("TableReader");
        fields.field("current_input", &self.delivered).field("schema", &self.schema());
        fields.finish_non_exhaustive()
    }
}
