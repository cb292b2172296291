//! The real files that are used when none are named.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde_json::Value;
use xtask::bench_options::REAL_CSV;
use xtask::shell::{cargo, output, work_dir};

fn cargo_metadata() -> Result<Value> {
    let arguments = ["metadata", "--format-version=1", "--filter-platform=host-tuple"];
    Ok(serde_json::from_str(&output(cargo().args(arguments))?)?)
}

/// A flat list of short strings, and a document with deeper structure.
pub fn json_files() -> Result<Vec<PathBuf>> {
    let graph = work_dir("peers")?.join("cargo-metadata.json");
    fs::write(&graph, serde_json::to_string_pretty(&cargo_metadata()?)?)?;
    Ok(vec!["/usr/share/iso-codes/json/iso_639-3.json".into(), graph])
}

/// This workspace's packages and their dependencies, one a line.
pub fn cargo_packages() -> Result<String> {
    let packages = cargo_metadata()?["packages"].as_array().cloned().unwrap_or_default();
    Ok(packages.iter().map(|package| format!("{package}\n")).collect())
}

/// A file of lines: its name, its grammar and its text.
pub type Lines = (String, &'static str, String);

/// The JSON Lines and CSV files among `named`, and for a kind that it lacks, one of ours.
pub fn line_files(named: &[PathBuf]) -> Result<Vec<Lines>> {
    let read = |path: &Path, grammar| {
        let text =
            fs::read_to_string(path).with_context(|| format!("cannot read {}", path.display()))?;
        let ending = if text.ends_with('\n') { "" } else { "\n" };
        anyhow::Ok((stem(path), grammar, text.trim_start_matches('\u{feff}').to_owned() + ending))
    };
    let of_kind = |grammar, extensions: &[&str]| {
        let paths = named.iter().filter(|path| has_extension(path, extensions));
        paths.map(|path| read(path, grammar)).collect::<Result<Vec<Lines>>>()
    };
    let (mut jsonl, mut csv) = (of_kind("jsonl", &["jsonl", "ndjson"])?, of_kind("csv", &["csv"])?);
    if jsonl.is_empty() {
        jsonl.push(("cargo-packages".into(), "jsonl", cargo_packages()?));
    }
    if csv.is_empty() {
        csv.push(read(Path::new(REAL_CSV), "csv")?);
    }
    Ok([jsonl, csv].concat())
}

pub fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

pub fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|own| extensions.iter().any(|extension| own == *extension))
}

/// The files in `dir` with their names, or else the C files that the tests parse.
pub fn preprocessed_c(dir: Option<&Path>) -> Result<Vec<(String, Vec<u8>)>> {
    let Some(dir) = dir else { return Ok(llp_tests::c_corpus::preprocessed()?) };
    let entries = fs::read_dir(dir).with_context(|| format!("cannot read {}", dir.display()))?;
    let mut paths = entries.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    paths.retain(|path| path.is_file());
    paths.sort();
    paths.iter().map(|path| Ok((path.display().to_string(), fs::read(path)?))).collect()
}
