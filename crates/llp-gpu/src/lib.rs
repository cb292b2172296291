//! The GPU engine: lexing, parsing and assembly in compute shaders, through wgpu.
//!
//! This crate is internal to `llp`; its interface may change in any release.

mod adapter;
mod context;
mod copy;
mod settings;

use std::sync::Arc;

use llp_block::{Block, Device, DeviceError, Job, Lexed, Product, Width};
use llp_tables::Tables;
use llp_tables::lexer::Lexer;

pub use adapter::{Adapter, Api, OpenError, adapters};
use context::Context;
pub use copy::time_copy;
pub use settings::{Fault, Preset, Settings};

/// A grammar's tables on a device.
pub struct Gpu(Arc<Context>);

impl Gpu {
    /// With no `api`, opens the best hardware adapter.
    ///
    /// # Errors
    /// There is no such adapter, or it cannot be opened.
    pub fn open(
        api: Option<Api>,
        settings: &Settings,
        _tables: &Tables,
        _lexer: Option<&Lexer>,
        _width: Width,
    ) -> Result<Self, OpenError> {
        let name = settings.adapter.as_deref();
        Context::shared(adapter::choose(api, name, settings.software_is_hardware)?).map(Self)
    }

    pub fn adapter(&self) -> &Adapter {
        &self.0.adapter
    }

    /// False once the device is lost.
    pub fn is_alive(&self) -> bool {
        self.0.is_alive()
    }

    /// Buffers for one input at a time.
    pub fn device(&self) -> Box<dyn Device> {
        Box::new(NoPasses)
    }
}

struct NoPasses;

impl Device for NoPasses {
    fn run(
        &mut self,
        _: Job<'_>,
        meanwhile: &mut dyn FnMut(&[Block<'_>]),
    ) -> Result<Lexed, DeviceError> {
        meanwhile(&[]);
        Err(DeviceError::Lost("this build has no shaders".into()))
    }

    fn blocks(&self) -> Vec<Block<'_>> {
        Vec::new()
    }

    fn job_sizes(&self, _: bool, _: Product, memory: usize) -> (usize, usize) {
        (memory, memory)
    }
}
