//! Takes the strands of a summary through a device.
//!
//! A job starts from what the range itself has pushed. It fails if it has an error or reaches below
//! that, as a few near the start of any range do. Such a job is cut down, and the host does the small
//! part that is left.

use std::sync::Arc;

use llp_device::{Carry, DeviceError, Fit, Lexed, Product, Work};

use super::absorbing::Jobs;
use super::strands::{Order, Strands};
use super::{Summary, Trace};
use crate::driver::{Client, Driver, OwnJobs, Terms};
use crate::input::Page;
use crate::{Engine, Error, Input, Report, Setting};

/// The length of the first job. Each that goes through doubles it.
const FIRST_JOB: usize = 512;
/// A job that fails is cut into so many, until it is no longer than the host will take.
const PARTS: usize = 16;
const HOST_BYTES: usize = 16 << 10;

#[derive(Clone)]
struct Summing {
    strands: Strands,
    /// That of the job at hand.
    carry: Option<Carry>,
    has_names: bool,
    most_job: usize,
}

enum Outcome {
    Done(Jobs),
    Stuck,
    Misfit,
}

impl Client<'_> for Summing {
    type Note = ();

    fn own_jobs(&self) -> Option<OwnJobs<'_>> {
        let product = if self.strands.is_for_table() { Product::Steps } else { Product::Verdict };
        Some(OwnJobs { carry: self.carry.as_ref(), product, wants_tokens: self.has_names })
    }

    fn is_steady(&self, chunk: &Fit) -> bool {
        self.strands.is_one() && self.most_job >= chunk.units
    }

    fn footprint(&self) -> (&'static str, usize) {
        ("the input's nesting", self.strands.bytes())
    }
}

impl Summary {
    /// Of all of `input`, and for a table if `strands` are.
    pub(crate) fn of(
        engine: &Engine,
        strands: Strands,
        input: Input<'_>,
        terms: Terms,
    ) -> Result<(Self, Report), Error> {
        if !input.is_text() {
            let message = "a summary is made of text, and not of a token stream";
            return Err(Error::misused(Setting::InputFormat, message));
        }
        let (grammar, most_job) = (engine.grammar(), FIRST_JOB);
        let carry = grammar.ll_tables().map(|tables| Carry::new(&tables.machine));
        let summing = Summing { strands, carry, has_names: grammar.naming().is_some(), most_job };
        let mut driver = Driver::start_pages(Arc::clone(&engine.0), input, summing, terms)?;
        let outcome = sum_pages(&mut driver, engine);
        let report = driver.end_pages(outcome)?;
        let (length, pages) = (driver.state().bytes_read(), driver.text());
        let trace = Trace::of(0..length, &|span| pages?.get(span));
        let (trace, strands) =
            (trace.expect("the last bytes are kept"), &mut driver.client().strands);
        Ok((Self { head: strands.head.clone(), trace, branches: strands.take_branches() }, report))
    }
}

fn sum_pages(driver: &mut Driver<'_, Summing>, engine: &Engine) -> Result<(), Error> {
    while let Some(page) = driver.next_page(driver.state().client.most_job)? {
        sum(driver, page, engine)?;
    }
    Ok(())
}

fn sum<'i>(driver: &mut Driver<'i, Summing>, page: Page<'i>, engine: &Engine) -> Result<(), Error> {
    let (pages, workers) = (driver.text().cloned().unwrap_or_default(), &engine.0.workers);
    let text = &|span| pages.get(span);
    driver.client().strands.prepare(&page, text, workers);
    while let Some(order) = driver.client().strands.order(&page) {
        let (strand, part) = (order.strand, page.slice(order.page_from..page.len()));
        let outcome = match run_order(driver, order, &part) {
            Ok(outcome) => outcome,
            Err(fault) => return driver.retry(fault, part.len(), page),
        };
        let Summing { strands, most_job, .. } = driver.client();
        match outcome {
            Outcome::Done(jobs) => strands.absorb(strand, &jobs, &page, text, workers),
            Outcome::Stuck => strands.abandon(strand),
            Outcome::Misfit if part.len() <= HOST_BYTES => strands.step_over(strand, &page, text),
            Outcome::Misfit => {
                *most_job = HOST_BYTES.max(page.len() / PARTS);
                driver.put_back(page);
                return Ok(());
            }
        }
    }
    let Summing { strands, most_job, .. } = driver.client();
    *most_job = if strands.join() { HOST_BYTES.min(*most_job) } else { most_job.saturating_mul(2) };
    Ok(())
}

fn run_order<'i>(
    driver: &mut Driver<'i, Summing>,
    Order { strand, state, token_start, carries, .. }: Order,
    part: &Page<'i>,
) -> Result<Outcome, DeviceError> {
    let work = Work::Text { bytes: part.bytes(), offset: part.offset, state, token_start };
    let mut jobs = Jobs { exit: state, token_start, results: Vec::new() };
    for (way, carry) in carries.into_iter().enumerate() {
        driver.client().carry = carry;
        let outcome = match driver.run_own_job(work)? {
            Lexed::Stuck(_) => Outcome::Stuck,
            Lexed::Through { results, .. }
                if !driver.client().strands.is_fitted_by(strand, way, &*results) =>
            {
                Outcome::Misfit
            }
            Lexed::Through { state, token_start, results } => {
                (jobs.exit, jobs.token_start) = (state, token_start);
                jobs.results.push(results);
                continue;
            }
        };
        driver.forget_job();
        return Ok(outcome);
    }
    Ok(Outcome::Done(jobs))
}
