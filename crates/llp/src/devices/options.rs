//! What an engine is opened with.

use super::gpu;
use crate::{Backend, Grammar, Simd};

/// Options for an [`Engine`](crate::Engine). None of them changes a result.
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

    /// Times each shader stage for [`Report::profile`](crate::Report::profile), at some cost in speed.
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
}
