//! Data-parallel parsing from a grammar file, on the CPU or a GPU.
//!
//! Compile a [`Grammar`] once, open an [`Engine`] once, and parse any number of inputs. Both are
//! `Send + Sync`. Every backend, thread count and chunk size gives the same result and error.
//!
//! ```
//! use llp::{Backend, Engine, Grammar};
//!
//! let grammar = Grammar::compile(r#"
//!     ignore = /\s+/.
//!     number = /[0-9]+/.
//!     List -> "[" (Item ("," Item)*)? "]".
//!     Item [Number] -> number.
//!     Item [Nested] -> List.
//! "#)?;
//! let engine = Engine::open(&grammar, Backend::Auto)?;
//!
//! let text = "[1, [2, 3]]";
//! let tree = engine.tree(text)?;
//! let numbers = tree.nodes().filter(|node| node.name() == "Number");
//! let digits: Vec<_> = numbers.filter_map(|node| node.text(text)).collect();
//! assert_eq!(digits, ["1", "2", "3"]);
//!
//! let Err(llp::Error::Rejected(rejection)) = engine.check("[1,]") else { unreachable!() };
//! assert_eq!((rejection.offset, rejection.found.as_str()), (3, r#""]""#));
//! # Ok::<(), llp::Error>(())
//! ```
//!
//! For input of any size, [`Engine::stream`] hands over results chunk by chunk in bounded memory.

#![warn(missing_docs)]

mod backend;
mod batch;
mod driver;
mod engine;
mod error;
mod grammar;
mod input;
mod lr;
mod report;
mod summary;
mod tree;

pub use backend::Backend;
pub use batch::{Batch, Emit, Node, NodeKind, Nodes, Productions, Token, Tokens};
pub use engine::{Engine, EngineBuilder};
pub use error::{Error, Excerpt, GrammarError, Rejection, RejectionKind};
pub use grammar::{Grammar, GrammarBuilder, Production, Terminal};
pub use input::{Input, InputFormat};
pub use llp_block::Profile;
pub use llp_cpu::Simd;
pub use llp_grammar::{Dialect, Method};
pub use lr::{Document, Reparsed};
pub use report::Report;
pub use summary::{Summarizer, Summary, Verdict};
pub use tree::{Cursor, Tree};

#[cfg(doctest)]
#[doc = include_str!("../../../docs/library.md")]
struct Guide;
