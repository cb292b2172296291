//! The first release, which the benchmark times today's code beside. It is built from the git history.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::fs;
use std::path::PathBuf;
use std::process::Command;

use anyhow::Result;

use crate::shell::{cargo, run, work_dir, workspace};

pub const COMMIT: &str = "47c4c0f";

const WRAPPER: &str = include_str!("../peers/native/release.rs");
const WRAPPER_TARGET: &str =
    "\n[[example]]\nname = \"release\"\npath = \"release.rs\"\ncrate-type = [\"cdylib\"]\n";

pub fn llp_run() -> Result<PathBuf> {
    Ok(build("--bin=llp-run")?.join("llp-run"))
}

/// Its library behind the interface of `peers/native/release.rs`.
pub fn library() -> Result<PathBuf> {
    Ok(build("--example=release")?.join(format!("examples/{DLL_PREFIX}release{DLL_SUFFIX}")))
}

fn build(target: &str) -> Result<PathBuf> {
    let dir = work_dir("released")?;
    let (package, archive) = (dir.join("crates/llp-cli"), dir.join("source.tar"));
    if !fs::read_to_string(package.join("release.rs")).is_ok_and(|text| text == WRAPPER) {
        let mut git = Command::new("git");
        run(git.args(["archive", COMMIT, "--output"]).arg(&archive).current_dir(workspace()))?;
        run(Command::new("tar").arg("-xf").arg(&archive).current_dir(&dir))?;
        let manifest = package.join("Cargo.toml");
        fs::write(&manifest, fs::read_to_string(&manifest)? + WRAPPER_TARGET)?;
        fs::write(package.join("release.rs"), WRAPPER)?;
    }
    let mut build = cargo();
    build.args(["build", "--quiet", "--release", "--locked", "--package=llp-cli", target]);
    run(build.current_dir(&dir).env("CARGO_TARGET_DIR", dir.join("target")))?;
    Ok(dir.join("target/release"))
}
