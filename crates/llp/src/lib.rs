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

// Each part imports only those before it.
mod escape;

mod backend;

mod report;

mod error;

mod grammar;

mod input;

mod lines;

mod batch;

mod devices;

mod driver;

mod batches;

mod engine;

mod tree;

mod document;

mod sniff;

mod validator;

mod summary;

mod table;

#[doc(hidden)]
pub mod internal;

pub use arrow_array;
pub use arrow_schema;
pub use backend::Backend;
pub use batch::{
    Batch, Emit, Node, NodeIter, Nodes, OwnedBatch, ProductionIter, Productions, Token, TokenIter,
    Tokens,
};
pub use batches::Batches;
pub use devices::EngineBuilder;
pub use document::{Document, Reparsed};
pub use engine::Engine;
pub use error::{
    Error, Excerpt, FaultLabel, GrammarError, GrammarFault, Position, Reject, Rejection,
    RejectionKind, TokenFault,
};
pub use grammar::{Grammar, GrammarBuilder};
pub use input::{Input, InputFormat};
pub use lines::Lines;
pub use llp_cpu::Simd;
pub use llp_device::Profile;
pub use llp_grammar::{
    Advice, Dialect, Message, Method, NodeKind, ProductionId as Production, Setting,
    TerminalId as Terminal,
};
pub use report::Report;
pub use sniff::Fitted;
pub use summary::{Summarizer, Summary, Verdict};
pub use table::{
    OnError, OnOutgrow, Table, TableBatches, TableReader, TableSink, TableSpec, TableSpecBuilder,
};
pub use tree::{Cursor, Tree};

#[cfg(doctest)]
#[doc = include_str!("../../../docs/library.md")]
struct Guide;
