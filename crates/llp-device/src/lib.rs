//! What the driver asks of a device, and the values that pass from chunk to chunk.
//!
//! This crate is internal to `llp`; its interface may change in any release.

mod allowance;
mod device;
mod numbers;
mod stack;
mod tokens;

pub use allowance::{Allowance, Fit, Prices};
pub use device::{
    Device, DeviceError, Job, Kept, Lexed, Parsed, Product, Profile, Request, Results, Stretch,
    TAIL, Work,
};
pub use numbers::{Numbers, Unit, Width};
pub use stack::{Brackets, Carry, EXTERNAL};
pub use tokens::{Spans, Token, TokenBuffer, TokenSlice};
