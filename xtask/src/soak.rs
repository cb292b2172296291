//! Pipes inputs too large for memory, or for 32-bit counts, through `llp-run`.

use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use xtask::peak_memory::{self, GNU_TIME, Outcome};
use xtask::setup::{self, VULKAN};
use xtask::shell::{LLP_RUN, build_release, work_dir};

const PEAK_LIMIT_MIB: f64 = 512.0;
/// Peaks of equal work differ by about this much, as allocator arenas and threads come and go.
const PEAK_NOISE_MIB: f64 = 16.0;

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

    fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        const BATCH: u64 = 1 << 15;
        let batch = self.item.repeat(BATCH as usize);
        out.write_all(b"[")?;
        for _ in 0..self.items / BATCH {
            out.write_all(batch.as_bytes())?;
        }
        write!(out, "{}0{}", self.item.repeat((self.items % BATCH) as usize), self.last)
    }
}

struct Runner<'a> {
    llp_run: &'a Path,
    backend: &'a str,
}

impl Runner<'_> {
    fn pipe(&self, document: Document) -> Result<Outcome> {
        let arguments = ["--backend", self.backend, "--memory=256MiB", "json"];
        let outcome = peak_memory::pipe(self.llp_run, &arguments, |out| document.write(out))?;
        let (backend, bytes, tokens) = (self.backend, document.bytes(), document.tokens());
        let Outcome { seconds, peak_mib, .. } = outcome;
        println!("| {backend} | {bytes} | {tokens} | {seconds:.1} | {peak_mib:.0} |");
        ensure!(peak_mib < PEAK_LIMIT_MIB, "peak memory is not under {PEAK_LIMIT_MIB} MiB");
        Ok(outcome)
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

    fn error_in_the_last_byte(&self) -> Result<()> {
        // A short run on each side of the long one evens out a change in the machine's load.
        let before = self.pipe_with_bad_last_byte((5 << 30) / 10)?;
        let large = self.pipe_with_bad_last_byte(5 << 30)?;
        let after = self.pipe_with_bad_last_byte((5 << 30) / 10)?;
        let growth = large.seconds / before.seconds.midpoint(after.seconds);
        ensure!(growth <= 11.0, "ten times the input took {growth:.1} times as long");
        ensure!(large.peak_mib <= before.peak_mib + PEAK_NOISE_MIB, "memory grew with the input");
        Ok(())
    }

    fn more_tokens_than_32_bits_count(&self) -> Result<()> {
        let dense = Document { item: "1,", tokens_per_item: 2, items: (1 << 31) + 500, last: ']' };
        let Outcome { exit_code, report, .. } = self.pipe(dense)?;
        let is_right = exit_code == Some(0) && report["tokens"] == dense.tokens();
        ensure!(is_right, "wrong report: {report}");
        Ok(())
    }

    fn left_parse_equals_sequential(&self, stream: &Path) -> Result<()> {
        let start = |backend| {
            let mut command = Command::new(self.llp_run);
            command.args(["--backend", backend, "--input=u8", "--emit=left-parse", "json"]);
            command.arg(stream).stdout(Stdio::piped()).spawn()
        };
        let mut children = [start("sequential")?, start(self.backend)?];
        let [wanted, found] = children.each_mut().map(|child| child.stdout.take());
        let pipes = wanted.zip(found).context("no pipe from llp-run")?;
        let is_equal = same_bytes(BufReader::new(pipes.0), BufReader::new(pipes.1));
        let statuses = children.each_mut().map(|child| child.wait());
        ensure!(is_equal?, "the left parse of 200 million tokens differs from `sequential`'s");
        for status in statuses {
            ensure!(status?.success(), "llp-run fails on 200 million tokens");
        }
        Ok(())
    }
}

fn same_bytes(mut left: impl BufRead, mut right: impl BufRead) -> io::Result<bool> {
    loop {
        let (ours, theirs) = (left.fill_buf()?, right.fill_buf()?);
        let length = ours.len().min(theirs.len());
        if length == 0 || ours[..length] != theirs[..length] {
            return Ok(ours.is_empty() && theirs.is_empty());
        }
        left.consume(length);
        right.consume(length);
    }
}

/// Over 200 million JSON tokens, as terminal numbers of one byte.
fn write_token_stream() -> Result<PathBuf> {
    // The terminals are: string, number, `{`, `,`, `}`, `[`, `]`, true, false, null and `:`.
    let items: [&[u8]; 4] = [
        &[1, 3],
        &[2, 0, 10, 5, 7, 3, 0, 6, 3, 0, 10, 2, 4, 4, 3],
        &[5, 5, 6, 3, 9, 6, 3],
        &[0, 3],
    ];
    let (mut tokens, mut rng) = (vec![5], fastrand::Rng::with_seed(1));
    while tokens.len() < 200_000_000 {
        tokens.extend(items[rng.usize(..items.len())]);
    }
    tokens.extend([8, 6]);
    let path = work_dir("soak")?.join("tokens.u8");
    std::fs::write(&path, tokens)?;
    Ok(path)
}

pub fn run(backends: &[String]) -> Result<()> {
    setup::install(VULKAN.iter().chain(&[GNU_TIME]))?;
    let llp_run = &build_release([LLP_RUN])?.join("llp-run");
    let stream = write_token_stream()?;
    println!("| Backend | Bytes | Tokens | Seconds | Peak MiB |\n|---|---|---|---|---|");
    let mut failures = Vec::new();
    for backend in backends {
        let runner = Runner { llp_run, backend };
        let checks = [
            runner.left_parse_equals_sequential(&stream),
            runner.error_in_the_last_byte(),
            runner.more_tokens_than_32_bits_count(),
        ];
        let errors = checks.into_iter().filter_map(Result::err);
        failures.extend(errors.map(|error| format!("{backend}: {error:#}")));
    }
    std::fs::remove_file(stream)?;
    ensure!(failures.is_empty(), "{}", failures.join("\n"));
    println!(
        "\nEvery report is exact, and 200 million tokens give the left parse of `sequential`."
    );
    Ok(())
}
