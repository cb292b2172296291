//! The GPU engine: lexing, parsing and assembly in compute shaders, through wgpu.
//!
//! `tables` packs a grammar, `plan` sizes a job and lists its dispatches, and `session` runs them.
//!
//! This crate is internal to `llp`; its interface may change in any release.

mod adapter;
mod context;
mod copy;
mod gpu;
mod observer;
mod pipelines;
mod plan;
mod samples;
mod session;
mod settings;
mod tables;
mod tuning;

pub use adapter::{Adapter, Api, OpenError, adapters, name_and_number};
pub use copy::time_copy;
pub use gpu::Gpu;
pub use observer::{Bindings, Event, Observer, Snapshot};
pub use samples::{Sample, shader_modules};
pub use settings::{Fault, Preset, Settings, TUNABLE};
