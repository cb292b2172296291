//! Runs each step in a process of its own, so that a crash or a hung driver costs only that step.

use std::fs::{self, File};
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};
use std::{env, thread};

use anyhow::{Context, Result, bail, ensure};

use super::{Options, machine};

/// Each check holds whole results, and a device of its own.
const MOST_CHECKS_AT_ONCE: usize = 8;

static IS_INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// When a step runs.
#[derive(Clone, Copy, PartialEq)]
pub enum Phase {
    /// First, and several at once, which also disturbs their timing.
    Check,
    /// Alone.
    Time,
    /// Alone, and at the end, since its figures are missed the least if time runs out.
    Last,
}

type Work = Box<dyn Fn(&Options) -> Result<()> + Sync>;

pub struct Step {
    pub name: String,
    phase: Phase,
    pub work: Work,
}

impl Step {
    pub fn new(
        name: impl Into<String>,
        phase: Phase,
        work: impl Fn(&Options) -> Result<()> + Sync + 'static,
    ) -> Self {
        Self { name: name.into(), phase, work: Box::new(work) }
    }
}

#[derive(Default)]
pub struct Outcome {
    /// What it printed for the page, even if it failed later.
    pub entries: String,
    pub failure: Option<String>,
}

/// The outcome of each step, within `seconds` in all.
pub fn run(steps: &[Step], seconds: u32) -> Result<Vec<Outcome>> {
    ctrlc::set_handler(|| IS_INTERRUPTED.store(true, Relaxed))?;
    let (started, limit) = (Instant::now(), Duration::from_secs(seconds.into()));
    let mut outcomes: Vec<_> = steps.iter().map(|_| Outcome::default()).collect();
    let checks_at_once = (machine::cores() / 2).clamp(1, MOST_CHECKS_AT_ONCE);
    for (phase, at_once) in [(Phase::Check, checks_at_once), (Phase::Time, 1), (Phase::Last, 1)] {
        let queue = Mutex::new(steps.iter().zip(&mut outcomes).filter(|it| it.0.phase == phase));
        let next = || queue.lock().expect("no worker panics").next();
        let work = || {
            while let Some((step, outcome)) = next() {
                let began = Instant::now();
                let deadline = (began + limit / 4).min(started + limit);
                let result = supervise(&step.name, deadline, &mut outcome.entries);
                let verdict = if result.is_ok() { "passed" } else { "FAILED" };
                eprintln!("{}: {verdict}, {:.1?}", step.name, began.elapsed());
                outcome.failure = result.err().map(|error| format!("{error:#}"));
            }
        };
        thread::scope(|scope| (0..at_once).for_each(|_| _ = scope.spawn(work)));
    }
    Ok(outcomes)
}

fn supervise(name: &str, deadline: Instant, entries: &mut String) -> Result<()> {
    ensure!(!IS_INTERRUPTED.load(Relaxed), "not begun, after an interrupt");
    ensure!(Instant::now() < deadline, "not begun, since no time was left");
    // The step's own temporary files go here too, so that they are removed even if it is killed.
    let dir = tempfile::tempdir()?;
    let (out, log) = (dir.path().join("out"), dir.path().join("log"));
    let mut command = Command::new(env::current_exe()?);
    command.args(env::args_os().skip(1)).args(["--step", name]).env("TMPDIR", dir.path());
    command.stdin(Stdio::null()).stdout(File::create(&out)?).stderr(File::create(&log)?);
    let mut child = command.process_group(0).spawn()?;
    let status = loop {
        match child.try_wait()? {
            None if Instant::now() < deadline && !IS_INTERRUPTED.load(Relaxed) => {
                thread::sleep(Duration::from_millis(20))
            }
            status => break status,
        }
    };
    if status.is_none() {
        // It is not waited for, since a process that is stuck in a driver may never end.
        // SAFETY: the call takes no pointers. The child is not reaped, so the group is still its own.
        unsafe { libc::killpg(child.id() as i32, libc::SIGKILL) };
    }
    *entries = fs::read_to_string(out)?;
    ensure!(status.is_some() || !IS_INTERRUPTED.load(Relaxed), "interrupted");
    let status = status.context("it ran out of time")?;
    if !status.success() {
        bail!(
            "{status}: {}",
            String::from_utf8_lossy(&fs::read(log)?).trim().replace('\n', "\n  ")
        );
    }
    Ok(())
}
