//! The streaming parser, whose result is the right parse.

mod blocks;
mod crew;
mod delimiters;
mod dictionary;
mod fold;
mod machine;
mod names;
mod outline;
mod reject;
mod runs;
mod tasks;
mod tokens;

use std::ops::Range;

use llp_grammar::TerminalId;

use self::blocks::Plan;
pub use self::crew::Threads;
use self::machine::{Chunk, Machine};
use self::names::{Bindings, NameHook, NoHook};
pub use self::outline::{Outline, ReparseError};
use self::tasks::{Batches, Failure, Site};
pub use self::tokens::{Lexemes, NoText, Token};
use crate::Tables;
use crate::table::{Lookup, Row, with_lookup};

#[derive(Clone, Copy)]
pub struct Config<'a> {
    /// Where blocks and runs are parsed; `None` parses in sequence. It never changes a result.
    pub threads: Option<&'a dyn Threads>,
    /// About how many tokens of blocks make one task.
    pub batch_tokens: usize,
    /// The bytes allowed for each of the stack, the names, and the reductions of one call.
    pub memory: usize,
    /// Long lists take no room on the stack, and some of their reductions are left out.
    pub verdict_only: bool,
}

impl Default for Config<'_> {
    fn default() -> Self {
        Self { threads: None, batch_tokens: 1024, memory: 1 << 30, verdict_only: false }
    }
}

impl Config<'_> {
    /// A state, and the position that a hook keeps beside it.
    pub const BYTES_PER_LEVEL: usize = size_of::<Row>() + size_of::<u64>();

    pub fn max_depth(&self) -> usize {
        self.memory / Self::BYTES_PER_LEVEL
    }

    fn max_reductions(&self) -> usize {
        self.memory / size_of::<u16>()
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
    machine: Machine,
    bindings: Bindings,
    batches: Batches,
    tokens: u64,
    /// After one wrong guess about a run, no more are made.
    may_guess: bool,
    /// The least depth of the stack between chunks since lists were last folded.
    folded_depth: usize,
    error: Option<ParseError>,
}

impl<'a> Parser<'a> {
    pub fn new(tables: &'a Tables, config: Config<'a>) -> Self {
        let (mut machine, bindings, batches): (Machine, _, _) = Default::default();
        machine.restart(Row::default(), config.max_depth());
        Self {
            tables,
            config,
            machine,
            bindings,
            batches,
            tokens: 0,
            may_guess: true,
            folded_depth: 0,
            error: None,
        }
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
        self.tokens += tokens.len() as u64;
        if let (Some((plain, bound)), Some(last)) = (self.tables.reclassify, tokens.last()) {
            self.bindings.carried.clear();
            if [plain.index(), bound.index()].contains(&last.index()) {
                self.bindings.carried.extend(lexemes.text(tokens.len() - 1));
            }
        }
        if self.bindings.bytes() > self.config.memory {
            self.error = Some(ParseError::TooManyNames { token: self.tokens });
        }
        self.error.clone().map_or(Ok(()), Err)
    }

    /// Ends the input. [`reductions`](Self::reductions) then has the last of the right parse.
    ///
    /// # Errors
    /// As for [`feed`](Self::feed).
    pub fn finish(&mut self) -> Result<(), ParseError> {
        let end = self.tables.end;
        self.advance(&[end.0 as u16], end.index() + 1, &NoText)
    }

    /// The part of the right parse that the last call found, in pieces. After a syntax error it
    /// holds the reductions made up to the last right token.
    pub fn reductions(&self) -> impl Iterator<Item = &[u16]> {
        splice(&self.machine.out[..self.machine.written], self.batches.sites())
    }

    /// Which of the last call's tokens were defined names, in any order. After an error, some may
    /// lie beyond it.
    pub fn reclassified(&self) -> impl Iterator<Item = usize> {
        let machines = self.batches.done.iter().map(|batch| &batch.machine).chain([&self.machine]);
        machines.flat_map(|machine| machine.reclassified.iter().copied())
    }

    /// How many blocks and runs the last call parsed apart from the rest.
    pub fn blocks_parsed(&self) -> usize {
        self.batches.done.iter().map(|batch| batch.sites.len()).sum()
    }

    fn advance<T: Token>(
        &mut self,
        tokens: &[T],
        limit: usize,
        lexemes: &impl Lexemes,
    ) -> Result<(), ParseError> {
        self.machine.clear_output();
        self.batches.recycle();
        self.bindings.history.clear();
        if let Some(error) = &self.error {
            return Err(error.clone());
        }
        self.fold_lists();
        let (tables, length) = (self.tables, tokens.len());
        let max_reductions = self.config.max_reductions();
        let chunk = Chunk { tokens, first: self.tokens, limit, max_reductions };
        let plan = self.plan(length);
        let guesses = plan.as_ref().is_some_and(|plan| plan.run_tokens.is_some());
        let saved = guesses.then(|| (self.machine.snapshot(), self.bindings.clone()));
        let Self { machine, bindings, batches, .. } = self;
        let outcome = with_lookup!(tables, |table| {
            let context = Context { tables, table, chunk, lexemes };
            match &plan {
                Some(plan) => context.run_by_block(machine, bindings, batches, plan),
                None => context.run(machine, bindings, 0..length).map_err(Failure::Rejected),
            }
        });
        match outcome {
            Ok(()) => Ok(()),
            Err(Failure::Rejected(error)) => Err(self.error.insert(error).clone()),
            Err(Failure::WrongGuess) => {
                (self.machine, self.bindings) = saved.expect("only a plan with runs guesses");
                self.may_guess = false;
                self.advance(tokens, limit, lexemes)
            }
        }
    }

    /// Waiting for the stack to double keeps the work linear.
    fn fold_lists(&mut self) {
        if self.config.verdict_only && self.machine.top > 2 * self.folded_depth {
            with_lookup!(self.tables, |table| self.machine.fold_lists(self.tables, table));
            self.folded_depth = self.machine.top;
        }
        self.folded_depth = self.folded_depth.min(self.machine.top);
    }

    fn plan(&self, tokens: usize) -> Option<Plan<'a>> {
        /// Noting a block costs about as much as parsing this fraction of a batch.
        const SMALLEST_SHARE: usize = 128;
        /// Work worth this many tokens is too little to weigh.
        const FREE_TOKENS: usize = 256;
        let batch_tokens = self.config.batch_tokens.max(1);
        let threads = self.config.threads?;
        if !self.tables.has_blocks() || tokens / 2 < batch_tokens {
            return None;
        }
        let smallest = batch_tokens / SMALLEST_SHARE;
        let largest = (tokens / (2 * threads.count())).max(2 * batch_tokens);
        // Guessing needs a copy of the parser to go back to.
        let state_bytes =
            self.machine.stack.len() * Config::BYTES_PER_LEVEL + self.bindings.bytes();
        let is_cheap = state_bytes / Plan::COPIED_BYTES_PER_TOKEN <= tokens.max(FREE_TOKENS);
        let guesses = self.may_guess && self.tables.runs.is_some() && is_cheap;
        let run_tokens = guesses.then_some(4 * smallest..batch_tokens);
        Some(Plan {
            threads: Some(threads),
            block_tokens: smallest..largest + 1,
            run_tokens,
            batch_tokens,
        })
    }
}

/// The outer parser's reductions with those of each block in its place.
fn splice<'a>(
    outer: &'a [u16],
    blocks: impl Iterator<Item = (&'a Site, &'a [u16])>,
) -> impl Iterator<Item = &'a [u16]> {
    let cuts = blocks.map(|(site, own)| (site.outer_written, own)).chain([(outer.len(), &[][..])]);
    let pieces =
        cuts.scan(0, |from, (to, own)| Some([&outer[std::mem::replace(from, to)..to], own]));
    pieces.flatten().filter(|piece| !piece.is_empty())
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
