//! What an engine keeps between inputs: tables in each backend's form, threads and idle buffers.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use llp_block::{Device, Width};
use llp_cpu::{Cpu, MunchTable, Predictor, Simd, Workers};
use llp_gpu::{Api, Gpu};
use llp_tables::Tables;
use llp_tables::lexer::Lexer;

use crate::{Backend, EngineBuilder, Error};

/// Opening a GPU takes about as long as a CPU needs for this many bytes.
const GPU_WORTHY_BYTES: u64 = 256 << 20;

const APIS: [(Backend, Api); 4] = [
    (Backend::Vulkan, Api::Vulkan),
    (Backend::Metal, Api::Metal),
    (Backend::Dx12, Api::Dx12),
    (Backend::Gl, Api::Gl),
];

/// A device's buffers, lent to one input.
pub(super) struct Lease {
    pub device: Box<dyn Device>,
    pub backend: Backend,
    pub adapter: Option<String>,
}

pub(crate) struct Devices {
    pub options: EngineBuilder,
    pub width: Width,
    pub workers: Arc<Workers>,
    cpu: OnceLock<Cpu>,
    /// `None` inside if `Auto` found no hardware.
    gpu: OnceLock<Option<Gpu>>,
    munch: OnceLock<Arc<MunchTable>>,
    predictor: OnceLock<Predictor>,
    idle: Mutex<Vec<Lease>>,
    tickets: AtomicU64,
}

impl Devices {
    pub fn open(options: EngineBuilder) -> Result<Self, Error> {
        let grammar = &options.grammar;
        let width =
            Width::fitting(grammar.terminal_count(), grammar.0.lexer.as_ref(), grammar.ll_tables());
        let workers = Arc::new(Workers::new(options.threads));
        let (cpu, gpu, munch, predictor, idle, tickets) = Default::default();
        let devices = Self { options, width, workers, cpu, gpu, munch, predictor, idle, tickets };
        if let Some(&(_, api)) =
            APIS.iter().find(|(backend, _)| *backend == devices.options.backend)
        {
            let gpu = devices.open_gpu(Some(api)).map_err(Error::Device)?;
            devices.gpu.get_or_init(|| Some(gpu));
        }
        Ok(devices)
    }

    fn open_gpu(&self, api: Option<Api>) -> Result<Gpu, String> {
        let grammar = &self.options.grammar;
        let tables = grammar.ll_tables().ok_or("LR parsing runs on the CPU only")?;
        let opened =
            Gpu::open(api, &self.options.gpu, tables, grammar.0.lexer.as_ref(), self.width);
        opened.map_err(|error| error.to_string())
    }

    pub(super) fn next_ticket(&self) -> u64 {
        self.tickets.fetch_add(1, Ordering::Relaxed)
    }

    pub(crate) fn munch_table(&self, lexer: &Lexer) -> Arc<MunchTable> {
        Arc::clone(self.munch.get_or_init(|| Arc::new(MunchTable::new(&lexer.dfa))))
    }

    pub(super) fn predictor(&self, tables: &Tables) -> &Predictor {
        self.predictor.get_or_init(|| Predictor::new(&tables.rules, &tables.ll))
    }

    /// The device that an input starts on; `None` for the sequential backend.
    pub(super) fn lease(&self) -> Option<Lease> {
        match self.options.backend {
            Backend::Sequential => None,
            named if named.is_gpu() => self.gpu.get()?.as_ref().map(|gpu| self.lease_gpu(gpu)),
            _ => Some(self.take_idle(Backend::Cpu).unwrap_or_else(|| {
                let grammar = &self.options.grammar;
                let simd = self.options.simd.unwrap_or_else(Simd::best);
                let cpu = self
                    .cpu
                    .get_or_init(|| Cpu::new(grammar.ll_tables(), grammar.0.lexer.as_ref(), simd));
                Lease {
                    device: cpu.device(Arc::clone(&self.workers)),
                    backend: Backend::Cpu,
                    adapter: None,
                }
            })),
        }
    }

    /// A hardware GPU, if the backend is `Auto` and `size` bytes of input are worth one.
    pub(super) fn upgrade(&self, size: u64) -> Option<Lease> {
        let threshold = self.options.gpu.auto_threshold.unwrap_or(GPU_WORTHY_BYTES);
        if self.options.backend != Backend::Auto || size < threshold {
            return None;
        }
        let gpu = self.gpu.get_or_init(|| self.open_gpu(None).ok()).as_ref()?;
        gpu.is_alive().then(|| self.lease_gpu(gpu))
    }

    fn lease_gpu(&self, gpu: &Gpu) -> Lease {
        let adapter = gpu.adapter();
        let backend =
            APIS.iter().find(|(_, api)| *api == adapter.api).map_or(Backend::Vulkan, |pair| pair.0);
        let fresh = || Lease { device: gpu.device(), backend, adapter: Some(adapter.name.clone()) };
        self.take_idle(backend).unwrap_or_else(fresh)
    }

    fn take_idle(&self, backend: Backend) -> Option<Lease> {
        let mut idle = self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let index = idle.iter().position(|lease| lease.backend == backend)?;
        Some(idle.swap_remove(index))
    }

    pub(super) fn give_back(&self, lease: Lease) {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner).push(lease);
    }
}
