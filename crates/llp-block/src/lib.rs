//! What the driver asks of a parallel engine, and the values that pass from chunk to chunk.
//!
//! This crate is internal to `llp`; its interface may change in any release.

mod device;
mod numbers;
mod pages;
mod stack;
mod tokens;

pub use device::{Block, Device, DeviceError, Job, Lexed, Parsed, Product, Profile, TAIL, Work};
pub use numbers::{Numbers, Unit, Width};
pub use pages::reserve;
pub use stack::{Brackets, Carry, EXTERNAL};
pub use tokens::{Spans, Token, TokenBuffer, TokenRun};
