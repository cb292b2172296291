//! Real C for tests and benchmarks: the ten largest files of Lua 5.4, preprocessed here.
//!
//! The sources come in the `lua-src` crate, which `Cargo.lock` pins and cargo fetches.

use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

const FOLDER: &str = "lua-5.4.9";
const FILES: [&str; 10] =
    ["lapi", "lauxlib", "lcode", "ldebug", "ldo", "lgc", "lparser", "lstrlib", "ltable", "lvm"];

/// Each file's name, and its text after `gcc -E -P` with this system's headers.
///
/// # Errors
/// cargo or gcc fails.
pub fn preprocessed() -> io::Result<Vec<(String, Vec<u8>)>> {
    let folder = package()?.join(FOLDER);
    let preprocess = |name| {
        let text = output(Command::new("gcc").args(["-E", "-P"]).arg(folder.join(&name)))?;
        Ok((name, text))
    };
    FILES.map(|stem| format!("{stem}.c")).into_iter().map(preprocess).collect()
}

fn package() -> io::Result<PathBuf> {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["metadata", "--format-version=1", "--locked", "--filter-platform=host-tuple"]);
    let json = output(cargo.current_dir(env!("CARGO_MANIFEST_DIR")))?;
    let metadata: serde_json::Value = serde_json::from_slice(&json)?;
    let mut packages = metadata["packages"].as_array().into_iter().flatten();
    let lua = packages.find(|package| package["name"] == "lua-src");
    let folder = lua.and_then(|lua| Path::new(lua["manifest_path"].as_str()?).parent());
    folder.map(Path::to_owned).ok_or_else(|| io::Error::other("cargo does not list lua-src"))
}

fn output(command: &mut Command) -> io::Result<Vec<u8>> {
    let result = command.stderr(Stdio::inherit()).output();
    match result.map_err(|error| io::Error::other(format!("cannot run {command:?}: {error}")))? {
        result if result.status.success() => Ok(result.stdout),
        result => Err(io::Error::other(format!("{command:?} failed: {}", result.status))),
    }
}
