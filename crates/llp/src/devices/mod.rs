//! What is kept between inputs: threads, GPUs and idle buffers.

#[cfg_attr(not(feature = "gpu"), path = "no_gpu.rs")]
mod gpu;
mod options;

use std::sync::{Arc, Mutex};

use llp_cpu::{Simd, Speculator};
use llp_device::{Device, Width};
use llp_host::{Workers, lock};

use crate::{Backend, Error, Grammar, Setting};
use gpu::Gpus;
pub use options::EngineBuilder;

/// A thread has a stack and an allocator's arena, and on less than this it would have no work.
const BUDGET_A_THREAD: usize = 4 << 20;
const THREADS_ON_ANY_BUDGET: usize = 8;

/// A device's buffers, lent to one input.
pub(crate) struct Lease {
    pub device: Box<dyn Device>,
    pub backend: Backend,
    pub adapter: Option<String>,
    pub warning: Option<&'static str>,
    /// For the `cpu` backend, with most grammars.
    pub speculator: Option<Arc<Speculator>>,
}

impl Lease {
    pub fn free_buffers(&mut self) {
        self.device.free_buffers();
        self.speculator.iter().for_each(|speculator| speculator.free_buffers());
    }

    fn new(device: Box<dyn Device>, backend: Backend) -> Self {
        Self { device, backend, adapter: None, warning: None, speculator: None }
    }
}

pub(crate) struct Devices {
    pub options: EngineBuilder,
    pub simd: Simd,
    pub width: Width,
    pub workers: Arc<Workers>,
    pub(crate) gpus: Gpus,
    idle: Mutex<Vec<Lease>>,
    /// For the dialects that inputs have turned out to have.
    dialects: Mutex<Vec<Arc<Devices>>>,
}

impl Devices {
    /// With threads of its own, unless it is given some.
    pub fn open(options: EngineBuilder, workers: Option<Arc<Workers>>) -> Result<Self, Error> {
        let (grammar, backend) = (&options.grammar, options.backend);
        if let Some(obstacle) = grammar.cpu_only().filter(|_| backend.is_gpu()) {
            let method = grammar.method();
            let reason = grammar.note().map(|note| format!(" ({note})")).unwrap_or_default();
            let message =
                format!("the {backend} backend cannot run the {method} method: {obstacle}{reason}");
            return Err(Error::misused(Setting::Backend, message));
        }
        let width =
            Width::fitting(grammar.terminal_count(), grammar.0.lexer.as_ref(), grammar.ll_tables());
        let most_threads = match options.backend {
            Backend::Sequential => 1,
            _ => THREADS_ON_ANY_BUDGET + options.memory / BUDGET_A_THREAD,
        };
        let workers = workers
            .unwrap_or_else(|| Arc::new(Workers::new(options.threads).at_most(most_threads)));
        let gpus = Gpus::open(&options, width)?;
        let simd = options.simd.unwrap_or_else(Simd::best);
        Ok(Self {
            options,
            simd,
            width,
            workers,
            gpus,
            idle: Mutex::default(),
            dialects: Mutex::default(),
        })
    }

    /// With the same options and threads, for its grammar or a dialect of it.
    pub fn for_dialect(self: &Arc<Self>, grammar: &Grammar) -> Result<Arc<Self>, Error> {
        let mut dialects = lock(&self.dialects);
        if let Some(known) =
            [self].into_iter().chain(&*dialects).find(|it| it.options.grammar.is(grammar))
        {
            return Ok(Arc::clone(known));
        }
        let options = EngineBuilder { grammar: grammar.clone(), ..self.options.clone() };
        let devices = Self::open(options, Some(Arc::clone(&self.workers)))?;
        Ok(Arc::clone(dialects.push_mut(Arc::new(devices))))
    }

    /// The device that an input starts on; `None` for the sequential backend.
    pub(crate) fn lease(&self) -> Option<Lease> {
        match self.options.backend {
            Backend::Sequential => None,
            named if named.is_gpu() => self.lease_gpu(),
            _ => Some(self.take_idle(Backend::Cpu).unwrap_or_else(|| {
                let cpu = self.options.grammar.cpu(self.simd);
                let speculator = cpu.speculator(Arc::clone(&self.workers)).map(Arc::new);
                Lease {
                    speculator,
                    ..Lease::new(cpu.device(Arc::clone(&self.workers)), Backend::Cpu)
                }
            })),
        }
    }

    /// The best hardware GPU, or why there is none.
    pub(crate) fn best_gpu(&self) -> Result<Lease, String> {
        self.gpus.open_best(&self.options, self.width)?;
        self.lease_gpu().ok_or_else(|| "the GPU has no backend".into())
    }

    fn lease_gpu(&self) -> Option<Lease> {
        let (backend, adapter, warning) = self.gpus.adapter()?;
        let fresh = || {
            let device = self.gpus.device(Arc::clone(&self.workers))?;
            Some(Lease { adapter: Some(adapter), warning, ..Lease::new(device, backend) })
        };
        self.take_idle(backend).or_else(fresh)
    }

    fn take_idle(&self, backend: Backend) -> Option<Lease> {
        let mut idle = lock(&self.idle);
        let index = idle.iter().position(|lease| lease.backend == backend)?;
        Some(idle.swap_remove(index))
    }

    pub(crate) fn give_back(&self, lease: Lease) {
        lock(&self.idle).push(lease);
    }
}
