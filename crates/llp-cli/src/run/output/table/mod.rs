//! Writes one table from all the inputs.

mod arrow;
mod encoder;
mod groups;
mod leaves;
mod lines;
mod parquet;
#[cfg(test)]
mod tests;
mod values;
mod weight;

use std::collections::VecDeque;
use std::io;

use anyhow::{Context, Result};
use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use llp::internal::BYTES_PER_COLUMN;
use llp::{Advice, Message, Setting};
use llp_host::{Charge, Meter, Step, Tasks};

use crate::output_file::OutputFile;
use crate::run::args::{Args, Format};
use encoder::Encoder;
use groups::{Group, Grouper};
use weight::Form;

/// The weight of the rows that one task turns into lines.
const LINE_GROUP: usize = 256 << 10;
/// A record batch or row group weighs this fraction of the budget, within these bounds.
const BINARY_FRACTION: usize = 64;
const BINARY_GROUPS: (usize, usize) = (1 << 20, 64 << 20);
/// There are this many groups at a time at most. Each is held, joined and encoded.
const MOST_AT_ONCE: usize = 4;
const GROUP_COPIES: usize = 3;
/// In a wide table, a group has this weight for each leaf, up to this fraction of the budget.
const WEIGHT_A_LEAF: usize = 32 << 10;
const WIDE_FRACTION: usize = 16;
/// A writer's buffers, and Parquet's footer, may each take this much beside the budget.
const UNCOUNTED: usize = 2 << 20;

fn charge_for(what: &str, charge: &mut Charge, bytes: usize) -> io::Result<()> {
    charge.set(bytes.saturating_sub(UNCOUNTED)).then_some(()).ok_or_else(|| {
        let message = format!("{what} needs more than is left of the memory budget; raise it");
        let message = Message::from(message).cured_by(Advice::Change(Setting::Memory));
        io::Error::new(io::ErrorKind::OutOfMemory, message)
    })
}

/// A file that has its columns.
struct Begun {
    encoder: Box<dyn Encoder>,
    grouper: Grouper,
    /// Those that wait for room in the encoder.
    full: VecDeque<Group>,
    at_once: usize,
    _charge: Charge,
}

/// Dropping it leaves no file.
pub struct TableOutput<'a> {
    args: &'a Args,
    format: Format,
    tasks: Tasks<'static>,
    meter: Meter,
    /// One of these is there.
    file: Option<OutputFile>,
    begun: Option<Begun>,
    failure: String,
}

impl<'a> TableOutput<'a> {
    pub fn new(args: &'a Args, file: OutputFile, tasks: Tasks<'static>, meter: Meter) -> Self {
        Self {
            args,
            format: args.format(),
            tasks,
            meter,
            failure: file.failure(),
            file: Some(file),
            begun: None,
        }
    }

    /// Gives the file its columns, unless it has them.
    pub fn begin(&mut self, schema: &SchemaRef) -> io::Result<()> {
        let format = self.format;
        let Some(file) = self.file.take_if(|_| format != Format::Null) else { return Ok(()) };
        let (threads, mut charge) = (self.tasks.threads(), self.meter.charge());
        let ((least, most), limit) = (BINARY_GROUPS, self.meter.limit());
        let names = schema.fields().iter().map(|field| field.name().len());
        let leaves = leaves::leaf_count(schema.fields());
        let if_wide = (leaves * WEIGHT_A_LEAF).min(limit / WIDE_FRACTION);
        let usual = (limit / BINARY_FRACTION).clamp(least, most);
        let weight = usual.max(if_wide);
        let what = format!("writing {leaves} columns");
        charge_for(&what, &mut charge, leaves * BYTES_PER_COLUMN)?;
        let (encoder, grouper, at_once) = match format {
            Format::Arrow | Format::Parquet => {
                // Many leaves are tasks enough.
                let at_once = if weight > usual { 1 } else { threads.min(MOST_AT_ONCE) };
                let groups = at_once * GROUP_COPIES * (weight - least);
                charge_for(&what, &mut charge, leaves * BYTES_PER_COLUMN + groups)?;
                let encoder = match format {
                    Format::Arrow => arrow::arrow(schema, file, &self.tasks)?,
                    _ => parquet::parquet(schema, file, &self.tasks, &self.meter)?,
                };
                (encoder, Grouper::new(weight, Form::Binary, 1), at_once)
            }
            _ => {
                let is_json = format == Format::Jsonl;
                let row_weight =
                    1 + if is_json { names.sum() } else { names.len() * lines::WIDEST / 4 };
                let (encoder, at_once) =
                    lines::lines(schema, is_json, file, &self.tasks, &self.meter);
                (encoder, Grouper::new(LINE_GROUP, Form::Text, row_weight), at_once)
            }
        };
        self.begun =
            Some(Begun { encoder, grouper, full: VecDeque::new(), at_once, _charge: charge });
        Ok(())
    }

    pub fn add(&mut self, batch: &RecordBatch) -> io::Result<()> {
        self.begin(batch.schema_ref())?;
        let Some(begun) = &mut self.begun else {
            std::hint::black_box(batch);
            return Ok(());
        };
        let mut first = 0;
        while first < batch.num_rows() {
            begun.full.extend(begun.grouper.take(batch, &mut first));
        }
        begun.full.extend(self.args.unbuffered.then(|| begun.grouper.close()).flatten());
        // The reader pays for the copies of a long row, and only until it has delivered that.
        if self.args.unbuffered || begun.full.iter().any(|it| it.weight > 2 * begun.grouper.full) {
            begun.advance(true)?;
        }
        if self.args.unbuffered { begun.encoder.flush() } else { Ok(()) }
    }

    /// Writes what is ready, and says whether there is no room for another group.
    pub fn is_congested(&mut self) -> io::Result<bool> {
        let Some(begun) = &mut self.begun else { return Ok(false) };
        Ok(begun.advance(false)? >= begun.at_once)
    }

    /// Lets the groups out that are full, so that what a failed input leaves on a stream does not depend
    /// on the count of threads.
    pub fn write_full(&mut self) -> io::Result<()> {
        let Some(begun) = &mut self.begun else { return Ok(()) };
        self.tasks.drive(|| match begun.advance(false) {
            Ok(1..) => Step::AwaitsLong,
            outcome => Step::Done(outcome.map(drop)),
        })
    }

    /// Starts again with an empty file.
    pub fn restart(&mut self) -> Result<()> {
        (self.file, self.begun) = (None, None);
        self.args.create_output().map(|file| self.file = Some(file))
    }

    /// Gives the file to commit. It must have been begun.
    pub fn finish(mut self) -> Result<Option<OutputFile>> {
        self.begun.iter_mut().for_each(|begun| begun.full.extend(begun.grouper.close()));
        let file =
            self.write_full().and_then(|()| self.begun.map(|it| it.encoder.finish()).transpose());
        Ok(file.context(self.failure)?.or(self.file))
    }
}

impl Begun {
    /// Writes groups as `Encoder::write` does, and starts on others. Returns how many are not written.
    fn advance(&mut self, waits: bool) -> io::Result<usize> {
        loop {
            let under_way = self.encoder.write(waits)?;
            match self.full.pop_front_if(|_| under_way < self.at_once) {
                Some(group) => self.encoder.start(group)?,
                None => return Ok(under_way + self.full.len()),
            }
        }
    }
}
