//! The classic algorithms. They use the DFA and the LL(k) table, and no table of the parallel path.

mod ll_parser;
mod munch;
mod predictor;
mod tree_builder;

pub use ll_parser::LlParser;
pub use munch::{Munch, MunchTable, Progress};
pub use predictor::Predictor;
pub use tree_builder::TreeBuilder;
