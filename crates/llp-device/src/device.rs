//! The contract between the driver and a device: the `cpu` backend, or a GPU.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use llp_select::{ContextId, KeyClass, MarkStore, Selection};
use llp_tables::lexer::LexState;
use llp_tables::{Recent, StateId};

use crate::{Allowance, Brackets, Carry, Fit, Numbers, Token, TokenSlice};

/// A stretch always shows this many of its last tokens and steps; an error may lie that far back.
pub const TAIL: usize = 2 * llp_tables::MAX_WINDOW;

/// What parsing should build.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Product {
    Verdict,
    Productions,
    Nodes,
    /// For a table: every step and token, unless the device keeps them to select from.
    Steps,
}

#[derive(Clone, Copy, Debug)]
pub enum Work<'a> {
    Text {
        bytes: &'a [u8],
        offset: u64,
        state: LexState,
        /// Where the token that is being read started.
        token_start: u64,
    },
    /// Terminals in the grammar's width, none above `⊣`.
    Tokens(Numbers<'a>),
}

impl<'a> Work<'a> {
    pub fn bytes(self) -> &'a [u8] {
        match self {
            Self::Text { bytes, .. } => bytes,
            Self::Tokens(terminals) => terminals.bytes(),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Job<'a> {
    pub work: Work<'a>,
    /// Where parsing stands; `None` to lex only.
    pub carry: Option<&'a Carry>,
    pub product: Product,
    /// The host needs every token that is lexed, and not only to select from.
    pub wants_tokens: bool,
    /// Its input is the `upcoming` of the job before.
    pub was_upcoming: bool,
    /// The input that follows this one, and is of the same kind. It will probably be the next job's.
    pub upcoming: Option<&'a [u8]>,
}

#[derive(Clone)]
pub enum Lexed {
    /// For tokens, `state` and `token_start` mean nothing.
    Through { state: LexState, token_start: u64, results: Arc<dyn Results> },
    /// The host must lex this part of the job's text. What comes before it is good.
    Stuck(Range<usize>),
}

/// What a job gave. The device uses the memory again once every holder has dropped it.
pub trait Results: Send + Sync {
    /// The count of stretches. Some may have no tokens.
    fn stretches(&self) -> usize;

    fn stretch(&self, index: usize) -> Stretch<'_>;
}

/// The result for consecutive tokens of a job.
#[derive(Clone, Copy, Debug)]
pub struct Stretch<'a> {
    /// The count of tokens.
    pub count: usize,
    /// For text, the last tokens: all of them if they are wanted or the stretch does not fit the
    /// carry, and otherwise at least `TAIL`. For tokens, nothing.
    pub tokens: TokenSlice<'a>,
    /// `None` for a syntax error, and if the job was to lex only.
    pub parsed: Option<Parsed<'a>>,
}

/// A stretch's parse, which holds if its brackets fit the stack before it.
#[derive(Clone, Copy, Debug)]
pub struct Parsed<'a> {
    pub state: StateId,
    pub recent: Recent,
    pub brackets: &'a Brackets,
    /// At least the last `TAIL` steps.
    pub steps: Numbers<'a>,
    /// Productions or node kinds.
    pub items: Numbers<'a>,
    /// By node: an index into this stretch's nodes, or `EXTERNAL`.
    pub parents: &'a [u32],
    pub owners_popped: usize,
    /// Bottom first, in the same form as `parents`.
    pub owners_pushed: &'a [u32],
    /// If the device has kept the steps and tokens, and shows only their ends.
    pub kept: Option<Kept<'a>>,
}

/// What the host needs before a device can select.
#[derive(Clone, Copy, Debug)]
pub struct Kept<'a> {
    /// The first `TAIL` of each.
    pub first_steps: Numbers<'a>,
    pub first_tokens: TokenSlice<'a>,
    /// Keys that the device could not tell apart.
    pub unsure: &'a [Token],
}

/// Asks a device for the marks of the job that it has kept, apart from those of its seams.
#[derive(Debug)]
pub struct Request<'a> {
    /// One for each key that was unsure.
    pub classes: &'a [KeyClass],
    /// The top of the stack after the first seam, which is moved on to the last unless there is an error.
    pub contexts: &'a mut Vec<ContextId>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum DeviceError {
    /// No fault: the job needs more room than it was given. After `Device::fit` it may be smaller.
    Refit,
    /// A smaller job may work.
    Retry(String),
    Lost(String),
}

/// What a GPU engine did.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Profile {
    /// Host time spent copying input into staging memory.
    pub upload: Duration,
    /// Host time spent mapping results.
    pub read_back: Duration,
    /// Device time by shader stage, if timestamps were asked for and the adapter has them.
    pub stages: Vec<(&'static str, Duration)>,
    /// The jobs sent to the device.
    pub jobs: u64,
    /// Those of them whose results were thrown away: the input was denser than there was room for,
    /// it has an error, or the job before did not go through.
    pub repeated_jobs: u64,
    /// The bytes or tokens in the largest job.
    pub largest_job: u64,
    /// The shader dispatches of all jobs.
    pub dispatches: u64,
    /// The most that one job had.
    pub most_dispatches: u64,
    /// The times that the host waited for the device.
    pub waits: u64,
    /// Bytes of input sent to the device.
    pub input_bytes: u64,
    /// Bytes of results read from it.
    pub output_bytes: u64,
    /// Bytes of global memory that the shaders read and wrote, as they counted it.
    pub traffic_bytes: u64,
}

/// A parallel engine with its buffers. It serves one input at a time.
pub trait Device: Send {
    /// Does a job. While it is under way, calls `meanwhile` on this thread, at most once.
    fn run(&mut self, job: Job<'_>, meanwhile: &mut dyn FnMut()) -> Result<Lexed, DeviceError>;

    /// Sizes the jobs from here on. The allowance covers the results of the job before as well.
    fn fit(&mut self, allowance: &Allowance) -> Fit;

    fn free_buffers(&mut self);

    /// Whether some buffers are to give way to others, so that no results may be held during the next job.
    fn must_shrink(&self) -> bool {
        false
    }

    /// Sets what later jobs for a table select. A device that keeps no job need not know.
    fn load(&mut self, _selection: Option<&Arc<Selection>>) {}

    fn select(&mut self, _request: Request<'_>) -> Result<MarkStore, DeviceError> {
        Err(DeviceError::Lost("it has kept no job to select from".into()))
    }

    /// Ends the work on an input, and says what was done.
    fn finish(&mut self) -> Option<Profile> {
        None
    }
}
