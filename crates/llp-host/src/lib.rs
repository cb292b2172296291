//! The host's threads, memory and vector instructions: the one scheduler, the one meter, and large
//! arrays.
//!
//! This crate is internal to `llp`; its interface may change in any release.

mod arrays;
mod clock;
mod meter;
mod pool;
mod portions;
mod simd;
mod tasks;
mod workers;

pub use arrays::{Bypass, Slots, extend_by, limit_freed_memory, reserve, return_freed_memory};
pub use clock::{Clock, CpuTimes};
pub use meter::{Charge, Meter};
pub use pool::Pool;
pub use simd::{Simd, prefetch, vectorised};
pub use tasks::{Pending, Priority, Step, Tasks};
pub use workers::{Crew, WorkerId, Workers, lock};

/// A pipe's usual 64 KiB make its writer wait through each job, and then the reader for the writer.
/// Where the system refuses, or the file is no pipe, reading is only slower.
#[cfg_attr(not(target_os = "linux"), expect(unused_variables))]
pub fn widen_pipe(file: &std::fs::File) {
    #[cfg(target_os = "linux")]
    {
        const PIPE_BYTES: usize = 1 << 20;
        if rustix::pipe::fcntl_getpipe_size(file).is_ok_and(|size| size < PIPE_BYTES) {
            _ = rustix::pipe::fcntl_setpipe_size(file, PIPE_BYTES);
        }
    }
}
