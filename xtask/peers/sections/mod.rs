//! The comparisons. Each checks its results, times them, and adds rows and targets.

pub mod c;
pub mod check;
pub mod counts;
pub mod growth;
pub mod lex;
pub mod memory;
pub mod output;
pub mod parse;
pub mod scaling;
pub mod startup;
pub mod table;
pub mod tree;
pub mod turtle;
