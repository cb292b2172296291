//! Compiles a C or C++ peer and loads it, so that it is timed in the same process as llp.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use libloading::Library;

pub fn sources() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("peers/native")
}

pub fn work_dir(name: &str) -> Result<PathBuf> {
    xtask::shell::work_dir(&format!("peers/{name}"))
}

pub fn run(command: &mut Command) -> Result<()> {
    let result = command.output().with_context(|| format!("cannot start {command:?}"))?;
    ensure!(result.status.success(), "{command:?}: {}", String::from_utf8_lossy(&result.stderr));
    Ok(())
}

/// Builds `source` in `dir`. Hidden symbols keep the code as direct as in an executable.
pub fn compile(compiler: &str, source: &str, dir: &Path, flags: &[&str]) -> Result<PathBuf> {
    let library = dir.join(format!("peer.{}", env::consts::DLL_EXTENSION));
    let mut command = Command::new(compiler);
    command.args(["-O3", "-DNDEBUG", "-shared", "-fPIC", "-fvisibility=hidden", "-I"]).arg(dir);
    run(command.arg(sources().join(source)).args(flags).arg("-o").arg(&library))?;
    Ok(library)
}

pub fn load(library: &Path) -> Result<Library> {
    // SAFETY: `compile` built it from the sources beside this file.
    Ok(unsafe { Library::new(library) }?)
}
