//! Takes every input into one output, and says what became of each.

use std::cell::RefCell;
use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::rc::Rc;

use anyhow::{Context, Result};
use arrow_array::RecordBatch;
use llp::internal::{self, Terms};
use llp::{Emit, Engine, Error, Input, Message, OnOutgrow, Report, TableSink, TableSpec};
use llp_host::Meter;

use crate::output_file::OutputFile;
use crate::process::{Status, is_closed_pipe, is_failed_write};
use crate::run::args::{Args, Format};
use crate::run::output::{Output, TableOutput};
use crate::run::progress::Progress;
use crate::run::rejects::Rejects;
use crate::run::verdict::Verdict;
use crate::{escape, input, messages};

struct Session<'a> {
    args: &'a Args,
    engine: &'a Engine,
    /// The context for a failed write.
    failure: String,
    report: Option<OutputFile>,
    rejects: Rc<RefCell<Rejects>>,
    progress: Progress,
    status: Status,
    used_gpu: bool,
}

/// Creates the outputs first, so that a bad path fails before a long run.
pub fn run(args: &Args, engine: &Engine, table: Option<&TableSpec>) -> Result<Status> {
    if let Some(spec) = table {
        let file = args.create_output()?;
        let mut session = Session::open(args, engine, file.failure())?;
        let table = session.read_table(spec, file);
        return session.finish(table, |table| {
            let Some((output, warnings)) = table else { return Ok(None) };
            let file = output.finish()?;
            warnings
                .iter()
                .filter(|_| !args.quiet)
                .for_each(|it| messages::warning(&messages::spelled(it)));
            Ok(file)
        });
    }
    // The one count of the memory budget, for the engine, a decompressor and the writer.
    let meter = Meter::new(args.engine.memory);
    let mut output = Output::open(args, engine.grammar(), &meter)?;
    let mut session = Session::open(args, engine, output.failure())?;
    let parsed = session.parse_from(0, Some(&mut output), &meter);
    session.finish(parsed, |()| output.finish())
}

impl<'a> Session<'a> {
    fn open(args: &'a Args, engine: &'a Engine, failure: String) -> Result<Self> {
        let report = args.create_side_output(&args.report)?;
        let (progress, rejects) =
            (Progress::new(args), Rc::new(RefCell::new(Rejects::open(args)?)));
        if args.inputs.iter().any(|it| input::is_stdin(it))
            && !args.quiet
            && io::stdin().is_terminal()
        {
            messages::note("reading from the terminal; end the input with Ctrl-D");
        }
        let status = Status::Accepted;
        Ok(Self { args, engine, failure, report, rejects, progress, status, used_gpu: false })
    }

    fn finish<T>(
        self,
        parsed: Result<T>,
        close: impl FnOnce(T) -> Result<Option<OutputFile>>,
    ) -> Result<Status> {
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
        // Like the table, the file of rejects is whole or not there.
        let (mut report, is_whole) = (self.report, self.status == Status::Accepted);
        let written = parsed.and_then(close).and_then(|output| {
            let rejects = if is_whole { self.rejects.borrow_mut().finish()? } else { None };
            OutputFile::commit_all([report.take(), rejects, output].into_iter().flatten())
        });
        // It still says why an input has ended the run.
        OutputFile::commit_all(report.filter(|_| !written.as_ref().is_err_and(is_failed_write)))?;
        match written {
            Err(error) if !is_closed_pipe(&error) => Err(error),
            _ => Ok(self.status),
        }
    }

    fn input(&self, path: &Path) -> Input<'static> {
        self.args.input.open(path).unbuffered(self.args.unbuffered)
    }

    fn note(&self, note: &Message) {
        if !self.args.quiet {
            self.progress.hidden(|| messages::note(&messages::spelled(note)));
        }
    }

    /// Gives the output and its warnings, unless an input has failed. The later ones are then only
    /// checked.
    fn read_table(
        &mut self,
        spec: &TableSpec,
        file: OutputFile,
    ) -> Result<Option<(TableOutput<'a>, Vec<Message>)>> {
        let args = self.args;
        let is_file =
            |path: &Path| !input::is_stdin(path) && !matches!(input::size(path), Ok(None));
        let can_restart = (args.format() == Format::Null || !file.is_read_early())
            && args.inputs.iter().all(|path| is_file(path));
        let inputs = args.inputs.iter().map(|path| {
            let (rejects, name) = (Rc::clone(&self.rejects), input::name(path));
            self.input(path).on_skip(move |reject| rejects.borrow_mut().add(&name, reject))
        });
        let on_outgrow = match args.format() {
            _ if can_restart => OnOutgrow::Restart,
            Format::Jsonl => OnOutgrow::Widen,
            _ => OnOutgrow::Fail,
        };
        let mut reader = self.engine.table_reader(inputs, spec, on_outgrow)?;
        let (tasks, meter) = internal::resources(&reader);
        let output = TableOutput::new(args, file, tasks, meter.clone());
        let mut sink = Sink { session: self, output, has_restarted: false, fatal: None };
        let outcome = reader.read(&mut sink);
        let (Sink { mut output, has_restarted, fatal, .. }, index) = (sink, reader.current_input());
        match (fatal.map_or(Ok(outcome), Err)?, args.inputs.get(index)) {
            (Ok(()), _) => {
                let schema = reader.schema().expect("a table that has ended has its columns");
                output.begin(&schema).context(self.failure.clone())?;
                Ok(Some((output, reader.warnings())))
            }
            (Err(Error::Output(error)), path) if has_restarted || path.is_none() => {
                Err(error).context(self.failure.clone())
            }
            (Err(error), None) => Err(error.into()),
            (Err(error), Some(path)) if has_restarted => {
                Err(error).context(format!("reading {} again", input::name(path)))
            }
            (Err(error), Some(path)) => {
                drop(reader);
                let written =
                    if matches!(error, Error::Output(_)) { Ok(()) } else { output.write_full() };
                drop(output);
                self.conclude(path, Err(error), None)?;
                written.context(self.failure.clone())?;
                self.parse_from(index + 1, None, &meter).map(|()| None)
            }
        }
    }

    /// Fails for what would fail on every later input too.
    fn parse_from(
        &mut self,
        first: usize,
        mut output: Option<&mut Output>,
        meter: &Meter,
    ) -> Result<()> {
        for (index, path) in self.args.inputs.iter().enumerate().skip(first) {
            let outcome = self.parse(index, path, output.as_deref_mut(), meter);
            self.progress.end_input();
            self.conclude(path, outcome, output.as_deref_mut())?;
        }
        Ok(())
    }

    /// There is no `output` for the inputs of a table that has failed.
    fn parse(
        &self,
        index: usize,
        path: &Path,
        output: Option<&mut Output>,
        meter: &Meter,
    ) -> Result<Report, Error> {
        let (args, name) = (self.args, input::name(path));
        let mut input = internal::within(self.input(path), meter).on_progress(|bytes| {
            self.progress.update(bytes);
            Ok(())
        });
        let fitted = self.engine.grammar().fitted_to(&mut input)?;
        let explanation = fitted.explain(&name);
        match &explanation {
            Ok(note) => note.iter().for_each(|note| self.note(note)),
            // Any other result shows what it took for a delimiter.
            Err(doubt) if output.is_none() => return Err(Error::Dialect(doubt.clone())),
            Err(_) if args.quiet => {}
            Err(doubt) => self
                .progress
                .hidden(|| messages::warning(&format!("{name}: {}", messages::spelled(doubt)))),
        }
        let (engine, mut output) =
            (self.engine.for_dialect(&fitted.grammar)?, output.filter(|it| !it.is_abandoned()));
        let emit = if output.is_some() { args.emit() } else { Emit::Check };
        if let Some(output) = output.as_mut().filter(|_| emit != Emit::Check) {
            if index == 0 && matches!(explanation, Ok(Some(_))) {
                let renamed = output.rename(args, engine.grammar(), meter);
                renamed.map_err(|error| Error::Output(io::Error::other(error)))?;
            }
            output.begin(index);
        }
        let longest_text = output.as_ref().map_or(0, |output| output.longest_text);
        let terms = Terms { meter: meter.clone(), longest_text };
        internal::stream(&engine, input, emit, terms, &mut |batches| {
            output.iter_mut().try_for_each(|it| it.write(batches, internal::workers(&engine)))
        })
    }

    /// Says what became of an input. Fails for what would fail on every later one too.
    fn conclude(
        &mut self,
        path: &Path,
        outcome: Result<Report, Error>,
        output: Option<&mut Output>,
    ) -> Result<()> {
        let verdict = Verdict { outcome, name: &input::name(path) };
        let line = self.report.is_some().then(|| verdict.json());
        let concluded = match verdict.outcome {
            Err(Error::Output(error)) if error.kind() != io::ErrorKind::OutOfMemory => {
                Err(error).context(self.rejects.borrow().failure().unwrap_or(self.failure.clone()))
            }
            Err(error @ (Error::Usage(_) | Error::Device(_))) => {
                self.status = self.status.max(Status::of(&error));
                Err(error.into())
            }
            _ => self.announce(&verdict, output),
        };
        // After the results, in case both go to standard output.
        if let Some((report, line)) = self.report.as_mut().zip(line) {
            report.write_all(line.as_bytes()).with_context(|| report.failure())?;
        }
        concluded
    }

    fn announce(&mut self, verdict: &Verdict<'_>, mut output: Option<&mut Output>) -> Result<()> {
        let args = self.args;
        self.status = self.status.max(verdict.status());
        self.used_gpu |= verdict
            .report()
            .is_some_and(|report| report.backend.is_gpu() || report.profile.is_some());
        let skipped = verdict.report().map_or(0, |report| report.skipped);
        let summary = self.rejects.borrow_mut().end_input(verdict.name, skipped);
        if let Some(summary) = summary.filter(|_| !args.quiet) {
            self.progress.hidden(|| messages::warning(&summary));
        }
        self.progress.hidden(|| verdict.explain(args.quiet));
        output.iter_mut().try_for_each(|output| output.end(verdict.outcome.is_ok()))?;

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

struct Sink<'s, 'a> {
    session: &'s mut Session<'a>,
    output: TableOutput<'a>,
    has_restarted: bool,
    /// What has stopped the reader, if that was no failed write of the table.
    fatal: Option<anyhow::Error>,
}

impl Sink<'_, '_> {
    fn stop_unless(&mut self, outcome: Result<()>) -> io::Result<()> {
        self.fatal = outcome.err();
        self.fatal.as_ref().map_or(Ok(()), |_| Err(io::ErrorKind::Other.into()))
    }
}

impl TableSink for Sink<'_, '_> {
    fn batch(&mut self, batch: RecordBatch) -> io::Result<()> {
        self.output.add(&batch)
    }

    fn dialect(&mut self, _: usize, note: Message) -> io::Result<()> {
        self.session.note(&note);
        Ok(())
    }

    fn end_input(&mut self, input: usize, report: Report) -> io::Result<()> {
        let concluded = self.session.conclude(&self.session.args.inputs[input], Ok(report), None);
        self.stop_unless(concluded)
    }

    fn restart(&mut self) -> io::Result<()> {
        self.has_restarted = true;
        let restarted = self.output.restart();
        self.stop_unless(restarted)
    }

    fn progress(&mut self, bytes: u64) -> io::Result<()> {
        self.session.progress.update(bytes);
        Ok(())
    }

    fn is_congested(&mut self) -> io::Result<bool> {
        self.output.is_congested()
    }
}
