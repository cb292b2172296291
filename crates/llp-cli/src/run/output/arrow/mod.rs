//! An Arrow IPC file with the columns of the JSON Lines format. Each record batch is a task.

mod builder;
mod encoder;
mod schema;
mod strings;

use std::io;
use std::sync::Mutex;

use arrow_array::RecordBatch;
use arrow_schema::ArrowError;
use llp::Batch;
use llp_host::{Workers, lock};

use super::Writer;
use super::buffer::Buffer;
use super::layout::Layout;
use super::queue::OutputQueue;
use super::slices::{self, TASK_TEXT, length, span_of};
use builder::{Builder, Shared};
use encoder::Encoder;
use schema::{Column, Fields};

/// A record batch ends at these sizes and nowhere else, so every backend writes the same bytes.
const BATCH_ROWS: usize = 32 << 10;
const BATCH_TEXT: u64 = 8 << 20;

pub struct Arrow {
    fields: Fields,
    encoder: Encoder,
    /// The index of the input being written.
    input: usize,
    /// The record batch that the last chunk did not fill.
    unfinished: Option<Builder>,
    spare: Mutex<Vec<Builder>>,
}

/// The rows that a chunk adds to one record batch.
#[derive(Default)]
struct Task<'a> {
    slices: Vec<Batch<'a>>,
    /// Of the whole record batch. `text` may be only a bound.
    rows: usize,
    text: u64,
    /// A long token that ends the record batch, with the bytes of its text. That goes straight to
    /// the file, so that it is never all in memory twice.
    long_ending: Option<(Batch<'a>, u64)>,
}

impl Task<'_> {
    fn is_full(&self) -> bool {
        self.rows == BATCH_ROWS || self.text >= BATCH_TEXT
    }
}

enum Done<'a> {
    /// With a long ending: the text before it, and its token.
    Full(RecordBatch, Shared, Option<Box<(Buffer, Batch<'a>)>>),
    Unfinished(Builder),
}

impl Arrow {
    pub fn new(layout: &Layout) -> Result<Self, ArrowError> {
        let fields = Fields::new(layout);
        let encoder = Encoder::new(&fields.schema)?;
        Ok(Self { fields, encoder, input: 0, unfinished: None, spare: Mutex::default() })
    }

    /// `sizes` are those of the slices' text, as `measure` gives them.
    fn plan<'a>(
        &self,
        slices: &[Batch<'a>],
        sizes: Vec<u64>,
        measure: impl Fn(&Batch<'a>) -> u64,
    ) -> Vec<Task<'a>> {
        let (rows, text) = self.unfinished.as_ref().map_or((0, 0), Builder::sizes);
        let (mut tasks, mut task) = (Vec::new(), Task { rows, text, ..Task::default() });
        let mut pending: Vec<_> = slices.iter().copied().zip(sizes).rev().collect();
        while let Some((slice, size)) = pending.pop() {
            let fits_text = task.text + size < BATCH_TEXT || slice.len() == 1;
            let cut =
                (BATCH_ROWS - task.rows).min(if fits_text { slice.len() } else { slice.len() / 2 });
            if cut < slice.len() {
                let (first, second) = slice.split_at(cut);
                let first_size = measure(&first);
                pending.extend([(second, size - first_size), (first, first_size)]);
                continue;
            }
            (task.rows, task.text) = (task.rows + slice.len(), task.text + size);
            if task.text >= BATCH_TEXT && length(&span_of(&slice)) > TASK_TEXT {
                task.long_ending = Some((slice, size));
            } else {
                task.slices.push(slice);
            }
            if task.is_full() {
                tasks.push(std::mem::take(&mut task));
            }
        }
        tasks.extend((!task.slices.is_empty()).then_some(task));
        tasks
    }

    /// Text is measured only if it could end a record batch, which is rare.
    fn tasks<'a>(&self, batches: &[Batch<'a>], workers: &Workers) -> io::Result<Vec<Task<'a>>> {
        let with_text = self.fields.has(Column::Text);
        let slices = slices::cut(batches, usize::MAX, with_text);
        let bound = |slice: &Batch<'_>| if with_text { strings::most_bytes(slice) } else { 0 };
        for slice in slices.iter().filter(|_| with_text) {
            slices::require_text(slice, &span_of(slice))?;
        }
        let tasks = self.plan(&slices, slices.iter().map(bound).collect(), bound);
        if tasks.iter().all(|task| task.text < BATCH_TEXT) {
            return Ok(tasks);
        }
        let sizes = strings::measure_all(&slices, workers);
        Ok(self.plan(&slices, sizes, strings::measure))
    }
}

impl Writer for Arrow {
    fn begin(&mut self, input: usize, _: &mut OutputQueue) {
        self.input = input;
    }

    fn write(
        &mut self,
        batches: &[Batch<'_>],
        workers: &Workers,
        out: &mut OutputQueue,
    ) -> io::Result<()> {
        let tasks = self.tasks(batches, workers)?;
        // The pool keeps the buffers of a long ending, beside the builders.
        let text = |task: &Task<'_>| match task.long_ending {
            Some((_, size)) => (task.text - size) as usize + strings::MOST_PART_BYTES,
            None => task.text as usize,
        };
        let Some(most_text) = tasks.iter().map(text).max() else { return Ok(()) };
        let Self { fields, encoder, input, unfinished, .. } = self;
        let window =
            out.pool.window(BATCH_ROWS * fields.row_bytes() + most_text, workers.threads());
        let spare = || lock(&self.spare);
        spare().truncate(window - usize::from(unfinished.is_some()));
        let tasks: Vec<_> = tasks.into_iter().map(|task| (task, unfinished.take())).collect();
        let work = |(task, begun): (_, Option<Builder>)| {
            let task: Task<'_> = task;
            let mut builder = begun.or_else(|| spare().pop()).unwrap_or_default();
            task.slices.iter().for_each(|slice| builder.add(fields, slice, *input));
            if !task.is_full() {
                return Done::Unfinished(builder);
            }
            let long_ending = task
                .long_ending
                .map(|row| Box::new((builder.add_without_text(fields, row, *input), row.0)));
            let (batch, shared) = builder.finish(fields);
            Done::Full(batch, shared, long_ending)
        };
        workers.in_order(tasks, window, work, |done| {
            match done {
                Done::Unfinished(builder) => *unfinished = Some(builder),
                Done::Full(batch, shared, None) => {
                    out.push_record(&encoder.encode(batch, &shared.0)?)?;
                    spare().push(shared.into_builder());
                }
                Done::Full(batch, Shared(columns), Some(ending)) => {
                    let (before, token) = *ending;
                    let (parts, [.., zeros]) = (encoder.encode(batch, &columns)?, &columns);
                    let text = parts.iter().position(|part| part.ptr_eq(zeros));
                    let text = text.expect("Arrow's writer passes the text on in one part");
                    out.write_through(&parts[..text])?;
                    out.write_through(&[before.as_slice()])?;
                    strings::write_long(&token, workers, out)?;
                    out.write_through(&parts[text + 1..])?;
                }
            }
            Ok(())
        })
    }

    fn finish(&mut self, out: &mut OutputQueue) -> io::Result<()> {
        let (batch, shared) = self.unfinished.take().unwrap_or_default().finish(&self.fields);
        out.write_through(&self.encoder.encode(batch, &shared.0)?)?;
        out.write_through(&self.encoder.finish()?)
    }
}
