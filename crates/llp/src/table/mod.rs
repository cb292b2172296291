//! Tables: a few fields of each record, as Arrow record batches.

mod batches;
mod ledger;
mod maker;
mod spec;
pub mod split;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use llp_host::Meter;

use crate::{Engine, Error, Input, Report};
pub use batches::TableBatches;
pub(crate) use ledger::Receiver;
pub use ledger::Reject;
pub use maker::{Made, TableInput, TableMaker, blank_rows_note};
pub use spec::{OnError, TableSpec, TableSpecBuilder};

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
    /// One for each key that never occurred.
    pub warnings: Vec<String>,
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
#[derive(Default)]
pub struct Joiner {
    done: Vec<RecordBatch>,
    small: Vec<RecordBatch>,
    small_bytes: usize,
}

impl Joiner {
    /// Adds the next.
    pub fn push(&mut self, batch: RecordBatch) {
        let bytes = batch.get_array_memory_size();
        if bytes >= SMALL_BATCH || self.small_bytes >= JOINED_BATCH {
            self.join();
        }
        self.small.push(batch);
        self.small_bytes += if bytes >= SMALL_BATCH { JOINED_BATCH } else { bytes };
    }

    /// All of them, in order.
    pub fn finish(mut self) -> Vec<RecordBatch> {
        self.join();
        self.done
    }

    fn join(&mut self) {
        let small = std::mem::take(&mut self.small);
        self.small_bytes = 0;
        match &small[..] {
            [first, _, ..] => {
                let joined = arrow_select::concat::concat_batches(first.schema_ref(), &small);
                self.done.push(joined.expect("they are small, and have one schema"));
            }
            _ => self.done.extend(small),
        }
    }
}

impl Engine {
    /// Returns a whole table. Its memory is not part of the budget.
    ///
    /// If a later row needs a wider type or has a new key, the input is read again. For that, an
    /// input that cannot seek is copied to a temporary file, unless every column has a named type.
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
    /// As any parse. A value that does not fit a named type is an [`Error::Rejected`], unless bad rows
    /// are [skipped](crate::OnError::Skip).
    pub fn table<'a>(&self, input: impl Into<Input<'a>>, spec: &TableSpec) -> Result<Table, Error> {
        self.table_of_all([input.into()], spec)
    }

    /// As [`table`](Self::table), with the rows of several inputs in order.
    pub fn table_of_all<'a>(
        &self,
        inputs: impl IntoIterator<Item = Input<'a>>,
        spec: &TableSpec,
    ) -> Result<Table, Error> {
        let mut maker = TableMaker::new(self, spec, Meter::new(self.0.options.memory), true)?;
        let (mut once, mut repeatable): (Vec<_>, Vec<_>) = match maker.schema() {
            Some(_) => (inputs.into_iter().collect(), Vec::new()),
            None => (Vec::new(), inputs.into_iter().map(Input::repeatable).collect()),
        };
        loop {
            let (mut joiner, mut reports) = (Joiner::default(), Vec::new());
            for input in once.drain(..).map(Ok).chain(repeatable.iter_mut().map(|it| it.again())) {
                let mut input = maker.begin(input.map_err(Error::Input)?)?;
                reports.push(loop {
                    match maker.next(&mut input)? {
                        Made::Batch(batch) => joiner.push(batch),
                        Made::End(report) => break *report,
                    }
                });
            }
            std::iter::from_fn(|| maker.drain()).for_each(|batch| joiner.push(batch));
            if let (false, Some(schema)) = (maker.restart(), maker.schema()) {
                return Ok(Table {
                    schema,
                    batches: joiner.finish(),
                    warnings: maker.warnings(),
                    reports,
                });
            }
        }
    }

    /// A table batch by batch, in bounded memory. This reads the first rows, to infer the types.
    ///
    /// # Errors
    /// If the input cannot be begun, or fails before its first row. Later errors come from the
    /// iterator, among them [`RejectionKind::Inference`](crate::RejectionKind::Inference).
    pub fn table_batches<'a>(
        &self,
        input: impl Into<Input<'a>>,
        spec: &TableSpec,
    ) -> Result<TableBatches<'a>, Error> {
        TableBatches::new(
            TableMaker::new(self, spec, Meter::new(self.0.options.memory), false)?,
            input.into(),
        )
    }
}
