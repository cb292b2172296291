//! The host's threads and memory: the one scheduler, the one meter, and large arrays.
//!
//! This crate is internal to `llp`; its interface may change in any release.

mod arrays;
mod clock;
mod meter;
mod workers;

pub use arrays::{Slots, extend_by, limit_freed_memory, reserve, return_freed_memory};
pub use clock::{Clock, CpuTimes};
pub use meter::{Charge, Meter};
pub use workers::{Crew, Workers};
