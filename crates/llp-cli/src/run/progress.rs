//! A progress bar that appears once a run on a terminal has gone on for a while.

use std::cell::{Cell, OnceCell};
use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use crate::input::{self, is_stdin};
use crate::options::Goal;
use indicatif::{HumanBytes, ProgressBar, ProgressDrawTarget, ProgressStyle};
use llp::Emit;

use crate::run::args::{Args, Format};

const DELAY: Duration = Duration::from_secs(1);

pub struct Progress {
    /// `None` if no bar is to be shown.
    started: Option<Instant>,
    total: Option<u64>,
    /// The bytes of the earlier inputs, and of the one at hand.
    before: Cell<u64>,
    latest: Cell<u64>,
    bar: OnceCell<ProgressBar>,
}

impl Progress {
    pub fn new(args: &Args) -> Self {
        let has_results = args.goal() != Goal::Emit(Emit::Check) && args.format() != Format::Null;
        let shares_terminal =
            (has_results && args.writes_to_stdout() && io::stdout().is_terminal())
                || (args.inputs.iter().any(|path| is_stdin(path)) && io::stdin().is_terminal());
        let is_shown = !args.quiet && io::stderr().is_terminal() && !shares_terminal;
        let size = |path: &PathBuf| input::size(path).unwrap_or(Some(0));
        Self {
            started: is_shown.then(Instant::now),
            total: is_shown.then(|| args.inputs.iter().map(size).sum()).flatten(),
            before: Cell::new(0),
            latest: Cell::new(0),
            bar: OnceCell::new(),
        }
    }

    /// Later counts are of the next input.
    pub fn end_input(&self) {
        self.before.set(self.before.get() + self.latest.take());
    }

    /// Takes the bar off the screen while `print` runs.
    pub fn hidden<T>(&self, print: impl FnOnce() -> T) -> T {
        match self.bar.get() {
            Some(bar) => bar.suspend(print),
            None => print(),
        }
    }

    pub fn update(&self, bytes: u64) {
        self.latest.set(bytes);
        let done = self.before.get() + bytes;
        let elapsed = self.started.map(|started| started.elapsed());
        let Some(elapsed) = elapsed.filter(|&elapsed| elapsed >= DELAY) else { return };
        let bar = self.bar.get_or_init(|| {
            let template = match self.total {
                Some(_) => "{wide_bar} {bytes} of {total_bytes}, {msg}",
                None => "{spinner} {bytes}, {msg}",
            };
            ProgressBar::with_draw_target(self.total, ProgressDrawTarget::stderr_with_hz(10))
                .with_style(ProgressStyle::with_template(template).expect("the template is valid"))
                .with_position(done)
        });
        // The bar's own estimate would count the bytes before it appeared as instant.
        let rate = done as f64 / elapsed.as_secs_f64();
        bar.set_message(format!("{}/s", HumanBytes(rate as u64)));
        bar.set_position(done);
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some(bar) = self.bar.get() {
            bar.finish_and_clear();
        }
    }
}
