//! The host's threads, memory and vector instructions: the one scheduler, the one meter, and large
//! arrays.
//!
//! This crate is internal to `llp`; its interface may change in any release.

mod arrays;
mod clock;
mod meter;
mod portions;
mod simd;
mod workers;

pub use arrays::{Bypass, Slots, extend_by, limit_freed_memory, reserve, return_freed_memory};
pub use clock::{Clock, CpuTimes};
pub use meter::{Charge, Meter};
pub use simd::{Simd, vectorised};
pub use workers::{Crew, Workers};
