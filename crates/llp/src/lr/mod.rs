//! LR parsing behind the driver's `HostParser`.

mod document;
mod held;
mod text;

use llp_block::{Numbers, TokenRun};
use llp_grammar::TerminalId;
use llp_lr::{Config, Lexemes, NoText, ParseError, Parser, Tables, Threads};

pub use self::document::{Document, Reparsed};
use self::held::Held;
use self::text::RunText;
use crate::driver::{Devices, HostParser, Outlet, Stop, SyntaxError};
use crate::{Backend, Batch, Emit, Error, Productions, Tokens};

/// Tokens parsed at a time in sequence, so that their reductions stay in cache.
const SEQUENTIAL_TOKENS: usize = 8 << 10;
/// Tokens parsed at a time by block. A block that lies across two slices gets no task.
const PARALLEL_TOKENS: usize = 256 << 10;
/// The budget kept for each token of a slice, which may all be pushed before a list is folded.
const BYTES_PER_TOKEN: usize = 256;

impl Threads for Devices {
    fn count(&self) -> usize {
        self.workers.threads()
    }

    fn pool(&self) -> Option<&rayon::ThreadPool> {
        self.workers.pool()
    }
}

fn config<'e>(devices: &'e Devices, tables: &Tables) -> Config<'e> {
    let options = &devices.options;
    let by_block =
        options.backend != Backend::Sequential && devices.count() > 1 && tables.has_blocks();
    Config { threads: by_block.then_some(devices), memory: options.memory / 2, ..Config::default() }
}

pub(crate) fn parser<'e>(
    devices: &'e Devices,
    tables: &'e Tables,
    emit: Emit,
    is_text: bool,
) -> Box<dyn HostParser + 'e> {
    let memory = devices.options.memory;
    let config = Config {
        verdict_only: matches!(emit, Emit::Check | Emit::Tokens),
        ..config(devices, tables)
    };
    let slice = if config.threads.is_some() { PARALLEL_TOKENS } else { SEQUENTIAL_TOKENS };
    Box::new(Lr {
        tables,
        parser: Parser::new(tables, config),
        emit,
        memory,
        is_text,
        slice: slice.min(memory / BYTES_PER_TOKEN),
        fed: 0,
        held: matches!(emit, Emit::LeftParse | Emit::Tree).then(|| Held::new(tables, emit, memory)),
        terminals: Vec::new(),
    })
}

struct Lr<'e> {
    tables: &'e Tables,
    parser: Parser<'e>,
    emit: Emit,
    memory: usize,
    is_text: bool,
    slice: usize,
    /// The count of tokens before the current slice.
    fed: u64,
    /// For results in preorder, which start with the last reduction.
    held: Option<Held<'e>>,
    /// A slice's terminals after names were reclassified.
    terminals: Vec<u16>,
}

impl Lr<'_> {
    fn parse(&mut self, run: TokenRun<'_>, out: &mut Outlet<'_, '_>) -> Result<(), Stop> {
        let outcome = match (self.tables.name_terminals(), out.text) {
            (Some(names), Some(text)) => {
                let Some(text) = RunText::new(run, names, text) else {
                    return Err(name_too_long(run.get(0).start).into());
                };
                self.shift(run.terminals, &text)
            }
            _ => self.shift(run.terminals, &NoText),
        };
        self.deliver(run, outcome, out)
    }

    fn shift(&mut self, terminals: Numbers<'_>, text: &impl Lexemes) -> Result<(), ParseError> {
        match terminals {
            Numbers::U8(terminals) => self.parser.feed(terminals, text),
            Numbers::U16(terminals) => self.parser.feed(terminals, text),
        }
    }

    /// Sends or holds what the parser made of `run`, as far as the error if there is one.
    fn deliver(
        &mut self,
        run: TokenRun<'_>,
        outcome: Result<(), ParseError>,
        out: &mut Outlet<'_, '_>,
    ) -> Result<(), Stop> {
        let count = match &outcome {
            Ok(()) => run.len(),
            Err(ParseError::Syntax { token, .. }) => (token - self.fed) as usize,
            Err(limit) => return Err(Stop::over_budget(outgrown(limit), self.memory)),
        };
        self.fed += count as u64;
        let good = run.slice(0..count);
        match (&mut self.held, self.emit) {
            (Some(held), _) => held.add(good, self.parser.reductions(), out.text)?,
            (None, Emit::RightParse) => {
                let mut pieces = self.parser.reductions();
                pieces.try_for_each(|piece| {
                    out.send(Batch::Productions(Productions(Numbers::U16(piece))))
                })?;
            }
            (None, Emit::Tokens) if count > 0 => {
                let run = self.reclassified(good);
                out.send(Batch::Tokens(Tokens { held: &[], run, text: out.text }))?;
            }
            _ => {}
        }
        let Err(ParseError::Syntax { token, found, expected }) = outcome else { return Ok(()) };
        let place = run.iter().nth(count);
        let found = place.map(|place| llp_block::Token { terminal: found.0 as u16, ..place });
        Err(Stop::Syntax(SyntaxError { token, found, expected }))
    }

    fn reclassified<'a>(&'a mut self, run: TokenRun<'a>) -> TokenRun<'a> {
        let Some((_, bound)) = self.tables.name_terminals() else { return run };
        self.terminals.clear();
        self.terminals.extend(run.terminals.iter());
        for index in self.parser.reclassified().filter(|&index| index < run.len()) {
            self.terminals[index] = bound.0 as u16;
        }
        TokenRun { terminals: Numbers::U16(&self.terminals), ..run }
    }
}

impl HostParser for Lr<'_> {
    fn feed(&mut self, tokens: TokenRun<'_>, out: &mut Outlet<'_, '_>) -> Result<(), Stop> {
        let slice = self.slice;
        (0..tokens.len()).step_by(slice).try_for_each(|start| {
            self.parse(tokens.slice(start..tokens.len().min(start + slice)), out)
        })
    }

    fn finish(&mut self, out: &mut Outlet<'_, '_>) -> Result<(), Stop> {
        let outcome = self.parser.finish();
        self.deliver(TokenRun::default(), outcome, out)?;
        self.held.take().map_or(Ok(()), |held| held.send(out))
    }

    fn expected_next(&mut self, _: &mut Outlet<'_, '_>) -> Result<Vec<TerminalId>, Stop> {
        const NO_TERMINAL: u16 = u16::MAX;
        match self.parser.feed(&[NO_TERMINAL], &NoText) {
            Err(ParseError::Syntax { expected, .. }) => Ok(expected),
            Err(limit) => Err(Stop::over_budget(outgrown(&limit), self.memory)),
            Ok(()) => unreachable!("no grammar has that many terminals"),
        }
    }

    /// An LR parser reports an error while its token is being fed, so only a tree looks back.
    fn places(&self, starts: &mut Vec<u64>) {
        starts.extend(self.held.as_ref().and_then(Held::first_start));
    }

    fn needs_text(&self) -> bool {
        self.is_text && self.tables.name_terminals().is_some()
    }
}

fn outgrown(error: &ParseError) -> &'static str {
    match error {
        ParseError::TooManyNames { .. } => "the table of declared names",
        ParseError::TooManyReductions { .. } => "the right parse of one chunk",
        _ => "the LR stack of open lists and brackets",
    }
}

fn name_too_long(start: u64) -> Error {
    Error::Limit(format!(
        "the name at byte {start} is longer than the limit of a quarter of the memory budget \
         (--memory) and at most 4 GiB"
    ))
}
