//! The streaming parser, whose result is the right parse.

mod blocks;

mod delimiters;
mod dictionary;
mod fold;
mod item_runs;
mod machine;
mod names;
mod outline;
mod recogniser;
mod reject;

mod tasks;
mod tokens;

use std::ops::Range;

use llp_grammar::TerminalId;
use llp_host::Workers;

use self::blocks::Plan;
use self::machine::{Chunk, Machine};
use self::names::{Bindings, NameHook, NoHook};
pub use self::outline::{Outline, ReparseError};
pub use self::recogniser::{Recogniser, StackId};
use self::tasks::{Failure, Site, Tasks};
pub use self::tokens::{Lexemes, NoText, Token};
use crate::Tables;
use crate::table::{Lookup, Row, with_lookup};

#[derive(Clone, Copy)]
pub struct Config<'a> {
    /// Where blocks and runs are parsed; `None` parses in sequence. It never changes a result.
    pub threads: Option<&'a Workers>,
    /// About how many tokens of blocks make one task.
    pub task_tokens: usize,
    /// The bytes allowed for the stack, the names and the reductions of one call together.
    pub memory: usize,
    /// Long lists take no room on the stack, and some of their reductions are left out.
    pub verdict_only: bool,
}

impl Default for Config<'_> {
    fn default() -> Self {
        Self { threads: None, task_tokens: 1024, memory: 1 << 30, verdict_only: false }
    }
}

impl Config<'_> {
    /// A state, and the position that a hook keeps beside it.
    pub const BYTES_PER_LEVEL: usize = size_of::<Row>() + size_of::<u64>();

    pub fn max_depth(&self) -> usize {
        self.memory / Self::BYTES_PER_LEVEL
    }

    /// `taken` bytes go to the stack and the names.
    fn max_reductions(&self, taken: usize) -> usize {
        (self.memory.saturating_sub(taken) / size_of::<u16>()).max(1)
    }
}

/// `token` counts from the start of the input, and is the token count at its end.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ParseError {
    /// No sentence continues with this token. `expected` is sorted and may hold the end marker.
    #[error("syntax error at token {token}")]
    Syntax { token: u64, found: TerminalId, expected: Vec<TerminalId> },
    #[error("the parser's stack outgrows its memory at token {token}")]
    TooDeep { token: u64 },
    #[error("the declared names outgrow their memory before token {token}")]
    TooManyNames { token: u64 },
    #[error("the reductions outgrow their memory at token {token}")]
    TooManyReductions { token: u64 },
}

impl ParseError {
    pub fn token(&self) -> u64 {
        let (Self::Syntax { token, .. }
        | Self::TooDeep { token }
        | Self::TooManyNames { token }
        | Self::TooManyReductions { token }) = self;
        *token
    }
}

/// Parses one input, a chunk at a time.
pub struct Parser<'a> {
    tables: &'a Tables,
    config: Config<'a>,
    state: ParserState,
}

/// All that a parser carries from one chunk to the next.
#[derive(Clone, Debug, Default)]
pub struct ParserState {
    machine: Machine,
    bindings: Bindings,
    tasks: Tasks,
    tokens: u64,
    /// After one wrong guess about an item run, no more are made.
    has_guessed_wrong: bool,
    /// The least depth of the stack between chunks since lists were last folded.
    folded_depth: usize,
    error: Option<ParseError>,
}

impl ParserState {
    pub fn stack_bytes(&self) -> usize {
        self.machine.bytes() + self.tasks.bytes()
    }

    pub fn name_bytes(&self) -> usize {
        self.bindings.bytes()
    }
}

impl<'a> Parser<'a> {
    pub fn new(tables: &'a Tables, config: Config<'a>) -> Self {
        Self::resume(tables, config, ParserState::default())
    }

    /// Of `config`, only `verdict_only` must be as it was before.
    pub fn resume(tables: &'a Tables, config: Config<'a>, mut state: ParserState) -> Self {
        if state.machine.stack.is_empty() {
            state.machine.restart(Row::default(), 0);
        }
        state.machine.max_depth = config.max_depth().max(state.machine.top + 1);
        Self { tables, config, state }
    }

    pub fn into_state(self) -> ParserState {
        self.state
    }

    /// Parses the next tokens. [`reductions`](Self::reductions) then has what they caused.
    ///
    /// # Errors
    /// The first error in the input; every later call gives it again.
    pub fn feed<T: Token>(
        &mut self,
        tokens: &[T],
        lexemes: &impl Lexemes,
    ) -> Result<(), ParseError> {
        self.advance(tokens, self.tables.end.index(), lexemes)?;
        self.state.tokens += tokens.len() as u64;
        if let (Some((plain, bound)), Some(last)) = (self.tables.reclassify, tokens.last()) {
            self.state.bindings.carried.clear();
            if [plain.index(), bound.index()].contains(&last.index()) {
                self.state.bindings.carried.extend(lexemes.text(tokens.len() - 1));
            }
        }
        if self.state.bindings.bytes() > self.config.memory {
            self.state.error = Some(ParseError::TooManyNames { token: self.state.tokens });
        }
        self.state.error.clone().map_or(Ok(()), Err)
    }

    /// Ends the input. [`reductions`](Self::reductions) then has the last of the right parse.
    ///
    /// # Errors
    /// As for [`feed`](Self::feed).
    pub fn finish(&mut self) -> Result<(), ParseError> {
        let end = self.tables.end;
        self.advance(&[end.0 as u16], end.index() + 1, &NoText)
    }

    /// The part of the right parse that the last call found, in slices. After a syntax error it
    /// holds the reductions made up to the last right token.
    pub fn reductions(&self) -> impl Iterator<Item = &[u16]> {
        splice(&self.state.machine.out[..self.state.machine.written], self.state.tasks.sites())
    }

    /// Which of the last call's tokens were defined names, in any order. After an error, some may
    /// lie beyond it.
    pub fn reclassified(&self) -> impl Iterator<Item = usize> {
        let machines =
            self.state.tasks.done.iter().map(|task| &task.machine).chain([&self.state.machine]);
        machines.flat_map(|machine| machine.reclassified.iter().copied())
    }

    /// How many blocks and runs the last call parsed apart from the rest.
    pub fn blocks_parsed(&self) -> usize {
        self.state.tasks.done.iter().map(|task| task.sites.len()).sum()
    }

    fn advance<T: Token>(
        &mut self,
        tokens: &[T],
        limit: usize,
        lexemes: &impl Lexemes,
    ) -> Result<(), ParseError> {
        loop {
            self.state.machine.clear_output();
            self.state.tasks.recycle();
            self.state.bindings.history.clear();
            if let Some(error) = &self.state.error {
                return Err(error.clone());
            }
            self.fold_lists();
            let (tables, length) = (self.tables, tokens.len());
            let taken =
                self.state.machine.top * Config::BYTES_PER_LEVEL + self.state.bindings.bytes();
            let max_reductions = self.config.max_reductions(taken);
            let chunk = Chunk { tokens, first: self.state.tokens, limit, max_reductions };
            let plan = self.plan(length);
            let guesses = plan.as_ref().is_some_and(|plan| plan.run_tokens.is_some());
            let saved =
                guesses.then(|| (self.state.machine.snapshot(), self.state.bindings.clone()));
            let ParserState { machine, bindings, tasks, .. } = &mut self.state;
            let outcome = with_lookup!(tables, |table| {
                let context = Context { tables, table, chunk, lexemes };
                match &plan {
                    Some(plan) => context.run_by_block(machine, bindings, tasks, plan),
                    None => context.run(machine, bindings, 0..length).map_err(Failure::Rejected),
                }
            });
            match outcome {
                Ok(()) => return Ok(()),
                Err(Failure::Rejected(error)) => {
                    return Err(self.state.error.insert(error).clone());
                }
                Err(Failure::WrongGuess) => {
                    (*machine, *bindings) = saved.expect("only a plan with item runs guesses");
                    self.state.has_guessed_wrong = true;
                }
            }
        }
    }

    /// Waiting for the stack to double keeps the work linear.
    fn fold_lists(&mut self) {
        if self.config.verdict_only && self.state.machine.top > 2 * self.state.folded_depth {
            with_lookup!(self.tables, |table| self.state.machine.fold_lists(self.tables, table));
            self.state.folded_depth = self.state.machine.top;
        }
        self.state.folded_depth = self.state.folded_depth.min(self.state.machine.top);
    }

    fn plan(&self, tokens: usize) -> Option<Plan<'a>> {
        /// Noting a block costs about as much as parsing this fraction of a task.
        const SMALLEST_FRACTION: usize = 128;
        /// Work worth this many tokens is too little to weigh.
        const FREE_TOKENS: usize = 256;
        let task_tokens = self.config.task_tokens.max(1);
        let threads = self.config.threads?;
        if !self.tables.has_blocks() || tokens / 2 < task_tokens {
            return None;
        }
        let smallest = task_tokens / SMALLEST_FRACTION;
        let largest = (tokens / (2 * threads.threads())).max(2 * task_tokens);
        // Guessing needs a copy of the parser to go back to.
        let state_bytes =
            self.state.machine.stack.len() * Config::BYTES_PER_LEVEL + self.state.bindings.bytes();
        let is_cheap = state_bytes / Plan::COPIED_BYTES_PER_TOKEN <= tokens.max(FREE_TOKENS);
        let guesses = !self.state.has_guessed_wrong && self.tables.runs.is_some() && is_cheap;
        let run_tokens = guesses.then_some(4 * smallest..task_tokens);
        Some(Plan {
            threads: Some(threads),
            block_tokens: smallest..largest + 1,
            run_tokens,
            task_tokens,
        })
    }
}

/// The outer parser's reductions with those of each block in its place.
fn splice<'a>(
    outer: &'a [u16],
    blocks: impl Iterator<Item = (&'a Site, &'a [u16])>,
) -> impl Iterator<Item = &'a [u16]> {
    let cuts = blocks.map(|(site, own)| (site.outer_written, own)).chain([(outer.len(), &[][..])]);
    let slices =
        cuts.scan(0, |from, (to, own)| Some([&outer[std::mem::replace(from, to)..to], own]));
    slices.flatten().filter(|slice| !slice.is_empty())
}

/// What all the parsers of one chunk share.
struct Context<'a, L, T, X> {
    tables: &'a Tables,
    table: L,
    chunk: Chunk<'a, T>,
    lexemes: &'a X,
}

impl<L: Copy, T: Copy, X> Clone for Context<'_, L, T, X> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<L: Copy, T: Copy, X> Copy for Context<'_, L, T, X> {}

impl<L: Lookup, T: Token, X: Lexemes> Context<'_, L, T, X> {
    fn run(
        self,
        machine: &mut Machine,
        bindings: &mut Bindings,
        range: Range<usize>,
    ) -> Result<(), ParseError> {
        let Self { tables, table, chunk, lexemes } = self;
        let Some((plain, bound)) = tables.reclassify.filter(|_| X::HAS_TEXT) else {
            return machine.run((tables, table), chunk, range, &mut NoHook);
        };
        let mut hook = NameHook { bindings, lexemes, plain: plain.index(), bound: bound.index() };
        machine.run((tables, table), chunk, range, &mut hook)
    }
}
