//! Lints and type-checks the Python that the benchmark runs.

use std::process::Command;

use anyhow::Result;
use xtask::setup::python_modules;
use xtask::shell::{run, work_dir, workspace};

pub fn check() -> Result<()> {
    let (modules, cache) = (python_modules(&["ruff", "mypy"])?, work_dir("python-cache")?);
    for tool in [
        "ruff check",
        "ruff format --check",
        "mypy --ignore-missing-imports --disallow-untyped-defs",
    ] {
        let mut python = Command::new("python3");
        python
            .arg("-m")
            .args(tool.split(' '))
            .arg("--cache-dir")
            .arg(&cache)
            .arg("xtask/peers/sections/table");
        run(python.env("PYTHONPATH", &modules).current_dir(workspace()))?;
    }
    Ok(())
}
