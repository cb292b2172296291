//! What each run builds.

use std::io;

use crate::options::Goal;
use anyhow::Result;
use llp::arrow_array::RecordBatch;
use llp::internal::{Made, TableMaker};
use llp::{Batch, Emit, Engine, Error, Grammar, Input, Report, TableSpec};
use llp_host::Meter;

use crate::bench::args::Args;

pub enum Work {
    Results(Emit),
    Table(TableSpec),
}

/// Part of what a run has built.
pub enum Part<'p> {
    Results(Batch<'p>),
    Table(&'p RecordBatch),
}

impl Work {
    pub fn new(args: &Args, grammar: &Grammar) -> Result<Self> {
        Ok(match (args.table.compile(args.goal(), grammar, &args.input)?, args.goal()) {
            (Some(spec), _) => Self::Table(spec),
            (None, Goal::Emit(emit)) => Self::Results(emit),
            (None, Goal::Table) => unreachable!("a table has a spec"),
        })
    }

    /// A table is one pass: from a row that outgrows its types on, the rows are only surveyed.
    pub fn run(
        &self,
        (engine, memory): (&Engine, usize),
        input: Input<'_>,
        mut receive: impl FnMut(Part<'_>) -> io::Result<()>,
    ) -> Result<Report, Error> {
        let spec = match self {
            &Self::Results(emit) => {
                return engine.stream(input, emit, |it| receive(Part::Results(it)));
            }
            Self::Table(spec) => spec,
        };
        let mut maker = TableMaker::new(engine, spec, Meter::new(memory), true)?;
        let (mut input, mut take) =
            (maker.begin(input)?, |batch| receive(Part::Table(&batch)).map_err(Error::Output));
        loop {
            match maker.next(&mut input)? {
                Made::Batch(batch) => take(batch)?,
                Made::End(report) => {
                    return std::iter::from_fn(|| maker.drain())
                        .try_for_each(take)
                        .map(|()| *report);
                }
            }
        }
    }
}
