//! A table that Python pulls batch by batch.
//!
//! An input under way must stay on one thread, and DuckDB pulls from any of its own. So each scan has a
//! thread, which works only while a caller waits for it.

use std::sync::atomic::Ordering;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Mutex, PoisonError};
use std::thread::JoinHandle;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::arrow::Batches;
use crate::engine::Engine;
use crate::errors::raise;
use crate::local::Local;
use crate::source::{Pulse, Source, TICK};
use crate::table::{Options, Remarks, Tabling};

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
    pulse: Pulse,
}

/// `answer` waits for the next request, and is false if none will come.
fn serve(
    mut tabling: Tabling,
    sources: &[(Source, Option<Py<PyAny>>)],
    pulse: &Pulse,
    answer: &dyn Fn(PyResult<Event>) -> bool,
) -> Option<()> {
    let rows = |schema, all| answer(Ok(Event::Rows(Batches { schema, all })));
    let mut take = |batch: arrow_array::RecordBatch| rows(batch.schema(), vec![batch]);
    tabling.maker.schema().is_none_or(|schema| rows(schema, Vec::new())).then_some(())?;
    for (source, on_skip) in sources {
        let added = tabling.add((source, pulse, on_skip.as_ref()), &mut take).transpose()?;
        if pulse.is_cancelled.load(Ordering::Relaxed) {
            return None;
        }
        answer(added.map(Event::Remarks).map_err(|error| raise(error, &source.name)))
            .then_some(())?;
    }
    std::iter::from_fn(|| tabling.maker.drain()).all(take).then_some(())?;
    rows(tabling.maker.schema()?, Vec::new()).then_some(())?;
    answer(Ok(Event::End(tabling.maker.warnings()))).then_some(())
}

#[pymethods]
impl Scan {
    /// Each source comes with what takes its rejects.
    #[new]
    fn new(
        py: Python<'_>,
        engine: &Engine,
        options: Options,
        sources: Vec<(Source, Option<Py<PyAny>>)>,
    ) -> PyResult<Self> {
        let (tabling, pulse) =
            (py.detach(|| Tabling::new(engine, options, false))?, Pulse::default());
        let ((requests, requested), (answers, events), own) =
            (mpsc::channel(), mpsc::channel(), pulse.clone());
        let thread = std::thread::Builder::new().name("llp-scan".into()).spawn(move || {
            let answer = |event| answers.send(event).is_ok() && requested.recv().is_ok();
            _ = requested.recv().map(|()| serve(tabling, &sources, &own, &answer));
        })?;
        let link = Link { requests: Some(requests), events, thread: Some(thread) };
        Ok(Self { link: Local::new(Mutex::new(link)), pulse })
    }

    /// After an error or the end it must not be called again.
    fn next(&self, py: Python<'_>, tick: Option<Py<PyAny>>) -> PyResult<Event> {
        let (link, pulse) =
            (self.link.get()?, Pulse { tick: tick.map(Into::into), ..self.pulse.clone() });
        let over = || PyRuntimeError::new_err("the scan has ended");
        py.detach(|| {
            let mut link = link.lock().unwrap_or_else(PoisonError::into_inner);
            link.requests.as_ref().and_then(|requests| requests.send(()).ok()).ok_or_else(over)?;
            loop {
                match link.events.recv_timeout(TICK) {
                    Ok(event) => return event,
                    Err(RecvTimeoutError::Disconnected) => return Err(over()),
                    Err(RecvTimeoutError::Timeout) => Python::attach(|py| pulse.beat(py))
                        .inspect_err(|_| {
                            pulse.is_cancelled.store(true, Ordering::Relaxed);
                            // Unless it waits for its input, it stops within a chunk.
                            let has_stopped = link.events.recv_timeout(5 * TICK).err()
                                != Some(RecvTimeoutError::Timeout);
                            link.requests = None;
                            link.thread.take_if(|_| !has_stopped);
                        })?,
                }
            }
        })
    }

    /// The bytes that have been taken from its sources.
    #[getter]
    fn bytes_read(&self) -> u64 {
        self.pulse.bytes.load(Ordering::Relaxed)
    }
}
