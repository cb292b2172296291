//! An engine's GPU. With `no_gpu.rs`, this is all that depends on the `gpu` feature.

use std::sync::{Arc, OnceLock};

use llp_device::{Device, Width};
pub(crate) use llp_gpu::Settings;
use llp_gpu::{Api, Gpu};
use llp_host::Workers;

use crate::{Backend, EngineBuilder, Error};

/// Opening a GPU takes about as long as a CPU needs for this many bytes.
const GPU_WORTHY_BYTES: u64 = 256 << 20;

const APIS: [(Backend, Api); 4] = [
    (Backend::Vulkan, Api::Vulkan),
    (Backend::Metal, Api::Metal),
    (Backend::Dx12, Api::Dx12),
    (Backend::Gl, Api::Gl),
];

/// `None` inside if `Auto` found no hardware.
pub(crate) struct Gpus(OnceLock<Option<Gpu>>);

impl Gpus {
    /// Opens a GPU that is named.
    pub fn open(options: &EngineBuilder, width: Width) -> Result<Self, Error> {
        let named = APIS.iter().find(|(backend, _)| *backend == options.backend);
        let Some(&(_, api)) = named else { return Ok(Self(OnceLock::new())) };
        Ok(Self(Some(load(Some(api), options, width).map_err(Error::Device)?).into()))
    }

    /// Whether `Auto` should take a GPU for `size` bytes of input. It is opened if so.
    pub fn is_worth(&self, options: &EngineBuilder, width: Width, size: u64) -> bool {
        let gpu = || self.0.get_or_init(|| load(None, options, width).ok()).as_ref();
        size >= options.gpu.auto_threshold.unwrap_or(GPU_WORTHY_BYTES)
            && gpu().is_some_and(Gpu::is_alive)
    }

    /// The open GPU's backend and name, and what a user should know of it.
    pub fn adapter(&self) -> Option<(Backend, String, Option<&'static str>)> {
        let adapter = self.0.get()?.as_ref()?.adapter();
        let &(backend, _) = APIS.iter().find(|(_, api)| *api == adapter.api)?;
        Some((backend, adapter.name.clone(), adapter.warning()))
    }

    pub fn device(&self, workers: Arc<Workers>) -> Option<Box<dyn Device>> {
        self.0.get()?.as_ref().map(|gpu| gpu.device(workers))
    }
}

fn load(api: Option<Api>, options: &EngineBuilder, width: Width) -> Result<Gpu, String> {
    let grammar = &options.grammar;
    let tables = grammar.ll_tables().ok_or("LR parsing runs on the CPU only")?;
    let opened = Gpu::open(api, &options.gpu, tables, grammar.0.lexer.as_ref(), width);
    opened.map_err(|error| error.to_string())
}
