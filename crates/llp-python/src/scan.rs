//! A table that Python pulls batch by batch.
//!
//! An input under way must stay on one thread, and DuckDB pulls from any of its own. So each scan has a
//! thread, which works only while a caller waits for it. The workers finish the few morsels under way.

use std::cell::RefCell;
use std::io;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;

use arrow_array::RecordBatch;
use llp::internal;
use llp::internal::split::{Splitter, TypeStatistics};
use llp::{Message, OnOutgrow, Report, TableSink, TableSpec};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::arrow::Batches;
use crate::engine::Engine;
use crate::errors::{raise, spelled};
use crate::local::Local;
use crate::source::{TICK, Ticker};
use crate::table::{Options, Remarks, Sources, all_spelled, raise_for, reader};

#[derive(IntoPyObject)]
enum Event {
    /// The first may have no rows, and only show the schema.
    Rows(Batches),
    /// A source has ended.
    Remarks(Remarks),
    /// The last, with the table's warnings.
    End(Vec<String>),
}

struct Link {
    /// `None` once the scan is over.
    requests: Option<Sender<()>>,
    events: Receiver<PyResult<Event>>,
    /// `None` if it was at work when the scan was given up, and may be waiting for its input.
    thread: Option<JoinHandle<()>>,
}

impl Drop for Link {
    /// The thread may have a GPU's buffers to free, which must be over before the process ends.
    fn drop(&mut self) {
        self.requests = None;
        if let Some(thread) = self.thread.take() {
            Python::attach(|py| _ = py.detach(|| thread.join()));
        }
    }
}

#[pyclass(frozen, module = "llp._native")]
pub struct Scan {
    link: Local<Mutex<Link>>,
    status: Arc<Status>,
}

/// What the scan shows of itself, and what stops it.
#[derive(Default)]
struct Status {
    bytes: AtomicU64,
    is_cancelled: AtomicBool,
}

/// With what its types are taken from, if they are not to be inferred.
type Table = (TableSpec, Option<TypeStatistics>);

/// From what `sample_table` has given, and the names of the columns that are wanted if not all are.
fn sampled(
    engine: &llp::Engine,
    spec: TableSpec,
    sample: &[u8],
    only: Option<Vec<String>>,
) -> Result<Table, llp::Error> {
    let statistics = Splitter::new(engine, &spec).load_statistics(sample)?;
    // A map of all the keys is no default column that could be named.
    let only = only.filter(|names| !names.iter().any(|name| statistics.is_map_of_rows(name)));
    Ok((only.map_or(Ok(spec.clone()), |names| internal::only(&spec, names))?, Some(statistics)))
}

/// Answers each request with one event.
struct Server {
    requests: Receiver<()>,
    answers: Sender<PyResult<Event>>,
    status: Arc<Status>,
}

fn given_up() -> io::Error {
    io::Error::other("the scan has been given up")
}

impl Server {
    /// Waits for the next request, and fails if none will come.
    fn answer(&self, event: PyResult<Event>) -> io::Result<()> {
        let is_wanted = self.answers.send(event).is_ok() && self.requests.recv().is_ok();
        is_wanted.then_some(()).ok_or_else(given_up)
    }

    fn serve(
        &self,
        engine: &llp::Engine,
        (spec, types): &Table,
        sources: &Sources,
    ) -> io::Result<()> {
        self.requests.recv().map_err(|_| given_up())?;
        let remarks = RefCell::default();
        let reader =
            reader(engine, spec, sources, &remarks, OnOutgrow::Fail).and_then(|mut reader| {
                types.iter().try_for_each(|it| internal::assume(&mut reader, it)).map(|()| reader)
            });
        let mut reader = match reader {
            Ok(reader) => reader,
            Err(error) => return self.answer(Err(raise(error, ""))),
        };
        let no_rows = |schema| self.answer(Ok(Event::Rows(Batches { schema, all: Vec::new() })));
        reader.schema().map_or(Ok(()), no_rows)?;
        match reader.read(&mut Sink(self, &remarks)) {
            Ok(()) => reader.schema().map_or(Ok(()), no_rows)?,
            // The GIL may not be had any more.
            Err(_) if self.status.is_cancelled.load(Ordering::Relaxed) => return Ok(()),
            Err(error) => return self.answer(Err(raise_for(error, &reader, sources))),
        }
        self.answer(Ok(Event::End(all_spelled(&reader.warnings()))))
    }
}

struct Sink<'s>(&'s Server, &'s RefCell<Remarks>);

impl Sink<'_> {
    fn answer(&self, event: Event) -> io::Result<()> {
        self.0
            .answer(Ok(event))
            .inspect_err(|_| self.0.status.is_cancelled.store(true, Ordering::Relaxed))
    }
}

impl TableSink for Sink<'_> {
    fn batch(&mut self, batch: RecordBatch) -> io::Result<()> {
        self.answer(Event::Rows(Batches { schema: batch.schema(), all: vec![batch] }))
    }

    fn dialect(&mut self, _: usize, note: Message) -> io::Result<()> {
        self.1.borrow_mut().dialect = Some(spelled(&note));
        Ok(())
    }

    fn end_input(&mut self, _: usize, report: Report) -> io::Result<()> {
        let remarks = self.1.borrow_mut().take(report);
        self.answer(Event::Remarks(remarks))
    }

    fn progress(&mut self, bytes: u64) -> io::Result<()> {
        self.0.status.bytes.store(bytes, Ordering::Relaxed);
        if self.0.status.is_cancelled.load(Ordering::Relaxed) { Err(given_up()) } else { Ok(()) }
    }
}

#[pymethods]
impl Scan {
    #[new]
    #[pyo3(signature = (engine, options, sources, sample=None, only=None))]
    fn new(
        py: Python<'_>,
        engine: &Engine,
        options: Options,
        sources: Sources,
        sample: Option<&[u8]>,
        only: Option<Vec<String>>,
    ) -> PyResult<Self> {
        let (engine, status) = (engine.0.get()?.clone(), Arc::<Status>::default());
        let table = py.detach(|| match (options.spec(engine.grammar())?, sample) {
            (spec, Some(sample)) => sampled(&engine, spec, sample, only),
            (spec, None) => Ok((spec, None)),
        });
        let table = table.map_err(|error| raise(error, ""))?;
        let ((requests, requested), (answers, events)) = (mpsc::channel(), mpsc::channel());
        let server = Server { requests: requested, answers, status: Arc::clone(&status) };
        let serve = move || _ = server.serve(&engine, &table, &sources);
        let thread = std::thread::Builder::new().name("llp-scan".into()).spawn(serve)?;
        let link = Link { requests: Some(requests), events, thread: Some(thread) };
        Ok(Self { link: Local::new(Mutex::new(link)), status })
    }

    /// After an error or the end it must not be called again.
    fn next(&self, py: Python<'_>, tick: Option<Py<PyAny>>) -> PyResult<Event> {
        let (link, mut ticker) = (self.link.get()?, Ticker::new(tick));
        let over = || PyRuntimeError::new_err("the scan has ended");
        py.detach(|| {
            let mut link = llp_host::lock(link);
            link.requests.as_ref().and_then(|requests| requests.send(()).ok()).ok_or_else(over)?;
            loop {
                match link.events.recv_timeout(TICK) {
                    Ok(event) => return event,
                    Err(RecvTimeoutError::Disconnected) => return Err(over()),
                    Err(RecvTimeoutError::Timeout) => {
                        Python::attach(|py| ticker.at(self.bytes_read()).tick(py)).inspect_err(
                            |_| {
                                self.status.is_cancelled.store(true, Ordering::Relaxed);
                                // Unless it waits for its input, it stops within a chunk.
                                let has_stopped = link.events.recv_timeout(5 * TICK).err()
                                    != Some(RecvTimeoutError::Timeout);
                                link.requests = None;
                                link.thread.take_if(|_| !has_stopped);
                            },
                        )?
                    }
                }
            }
        })
    }

    /// The bytes that have been taken from its sources.
    #[getter]
    fn bytes_read(&self) -> u64 {
        self.status.bytes.load(Ordering::Relaxed)
    }
}
