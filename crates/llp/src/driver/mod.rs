//! Runs one input through an engine, chunk by chunk.
//!
//! While a device works on one chunk, this thread delivers the results of the one before and reads
//! the one after. Whatever is rare (a stuck lexer, an error, the end) first drains that pipeline.

mod conclusion;
mod devices;
mod diagnose;
mod host;
mod lexing;
mod load;
mod outbox;
mod parsing;
mod right_parse;
mod sequential;
mod stepper;

use std::collections::VecDeque;
use std::ops::Range;

use llp_block::{Carry, Product};
use llp_compile::Parser;

pub(crate) use devices::Devices;
use devices::Lease;
pub(crate) use host::{HostParser, Outlet, Receiver, Stop, SyntaxError};
use lexing::Lexing;
use load::Load;
use stepper::Stepper;

use crate::input::{Flaw, Source};
use crate::{Backend, Emit, Error, Input, Report};

/// The chunk size when this thread does all the work.
const HOST_CHUNK: usize = 256 << 10;
/// A reader's chunk is allocated before its length is known, however generous the budget is.
const LARGEST_CHUNK: usize = 256 << 20;

/// Who parses the tokens.
enum Back<'e> {
    /// The device does, and the host only joins its blocks.
    Device {
        carry: Carry,
        stepper: Box<Stepper<'e>>,
    },
    Host(Box<dyn HostParser + 'e>),
}

/// Why a run ended early.
enum Halt {
    Stop(Stop),
    /// The input makes no token at this span; the tokens before it have been fed.
    Lexical(Range<u64>, Flaw),
}

impl<T: Into<Stop>> From<T> for Halt {
    fn from(stop: T) -> Self {
        Self::Stop(stop.into())
    }
}

struct Run<'e, 'i, 'r> {
    devices: &'e Devices,
    /// `None` for the sequential backend.
    lease: Option<Lease>,
    source: Source<'i>,
    /// Read, and not yet started.
    queue: VecDeque<Load<'i>>,
    /// Done by the device, and not yet delivered.
    pending: Option<Load<'i>>,
    /// The most bytes or tokens in a job.
    chunk: usize,
    lexing: Lexing,
    back: Back<'e>,
    emit: Emit,
    receive: &'r mut Receiver<'r>,
    report: Report,
}

pub(crate) fn run<'r>(
    devices: &Devices,
    input: Input<'_>,
    emit: Emit,
    receive: &'r mut Receiver<'r>,
) -> Result<Report, Error> {
    let grammar = &devices.options.grammar;
    let source = Source::open(input, &grammar.0.grammar, devices.width)?;
    if source.is_text() && grammar.0.lexer.is_none() {
        let message =
            "the grammar has no patterns, so it cannot read text; give it a token stream (--input)";
        return Err(Error::Usage(message.into()));
    }
    let mut run = Run {
        devices,
        lease: devices.lease(),
        queue: VecDeque::new(),
        pending: None,
        chunk: 0,
        lexing: Lexing::new(source.origin),
        back: Back::new(devices, emit, source.is_text()),
        source,
        emit,
        receive,
        report: Report {
            backend: Backend::Sequential,
            adapter: None,
            method: grammar.method(),
            lookback: grammar.lookback(),
            lookahead: grammar.lookahead(),
            tokens: 0,
            lexer_repairs: 0,
            retries: 0,
            notes: Vec::new(),
            profile: None,
        },
    };
    run.adopt_device();
    let outcome = run.drive();
    run.conclude(outcome)
}

impl<'e> Back<'e> {
    fn new(devices: &'e Devices, emit: Emit, is_text: bool) -> Self {
        let compiled = &devices.options.grammar.0;
        let tables = match &compiled.parser {
            Parser::Ll(tables) => tables,
            Parser::Lr(tables) => {
                return Self::Host(crate::lr::parser(devices, tables, emit, is_text));
            }
        };
        if compiled.grammar.lexer_only && is_text && matches!(emit, Emit::Check | Emit::Tokens) {
            Self::Host(Box::new(host::AnyTokens::new(tables.rules.terminals, emit)))
        } else if devices.options.backend == Backend::Sequential {
            Self::Host(Box::new(sequential::Sequential::new(devices, tables, emit)))
        } else {
            let stepper = Box::new(Stepper::new(tables, emit, devices.options.memory));
            Self::Device { carry: Carry::new(&tables.machine), stepper }
        }
    }
}

impl Run<'_, '_, '_> {
    fn product(&self) -> Product {
        match (&self.back, self.emit) {
            (Back::Device { .. }, Emit::LeftParse | Emit::RightParse) => Product::Productions,
            (Back::Device { .. }, Emit::Tree) => Product::Nodes,
            _ => Product::Verdict,
        }
    }

    /// Takes the chunk size and the backend's name from the device now in use.
    fn adopt_device(&mut self) {
        let options = &self.devices.options;
        // A quarter each for retained input and the device's buffers, and half for the stack.
        let share = options.memory / 4;
        let (best, most) = match &self.lease {
            Some(lease) => {
                (self.report.backend, self.report.adapter) = (lease.backend, lease.adapter.clone());
                lease.device.job_sizes(self.source.is_text(), self.product(), share)
            }
            None => (HOST_CHUNK, share / 64),
        };
        self.chunk = options.chunk_size.unwrap_or(best).min(most).clamp(1, LARGEST_CHUNK);
    }

    fn drive(&mut self) -> Result<(), Halt> {
        let mut previous = (self.source.origin, self.source.origin);
        loop {
            self.consider_gpu()?;
            // With a second piece at hand, a GPU can stage it while it works on the first.
            let ahead = if self.report.backend.is_gpu() { 2 } else { 1 };
            read_ahead(&mut self.source, &mut self.queue, ahead, self.chunk, self.devices);
            let Some(load) = self.queue.pop_front() else { break };
            self.release(previous);
            previous = (load.offset(), self.lexing.token_start());
            self.process(load)?;
        }
        self.flush()?;
        let flaw = self.source.ending()?;
        if self.source.is_text() {
            self.finish_lexing(flaw.as_ref())?;
        }
        match flaw {
            Some(flaw) => Err(Halt::Lexical(self.end()..self.end(), flaw)),
            None => self.finish_parsing(),
        }
    }

    /// The offset after the last byte or token.
    fn end(&self) -> u64 {
        if self.source.is_text() { self.source.bytes_read() } else { self.report.tokens }
    }

    /// Frees the input before the piece that may still be pending.
    fn release(&mut self, (floor, token_start): (u64, u64)) {
        let mut needed = Vec::new();
        let needs_text = match &self.back {
            Back::Device { stepper, .. } => {
                stepper.outbox.places(&mut needed);
                false
            }
            Back::Host(parser) => {
                parser.places(&mut needed);
                parser.needs_text()
            }
        };
        let mut keeps_text = needs_text || matches!(self.emit, Emit::Tokens | Emit::Tree);
        if self.source.is_text() {
            needed.push(token_start);
            keeps_text |= self.may_back_up();
        }
        let allowance = if keeps_text { self.devices.options.memory / 4 } else { 0 };
        self.source.release(floor, &needed, allowance as u64);
    }

    /// `Auto` moves to a hardware GPU once the input proves large.
    fn consider_gpu(&mut self) -> Result<(), Halt> {
        let size = self.source.size_hint.unwrap_or(0).max(self.source.bytes_read());
        let is_untried = self.report.backend == Backend::Cpu && self.report.notes.is_empty();
        if is_untried && let Some(lease) = self.devices.upgrade(size) {
            self.flush()?;
            self.replace_lease(Some(lease));
            self.adopt_device();
        }
        Ok(())
    }

    fn replace_lease(&mut self, lease: Option<Lease>) {
        if let Some(mut old) = std::mem::replace(&mut self.lease, lease) {
            self.report.profile = old.device.take_profile();
            self.devices.give_back(old);
        }
    }
}

fn read_ahead<'i>(
    source: &mut Source<'i>,
    queue: &mut VecDeque<Load<'i>>,
    pieces: usize,
    chunk: usize,
    devices: &Devices,
) {
    while queue.len() < pieces
        && let Some(piece) = source.next(chunk)
    {
        let ticket = devices.next_ticket();
        queue.push_back(if source.is_text() {
            Load::text(piece, ticket)
        } else {
            Load::counted(piece, devices.width, ticket)
        });
    }
}
