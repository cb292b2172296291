//! `llp-run`, `llp-gen` and `llp-bench`, run as a user would.
#![cfg(unix)]

mod bench;
mod cases;
mod errors;
mod formats;
mod gpu;
mod inputs;
mod llp_gen;
mod output_file;
mod parquet_readers;
mod python;
mod skipping;
mod stored;
mod streams;
mod support;
mod tables;
mod unbuffered;
mod usage;
