//! A table that the caller pulls.

use std::fmt;
use std::iter::FusedIterator;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;

use super::{Made, TableInput, TableMaker};
use crate::{Error, Input, Report};

/// The record batches of one input, from [`Engine::table_batches`](crate::Engine::table_batches).
///
/// An error is the last item, and comes after the rows before it. Dropping the iterator stops the
/// work, and the rest of the input goes unchecked.
#[must_use]
pub struct TableBatches<'a> {
    maker: TableMaker,
    /// `None` once it has ended.
    input: Option<TableInput<'a>>,
    /// Made to learn the schema.
    first: Option<RecordBatch>,
    report: Option<Report>,
}

impl<'a> TableBatches<'a> {
    pub(super) fn new(mut maker: TableMaker, input: Input<'a>) -> Result<Self, Error> {
        let input = Some(maker.begin(input)?);
        let mut batches = Self { maker, input, first: None, report: None };
        if batches.maker.schema().is_none() {
            batches.first = batches.next().transpose()?;
        }
        Ok(batches)
    }

    /// The names and types of the columns, which every batch has.
    pub fn schema(&self) -> SchemaRef {
        self.maker.schema().expect("the first rows have been read")
    }

    /// Facts about the input, once it is accepted.
    pub fn report(&self) -> Option<&Report> {
        self.report.as_ref()
    }

    /// One for each key that has not occurred so far.
    pub fn warnings(&self) -> Vec<String> {
        self.maker.warnings()
    }
}

impl Iterator for TableBatches<'_> {
    type Item = Result<RecordBatch, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        if let Some(mut input) = self.input.take_if(|_| self.first.is_none()) {
            match self.maker.next(&mut input) {
                Ok(Made::Batch(batch)) => (self.input, self.first) = (Some(input), Some(batch)),
                Ok(Made::End(report)) => self.report = Some(*report),
                Err(error) => return Some(Err(error)),
            }
        }
        self.first.take().or_else(|| self.report.as_ref().and_then(|_| self.maker.drain())).map(Ok)
    }
}

impl FusedIterator for TableBatches<'_> {}

impl fmt::Debug for TableBatches<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("TableBatches").field("schema", &self.schema()).finish_non_exhaustive()
    }
}
