//! A table as lines: JSON Lines, or aligned text for people.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::{DataType, SchemaRef};
use llp_cli::escape::{self, Style};
use llp_cli::output_file::OutputFile;
use llp_host::{Meter, Workers};
use unicode_width::UnicodeWidthStr;

use super::TableWriter;
use super::groups::Group;
use super::values::{put_text, put_value};
use crate::output::outflow::Outflow;
use crate::output::rows::line_end;
use crate::output::sheet::Sheet;
use crate::output::stock::Stock;

/// Widths come from this many rows, so that a long table streams.
const ROWS_MEASURED: usize = 1000;
/// A wider value pushes the rest of its line along.
pub const WIDEST: usize = 60;
const GAP: usize = 2;

enum Shape {
    /// By column: what stands before its value.
    Jsonl(Vec<String>),
    /// By column: its width. `None` until the header is written.
    Aligned(Option<Vec<usize>>),
}

pub struct Lines {
    schema: SchemaRef,
    shape: Shape,
    outflow: Outflow,
}

fn width(text: &[u8]) -> usize {
    if text.is_ascii() { text.len() } else { String::from_utf8_lossy(text).width() }
}

fn put_spaces(count: usize, sheet: &mut Sheet) {
    sheet.write(count, |pen| {
        (0..count).step_by(64).for_each(|done| pen.put_spaces((count - done).min(64)))
    });
}

/// `put` writes the value of a column. Numbers stand at the right, and no line ends with a gap.
fn put_aligned(
    schema: &SchemaRef,
    widths: &[usize],
    sheet: &mut Sheet,
    put: impl Fn(usize, &mut Sheet),
) {
    let (mut value, mut owed) = (Sheet::default(), 0);
    for (column, (field, &room)) in schema.fields().iter().zip(widths).enumerate() {
        value.filled = 0..0;
        put(column, &mut value);
        let spare = room.saturating_sub(width(value.as_slice()));
        let is_number = matches!(field.data_type(), DataType::Int64 | DataType::Float64);
        let (before, after) = if is_number { (spare, 0) } else { (0, spare) };
        if !value.filled.is_empty() {
            put_spaces(std::mem::take(&mut owed) + before, sheet);
            sheet.put(value.as_slice());
        }
        owed += after + GAP;
    }
    sheet.put(b"\n");
}

impl Lines {
    pub fn new(schema: &SchemaRef, is_json: bool, file: OutputFile, meter: &Meter) -> Self {
        let names = schema.fields().iter().map(|field| escape::json_string(field.name()));
        let keys = names
            .enumerate()
            .map(|(at, name)| format!("{}{name}:", if at == 0 { "" } else { "," }));
        let shape = if is_json { Shape::Jsonl(keys.collect()) } else { Shape::Aligned(None) };
        let outflow = Outflow::new(file, Arc::new(Stock::new(meter)), line_end);
        Self { schema: schema.clone(), shape, outflow }
    }

    /// Takes the widths from these rows, and writes the header, unless that is done.
    fn begin(&mut self, first: &[RecordBatch]) {
        let (Shape::Aligned(widths @ None), fields) = (&mut self.shape, self.schema.fields())
        else {
            return;
        };
        let name =
            |column: usize, sheet: &mut Sheet| put_text(fields[column].name(), Style::Token, sheet);
        let rows =
            first.iter().flat_map(|batch| (0..batch.num_rows()).map(move |row| (batch, row)));
        let mut sheet = Sheet::default();
        let mut measure = |put: &dyn Fn(&mut Sheet)| {
            sheet.filled = 0..0;
            put(&mut sheet);
            width(sheet.as_slice()).min(WIDEST)
        };
        let widest = |column: usize| {
            let own = measure(&|sheet| name(column, sheet));
            rows.clone().take(ROWS_MEASURED).fold(own, |widest, (batch, row)| {
                widest.max(measure(&|sheet| {
                    put_value(batch.column(column), row, Style::Token, sheet)
                }))
            })
        };
        let (widths, mut header) =
            (widths.insert((0..fields.len()).map(widest).collect()), Sheet::default());
        if !fields.is_empty() {
            put_aligned(&self.schema, widths, &mut header, name);
        }
        self.outflow.put(header.as_slice());
    }
}

fn put_rows(shape: &Shape, batch: &RecordBatch, rows: Range<usize>, sheet: &mut Sheet) {
    for row in rows {
        match shape {
            Shape::Jsonl(keys) => {
                sheet.put(b"{");
                for (key, array) in keys.iter().zip(batch.columns()) {
                    sheet.put(key.as_bytes());
                    put_value(array, row, Style::Json, sheet);
                }
                sheet.put(b"}\n");
            }
            Shape::Aligned(widths) => {
                let put = |column, sheet: &mut Sheet| {
                    put_value(batch.column(column), row, Style::Token, sheet)
                };
                put_aligned(batch.schema_ref(), widths.as_deref().unwrap_or_default(), sheet, put);
            }
        }
    }
}

impl TableWriter for Lines {
    fn write(&mut self, groups: &[Group], workers: &Workers) -> io::Result<()> {
        groups.iter().take(1).for_each(|first| self.begin(&first.0));
        let (shape, stock) = (&self.shape, Arc::clone(&self.outflow.stock));
        let format = |group: &Group| {
            let mut sheet = stock.take();
            group
                .0
                .iter()
                .for_each(|batch| put_rows(shape, batch, 0..batch.num_rows(), &mut sheet));
            sheet
        };
        let window = stock.window(2 * super::LINE_GROUP, workers.threads());
        workers.in_order(groups, window, format, |sheet| self.outflow.push(sheet))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.outflow.flush()
    }

    fn finish(mut self: Box<Self>) -> io::Result<OutputFile> {
        self.begin(&[]);
        self.outflow.flush().map(|()| self.outflow.file)
    }
}
