//! A table that the caller pulls.

use std::collections::VecDeque;
use std::iter::FusedIterator;
use std::time::{Duration, Instant};
use std::{fmt, io};

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;

use super::{OnOutgrow, TableReader, TableSink, TableSpec};
use crate::{Engine, Error, Input, Message, Report};

/// The threads pause between two pulls, so one goes on for this long, or this fraction of the budget.
const PULL: Duration = Duration::from_millis(20);
const PULL_FRACTION: usize = 16;

/// The record batches of one input, from [`Engine::table_batches`].
///
/// An error is the last item, and comes after the rows before it. Dropping the iterator stops the
/// work, and the rest of the input goes unchecked.
#[must_use]
pub struct TableBatches<'a> {
    reader: TableReader<'a>,
    pulled: Pulled,
    /// Comes after those.
    error: Option<Error>,
    /// The most bytes in one pull; 0 if no batch may wait for another.
    most_bytes: usize,
}

struct Pulled {
    batches: VecDeque<RecordBatch>,
    report: Option<Report>,
    bytes_left: usize,
    deadline: Instant,
}

impl TableSink for Pulled {
    fn batch(&mut self, batch: RecordBatch) -> io::Result<()> {
        self.bytes_left = self.bytes_left.saturating_sub(batch.get_array_memory_size());
        self.batches.push_back(batch);
        Ok(())
    }

    fn end_input(&mut self, _: usize, report: Report) -> io::Result<()> {
        self.report = Some(report);
        Ok(())
    }

    fn has_enough(&self) -> bool {
        !self.batches.is_empty() && (self.bytes_left == 0 || Instant::now() >= self.deadline)
    }
}

impl Engine {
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
        let input = input.into();
        let pauses_threads = !input.is_unbuffered() && self.0.workers.threads() > 1;
        let most_bytes = if pauses_threads { self.0.options.memory / PULL_FRACTION } else { 0 };
        let mut reader = self.table_reader([input], spec, OnOutgrow::Fail)?;
        let (batches, deadline) = (VecDeque::new(), Instant::now());
        let mut pulled = Pulled { batches, report: None, bytes_left: 0, deadline };
        match reader.schema() {
            Some(_) => reader.open()?,
            None => reader.read(&mut pulled)?,
        }
        Ok(TableBatches { reader, pulled, error: None, most_bytes })
    }
}

impl TableBatches<'_> {
    /// The names and types of the columns, which every batch has.
    pub fn schema(&self) -> SchemaRef {
        self.reader.schema().expect("the first rows have been read")
    }

    /// Facts about the input, once it is accepted.
    pub fn report(&self) -> Option<&Report> {
        self.pulled.report.as_ref()
    }

    /// As [`TableReader::warnings`].
    pub fn warnings(&self) -> Vec<Message> {
        self.reader.warnings()
    }
}

impl Iterator for TableBatches<'_> {
    type Item = Result<RecordBatch, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.pulled.batches.is_empty() && !self.reader.has_ended() {
            (self.pulled.bytes_left, self.pulled.deadline) =
                (self.most_bytes, Instant::now() + PULL);
            self.error = self.reader.read(&mut self.pulled).err();
        }
        self.pulled.batches.pop_front().map(Ok).or_else(|| self.error.take().map(Err))
    }
}

impl FusedIterator for TableBatches<'_> {}

impl fmt::Debug for TableBatches<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("TableBatches").field("schema", &self.schema()).finish_non_exhaustive()
    }
}
