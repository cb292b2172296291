//! The `llp-run` of the first release, which the benchmark times the writers beside.

use std::path::PathBuf;
use std::process::Command;

use anyhow::Result;

use crate::shell::{cargo, run, work_dir, workspace};

pub const COMMIT: &str = "47c4c0f";

/// Builds it from the git history, the first time.
pub fn llp_run() -> Result<PathBuf> {
    let dir = work_dir("released")?;
    let program = dir.join("target/release/llp-run");
    if !program.exists() {
        let archive = dir.join("source.tar");
        run(Command::new("git")
            .args(["archive", COMMIT, "--output"])
            .arg(&archive)
            .current_dir(workspace()))?;
        run(Command::new("tar").arg("-xf").arg(&archive).current_dir(&dir))?;
        let mut build = cargo();
        build.args(["build", "--release", "--locked", "--package=llp-cli", "--bin=llp-run"]);
        run(build.current_dir(&dir).env("CARGO_TARGET_DIR", dir.join("target")))?;
    }
    Ok(program)
}
