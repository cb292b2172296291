//! The hardware bundle's program: checks and times llp on a machine that has only the bundle.

mod backends;
mod check;
mod jobs;
mod machine;
mod one_thread_peers;
mod page;
mod reading;
mod scaling;
mod startup;
mod steps;
mod tables;
mod transfers;

use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use bytesize::ByteSize;

pub use one_thread_peers::compile as compile_peers;
use page::Page;
use steps::{Phase, Step};

/// An input is one generated part, repeated so often.
const PARTS: usize = 16;

/// Checks `vulkan` and `cpu` against `sequential`, times them beside their peers, and prints a page
#[derive(clap::Args)]
#[command(args_override_self = true, override_usage = "./run [OPTIONS]")]
pub struct Options {
    /// The size of each timed input, from 1MB to 1900MB
    #[arg(long, default_value = "1GiB", value_parser = input_size)]
    size: usize,
    /// Repeats of each comparison, and samples of each timing
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u16).range(1..))]
    runs: u16,
    /// The time for all steps; one step may take a quarter of it
    #[arg(long, value_name = "SECONDS", default_value_t = 470)]
    limit: u32,
    /// Run only the steps whose names contain one of these, such as check, scaling or csv
    #[arg(long, value_name = "WORDS", value_delimiter = ',')]
    only: Vec<String>,
    /// Use the Vulkan adapter whose name contains this [default: the best]
    #[arg(long, value_name = "NAME")]
    adapter: Option<String>,
    /// The interpreter in which to look for pyarrow, polars and DuckDB
    #[arg(long, value_name = "PROGRAM", default_value = "python3")]
    python: PathBuf,
    /// Do only this step, in this process, and print its entries
    #[arg(long, hide = true)]
    step: Option<String>,
}

impl Options {
    fn part_size(&self) -> usize {
        self.size.div_ceil(PARTS)
    }
}

/// `llp-bench` holds at most 2 GiB, and inputs come out a little larger than asked for.
fn input_size(text: &str) -> Result<usize, String> {
    let size = text.parse::<ByteSize>()?;
    let fits = (ByteSize::mb(1)..=ByteSize::mb(1900)).contains(&size);
    fits.then_some(size.as_u64() as usize).ok_or_else(|| "it must be from 1MB to 1900MB".into())
}

/// A file of the unpacked bundle.
fn bundled(path: &str) -> Result<PathBuf> {
    Ok(std::env::current_exe()?.ancestors().nth(2).context("the bundle has no folder")?.join(path))
}

/// In the order of the page.
fn all_steps() -> Vec<Step> {
    let mut all = vec![Step::new("machine", Phase::Check, machine::describe)];
    for builtin in llp_grammars::ALL {
        let name = format!("check {}", builtin.name);
        all.push(Step::new(name, Phase::Check, |options| check::grammar(options, builtin.name)));
    }
    all.push(Step::new("start-up", Phase::Time, startup::measure));
    all.push(Step::new("reading", Phase::Time, reading::measure));
    all.push(Step::new("transfers", Phase::Time, transfers::measure));
    let mut for_jobs = |name, phase, jobs: &'static [jobs::Job], work: fn(&_, &_) -> _| {
        for job in jobs {
            let name = format!("{name} {}", job.name);
            all.push(Step::new(name, phase, move |options| work(options, job)));
        }
    };
    for_jobs("scaling", Phase::Time, &jobs::TABLES[..2], scaling::measure);
    for jobs in [&jobs::PARSES[..], &jobs::TABLES] {
        for_jobs("threads", Phase::Last, jobs, backends::on_fewer_threads);
        for_jobs("backends", Phase::Time, jobs, backends::on_all);
    }
    for_jobs("file", Phase::Time, &jobs::TABLES, tables::measure);
    for_jobs("peer", Phase::Time, &jobs::PARSES, one_thread_peers::of_parse);
    all
}

pub fn run(options: &Options) -> Result<()> {
    let (started, mut steps) = (Instant::now(), all_steps());
    if let Some(name) = &options.step {
        let step = steps.iter().find(|step| step.name == *name).context("there is no such step")?;
        return (step.work)(options);
    }
    for word in &options.only {
        ensure!(
            steps.iter().any(|step| step.name.contains(word)),
            "no step has `{word}` in its name"
        );
    }
    // Figures never go without the machine that they are from.
    let is_chosen =
        |name: &str| name == "machine" || options.only.iter().any(|it| name.contains(it));
    steps.retain(|step| options.only.is_empty() || is_chosen(&step.name));

    let (mut page, mut failures) = (Page::default(), Vec::new());
    for (step, outcome) in steps.iter().zip(steps::run(&steps, options.limit)?) {
        page.read(&outcome.entries);
        failures.extend(outcome.failure.map(|reason| format!("- {}: {reason}", step.name)));
    }
    let (passed, seconds) = (steps.len() - failures.len(), started.elapsed().as_secs());
    println!("{page}\n{passed} of {} steps passed, in {seconds} s.", steps.len());
    failures.iter().for_each(|failure| println!("{failure}"));
    ensure!(failures.is_empty(), "some steps failed");
    Ok(())
}
