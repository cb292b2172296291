//! `llp-run` and `llp-bench`, run as a user would.
#![cfg(unix)]

mod bench;
mod errors;
mod formats;
mod gpu;
mod inputs;
mod output_file;
mod python;
mod released;
mod streams;
mod support;
mod tables;
mod unbuffered;
mod usage;
