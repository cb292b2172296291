//! A record batch, built in the place where it is written from.
//!
//! Until it is sealed, it is laid out as if it were full, with a bitmap for each column that may have
//! nulls and the text last. That is nearly always how it ends up; if not, sealing moves the buffers.
//!
//! ```text
//! room for metadata │ parent │ name │ bitmap, production │ bitmap, start │ … │ bitmap, offsets, text
//! ```

use arrow_ipc::{Buffer, FieldNode};
use llp::internal::Unpacked;
use llp::{Batch, Emit};

use super::file::{self, ALIGNMENT, Column, Nulls};
use super::{BATCH_ROWS, strings};
use crate::run::output::buffer::Buffer;
use crate::run::output::layout::{ByKind, Layout};
use crate::run::output::slices::{TASK_TEXT, Text, length, span_of, spans_by_node};

/// More than the metadata of all the columns takes.
const METADATA: usize = 1024;
const BITMAP: usize = BATCH_ROWS / 8;

/// Where a column's buffers start in an unsealed record batch.
#[derive(Clone, Copy)]
struct Place {
    column: Column,
    nulls: Nulls,
    bitmap: usize,
    values: usize,
}

pub struct Columns {
    emit: Emit,
    places: Vec<Place>,
    text_start: usize,
    name_keys: ByKind<i32>,
}

pub struct Unsealed {
    /// Its `filled` is the text.
    buffer: Buffer,
    rows: usize,
    /// The bytes of text that follow the buffer's.
    text_owed: u64,
}

impl Unsealed {
    /// Its rows, and the bytes of its text.
    pub fn sizes(&self) -> (usize, u64) {
        (self.rows, self.buffer.filled.len() as u64 + self.text_owed)
    }
}

/// A message of an Arrow file.
pub struct Sealed {
    pub buffer: Buffer,
    pub metadata_bytes: usize,
    pub body_bytes: u64,
    /// The zeros that must follow the text that the buffer lacks.
    pub padding_owed: usize,
}

fn value_bytes(column: Column, rows: usize) -> usize {
    match column {
        Column::Input | Column::Name | Column::Production => 4 * rows,
        Column::Parent | Column::Start | Column::End => 8 * rows,
        Column::Text => 8 * (rows + 1),
    }
}

/// The places for some rows in each column; empty for a column that is not written.
struct Cells<'a>([&'a mut [u8]; Column::COUNT]);

impl<'a> Cells<'a> {
    fn take<const N: usize>(&mut self, column: Column) -> &'a mut [[u8; N]] {
        std::mem::take(&mut self.0[column as usize]).as_chunks_mut().0
    }

    #[inline(always)]
    fn fill<const N: usize>(&mut self, column: Column, values: impl Iterator<Item = [u8; N]>) {
        self.take(column).iter_mut().zip(values).for_each(|(cell, value)| *cell = value);
    }
}

impl Columns {
    pub fn new(layout: &Layout, name_keys: ByKind<i32>) -> Self {
        let mut end = METADATA;
        let place = |(column, nulls)| {
            let (bitmap, values) = (end, end + if nulls == Nulls::Never { 0 } else { BITMAP });
            end = values + value_bytes(column, BATCH_ROWS).next_multiple_of(ALIGNMENT);
            Place { column, nulls, bitmap, values }
        };
        let places = file::columns(layout).map(place).collect();
        Self { emit: layout.emit, places, text_start: end, name_keys }
    }

    /// What an unsealed record batch takes apart from its text.
    pub fn fixed_bytes(&self) -> usize {
        self.text_start
    }

    pub fn begin(&self, mut buffer: Buffer) -> Unsealed {
        if buffer.bytes.len() < self.text_start {
            // Fresh zeros cost nothing until they are used, which suits a small input.
            buffer.bytes = vec![0; self.text_start + 2 * ALIGNMENT];
        }
        buffer.filled = self.text_start..self.text_start;
        if let Some(text) = self.find(Column::Text) {
            buffer.bytes[text.values..][..8].fill(0);
        }
        Unsealed { buffer, rows: 0, text_owed: 0 }
    }

    fn find(&self, column: Column) -> Option<Place> {
        self.places.iter().copied().find(|place| place.column == column)
    }

    /// For the text column, the offsets at which the rows end.
    fn cells<'a>(&self, mut bytes: &'a mut [u8], first: usize, count: usize) -> Cells<'a> {
        let mut cells = Cells(Default::default());
        for place in self.places.iter().rev() {
            let values = bytes
                .split_off_mut(place.values..)
                .expect("an unsealed record batch has all its columns");
            let [start, end] = [first, first + count].map(|rows| value_bytes(place.column, rows));
            cells.0[place.column as usize] = &mut values[start..end];
        }
        cells
    }

    pub fn add(&self, unsealed: &mut Unsealed, slice: &Batch<'_>, input: Option<i32>) {
        self.add_numbers(unsealed, slice, input);
        if self.find(Column::Text).is_some() {
            self.add_text(unsealed, slice);
        }
        unsealed.rows += slice.len();
    }

    /// Adds the last row, whose `text_bytes` the caller writes after the sealed buffer.
    pub fn add_without_text(
        &self,
        unsealed: &mut Unsealed,
        row: &Batch<'_>,
        input: Option<i32>,
        text_bytes: u64,
    ) {
        self.add_numbers(unsealed, row, input);
        unsealed.text_owed = text_bytes;
        self.end_text(unsealed, unsealed.rows);
        unsealed.rows += 1;
    }

    fn add_numbers(&self, unsealed: &mut Unsealed, slice: &Batch<'_>, input: Option<i32>) {
        let mut first = unsealed.rows;
        slice.unpack(|rows| {
            let mut cells = self.cells(&mut unsealed.buffer.bytes, first, rows.numbers.len());
            cells.take(Column::Input).fill(input.unwrap_or(0).to_le_bytes());
            self.fill(cells, rows);
            first += rows.numbers.len();
        });
    }

    /// A column at a time, so that most loops vectorise.
    fn fill(&self, mut cells: Cells<'_>, rows: &Unpacked<'_>) {
        let (numbers, productions) =
            (rows.numbers.iter().copied(), self.name_keys.productions as u16);
        let keys = if self.emit == Emit::Tree {
            &self.name_keys.values
        } else {
            self.name_keys.terminals()
        };
        let production = |number: u16| u32::from(if number < productions { number } else { 0 });
        cells.fill(
            Column::Name,
            numbers.clone().map(|number| keys[usize::from(number)].to_le_bytes()),
        );
        cells.fill(Column::Production, numbers.map(|number| production(number).to_le_bytes()));
        cells.fill(Column::Parent, rows.parents.iter().map(|parent| parent.to_le_bytes()));
        if self.emit == Emit::Tree {
            let places = cells.take(Column::Start).iter_mut().zip(cells.take(Column::End));
            for ((start, end), span) in places.zip(spans_by_node(rows, productions, 0)) {
                (*start, *end) = (span.start.to_le_bytes(), span.end.to_le_bytes());
            }
        } else {
            cells.fill(Column::Start, rows.starts.iter().map(|start| start.to_le_bytes()));
            cells.fill(Column::End, rows.ends.iter().map(|end| end.to_le_bytes()));
        }
    }

    /// Takes the rows' spans from their columns, where a rule's is empty.
    fn add_text(&self, unsealed: &mut Unsealed, slice: &Batch<'_>) {
        const SHORT: usize = 32;
        let whole = span_of(slice);
        let text = (length(&whole) <= TASK_TEXT).then(|| Text::of(slice, whole));
        let Some(text) = text.filter(|text| strings::is_clean(slice, text)) else {
            return self.add_mended_text(unsealed, slice);
        };
        unsealed.buffer.extend_to(unsealed.buffer.filled.end + text.bytes.len() + SHORT);
        let (fixed, strings) = unsealed.buffer.bytes.split_at_mut(self.text_start);
        let (mut cells, mut at) =
            (self.cells(fixed, unsealed.rows, slice.len()), unsealed.buffer.filled.len());
        let spans = cells.take(Column::Start).iter().zip(cells.take(Column::End));
        for ((start, end), offset) in spans.zip(cells.take(Column::Text)) {
            let (start, end) = (u64::from_le_bytes(*start), u64::from_le_bytes(*end));
            let (from, length) =
                (&text.bytes[start.saturating_sub(text.start) as usize..], (end - start) as usize);
            match from.first_chunk::<SHORT>() {
                Some(padded) if length <= SHORT => strings[at..at + SHORT].copy_from_slice(padded),
                _ => strings[at..at + length].copy_from_slice(&from[..length]),
            }
            at += length;
            *offset = (at as u64).to_le_bytes();
        }
        unsealed.buffer.filled.end = self.text_start + at;
    }

    fn add_mended_text(&self, unsealed: &mut Unsealed, slice: &Batch<'_>) {
        for row in unsealed.rows..unsealed.rows + slice.len() {
            let mut cells = self.cells(&mut unsealed.buffer.bytes, row, 1);
            let [start, end] = [Column::Start, Column::End]
                .map(|column| u64::from_le_bytes(cells.take(column)[0]));
            strings::put_mended(slice, start..end, &mut unsealed.buffer);
            self.end_text(unsealed, row);
        }
    }

    fn end_text(&self, unsealed: &mut Unsealed, row: usize) {
        let (_, offset) = unsealed.sizes();
        self.cells(&mut unsealed.buffer.bytes, row, 1).take(Column::Text)[0] = offset.to_le_bytes();
    }

    /// A bit for each row of a tree that is a token. No token ends at 0, and a rule's end is 0.
    fn token_bits(&self, unsealed: &mut Unsealed) -> Vec<u8> {
        if self.places.iter().all(|place| place.nulls == Nulls::Never) {
            return Vec::new();
        }
        let ends = self.cells(&mut unsealed.buffer.bytes, 0, unsealed.rows).take::<8>(Column::End);
        let bits = |ends: &[[u8; 8]]| {
            (0..).zip(ends).fold(0, |bits, (bit, end)| bits | u8::from(*end != [0; 8]) << bit)
        };
        let (whole, rest) = ends.as_chunks::<8>();
        let last = (!rest.is_empty()).then(|| bits(rest));
        whole.iter().map(|ends| bits(ends)).chain(last).collect()
    }

    pub fn seal(&self, mut unsealed: Unsealed) -> Sealed {
        let (token_bits, rows) = (self.token_bits(&mut unsealed), unsealed.rows);
        let tokens: usize = token_bits.iter().map(|byte| byte.count_ones() as usize).sum();
        let Unsealed { mut buffer, text_owed, .. } = unsealed;
        buffer.extend_to(buffer.filled.end + ALIGNMENT);
        let (mut nodes, mut buffers, mut end) = (Vec::new(), Vec::new(), METADATA);
        let mut keep = |bytes: &mut [u8], from: usize, length: usize| {
            if from != end {
                bytes.copy_within(from..from + length, end);
            }
            buffers.push(Buffer::new((end - METADATA) as i64, length as i64));
            bytes[end + length..end + length.next_multiple_of(ALIGNMENT)].fill(0);
            end += length.next_multiple_of(ALIGNMENT);
        };
        for &Place { column, nulls, bitmap, values } in &self.places {
            let (null_count, flip) = match nulls {
                Nulls::Never => (0, 0),
                Nulls::InRules => (rows - tokens, 0),
                Nulls::InTokens => (tokens, u8::MAX),
            };
            nodes.push(FieldNode::new(rows as i64, null_count as i64));
            let bits =
                &mut buffer.bytes[bitmap..][..if null_count > 0 { token_bits.len() } else { 0 }];
            bits.iter_mut().zip(&token_bits).for_each(|(bits, tokens)| *bits = tokens ^ flip);
            bits.last_mut()
                .into_iter()
                .for_each(|last| *last &= u8::MAX >> (rows.wrapping_neg() % 8));
            let bitmap_bytes = bits.len();
            keep(&mut buffer.bytes, bitmap, bitmap_bytes);
            keep(&mut buffer.bytes, values, value_bytes(column, rows));
            if column == Column::Text {
                keep(&mut buffer.bytes, self.text_start, buffer.filled.len());
            }
        }
        let (mut body_bytes, mut padding_owed) = ((end - METADATA) as u64, 0);
        if let Some(text) = buffers.last_mut().filter(|_| text_owed > 0) {
            end = METADATA + (text.offset() + text.length()) as usize;
            text.set_length(text.length() + text_owed as i64);
            body_bytes =
                ((text.offset() + text.length()) as u64).next_multiple_of(ALIGNMENT as u64);
            padding_owed = (body_bytes - (text.offset() + text.length()) as u64) as usize;
        }
        let metadata = file::metadata(rows, &nodes, &buffers, body_bytes);
        buffer.filled = METADATA - metadata.len()..end;
        buffer.bytes[buffer.filled.start..METADATA].copy_from_slice(&metadata);
        Sealed { buffer, metadata_bytes: metadata.len(), body_bytes, padding_owed }
    }
}
