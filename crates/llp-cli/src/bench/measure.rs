//! Checks and times the contenders, size by size.

use std::hint::black_box;
use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use llp::{Engine, Error, Profile, Report};

use crate::bench::agreement::Fingerprint;
use crate::bench::args::Args;
use crate::bench::contender::Contender;
use crate::bench::results::{Breakdown, Entry, Size, Times};
use crate::bench::table;
use crate::bench::work::Work;
use crate::bench::workload::{Workload, Workloads};

/// Work that is quicker than this is repeated within a timing.
const SHORTEST_TIMING: Duration = Duration::from_millis(5);

pub fn progress_bar() -> Result<ProgressBar> {
    let style = ProgressStyle::with_template("{prefix}: {msg}")?;
    Ok(ProgressBar::no_length().with_style(style).with_finish(ProgressFinish::AndClear))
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
        bar.set_prefix(format!(
            "size {} of {}, {}",
            index + 1,
            workloads.sizes.len(),
            table::size(wanted)
        ));
        bar.set_message("preparing");
        let workload = workloads.get(wanted)?;
        // A grammar may have no longer sentence.
        if workload.bytes.len() <= sizes.last().map_or(0, |size| size.bytes) {
            continue;
        }
        let round = Round { args, work, workload, bar: &bar };
        let tokens = round.check(reference, &mut contenders)?;
        round.time(&mut contenders)?;
        host_copy.push(round.time_host_copy());
        sizes.push(Size {
            bytes: round.workload.bytes.len(),
            tokens,
            is_prefix: round.workload.is_prefix,
        });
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
    pub workload: Workload<'a>,
    pub bar: &'a ProgressBar,
}

impl Round<'_> {
    pub fn fingerprint(&self, engine: &Engine) -> Result<Fingerprint, Error> {
        let input = self.args.input.apply((&self.workload.bytes).into());
        Fingerprint::of(self.work, (engine, self.args.engine.memory), input)
    }

    pub fn parse(&self, engine: &Engine) -> Result<Report, Error> {
        let input = self.args.input.apply((&self.workload.bytes).into());
        let outcome = self.work.run((engine, self.args.engine.memory), input, |part| {
            black_box(part);
            Ok(())
        });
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
    ) -> Result<(), Error> {
        for contender in contenders {
            let Some(engine) = contender.engine.clone() else { continue };
            self.bar.set_message(format!("{doing} {}", contender.entry.label));
            match step(&engine, contender) {
                Err(Error::Device(reason)) => {
                    (contender.engine, contender.entry.failure) = (None, Some(reason))
                }
                other => other?,
            }
        }
        Ok(())
    }

    pub fn expected(&self, reference: &Engine) -> Result<Fingerprint> {
        let expected = self.fingerprint(reference)?;
        if let Some(rejection) = expected.rejection.as_ref().filter(|_| !self.workload.is_prefix) {
            bail!("a random sentence was rejected ({rejection}); give an INPUT");
        }
        Ok(expected)
    }

    /// Compares each result with the sequential one, which warms the engines too. Counts the tokens.
    fn check(&self, reference: &Engine, contenders: &mut [Contender]) -> Result<u64> {
        let expected = self.expected(reference)?;
        self.each("checking", contenders, |engine, Contender { entry, .. }| {
            if entry.times.is_empty() {
                let started = Instant::now();
                self.parse(engine)?;
                entry.first_run = started.elapsed().as_secs_f64();
            }
            if self.fingerprint(engine)? == expected {
                return Ok(());
            }
            // Figures of a backend that has been wrong are worth nothing.
            (entry.times, entry.copy, entry.breakdown) = Default::default();
            let size = table::size(self.workload.bytes.len());
            Err(Error::Device(format!(
                "its result differs from the sequential backend's at {size}"
            )))
        })?;
        Ok(expected.tokens)
    }

    /// The contenders take turns, so that a busy moment on the machine hits them alike.
    fn time(&self, contenders: &mut [Contender]) -> Result<(), Error> {
        for _ in 0..self.args.runs {
            self.each("timing", contenders, |engine, contender| {
                contender.samples.push(seconds_each(|| self.parse(engine).map(drop))?);
                Ok(())
            })?;
        }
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
