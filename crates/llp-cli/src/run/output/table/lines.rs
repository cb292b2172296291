//! A table as lines: JSON Lines, or aligned text for people.

use std::io;
use std::sync::{Arc, OnceLock};

use crate::escape::{self, Style};
use crate::output_file::OutputFile;
use arrow_array::{ArrayRef, RecordBatch};
use arrow_schema::{DataType, SchemaRef};
use llp_host::{Meter, Pending, Priority, Tasks};
use unicode_width::UnicodeWidthStr;

use super::LINE_GROUP;
use super::encoder::{Encoder, TableWriter, encoder};
use super::groups::{Group, weight};
use super::values::{Spill, put_text, put_value};
use crate::run::output::buffer::Buffer;
use crate::run::output::pool::BufferPool;
use crate::run::output::queue::OutputQueue;
use crate::run::output::rows::line_end;

/// Widths come from this many rows, so that a long table streams.
const ROWS_MEASURED: usize = 1000;
/// A wider value pushes the rest of its line along.
pub const WIDEST: usize = 60;
const LONGEST_MEASURED: usize = 4096;
const GAP: usize = 2;

enum Shape {
    /// With the `keys` of the first schema. Later batches may have others.
    Jsonl(SchemaRef, Vec<String>),
    /// By column: its width, once the first rows have been measured.
    Aligned(SchemaRef, OnceLock<Vec<usize>>),
}

struct Lines {
    shape: Arc<Shape>,
    queue: OutputQueue,
    has_header: bool,
}

fn width(text: &[u8]) -> usize {
    if text.is_ascii() { text.len() } else { String::from_utf8_lossy(text).width() }
}

fn put_spaces(count: usize, buffer: &mut Buffer) {
    buffer.write(count, |formatter| {
        (0..count).step_by(64).for_each(|done| formatter.put_spaces((count - done).min(64)))
    });
}

/// What stands in a column of one line.
#[derive(Clone, Copy)]
enum Entry<'e> {
    Name(&'e str),
    Value(&'e ArrayRef, usize),
}

impl Entry<'_> {
    fn put(self, buffer: &mut Buffer, spill: Spill<'_>) {
        match self {
            Self::Name(name) => put_text(name, Style::Token, buffer, spill),
            Self::Value(array, row) => put_value(array, row, Style::Token, buffer, spill),
        }
    }

    /// Replaces `scratch` by the entry, and returns its width. `None` if it is too long to be worth it.
    fn measure(self, scratch: &mut Buffer) -> Option<usize> {
        scratch.filled = 0..0;
        if matches!(self, Self::Value(array, row) if weight(array, row..row + 1) > LONGEST_MEASURED)
        {
            return None;
        }
        self.put(scratch, &mut |_| ());
        Some(width(scratch.as_slice()))
    }
}

/// Numbers stand at the right, and no line ends with a gap.
fn put_aligned<'e>(
    (schema, widths): (&SchemaRef, &[usize]),
    entries: impl Iterator<Item = Entry<'e>>,
    (buffer, scratch): (&mut Buffer, &mut Buffer),
    spill: Spill<'_>,
) {
    let mut owed = 0;
    for ((field, &room), entry) in schema.fields().iter().zip(widths).zip(entries) {
        let measured = entry.measure(scratch);
        let spare = measured.map_or(0, |width| room.saturating_sub(width));
        let is_number = matches!(field.data_type(), DataType::Int64 | DataType::Float64);
        let (before, after) = if is_number { (spare, 0) } else { (0, spare) };
        if measured.is_none() || !scratch.filled.is_empty() {
            put_spaces(std::mem::take(&mut owed) + before, buffer);
            if measured.is_some() {
                buffer.put(scratch.as_slice())
            } else {
                entry.put(buffer, spill)
            }
        }
        owed += after + GAP;
    }
    buffer.put(b"\n");
}

/// Each group is a task, and so many may be under way.
pub fn lines(
    schema: &SchemaRef,
    is_json: bool,
    file: OutputFile,
    tasks: &Tasks<'static>,
    meter: &Meter,
) -> (Box<dyn Encoder>, usize) {
    let shape = if is_json {
        Shape::Jsonl(schema.clone(), keys(schema))
    } else {
        Shape::Aligned(schema.clone(), OnceLock::new())
    };
    let (shape, pool) = (Arc::new(shape), Arc::new(BufferPool::new(meter)));
    let (queue, window) = (
        OutputQueue::new(file, Arc::clone(&pool), line_end),
        pool.window(2 * LINE_GROUP, tasks.threads()),
    );
    let writer = Lines { shape: Arc::clone(&shape), queue, has_header: false };
    let encoder = encoder(writer, tasks, move |group, tasks| {
        shape.widths(&group.batches);
        if group.weight > 2 * LINE_GROUP {
            return Ok(vec![Pending::ready(Err(group))]);
        }
        let (shape, pool) = (Arc::clone(&shape), Arc::clone(&pool));
        Ok(vec![tasks.spawn(Priority::Short, move || {
            let mut buffer = pool.take();
            put_rows(&shape, &group, &mut buffer, &mut |_| ());
            Ok(buffer)
        })])
    });
    (encoder, window)
}

/// By column: what stands before its value in JSON.
fn keys(schema: &SchemaRef) -> Vec<String> {
    let names = schema.fields().iter().map(|field| escape::json_string(field.name()));
    names
        .enumerate()
        .map(|(at, name)| format!("{}{name}:", if at == 0 { "" } else { "," }))
        .collect()
}

fn names(schema: &SchemaRef) -> impl Iterator<Item = Entry<'_>> {
    schema.fields().iter().map(|field| Entry::Name(field.name()))
}

impl Shape {
    /// For aligned text. They are taken from these rows, unless they are known.
    fn widths(&self, first: &[RecordBatch]) -> Option<(&SchemaRef, &[usize])> {
        let Self::Aligned(schema, widths) = self else { return None };
        let rows =
            first.iter().flat_map(|batch| (0..batch.num_rows()).map(move |row| (batch, row)));
        let mut scratch = Buffer::default();
        let widest = |(column, name)| {
            let values = rows.clone().map(|(batch, row)| Entry::Value(batch.column(column), row));
            let entries = values.take(ROWS_MEASURED).chain([name]);
            entries
                .map(|it| it.measure(&mut scratch).unwrap_or(WIDEST).min(WIDEST))
                .max()
                .unwrap_or(0)
        };
        Some((schema, widths.get_or_init(|| names(schema).enumerate().map(widest).collect())))
    }
}

impl Lines {
    /// Writes the header, unless that is done.
    fn begin(&mut self) {
        let columns = self.shape.widths(&[]).filter(|(_, widths)| !widths.is_empty());
        if let (Some(columns), false) = (columns, std::mem::replace(&mut self.has_header, true)) {
            let (mut header, mut scratch) = Default::default();
            put_aligned(columns, names(columns.0), (&mut header, &mut scratch), &mut |_| ());
            self.queue.put(header.as_slice());
        }
    }

    /// For a group with a long row, whose escaped text could be six times as long.
    fn write_in_pieces(&mut self, group: &Group) -> io::Result<()> {
        let (mut buffer, mut outcome) = (self.queue.pool.take(), Ok(()));
        put_rows(&self.shape, group, &mut buffer, &mut |buffer| {
            if buffer.filled.len() >= LINE_GROUP {
                let full = std::mem::replace(buffer, self.queue.pool.take());
                outcome =
                    std::mem::replace(&mut outcome, Ok(())).and_then(|()| self.queue.push(full));
            }
        });
        outcome.and_then(|()| self.queue.push(buffer))
    }
}

fn put_rows(shape: &Shape, group: &Group, buffer: &mut Buffer, spill: Spill<'_>) {
    let mut scratch = Buffer::default();
    for batch in &group.batches {
        match shape {
            Shape::Jsonl(first, first_keys) => {
                let wider =
                    (batch.num_columns() > first.fields().len()).then(|| keys(batch.schema_ref()));
                for row in 0..batch.num_rows() {
                    buffer.put(b"{");
                    for (key, array) in
                        wider.as_ref().unwrap_or(first_keys).iter().zip(batch.columns())
                    {
                        buffer.put(key.as_bytes());
                        put_value(array, row, Style::Json, buffer, spill);
                    }
                    buffer.put(b"}\n");
                }
            }
            Shape::Aligned(schema, widths) => {
                let columns = (schema, widths.get().map_or(&[][..], Vec::as_slice));
                for row in 0..batch.num_rows() {
                    let values = batch.columns().iter().map(|array| Entry::Value(array, row));
                    put_aligned(columns, values, (buffer, &mut scratch), spill);
                }
            }
        }
    }
}

impl TableWriter for Lines {
    /// A group with a long row is left as it is.
    type Part = Result<Buffer, Group>;

    fn write(&mut self, parts: Vec<Self::Part>) -> io::Result<()> {
        self.begin();
        parts.into_iter().try_for_each(|part| match part {
            Ok(lines) => self.queue.push(lines),
            Err(group) => self.write_in_pieces(&group),
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        self.queue.flush()
    }

    fn finish(mut self) -> io::Result<OutputFile> {
        self.begin();
        self.queue.flush().map(|()| self.queue.file)
    }
}
