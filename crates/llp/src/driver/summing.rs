//! Takes the strands of a summary through a device.
//!
//! A job starts from what the range itself has pushed. It fails if it has an error or reaches below
//! that, as a few near the start of any range do. Such a job is cut down, and the host does the small
//! part that is left.

use std::sync::Arc;

use llp_device::{Carry, DeviceError, Fit, Lexed, Work};
use llp_tables::lexer::LexState;

use super::lexing::Lexing;
use super::{Action, Devices, Driver, Footprint, Halt, Meanwhile, Parser, State, Terms, Trial};
use crate::input::{Page, Source};
use crate::summary::{Jobs, Order, Strands};
use crate::{Error, Grammar, Input, Setting};

/// The length of the first job. Each that goes through doubles it.
const FIRST_JOB: usize = 512;
/// A job that fails is cut into so many, until it is no longer than the host will take.
const PARTS: usize = 16;
const HOST_BYTES: usize = 16 << 10;

/// The part of a state that makes a summary.
#[derive(Clone)]
pub(crate) struct Summing {
    pub(super) strands: Strands,
    /// That of the job at hand.
    pub(super) carry: Option<Carry>,
    pub(super) has_names: bool,
    most_job: usize,
}

enum Outcome {
    Done(Jobs),
    Stuck,
    Misfit,
}

impl Summing {
    pub fn new(grammar: &Grammar, strands: Strands) -> Self {
        let carry = grammar.ll_tables().map(|tables| Carry::new(&tables.machine));
        Self { strands, carry, has_names: grammar.naming().is_some(), most_job: FIRST_JOB }
    }

    /// Whether the next job will most likely go on from this one.
    pub(super) fn is_steady(&self, chunk: &Fit) -> bool {
        self.strands.is_one() && self.most_job >= chunk.units
    }

    pub(super) fn footprint(&self) -> Footprint<3> {
        [("the input's nesting", self.strands.bytes()), ("", 0), ("", 0)]
    }
}

impl Parser {
    fn summing(&mut self) -> &mut Summing {
        let Self::Summary(summing) = self else { unreachable!("only a summary has strands") };
        summing
    }
}

impl<'i> Driver<'i> {
    pub(crate) fn start_summary(
        devices: Arc<Devices>,
        input: Input<'i>,
        strands: Strands,
        terms: Terms,
    ) -> Result<Self, Error> {
        if !input.is_text() {
            return Err(Setting::InputFormat
                .misused("a summary is made of text, and not of a token stream"));
        }
        let (grammar, input) = (&devices.options.grammar, input.unbuffered(false).starting_at(0));
        let (source, reader) = Source::open(input, grammar, devices.width)?;
        let state = State::for_summary(grammar, source, strands);
        let mut driver = Self::resume(devices, state, reader, terms);
        driver.trial = Trial::Over;
        Ok(driver)
    }

    pub(crate) fn strands(&mut self) -> &mut Strands {
        &mut self.state.parser.summing().strands
    }

    pub(super) fn sum(&mut self, page: Page<'i>, meanwhile: Meanwhile<'_>) -> Result<(), Halt> {
        // The strands keep what they need of their open tokens.
        self.state.lexing =
            Lexing::Device { state: LexState::START, token_start: page.offset, anchor: None };
        self.release(page.offset)?;
        let (most, workers) =
            (self.state.parser.summing().most_job, Arc::clone(&self.devices.workers));
        let (page, pages) = (self.first_job(page, most), self.text().cloned().unwrap_or_default());
        let text = &|span| pages.get(span);
        self.strands().prepare(&page, text, &workers);
        while let Some(order) = self.strands().order(&page) {
            let (strand, part) = (order.strand, page.slice(order.page_from..page.len()));
            let outcome = match self.run_order(order, &part, meanwhile) {
                Ok(outcome) => outcome,
                Err(fault) => return Ok(self.recover(fault, part.len(), Action::Lex(page))?),
            };
            let Summing { strands, most_job, .. } = self.state.parser.summing();
            match outcome {
                Outcome::Done(jobs) => strands.absorb(strand, &jobs, &page, text, &workers),
                Outcome::Stuck => strands.abandon(strand),
                Outcome::Misfit if part.len() <= HOST_BYTES => {
                    strands.step_over(strand, &page, text)
                }
                Outcome::Misfit => {
                    *most_job = HOST_BYTES.max(page.len() / PARTS);
                    self.state.do_first([Action::Lex(page)]);
                    return Ok(());
                }
            }
        }
        let Summing { strands, most_job, .. } = self.state.parser.summing();
        *most_job =
            if strands.join() { HOST_BYTES.min(*most_job) } else { most_job.saturating_mul(2) };
        Ok(())
    }

    fn run_order(
        &mut self,
        order: Order,
        part: &Page<'i>,
        meanwhile: Meanwhile<'_>,
    ) -> Result<Outcome, DeviceError> {
        let Order { strand, state, token_start, carries, .. } = order;
        let work = Work::Text { bytes: part.bytes(), offset: part.offset, state, token_start };
        let mut jobs = Jobs { exit: state, token_start, results: Vec::new() };
        for (way, carry) in carries.into_iter().enumerate() {
            self.state.parser.summing().carry = carry;
            let outcome = match self.run_job(work, meanwhile)? {
                Lexed::Stuck(_) => Outcome::Stuck,
                Lexed::Through { results, .. }
                    if !self.strands().is_fitted_by(strand, way, &*results) =>
                {
                    Outcome::Misfit
                }
                Lexed::Through { state, token_start, results } => {
                    (jobs.exit, jobs.token_start) = (state, token_start);
                    jobs.results.push(results);
                    continue;
                }
            };
            // A GPU would go on showing every token, in case the host wanted to explain an error.
            self.lease.iter_mut().for_each(|lease| lease.device.load(None));
            self.announced = None;
            self.fit_chunk();
            return Ok(outcome);
        }
        Ok(Outcome::Done(jobs))
    }
}
