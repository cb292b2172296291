//! Takes inputs through the driver, and their marks through the assembler.

use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use llp_columns::{Assembler, Cause, Fault};
use llp_cpu::Selector;
use llp_host::{Meter, Simd};

use super::TableSpec;
use crate::driver::{Driver, Selecting, Terms, over_budget};
use crate::{Engine, Error, Input, RejectionKind, Report};

/// One table from one input after another.
pub struct TableMaker {
    engine: Engine,
    meter: Meter,
    /// As it is at the start of an input.
    selecting: Selecting,
    assembler: Assembler,
}

/// One input under way.
pub struct TableInput<'i> {
    driver: Driver<'i>,
    /// Comes after the rows before it.
    end: Option<Result<Report, Error>>,
}

/// What an input gives next.
pub enum Made {
    /// Some rows.
    Batch(RecordBatch),
    /// The input is accepted. Its last rows may come with those of the next input, or at the end.
    End(Box<Report>),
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
        if !Arc::ptr_eq(&engine.grammar().0, &spec.grammar.0) {
            return Err(Error::Usage("the table's spec was built for another grammar".into()));
        }
        let (selection, simd) =
            (&spec.plan.selection, engine.0.options.simd.unwrap_or_else(Simd::best));
        let selector =
            selection.program.as_ref().map(|_| Selector::new(Arc::clone(selection), simd));
        let assembler = Assembler::new(Arc::clone(&spec.plan), can_restart, meter.limit(), simd);
        Ok(Self {
            engine: engine.clone(),
            meter,
            selecting: Selecting::new(
                Arc::clone(selection),
                selector.map(Arc::new),
                spec.grammar.method(),
            ),
            assembler: assembler.map_err(super::spec::usage)?,
        })
    }

    /// # Errors
    /// The input cannot be begun, or is not text.
    pub fn begin<'i>(&mut self, input: Input<'i>) -> Result<TableInput<'i>, Error> {
        self.assembler.begin_input();
        let (devices, selecting) = (Arc::clone(&self.engine.0), self.selecting.clone());
        let terms = Terms { meter: self.meter.clone(), longest_text: u64::MAX };
        Ok(TableInput { driver: Driver::start_table(devices, input, selecting, terms)?, end: None })
    }

    /// After an error or the end, `input` must not be given again. `tick` is called for each chunk.
    ///
    /// # Errors
    /// As any parse, and for a row that cannot go into the table.
    pub fn next(
        &mut self,
        input: &mut TableInput<'_>,
        tick: &mut dyn FnMut(),
    ) -> Result<Made, Error> {
        let TableInput { driver, end } = input;
        loop {
            let pages = driver.text();
            match self.assembler.next(&|span| pages?.get(span), &self.engine.0.workers) {
                Ok(Some(batch)) => return Ok(Made::Batch(batch)),
                Ok(None) => {}
                Err(fault) => *end = Some(Err(self.explain(driver, fault))),
            }
            // The first rows do not wait for more if an error or a stall comes first.
            // After a refusal they are of no use, and writing them could hide its cause.
            let is_cut_short = match end {
                Some(Err(error)) => !matches!(error, Error::Limit(_)),
                _ => driver.has_stalled(),
            };
            if is_cut_short && self.assembler.has_sample() {
                self.assembler.end_sample();
                continue;
            } else if let Some(outcome) = end.take() {
                return outcome.map(Box::new).map(Made::End);
            }
            let open_row = self.assembler.open_row();
            driver.give_back(self.assembler.take_spare());
            driver
                .hold_row(open_row.map(|(start, marks)| (start..driver.selected_end(), marks)))?;
            *end = driver.advance(&mut || true).end;
            self.assembler.push(driver.take_marks(), end.is_some());
            // A row that is one long token comes whole, with no warning.
            let carried = open_row.map_or(0, |(_, marks)| marks);
            if let Some(row) = self.assembler.longest_row(driver.covered_length()) {
                driver.hold_row(Some((row, carried)))?;
            }
            tick();
        }
    }

    fn explain(&mut self, driver: &mut Driver<'_>, Fault { cause, span, message }: Fault) -> Error {
        self.assembler.abandon_input();
        match cause {
            Cause::Misfit => driver.reject_row(RejectionKind::Value, span, message),
            Cause::Outgrown => driver.reject_row(RejectionKind::Inference, span, message),
            Cause::Limit => Error::Limit(message),
            Cause::Memory => over_budget(&message, self.meter.limit()),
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

    /// One for each key that has not occurred.
    pub fn warnings(&self) -> Vec<String> {
        self.assembler.warnings()
    }
}
