//! The contract between the driver and a parallel engine.

use std::time::Duration;

use llp_tables::StateId;
use llp_tables::lexer::LexState;

use crate::{Brackets, Carry, Numbers, TokenRun};

/// A block always shows this many of its last tokens and steps; an error may lie that far back.
pub const TAIL: usize = 2 * llp_tables::MAX_WINDOW;

/// What parsing should build.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Product {
    Verdict,
    Productions,
    Nodes,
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
    /// Terminals in the run's width, none above `⊣`.
    Tokens(Numbers<'a>),
}

#[derive(Clone, Copy, Debug)]
pub struct Job<'a> {
    pub work: Work<'a>,
    /// Where parsing stands; `None` to lex only.
    pub carry: Option<&'a Carry>,
    pub product: Product,
    /// The host needs every token that is lexed.
    pub wants_tokens: bool,
    /// Tells this job's input from that of every other job on this engine.
    pub ticket: u64,
    /// The input and ticket that will probably come next.
    pub upcoming: Option<(&'a [u8], u64)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lexed {
    /// For tokens, the fields mean nothing.
    Through { state: LexState, token_start: u64 },
    /// The host must lex this text; there are no blocks.
    Stuck,
}

/// The result for a stretch of a job.
#[derive(Clone, Copy, Debug)]
pub struct Block<'a> {
    /// The count of tokens.
    pub count: usize,
    /// For text, the last tokens: all of them if they are wanted or the block does not fit the
    /// carry, and otherwise at least `TAIL`. For tokens, nothing.
    pub tokens: TokenRun<'a>,
    /// `None` for a syntax error, and if the job was to lex only.
    pub parsed: Option<Parsed<'a>>,
}

/// A block's parse, which holds if its brackets fit the stack before it.
#[derive(Clone, Copy, Debug)]
pub struct Parsed<'a> {
    pub state: StateId,
    pub brackets: &'a Brackets,
    /// At least the last `TAIL` steps.
    pub steps: Numbers<'a>,
    /// Productions or node kinds.
    pub items: Numbers<'a>,
    /// By node: an index into this block's nodes, or `EXTERNAL`.
    pub parents: &'a [u32],
    pub owners_popped: usize,
    /// Bottom first, in the same form as `parents`.
    pub owners_pushed: &'a [u32],
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum DeviceError {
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
    /// Host time spent mapping results and copying them out.
    pub read_back: Duration,
    /// Device time by shader stage, if timestamps were asked for and the adapter has them.
    pub stages: Vec<(&'static str, Duration)>,
    /// The jobs sent to the device.
    pub jobs: u64,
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
    /// Does a job. While it is under way, calls `meanwhile` once on this thread with the blocks of
    /// the job before, even if this one then fails.
    fn run(
        &mut self,
        job: Job<'_>,
        meanwhile: &mut dyn FnMut(&[Block<'_>]),
    ) -> Result<Lexed, DeviceError>;

    /// The blocks of the last job, in order.
    fn blocks(&self) -> Vec<Block<'_>>;

    /// The size of job, in bytes or tokens, that runs best, and the largest one within `memory`.
    fn job_sizes(&self, text: bool, product: Product, memory: usize) -> (usize, usize);

    /// What was done since the last call.
    fn take_profile(&mut self) -> Option<Profile> {
        None
    }
}
