//! What is kept between inputs: tables in each backend's form, threads and idle buffers.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use llp_cpu::{Cpu, MunchTable, Predictor, Simd};
use llp_device::{Device, Width};
use llp_host::Workers;
use llp_tables::Rules;

use super::closers::Naming;
use super::contextual::Yields;
use crate::gpu::Gpus;
use crate::summary::Fingerprint;
use crate::{Backend, EngineBuilder, Error, Grammar};

/// A thread has a stack and an allocator's arena, and on less than this it would have no work.
const BUDGET_A_THREAD: usize = 4 << 20;
const THREADS_ON_ANY_BUDGET: usize = 8;

/// A grammar's tables for the host, each built when it is first needed.
#[derive(Default)]
pub(crate) struct Prepared {
    /// By place in `Simd::ALL`.
    cpu: [OnceLock<Cpu>; Simd::ALL.len()],
    munch: OnceLock<Arc<MunchTable>>,
    predictor: OnceLock<Predictor>,
    children: OnceLock<Vec<u32>>,
    yields: OnceLock<Yields>,
    naming: OnceLock<Option<Naming>>,
    fingerprint: OnceLock<Fingerprint>,
}

impl Grammar {
    fn cpu(&self, simd: Simd) -> &Cpu {
        let place = Simd::ALL.iter().position(|&known| known == simd).unwrap_or_default();
        self.1.cpu[place].get_or_init(|| Cpu::new(self.ll_tables(), self.0.lexer.as_ref(), simd))
    }

    pub(crate) fn munch_table(&self) -> Arc<MunchTable> {
        let build = || MunchTable::new(super::lexing::lexer_of(self));
        Arc::clone(self.1.munch.get_or_init(|| Arc::new(build())))
    }

    pub(super) fn predictor(&self) -> &Predictor {
        let (rules, ll) = self.0.parser.top_down().expect("it is an LL grammar");
        self.1.predictor.get_or_init(|| Predictor::new(rules, ll))
    }

    pub(crate) fn rules(&self) -> &Rules {
        self.0.parser.top_down().expect("it is an LL grammar").0
    }

    pub(super) fn yields(&self) -> &Yields {
        self.1.yields.get_or_init(|| Yields::new(&self.0.grammar))
    }

    /// `None` unless closers must repeat their openers.
    pub(crate) fn naming(&self) -> Option<&Naming> {
        self.1.naming.get_or_init(|| Naming::new(&self.0.grammar)).as_ref()
    }

    pub(crate) fn fingerprint(&self) -> Fingerprint {
        *self.1.fingerprint.get_or_init(|| Fingerprint::of(self))
    }

    /// By production: the count of its nonterminals.
    pub(super) fn children(&self) -> &[u32] {
        let count = |rule: &llp_grammar::Production| {
            rule.rhs.iter().filter_map(|symbol| symbol.nonterminal()).count() as u32
        };
        self.1.children.get_or_init(|| self.0.grammar.productions.iter().map(count).collect())
    }
}

/// A device's buffers, lent to one input.
pub(super) struct Lease {
    pub device: Box<dyn Device>,
    pub backend: Backend,
    pub adapter: Option<String>,
    pub warning: Option<&'static str>,
}

impl Lease {
    fn new(device: Box<dyn Device>, backend: Backend) -> Self {
        Self { device, backend, adapter: None, warning: None }
    }
}

pub(crate) struct Devices {
    pub options: EngineBuilder,
    pub simd: Simd,
    pub width: Width,
    pub workers: Arc<Workers>,
    pub(super) gpus: Gpus,
    idle: Mutex<Vec<Lease>>,
}

impl Devices {
    pub fn open(options: EngineBuilder) -> Result<Self, Error> {
        let grammar = &options.grammar;
        let width =
            Width::fitting(grammar.terminal_count(), grammar.0.lexer.as_ref(), grammar.ll_tables());
        let most_threads = match options.backend {
            Backend::Sequential => 1,
            _ => THREADS_ON_ANY_BUDGET + options.memory / BUDGET_A_THREAD,
        };
        let workers = Arc::new(Workers::new(options.threads).at_most(most_threads));
        let gpus = Gpus::open(&options, width)?;
        let simd = options.simd.unwrap_or_else(Simd::best);
        Ok(Self { options, simd, width, workers, gpus, idle: Mutex::default() })
    }

    /// The device that an input starts on; `None` for the sequential backend.
    pub(super) fn lease(&self) -> Option<Lease> {
        match self.options.backend {
            Backend::Sequential => None,
            named if named.is_gpu() => self.lease_gpu(),
            _ => Some(self.take_idle(Backend::Cpu).unwrap_or_else(|| {
                let cpu = self.options.grammar.cpu(self.simd);
                Lease::new(cpu.device(Arc::clone(&self.workers)), Backend::Cpu)
            })),
        }
    }

    /// The best hardware GPU, or why there is none.
    pub(super) fn best_gpu(&self) -> Result<Lease, String> {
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
        let mut idle = self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let index = idle.iter().position(|lease| lease.backend == backend)?;
        Some(idle.swap_remove(index))
    }

    pub(super) fn give_back(&self, lease: Lease) {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner).push(lease);
    }
}
