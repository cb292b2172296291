//! What can be counted of a GPU's work on any adapter: chunks, dispatches and memory traffic, with
//! the preset for hardware and the default budgets. The engine is new, so repeated jobs count too.

use anyhow::{Context, Result};
use llp::{Backend, Emit, Engine, Grammar, Report, TableSpec};

use crate::Bench;
use crate::case::{Case, stream};
use crate::results::Bound::{AtLeast, AtMost};

const MIB: f64 = (1 << 20) as f64;

pub fn as_hardware(grammar: &Grammar, backend: Backend) -> Result<Engine> {
    Ok(Engine::builder(grammar).backend(backend).gpu_tuning("preset=hardware").open()?)
}

/// A tree, and a table of one column. Keys are classed only for a path that has one, and for any
/// such path, so a name that may occur nowhere will do.
pub fn measure(bench: &mut Bench, case: &Case) -> Result<()> {
    let Some(backend) = bench.gpu else { return Ok(()) };
    let tree = stream(&as_hardware(&case.grammar, backend)?, &case.text, Emit::Tree)?;
    record(bench, &format!("{}, tree", case.name), &tree)?;
    let spec = TableSpec::builder(&case.grammar).column("name:raw=.name").build()?;
    let table = as_hardware(&case.grammar, backend)?.table(&case.text, &spec)?;
    record(bench, &format!("{}, table", case.name), &table.reports[0])
}

pub fn record(bench: &mut Bench, name: &str, report: &Report) -> Result<()> {
    let profile = report.profile.as_ref().context("the GPU reports no profile")?;
    let (chunk, dispatches) = (profile.largest_job as f64 / MIB, profile.most_dispatches as f64);
    let traffic =
        profile.traffic_bytes as f64 / (profile.input_bytes + profile.output_bytes) as f64;
    let cells = [
        ("Chunk, MiB", chunk),
        ("Dispatches", dispatches),
        ("Repeated jobs", profile.repeated_jobs as f64),
        ("Output ÷ input", profile.output_bytes as f64 / profile.input_bytes as f64),
        ("Traffic ÷ (input + output)", traffic),
    ];
    bench.results.row(
        "Counts with the preset for hardware",
        name,
        &cells.map(|(name, it)| (name, it.into())),
    );
    for (work, bound, count) in [
        ("JSON, MiB in a GPU's chunk", AtLeast(16.0), chunk),
        ("JSON, dispatches for a chunk", AtMost(20.0), dispatches),
        ("JSON text, GPU traffic ÷ (input + output)", AtMost(4.0), traffic),
    ] {
        bench.results.target(work, name, bound, count.into());
    }
    Ok(())
}
