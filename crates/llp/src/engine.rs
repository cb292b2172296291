//! Engines: a grammar on a backend, ready for any number of inputs.

use std::sync::Arc;
use std::{fmt, io};

use llp_host::Slots;

use crate::driver::{Devices, Driver, Terms};
use crate::{
    Backend, Batch, Batches, Emit, Error, Grammar, Input, Production, Report, Setting, Simd, Token,
    Tree, gpu,
};

const DEFAULT_MEMORY: usize = 1 << 30;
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
            gpu: gpu::Settings::default(),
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

    /// Returns the whole tree. Its memory is not part of the budget.
    pub fn tree<'a>(&self, input: impl Into<Input<'a>>) -> Result<Tree, Error> {
        let mut tree = Tree::new(self);
        self.tree_into(input, &mut tree)?;
        Ok(tree)
    }

    /// Replaces an earlier tree and reuses its memory, which is faster for large inputs. After an
    /// error the tree is empty.
    pub fn tree_into<'a>(
        &self,
        input: impl Into<Input<'a>>,
        tree: &mut Tree,
    ) -> Result<Report, Error> {
        tree.reset(self);
        let outcome = self.gather(input.into(), Emit::Tree, &mut |batches| {
            let fits = tree.append(batches, self);
            fits.then_some(()).ok_or_else(|| io::ErrorKind::OutOfMemory.into())
        });
        outcome.inspect(|_| tree.finish()).map_err(|error| {
            tree.reset(self);
            match error {
                Error::Output(_) => {
                    Error::Limit("a whole tree holds fewer than 2^32 nodes; stream this one".into())
                }
                other => other,
            }
        })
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
        let driver = Driver::start(Arc::clone(&self.0), input.into(), emit, Terms::of(self))?;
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
        Driver::start(Arc::clone(&self.0), input.into(), emit, Terms::of(self)).map(Batches::new)
    }

    /// For a `receive` that uses the workers, and no text.
    fn gather(
        &self,
        input: Input<'_>,
        emit: Emit,
        receive: &mut dyn FnMut(&[Batch<'_>]) -> io::Result<()>,
    ) -> Result<Report, Error> {
        crate::internal::stream(
            self,
            input,
            emit,
            Terms { longest_text: 0, ..Terms::of(self) },
            receive,
        )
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

/// Options for an [`Engine`]. None of them changes a result.
#[derive(Clone, Debug)]
#[must_use]
pub struct EngineBuilder {
    pub(crate) grammar: Grammar,
    pub(crate) backend: Backend,
    pub(crate) threads: Option<usize>,
    pub(crate) chunk_size: Option<usize>,
    pub(crate) memory: usize,
    pub(crate) simd: Option<Simd>,
    pub(crate) gpu: gpu::Settings,
    pub(crate) gpu_tuning: String,
}

impl EngineBuilder {
    /// Where parsing runs; `Auto` by default.
    pub fn backend(mut self, backend: Backend) -> Self {
        self.backend = backend;
        self
    }

    /// CPU threads, from 1 to 1024; one for each core by default. A small memory budget lowers it.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = Some(threads);
        self
    }

    /// Bytes or tokens in a chunk, from 1 up. It is lowered to 2²⁸, and to what the memory budget
    /// and the device allow.
    pub fn chunk_size(mut self, size: usize) -> Self {
        self.chunk_size = Some(size);
        self
    }

    /// The bytes of memory that one input may take, from 1 MiB up; 1 GiB by default.
    pub fn memory(mut self, bytes: usize) -> Self {
        self.memory = bytes;
        self
    }

    /// Uses the GPU adapter whose name contains this, in any case. `NAME#1` is the second such, and `#1`
    /// the second of all.
    pub fn adapter(mut self, name: &str) -> Self {
        self.gpu.adapter = Some(name.to_owned());
        self
    }

    /// The bytes of a GPU's memory that one input may take, from 1 MiB up. On a discrete GPU it is
    /// 1 GiB by default. Where a GPU shares the host's memory, [`memory`](Self::memory) bounds it too.
    pub fn device_memory(mut self, bytes: usize) -> Self {
        self.gpu.device_memory = Some(bytes);
        self
    }

    /// How a GPU's shaders divide their work, as `llp-bench --tune` prints it: a list such as
    /// `workgroup=128,byte-run=512,token-run=64`. Later items and later calls override earlier ones.
    pub fn gpu_tuning(mut self, list: &str) -> Self {
        self.gpu_tuning.extend([list, ","]);
        self
    }

    /// Forces one set of vector instructions; by default the best that the CPU has is used.
    pub fn simd(mut self, simd: Simd) -> Self {
        self.simd = Some(simd);
        self
    }

    /// Times each shader stage for [`Report::profile`], at some cost in speed.
    pub fn time_stages(mut self, yes: bool) -> Self {
        self.gpu.timestamps = yes;
        self
    }

    /// Presets, lowered limits and injected faults, for llp's own tests. Not a stable interface.
    #[cfg(feature = "unstable-testing")]
    #[doc(hidden)]
    pub fn gpu_settings(mut self, settings: llp_gpu::Settings) -> Self {
        self.gpu = settings;
        self
    }

    /// Opens the engine. A named GPU backend opens its device now; `Auto` waits for a large input.
    ///
    /// # Errors
    /// [`Error::Device`] if there is no usable adapter. [`Error::Usage`] if an option is out of
    /// range, or a GPU is named for a method that runs on the CPU only.
    pub fn open(mut self) -> Result<Engine, Error> {
        self.gpu.tune(&self.gpu_tuning).map_err(|message| Setting::GpuTuning.misused(message))?;
        if self.gpu.device_memory.is_some_and(|bytes| bytes < LEAST_MEMORY) {
            return Err(
                Setting::DeviceMemory.misused("the device's memory budget must be at least 1 MiB")
            );
        }
        if self.threads.is_some_and(|threads| !(1..=MOST_THREADS).contains(&threads)) {
            return Err(Setting::Threads
                .misused(format!("the count of threads must be from 1 to {MOST_THREADS}")));
        }
        if self.chunk_size == Some(0) {
            return Err(Setting::ChunkSize.misused("the chunk size must be at least 1"));
        }
        if self.memory < LEAST_MEMORY {
            return Err(Setting::Memory.misused("the memory budget must be at least 1 MiB"));
        }
        if let Some(simd) = self.simd.filter(|simd| !simd.is_available()) {
            return Err(Setting::Simd.misused(format!("this CPU does not have {simd}")));
        }
        if let Some(obstacle) = self.grammar.cpu_only().filter(|_| self.backend.is_gpu()) {
            let (backend, method) = (self.backend, self.grammar.method());
            let reason = self.grammar.note().map(|note| format!(" ({note})")).unwrap_or_default();
            return Err(Setting::Backend.misused(format!(
                "the {backend} backend cannot run the {method} method: {obstacle}{reason}"
            )));
        }
        Ok(Engine(Arc::new(Devices::open(self)?)))
    }
}
