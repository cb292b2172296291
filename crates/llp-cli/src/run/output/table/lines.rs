//! A table as lines: JSON Lines, or aligned text for people.

use std::io;
use std::sync::{Arc, OnceLock};

use crate::escape::Style;
use crate::output_file::OutputFile;
use arrow_array::{ArrayRef, RecordBatch};
use arrow_schema::{DataType, SchemaRef};
use llp_host::{Meter, Pending, Priority, Tasks};
use unicode_width::UnicodeWidthStr;

use super::LINE_GROUP;
use super::encoder::{Encoder, TableWriter, encoder};
use super::groups::Group;
use super::values::{Keys, Spill, put_object, put_text, put_value};
use super::weight::{Form, weight};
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

struct Shape {
    /// That of the first batch. In JSON Lines, later ones may have more fields.
    schema: SchemaRef,
    keys: Keys,
    /// For aligned text, by column: its width, once the first rows have been measured.
    widths: Option<OnceLock<Vec<usize>>>,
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
    Value(&'e ArrayRef, &'e Keys, usize),
}

impl Entry<'_> {
    fn put(self, buffer: &mut Buffer, spill: Spill<'_>) {
        match self {
            Self::Name(name) => put_text(name, Style::Token, buffer, spill),
            Self::Value(array, keys, row) => {
                put_value((array, keys), row, Style::Token, buffer, spill)
            }
        }
    }

    /// Replaces `scratch` by the entry, and returns its width. `None` if it is too long to be worth it.
    fn measure(self, scratch: &mut Buffer) -> Option<usize> {
        scratch.filled = 0..0;
        if let Self::Value(array, _, row) = self
            && weight(array, row..row + 1, Form::Text) > LONGEST_MEASURED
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
        let is_number = matches!(
            field.data_type(),
            DataType::Int64 | DataType::Float64 | DataType::Decimal128(..)
        );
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
    let widths = (!is_json).then(OnceLock::new);
    let shape = Shape { schema: schema.clone(), keys: Keys::new(schema.fields()), widths };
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

fn names(schema: &SchemaRef) -> impl Iterator<Item = Entry<'_>> {
    schema.fields().iter().map(|field| Entry::Name(field.name()))
}

impl Shape {
    /// For aligned text. They are taken from these rows, unless they are known.
    fn widths(&self, first: &[RecordBatch]) -> Option<(&SchemaRef, &[usize])> {
        let (schema, widths) = (&self.schema, self.widths.as_ref()?);
        let rows =
            first.iter().flat_map(|batch| (0..batch.num_rows()).map(move |row| (batch, row)));
        let mut scratch = Buffer::default();
        let widest = |(column, name)| {
            let keys = self.keys.of_field(column);
            let values =
                rows.clone().map(|(batch, row)| Entry::Value(batch.column(column), keys, row));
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
        let own_keys =
            (*batch.schema_ref() != shape.schema).then(|| Keys::new(batch.schema_ref().fields()));
        let keys = own_keys.as_ref().unwrap_or(&shape.keys);
        match &shape.widths {
            None => {
                for row in 0..batch.num_rows() {
                    put_object((batch.columns(), keys), row, buffer, spill);
                    buffer.put(b"\n");
                }
            }
            Some(widths) => {
                let columns = (&shape.schema, widths.get().map_or(&[][..], Vec::as_slice));
                for row in 0..batch.num_rows() {
                    let arrays = batch.columns().iter().enumerate();
                    let values =
                        arrays.map(|(at, array)| Entry::Value(array, keys.of_field(at), row));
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
