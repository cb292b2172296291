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

/// With the reason inside if `Auto` found no hardware.
pub(crate) struct Gpus(OnceLock<Result<Gpu, String>>);

impl Gpus {
    /// Opens a GPU that is named.
    pub fn open(options: &EngineBuilder, width: Width) -> Result<Self, Error> {
        let named = APIS.iter().find(|(backend, _)| *backend == options.backend);
        let Some(&(_, api)) = named else { return Ok(Self(OnceLock::new())) };
        Ok(Self(Ok(load(Some(api), options, width).map_err(Error::Device)?).into()))
    }

    /// Why `Auto` can use no GPU, whatever the input is.
    pub fn obstacle(&self, options: &EngineBuilder) -> Option<&'static str> {
        options.grammar.cpu_only()
    }

    /// The bytes of input from which `Auto` tries a GPU, and what it multiplies that one's speed by.
    pub fn trial_terms(&self, options: &EngineBuilder) -> (u64, f64) {
        (
            options.gpu.auto_threshold.unwrap_or(GPU_WORTHY_BYTES),
            options.gpu.auto_bias.unwrap_or(1.0),
        )
    }

    /// Whether opening one has been tried.
    pub fn is_open(&self) -> bool {
        self.0.get().is_some()
    }

    /// Opens the best hardware adapter, unless that has been tried.
    pub fn open_best(&self, options: &EngineBuilder, width: Width) -> Result<(), String> {
        match self.0.get_or_init(|| load(None, options, width)) {
            Ok(gpu) if gpu.is_alive() => Ok(()),
            Ok(gpu) => Err(format!("{} has been lost", gpu.adapter().name)),
            Err(reason) => Err(reason.clone()),
        }
    }

    /// The open GPU's backend and name, and what a user should know of it.
    pub fn adapter(&self) -> Option<(Backend, String, Option<&'static str>)> {
        let adapter = self.0.get()?.as_ref().ok()?.adapter();
        let &(backend, _) = APIS.iter().find(|(_, api)| *api == adapter.api)?;
        Some((backend, adapter.name.clone(), adapter.warning()))
    }

    pub fn device(&self, workers: Arc<Workers>) -> Option<Box<dyn Device>> {
        self.0.get()?.as_ref().ok().map(|gpu| gpu.device(workers))
    }
}

fn load(api: Option<Api>, options: &EngineBuilder, width: Width) -> Result<Gpu, String> {
    let grammar = &options.grammar;
    let tables = grammar.ll_tables().ok_or_else(|| grammar.cpu_only().unwrap_or_default())?;
    let opened = Gpu::open(api, &options.gpu, tables, grammar.0.lexer.as_ref(), width);
    opened.map_err(|error| error.to_string())
}
