//! A real file to each output format, as a whole `llp-run` process.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use xtask::shell::target_dir;

use crate::results::Bound::AtMost;
use crate::timing::{Figure, race};
use crate::{Bench, native};

const TREE_FORMATS: [&str; 5] = ["arrow", "arrow --with-text", "jsonl", "text", "npy"];
const PARSE_FORMATS: [&str; 5] = ["null", "text", "jsonl", "npy", "arrow"];
const TEXT_FORMATS: [&str; 2] = ["jsonl --with-text", "arrow --with-text"];

struct Subject<'a> {
    name: &'a str,
    grammar: &'a str,
    program: PathBuf,
    input: PathBuf,
    megabytes: f64,
}

impl Subject<'_> {
    fn command(&self, input: &Path, emit: &str, format: &str) -> Command {
        let mut command = Command::new(&self.program);
        command.arg(self.grammar).arg(input).args(["--backend=cpu", "--emit", emit, "--format"]);
        command.args(format.split(' ')).stdout(Stdio::null());
        command
    }

    fn own(&self, emit: &str, format: &str) -> Command {
        self.command(&self.input, emit, format)
    }
}

fn finish(command: &mut Command) -> Result<()> {
    ensure!(command.status()?.success(), "{command:?} failed");
    Ok(())
}

/// `lines` is repeated to the size of the input.
pub fn measure(bench: &mut Bench, name: &str, grammar: &str, lines: &str) -> Result<()> {
    let dir = native::work_dir("output")?;
    let text = lines.repeat(bench.size.div_ceil(lines.len()));
    let (program, input) = (target_dir().join("release/llp-run"), dir.join("input"));
    let subject = Subject { name, grammar, program, input, megabytes: text.len() as f64 / 1e6 };
    fs::write(&subject.input, text)?;
    // Writing it back would otherwise go on during the first samples.
    fs::File::open(&subject.input)?.sync_all()?;
    trees(bench, &subject, &dir.join("output"))?;
    right_beside_left(bench, &subject)?;
    serial_work(bench, &subject, &dir.join("empty"))?;
    Ok(fs::remove_dir_all(dir)?)
}

fn trees(bench: &mut Bench, subject: &Subject<'_>, file: &Path) -> Result<()> {
    for format in TREE_FORMATS {
        let command = || subject.own("tree", format);
        let [dropped, written] = race(
            bench.runs,
            [&mut || finish(&mut command()), &mut || {
                finish(command().arg("-o").arg(file))?;
                Ok(fs::remove_file(file)?)
            }],
        )?;
        let rate = |seconds| Figure::from(subject.megabytes) / seconds;
        let cells = [("To /dev/null", rate(dropped)), ("To a file", rate(written))];
        let input = format!("{}, `{format}`", subject.name);
        bench.results.row("File → tree, whole process, MB/s of input", &input, &cells);
    }
    Ok(())
}

fn right_beside_left(bench: &mut Bench, subject: &Subject<'_>) -> Result<()> {
    let mut cells = Vec::new();
    for format in PARSE_FORMATS {
        let run = |emit| finish(&mut subject.own(emit, format));
        let [left, right] =
            race(bench.runs, [&mut || run("left-parse"), &mut || run("right-parse")])?;
        cells.push((format, right / left));
        let input = format!("{} `{format}`", subject.name);
        bench.results.target(
            "Time of a right parse ÷ a left parse",
            &input,
            AtMost(1.5),
            right / left,
        );
    }
    bench.results.row("Time of a right parse ÷ a left parse, whole process", subject.name, &cells);
    Ok(())
}

/// What only one thread can do stands in for a machine with many cores. Starting, compiling the
/// grammar and exiting are part of it, and are also shown alone: they do not grow with the input.
fn serial_work(bench: &mut Bench, subject: &Subject<'_>, empty: &Path) -> Result<()> {
    fs::write(empty, "")?;
    let with_text = || PARSE_FORMATS.into_iter().chain(TEXT_FORMATS);
    let all = [
        ("check", vec!["null"]),
        ("tokens", with_text().collect()),
        ("left-parse", PARSE_FORMATS.into()),
        ("right-parse", PARSE_FORMATS.into()),
        ("tree", with_text().chain(["dot"]).collect()),
    ];
    for (emit, format) in
        all.iter().flat_map(|(emit, formats)| formats.iter().map(move |format| (emit, format)))
    {
        let mut samples = Vec::new();
        for _ in 0..bench.runs {
            let (_, fixed) = cpu_seconds(subject.command(empty, emit, format))?;
            let (shared, serial) = cpu_seconds(subject.own(emit, format))?;
            let growing = serial - fixed;
            samples.push([
                1e3 * (shared + serial),
                100.0 * serial / (shared + serial),
                1e3 * fixed,
                100.0 * growing / (shared + growing),
            ]);
        }
        let [all, percent, fixed, growing] =
            std::array::from_fn(|at| Figure::of(samples.iter().map(|sample| sample[at]).collect()));
        let cells = [
            ("CPU ms", all),
            ("On one thread, %", percent),
            ("Start and exit, ms", fixed),
            ("On one thread without those, %", growing),
        ];
        let input = format!("{} {emit} `{format}`", subject.name);
        bench.results.row("Work that only one thread can do, file → /dev/null", &input, &cells);
        bench.results.target(
            "CPU time that only one thread can spend, %",
            &input,
            AtMost(5.0),
            percent,
        );
    }
    Ok(())
}

/// In tasks, and on the main thread alone. Time spent waiting awake is in neither.
fn cpu_seconds(mut command: Command) -> Result<(f64, f64)> {
    let before = cpu_seconds_of_children();
    let result = command.arg("--time-tasks").output()?;
    let whole = cpu_seconds_of_children() - before;
    ensure!(result.status.success(), "{command:?} failed");
    let [shared, serial, until_exit]: [f64; 3] = serde_json::from_slice(&result.stderr)
        .context("this system does not tell a thread's CPU time")?;
    Ok((shared, serial + whole - until_exit))
}

fn cpu_seconds_of_children() -> f64 {
    // SAFETY: zeros are a valid `rusage`, and the call only writes to it.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_CHILDREN, &raw mut usage);
        usage
    };
    [usage.ru_utime, usage.ru_stime]
        .iter()
        .map(|time| time.tv_sec as f64 + time.tv_usec as f64 / 1e6)
        .sum()
}
