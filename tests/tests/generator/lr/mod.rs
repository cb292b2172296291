//! The LR generator and its parsers.

mod bison;
mod c;
mod engine;
mod parse;
mod tables;
mod yacc;
