//! What stands in for `gpu.rs` without the `gpu` feature.

use std::sync::Arc;

use llp_device::{Device, Width};
use llp_host::Workers;

use crate::{Backend, EngineBuilder, Error};

#[derive(Clone, Debug, Default)]
pub(crate) struct Settings {
    pub adapter: Option<String>,
    pub timestamps: bool,
    pub device_memory: Option<usize>,
}

impl Settings {
    pub fn tune(&mut self, _: &str) -> Result<(), String> {
        Ok(())
    }
}

pub(crate) struct Gpus;

impl Gpus {
    pub fn open(options: &EngineBuilder, _: Width) -> Result<Self, Error> {
        let backend = options.backend;
        let refusal = || Error::Device(format!("the {backend} backend needs llp's `gpu` feature"));
        if backend.is_gpu() { Err(refusal()) } else { Ok(Self) }
    }

    pub fn is_worth(&self, _: &EngineBuilder, _: Width, _: u64) -> bool {
        false
    }

    pub fn adapter(&self) -> Option<(Backend, String, Option<&'static str>)> {
        None
    }

    pub fn device(&self, _: Arc<Workers>) -> Option<Box<dyn Device>> {
        None
    }
}
