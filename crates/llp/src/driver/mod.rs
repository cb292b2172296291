//! Takes one input through an engine.
//!
//! All that lies between two chunks is a [`State`], a plain value. [`Driver::advance`] does the
//! first action in that state's queue. Whatever an action leaves to do, such as lexing a chunk again
//! on the host, it puts at the front of the queue; so nothing here calls itself.

mod budget;
mod check;
mod checkpoint;
mod client;
mod closers;
mod conclusion;
mod contextual;
mod diagnose;
mod lengths;
mod lexing;
mod ll;
pub(crate) mod lr;
mod morsels;
mod outbox;
mod pages;
mod parsing;
mod repairs;
mod right_parse;
mod state;
mod trial;

use std::cell::RefCell;
use std::io;
use std::rc::Rc;
use std::sync::Arc;

use llp_device::Fit;
use llp_host::Meter;

use budget::Budget;
pub(crate) use budget::{Footprint, Need};
pub(crate) use checkpoint::{Checkpoint, LOOKBACK};
pub(crate) use client::{Accepted, Annotator, CertainSteps, Client, OwnJobs, Standing, View};
use closers::Change;
pub(crate) use closers::Openers;
pub(crate) use conclusion::{Halt, SyntaxError};
pub(crate) use contextual::Follower;
pub(crate) use diagnose::{Moves, moves};
use morsels::{Notes, Overlap};
pub(crate) use parsing::MOST_ALIASES;
use state::Action;
pub(crate) use state::{Parser, State};
use trial::Trial;

use crate::batch::{Rows, TokenStore};
use crate::devices::{Devices, Lease};
use crate::input::{Filter, LineEnds, Reader, Source, Text};
use crate::{Advice, Backend, Batch, Emit, Error, Grammar, Input, Message, OwnedBatch, Report};

/// What a receiver of results brings and asks for.
pub struct Terms {
    /// The budget, which the receiver may draw on too.
    pub meter: Meter,
    /// The text of longer tokens is not kept for it.
    pub longest_text: u64,
}

impl Terms {
    /// The whole budget, and the text of every token.
    pub(crate) fn within(devices: &Devices) -> Self {
        Self { meter: Meter::new(devices.options.memory), longest_text: u64::MAX }
    }

    /// For work whose memory is not part of the budget.
    pub(crate) fn unlimited() -> Self {
        Self { meter: Meter::new(usize::MAX), longest_text: 0 }
    }
}

/// A [`State`], and what it takes to move it on: a device, a reader and a budget.
pub(crate) struct Driver<'i, C: Client<'i> = ()> {
    state: State<'i, C>,
    reader: Reader<'i>,
    devices: Arc<Devices>,
    /// `None` for the sequential backend.
    lease: Option<Lease>,
    /// How large a job may be.
    chunk: Fit,
    /// The action whose input the device has been told comes next. Holding it keeps other input
    /// from taking the same address.
    announced: Option<Action<'i>>,
    budget: Budget,
    longest_text: u64,
    /// Its counts of tokens and repairs are in the state until the end.
    report: Report,
    trial: Trial,
    /// After a GPU's failure the work goes on with the CPU.
    may_leave_gpu: bool,
    /// Text from this offset on is left for later.
    pause: u64,
    /// What the action under way has given.
    rows: Vec<Rows<'i>>,
    overlap: Option<Overlap<'i>>,
    /// What the worker that prepared the job under way has found out.
    notes: Notes<C::Note>,
    /// The text from this offset on is kept, and its owner pays for that.
    keep_from: u64,
    /// What the job under way does to the openers, if it goes through.
    opening: Change,
    /// The last action handed over what had come before the input stalled.
    has_stalled: bool,
}

/// What one action gave.
pub struct Turn<'i> {
    /// In order; there may be none.
    pub batches: Vec<OwnedBatch<'i>>,
    /// After this the driver must not be advanced again.
    pub end: Option<Result<Report, Error>>,
}

/// `None` for a token stream.
fn view<'s, 'i>(
    devices: &'s Devices,
    source: &'s Source<'i>,
    budget: &Budget,
) -> Option<View<'s, 'i>> {
    let (grammar, workers) = (&devices.options.grammar, &*devices.workers);
    Some(View { grammar, workers, text: source.text()?, budget: budget.room().1 })
}

/// What the calling thread does while a device works. False if no more input will be wanted.
type Meanwhile<'m> = &'m mut dyn FnMut() -> bool;

impl<'i, C: Client<'i>> Driver<'i, C> {
    pub(crate) fn start(
        devices: Arc<Devices>,
        input: Input<'i>,
        (emit, client): (Emit, C),
        terms: Terms,
    ) -> Result<Self, Error> {
        let grammar = &devices.options.grammar;
        let (source, reader) = Source::open(input.within(&terms.meter), grammar, devices.width)?;
        if source.is_text() && grammar.0.lexer.is_none() {
            let message = "the grammar has no patterns, so it cannot read text; give it a token \
                           stream, such as the names of tokens";
            return Err(Error::usage(Message::from(message).cured_by(Advice::TokenNames)));
        }
        let state = State::new(grammar, source, emit, client);
        Ok(Self::resume(devices, state, reader, terms))
    }

    pub(crate) fn resume(
        devices: Arc<Devices>,
        mut state: State<'i, C>,
        reader: Reader<'i>,
        terms: Terms,
    ) -> Self {
        let (grammar, backend) = (&devices.options.grammar, devices.options.backend);
        if let Parser::Ll(ll) = &mut state.parser {
            ll.adapt(grammar, backend == Backend::Sequential);
        }
        let obstacle = devices.gpus.obstacle(&devices.options);
        let reason = obstacle.unwrap_or("the input is too small to repay starting a GPU");
        let report = Report {
            backend: Backend::Sequential,
            backend_reason: (backend == Backend::Auto).then(|| reason.into()),
            adapter: None,
            method: grammar.method(),
            lookback: grammar.lookback(),
            lookahead: grammar.lookahead(),
            tokens: 0,
            skipped: 0,
            lexer_repairs: 0,
            retries: 0,
            notes: Vec::new(),
            profile: None,
        };
        let mut driver = Self {
            state,
            reader,
            lease: devices.lease(),
            chunk: Fit::default(),
            announced: None,
            budget: Budget::new(terms.meter),
            longest_text: terms.longest_text,
            report,
            trial: if obstacle.is_none() && backend == Backend::Auto {
                Trial::Waiting
            } else {
                Trial::Over
            },
            may_leave_gpu: backend == Backend::Auto,
            pause: u64::MAX,
            rows: Vec::new(),
            overlap: None,
            notes: Notes::default(),
            keep_from: u64::MAX,
            opening: Change::default(),
            has_stalled: false,
            devices,
        };
        driver.adopt_device();
        driver
    }

    /// Where the work stands between two actions.
    pub fn state(&self) -> &State<'i, C> {
        &self.state
    }

    /// What is still in memory.
    pub(crate) fn text(&self) -> Option<&Text<'i>> {
        self.state.source.text()
    }

    pub(crate) fn client(&mut self) -> &mut C {
        &mut self.state.client
    }

    fn grammar(&self) -> &Grammar {
        &self.devices.options.grammar
    }

    /// From here on, only the text that passes `filter` is parsed.
    pub(crate) fn read_through(&mut self, filter: Rc<RefCell<dyn Filter>>) {
        self.reader.filter = Some(filter);
    }

    /// The bytes or tokens that the charge for a chunk covers.
    pub(crate) fn chunk_length(&self) -> u64 {
        self.chunk.units as u64
    }

    /// As for [`Input::on_progress`].
    pub(crate) fn bytes_taken(&self) -> u64 {
        self.reader.bytes_taken(self.cursor())
    }

    /// Frees no text from `offset` on. The caller charges the budget for that.
    pub(crate) fn keep_from(&mut self, offset: u64) {
        self.keep_from = offset;
    }

    /// Leaves the text from `offset` on for later.
    pub(crate) fn pause_at(&mut self, offset: u64) {
        self.pause = offset;
    }

    /// The offset of the next byte that it will take.
    pub(crate) fn cursor(&self) -> u64 {
        self.state.source.cursor()
    }

    /// Whether all the text before the pause is done.
    pub(crate) fn is_paused(&self) -> bool {
        self.state.queue.is_empty() && self.state.source.cursor() >= self.pause
    }

    /// For an offset that is still in memory.
    pub(crate) fn line_at(&mut self, offset: u64) -> u64 {
        self.state.source.line_at(offset, &self.devices.workers)
    }

    pub(crate) fn line_ends(&self) -> LineEnds {
        LineEnds::of(&self.grammar().0.grammar)
    }

    /// Gives up the rest of the input, and reports on the work so far.
    pub(crate) fn stop(&mut self) -> Result<Report, Error> {
        self.conclude(Ok(()))
    }

    pub(crate) fn has_stalled(&self) -> bool {
        self.has_stalled
    }

    /// Does one action. If that is a job for a device, `meanwhile` may be called during it.
    pub fn advance(&mut self, meanwhile: Meanwhile<'_>) -> Turn<'i> {
        let outcome = self.act(meanwhile);
        let outcome = self.tell_client(&outcome).and(outcome);
        let batches = self.finish_rows();
        let end = match outcome.and_then(|()| Ok(self.account()?)) {
            Ok(()) if !self.state.is_finished() => None,
            outcome => Some(self.conclude(outcome)),
        };
        Turn { batches, end }
    }

    /// Hands every action's batches to `receive`. If it `is_serial`, it runs beside the next job;
    /// otherwise it needs the threads that the `cpu` backend would use, and takes turns with it.
    pub(crate) fn push(
        mut self,
        is_serial: bool,
        receive: &mut dyn FnMut(&[Batch<'_>]) -> io::Result<()>,
    ) -> Result<Report, Error> {
        let mut deliver = |owned: Option<Vec<OwnedBatch<'i>>>| match owned {
            Some(owned) => receive(&owned.iter().map(OwnedBatch::batch).collect::<Vec<_>>()),
            None => Ok(()),
        };
        let mut pending = None;
        loop {
            let mut delivered = Ok(());
            let Turn { batches, end } = self.advance(&mut || {
                delivered = deliver(pending.take());
                delivered.is_ok()
            });
            delivered.and_then(|()| deliver(pending.replace(batches))).map_err(Error::Output)?;
            let has_device = self.report.backend.is_gpu() || (is_serial && self.lease.is_some());
            if !has_device || self.reader.is_unbuffered || end.is_some() {
                deliver(pending.take()).map_err(Error::Output)?;
            }
            if let Some(outcome) = end {
                return outcome;
            }
        }
    }

    /// Works through the text before `offset`, or to the end if that comes first.
    pub(crate) fn advance_to(
        &mut self,
        offset: u64,
        mut receive: impl FnMut(Batch<'_>),
    ) -> Result<(), Error> {
        self.pause_at(offset);
        while !self.state.is_finished() && !self.is_paused() {
            let Turn { batches, end } = self.advance(&mut || true);
            batches.iter().for_each(|owned| receive(owned.batch()));
            end.transpose()?;
        }
        Ok(())
    }

    fn tell_client(&mut self, outcome: &Result<(), Halt>) -> Result<(), Halt> {
        let certain = |end| match &self.state.parser {
            Parser::Ll(ll) => {
                (ll.first_waiting(), ll.certain_steps(self.grammar(), end).unwrap_or_default())
            }
            _ => (0, Vec::new()),
        };
        let standing = match outcome {
            _ if !C::TAKES_STEPS => return Ok(()),
            Err(Halt::Failed(_)) => return Ok(()),
            Err(Halt::Syntax(error)) => Standing::Rejected(Some(error.token), certain(error.token)),
            Err(Halt::Lexical(..)) => Standing::Rejected(None, certain(u64::MAX)),
            Ok(()) if self.state.is_finished() => Standing::Accepted,
            Ok(()) if !self.has_stalled => Standing::Unfinished,
            Ok(()) => Standing::Stalled(certain(u64::MAX)),
        };
        let view = view(&self.devices, &self.state.source, &self.budget);
        view.map_or(Ok(()), |view| {
            Ok(self.state.client.end_action(view, standing, &mut self.rows)?)
        })
    }

    fn act(&mut self, meanwhile: Meanwhile<'_>) -> Result<(), Halt> {
        self.fill_queue(self.state.queue.is_empty());
        self.reader.tell_progress(self.state.source.cursor())?;
        self.go_on_with_trial();
        self.has_stalled = matches!(self.state.queue.front(), Some(Action::Preview));
        match self.state.queue.pop_front() {
            Some(Action::Lex(page)) => self.lex(page, meanwhile),
            Some(Action::LexOnHost(work)) => self.lex_on_host(work),
            Some(Action::Parse(tokens)) => self.parse(tokens, meanwhile),
            Some(Action::Settle) => self.settle(),
            Some(Action::Preview) => self.preview(),
            Some(Action::End) => self.end_input(),
            Some(Action::Flawed(span, flaw)) => Err(self.reject_flaw(span, flaw)),
            Some(Action::Reject(token)) => Err(self.reject_token(token)),
            Some(Action::Mismatch(mismatch)) => Err(self.reject_closer(mismatch)),
            Some(Action::Finish { aliases }) => self.finish_parsing(aliases),
            Some(Action::Accept) => self.accept(),
            None => Ok(()),
        }
    }

    /// Queues the next chunk if it `is_wanted`. A GPU gets one more, to stage while it works.
    fn fill_queue(&mut self, is_wanted: bool) {
        let Self { state, reader, devices, .. } = self;
        let chunks = if self.report.backend.is_gpu() && !reader.is_unbuffered { 2 } else { 1 };
        while is_wanted
            && state.queue.len() < chunks
            && !state.is_read
            && state.source.cursor() < self.pause
        {
            let units = self.chunk.units.max(reader.morsel_length());
            let most = (units as u64).min(self.pause - state.source.cursor()) as usize;
            let page = state.source.next(reader, most, &devices.workers);
            if page.is_none() && reader.filter.is_some() {
                return;
            }
            state.is_read = page.is_none();
            state.queue.push_back(match page {
                Some(page) if state.source.is_text() => Action::Lex(page),
                Some(page) => Action::Parse(TokenStore::Stream(page, devices.width).shared()),
                None => Action::End,
            });
            let may_stall =
                reader.is_unbuffered && state.source.cursor() == state.source.bytes_read();
            state.queue.extend((may_stall && !state.is_read).then_some(Action::Settle));
        }
    }

    fn replace_lease(&mut self, lease: Option<Lease>) {
        self.announced = None;
        if let Some(mut old) = std::mem::replace(&mut self.lease, lease) {
            self.report.profile = old.device.finish().or(self.report.profile.take());
            self.devices.give_back(old);
        }
    }

    /// Takes the rows of the last action through what every result needs on its way out.
    fn finish_rows(&mut self) -> Vec<OwnedBatch<'i>> {
        let rows = std::mem::take(&mut self.rows);
        let mut batches: Vec<_> = match &mut self.state.parser {
            Parser::Ll(ll) => ll.finish_rows(rows, &self.devices),
            _ => rows.into_iter().map(OwnedBatch::from).collect(),
        };
        batches.retain(|owned| owned.len() > 0);
        let wants_text = self.state.has_tokens() && self.longest_text > 0 && !batches.is_empty();
        let text = self.state.source.text().filter(|_| wants_text).cloned().map(Arc::new);
        batches.iter_mut().for_each(|owned| owned.text.clone_from(&text));
        batches
    }
}

impl<'i, C: Client<'i>> Drop for Driver<'i, C> {
    fn drop(&mut self) {
        // A panic may have left the device in the middle of a job.
        if !std::thread::panicking() {
            self.replace_lease(None);
        }
    }
}
