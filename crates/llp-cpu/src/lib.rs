//! The CPU engines: a sequential lexer and LL(k) parser, and the parallel engine.
//!
//! This crate is internal to `llp`; its interface may change in any release.

mod buffer;
mod engine;
mod lex;
mod parse;
mod pass;
mod select;
mod sequential;
mod share;
#[cfg(target_arch = "x86_64")]
mod shuffles;

pub use engine::Cpu;
pub use llp_host::Simd;
pub use select::{Interior, Selector, Survey, WalkScratch};
pub use sequential::{
    Guide, LlParser, Munch, MunchTable, OfferId, Predictor, Progress, TreeBuilder, Unguided,
};
