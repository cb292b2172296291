//! `--tune`: looks for the options with which one adapter is fastest on one input.
//!
//! It changes one size at a time and keeps the best. Every try must first give the result of
//! `sequential`, and the winner must beat the defaults again when the two take turns.

use std::fmt::Write;

use anyhow::{Result, bail};
use llp::{Backend, Engine, Error, Grammar};

use crate::bench::agreement::Fingerprint;
use crate::bench::args::Args;
use crate::bench::measure::{Round, progress_bar, seconds_each};
use crate::bench::results::{Times, megabytes_per_second};
use crate::bench::work::Work;
use crate::bench::workload::Workloads;
use crate::bench::{contender, table};

const CHUNK: &str = "chunk-size";
const CHUNK_SIZES: [usize; 7] = [1 << 20, 2 << 20, 4 << 20, 8 << 20, 16 << 20, 32 << 20, 64 << 20];
/// A change must be this much faster to be kept, so that noise does not decide.
const LEAD: f64 = 1.02;

/// The sizes that differ from the defaults.
#[derive(Clone, Default)]
struct Choice(Vec<(&'static str, usize)>);

impl Choice {
    fn tuning(&self, given: Option<&String>) -> Option<String> {
        let own = self
            .0
            .iter()
            .filter(|(name, _)| *name != CHUNK)
            .map(|(name, size)| format!("{name}={size}"));
        let all: Vec<_> = given.cloned().into_iter().chain(own).collect();
        (!all.is_empty()).then(|| all.join(","))
    }

    fn chunk_size(&self) -> Option<usize> {
        self.0.iter().find(|(name, _)| *name == CHUNK).map(|&(_, size)| size)
    }
}

struct Tuner<'t> {
    round: Round<'t>,
    grammar: &'t Grammar,
    backend: Backend,
    expected: Fingerprint,
}

impl Tuner<'_> {
    /// An engine that is warm, and has given the right result.
    fn open(&self, choice: &Choice) -> Result<Engine, Error> {
        let mut builder = self.round.args.engine.builder(self.grammar, self.backend);
        builder =
            choice.tuning(None).iter().fold(builder, |builder, list| builder.gpu_tuning(list));
        let engine =
            choice.chunk_size().into_iter().fold(builder, llp::EngineBuilder::chunk_size).open()?;
        match self.round.agrees(&engine, self.round.workload.bytes.len(), &self.expected)? {
            true => Ok(engine),
            false => Err(Error::Device("its result differs from the sequential backend's".into())),
        }
    }

    /// The median speed of each in MB/s. They take turns.
    fn race<const N: usize>(&self, engines: [&Engine; N]) -> Result<[f64; N], Error> {
        let mut samples = [const { Vec::new() }; N];
        for _ in 0..self.round.args.runs {
            for (engine, samples) in engines.iter().zip(&mut samples) {
                samples.push(seconds_each(|| self.round.parse(engine).map(drop))?);
            }
        }
        Ok(samples.map(|all| {
            megabytes_per_second(self.round.workload.bytes.len(), Times::new(all).median())
        }))
    }

    /// Each size that is worth a try, with its values.
    fn sizes(&self) -> Vec<(&'static str, Vec<usize>)> {
        let (args, bytes) = (self.round.args, self.round.workload.bytes.len());
        let has_bytes = args.input.format == llp::InputFormat::Text;
        let is_given =
            |name: &str| args.engine.gpu_tuning.as_ref().is_some_and(|list| list.contains(name));
        let tunable = llp_gpu::TUNABLE
            .into_iter()
            .filter(|(name, _)| (has_bytes || *name != "byte-run") && !is_given(name));
        let powers = |range: std::ops::RangeInclusive<u32>| {
            range.filter(|it| it.is_power_of_two()).map(|it| it as usize).collect()
        };
        // With fewer than two chunks, nothing overlaps.
        let chunks = CHUNK_SIZES
            .into_iter()
            .filter(|&size| 2 * size <= bytes && args.engine.chunk_size.is_none());
        tunable
            .map(|(name, range)| (name, powers(range)))
            .chain([(CHUNK, chunks.collect())])
            .collect()
    }

    /// The options for `llp-run`, and the same as calls of the library.
    fn advice(&self, choice: &Choice) -> String {
        let options = &self.round.args.engine;
        let (mut flags, mut calls) = (
            format!("--backend {}", self.backend),
            format!(".backend(Backend::{:?})", self.backend),
        );
        if let Some(name) = &options.adapter {
            _ = (
                write!(flags, " --adapter '{}'", name.replace('\'', r"'\''")),
                write!(calls, ".adapter({name:?})"),
            );
        }
        if let Some(list) =
            choice.tuning(options.gpu_tuning.as_ref()).map(|list| list.replace(' ', ""))
        {
            _ = (write!(flags, " --gpu-tuning {list}"), write!(calls, ".gpu_tuning({list:?})"));
        }
        if let Some(size) = choice.chunk_size().or(options.chunk_size) {
            _ = (write!(flags, " --chunk-size {size}"), write!(calls, ".chunk_size({size})"));
        }
        format!("llp-run:  {flags}\nlibrary:  {calls}\n")
    }
}

/// The report, and whether some try has failed.
pub fn run(
    args: &Args,
    grammar: &Grammar,
    work: &Work,
    reference: &Engine,
    workloads: &Workloads,
) -> Result<(String, bool)> {
    let (backend, adapter) = contender::only_gpu(args, grammar)?;
    let (bar, size) = (progress_bar()?, workloads.sizes.last().copied().unwrap_or(0));
    bar.set_prefix("tuning");
    let round = Round { args, work, reference, workload: workloads.get(size)?, bar: &bar };
    let expected = round.expected(round.workload.bytes.len())?;
    if round.workload.bytes.is_empty() {
        bail!("the random sentences are empty; give an INPUT");
    }
    let tuner = Tuner { round, grammar, backend, expected };
    if tuner.sizes().iter().all(|(_, values)| values.is_empty()) {
        bail!("every size is given, so there is nothing to tune");
    }
    let defaults = tuner.open(&Choice::default())?;
    let (mut best, mut has_failure) = ((Choice::default(), defaults.clone()), false);
    let mut rows = vec![["Try", "MB/s", "÷ the best so far"].map(String::from).to_vec()];
    for (name, values) in tuner.sizes() {
        let before = best.0.clone();
        for value in values {
            let (label, mut choice) = (format!("{name}={value}"), before.clone());
            choice.0.push((name, value));
            bar.set_message(label.clone());
            match tuner
                .open(&choice)
                .and_then(|engine| Ok((tuner.race([&best.1, &engine])?, engine)))
            {
                Ok(([rival, own], engine)) => {
                    rows.push(vec![label, format!("{own:.1}"), format!("{:.2}", own / rival)]);
                    best = if own > rival * LEAD { (choice, engine) } else { best };
                }
                Err(Error::Device(reason)) => {
                    rows.push(vec![label, "failed".into(), reason]);
                    has_failure = true;
                }
                Err(other) => return Err(other.into()),
            }
        }
    }

    let [usual, own] = tuner.race([&defaults, &best.1])?;
    let has_won = !best.0.0.is_empty() && own > usual * LEAD;
    let verdict = match has_won {
        true => format!("The best gives {own:.1} MB/s, and the starting point {usual:.1}:"),
        false => format!("Nothing beats the starting point, which gives {usual:.1} MB/s:"),
    };
    let advice = tuner.advice(&if has_won { best.0 } else { Choice::default() });
    let (name, size) = (&adapter.name, table::size(tuner.round.workload.bytes.len()));
    let kind = if adapter.software { " (software driver)" } else { "" };
    Ok((
        format!(
            "{backend} on {name}{kind}, at {size}:\n{}\n{verdict}\n{advice}",
            table::grid(&rows, 1)
        ),
        has_failure,
    ))
}
