//! Writes one table from all the inputs.

mod binary;
mod groups;
mod lines;
mod values;

use std::io;

use crate::input::is_stdin;
use crate::output_file::OutputFile;
use anyhow::{Context, Result};
use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use llp::internal::{self, BYTES_PER_COLUMN, Made, TableMaker};
use llp::{Engine, Error, Input, Report, TableSpec};
use llp_host::{Charge, Meter, Workers};

use crate::run::args::{Args, Format};
use groups::{Group, Grouper};

/// The weight of the rows that one task turns into lines.
const LINE_GROUP: usize = 256 << 10;
/// A record batch or row group weighs this fraction of the budget, within these bounds.
const BINARY_FRACTION: usize = 64;
const BINARY_GROUPS: (usize, usize) = (1 << 20, 64 << 20);
/// Groups are written this many at a time at most. Each is held, joined and encoded.
const MOST_AT_ONCE: usize = 4;
const GROUP_COPIES: usize = 3;
/// In a wide table, a group has this weight for each column, up to this fraction of the budget.
const WEIGHT_A_COLUMN: usize = 32 << 10;
const WIDE_FRACTION: usize = 16;
/// A writer's buffers, and Parquet's footer, may each take this much beside the budget.
const UNCOUNTED: usize = 2 << 20;

fn charge_for(what: &str, charge: &mut Charge, bytes: usize) -> io::Result<()> {
    charge.set(bytes.saturating_sub(UNCOUNTED)).then_some(()).ok_or_else(|| {
        let message =
            format!("{what} needs more than is left of the memory budget; raise it (--memory)");
        io::Error::new(io::ErrorKind::OutOfMemory, message)
    })
}

trait TableWriter {
    fn write(&mut self, groups: &[Group], workers: &Workers) -> io::Result<()>;

    fn flush(&mut self) -> io::Result<()>;

    fn finish(self: Box<Self>) -> io::Result<OutputFile>;
}

/// A file that has its columns.
struct Begun {
    writer: Box<dyn TableWriter>,
    grouper: Grouper,
    full: Vec<Group>,
    at_once: usize,
    _charge: Charge,
}

pub struct TableOutput<'a> {
    args: &'a Args,
    workers: &'a Workers,
    meter: Meter,
    maker: TableMaker,
    /// One of these is there, until an input fails.
    file: Option<OutputFile>,
    begun: Option<Begun>,
    failure: String,
}

impl<'a> TableOutput<'a> {
    pub fn open(
        args: &'a Args,
        engine: &'a Engine,
        spec: &TableSpec,
        meter: &Meter,
    ) -> Result<Self> {
        let file = args.create_output()?;
        let is_file = |path: &std::path::PathBuf| {
            !is_stdin(path) && !path.metadata().is_ok_and(|it| !it.is_file())
        };
        let can_restart = (args.format() == Format::Null || !file.is_read_early())
            && args.inputs.iter().all(is_file);
        let maker = TableMaker::new(engine, spec, meter.clone(), can_restart)?;
        let (workers, meter, failure) = (internal::workers(engine), meter.clone(), file.failure());
        Ok(Self { args, workers, meter, maker, file: Some(file), begun: None, failure })
    }

    pub fn failure(&self) -> String {
        self.failure.clone()
    }

    pub fn is_abandoned(&self) -> bool {
        self.file.is_none() && self.begun.is_none()
    }

    /// Nothing more is written, and no file is left.
    fn abandon(&mut self) {
        (self.file, self.begun) = (None, None);
    }

    /// The next inputs go through this engine.
    pub fn adopt(&mut self, engine: &Engine, spec: &TableSpec) -> Result<(), Error> {
        self.maker.adopt(engine, spec)
    }

    /// Adds the rows of an input.
    pub fn add(&mut self, input: Input<'_>) -> Result<Report, Error> {
        let mut input = self.maker.begin(input)?;
        loop {
            match self.maker.next(&mut input)? {
                Made::Batch(batch) => self.write(&batch).map_err(Error::Output)?,
                Made::End(report) => return Ok(*report),
            }
        }
    }

    fn begin(&mut self, schema: &SchemaRef) -> io::Result<()> {
        let format = self.args.format();
        let Some(file) = self.file.take_if(|_| format != Format::Null) else { return Ok(()) };
        let (threads, mut charge) = (self.workers.threads(), self.meter.charge());
        let ((least, most), limit) = (BINARY_GROUPS, self.meter.limit());
        let names = schema.fields().iter().map(|field| field.name().len());
        let if_wide = (names.len() * WEIGHT_A_COLUMN).min(limit / WIDE_FRACTION);
        let usual = (limit / BINARY_FRACTION).clamp(least, most);
        let weight = usual.max(if_wide);
        let what = format!("writing {} columns", names.len());
        charge_for(&what, &mut charge, names.len() * BYTES_PER_COLUMN)?;
        let (writer, grouper, at_once): (Box<dyn TableWriter>, _, _) = match format {
            Format::Arrow | Format::Parquet => {
                // Many columns are tasks enough.
                let at_once = if weight > usual { 1 } else { threads.min(MOST_AT_ONCE) };
                let groups = at_once * GROUP_COPIES * (weight - least);
                charge_for(&what, &mut charge, names.len() * BYTES_PER_COLUMN + groups)?;
                let writer: Box<dyn TableWriter> = match format {
                    Format::Arrow => Box::new(binary::Arrow::new(schema, file)?),
                    _ => Box::new(binary::Parquet::new(schema, file, &self.meter)?),
                };
                (writer, Grouper::new(weight, 1), at_once)
            }
            _ => {
                let is_json = format == Format::Jsonl;
                let row_weight =
                    1 + if is_json { names.sum() } else { names.len() * lines::WIDEST / 4 };
                let writer = lines::Lines::new(schema, is_json, file, &self.meter);
                (
                    Box::new(writer),
                    Grouper::new(LINE_GROUP, row_weight),
                    4 * threads.min(MOST_AT_ONCE),
                )
            }
        };
        self.begun = Some(Begun { writer, grouper, full: Vec::new(), at_once, _charge: charge });
        Ok(())
    }

    fn write(&mut self, batch: &RecordBatch) -> io::Result<()> {
        self.begin(batch.schema_ref())?;
        let Some(begun) = &mut self.begun else {
            std::hint::black_box(batch);
            return Ok(());
        };
        let mut first = 0;
        while first < batch.num_rows() {
            begun.full.extend(begun.grouper.take(batch, &mut first));
            let weight: usize = begun.full.iter().map(|group| group.weight).sum();
            if weight >= begun.at_once * begun.grouper.full {
                begun.write_full(self.workers)?;
            }
        }
        if self.args.unbuffered {
            begun.full.extend(begun.grouper.close());
            begun.write_full(self.workers)?;
            begun.writer.flush()?;
        }
        Ok(())
    }

    /// An input that is not accepted ends the table. The groups that are full are let out first, so
    /// that what it leaves on a stream does not depend on the count of threads.
    pub fn end(&mut self, is_accepted: bool) -> Result<()> {
        if is_accepted {
            return Ok(());
        }
        let written = self.begun.iter_mut().try_for_each(|begun| begun.write_full(self.workers));
        self.abandon();
        written.with_context(|| self.failure())
    }

    /// After the last input: whether all the inputs must be added again, for other columns.
    pub fn restart(&mut self) -> Result<bool> {
        while let Some(batch) = self.maker.drain().filter(|_| !self.is_abandoned()) {
            self.write(&batch).with_context(|| self.failure())?;
        }
        let restarts = !self.is_abandoned() && self.maker.restart();
        if restarts {
            self.abandon();
            self.file = Some(self.args.create_output()?);
        }
        Ok(restarts)
    }

    /// Returns the warnings.
    pub fn finish(mut self) -> Result<Vec<String>> {
        let Some(schema) = self.maker.schema().filter(|_| !self.is_abandoned()) else {
            return Ok(Vec::new());
        };
        let file = self.begin(&schema).and_then(|()| match self.begun.take() {
            Some(mut begun) => {
                begun.full.extend(begun.grouper.close());
                begun.write_full(self.workers)?;
                begun.writer.finish().map(Some)
            }
            None => Ok(self.file.take()),
        });
        file.with_context(|| self.failure())?.map_or(Ok(()), OutputFile::commit)?;
        Ok(self.maker.warnings())
    }
}

impl Begun {
    fn write_full(&mut self, workers: &Workers) -> io::Result<()> {
        let full = std::mem::take(&mut self.full);
        full.chunks(self.at_once).try_for_each(|groups| self.writer.write(groups, workers))
    }
}
