//! Runs `llp-run` at the end of a pipe, and measures its time and peak memory.

use std::fs;
use std::io::{self, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result};
use serde_json::Value;

use crate::setup::{Need, Probe};

const PROGRAM: &str = "/usr/bin/time";
pub const GNU_TIME: Need = Need("time", Probe::Path(PROGRAM));

pub struct Outcome {
    pub exit_code: Option<i32>,
    /// What `--report` wrote.
    pub report: Value,
    pub seconds: f64,
    pub peak_mib: f64,
}

pub fn pipe(
    llp_run: &Path,
    arguments: &[&str],
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<Outcome> {
    let dir = tempfile::tempdir()?;
    let (report, peak) = (dir.path().join("report.json"), dir.path().join("peak"));
    let mut command = Command::new(PROGRAM);
    command.args(["--quiet", "--format=%M", "--output"]).arg(&peak).arg(llp_run);
    command.arg("--report").arg(&report).args(arguments).stdin(Stdio::piped());
    let started = Instant::now();
    let mut child = command.spawn().with_context(|| format!("cannot start {PROGRAM}"))?;
    let written = write(&mut child.stdin.take().context("no pipe to llp-run")?);
    let exit_code = child.wait()?.code();
    let seconds = started.elapsed().as_secs_f64();
    written.context("llp-run stopped reading")?;
    let peak_kib: f64 = fs::read_to_string(peak)?.trim().parse()?;
    let report = serde_json::from_slice(&fs::read(report).context("llp-run wrote no report")?)?;
    Ok(Outcome { exit_code, report, seconds, peak_mib: peak_kib / 1024.0 })
}
