//! The `llp-run`, `llp-gen` and `llp-bench` commands, and what they share.
//!
//! This library is internal to them and to the Python package; its interface may change in any release.

pub mod bench;

pub mod generator;
pub mod input;
pub mod messages;
pub mod options;
pub mod output_file;
pub mod process;
pub mod run;
use llp::internal::escape;
