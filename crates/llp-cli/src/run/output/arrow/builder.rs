//! Builds the columns of a record batch, in vectors that are used again for a later one.

use std::sync::Arc;

use arrow_array::{
    ArrayRef, DictionaryArray, Int32Array, LargeStringArray, RecordBatch, UInt32Array, UInt64Array,
};
use arrow_buffer::{ArrowNativeType, BooleanBuffer, NullBuffer, OffsetBuffer};
use llp::internal::Unpacked;
use llp::{Batch, Emit};

use super::schema::{Column, Fields};
use super::strings;
use crate::run::output::buffer::Buffer;
use crate::run::output::slices::{TASK_TEXT, Text, length, span_of, spans_by_node};

/// A column that is not written stays empty.
#[derive(Default)]
pub struct Builder {
    rows: usize,
    inputs: Vec<i32>,
    parents: Vec<u64>,
    names: Vec<i32>,
    productions: Vec<u32>,
    starts: Vec<u64>,
    ends: Vec<u64>,
    offsets: Vec<i64>,
    text: Buffer,
}

/// The vectors of a [`Builder`], in the order of its fields, while arrays share them.
pub struct Shared(pub [arrow_buffer::Buffer; 8]);

impl Shared {
    /// An empty builder, with the vectors that no array holds any more.
    pub fn into_builder(self) -> Builder {
        fn emptied<T: ArrowNativeType>(shared: arrow_buffer::Buffer) -> Vec<T> {
            let mut values = shared.into_vec().unwrap_or_default();
            values.clear();
            values
        }
        let [inputs, parents, names, productions, starts, ends, offsets, text] = self.0;
        Builder {
            rows: 0,
            inputs: emptied(inputs),
            parents: emptied(parents),
            names: emptied(names),
            productions: emptied(productions),
            starts: emptied(starts),
            ends: emptied(ends),
            offsets: emptied(offsets),
            text: Buffer { bytes: text.into_vec().unwrap_or_default(), filled: 0..0 },
        }
    }
}

impl Builder {
    /// Its rows, and the bytes of its text.
    pub fn sizes(&self) -> (usize, u64) {
        (self.rows, self.text.filled.len() as u64)
    }

    pub fn add(&mut self, fields: &Fields, slice: &Batch<'_>, input: usize) {
        let first = self.rows;
        self.add_numbers(fields, slice, input);
        if fields.has(Column::Text) {
            self.add_text(slice, first);
        }
    }

    /// Adds a last row, whose text takes `text_bytes`. Returns the text of the rows before it, and
    /// leaves zeros in place of all the text, which take no memory while nothing writes to them.
    pub fn add_without_text(
        &mut self,
        fields: &Fields,
        (row, text_bytes): (Batch<'_>, u64),
        input: usize,
    ) -> Buffer {
        self.add_numbers(fields, &row, input);
        let end = self.text.filled.len() + text_bytes as usize;
        self.offsets.push(end as i64);
        std::mem::replace(&mut self.text, Buffer { bytes: vec![0; end], filled: 0..end })
    }

    fn add_numbers(&mut self, fields: &Fields, slice: &Batch<'_>, input: usize) {
        self.rows += slice.len();
        if fields.has(Column::Input) {
            self.inputs.resize(self.rows, fields.input_keys[input]);
        }
        if self.offsets.is_empty() {
            self.offsets.push(0);
        }
        slice.unpack(|rows| self.add_unpacked(fields, rows));
    }

    /// A column at a time, so that most loops vectorise.
    fn add_unpacked(&mut self, fields: &Fields, rows: &Unpacked<'_>) {
        let (numbers, keys) = (rows.numbers.iter().copied(), &fields.name_keys);
        let productions = keys.productions as u16;
        match fields.emit {
            Emit::Tokens => {
                let keys = keys.terminals();
                self.names.extend(numbers.map(|terminal| keys[usize::from(terminal)]));
                self.starts.extend_from_slice(rows.starts);
                self.ends.extend_from_slice(rows.ends);
            }
            Emit::Tree => {
                let production = |kind| u32::from(if kind < productions { kind } else { 0 });
                let (keys, first) = (&keys.values[..], self.starts.len());
                self.parents.extend_from_slice(rows.parents);
                self.names.extend(numbers.clone().map(|kind| keys[usize::from(kind)]));
                self.productions.extend(numbers.map(production));
                self.starts.resize(self.parents.len(), 0);
                self.ends.resize(self.parents.len(), 0);
                let places = self.starts[first..].iter_mut().zip(&mut self.ends[first..]);
                for ((start, end), span) in places.zip(spans_by_node(rows, productions, 0)) {
                    (*start, *end) = (span.start, span.end);
                }
            }
            _ => self.productions.extend(numbers.map(u32::from)),
        }
    }

    /// Takes the spans of the rows from `first` on from their columns, where a rule's is empty.
    fn add_text(&mut self, slice: &Batch<'_>, first: usize) {
        const SHORT: usize = 32;
        let (whole, spans) = (span_of(slice), self.starts[first..].iter().zip(&self.ends[first..]));
        let text = (length(&whole) <= TASK_TEXT).then(|| Text::of(slice, whole));
        let Some(text) = text.filter(|text| strings::is_utf8(slice, text)) else {
            return self.offsets.extend(spans.map(|(&start, &end)| {
                strings::put_lossy(slice, start..end, &mut self.text);
                self.text.filled.end as i64
            }));
        };
        self.text.extend_to(self.text.filled.end + text.bytes.len() + SHORT);
        let (out, mut at) = (&mut self.text.bytes[..], self.text.filled.end);
        let (bytes, origin) = (&text.bytes[..], text.start);
        self.offsets.extend(spans.map(move |(&start, &end)| {
            let (from, length) =
                (&bytes[start.saturating_sub(origin) as usize..], (end - start) as usize);
            match from.first_chunk::<SHORT>() {
                Some(padded) if length <= SHORT => out[at..at + SHORT].copy_from_slice(padded),
                _ => out[at..at + length].copy_from_slice(&from[..length]),
            }
            at += length;
            at as i64
        }));
        self.text.filled.end = self.offsets[self.rows] as usize;
    }

    /// In a tree, which rows are tokens and which are rules. No token ends at 0, and a rule does.
    fn validity(&self) -> [NullBuffer; 2] {
        let byte = |ends: &[u64]| {
            (0..).zip(ends).fold(0, |bits, (bit, &end)| bits | u8::from(end != 0) << bit)
        };
        let (whole, rest) = self.ends.as_chunks::<8>();
        let tokens: Vec<u8> = whole.iter().map(|ends| byte(ends)).chain([byte(rest)]).collect();
        let mut rules: Vec<u8> = tokens.iter().map(|bits| !bits).collect();
        rules[whole.len()] &= (1 << rest.len()) - 1;
        [tokens, rules].map(|bits| BooleanBuffer::new(bits.into(), 0, self.rows).into())
    }

    pub fn finish(mut self, fields: &Fields) -> (RecordBatch, Shared) {
        let is_tree = fields.emit == Emit::Tree;
        let [tokens, rules] = if is_tree { self.validity().map(Some) } else { [None, None] };
        self.offsets.resize(self.offsets.len().max(1), 0);
        self.text.bytes.truncate(self.text.filled.end);
        let shared = Shared([
            self.inputs.into(),
            self.parents.into(),
            self.names.into(),
            self.productions.into(),
            self.starts.into(),
            self.ends.into(),
            self.offsets.into(),
            self.text.bytes.into(),
        ]);
        let [inputs, parents, names, productions, starts, ends, offsets, text] = &shared.0;
        let dictionary = |keys: &arrow_buffer::Buffer, values: &ArrayRef| {
            let keys = Int32Array::new(keys.clone().into(), None);
            // SAFETY: `Fields` made each key as the place of a value in this dictionary.
            Arc::new(unsafe { DictionaryArray::new_unchecked(keys, Arc::clone(values)) })
        };
        let array = |column: &Column| -> ArrayRef {
            match column {
                Column::Input => dictionary(inputs, &fields.inputs),
                Column::Parent => Arc::new(UInt64Array::new(parents.clone().into(), None)),
                Column::Name => dictionary(names, &fields.names),
                Column::Production => {
                    Arc::new(UInt32Array::new(productions.clone().into(), rules.clone()))
                }
                Column::Start => Arc::new(UInt64Array::new(starts.clone().into(), tokens.clone())),
                Column::End => Arc::new(UInt64Array::new(ends.clone().into(), tokens.clone())),
                // SAFETY: The offsets start at 0, and each row adds the end of the text so far. Its
                // own text is UTF-8: checked by `is_utf8`, made so by `put_lossy`, or zeros.
                Column::Text => Arc::new(unsafe {
                    let offsets = OffsetBuffer::new_unchecked(offsets.clone().into());
                    LargeStringArray::new_unchecked(offsets, text.clone(), tokens.clone())
                }),
            }
        };
        let arrays = fields.columns.iter().map(array).collect();
        let batch = RecordBatch::try_new(Arc::clone(&fields.schema), arrays);
        (batch.expect("each field has its column"), shared)
    }
}
