//! Engines: a grammar on a backend, ready for any number of inputs.

use std::sync::Arc;
use std::{fmt, io};

use llp_host::Slots;

use crate::devices::Devices;
use crate::driver::{Driver, Terms};
use crate::input::DEFAULT_MEMORY;
use crate::{
    Backend, Batch, Batches, Emit, EngineBuilder, Error, Grammar, Input, Production, Report,
    Setting, Token,
};

const LEAST_MEMORY: usize = 1 << 20;
const MOST_THREADS: usize = 1024;
/// The rows of a whole result that one task copies.
pub(crate) const COPY_TASK: usize = 64 << 10;

/// A grammar on a backend. Cloning it is cheap, and threads may parse with it at the same time.
///
/// Every parsing call fails with [`Error::Rejected`] if the input is not a sentence, and otherwise
/// with [`Error::Input`], [`Error::Limit`], [`Error::Usage`] or [`Error::Device`].
#[derive(Clone)]
pub struct Engine(pub(crate) Arc<Devices>);

impl Engine {
    /// Opens an engine with the default options.
    ///
    /// # Errors
    /// As [`EngineBuilder::open`].
    pub fn open(grammar: &Grammar, backend: Backend) -> Result<Self, Error> {
        Self::builder(grammar).backend(backend).open()
    }

    /// Sets threads, memory and the like.
    pub fn builder(grammar: &Grammar) -> EngineBuilder {
        EngineBuilder {
            grammar: grammar.clone(),
            backend: Backend::Auto,
            threads: None,
            chunk_size: None,
            memory: DEFAULT_MEMORY,
            simd: None,
            gpu: Default::default(),
            gpu_tuning: String::new(),
        }
    }

    /// The grammar that it parses.
    pub fn grammar(&self) -> &Grammar {
        &self.0.options.grammar
    }

    /// Parses, and builds nothing.
    pub fn check<'a>(&self, input: impl Into<Input<'a>>) -> Result<Report, Error> {
        self.stream(input, Emit::Check, |_| Ok(()))
    }

    /// Parses, and returns the tokens.
    pub fn tokens<'a>(&self, input: impl Into<Input<'a>>) -> Result<Vec<Token>, Error> {
        self.collect(input.into(), Emit::Tokens, |batch, slots| {
            if let Batch::Tokens(tokens) = batch {
                slots.write(tokens.into_iter());
            }
        })
    }

    /// Returns the productions in preorder.
    pub fn left_parse<'a>(&self, input: impl Into<Input<'a>>) -> Result<Vec<Production>, Error> {
        self.productions(input.into(), Emit::LeftParse)
    }

    /// Returns the productions in postorder.
    pub fn right_parse<'a>(&self, input: impl Into<Input<'a>>) -> Result<Vec<Production>, Error> {
        self.productions(input.into(), Emit::RightParse)
    }

    /// Hands results to `receive` in order, on this thread, while later chunks are being parsed.
    ///
    /// Batches that arrived before a rejection are part of no valid result. If `receive` fails,
    /// parsing stops with [`Error::Output`]; to stop with no error, use [`batches`](Self::batches).
    ///
    /// ```
    /// # use llp::{Backend, Batch, Emit, Engine, Grammar, Input};
    /// let engine = Engine::open(&Grammar::builtin("json")?, Backend::Cpu)?;
    /// let mut nodes = 0;
    /// engine.stream(Input::reader(&b"[true]"[..]), Emit::Tree, |batch| {
    ///     if let Batch::Nodes(batch) = batch {
    ///         nodes += batch.len();
    ///     }
    ///     Ok(())
    /// })?;
    /// assert_eq!(nodes, 5);
    /// # Ok::<(), llp::Error>(())
    /// ```
    pub fn stream<'a>(
        &self,
        input: impl Into<Input<'a>>,
        emit: Emit,
        mut receive: impl FnMut(Batch<'_>) -> io::Result<()>,
    ) -> Result<Report, Error> {
        let driver = self.start(input.into(), emit, self.terms())?;
        driver.push(true, &mut |batches| batches.iter().copied().try_for_each(&mut receive))
    }

    /// The same results as [`stream`](Self::stream), as an iterator. A chunk is parsed when its
    /// first batch is asked for, so you can stop at any point.
    ///
    /// ```
    /// # use llp::{Backend, Batch, Emit, Engine, Grammar, Input};
    /// # use std::io::Read;
    /// let engine = Engine::open(&Grammar::builtin("jsonl")?, Backend::Cpu)?;
    /// let endless = Input::reader(b"[7]".chain(std::io::repeat(b'\n')));
    /// let first = engine.batches(endless, Emit::Tokens)?.next().unwrap()?;
    /// let Batch::Tokens(tokens) = first.batch() else { unreachable!() };
    /// assert_eq!(tokens.into_iter().next().unwrap().span, 0..1);
    /// # Ok::<(), llp::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the input cannot be begun. Later errors come from the iterator.
    pub fn batches<'a>(
        &self,
        input: impl Into<Input<'a>>,
        emit: Emit,
    ) -> Result<Batches<'a>, Error> {
        self.start(input.into(), emit, self.terms()).map(Batches::new)
    }

    /// For a `receive` that uses the workers, and no text.
    pub(crate) fn gather(
        &self,
        input: Input<'_>,
        emit: Emit,
        receive: &mut dyn FnMut(&[Batch<'_>]) -> io::Result<()>,
    ) -> Result<Report, Error> {
        self.start(input, emit, Terms { longest_text: 0, ..self.terms() })?.push(false, receive)
    }

    pub(crate) fn start<'i>(
        &self,
        input: Input<'i>,
        emit: Emit,
        terms: Terms,
    ) -> Result<Driver<'i>, Error> {
        Driver::start(Arc::clone(&self.0), input, (emit, ()), terms)
    }

    /// Its whole budget, and the text of every token.
    pub(crate) fn terms(&self) -> Terms {
        Terms::within(&self.0)
    }

    /// `write` fills a place for each row of a batch.
    pub(crate) fn collect<T: Send>(
        &self,
        input: Input<'_>,
        emit: Emit,
        write: impl Fn(Batch<'_>, &mut Slots<'_, T>) + Sync,
    ) -> Result<Vec<T>, Error> {
        let mut all = Vec::new();
        self.gather(input, emit, &mut |batches| {
            let rows = batches.iter().map(Batch::len).sum();
            llp_host::extend_by(&mut all, rows, |mut slots| {
                let parts = batches.iter().flat_map(|batch| batch.parts(COPY_TASK));
                let tasks = parts.map(|part| (part, slots.take(part.len())));
                self.0
                    .workers
                    .map_if(rows > COPY_TASK, tasks, |(part, mut slots)| write(part, &mut slots));
            });
            Ok(())
        })?;
        Ok(all)
    }

    fn productions(&self, input: Input<'_>, emit: Emit) -> Result<Vec<Production>, Error> {
        self.collect(input, emit, |batch, slots| {
            if let Batch::Productions(productions) = batch {
                slots.write(productions.into_iter());
            }
        })
    }
}

impl fmt::Debug for Engine {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_tuple("Engine").field(&self.0.options).finish()
    }
}

impl EngineBuilder {
    /// Opens the engine. A named GPU backend opens its device now; `Auto` waits for a large input.
    ///
    /// # Errors
    /// [`Error::Device`] if there is no usable adapter. [`Error::Usage`] if an option is out of
    /// range, or a GPU is named for a method that runs on the CPU only.
    pub fn open(mut self) -> Result<Engine, Error> {
        self.gpu
            .tune(&self.gpu_tuning)
            .map_err(|message| Error::misused(Setting::GpuTuning, message))?;
        if self.gpu.device_memory.is_some_and(|bytes| bytes < LEAST_MEMORY) {
            return Err(Error::misused(
                Setting::DeviceMemory,
                "the device's memory budget must be at least 1 MiB",
            ));
        }
        if self.threads.is_some_and(|threads| !(1..=MOST_THREADS).contains(&threads)) {
            return Err(Error::misused(
                Setting::Threads,
                format!("the count of threads must be from 1 to {MOST_THREADS}"),
            ));
        }
        if self.chunk_size == Some(0) {
            return Err(Error::misused(Setting::ChunkSize, "the chunk size must be at least 1"));
        }
        if self.memory < LEAST_MEMORY {
            return Err(Error::misused(
                Setting::Memory,
                "the memory budget must be at least 1 MiB",
            ));
        }
        if let Some(simd) = self.simd.filter(|simd| !simd.is_available()) {
            return Err(Error::misused(Setting::Simd, format!("this CPU does not have {simd}")));
        }
        Ok(Engine(Arc::new(Devices::open(self, None)?)))
    }
}
