//! A progress bar that appears once a run on a terminal has gone on for a while.

use std::cell::{Cell, OnceCell};
use std::io::{self, IsTerminal, Read};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use indicatif::{HumanBytes, ProgressBar, ProgressDrawTarget, ProgressStyle};
use llp::Emit;
use llp_cli::input::{InputFile, is_stdin};

use crate::args::{Args, Format};

const DELAY: Duration = Duration::from_secs(1);

pub struct Progress {
    /// `None` if no bar is to be shown.
    started: Option<Instant>,
    total: Option<u64>,
    done: Cell<u64>,
    bar: OnceCell<ProgressBar>,
}

impl Progress {
    pub fn new(args: &Args) -> Self {
        let has_results = args.emit != Emit::Check && args.format() != Format::Null;
        let shares_terminal =
            (has_results && args.writes_to_stdout() && io::stdout().is_terminal())
                || (args.inputs.iter().any(|path| is_stdin(path)) && io::stdin().is_terminal());
        let is_shown = !args.quiet && io::stderr().is_terminal() && !shares_terminal;
        let size = |path: &PathBuf| match path.metadata() {
            _ if is_stdin(path) => InputFile::open(path).ok()?.size(),
            Ok(facts) => facts.is_file().then_some(facts.len()),
            Err(_) => Some(0),
        };
        Self {
            started: is_shown.then(Instant::now),
            total: is_shown.then(|| args.inputs.iter().map(size).sum()).flatten(),
            done: Cell::new(0),
            bar: OnceCell::new(),
        }
    }

    /// Counts what is read from `reader`.
    pub fn watch<R: Read>(&self, reader: R) -> impl Read {
        Watched { reader, progress: self }
    }

    /// Takes the bar off the screen while `print` runs.
    pub fn hidden<T>(&self, print: impl FnOnce() -> T) -> T {
        match self.bar.get() {
            Some(bar) => bar.suspend(print),
            None => print(),
        }
    }

    fn advance(&self, bytes: usize) {
        self.done.set(self.done.get() + bytes as u64);
        let elapsed = self.started.map(|started| started.elapsed());
        let Some(elapsed) = elapsed.filter(|&elapsed| elapsed >= DELAY) else { return };
        let bar = self.bar.get_or_init(|| {
            let template = match self.total {
                Some(_) => "{wide_bar} {bytes} of {total_bytes}, {msg}",
                None => "{spinner} {bytes}, {msg}",
            };
            ProgressBar::with_draw_target(self.total, ProgressDrawTarget::stderr_with_hz(10))
                .with_style(ProgressStyle::with_template(template).expect("the template is valid"))
                .with_position(self.done.get())
        });
        // The bar's own estimate would count the bytes before it appeared as instant.
        let rate = self.done.get() as f64 / elapsed.as_secs_f64();
        bar.set_message(format!("{}/s", HumanBytes(rate as u64)));
        bar.set_position(self.done.get());
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some(bar) = self.bar.get() {
            bar.finish_and_clear();
        }
    }
}

struct Watched<'a, R> {
    reader: R,
    progress: &'a Progress,
}

impl<R: Read> Read for Watched<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.reader.read(buffer).inspect(|&count| self.progress.advance(count))
    }
}
