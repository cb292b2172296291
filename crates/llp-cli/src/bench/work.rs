//! What each run builds.

use std::io;

use crate::options::Goal;
use anyhow::Result;
use llp::arrow_array::RecordBatch;
use llp::{Batch, Emit, Engine, Error, Grammar, Input, RejectionKind, Report, TableSpec};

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

    /// A table that outgrows its inferred types is read again, whole.
    pub fn run<'i>(
        &self,
        engine: &Engine,
        input: impl Fn() -> Input<'i>,
        mut receive: impl FnMut(Part<'_>) -> io::Result<()>,
    ) -> Result<Report, Error> {
        let spec = match self {
            &Self::Results(emit) => {
                return engine.stream(input(), emit, |it| receive(Part::Results(it)));
            }
            Self::Table(spec) => spec,
        };
        let mut take = |batch| receive(Part::Table(&batch)).map_err(Error::Output);
        let mut batches = engine.table_batches(input(), spec)?;
        match batches.try_for_each(|batch| take(batch?)) {
            Err(Error::Rejected(it)) if it.kind == RejectionKind::Inference => {
                let mut table = engine.table(input(), spec)?;
                table.batches.into_iter().try_for_each(take).map(|()| table.reports.remove(0))
            }
            other => other.map(|()| batches.report().expect("the input is accepted").clone()),
        }
    }
}
