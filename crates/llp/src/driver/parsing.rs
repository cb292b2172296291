//! Sends loads to the device, joins the blocks that come back, and finds the token that failed.

use std::rc::Rc;

use llp_block::{Block, DeviceError, Job, Lexed, TokenBuffer, Work};
use llp_grammar::TerminalId;

use super::load::Load;
use super::{Back, Halt, Outlet, Run, Stop, diagnose, read_ahead};
use crate::{Backend, Emit, Error};

/// A fault that halving the chunk this often does not cure is final.
const MAX_RETRIES: u64 = 12;

impl<'i> Run<'_, 'i, '_> {
    /// Does a load in parts that fit the chunk size, which a device fault may lower.
    pub(super) fn process(&mut self, load: Load<'i>) -> Result<(), Halt> {
        let mut done = 0;
        while done < load.len() {
            let length = self.chunk.min(load.len() - done);
            let ticket =
                if length == load.len() { load.ticket } else { self.devices.next_ticket() };
            let part = load.slice(done..done + length, ticket);
            match self.attempt(&part)? {
                Ok(()) => done += length,
                Err(fault) => self.recover(fault, length)?,
            }
        }
        Ok(())
    }

    fn recover(&mut self, fault: DeviceError, length: usize) -> Result<(), Error> {
        let reason = match fault {
            DeviceError::Retry(_) if self.report.retries < MAX_RETRIES => {
                self.report.retries += 1;
                self.chunk = length.div_ceil(2);
                return Ok(());
            }
            DeviceError::Retry(reason) => format!("{reason}, with smaller chunks too"),
            DeviceError::Lost(reason) => reason,
        };
        let adapter = self.report.adapter.as_deref().unwrap_or("the device");
        let message = format!("{adapter} failed: {reason}");
        if self.devices.options.backend != Backend::Auto || !self.report.backend.is_gpu() {
            return Err(Error::Device(message));
        }
        self.report.notes.push(format!("{message}; going on with the CPU"));
        self.lease = self.devices.lease();
        self.adopt_device();
        Ok(())
    }

    /// After a device error nothing has changed, and the load can be tried again.
    fn attempt(&mut self, load: &Load<'i>) -> Result<Result<(), DeviceError>, Halt> {
        if let (Back::Host(parser), Some(tokens)) = (&mut self.back, load.tokens(0..load.len())) {
            self.report.tokens += tokens.len() as u64;
            parser.feed(tokens, &mut Outlet { receive: self.receive, text: self.source.text() })?;
            return Ok(Ok(()));
        }
        let work = match load.as_text() {
            None => Work::Tokens(load.numbers()),
            Some(piece) => match self.lexing.for_device().filter(|_| self.lease.is_some()) {
                None => return self.lex_on_host(piece).map(Ok),
                Some((state, token_start)) => {
                    Work::Text { bytes: piece.bytes(), offset: piece.offset, state, token_start }
                }
            },
        };
        match (self.run_job(load, work)?, load.as_text()) {
            (Err(fault), _) => return Ok(Err(fault)),
            (Ok(Lexed::Through { state, token_start }), Some(_)) => {
                self.lexing.advance(state, token_start)
            }
            (Ok(Lexed::Stuck), Some(piece)) => return self.lex_on_host(piece).map(Ok),
            (Ok(_), None) => {}
        }
        self.commit(load).map(Ok)
    }

    fn run_job(
        &mut self,
        load: &Load<'i>,
        work: Work<'_>,
    ) -> Result<Result<Lexed, DeviceError>, Stop> {
        let product = self.product();
        let upcoming = self.queue.front().filter(|next| next.len() <= self.chunk).cloned();
        let Self { lease, back, pending, source, queue, receive, .. } = self;
        let lease = lease.as_mut().expect("the sequential backend has a host lexer and parser");
        let ahead = 1 + usize::from(lease.backend.is_gpu());
        let (carry, mut consumer) = back.split();
        let job = Job {
            work,
            carry,
            product,
            wants_tokens: carry.is_none() || matches!(self.emit, Emit::Tokens | Emit::Tree),
            ticket: load.ticket,
            upcoming: upcoming.as_ref().map(|next| (next.numbers().bytes(), next.ticket)),
        };
        let mut delivered = Ok(());
        let outcome = lease.device.run(job, &mut |blocks| {
            if let Some(load) = pending.take() {
                delivered = consumer.deliver(
                    &load,
                    blocks,
                    &mut Outlet { receive: *receive, text: source.text() },
                );
            }
            if delivered.is_ok() {
                read_ahead(source, queue, ahead, self.chunk, self.devices);
            }
        });
        delivered.map(|()| outcome)
    }

    /// Delivers what the device has done.
    pub(super) fn flush(&mut self) -> Result<(), Stop> {
        let (Some(load), Some(lease)) = (self.pending.take(), &self.lease) else { return Ok(()) };
        let mut out = Outlet { receive: self.receive, text: self.source.text() };
        self.back.split().1.deliver(&load, &lease.device.blocks(), &mut out)
    }

    /// Moves the carry past each block in turn. Their results are delivered later.
    fn commit(&mut self, load: &Load<'i>) -> Result<(), Halt> {
        let blocks = self.lease.as_ref().map(|lease| lease.device.blocks()).unwrap_or_default();
        let mut good = blocks.len();
        if let Back::Device { carry, .. } = &mut self.back {
            let fits = |block: &&Block<'_>| {
                block.parsed.is_some_and(|parsed| carry.advance(parsed.brackets, parsed.state))
            };
            good = blocks.iter().take_while(fits).count();
            if size_of_val(&carry.stack[..]) > self.devices.options.memory / 2 {
                return Err(
                    Stop::over_budget("the input's nesting", self.devices.options.memory).into()
                );
            }
        }
        let fed: usize = blocks[..good].iter().map(|block| block.count).sum();
        self.report.tokens += if load.is_ends() { 0 } else { fed as u64 };
        let Some(bad) = blocks.get(good) else {
            self.pending = Some(load.clone());
            return Ok(());
        };
        let ticket = self.devices.next_ticket();
        let suspects = if load.as_text().is_some() {
            let mut tokens = TokenBuffer::default();
            bad.tokens.iter().for_each(|token| tokens.push(token));
            tokens.seal(self.devices.width);
            Load::lexed(Rc::new(tokens), ticket)
        } else {
            load.slice(fed..fed + bad.count, ticket)
        };
        let mut out = Outlet { receive: self.receive, text: self.source.text() };
        self.back.split().1.deliver(load, &blocks[..good], &mut out)?;
        Err(self.reject_among(&suspects))
    }

    /// Parses up to the first step that fails, and works out the exact error from there.
    fn reject_among(&mut self, suspects: &Load<'i>) -> Halt {
        let wrong =
            || Error::Device("the device reported a syntax error that is not there".into()).into();
        let Back::Device { carry, stepper } = &self.back else { return wrong() };
        let Some(index) = diagnose::first_failure(stepper.machine, carry, suspects.numbers())
        else {
            return wrong();
        };
        let prefix = suspects.slice(0..index, self.devices.next_ticket());
        if let Err(halt) = self.process(prefix).and_then(|()| Ok(self.flush()?)) {
            return halt;
        }
        let Back::Device { carry, stepper } = &mut self.back else { return wrong() };
        let next = suspects.tokens(index..index + 1).and_then(|run| run.iter().next());
        let mut out = Outlet { receive: self.receive, text: self.source.text() };
        let stack = stepper.machine.ll_stack(carry.state, &carry.stack);
        stepper.outbox.reject(stack, next, &mut out).into()
    }

    pub(super) fn finish_parsing(&mut self) -> Result<(), Halt> {
        if let Back::Device { stepper, .. } = &self.back {
            let (end, count) = (stepper.machine.columns as u16 - 1, stepper.machine.lookahead);
            self.process(Load::ends(end, count, self.devices.width, self.devices.next_ticket()))?;
            self.flush()?;
        }
        let mut out = Outlet { receive: self.receive, text: self.source.text() };
        Ok(match &mut self.back {
            Back::Device { stepper, .. } => stepper.outbox.finish(&mut out),
            Back::Host(parser) => parser.finish(&mut out),
        }?)
    }

    pub(super) fn expected_next(&mut self) -> Result<Vec<TerminalId>, Stop> {
        self.flush()?;
        let mut out = Outlet { receive: self.receive, text: self.source.text() };
        match &mut self.back {
            Back::Host(parser) => parser.expected_next(&mut out),
            Back::Device { carry, stepper } => stepper
                .outbox
                .expected_next(stepper.machine.ll_stack(carry.state, &carry.stack), &mut out),
        }
    }
}

/// The half of `Back` that takes delivery, apart from the carry that a running job borrows.
enum Consumer<'a, 'e> {
    Stepper(&'a mut super::Stepper<'e>),
    Host(&'a mut (dyn super::HostParser + 'e)),
}

impl<'e> Back<'e> {
    fn split(&mut self) -> (Option<&llp_block::Carry>, Consumer<'_, 'e>) {
        match self {
            Self::Device { carry, stepper } => (Some(carry), Consumer::Stepper(stepper)),
            Self::Host(parser) => (None, Consumer::Host(parser.as_mut())),
        }
    }
}

impl Consumer<'_, '_> {
    fn deliver(
        &mut self,
        load: &Load<'_>,
        blocks: &[Block<'_>],
        out: &mut Outlet<'_, '_>,
    ) -> Result<(), Stop> {
        let mut fed = 0;
        for block in blocks {
            let tokens = load.tokens(fed..fed + block.count).unwrap_or(block.tokens);
            fed += block.count;
            match (&mut *self, &block.parsed) {
                (Self::Stepper(stepper), Some(parsed)) => {
                    stepper.deliver(block.count, tokens, parsed, out)?
                }
                (Self::Stepper(_), None) => {}
                (Self::Host(parser), _) => parser.feed(tokens, out)?,
            }
        }
        Ok(())
    }
}
