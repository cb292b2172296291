//! Tables from the library's reader, with what a user is told of each source.

use std::cell::RefCell;
use std::io;

use llp::internal::split::Splitter;
use llp::{
    Error, Message, OnError, OnOutgrow, Reject, Report, TableReader, TableSink, TableSpec,
    TableSpecBuilder,
};
use pyo3::prelude::*;

use crate::arrow::Batches;
use crate::engine::Engine;
use crate::errors::{keywords, raise, spelled};
use crate::source::{Source, Ticker};

/// Each with what takes its rejects.
pub type Sources = Vec<(Source, Option<Py<PyAny>>)>;

#[derive(Clone, FromPyObject)]
pub struct Options {
    rows: Option<String>,
    columns: Vec<String>,
    types: Vec<String>,
    skips: bool,
    limit: Option<u64>,
}

impl Options {
    pub fn spec(&self, grammar: &llp::Grammar) -> Result<TableSpec, Error> {
        let on_error = if self.skips { OnError::Skip } else { OnError::Fail };
        let mut builder = TableSpec::builder(grammar).on_error(on_error).sniff_dialect(true);
        builder = self.limit.into_iter().fold(builder, TableSpecBuilder::limit);
        builder = self.rows.iter().fold(builder, |builder, path| builder.rows(path));
        builder = self.columns.iter().fold(builder, |builder, column| builder.column(column));
        self.types.iter().fold(builder, |builder, written| builder.column_type(written)).build()
    }
}

/// A bad row, which `llp.Reject` is made from.
#[derive(IntoPyObject)]
struct RejectFields {
    offset: u64,
    line: u64,
    message: String,
    text: Vec<u8>,
}

/// The fields of `llp._native.Remarks`: what a user is told of one source.
#[derive(Default, IntoPyObject)]
pub struct Remarks {
    pub dialect: Option<String>,
    pub notes: Vec<String>,
    pub skipped: u64,
    /// Its line and message.
    pub first_reject: Option<(u64, String)>,
}

impl Remarks {
    /// Also gives the reject to `on_skip`.
    pub fn add(&mut self, reject: Reject, on_skip: Option<&Py<PyAny>>) -> io::Result<()> {
        self.skipped += 1;
        self.first_reject.get_or_insert_with(|| (reject.line, spelled(&reject.message)));
        let Some(on_skip) = on_skip else { return Ok(()) };
        let Reject { offset, line, message, text, .. } = reject;
        let fields = RejectFields { offset, line, message: spelled(&message), text };
        Python::attach(|py| on_skip.call1(py, (fields,)).map(drop)).map_err(io::Error::other)
    }

    /// Takes those of a source that has ended with this report.
    pub fn take(&mut self, report: Report) -> Self {
        Self { notes: report.notes, ..std::mem::take(self) }
    }

    fn is_empty(&self) -> bool {
        self.dialect.is_none() && self.notes.is_empty() && self.skipped == 0
    }
}

/// A line of a file of rejects, as `llp-run` writes it.
#[pyfunction]
pub fn reject_line(input: Option<&str>, place: (u64, u64), message: &str, text: &[u8]) -> String {
    Reject::new(place.0, place.1, message.into(), text).to_json(input, keywords)
}

/// It adds the rejects to `remarks`.
pub fn reader<'s>(
    engine: &llp::Engine,
    spec: &TableSpec,
    sources: &'s Sources,
    remarks: &'s RefCell<Remarks>,
    on_outgrow: OnOutgrow,
) -> Result<TableReader<'s>, Error> {
    let inputs = sources.iter().map(|(source, on_skip)| {
        let input = source.open(None).map_err(Error::Input)?;
        Ok(input.on_skip(move |reject| remarks.borrow_mut().add(reject, on_skip.as_ref())))
    });
    engine.table_reader(inputs.collect::<Result<Vec<_>, Error>>()?, spec, on_outgrow)
}

/// For an error of this reader.
pub fn raise_for(error: Error, reader: &TableReader<'_>, sources: &Sources) -> PyErr {
    raise(error, sources.get(reader.current_input()).map_or("", |(source, _)| &source.name))
}

pub fn all_spelled(messages: &[Message]) -> Vec<String> {
    messages.iter().map(spelled).collect()
}

struct Observer<'o> {
    remarks: &'o RefCell<Remarks>,
    tell: Py<PyAny>,
    ticker: Ticker,
}

impl TableSink for Observer<'_> {
    fn dialect(&mut self, _: usize, note: Message) -> io::Result<()> {
        self.remarks.borrow_mut().dialect = Some(spelled(&note));
        Ok(())
    }

    fn end_input(&mut self, input: usize, report: Report) -> io::Result<()> {
        let remarks = self.remarks.borrow_mut().take(report);
        if remarks.is_empty() {
            return Ok(());
        }
        Python::attach(|py| self.tell.call1(py, (input, remarks)).map(drop))
            .map_err(io::Error::other)
    }

    fn progress(&mut self, bytes: u64) -> io::Result<()> {
        self.ticker.advance(bytes)
    }
}

/// The whole table and its warnings. `tell` gets the index of each source that has remarks, and those.
#[pyfunction]
pub fn read_table(
    py: Python<'_>,
    engine: &Engine,
    options: Options,
    sources: Sources,
    tick: Option<Py<PyAny>>,
    tell: Py<PyAny>,
) -> PyResult<(Batches, Vec<String>)> {
    let engine = engine.0.get()?;
    let (table, ticker) = py.detach(|| {
        let (spec, remarks) = (options.spec(engine.grammar()), RefCell::default());
        let reader =
            spec.and_then(|spec| reader(engine, &spec, &sources, &remarks, OnOutgrow::Restart));
        let mut reader = reader.map_err(|error| raise(error, ""))?;
        let mut observer = Observer { remarks: &remarks, tell, ticker: Ticker::new(tick) };
        let table =
            reader.read_all(&mut observer).map_err(|error| raise_for(error, &reader, &sources));
        table.map(|table| (table, observer.ticker))
    })?;
    ticker.tick(py)?;
    Ok((Batches { schema: table.schema, all: table.batches }, all_spelled(&table.warnings)))
}

struct FirstBatch(bool);

impl TableSink for FirstBatch {
    fn batch(&mut self, _: arrow_array::RecordBatch) -> io::Result<()> {
        self.0 = true;
        Ok(())
    }

    fn has_enough(&self) -> bool {
        self.0
    }
}

/// Reads the sources only as far as the first rows go, and gives the stored statistics of those.
#[pyfunction]
pub fn sample_table(
    py: Python<'_>,
    engine: &Engine,
    options: Options,
    sources: Sources,
) -> PyResult<Vec<u8>> {
    let engine = engine.0.get()?;
    py.detach(|| {
        let (spec, remarks) =
            (options.spec(engine.grammar()).map_err(|it| raise(it, ""))?, RefCell::default());
        let reader = reader(engine, &spec, &sources, &remarks, OnOutgrow::Fail);
        let mut reader = reader.map_err(|error| raise(error, ""))?;
        reader.read(&mut FirstBatch(false)).map_err(|error| raise_for(error, &reader, &sources))?;
        Ok(Splitter::new(engine, &spec).store_statistics(&llp::internal::statistics(&reader)))
    })
}
