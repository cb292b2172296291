//! Times and checks the contenders, size by size.

use std::hint::black_box;
use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use llp::{Engine, Error, Input, Profile, Report};

use crate::bench::agreement::Fingerprint;
use crate::bench::args::Args;
use crate::bench::contender::Contender;
use crate::bench::results::{Breakdown, Entry, Size, Times};
use crate::bench::table;
use crate::bench::work::Work;
use crate::bench::workload::{Workload, Workloads};
use crate::messages;

/// Work that is quicker than this is repeated within a timing.
const SHORTEST_TIMING: Duration = Duration::from_millis(5);
/// The prefix that is checked first, however little time there is.
const FIRST_CHECK: usize = 64 << 10;
/// From this size on, progress goes to a log too.
const LOGGED_SIZE: usize = 256 << 20;

pub fn progress_bar() -> Result<ProgressBar> {
    let style = ProgressStyle::with_template("{elapsed} {prefix}: {msg}")?;
    let bar = ProgressBar::no_length().with_style(style).with_finish(ProgressFinish::AndClear);
    bar.enable_steady_tick(Duration::from_secs(1));
    Ok(bar)
}

/// The sizes, the host's plain copy at each, and each contender's figures.
pub fn all(
    args: &Args,
    work: &Work,
    reference: &Engine,
    workloads: &Workloads,
    mut contenders: Vec<Contender>,
) -> Result<(Vec<Size>, Vec<Times>, Vec<Entry>)> {
    let bar = progress_bar()?;
    let (mut sizes, mut host_copy) = (Vec::<Size>::new(), Vec::new());
    for (index, &wanted) in workloads.sizes.iter().enumerate() {
        if contenders.iter().all(|contender| contender.engine.is_none()) {
            break;
        }
        let (count, name) = (workloads.sizes.len(), table::size(wanted));
        bar.set_prefix(format!("size {} of {count}, {name}", index + 1));
        bar.set_message("preparing");
        let workload = workloads.get(wanted)?;
        // A grammar may have no longer sentence.
        if workload.bytes.len() <= sizes.last().map_or(0, |size| size.bytes) {
            continue;
        }
        let (bytes, is_prefix) = (workload.bytes.len(), workload.is_prefix);
        let (round, started) =
            (Round { args, work, reference, workload, bar: &bar }, Instant::now());
        let tokens = round.time(&mut contenders)?;
        let checked = round.check(&mut contenders, started.elapsed())?;
        round.profile(&mut contenders)?;
        host_copy.push(round.time_host_copy());
        sizes.push(Size { bytes, tokens, checked, is_prefix });
    }
    ensure!(
        !sizes.is_empty() || contenders.iter().any(|each| each.entry.failure.is_some()),
        "the random sentences are empty; give an INPUT"
    );
    Ok((sizes, host_copy, contenders.into_iter().map(|contender| contender.entry).collect()))
}

/// The work at one size.
pub struct Round<'a> {
    pub args: &'a Args,
    pub work: &'a Work,
    pub reference: &'a Engine,
    pub workload: Workload<'a>,
    pub bar: &'a ProgressBar,
}

impl Round<'_> {
    fn input(&self, size: usize) -> Input<'_> {
        self.args.input.apply(self.workload.bytes[..size].into())
    }

    /// Of the first `size` bytes, by `sequential`.
    pub fn expected(&self, size: usize) -> Result<Fingerprint> {
        let expected = Fingerprint::of(self.work, self.reference, || self.input(size))?;
        let is_whole = size == self.workload.bytes.len() && !self.workload.is_prefix;
        if let Some(rejection) = expected.rejection.as_ref().filter(|_| is_whole) {
            bail!("a random sentence was rejected ({rejection}); give an INPUT");
        }
        Ok(expected)
    }

    pub fn agrees(
        &self,
        engine: &Engine,
        size: usize,
        expected: &Fingerprint,
    ) -> Result<bool, Error> {
        Ok(Fingerprint::of(self.work, engine, || self.input(size))? == *expected)
    }

    pub fn parse(&self, engine: &Engine) -> Result<Report, Error> {
        let outcome = self.work.run(
            engine,
            || self.input(self.workload.bytes.len()),
            |part| {
                black_box(part);
                Ok(())
            },
        );
        match outcome {
            Err(Error::Rejected(rejection)) if self.workload.is_prefix => Ok(rejection.report),
            other => other,
        }
    }

    /// Does a step for each contender that is still in. A device's failure puts only its own out.
    fn each(
        &self,
        doing: &str,
        contenders: &mut [Contender],
        mut step: impl FnMut(&Engine, &mut Contender) -> Result<(), Error>,
    ) -> Result<()> {
        let whole = self.workload.bytes.len();
        for contender in contenders {
            let Some(engine) = contender.engine.clone() else { continue };
            self.bar.set_message(format!("{}, {doing}", contender.entry.label));
            if self.bar.is_hidden() && whole >= LOGGED_SIZE {
                messages::print(&format!("{}: {}", self.bar.prefix(), self.bar.message()));
            }
            let reason = match step(&engine, contender) {
                Ok(()) => continue,
                Err(Error::Device(reason)) => reason,
                Err(Error::Rejected(_)) => {
                    self.expected(whole).map(|_| contender.entry.discard(whole))?
                }
                Err(other) => return Err(other.into()),
            };
            (contender.engine, contender.entry.failure) = (None, Some(reason));
        }
        Ok(())
    }

    /// Counts the tokens. The contenders take turns, so that a busy moment hits them alike.
    fn time(&self, contenders: &mut [Contender]) -> Result<u64> {
        let (mut tokens, runs) = (0, self.args.runs);
        self.each("warming up", contenders, |engine, Contender { entry, .. }| {
            let started = Instant::now();
            tokens = self.parse(engine)?.tokens;
            if entry.times.is_empty() {
                entry.first_run = started.elapsed().as_secs_f64();
            }
            Ok(())
        })?;
        for run in 1..=runs {
            self.each(&format!("run {run} of {runs}"), contenders, |engine, contender| {
                contender.samples.push(seconds_each(|| self.parse(engine).map(drop))?);
                Ok(())
            })?;
        }
        Ok(tokens)
    }

    /// Compares results with `sequential`'s on ever longer prefixes, and returns the longest.
    fn check(&self, contenders: &mut [Contender], allowed: Duration) -> Result<usize> {
        let (whole, deadline) = (self.workload.bytes.len(), Instant::now() + allowed);
        // An LR parser leaves most of its work undone on a prefix.
        let mut size =
            if self.reference.grammar().method().is_lr() { whole } else { whole.min(FIRST_CHECK) };
        loop {
            let (started, doing) = (Instant::now(), format!("checking {}", table::size(size)));
            self.bar.set_message(format!("sequential, {doing}"));
            let expected = self.expected(size)?;
            self.each(&doing, contenders, |engine, Contender { entry, .. }| {
                let agrees = self.agrees(engine, size, &expected)?;
                agrees.then_some(()).ok_or_else(|| Error::Device(entry.discard(size)))
            })?;
            if size == whole || Instant::now() + 4 * started.elapsed() > deadline {
                return Ok(size);
            }
            size = whole.min(4 * size);
        }
    }

    fn profile(&self, contenders: &mut [Contender]) -> Result<()> {
        self.each("profiling", contenders, |_, contender| {
            let times = Times::new(std::mem::take(&mut contender.samples));
            if let Some(adapter) = &contender.entry.adapter {
                let copies = (0..self.args.runs)
                    .map(|_| llp_gpu::time_copy(adapter, self.workload.bytes.len()));
                let copies = copies
                    .map(|time| time.map(|time| time.as_secs_f64()))
                    .collect::<Result<_, _>>();
                let copy = Times::new(copies.map_err(Error::Device)?);
                contender.entry.breakdown = self.break_down(contender)?;
                contender.entry.copy.push(copy);
            }
            if times.median() > self.args.patience {
                contender.engine = None;
            }
            contender.entry.times.push(times);
            Ok(())
        })
    }

    /// Timestamps cost speed, so they get an engine and runs of their own.
    fn break_down(&self, contender: &mut Contender) -> Result<Option<Breakdown>, Error> {
        const MOST_RUNS: u32 = 3;
        let engine = match &contender.stamping {
            Some(engine) => engine,
            None => contender.stamping.insert(contender.builder.clone().time_stages(true).open()?),
        };
        self.parse(engine)?;
        let mut profiles: Vec<(Duration, Option<Profile>)> = Vec::new();
        for _ in 0..self.args.runs.min(MOST_RUNS) {
            let started = Instant::now();
            let report = self.parse(engine)?;
            profiles.push((started.elapsed(), report.profile));
        }
        profiles.sort_by_key(|(total, _)| *total);
        let (total, profile) = profiles.swap_remove(profiles.len() / 2);
        Ok(profile.map(|profile| Breakdown { bytes: self.workload.bytes.len(), total, profile }))
    }

    fn time_host_copy(&self) -> Times {
        let mut target = self.workload.bytes.to_vec();
        let mut copy = || {
            black_box(&mut target).copy_from_slice(black_box(&self.workload.bytes));
            Ok::<(), std::convert::Infallible>(())
        };
        Times::new((0..self.args.runs).flat_map(|_| seconds_each(&mut copy)).collect())
    }
}

/// The mean time of one call.
pub fn seconds_each<E>(mut work: impl FnMut() -> Result<(), E>) -> Result<f64, E> {
    let (started, mut calls) = (Instant::now(), 0_u32);
    // Doubling keeps the clock's own cost out of the figure.
    while calls == 0 || started.elapsed() < SHORTEST_TIMING {
        let more = calls.max(1);
        (0..more).try_for_each(|_| work())?;
        calls += more;
    }
    Ok(started.elapsed().as_secs_f64() / f64::from(calls))
}
