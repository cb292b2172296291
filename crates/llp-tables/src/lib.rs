//! Builds the tables that engines parse with: the lexer's automata, LL(k), LLP(q,k) and nested.
//!
//! This crate is internal to `llp`; its interface may change in any release.

mod budget;
pub mod graph;
mod items;
pub mod lexer;
mod ll;
mod llp;
mod machine;
mod minimise;
pub mod nested;
mod rules;
mod sets;
mod window;
mod word;

pub use budget::{Budget, Exceeded};
pub use items::{Goal, Item, ItemId, Items, Pair, Witness};
pub use ll::{LlConflict, LlStep, LlTable};
pub use llp::{LlpEntry, LlpTable};
pub use machine::{
    Cell, ColumnId, Machine, NodeRecipe, Owner, Role, Selector, StateId, Step, StepId,
};
pub use nested::{Recent, Windows};
pub use rules::Rules;
pub use sets::Sets;
pub use word::{MAX_WINDOW, Word};

/// Everything that the LL engines know of a grammar.
#[derive(Debug)]
pub struct Tables {
    pub rules: Rules,
    pub ll: LlTable,
    pub machine: Machine,
}
