//! The WGSL compute shaders, and all that they share with the host.
//!
//! A shader module is one stage, the files that it imports, and WGSL that is generated from the
//! [`Constants`], the [`args`], the [`packed`] fields and the [`Status`].
//!
//! This crate is internal to `llp`; its interface may change in any release.

pub mod args;
mod constants;
mod module;
pub mod packed;
mod sources;
mod stage;
mod status;

pub use constants::*;
pub use sources::SOURCES;
pub use stage::{Args, Stage};
pub use status::{Exit, Status, Totals};
