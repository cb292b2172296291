//! A whole table in memory.

use std::io;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use llp_columns::conform;
use llp_host::{Pending, Priority, Tasks};

use super::{OnOutgrow, TableReader, TableSink, TableSpec};
use crate::{Engine, Error, Input, Message, Report};

/// Neighbours that are both smaller than this become one batch of a whole table.
const SMALL_BATCH: usize = 128 << 10;
const JOINED_BATCH: usize = 2 << 20;

/// A whole table in memory.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Table {
    /// The names and types of the columns.
    pub schema: SchemaRef,
    /// The rows in order. Where one batch ends and the next starts means nothing.
    pub batches: Vec<RecordBatch>,
    /// As [`TableReader::warnings`].
    pub warnings: Vec<Message>,
    /// Facts about the work on each input.
    pub reports: Vec<Report>,
}

impl Table {
    /// The count of rows.
    pub fn row_count(&self) -> usize {
        self.batches.iter().map(RecordBatch::num_rows).sum()
    }
}

/// Batches, of which the last may wait to be joined.
pub(super) struct Joiner<'t> {
    tasks: Tasks<'t>,
    done: Vec<Pending<'t, RecordBatch>>,
    small: Vec<RecordBatch>,
    small_bytes: usize,
}

impl<'t> Joiner<'t> {
    pub fn new(tasks: Tasks<'t>) -> Self {
        Self { tasks, done: Vec::new(), small: Vec::new(), small_bytes: 0 }
    }

    pub fn push(&mut self, batch: RecordBatch) {
        let bytes = batch.get_array_memory_size();
        let is_alike = self.small.last().is_none_or(|last| last.schema_ref() == batch.schema_ref());
        if bytes >= SMALL_BATCH || self.small_bytes >= JOINED_BATCH || !is_alike {
            self.join();
        }
        self.small.push(batch);
        self.small_bytes += if bytes >= SMALL_BATCH { JOINED_BATCH } else { bytes };
    }

    /// All of them, in order.
    pub fn finish(mut self) -> Vec<RecordBatch> {
        self.join();
        self.done.into_iter().map(Pending::wait).collect()
    }

    fn join(&mut self) {
        let small = std::mem::take(&mut self.small);
        self.small_bytes = 0;
        if small.len() <= 1 {
            return self.done.extend(small.into_iter().map(Pending::ready));
        }
        self.done.push(self.tasks.spawn(Priority::Short, move || {
            let joined = arrow_select::concat::concat_batches(small[0].schema_ref(), &small);
            joined.expect("they are small, and have one schema")
        }));
    }
}

struct Collector<'c, 't> {
    joiner: Joiner<'t>,
    reports: Vec<Report>,
    observer: &'c mut dyn TableSink,
}

impl TableSink for Collector<'_, '_> {
    fn batch(&mut self, batch: RecordBatch) -> io::Result<()> {
        self.joiner.push(batch);
        Ok(())
    }

    fn dialect(&mut self, input: usize, note: Message) -> io::Result<()> {
        self.observer.dialect(input, note)
    }

    fn end_input(&mut self, input: usize, report: Report) -> io::Result<()> {
        self.reports.push(report.clone());
        self.observer.end_input(input, report)
    }

    fn restart(&mut self) -> io::Result<()> {
        self.joiner = Joiner::new(self.joiner.tasks.clone());
        self.observer.restart()
    }

    fn progress(&mut self, bytes: u64) -> io::Result<()> {
        self.observer.progress(bytes)
    }
}

impl TableReader<'_> {
    /// Reads all the rest into memory, which is not part of the budget. `observer` is told all but the
    /// batches.
    ///
    /// # Errors
    /// As [`read`](Self::read).
    pub fn read_all(&mut self, observer: &mut dyn TableSink) -> Result<Table, Error> {
        let mut collector =
            Collector { joiner: Joiner::new(self.tasks()), reports: Vec::new(), observer };
        self.allow_growth();
        loop {
            self.read(&mut collector)?;
            let schema =
                self.schema().ok_or_else(|| Error::usage("the table has ended with an error"))?;
            let all = std::mem::replace(&mut collector.joiner, Joiner::new(self.tasks())).finish();
            match all.into_iter().map(|batch| conform(&batch, &schema)).collect() {
                Some(batches) => {
                    return Ok(Table {
                        schema,
                        batches,
                        warnings: self.warnings(),
                        reports: collector.reports,
                    });
                }
                None => self.restart(&mut collector)?,
            }
        }
    }
}

impl Engine {
    /// Returns a whole table. Its memory is not part of the budget.
    ///
    /// If a later row needs a wider type or has a new key, the input may be [read again](OnOutgrow::Restart).
    ///
    /// ```
    /// # use llp::{Backend, Engine, Grammar, TableSpec};
    /// let engine = Engine::open(&Grammar::builtin("jsonl")?, Backend::Auto)?;
    /// let spec = TableSpec::builder(engine.grammar()).column("who=.user.name").build()?;
    /// let table = engine.table(r#"{"id": 7, "user": {"name": "Ada"}}"#, &spec)?;
    /// assert_eq!((table.row_count(), table.schema.field(0).name().as_str()), (1, "who"));
    /// # Ok::<(), llp::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`TableReader::read`].
    pub fn table<'a>(&self, input: impl Into<Input<'a>>, spec: &TableSpec) -> Result<Table, Error> {
        self.table_of_all([input.into()], spec)
    }

    /// As [`table`](Self::table), with the rows of several inputs in order.
    pub fn table_of_all<'a>(
        &self,
        inputs: impl IntoIterator<Item = Input<'a>>,
        spec: &TableSpec,
    ) -> Result<Table, Error> {
        self.table_reader(inputs, spec, OnOutgrow::Restart)?.read_all(&mut ())
    }
}
