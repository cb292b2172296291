//! The library's public API on every backend, checked against independent oracles.
//!
//! Test names end in `sequential`, `cpu` or `gpu`. `LLP_TEST_BACKEND` chooses the GPU backend. A
//! GPU test that finds no adapter fails.

#[macro_use]
mod harness;

mod budget;
mod builtins;
mod closers;
mod contextual;
mod csv_fields;
mod encodings;
mod error_data;
mod extremes;
mod faults;
mod files;
mod formats;
mod greedy;
mod json_values;
mod lexing;
mod llp_method;
mod lookahead;
mod nested_method;
mod patterns;
mod positions;
mod pulling;
mod real_files;
mod repeats;
mod resuming;
mod shares;
mod streams;
mod summaries;
mod tables;
mod tree_walks;
mod unbuffered;
