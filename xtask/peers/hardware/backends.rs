//! `cpu` and `vulkan` on input in memory, as `llp-bench` times them.

use std::process::Command;

use anyhow::{Context, Result, ensure};
use serde::Deserialize;

use super::jobs::{Job, Part};
use super::machine::{Gpu, cores, thread_counts, threads_label};
use super::page::{self, gigabytes_per};
use super::{Options, PARTS, bundled};
use crate::timing::Figure;

pub const TITLE: &str =
    "From memory, GB/s: `cpu` by its threads, `vulkan`, and a peer on one thread";

#[derive(Deserialize)]
struct Figures {
    backends: Vec<Backend>,
}

#[derive(Deserialize)]
struct Backend {
    failure: Option<String>,
    parse: Vec<Timing>,
    breakdown: Option<Breakdown>,
}

#[derive(Deserialize)]
struct Timing {
    bytes: usize,
    seconds: Vec<f64>,
}

#[derive(Deserialize)]
struct Breakdown {
    bytes: usize,
    total_seconds: f64,
    upload_seconds: f64,
    stages: Vec<Stage>,
    read_back_seconds: f64,
}

#[derive(Deserialize)]
struct Stage {
    name: String,
    seconds: f64,
}

impl Backend {
    fn speed(&self) -> Result<Figure> {
        ensure!(self.failure.is_none(), "{}", self.failure.as_deref().unwrap_or_default());
        let timing = self.parse.last().context("llp-bench timed nothing")?;
        Ok(gigabytes_per(timing.bytes, Figure::of(timing.seconds.clone())))
    }
}

fn bench(
    options: &Options,
    job: &Job,
    (part, count): (&Part, usize),
    engine: &[&str],
) -> Result<Vec<Backend>> {
    let (file, size) = part.file(count)?;
    let mut command = Command::new(bundled("bin/llp-bench")?);
    command.args(job.arguments()).arg(file.path()).args(engine);
    command.args([
        format!("--sizes={size}"),
        format!("--runs={}", options.runs),
        "--json=-".into(),
    ]);
    // If one backend fails, the figures still come, and say so.
    let result = command.output()?;
    let figures: Figures = serde_json::from_slice(&result.stdout).with_context(|| {
        format!("{}: {}", result.status, String::from_utf8_lossy(&result.stderr))
    })?;
    Ok(figures.backends)
}

/// The input grows with the threads, so that each count takes about as long.
pub fn on_fewer_threads(options: &Options, job: &Job) -> Result<()> {
    let part = job.part(options.part_size())?;
    for threads in thread_counts(cores()).filter(|&count| count < cores()) {
        let engine = ["--backend=cpu", &format!("--threads={threads}")];
        for cpu in bench(options, job, (&part, threads.min(PARTS)), &engine)? {
            page::cell(TITLE, job.name, &threads_label(threads), cpu.speed()?);
        }
    }
    Ok(())
}

pub fn on_all(options: &Options, job: &Job) -> Result<()> {
    let (part, gpu) = (job.part(options.part_size())?, Gpu::choose(options)?);
    let engine = ["--backend=cpu,vulkan", &format!("--adapter={}#0", gpu.0.name)];
    let backends = bench(options, job, (&part, PARTS), &engine)?;
    let [cpu, vulkan] = backends.first_chunk().context("llp-bench left a backend out")?;
    page::cell(TITLE, job.name, &threads_label(cores()), cpu.speed()?);
    page::cell(TITLE, job.name, gpu.label(), vulkan.speed()?);

    let run = vulkan.breakdown.as_ref().context("llp-bench gave no stages")?;
    if !run.stages.is_empty() {
        let seconds: f64 = run.stages.iter().map(|stage| stage.seconds).sum();
        let column = format!("{}, kernels alone", gpu.label());
        page::cell(TITLE, job.name, &column, gigabytes_per(run.bytes, seconds.into()));
    }
    let host = [
        ("The whole run", run.total_seconds),
        ("Upload, on the host", run.upload_seconds),
        ("Read-back, on the host", run.read_back_seconds),
    ];
    let title = format!("Stages of {}, ms for a GB; the host's overlap the others", gpu.label());
    for (name, seconds) in
        host.into_iter().chain(run.stages.iter().map(|it| (&*it.name, it.seconds)))
    {
        page::cell(&title, name, job.name, (seconds * 1e12 / run.bytes as f64).into());
    }
    Ok(())
}
