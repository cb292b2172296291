//! Pipes inputs too large for memory, or for 32-bit counts, through `llp-run`.

use std::fs;
use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use crate::setup::{self, Need, Probe, VULKAN};
use crate::shell::{build_release, work_dir};

const GNU_TIME: &str = "/usr/bin/time";
const PEAK_LIMIT_KIB: u64 = 512 << 10;
/// Peaks of equal work differ by about this much, as allocator arenas and threads come and go.
const PEAK_NOISE_KIB: u64 = 16 << 10;

/// The JSON array `[`, `item` many times, `0` and `last`.
#[derive(Clone, Copy)]
struct Document {
    item: &'static str,
    tokens_per_item: u64,
    items: u64,
    last: char,
}

impl Document {
    fn records(bytes: u64, last: char) -> Self {
        let item = "{\"id\": 1234567, \"name\": \"Nørre \\\"Fyr\\\"\", \"wind\": [7.5, null]},\n";
        Self { item, tokens_per_item: 18, items: bytes.div_ceil(item.len() as u64), last }
    }

    fn bytes(&self) -> u64 {
        self.items * self.item.len() as u64 + 3
    }

    fn tokens(&self) -> u64 {
        self.items * self.tokens_per_item + 3
    }

    fn write(&self, mut out: impl Write) -> std::io::Result<()> {
        const BATCH: u64 = 1 << 15;
        let batch = self.item.repeat(BATCH as usize);
        out.write_all(b"[")?;
        for _ in 0..self.items / BATCH {
            out.write_all(batch.as_bytes())?;
        }
        write!(out, "{}0{}", self.item.repeat((self.items % BATCH) as usize), self.last)
    }
}

struct Outcome {
    exit_code: Option<i32>,
    report: Value,
    seconds: f64,
    peak_kib: u64,
}

struct Runner<'a> {
    llp_run: PathBuf,
    backend: &'a str,
}

impl Runner<'_> {
    fn pipe(&self, document: Document) -> Result<Outcome> {
        let dir = work_dir("soak")?;
        let (report, peak) = (dir.join("report.json"), dir.join("peak"));
        fs::write(&report, "")?;
        let mut command = Command::new(GNU_TIME);
        command.args(["--quiet", "--format=%M", "--output"]).arg(&peak).arg(&self.llp_run);
        command.args(["--backend", self.backend, "--memory=256MiB", "--report"]).arg(&report);
        let started = Instant::now();
        let mut child = command.arg("json").stdin(Stdio::piped()).spawn()?;
        let written = document.write(child.stdin.take().context("no pipe to llp-run")?);
        let exit_code = child.wait()?.code();
        let seconds = started.elapsed().as_secs_f64();
        written.context("llp-run stopped reading")?;
        let peak_kib: u64 = fs::read_to_string(peak)?.trim().parse()?;
        let (backend, bytes, tokens) = (self.backend, document.bytes(), document.tokens());
        println!("| {backend} | {bytes} | {tokens} | {seconds:.1} | {} |", peak_kib >> 10);
        ensure!(peak_kib < PEAK_LIMIT_KIB, "peak memory is not under 512 MiB");
        let report = serde_json::from_slice(&fs::read(report)?).context("no report")?;
        Ok(Outcome { exit_code, report, seconds, peak_kib })
    }

    fn pipe_with_bad_last_byte(&self, bytes: u64) -> Result<Outcome> {
        let document = Document::records(bytes, '}');
        let outcome = self.pipe(document)?;
        let error = &outcome.report["error"];
        let is_exact = error["offset"] == document.bytes() - 1
            && error["token"] == document.tokens() - 1
            && error["line"] == document.items + 1
            && error["column"] == 2;
        ensure!(outcome.exit_code == Some(1) && is_exact, "wrong report: {}", outcome.report);
        Ok(outcome)
    }

    fn soak(&self) -> Result<()> {
        let small = self.pipe_with_bad_last_byte((5 << 30) / 10)?;
        let large = self.pipe_with_bad_last_byte(5 << 30)?;
        let dense = Document { item: "1,", tokens_per_item: 2, items: (1 << 31) + 500, last: ']' };
        let Outcome { exit_code, report, .. } = self.pipe(dense)?;
        ensure!(
            exit_code == Some(0) && report["tokens"] == dense.tokens(),
            "wrong report: {report}"
        );
        let growth = large.seconds / small.seconds;
        ensure!(growth <= 11.0, "ten times the input took {growth:.1} times as long");
        ensure!(large.peak_kib <= small.peak_kib + PEAK_NOISE_KIB, "memory grew with the input");
        Ok(())
    }
}

pub fn run(backends: &[String]) -> Result<()> {
    setup::install(VULKAN.iter().chain(&[Need("time", Probe::Path(GNU_TIME))]))?;
    let llp_run = build_release()?.join("llp-run");
    println!("| Backend | Bytes | Tokens | Seconds | Peak MiB |\n|---|---|---|---|---|");
    let mut failures = Vec::new();
    for backend in backends {
        if let Err(error) = (Runner { llp_run: llp_run.clone(), backend }).soak() {
            failures.push(format!("{backend}: {error:#}"));
        }
    }
    ensure!(failures.is_empty(), "{}", failures.join("\n"));
    Ok(())
}
