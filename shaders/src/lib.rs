//! The WGSL compute shaders, and the layouts that they share with the host.
//!
//! A shader module is a generated header, some shared snippets and one stage.
//!
//! This crate is internal to `llp`; its interface may change in any release.

mod constants;
mod layout;
pub mod program;
mod stage;

pub use constants::Constants;
pub use layout::{CUT_BIAS, LOOKBEHIND, Params, SMALL_TABLE_WORDS, Status, Totals};
pub use stage::Stage;
