//! Oracles and input generators for llp's tests.
//!
//! The oracles read a [`Grammar`] as plain data and share no code with the table generator or the
//! engines, so that one mistake cannot sit on both sides of a comparison.

pub mod c_corpus;
pub mod contextual;
pub mod derivation;
pub mod earley;
pub mod munch;
pub mod nested;
pub mod paths;
pub mod random;
pub mod tables;

use llp_grammar::{Dialect, Grammar, Source};

/// Reads `.llp` text that is known to be well formed.
pub fn grammar(text: &str) -> Grammar {
    let source = Source::new("test.llp", text, Dialect::Llp);
    llp_grammar::read(&source).unwrap_or_else(|faults| panic!("bad grammar:\n{text}\n{faults:?}"))
}

/// The same, with the helpers of `compiled`.
pub fn model_of(text: &str, compiled: &llp::Grammar) -> Grammar {
    let merged = || llp_grammar::read_merged(&Source::new("test.llp", text, Dialect::Llp)).unwrap();
    if llp::internal::has_merged_helpers(compiled) { merged() } else { grammar(text) }
}
