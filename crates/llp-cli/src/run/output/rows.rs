//! Writes formats in which each row is bytes of its own, on all threads.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use crate::escape::{MOST_GROWTH, Style};
use llp::Batch;
use llp::internal::Unpacked;
use llp_host::Workers;

use super::Writer;
use super::buffer::{Buffer, Formatter};
use super::queue::OutputQueue;
use super::slices::{self, TASK_TEXT, Text, length, span_of};

/// The most that a task's rows may take, apart from their text.
const TASK_BYTES: usize = 2 << 20;
/// Short rows would otherwise make one task of a whole chunk.
const TASK_ROWS: usize = 32 << 10;

pub trait RowFormat: Sync {
    /// What a task must know of the rows before its own.
    type Context: Send;

    /// How a row ends after a token's text, and how that is escaped; `None` if it is never long.
    const LONG_TEXT: Option<(&'static [u8], Style)> = None;

    /// The most bytes in a row, apart from a token's text.
    fn row_bytes(&self) -> usize;

    fn has_text(&self) -> bool;

    /// What is written of the text of a single row, whose token is at `span`.
    fn shown(&self, _row: &Batch<'_>, span: Range<u64>) -> Range<u64> {
        span
    }

    /// Called for all slices in order, on one thread.
    fn prepare(&mut self, slice: &Batch<'_>) -> io::Result<Self::Context>;

    /// Writes the next few rows of a slice.
    fn write(
        &self,
        rows: &Unpacked<'_>,
        context: &mut Self::Context,
        text: &Text<'_>,
        formatter: &mut Formatter<'_>,
    );

    fn begin(&mut self, input: usize, out: &mut OutputQueue);

    fn end(&mut self, _out: &mut OutputQueue) {}

    fn finish(&mut self, _out: &mut OutputQueue) -> io::Result<()> {
        Ok(())
    }
}

/// Some rows with their text, or with no context, more of the text of one row.
struct Part<'a, C> {
    slice: Batch<'a>,
    context: Option<C>,
    text: Range<u64>,
    /// The row's text goes on in the next part.
    is_unfinished: bool,
}

pub struct Rows<F>(pub F);

impl<F: RowFormat> Rows<F> {
    fn plan<'a>(&mut self, batches: &[Batch<'a>]) -> io::Result<Vec<Vec<Part<'a, F::Context>>>> {
        let (most_rows, has_text) =
            ((TASK_BYTES / self.0.row_bytes()).clamp(1, TASK_ROWS), self.0.has_text());
        let (mut tasks, mut taken) = (Vec::<Vec<_>>::new(), (0, 0));
        for slice in slices::cut(batches, most_rows, has_text) {
            let span = if has_text { span_of(&slice) } else { 0..0 };
            let span = if slice.len() == 1 { self.0.shown(&slice, span) } else { span };
            slices::require_text(&slice, &span)?;
            let mut context = Some(self.0.prepare(&slice)?);
            let mut texts = slices::cut_text(&slice, span).into_iter().peekable();
            while let Some(text) = texts.next() {
                let own = (slice.len(), length(&text));
                taken = (taken.0 + own.0, taken.1 + own.1);
                let (context, is_unfinished) = (context.take(), texts.peek().is_some());
                let part = Part { slice, context, text, is_unfinished };
                match tasks.last_mut() {
                    Some(task) if taken.0 <= most_rows && taken.1 <= TASK_TEXT => task.push(part),
                    _ => {
                        tasks.push(vec![part]);
                        taken = own;
                    }
                }
            }
        }
        Ok(tasks)
    }

    fn write_part(&self, part: Part<'_, F::Context>, out: &mut Buffer) {
        let text = Text::of(&part.slice, part.text);
        let (ending, style) = F::LONG_TEXT.unwrap_or((b"", Style::Token));
        match part.context {
            Some(mut context) => part.slice.unpack(|rows| {
                let text_bytes = rows.text_bytes().min(text.bytes.len() as u64) as usize;
                let most = rows.numbers.len() * self.0.row_bytes() + MOST_GROWTH * text_bytes;
                out.write(most, |formatter| self.0.write(rows, &mut context, &text, formatter));
            }),
            None => out.write(MOST_GROWTH * text.bytes.len() + ending.len(), |formatter| {
                formatter.put_text(&text.bytes, text.bytes.len(), style);
                formatter.put(ending);
            }),
        }
        out.filled.end -= if part.is_unfinished { ending.len() } else { 0 };
    }
}

impl<F: RowFormat> Writer for Rows<F> {
    fn begin(&mut self, input: usize, out: &mut OutputQueue) {
        self.0.begin(input, out);
    }

    fn write(
        &mut self,
        batches: &[Batch<'_>],
        workers: &Workers,
        out: &mut OutputQueue,
    ) -> io::Result<()> {
        let (tasks, pool) = (self.plan(batches)?, Arc::clone(&out.pool));
        let text_bytes = if self.0.has_text() { MOST_GROWTH * TASK_TEXT as usize } else { 0 };
        let window =
            pool.window(TASK_BYTES.max(self.0.row_bytes()) + text_bytes, workers.threads());
        let work = |task: Vec<_>| {
            let mut buffer = pool.take();
            task.into_iter().for_each(|part| self.write_part(part, &mut buffer));
            buffer
        };
        workers.in_order(tasks, window, work, |buffer| out.push(buffer))
    }

    fn end(&mut self, out: &mut OutputQueue) {
        self.0.end(out);
    }

    fn finish(&mut self, out: &mut OutputQueue) -> io::Result<()> {
        self.0.finish(out)
    }
}

/// A [`RecordEnd`](super::queue::RecordEnd) for formats with a record on each line.
pub fn line_end(bytes: &[u8], from: usize) -> Option<usize> {
    memchr::memchr(b'\n', &bytes[from..]).map(|distance| from + distance + 1)
}
