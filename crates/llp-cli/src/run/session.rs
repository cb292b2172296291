//! Takes every input through an engine, and into one output.

use std::io::{self, IsTerminal, Write};
use std::path::Path;

use crate::options::explain_fit;
use crate::output_file::OutputFile;
use crate::process::{Status, is_closed_pipe};
use crate::unpack::{Opened, Unpacker};
use crate::{escape, input, messages};
use anyhow::{Context, Result};
use llp::internal::{self, Terms};
use llp::{Emit, Engine, Error, Input, Report, TableSpec};
use llp_host::Meter;

use crate::run::args::{Args, Format};
use crate::run::engines::{Engines, Tools};
use crate::run::output::{Output, TableOutput};
use crate::run::progress::Progress;
use crate::run::rejects::Rejects;
use crate::run::verdict::Verdict;

enum Destination<'a> {
    Results(Box<Output>),
    Table(Box<TableOutput<'a>>),
}

impl Destination<'_> {
    /// The context for a failed write.
    fn failure(&self) -> String {
        match self {
            Self::Results(output) => output.failure(),
            Self::Table(table) => table.failure(),
        }
    }
}

/// What has been said of an input is not said again.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Pass {
    First,
    Again,
}

pub struct Session<'a> {
    args: &'a Args,
    engine: &'a Engine,
    engines: Engines,
    /// The one count of the memory budget, for the engine, the unpacker and the writer.
    meter: Meter,
    destination: Destination<'a>,
    report: Option<OutputFile>,
    rejects: Rejects,
    progress: Progress,
    status: Status,
    used_gpu: bool,
}

impl<'a> Session<'a> {
    /// Creates the outputs first, so that a bad path fails before a long run.
    pub fn open(args: &'a Args, engine: &'a Engine, table: Option<&TableSpec>) -> Result<Self> {
        let meter = Meter::new(args.engine.memory);
        let destination = match table {
            Some(spec) => {
                Destination::Table(Box::new(TableOutput::open(args, engine, spec, &meter)?))
            }
            None => Destination::Results(Box::new(Output::open(args, engine.grammar(), &meter)?)),
        };
        let report = args.report.as_deref().map(OutputFile::create).transpose()?;
        let (progress, status) = (Progress::new(args), Status::Accepted);
        let engines = Engines::new(Tools { engine: engine.clone(), spec: table.cloned() });
        let rejects = Rejects::open(args)?;
        Ok(Self {
            args,
            engine,
            engines,
            meter,
            destination,
            report,
            rejects,
            progress,
            status,
            used_gpu: false,
        })
    }

    pub fn run(mut self) -> Result<Status> {
        let parsed = self.parse_all().and_then(|()| self.parse_again());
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
        let written = parsed.and_then(|()| match self.destination {
            Destination::Results(output) => output.finish(),
            Destination::Table(table) => table.finish().map(|warnings| {
                warnings.iter().filter(|_| !self.args.quiet).for_each(|it| messages::warning(it));
            }),
        });
        // Like the table, it is whole or not there.
        let is_whole = self.status == Status::Accepted;
        let written = written.and_then(|()| if is_whole { self.rejects.finish() } else { Ok(()) });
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
            let verdict = Verdict { outcome: self.parse(index, path, Pass::First), name: &name };
            let line = self.report.is_some().then(|| verdict.json());
            let concluded = match verdict.outcome {
                Err(Error::Output(error)) if error.kind() != io::ErrorKind::OutOfMemory => {
                    Err(error).context(self.rejects.failure().unwrap_or(self.destination.failure()))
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

    /// Reads every input again for as long as a table needs other columns than it was begun with.
    fn parse_again(&mut self) -> Result<()> {
        while let Destination::Table(table) = &mut self.destination
            && table.restart()?
        {
            self.progress.restart();
            for (index, path) in self.args.inputs.iter().enumerate() {
                match self.parse(index, path, Pass::Again) {
                    Ok(_) => {}
                    Err(Error::Output(error)) => Err(error).context(self.destination.failure())?,
                    Err(error) => {
                        Err(error).context(format!("reading {} again", input::name(path)))?
                    }
                }
            }
        }
        Ok(())
    }

    fn parse(&mut self, index: usize, path: &Path, pass: Pass) -> Result<Report, Error> {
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
        let mut input = input.on_progress(|_| {
            self.progress.update();
            Ok(())
        });
        let (name, fitted) = (input::name(path), grammar.fitted_to(&mut input)?);
        let is_told = pass == Pass::First && !args.quiet;
        match explain_fit(grammar, &fitted, &name) {
            Ok(note) => note
                .iter()
                .filter(|_| is_told)
                .for_each(|it| self.progress.hidden(|| messages::note(it))),
            // Any other result shows what it took for a delimiter.
            Err(doubt) if matches!(self.destination, Destination::Table(_)) => {
                return Err(Error::Input(io::Error::other(doubt)));
            }
            Err(doubt) if is_told => {
                self.progress.hidden(|| messages::warning(&format!("{name}: {doubt}")))
            }
            Err(_) => {}
        }
        let Tools { engine, spec } = self.engines.get(args, &fitted.grammar)?;
        let (emit, mut output) = match &mut self.destination {
            Destination::Table(table) if !table.is_abandoned() => {
                spec.iter().try_for_each(|spec| table.adopt(&engine, spec))?;
                let input = match pass {
                    Pass::First => input.on_skip(|reject| self.rejects.add(&name, reject)),
                    Pass::Again => input,
                };
                return table.add(input);
            }
            Destination::Results(output) if !output.is_abandoned() => (args.emit(), Some(output)),
            _ => (Emit::Check, None),
        };
        if let Some(output) = output.as_mut().filter(|_| emit != Emit::Check) {
            if index == 0 && !internal::have_same_values(grammar, engine.grammar()) {
                let renamed = output.rename(args, engine.grammar(), &self.meter);
                renamed.map_err(|error| Error::Output(io::Error::other(error)))?;
            }
            output.begin(index);
        }
        let longest_text = output.as_ref().map_or(0, |output| output.longest_text);
        let terms = Terms { meter: self.meter.clone(), longest_text };
        internal::stream(&engine, input, emit, terms, &mut |batches| {
            output.iter_mut().try_for_each(|it| it.write(batches, internal::workers(&engine)))
        })
    }

    fn announce(&mut self, verdict: &Verdict<'_>) -> Result<()> {
        let args = self.args;
        self.status = self.status.max(verdict.status());
        self.used_gpu |= verdict
            .report()
            .is_some_and(|report| report.backend.is_gpu() || report.profile.is_some());
        let skipped = verdict.report().map_or(0, |report| report.skipped);
        if let Some(summary) = self.rejects.end_input(verdict.name, skipped).filter(|_| !args.quiet)
        {
            self.progress.hidden(|| messages::warning(&summary));
        }
        self.progress.hidden(|| verdict.explain(args.quiet));
        let output = match &mut self.destination {
            Destination::Results(output) => {
                output.end(verdict.outcome.is_ok()).map(|()| Some(output))?
            }
            Destination::Table(table) => table.end(verdict.outcome.is_ok()).map(|()| None)?,
        };

        let line = || format!("{}: {}", escape::line(verdict.name), verdict.word());
        let is_one_of_many = args.inputs.len() > 1;
        match (output, args.emit(), args.format()) {
            (Some(output), Emit::Check, Format::Jsonl) => {
                self.progress.hidden(|| output.write_verdict(&verdict.json()))?
            }
            (Some(output), Emit::Check, Format::Text) => {
                // Scripts have the exit status, and a rejection has spoken for itself.
                let is_awaited = args.output.is_some() || io::stdout().is_terminal();
                if is_one_of_many || (is_awaited && verdict.outcome.is_ok()) {
                    self.progress.hidden(|| output.write_verdict(&(line() + "\n")))?;
                }
            }
            _ if is_one_of_many && !args.quiet => self.progress.hidden(|| messages::print(&line())),
            _ => {}
        }
        Ok(())
    }
}
