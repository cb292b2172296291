//! Takes inputs through the driver, and their marks through the assembler.

use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use llp_columns::{Assembler, Cause, Census, Fault};
use llp_cpu::Selector;
use llp_host::Meter;

use super::ledger::Ledger;
use super::{OnError, TableSpec};
use crate::driver::{Driver, Selecting, Terms, over_budget};
use crate::head::Head;
use crate::screen::Screen;
use crate::summary::Standpoint;
use crate::{Engine, Error, Input, RejectionKind, Report, Setting};

/// One table from one input after another.
pub struct TableMaker {
    pub(super) engine: Engine,
    meter: Meter,
    has_header: bool,
    skips: bool,
    /// As it is at the start of an input.
    pub(super) selecting: Selecting,
    pub(super) assembler: Assembler,
}

/// One input under way.
pub struct TableInput<'i> {
    pub(super) driver: Driver<'i>,
    /// Comes after the rows before it.
    end: Option<Result<Report, Error>>,
    pub(super) ledger: Ledger<'i>,
    /// About its titles.
    pub(super) note: Option<String>,
    /// For an error of syntax that could not be skipped.
    help: Option<&'static str>,
}

const NO_RESUMING: &str = "only bad values can be skipped with this grammar, since its start rule repeats no rows to go on with";
const NO_HEADER: &str = "a table cannot do without its header, so that is never skipped";

/// What an input gives next.
pub enum Made {
    /// Some rows.
    Batch(RecordBatch),
    /// The input is accepted. Its last rows may come with those of the next input, or at the end.
    End(Box<Report>),
}

/// What a user is told of so many.
pub fn blank_rows_note(count: u64) -> Option<String> {
    match count {
        0 => None,
        1 => Some("1 row with nothing in it is left out".into()),
        count => Some(format!("{count} rows with nothing in them are left out")),
    }
}

/// For a fault that needs no place in the input.
pub(super) fn refusal(Fault { cause, message, .. }: Fault, budget: usize) -> Error {
    match cause {
        Cause::Memory => over_budget(&message, budget),
        Cause::Limit | Cause::Misfit | Cause::Outgrown => Error::Limit(message),
    }
}

pub(super) fn selecting(engine: &Engine, spec: &TableSpec) -> Result<Selecting, Error> {
    if !Arc::ptr_eq(&engine.grammar().0, &spec.grammar.0) {
        return Err(Error::Usage("the table's spec was built for another grammar".into()));
    }
    let selection = &spec.plan.selection;
    let selector =
        selection.program.as_ref().map(|_| Selector::new(Arc::clone(selection), engine.0.simd));
    Ok(Selecting::new(Arc::clone(selection), selector.map(Arc::new), spec.grammar.method()))
}

impl TableMaker {
    /// If it `can_restart`, the caller is ready to give all the inputs again.
    ///
    /// # Errors
    /// The spec is for another grammar.
    pub fn new(
        engine: &Engine,
        spec: &TableSpec,
        meter: Meter,
        can_restart: bool,
    ) -> Result<Self, Error> {
        let (selecting, simd) = (selecting(engine, spec)?, engine.0.simd);
        let skips = spec.on_error == OnError::Skip;
        let assembler =
            Assembler::new(Arc::clone(&spec.plan), can_restart, skips, meter.limit(), simd);
        Ok(Self {
            engine: engine.clone(),
            meter,
            has_header: spec.plan.header.is_some(),
            skips,
            selecting,
            assembler: assembler.map_err(super::spec::usage)?,
        })
    }

    /// Whether inputs go through this engine.
    pub fn is_on(&self, engine: &Engine) -> bool {
        Arc::ptr_eq(&engine.0, &self.engine.0)
    }

    /// Takes the next inputs through an engine whose grammar has been [fitted](crate::Grammar::fitted_to)
    /// to them. `spec` has the same paths, for that grammar.
    ///
    /// # Errors
    /// The paths find other nodes there.
    pub fn adopt(&mut self, engine: &Engine, spec: &TableSpec) -> Result<(), Error> {
        if !self.is_on(engine) {
            let selecting = selecting(engine, spec)?;
            if !self.assembler.adopt(Arc::clone(&spec.plan)) {
                return Err(Setting::Parameter
                    .misused("these inputs need settings that do not go into one table"));
            }
            (self.engine, self.selecting) = (engine.clone(), selecting);
        }
        Ok(())
    }

    /// # Errors
    /// The input cannot be begun, or is not text.
    pub fn begin<'i>(&mut self, input: Input<'i>) -> Result<TableInput<'i>, Error> {
        self.begin_screened(input, |_| ())
    }

    /// As `begin`. `prepare` gets the screen, if there is one.
    pub(super) fn begin_screened<'i>(
        &mut self,
        mut input: Input<'i>,
        prepare: impl FnOnce(&mut Screen),
    ) -> Result<TableInput<'i>, Error> {
        let grammar = self.engine.grammar();
        let head = (self.has_header && input.is_text()).then(|| Head::of(&mut input, grammar));
        let top = head.transpose()?.map(|head| head.top(grammar)).unwrap_or_default();
        self.assembler.begin_input(top.heading);
        let header = top.heading.has_names.then_some(top.heading.start);
        Ok(TableInput { note: top.note, ..self.open(input, None, header, prepare)? })
    }

    /// Starts a driver, for an assembler that is ready. No row that starts by `header` is skipped.
    pub(super) fn open<'i>(
        &self,
        mut input: Input<'i>,
        standpoint: Option<Standpoint>,
        header: Option<u64>,
        prepare: impl FnOnce(&mut Screen),
    ) -> Result<TableInput<'i>, Error> {
        let (devices, selecting) = (Arc::clone(&self.engine.0), self.selecting.clone());
        let terms = Terms { meter: self.meter.clone(), longest_text: u64::MAX };
        let (ledger, mut help) = (Ledger::new(input.on_skip.take()), None);
        let mut driver = match standpoint {
            Some(standpoint) => Driver::start_at(devices, input, (standpoint, selecting), terms)?,
            None => Driver::start_table(devices, input, selecting, terms)?,
        };
        if self.skips {
            let screen = Screen::new(
                self.engine.grammar(),
                driver.state().bytes_read(),
                header,
                &self.meter,
            );
            help = if screen.is_some() { header.map(|_| NO_HEADER) } else { Some(NO_RESUMING) };
            if let Some(mut screen) = screen {
                prepare(&mut screen);
                driver.read_through(screen);
            }
        }
        Ok(TableInput { driver, end: None, ledger, note: None, help })
    }

    /// After an error or the end, `input` must not be given again.
    ///
    /// # Errors
    /// As any parse, and for a row that cannot go into the table.
    pub fn next(&mut self, input: &mut TableInput<'_>) -> Result<Made, Error> {
        loop {
            if let Some(made) = self.take(input)? {
                return Ok(made);
            }
            self.advance(input)?;
        }
    }

    /// What can be had without the driver; `None` if that must advance.
    pub(super) fn take(&mut self, input: &mut TableInput<'_>) -> Result<Option<Made>, Error> {
        loop {
            let TableInput { driver, end, ledger, .. } = input;
            let pages = driver.text();
            let next = self.assembler.next(&|span| pages?.get(span), &self.engine.0.workers);
            for skipped in self.assembler.take_skipped() {
                ledger.add_row(skipped.row.start, || driver.reject(skipped))?;
            }
            match next {
                Ok(Some(batch)) => return Ok(Some(Made::Batch(batch))),
                Ok(None) => {}
                Err(fault) => *end = Some(Err(self.explain(driver, fault))),
            }
            // The first rows do not wait for more if an error or a stall comes first.
            // After a refusal they are of no use, and writing them could hide its cause.
            let is_cut_short = match end {
                Some(Err(error)) => !matches!(error, Error::Limit(_)),
                _ => driver.has_stalled(),
            };
            if !is_cut_short || !self.assembler.has_sample() {
                let concluded = end.take().map(|outcome| self.conclude(input, outcome));
                return Ok(concluded.transpose()?.map(Box::new).map(Made::End));
            }
            self.assembler.end_sample();
        }
    }

    /// Does one action, after `take` has given `None`.
    pub(super) fn advance(&mut self, input: &mut TableInput<'_>) -> Result<(), Error> {
        let (TableInput { driver, end, ledger, .. }, open_row) = (input, self.assembler.open_row());
        ledger.pass(open_row.map_or(driver.selected_end(), |(start, _)| start))?;
        driver.give_back(self.assembler.take_spare());
        driver.hold_row(open_row.map(|(start, marks)| (start..driver.selected_end(), marks)))?;
        *end = driver.advance(&mut || true).end;
        driver.take_gaps().into_iter().try_for_each(|gap| ledger.add_gap(gap))?;
        self.assembler.push(driver.take_marks(), end.is_some());
        // A row that is one long token comes whole, with no warning.
        let carried = open_row.map_or(0, |(_, marks)| marks);
        let longest = self.assembler.longest_row(driver.covered_length());
        longest.map_or(Ok(()), |row| driver.hold_row(Some((row, carried))))
    }

    /// Adds what the driver knows nothing of.
    fn conclude(
        &self,
        input: &mut TableInput<'_>,
        mut outcome: Result<Report, Error>,
    ) -> Result<Report, Error> {
        let report = match &mut outcome {
            Ok(report) => {
                input.ledger.pass(u64::MAX)?;
                report.notes.extend(blank_rows_note(self.assembler.blank_rows()));
                report
            }
            Err(Error::Rejected(rejection)) => {
                input.ledger.place(rejection)?;
                let is_syntax =
                    matches!(rejection.kind, RejectionKind::Syntax | RejectionKind::Lexical);
                if is_syntax
                    && rejection.help.is_none()
                    && !rejection.message.contains("--encoding")
                {
                    rejection.help = input.help.map(str::to_owned);
                }
                &mut rejection.report
            }
            Err(_) => return outcome,
        };
        report.skipped = input.ledger.count();
        report.notes.splice(..0, input.note.take());
        outcome
    }

    fn explain(&mut self, driver: &mut Driver<'_>, fault: Fault) -> Error {
        self.assembler.abandon_input();
        match fault.cause {
            Cause::Misfit => driver.reject_row(RejectionKind::Value, fault.span, fault.message),
            Cause::Outgrown => {
                driver.reject_row(RejectionKind::Inference, fault.span, fault.message)
            }
            Cause::Limit | Cause::Memory => refusal(fault, self.meter.limit()),
        }
    }

    /// After the last input: the batches that have waited for it, until it gives `None`.
    pub fn drain(&mut self) -> Option<RecordBatch> {
        self.assembler.end_sample();
        self.assembler.next_of_sample()
    }

    /// After `drain`: whether all the batches are void, and the inputs must be given again.
    pub fn restart(&mut self) -> bool {
        self.assembler.restart()
    }

    /// `None` until the first batch, or `drain`.
    pub fn schema(&self) -> Option<SchemaRef> {
        self.assembler.schema()
    }

    /// What the rows so far say of the columns.
    pub fn census(&self) -> Census {
        self.assembler.census()
    }

    /// One for each key that has not occurred.
    pub fn warnings(&self) -> Vec<String> {
        self.assembler.warnings()
    }
}
