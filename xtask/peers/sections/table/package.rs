//! The Python package: `read_table` beside the Rust library, and Dask beside `read_table`.

use std::fs::File;
use std::hint::black_box;

use anyhow::{Result, ensure};
use llp::{Backend, Input};
use serde_json::json;
use xtask::python::python_with_package;
use xtask::shell::target_dir;

use super::script::Script;
use super::{Recipe, SIZE_FACTOR, Workload};
use crate::Bench;
use crate::results::Bound::{AtLeast, AtMost};
use crate::timing::{Figure, race};

const DASK_FACTOR: usize = 20;
/// Memory is compared with that for a file of this fraction.
const SMALL_FRACTION: usize = 4;

/// Fails unless Python reads as many rows as the library.
fn start(workload: &Workload) -> Result<Script> {
    let python = python_with_package(&target_dir().join("release"))?;
    let script = Script::start(python, &["xtask/peers/sections/table/package.py"])?;
    let request = json!({ "file": workload.file.path(), "grammar": workload.grammar, "columns": workload.columns });
    let rows = workload.table(&workload.engine(Backend::Cpu)?)?.row_count();
    ensure!(
        script.ask(&request.to_string())? == rows.to_string(),
        "Python reads another count of rows"
    );
    Ok(script)
}

/// Each side compiles the grammar and opens an engine each time, as `read_table` must.
pub fn from_python(bench: &mut Bench, recipe: &Recipe) -> Result<()> {
    let workload = Workload::new(recipe, SIZE_FACTOR * bench.size)?;
    let script = start(&workload)?;
    let mut in_rust =
        || workload.table(&workload.engine(Backend::Cpu)?).map(|it| drop(black_box(it)));
    let [python, rust] =
        race(bench.runs, [&mut || script.ask("read_table").map(drop), &mut in_rust])?;
    let cells = [
        ("Python ÷ Rust", rust / python),
        ("Python", workload.megabytes_per(python)?),
        ("Rust", workload.megabytes_per(rust)?),
    ];
    let (title, input) = (SIZE_FACTOR * bench.size, format!("{}.{}", recipe.name, recipe.grammar));
    bench.results.row(
        &format!("{} MB to a table from Python, MB/s", title as f64 / 1e6),
        &input,
        &cells,
    );
    bench.results.target("`read_table` ÷ the Rust library", &input, AtLeast(0.9), rust / python);
    Ok(())
}

/// The most megabytes that a new worker takes for one read.
fn worker_memory(script: &Script) -> Result<Figure> {
    script.ask("start_cluster")?;
    script.ask("dask")?;
    Ok(Figure::from(script.ask("worker_memory")?.parse::<f64>()? / 1e6))
}

pub fn on_dask(bench: &mut Bench, recipe: &Recipe) -> Result<()> {
    let (size, input) = (DASK_FACTOR * bench.size, format!("{}.{}", recipe.name, recipe.grammar));
    let small =
        Workload::new(recipe, size / SMALL_FRACTION).and_then(|it| worker_memory(&start(&it)?))?;
    let workload = Workload::new(recipe, size)?;
    let script = start(&workload)?;
    let large = worker_memory(&script)?;
    script.ask("compare")?;
    let (engine, open) =
        (workload.engine(Backend::Cpu)?, || File::open(&workload.file).map(Input::file));
    let [dask, whole, summary, check] = race(
        bench.runs,
        [
            &mut || script.ask("dask").map(drop),
            &mut || script.ask("read_table").map(drop),
            &mut || Ok(engine.summarize(open()?).map(drop)?),
            &mut || Ok(engine.check(open()?).map(drop)?),
        ],
    )?;
    let cells = [
        ("Dask ÷ `read_table`", whole / dask),
        ("Dask", workload.megabytes_per(dask)?),
        ("`read_table`", workload.megabytes_per(whole)?),
        ("Summary ÷ check", check / summary),
        ("A worker's MB", large),
        ("For a quarter of the file", small),
    ];
    bench.results.row(
        &format!("{} MB on two Dask workers of one thread, MB/s", size as f64 / 1e6),
        &input,
        &cells,
    );
    bench.results.target(
        "Two Dask workers ÷ `read_table` on two threads",
        &input,
        AtLeast(0.4),
        whole / dask,
    );
    bench.results.target(
        "A Dask worker's memory ÷ that for a quarter of the file",
        &input,
        AtMost(1.25),
        large / small,
    );
    Ok(())
}
