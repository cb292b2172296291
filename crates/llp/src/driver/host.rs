//! Parsers that run on the calling thread, and what any parser reports through.

use std::io;

use llp_block::{Token, TokenRun};
use llp_grammar::TerminalId;

use crate::input::Text;
use crate::{Batch, Emit, Error, Tokens};

pub(crate) type Receiver<'r> = dyn FnMut(Batch<'_>) -> io::Result<()> + 'r;

/// Where results go.
pub(crate) struct Outlet<'a, 'r> {
    pub receive: &'a mut Receiver<'r>,
    /// `None` for a token stream.
    pub text: Option<&'a dyn Text>,
}

impl Outlet<'_, '_> {
    pub fn send(&mut self, batch: Batch<'_>) -> Result<(), Stop> {
        (self.receive)(batch).map_err(|error| Error::Output(error).into())
    }
}

pub(crate) struct SyntaxError {
    /// The index of the first token that no sentence can go on with.
    pub token: u64,
    /// `None` for the end of input.
    pub found: Option<Token>,
    /// Ascending.
    pub expected: Vec<TerminalId>,
}

pub(crate) enum Stop {
    Syntax(SyntaxError),
    Failed(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl Stop {
    /// `what` needs more than its half of the memory budget.
    pub fn over_budget(what: &str, memory: usize) -> Self {
        let (half, whole) =
            (memory as f64 / f64::from(2 << 20), memory as f64 / f64::from(1 << 20));
        Self::Failed(Error::Limit(format!(
            "{what} needs more than {half} MiB, half of the memory budget of {whole} MiB; raise it with --memory"
        )))
    }
}

/// What a parser has sent by the time it stops must not depend on how the tokens were cut up.
pub(crate) trait HostParser {
    fn feed(&mut self, tokens: TokenRun<'_>, out: &mut Outlet<'_, '_>) -> Result<(), Stop>;

    /// The input has ended.
    fn finish(&mut self, out: &mut Outlet<'_, '_>) -> Result<(), Stop>;

    /// A lexical error comes next. Gives what could have come, unless a syntax error is earlier.
    fn expected_next(&mut self, out: &mut Outlet<'_, '_>) -> Result<Vec<TerminalId>, Stop>;

    /// Adds the starts of a few tokens already fed: those that an error can still be reported at,
    /// or if `needs_text`, just the oldest whose text or place may be needed.
    fn places(&self, starts: &mut Vec<u64>);

    /// Whether the input must be kept from the oldest of `places` on, whatever is emitted.
    fn needs_text(&self) -> bool {
        false
    }
}

/// Accepts whatever the lexer gives.
pub(super) struct AnyTokens {
    terminals: usize,
    emit: Emit,
}

impl AnyTokens {
    pub fn new(terminals: usize, emit: Emit) -> Self {
        Self { terminals, emit }
    }
}

impl HostParser for AnyTokens {
    fn feed(&mut self, run: TokenRun<'_>, out: &mut Outlet<'_, '_>) -> Result<(), Stop> {
        if self.emit == Emit::Tokens && !run.is_empty() {
            out.send(Batch::Tokens(Tokens { held: &[], run, text: out.text }))?;
        }
        Ok(())
    }

    fn finish(&mut self, _: &mut Outlet<'_, '_>) -> Result<(), Stop> {
        Ok(())
    }

    fn expected_next(&mut self, _: &mut Outlet<'_, '_>) -> Result<Vec<TerminalId>, Stop> {
        Ok((0..=self.terminals).map(TerminalId::new).collect())
    }

    fn places(&self, _: &mut Vec<u64>) {}
}
