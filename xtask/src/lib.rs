//! What the chores share with the benchmark program in `xtask/peers`.

pub mod bench_options;
pub mod peak_memory;
pub mod python;
pub mod setup;
pub mod shell;
