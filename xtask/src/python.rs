//! A virtual environment with pinned tools, and the Python package as cargo has built it.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::setup::{self, Need, Probe, program};
use crate::shell::{empty_work_dir, run, succeeds, work_dir, workspace};

pub const SOURCE: &str = "crates/llp-python/python";
const REQUIREMENTS: &str = "crates/llp-python/requirements-dev.txt";

/// Makes a virtual environment in `dir`, and returns the folder of its programs.
pub fn new_environment(dir: &Path) -> Result<PathBuf> {
    setup::install(&[program("python3")])?;
    if !succeeds(Command::new("python3").args(["-c", "import ensurepip"])) {
        setup::install(&[Need("python3-venv", Probe::Package)])?;
    }
    run(Command::new("python3").args(["-m", "venv", "--clear"]).arg(dir))?;
    Ok(programs_in(dir))
}

fn programs_in(environment: &Path) -> PathBuf {
    environment.join(if cfg!(windows) { "Scripts" } else { "bin" })
}

pub fn pip_install(programs: &Path) -> Command {
    let mut pip = Command::new(programs.join("python"));
    pip.args(["-m", "pip", "install", "--quiet", "--disable-pip-version-check"]);
    pip
}

/// The folder of the programs of the pinned environment, which is made again when the pins change.
pub fn tools() -> Result<PathBuf> {
    pinned("python", REQUIREMENTS)
}

/// The same, for an environment of this name with other pins.
pub fn pinned(name: &str, requirements: &str) -> Result<PathBuf> {
    let _lock = setup::lock("pip")?;
    let (dir, requirements) = (work_dir(name)?, workspace().join(requirements));
    let (pins, installed) = (fs::read(&requirements)?, dir.join("installed.txt"));
    if !fs::read(&installed).is_ok_and(|it| it == pins) {
        run(pip_install(&new_environment(&dir)?).arg("--requirement").arg(requirements))?;
        fs::write(installed, pins)?;
    }
    Ok(programs_in(&dir))
}

/// The interpreter of the pinned environment, in the workspace.
pub fn python() -> Result<Command> {
    let mut python = Command::new(tools()?.join("python"));
    python.current_dir(workspace());
    Ok(python)
}

fn copy_sources(from: &Path, to: &Path) -> Result<()> {
    fs::create_dir_all(to)?;
    for entry in fs::read_dir(from)? {
        let (path, name) = entry.map(|entry| (entry.path(), entry.file_name()))?;
        if path.is_dir() {
            copy_sources(&path, &to.join(name))?;
        } else if path
            .extension()
            .is_some_and(|it| ["py", "pyi", "typed"].iter().any(|end| it == *end))
        {
            fs::copy(&path, to.join(name))?;
        }
    }
    Ok(())
}

/// The same, able to import the package with the native module from a profile's folder. A wheel would
/// need the whole engine compiled once more, with other features.
pub fn python_with_package(built: &Path) -> Result<Command> {
    let profile = built.file_name().unwrap_or_default().to_string_lossy();
    let dir = empty_work_dir(&format!("package-{profile}"))?;
    copy_sources(&workspace().join(SOURCE), &dir)?;
    let library = built.join(format!("{DLL_PREFIX}llp_native{DLL_SUFFIX}"));
    let module = dir.join(if cfg!(windows) { "llp/_native.pyd" } else { "llp/_native.abi3.so" });
    fs::copy(&library, module).with_context(|| format!("cannot copy {}", library.display()))?;
    let mut python = python()?;
    python.env("PYTHONPATH", dir);
    Ok(python)
}
