//! The real files that are used when none are named.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde_json::Value;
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

/// The files in `dir` with their names, or else the C files that the tests parse.
pub fn preprocessed_c(dir: Option<&Path>) -> Result<Vec<(String, Vec<u8>)>> {
    let Some(dir) = dir else { return Ok(llp_tests::c_corpus::preprocessed()?) };
    let entries = fs::read_dir(dir).with_context(|| format!("cannot read {}", dir.display()))?;
    let mut paths = entries.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    paths.retain(|path| path.is_file());
    paths.sort();
    paths.iter().map(|path| Ok((path.display().to_string(), fs::read(path)?))).collect()
}
