//! polars, pyarrow and DuckDB, in a Python process that stays warm.

use std::fs::File;
use std::process::Command;

use anyhow::Result;
use arrow_ipc::writer::FileWriter;
use llp::Table;
use serde_json::json;

use super::Workload;
use super::script::Script;

/// With the name and version of each that `python` has. Fails unless they all read `expected`.
pub fn start(
    python: Command,
    threads: usize,
    workload: &Workload,
    expected: &Table,
) -> Result<(Script, Vec<String>)> {
    let saved = workload.file.path().with_extension("arrow");
    let mut writer = FileWriter::try_new_buffered(File::create(&saved)?, &expected.schema)?;
    expected.batches.iter().try_for_each(|batch| writer.write(batch))?;
    writer.finish()?;

    let frames = Script::start(python, &["-c", include_str!("frames.py")])?;
    let by_path = workload.columns.iter().filter_map(|column| column.split_once("=."));
    let by_name = expected.schema.fields().iter().map(|field| vec![field.name().as_str()]);
    let mut paths: Vec<Vec<_>> = by_path.map(|(_, path)| path.split('.').collect()).collect();
    paths.extend(by_name.filter(|_| workload.grammar == "csv"));
    let (file, grammar) = (workload.file.path(), workload.grammar);
    let request = json!({
        "file": file, "grammar": grammar, "paths": paths, "threads": threads, "expected": saved
    });
    let versions = frames.ask(&request.to_string());
    std::fs::remove_file(saved)?;
    Ok((frames, serde_json::from_str(&versions?)?))
}
