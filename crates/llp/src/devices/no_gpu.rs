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

const NO_FEATURE: &str = "llp was built without its `gpu` feature";

pub(crate) struct Gpus;

impl Gpus {
    pub fn open(options: &EngineBuilder, _: Width) -> Result<Self, Error> {
        let backend = options.backend;
        let refusal = || Error::Device(format!("the {backend} backend needs llp's `gpu` feature"));
        if backend.is_gpu() { Err(refusal()) } else { Ok(Self) }
    }

    pub fn obstacle(&self, _: &EngineBuilder) -> Option<&'static str> {
        Some(NO_FEATURE)
    }

    pub fn trial_terms(&self, _: &EngineBuilder) -> (u64, f64) {
        (u64::MAX, 1.0)
    }

    pub fn is_open(&self) -> bool {
        false
    }

    pub fn open_best(&self, _: &EngineBuilder, _: Width) -> Result<(), String> {
        Err(NO_FEATURE.into())
    }

    pub fn adapter(&self) -> Option<(Backend, String, Option<&'static str>)> {
        None
    }

    pub fn device(&self, _: Arc<Workers>) -> Option<Box<dyn Device>> {
        None
    }
}
