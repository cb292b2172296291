//! A real file to each output format, as a whole `llp-run` process.

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use xtask::released;
use xtask::shell::target_dir;

use crate::results::Bound::{AtLeast, AtMost};
use crate::timing::{Figure, race};
use crate::{Bench, native};

/// With how many times as fast as the first release each must write a tree.
const TREE_FORMATS: [(&str, f64); 5] =
    [("arrow", 3.0), ("arrow --with-text", 3.0), ("jsonl", 2.0), ("text", 2.0), ("npy", 2.0)];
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
    fn command(&self, program: &Path, input: &Path, emit: &str, format: &str) -> Command {
        let mut command = Command::new(program);
        command.arg(self.grammar).arg(input).args(["--backend=cpu", "--emit", emit, "--format"]);
        command.args(format.split(' ')).stdout(Stdio::null());
        command
    }

    fn own(&self, emit: &str, format: &str) -> Command {
        self.command(&self.program, &self.input, emit, format)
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
    beside_release(bench, &subject, &dir.join("output"))?;
    right_beside_left(bench, &subject)?;
    serial_work(bench, &subject, &dir.join("empty"))?;
    Ok(fs::remove_dir_all(dir)?)
}

fn beside_release(bench: &mut Bench, subject: &Subject<'_>, file: &Path) -> Result<()> {
    let release = released::llp_run()?;
    let older = |emit, format| subject.command(&release, &subject.input, emit, format);
    same_output(subject.own("right-parse", "arrow"), older("right-parse", "arrow"))?;
    for (format, target) in TREE_FORMATS {
        same_output(subject.own("tree", format), older("tree", format))?;
        let to_file = |mut command: Command| {
            finish(command.arg("-o").arg(file))?;
            Ok(fs::remove_file(file)?)
        };
        let [now, before, now_to_file, before_to_file] = race(
            bench.runs,
            [
                &mut || finish(&mut subject.own("tree", format)),
                &mut || finish(&mut older("tree", format)),
                &mut || to_file(subject.own("tree", format)),
                &mut || to_file(older("tree", format)),
            ],
        )?;
        let rate = |seconds| Figure::from(subject.megabytes) / seconds;
        let cells = [
            ("To /dev/null", rate(now)),
            ("÷ first release", before / now),
            ("To a file", rate(now_to_file)),
            ("To a file ÷ first release", before_to_file / now_to_file),
        ];
        let input = format!("{}, `{format}`", subject.name);
        bench.results.row("File → tree, whole process, MB/s of input", &input, &cells);
        let work = format!("File → tree as `{format}` ÷ commit {}", released::COMMIT);
        bench.results.target(&work, subject.name, AtLeast(target), before / now);
    }
    Ok(())
}

fn same_output(mut first: Command, mut second: Command) -> Result<()> {
    let mut children =
        [first.stdout(Stdio::piped()).spawn()?, second.stdout(Stdio::piped()).spawn()?];
    let [own, other] = children.each_mut().map(|child| child.stdout.take().map(BufReader::new));
    let (mut own, mut other) = own.zip(other).context("no pipe")?;
    loop {
        let (found, wanted) = (own.fill_buf()?, other.fill_buf()?);
        let length = found.len().min(wanted.len());
        let is_same = found[..length] == wanted[..length] && found.is_empty() == wanted.is_empty();
        ensure!(is_same, "{first:?} and {second:?} write other bytes");
        if length == 0 {
            break;
        }
        own.consume(length);
        other.consume(length);
    }
    for child in &mut children {
        ensure!(child.wait()?.success(), "{first:?} or {second:?} failed");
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
            let (_, fixed) = cpu_seconds(subject.command(&subject.program, empty, emit, format))?;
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
