//! Takes every input through one engine.

use std::io::{self, IsTerminal, Write};
use std::path::Path;

use anyhow::{Context, Result};
use llp::internal::{self, Terms};
use llp::{Emit, Engine, Error, Input, Report};
use llp_cli::input::{self, Opened, Unpacker};
use llp_cli::output_file::OutputFile;
use llp_cli::process::{Status, is_closed_pipe};
use llp_cli::{escape, messages};
use llp_host::Meter;

use crate::args::{Args, Format};
use crate::output::Output;
use crate::progress::Progress;
use crate::verdict::Verdict;

pub struct Session<'a> {
    args: &'a Args,
    engine: &'a Engine,
    /// The one count of the memory budget, for the engine, the unpacker and the writer.
    meter: Meter,
    output: Output,
    report: Option<OutputFile>,
    progress: Progress,
    status: Status,
    used_gpu: bool,
}

impl<'a> Session<'a> {
    /// Creates the outputs first, so that a bad path fails before a long run.
    pub fn open(args: &'a Args, engine: &'a Engine) -> Result<Self> {
        let meter = Meter::new(args.engine.memory);
        let output = Output::open(args, engine.grammar(), &meter)?;
        let report = args.report.as_deref().map(OutputFile::create).transpose()?;
        let (progress, status) = (Progress::new(args), Status::Accepted);
        Ok(Self { args, engine, meter, output, report, progress, status, used_gpu: false })
    }

    pub fn run(mut self) -> Result<Status> {
        let parsed = self.parse_all();
        drop(self.progress);
        if self.args.engine.adapter.is_some()
            && !self.used_gpu
            && self.status <= Status::Rejected
            && !self.args.quiet
        {
            messages::note(
                "--adapter had no effect, since no GPU was used; name one with --backend",
            );
        }
        let written = parsed.and_then(|()| self.output.finish());
        if let Some(report) = self.report {
            report.commit()?;
        }
        match written {
            Err(error) if !is_closed_pipe(&error) => Err(error),
            _ => Ok(self.status),
        }
    }

    /// Fails for what would fail on every later input too.
    fn parse_all(&mut self) -> Result<()> {
        for (index, path) in self.args.inputs.iter().enumerate() {
            let name = input::name(path);
            let verdict = Verdict { outcome: self.parse(index, path), name: &name };
            let line = self.report.is_some().then(|| verdict.json());
            let concluded = match verdict.outcome {
                Err(Error::Output(error)) if error.kind() != io::ErrorKind::OutOfMemory => {
                    Err(error).context(self.output.failure())
                }
                Err(error @ (Error::Usage(_) | Error::Device(_))) => {
                    self.status = self.status.max(Status::of(&error));
                    Err(error.into())
                }
                _ => self.announce(&verdict),
            };
            // After the results, in case both go to standard output.
            if let Some((report, line)) = self.report.as_mut().zip(line) {
                report.write_all(line.as_bytes()).with_context(|| report.failure())?;
            }
            concluded?;
        }
        Ok(())
    }

    fn parse(&mut self, index: usize, path: &Path) -> Result<Report, Error> {
        let (args, grammar) = (self.args, self.engine.grammar());
        if input::is_stdin(path) && !args.quiet && io::stdin().is_terminal() {
            messages::note("reading from the terminal; end the input with Ctrl-D");
        }
        let file = input::open(path, self.progress.counter()).map_err(Error::Input)?;
        let size = file.size().unwrap_or(0);
        let unpacker = Unpacker { options: &args.input, grammar, meter: &self.meter };
        let input = match unpacker.open(path, file).map_err(Error::Input)? {
            Opened::Plain(file) => Input::from(file),
            Opened::Packed(reader) => Input::reader(reader),
        };
        let input = args.input.apply(input).size_hint(size).unbuffered(args.unbuffered);
        let emit = if self.output.is_abandoned() { Emit::Check } else { args.emit };
        if emit != Emit::Check {
            self.output.begin(index);
        }
        let terms = Terms { meter: self.meter.clone(), longest_text: self.output.longest_text };
        internal::stream(self.engine, input, emit, terms, &mut |batches| {
            self.progress.update();
            self.output.write(batches, internal::workers(self.engine))
        })
    }

    fn announce(&mut self, verdict: &Verdict<'_>) -> Result<()> {
        let args = self.args;
        self.status = self.status.max(verdict.status());
        self.used_gpu |= verdict.report().is_some_and(|report| report.backend.is_gpu());
        self.progress.hidden(|| verdict.explain(args.quiet));
        self.output.end(verdict.outcome.is_ok())?;

        let line = || format!("{}: {}", escape::line(verdict.name), verdict.word());
        let is_one_of_many = args.inputs.len() > 1;
        match (args.emit, args.format()) {
            (Emit::Check, Format::Jsonl) => {
                self.progress.hidden(|| self.output.write_verdict(&verdict.json()))?
            }
            (Emit::Check, Format::Text) => {
                // Scripts have the exit status, and a rejection has spoken for itself.
                let is_awaited = args.output.is_some() || io::stdout().is_terminal();
                if is_one_of_many || (is_awaited && verdict.outcome.is_ok()) {
                    self.progress.hidden(|| self.output.write_verdict(&(line() + "\n")))?;
                }
            }
            _ if is_one_of_many && !args.quiet => self.progress.hidden(|| messages::print(&line())),
            _ => {}
        }
        Ok(())
    }
}
