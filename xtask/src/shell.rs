//! Running other programs, and the folders they work in.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

use anyhow::{Context, Result, ensure};

pub const LLP_RUN: &str = "--bin=llp-run";
/// Among them is the Python module.
pub const LIBRARIES: &str = "--lib";

pub fn workspace() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask lies inside the workspace")
}

pub fn target_dir() -> PathBuf {
    let named = env::var_os("CARGO_TARGET_DIR").and_then(|dir| std::path::absolute(dir).ok());
    named.unwrap_or_else(|| workspace().join("target"))
}

/// A folder for one chore's files, kept between runs.
pub fn work_dir(name: &str) -> Result<PathBuf> {
    let dir = target_dir().join("xtask").join(name);
    fs::create_dir_all(&dir).with_context(|| format!("cannot create {}", dir.display()))?;
    Ok(dir)
}

pub fn empty_work_dir(name: &str) -> Result<PathBuf> {
    fs::remove_dir_all(work_dir(name)?)?;
    work_dir(name)
}

pub fn cargo() -> Command {
    let mut command = Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    // Build scripts that watch what `cargo run` set for xtask would otherwise run again.
    for (name, _) in env::vars_os() {
        let text = name.to_string_lossy();
        if text.starts_with("CARGO_PKG_") || text.starts_with("CARGO_MANIFEST_") {
            command.env_remove(&name);
        }
    }
    command.current_dir(workspace()).env("CARGO_TARGET_DIR", target_dir());
    command
}

/// Builds the benchmark program, and these other targets. Naming all the packages either way keeps the
/// features of their dependencies the same, so that nothing is compiled twice.
pub fn build_release<'t>(targets: impl IntoIterator<Item = &'t str>) -> Result<PathBuf> {
    let mut build = cargo();
    build.args(["build", "--release", "--package=llp-cli", "--package=llp-python"]);
    run(build.args(["--package=xtask", "--example=peers"]).args(targets))?;
    Ok(target_dir().join("release"))
}

pub fn spelled(command: &Command) -> String {
    let words = [command.get_program()].into_iter().chain(command.get_args());
    words.map(|word| word.to_string_lossy()).collect::<Vec<_>>().join(" ")
}

pub fn run(command: &mut Command) -> Result<()> {
    let line = spelled(command);
    eprintln!("$ {line}");
    let status = command.status().with_context(|| format!("cannot start `{line}`"))?;
    ensure!(status.success(), "`{line}` failed: {status}");
    Ok(())
}

/// The standard output of a command that must succeed.
pub fn output(command: &mut Command) -> Result<String> {
    let line = spelled(command);
    let result = command.stderr(Stdio::inherit()).output();
    let result = result.with_context(|| format!("cannot start `{line}`"))?;
    ensure!(result.status.success(), "`{line}` failed: {}", result.status);
    Ok(String::from_utf8(result.stdout)?)
}

pub fn succeeds(command: &mut Command) -> bool {
    command.stdin(Stdio::null()).output().is_ok_and(|result| result.status.success())
}
