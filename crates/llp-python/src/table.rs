//! One table from one source after another.

use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use arrow_array::RecordBatch;
use llp::internal::split::Splitter;
use llp::internal::{Joiner, Made, TableMaker};
use llp::{Error, Fitted, Input, OnError, Reject, TableSpec};
use llp_cli::options::explain_fit;
use llp_host::Meter;
use pyo3::prelude::*;

use crate::arrow::Batches;
use crate::engine::{Engine, Engines};
use crate::errors::{raise, usage};
use crate::local::Local;
use crate::source::{Pulse, Source};

#[derive(Clone, FromPyObject)]
pub struct Options {
    rows: Option<String>,
    columns: Vec<String>,
    types: Vec<String>,
    skips: bool,
}

impl Options {
    pub fn spec(&self, grammar: &llp::Grammar) -> Result<TableSpec, Error> {
        let mut builder = TableSpec::builder(grammar).on_error(if self.skips {
            OnError::Skip
        } else {
            OnError::Fail
        });
        builder = self.rows.iter().fold(builder, |builder, path| builder.rows(path));
        builder = self.columns.iter().fold(builder, |builder, column| builder.column(column));
        self.types.iter().fold(builder, |builder, written| builder.column_type(written)).build()
    }
}

/// The grammar for an input's dialect, and a note on that. A table takes no doubtful one.
pub fn fit(
    grammar: &llp::Grammar,
    input: &mut Input<'_>,
    name: &str,
) -> Result<(Fitted, Option<String>), Error> {
    let fitted = grammar.fitted_to(input)?;
    let note = explain_fit(grammar, &fitted, name)
        .map_err(|doubt| Error::Usage(format!("{name}: {doubt}")))?;
    Ok((fitted, note))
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
    /// Also calls `on_skip` with the reject's fields.
    pub fn add(&mut self, reject: Reject, on_skip: Option<&Py<PyAny>>) -> io::Result<()> {
        let Reject { offset, line, message, text, .. } = reject;
        self.skipped += 1;
        self.first_reject.get_or_insert_with(|| (line, message.clone()));
        let Some(on_skip) = on_skip else { return Ok(()) };
        Python::attach(|py| on_skip.call1(py, (offset, line, message, text)).map(drop))
            .map_err(io::Error::other)
    }
}

pub struct Tabling {
    engines: Arc<Engines>,
    options: Options,
    meter: Meter,
    pub maker: TableMaker,
}

impl Tabling {
    pub fn new(engine: &Engine, options: Options, can_restart: bool) -> PyResult<Self> {
        let (engines, meter) =
            engine.0.get().map(|engines| (Arc::clone(engines), engines.meter()))?;
        let spec = options.spec(engines.given.grammar());
        let maker = spec
            .and_then(|spec| TableMaker::new(&engines.given, &spec, meter.clone(), can_restart));
        Ok(Self { maker: maker.map_err(|error| raise(error, ""))?, engines, options, meter })
    }

    /// Gives `take` the rows of a source, for as long as it wants more. `None` if it did not.
    pub fn add(
        &mut self,
        (source, pulse, on_skip): (&Source, &Pulse, Option<&Py<PyAny>>),
        take: &mut dyn FnMut(RecordBatch) -> bool,
    ) -> Result<Option<Remarks>, Error> {
        let grammar = self.engines.given.grammar();
        let mut input = source.open(None, grammar, &self.meter, pulse).map_err(Error::Input)?;
        let (fitted, dialect) = fit(grammar, &mut input, &source.name)?;
        let engine = self.engines.for_dialect(&fitted.grammar)?;
        if !self.maker.is_on(&engine) {
            self.maker.adopt(&engine, &self.options.spec(engine.grammar())?)?;
        }
        let mut remarks = Remarks { dialect, ..Remarks::default() };
        let mut input = self.maker.begin(input.on_skip(|reject| remarks.add(reject, on_skip)))?;
        let report = loop {
            match self.maker.next(&mut input)? {
                Made::Batch(batch) => {
                    if !take(batch) {
                        return Ok(None);
                    }
                }
                Made::End(report) => break report,
            }
        };
        drop(input);
        Ok(Some(Remarks { notes: report.notes, ..remarks }))
    }
}

/// Makes a whole table, and may ask for its sources again.
#[pyclass(frozen, module = "llp._native")]
pub struct Tabulator(Local<Mutex<(Tabling, Joiner)>>);

impl Tabulator {
    fn lock(&self) -> PyResult<MutexGuard<'_, (Tabling, Joiner)>> {
        Ok(self.0.get()?.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

#[pymethods]
impl Tabulator {
    #[new]
    fn new(py: Python<'_>, engine: &Engine, options: Options) -> PyResult<Self> {
        let tabling = py.detach(|| Tabling::new(engine, options, true))?;
        Ok(Self(Local::new(Mutex::new((tabling, Joiner::default())))))
    }

    /// Whether its columns are known, and before any source, whether no row can change them.
    fn has_schema(&self) -> PyResult<bool> {
        Ok(self.lock()?.0.maker.schema().is_some())
    }

    fn add(
        &self,
        py: Python<'_>,
        source: Source,
        tick: Option<Py<PyAny>>,
        on_skip: Option<Py<PyAny>>,
    ) -> PyResult<Remarks> {
        let pulse = Pulse::new(tick);
        let remarks = py.detach(|| {
            let (tabling, joiner) = &mut *self.lock()?;
            let added = tabling.add((&source, &pulse, on_skip.as_ref()), &mut |batch| {
                joiner.push(batch);
                true
            });
            added.map(Option::unwrap_or_default).map_err(|error| raise(error, &source.name))
        })?;
        pulse.beat(py).map(|()| remarks)
    }

    /// Reads a source only as far as the first rows go, and gives the stored census of all so far.
    fn sample(&self, py: Python<'_>, source: Source) -> PyResult<Vec<u8>> {
        py.detach(|| {
            let (tabling, _) = &mut *self.lock()?;
            let sampled = tabling.add((&source, &Pulse::default(), None), &mut |_| false);
            let spec = sampled.and_then(|_| tabling.options.spec(tabling.engines.given.grammar()));
            let splitter = Splitter::new(
                &tabling.engines.given,
                &spec.map_err(|error| raise(error, &source.name))?,
            );
            Ok(splitter.store_census(&tabling.maker.census()))
        })
    }

    /// After the last source: the table and its warnings, or `None` if all must be added again.
    fn finish(&self, py: Python<'_>) -> PyResult<Option<(Batches, Vec<String>)>> {
        py.detach(|| {
            let (Tabling { maker, .. }, joiner) = &mut *self.lock()?;
            std::iter::from_fn(|| maker.drain()).for_each(|batch| joiner.push(batch));
            let all = std::mem::take(joiner).finish();
            if maker.restart() {
                return Ok(None);
            }
            let schema = maker.schema().ok_or_else(|| usage("the table has no source"))?;
            Ok(Some((Batches { schema, all }, maker.warnings())))
        })
    }
}
