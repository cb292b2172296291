//! One table from the inputs that are open, whose stages all overlap.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;
use std::sync::Arc;

use llp_columns::{Assembler, InputRows, OnOutgrow};
use llp_host::{Charge, Meter, Tasks};
use llp_select::TopDown;

use super::offset_map::OffsetMap;
use super::selecting::Selecting;
use super::stages::{Delivery, Shared, Stages};
use super::{OnError, TableSpec};
use crate::driver::{Checkpoint, Driver, Terms};
use crate::input::Buffers;
use crate::sniff::{Top, masked};
use crate::validator::RowValidator;
use crate::{Emit, Engine, Error, Grammar, Input, Setting};

/// Work that is done ahead may take this fraction of the budget, if it leaves that one free.
pub(super) const AHEAD_FRACTION: usize = 6;
const FREE_FRACTION: usize = 4;

const NO_RESUMING: &str = "only bad values can be skipped with this grammar, since its start rule repeats no rows to go on with";
const NO_HEADER: &str = "a table cannot do without its header, so that is never skipped";

/// The table's paths, for one dialect.
#[derive(Clone)]
struct Dialect<'i> {
    engine: Engine,
    spec: TableSpec,
    /// As it is at the start of an input.
    selecting: Selecting<'i>,
}

pub(super) struct Pipeline<'i> {
    pub shared: Shared<'i>,
    /// Only the last is still being parsed, and only the first is being delivered.
    pub open: VecDeque<Stages<'i>>,
    pub meter: Meter,
    /// That of the last input comes first.
    dialects: Vec<Dialect<'i>>,
    buffers: Buffers,
    backlog: Charge,
}

/// Sets a charge for work that the table could do without. False if there is no room for that.
pub(super) fn charge_ahead(charge: &mut Charge, bytes: usize, budget: usize) -> bool {
    bytes <= budget / AHEAD_FRACTION
        && bytes + budget / FREE_FRACTION <= charge.most()
        && charge.set(bytes)
}

impl Dialect<'_> {
    fn new(engine: &Engine, spec: TableSpec) -> Result<Self, Error> {
        Ok(Self { selecting: Selecting::new(engine, &spec)?, engine: engine.clone(), spec })
    }
}

impl<'i> Pipeline<'i> {
    /// With `OnOutgrow::Restart`, the caller is ready to give all the inputs again.
    pub fn new(engine: &Engine, spec: &TableSpec, on_outgrow: OnOutgrow) -> Result<Self, Error> {
        let (dialects, budget) =
            (vec![Dialect::new(engine, spec.clone())?], engine.0.options.memory);
        let (skips, limit, simd) = (spec.on_error == OnError::Skip, spec.limit, engine.0.simd);
        let terms = llp_columns::Terms { on_outgrow, skips, limit, memory: budget, simd };
        let assembler = Assembler::new(Arc::clone(&spec.plan), terms);
        let (assembler, workers) =
            (assembler.map_err(super::spec::usage)?, Arc::clone(&engine.0.workers));
        let (shared, meter) = (
            Shared { assembler, tasks: Tasks::new(&workers), workers, budget },
            Meter::new(budget),
        );
        let (open, buffers, backlog) = (VecDeque::new(), Buffers::default(), meter.charge());
        Ok(Self { shared, open, meter, dialects, buffers, backlog })
    }

    /// That of the last input.
    pub fn grammar(&self) -> &Grammar {
        self.dialects[0].engine.grammar()
    }

    /// Takes the next inputs through this engine, for another dialect. None may be open.
    pub fn adopt(&mut self, engine: &Engine) -> Result<(), Error> {
        let dialect =
            match self.dialects.iter().position(|it| it.engine.grammar().is(engine.grammar())) {
                Some(0) => return Ok(()),
                Some(index) => self.dialects.remove(index),
                None => Dialect::new(engine, self.dialects[0].spec.for_dialect(engine.grammar())?)?,
            };
        if !self.shared.assembler.adopt(Arc::clone(&dialect.spec.plan)) {
            let message = "these inputs need settings that do not go into one table";
            return Err(Error::misused(Setting::Parameter, message));
        }
        self.dialects.insert(0, dialect);
        Ok(())
    }

    /// Opens an input from its start, whose `top` may be known. `prepare` gets the validator, if there
    /// is one.
    pub fn begin(
        &mut self,
        input: Input<'i>,
        top: Option<Top>,
        prepare: impl FnOnce(&mut RowValidator),
    ) -> Result<(), Error> {
        let mut input = input.within(&self.meter);
        let Top { heading, note, mask, .. } =
            top.map_or_else(|| self.dialects[0].spec.top(&mut input, self.grammar()), Ok)?;
        let input = if mask > 0 { masked(input, self.grammar(), mask)? } else { input };
        let header = heading.has_names.then_some(heading.start);
        let rows = self.shared.assembler.begin_input(heading);
        self.open_at(input, rows, None, header, prepare)?.note = note;
        Ok(())
    }

    /// Opens an input, perhaps from a checkpoint. No row that starts by `header` is skipped.
    pub fn open_at(
        &mut self,
        mut input: Input<'i>,
        rows: InputRows,
        checkpoint: Option<(Checkpoint, TopDown)>,
        header: Option<u64>,
        prepare: impl FnOnce(&mut RowValidator),
    ) -> Result<&mut Stages<'i>, Error> {
        if !input.is_text() {
            let message = "a table is made of text, and not of a token stream";
            return Err(Error::misused(Setting::InputFormat, message));
        }
        let Dialect { engine, spec, selecting } = self.dialects[0].clone();
        let (devices, offsets) = (Arc::clone(&engine.0), OffsetMap::new(input.on_skip.take()));
        let name = input.shown_name().into();
        let terms = Terms { meter: self.meter.clone(), longest_text: u64::MAX };
        let mut driver = match checkpoint {
            Some((checkpoint, walker)) => {
                Driver::start_at(devices, input, (checkpoint, selecting.resumed(walker)), terms)?
            }
            None => Driver::start(devices, input, (Emit::Check, selecting), terms)?,
        };
        driver.overlap(&self.shared.tasks, &self.buffers);
        let mut stages = Stages::new(driver, name, rows, offsets);
        if spec.on_error == OnError::Skip {
            let origin = stages.driver.state().bytes_read();
            stages.help = Some(NO_RESUMING);
            if let Some(mut validator) =
                RowValidator::new(engine.grammar(), origin, header, &self.meter)
            {
                stages.rows.heading().has_line_breaks.then(|| validator.expect_line_breaks());
                prepare(&mut validator);
                let validator = Rc::new(RefCell::new(validator));
                stages.driver.read_through(Rc::clone(&validator) as _);
                (stages.validator, stages.help) = (Some(validator), header.map(|_| NO_HEADER));
            }
        }
        Ok(self.open.push_back_mut(stages))
    }

    /// What is ready of the first open input, which its end closes. After an error it is of no more use.
    pub fn deliver(&mut self) -> Result<Option<Delivery>, Error> {
        self.open.front_mut().map_or(Ok(None), |first| first.deliver(&mut self.shared))
    }

    /// Whether the last input may be parsed further before more is delivered.
    pub fn has_room(&mut self) -> bool {
        let add = |(count, weight), (more, heavier)| (count + more, weight + heavier);
        let (count, weight) = self.open.iter().map(Stages::backlog).fold((0, 0), add);
        let most = self.open.back().map_or(0, |last| last.driver.most_backlog());
        if self.open.len() <= 1 && self.open.iter().all(Stages::is_drained) {
            return self.backlog.set(0);
        }
        most > 0
            && count.max(self.open.len() - 1) <= most
            && charge_ahead(&mut self.backlog, weight, self.shared.budget)
    }

    /// Does one short step that needs no delivery. False if there is none.
    pub fn work(&mut self) -> bool {
        let uncut = self.open.iter_mut().enumerate().find(|(_, stages)| !stages.is_cut());
        if uncut.is_some_and(|(index, stages)| stages.cut(&mut self.shared, index == 0)) {
            return true;
        }
        let has_room = self.has_room();
        self.open.back_mut().is_some_and(|last| last.parse(&self.shared, has_room))
    }
}
