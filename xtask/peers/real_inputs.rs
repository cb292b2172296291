//! The real files that are used when none are named.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use serde_json::Value;
use xtask::shell::{cargo, empty_work_dir, output, work_dir};

use crate::native;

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

/// A folder with Lua's sources after `gcc -E -P`.
pub fn preprocessed_c() -> Result<PathBuf> {
    let metadata = cargo_metadata()?;
    let mut packages = metadata["packages"].as_array().into_iter().flatten();
    let package = packages.find(|package| package["name"] == "lua-src");
    let manifest = package.and_then(|package| package["manifest_path"].as_str());
    let root = Path::new(manifest.context("cargo does not list lua-src")?).with_file_name("");
    let releases = sorted_entries(&root)?.into_iter();
    let mut releases = releases.filter(|release| release.join("lapi.c").exists());
    let newest = releases.next_back().context("lua-src holds no sources")?;
    let dir = empty_work_dir("peers/lua")?;
    for source in sorted_entries(&newest)? {
        if source.extension().is_some_and(|extension| extension == "c") {
            let target = dir.join(source.file_name().unwrap_or_default());
            native::run(Command::new("gcc").args(["-E", "-P", "-o"]).args([target, source]))?;
        }
    }
    Ok(dir)
}

pub fn sorted_entries(dir: &Path) -> Result<Vec<PathBuf>> {
    let entries = fs::read_dir(dir).with_context(|| format!("cannot read {}", dir.display()))?;
    let mut paths = entries.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}
