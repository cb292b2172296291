//! An Arrow IPC file with the columns of the JSON Lines format. Each record batch is a task.

mod file;
mod record_batch;
mod strings;

use std::io;
use std::sync::Arc;

use arrow_schema::ArrowError;
use llp::Batch;
use llp_host::Workers;

use super::Writer;
use super::layout::Layout;
use super::queue::OutputQueue;
use super::slices::{self, TASK_TEXT, length, span_of};
use file::{File, Keys};
use record_batch::{Columns, Sealed, Unsealed};

/// A record batch ends at these sizes and nowhere else, so every backend writes the same bytes.
const BATCH_ROWS: usize = 32 << 10;
const BATCH_TEXT: u64 = 8 << 20;

pub struct Arrow {
    with_text: bool,
    file: File,
    columns: Columns,
    /// Of the input being written, if there are several.
    input_key: Option<i32>,
    input_keys: Vec<i32>,
    /// The record batch that the last chunk did not fill.
    unfinished: Option<Unsealed>,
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
    Sealed(Sealed, Option<Batch<'a>>),
    Unfinished(Unsealed),
}

impl Arrow {
    pub fn new(layout: &Layout) -> Result<Self, ArrowError> {
        let (file, Keys { names, inputs }) = File::new(layout)?;
        let (with_text, columns) = (layout.with_text, Columns::new(layout, names));
        Ok(Self { with_text, file, columns, input_key: None, input_keys: inputs, unfinished: None })
    }

    /// `sizes` are those of the slices' text, as `measure` gives them.
    fn plan<'a>(
        &self,
        slices: &[Batch<'a>],
        sizes: Vec<u64>,
        measure: impl Fn(&Batch<'a>) -> u64,
    ) -> Vec<Task<'a>> {
        let (rows, text) = self.unfinished.as_ref().map_or((0, 0), Unsealed::sizes);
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
        let slices = slices::cut(batches, usize::MAX, self.with_text);
        let bound = |slice: &Batch<'_>| if self.with_text { strings::most_bytes(slice) } else { 0 };
        for slice in slices.iter().filter(|_| self.with_text) {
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
    fn begin(&mut self, input: usize, out: &mut OutputQueue) {
        self.input_key = self.input_keys.get(input).copied();
        self.file.begin(out);
    }

    fn write(
        &mut self,
        batches: &[Batch<'_>],
        workers: &Workers,
        out: &mut OutputQueue,
    ) -> io::Result<()> {
        let (tasks, pool) = (self.tasks(batches, workers)?, Arc::clone(&out.pool));
        let text = |task: &Task<'_>| task.text - task.long_ending.map_or(0, |(_, size)| size);
        let Some(most_text) = tasks.iter().map(text).max() else { return Ok(()) };
        let window =
            pool.window(self.columns.fixed_bytes() + most_text as usize, workers.threads());
        let mut unfinished = self.unfinished.take();
        let tasks: Vec<_> = tasks.into_iter().map(|task| (task, unfinished.take())).collect();
        let work = |(task, begun)| {
            let task: Task<'_> = task;
            let mut unsealed = Option::unwrap_or_else(begun, || self.columns.begin(pool.take()));
            for slice in &task.slices {
                self.columns.add(&mut unsealed, slice, self.input_key);
            }
            if let Some((slice, size)) = &task.long_ending {
                self.columns.add_without_text(&mut unsealed, slice, self.input_key, *size);
            }
            match task.is_full() {
                true => Done::Sealed(
                    self.columns.seal(unsealed),
                    task.long_ending.map(|(slice, _)| slice),
                ),
                false => Done::Unfinished(unsealed),
            }
        };
        workers.in_order(tasks, window, work, |done| match done {
            Done::Sealed(sealed, None) => self.file.push(sealed, out),
            Done::Sealed(sealed, Some(token)) => {
                let padding = sealed.padding_owed;
                self.file.push(sealed, out)?;
                strings::write_long(&token, workers, out)?;
                out.put(&vec![0; padding]);
                out.flush()
            }
            Done::Unfinished(unsealed) => {
                self.unfinished = Some(unsealed);
                Ok(())
            }
        })
    }

    fn finish(&mut self, out: &mut OutputQueue) -> io::Result<()> {
        let unsealed =
            self.unfinished.take().unwrap_or_else(|| self.columns.begin(out.pool.take()));
        self.file.push(self.columns.seal(unsealed), out)?;
        self.file.finish(out);
        Ok(())
    }
}
