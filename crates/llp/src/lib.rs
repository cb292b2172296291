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
//! For input of any size, [`Engine::stream`] and [`Engine::batches`] hand over results chunk by
//! chunk in bounded memory. [`Engine::table`] and [`Engine::table_batches`] give a few fields of each
//! record as Arrow record batches.
//!
//! The `gpu` feature, which is on by default, brings the GPU backends and wgpu.

#![warn(missing_docs)]

mod backend;
mod batch;
mod batches;
mod driver;
mod engine;
mod error;
#[cfg_attr(not(feature = "gpu"), path = "no_gpu.rs")]
mod gpu;
mod grammar;
mod head;
mod input;
#[doc(hidden)]
pub mod internal;
mod lines;
mod lr;
mod report;
mod screen;
mod summary;
mod table;
mod tree;

pub use arrow_array;
pub use arrow_schema;
pub use backend::Backend;
pub use batch::{
    Batch, Emit, Node, NodeIter, NodeKind, Nodes, OwnedBatch, ProductionIter, Productions, Token,
    TokenIter, Tokens,
};
pub use batches::Batches;
pub use engine::{Engine, EngineBuilder};
pub use error::{
    Error, Excerpt, FaultLabel, GrammarError, GrammarFault, Rejection, RejectionKind, Setting,
    TokenFault,
};
pub use grammar::{Grammar, GrammarBuilder, Production, Terminal};
pub use head::Fitted;
pub use input::{Input, InputFormat};
pub use lines::{Lines, Position};
pub use llp_cpu::Simd;
pub use llp_device::Profile;
pub use llp_grammar::{Dialect, Method};
pub use lr::{Document, Reparsed};
pub use report::Report;
pub use summary::{Summarizer, Summary, Verdict};
pub use table::{OnError, Reject, Table, TableBatches, TableSpec, TableSpecBuilder};
pub use tree::{Cursor, Tree};

#[cfg(doctest)]
#[doc = include_str!("../../../docs/library.md")]
struct Guide;
