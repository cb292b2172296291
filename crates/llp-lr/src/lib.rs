//! LR(0), SLR(1), LALR(1) and canonical LR(1) tables, and the parsers that run them.
//!
//! [`build`] turns a grammar into [`Tables`].
//!
//! This crate is internal to `llp`; its interface may change in any release.

mod generate;
mod table;

pub use generate::{
    BuildError, Conflict, ConflictKind, Conflicts, Example, Options, build, class_name,
};
pub use table::{Action, Item, Sizes, StateId, Tables};
