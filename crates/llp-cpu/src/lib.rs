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
mod speculate;

pub use engine::Cpu;
pub use llp_host::Simd;
pub use select::{Interior, Selector, Survey, WalkScratch};
pub use sequential::{
    Guide, LlParser, Munch, MunchTable, OfferId, Predictor, Progress, TreeBuilder, Unguided,
};

/// Whether every number is less than `bound`. A maximum vectorises, and a search does not.
#[inline]
fn are_below<U: llp_device::Unit>(numbers: &[U], bound: usize) -> bool {
    let highest = numbers.iter().fold(U::default(), |high, &number| high.max(number));
    numbers.is_empty() || highest.index() < bound
}
pub use speculate::{Speculation, Speculator};
