//! Engines, and their results other than tables.

use llp::internal::collect;
use llp::{Batch, Emit, EngineBuilder, Error, Input, Message, NodeKind};
use llp_host::Slots;
use numpy::PyArray1;
use pyo3::prelude::*;

use crate::errors::{ReportFields, raise, usage};
use crate::grammar::{Grammar, Summary};
use crate::local::Local;
use crate::source::{Source, Ticker};

/// In a field that a node does not have.
const ABSENT: u64 = u64::MAX;

#[derive(FromPyObject)]
pub struct Options {
    backend: String,
    threads: Option<usize>,
    memory: usize,
    chunk_size: Option<usize>,
    simd: Option<String>,
    adapter: Option<String>,
    device_memory: Option<usize>,
    gpu_tuning: Option<String>,
}

impl Options {
    fn open(&self, grammar: &llp::Grammar) -> Result<llp::Engine, Error> {
        let mut builder = llp::Engine::builder(grammar).memory(self.memory);
        builder =
            builder.backend(self.backend.parse().map_err(|why| Error::Usage(Message::from(why)))?);
        builder = self.threads.into_iter().fold(builder, EngineBuilder::threads);
        builder = self.chunk_size.into_iter().fold(builder, EngineBuilder::chunk_size);
        builder = self.device_memory.into_iter().fold(builder, EngineBuilder::device_memory);
        builder = self.adapter.as_deref().into_iter().fold(builder, EngineBuilder::adapter);
        builder = self.gpu_tuning.as_deref().into_iter().fold(builder, EngineBuilder::gpu_tuning);
        let simd = self
            .simd
            .as_deref()
            .map(str::parse)
            .transpose()
            .map_err(|why| Error::Usage(Message::from(why)))?;
        simd.into_iter().fold(builder, EngineBuilder::simd).open()
    }
}

#[pyclass(frozen, module = "llp._native")]
pub struct Engine(pub Local<llp::Engine>);

impl Engine {
    fn run<T: Send>(
        &self,
        py: Python<'_>,
        (source, tick): (&Source, Option<Py<PyAny>>),
        work: impl FnOnce(&llp::Engine, Input<'_>) -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        let (engine, mut ticker) = (self.0.get()?, Ticker::new(tick));
        let outcome = py.detach(|| {
            let input = source.open(None).map_err(Error::Input)?;
            work(engine, input.on_progress(|bytes| ticker.advance(bytes)))
        });
        let result = outcome.map_err(|error| raise(error, &source.name))?;
        ticker.tick(py).map(|()| result)
    }
}

fn halves(number: u64) -> [u32; 2] {
    let [a, b, c, d, e, f, g, h] = number.to_ne_bytes();
    [[a, b, c, d], [e, f, g, h]].map(u32::from_ne_bytes)
}

/// Records are rows of words, which Python views with their dtype.
#[pymethods]
impl Engine {
    #[new]
    fn new(py: Python<'_>, grammar: &Grammar, options: Options) -> PyResult<Self> {
        let grammar = grammar.0.get()?;
        py.detach(|| options.open(grammar))
            .map(Local::new)
            .map(Self)
            .map_err(|error| raise(error, ""))
    }

    fn check(
        &self,
        py: Python<'_>,
        source: Source,
        tick: Option<Py<PyAny>>,
    ) -> PyResult<ReportFields> {
        self.run(py, (&source, tick), |engine, input| engine.check(input)).map(Into::into)
    }

    fn summarize(
        &self,
        py: Python<'_>,
        source: Source,
        tick: Option<Py<PyAny>>,
    ) -> PyResult<Summary> {
        self.run(py, (&source, tick), |engine, input| engine.summarize(input)).map(Summary)
    }

    /// `emit` is spelled as on the command line.
    fn words<'py>(
        &self,
        py: Python<'py>,
        source: Source,
        tick: Option<Py<PyAny>>,
        emit: &str,
    ) -> PyResult<Bound<'py, PyArray1<u32>>> {
        let work: fn(&llp::Engine, Input<'_>) -> _ = match emit {
            "left-parse" => {
                |engine, input| collect(engine, input, Emit::LeftParse, write_productions)
            }
            "right-parse" => {
                |engine, input| collect(engine, input, Emit::RightParse, write_productions)
            }
            "tokens" => |engine, input| {
                collect(engine, input, Emit::Tokens, write_tokens).map(Vec::into_flattened)
            },
            "tree" => |engine, input| {
                collect(engine, input, Emit::Tree, write_nodes).map(Vec::into_flattened)
            },
            _ => return Err(usage("there is no such result")),
        };
        Ok(PyArray1::from_vec(py, self.run(py, (&source, tick), work)?))
    }
}

fn write_productions(batch: Batch<'_>, slots: &mut Slots<'_, u32>) {
    if let Batch::Productions(productions) = batch {
        slots.write(productions.into_iter().map(|production| production.0));
    }
}

fn write_tokens(batch: Batch<'_>, slots: &mut Slots<'_, [u32; 5]>) {
    if let Batch::Tokens(tokens) = batch {
        slots.write(tokens.into_iter().map(|token| {
            let [[a, b], [c, d]] = [token.span.start, token.span.end].map(halves);
            [token.terminal.0, a, b, c, d]
        }));
    }
}

fn write_nodes(batch: Batch<'_>, slots: &mut Slots<'_, [u32; 8]>) {
    if let Batch::Nodes(nodes) = batch {
        slots.write(nodes.into_iter().map(|node| {
            let (production, terminal) = match node.kind {
                NodeKind::Rule(production) => (production.0, ABSENT as u32),
                NodeKind::Token(terminal) => (ABSENT as u32, terminal.0),
            };
            let span = node.span.unwrap_or(ABSENT..ABSENT);
            let [[a, b], [c, d], [e, f]] = [node.parent, span.start, span.end].map(halves);
            [a, b, production, terminal, c, d, e, f]
        }));
    }
}
