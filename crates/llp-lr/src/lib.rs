//! LR(0), SLR(1), LALR(1) and canonical LR(1) tables, and the parsers that run them.
//!
//! [`build`] turns a grammar into [`Tables`]. A [`Parser`] streams the right parse of some tokens,
//! in sequence or by block, and the tables turn that into the left parse or a [`Tree`]. An
//! [`Outline`] parses one edited block again.
//!
//! This crate is internal to `llp`; its interface may change in any release.

mod derivation;
mod generate;
mod parse;
mod table;

pub use derivation::{Node, Tree};
pub use generate::{
    BuildError, Conflict, ConflictKind, Conflicts, Example, Options, build, check_blocks,
    class_name,
};
pub use parse::{
    Config, Lexemes, NoText, Outline, ParseError, Parser, ParserState, Recogniser, ReparseError,
    StackId, Token,
};
pub use table::{Action, Item, Sizes, StateId, Tables};
