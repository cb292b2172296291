//! What was done with an input.

use crate::{Backend, Method, Profile};

/// Facts about the work on one input.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// The backend that finished the work; never `Auto`.
    pub backend: Backend,
    /// Why `Auto` chose it, in words; `None` if it was named.
    pub backend_reason: Option<String>,
    /// The GPU adapter's name.
    pub adapter: Option<String>,
    /// The parsing method.
    pub method: Method,
    /// q, for the LLP method.
    pub lookback: Option<usize>,
    /// k.
    pub lookahead: usize,
    /// The count of tokens; for rejected input, of those before the error.
    pub tokens: u64,
    /// The bad rows that a table has [left out](crate::OnError::Skip). Those with errors of syntax add
    /// nothing to `tokens`.
    pub skipped: u64,
    /// The places at which one thread had to take over from the parallel lexer.
    pub lexer_repairs: u64,
    /// Chunks that were tried again, smaller, after a device fault.
    pub retries: u64,
    /// What a user should be told, such as `Auto` leaving a device that failed.
    pub notes: Vec<String>,
    /// What the GPU did, if one was used.
    pub profile: Option<Profile>,
}
