//! Lints all the Python, and type-checks all but the tests.

use anyhow::Result;
use xtask::python::{SOURCE, python};
use xtask::shell::{run, work_dir};

pub fn check() -> Result<()> {
    let cache = work_dir("python-cache")?;
    let tools: [(_, &[_]); 3] = [
        ("ruff check", &["crates", "xtask"]),
        ("ruff format --check", &["crates/llp-python", "xtask"]),
        ("mypy", &[SOURCE, "xtask/peers/sections/table"]),
    ];
    for (tool, paths) in tools {
        run(python()?.arg("-m").args(tool.split(' ')).arg("--cache-dir").arg(&cache).args(paths))?;
    }
    Ok(())
}
