//! The classic algorithms. They use the DFA and the LL(k) table, and no table of the parallel path.

mod attempt;
mod ll_parser;
mod munch;
mod munch_table;
mod predictor;
mod tree_builder;

pub use attempt::{Guide, OfferId, Unguided};
pub use ll_parser::LlParser;
pub use munch::{Munch, Progress};
pub use munch_table::MunchTable;
pub use predictor::Predictor;
pub use tree_builder::TreeBuilder;
