//! Engines: a grammar on a backend, ready for any number of inputs.

use std::sync::Arc;
use std::{fmt, io};

use crate::driver::{self, Devices};
use crate::{Backend, Batch, Emit, Error, Grammar, Input, Production, Report, Simd, Token, Tree};

const DEFAULT_MEMORY: usize = 1 << 30;
const LEAST_MEMORY: usize = 1 << 20;
const MOST_THREADS: usize = 1024;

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
            gpu: llp_gpu::Settings::default(),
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
        let mut all = Vec::new();
        self.stream(input, Emit::Tokens, |batch| {
            if let Batch::Tokens(tokens) = batch {
                all.extend(tokens.iter());
            }
            Ok(())
        })?;
        Ok(all)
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
        let mut tree = Tree::new(self.grammar().clone());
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
        tree.reset(self.grammar().clone());
        let outcome = self.stream(input, Emit::Tree, |batch| match batch {
            Batch::Nodes(nodes) if !tree.append(&nodes) => Err(io::ErrorKind::OutOfMemory.into()),
            _ => Ok(()),
        });
        outcome.map_err(|error| {
            tree.reset(self.grammar().clone());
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
    /// parsing stops with [`Error::Output`].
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
        driver::run(&self.0, input.into(), emit, &mut receive)
    }

    fn productions(&self, input: Input<'_>, emit: Emit) -> Result<Vec<Production>, Error> {
        let mut all = Vec::new();
        self.stream(input, emit, |batch| {
            if let Batch::Productions(productions) = batch {
                all.extend(productions.iter());
            }
            Ok(())
        })?;
        Ok(all)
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
    pub(crate) gpu: llp_gpu::Settings,
}

impl EngineBuilder {
    /// Where parsing runs; `Auto` by default.
    pub fn backend(mut self, backend: Backend) -> Self {
        self.backend = backend;
        self
    }

    /// CPU threads, from 1 to 1024; one for each core by default.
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

    /// Uses the GPU adapter whose name contains this, in any case.
    pub fn adapter(mut self, name: &str) -> Self {
        self.gpu.adapter = Some(name.to_owned());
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
    /// range, or a GPU is named for an LR grammar.
    pub fn open(self) -> Result<Engine, Error> {
        let refuse = |message: String| Err(Error::Usage(message));
        if self.threads.is_some_and(|threads| !(1..=MOST_THREADS).contains(&threads)) {
            return refuse(format!("the count of threads must be from 1 to {MOST_THREADS}"));
        }
        if self.chunk_size == Some(0) {
            return refuse("the chunk size must be at least 1".into());
        }
        if self.memory < LEAST_MEMORY {
            return refuse("the memory budget must be at least 1 MiB".into());
        }
        if let Some(simd) = self.simd.filter(|simd| !simd.is_available()) {
            return refuse(format!("this CPU does not have {simd}"));
        }
        if self.backend.is_gpu() && self.grammar.method().is_lr() {
            let (backend, method) = (self.backend, self.grammar.method());
            let reason = self.grammar.note().map(|note| format!(" ({note})")).unwrap_or_default();
            return refuse(format!(
                "the {backend} backend cannot run the {method} method: LR parsing runs on the CPU only{reason}"
            ));
        }
        Ok(Engine(Arc::new(Devices::open(self)?)))
    }
}
