//! What the `llp-run`, `llp-gen` and `llp-bench` commands share.
//!
//! This library is internal to them; its interface may change in any release.

pub mod escape;
pub mod input;
pub mod messages;
pub mod options;
pub mod output_file;
pub mod process;
pub mod unpack;
