//! An Arrow IPC file with the columns of the JSON Lines format.

use std::borrow::Cow;
use std::collections::HashMap;
use std::io;
use std::ops::Range;
use std::sync::Arc;

use arrow_array::builder::{Int32Builder, LargeStringBuilder, UInt32Builder, UInt64Builder};
use arrow_array::{ArrayRef, DictionaryArray, RecordBatch, StringArray};
use arrow_ipc::writer::FileWriter;
use arrow_schema::ArrowError;
use llp::{Batch, Emit, NodeKind};

use super::Writer;
use super::buffer::Buffer;
use super::layout::{ByKind, Layout, kept};

/// A record batch ends at these sizes and nowhere else, so every backend writes the same bytes.
const BATCH_ROWS: usize = 32 << 10;
const BATCH_TEXT: usize = 8 << 20;

/// The values of a dictionary, each once, as pandas needs them.
#[derive(Default)]
struct Dictionary(HashMap<String, i32>);

impl Dictionary {
    fn key(&mut self, value: &str) -> i32 {
        let next = self.0.len() as i32;
        *self.0.entry(value.to_owned()).or_insert(next)
    }

    fn into_column(self) -> NameColumn {
        let mut pairs: Vec<_> = self.0.into_iter().collect();
        pairs.sort_unstable_by_key(|(_, key)| *key);
        let values = StringArray::from_iter_values(pairs.into_iter().map(|(value, _)| value));
        NameColumn { keys: Int32Builder::new(), values: Arc::new(values) }
    }
}

struct NameColumn {
    keys: Int32Builder,
    values: ArrayRef,
}

impl NameColumn {
    fn finish(&mut self) -> ArrayRef {
        Arc::new(DictionaryArray::new(self.keys.finish(), Arc::clone(&self.values)))
    }
}

/// The rows of the next record batch. A run fills only the columns that it writes.
struct Columns {
    rows: usize,
    input: NameColumn,
    parent: UInt64Builder,
    name: NameColumn,
    production: UInt32Builder,
    start: UInt64Builder,
    end: UInt64Builder,
    text: LargeStringBuilder,
}

impl Columns {
    fn finish(&mut self, layout: &Layout) -> Result<RecordBatch, ArrowError> {
        self.rows = 0;
        let is_tree = layout.emit == Emit::Tree;
        let has_spans = is_tree || layout.emit == Emit::Tokens;
        // Whether it is written, its name, its values, and whether some rows lack one.
        let all: [(bool, &str, ArrayRef, bool); 7] = [
            (layout.inputs.is_some(), "input", self.input.finish(), false),
            (is_tree, "parent", Arc::new(self.parent.finish()), false),
            (has_spans, if is_tree { "name" } else { "terminal" }, self.name.finish(), false),
            (
                layout.emit != Emit::Tokens,
                "production",
                Arc::new(self.production.finish()),
                is_tree,
            ),
            (has_spans, "start", Arc::new(self.start.finish()), is_tree),
            (has_spans, "end", Arc::new(self.end.finish()), is_tree),
            (layout.with_text, "text", Arc::new(self.text.finish()), is_tree),
        ];
        let written = all.into_iter().filter(|(is_written, ..)| *is_written);
        RecordBatch::try_from_iter_with_nullable(
            written.map(|(_, name, values, gaps)| (name, values, gaps)),
        )
    }
}

pub struct Arrow {
    layout: Layout,
    name_keys: ByKind<i32>,
    input_keys: Vec<i32>,
    input_key: Option<i32>,
    columns: Columns,
    encoder: FileWriter<Vec<u8>>,
}

impl Arrow {
    pub fn new(layout: Layout) -> Result<Self, ArrowError> {
        let (mut names, mut inputs) = (Dictionary::default(), Dictionary::default());
        let name_keys = layout.by_kind(|kind, name| match kind {
            NodeKind::Rule(_) if layout.emit != Emit::Tree => 0,
            _ => names.key(name),
        });
        let input_keys = layout.inputs.iter().flatten().map(|name| inputs.key(name)).collect();
        let (input, name) = (inputs.into_column(), names.into_column());
        let (parent, production, start, end, text) = Default::default();
        let mut columns = Columns { rows: 0, input, parent, name, production, start, end, text };
        let encoder = FileWriter::try_new(Vec::new(), &columns.finish(&layout)?.schema())?;
        Ok(Self { layout, name_keys, input_keys, input_key: None, columns, encoder })
    }

    #[inline]
    fn put_token<'a>(
        &mut self,
        span: Option<Range<u64>>,
        text: impl FnOnce(Range<u64>) -> Option<Cow<'a, [u8]>>,
    ) -> io::Result<()> {
        self.columns.start.append_option(span.as_ref().map(|span| span.start));
        self.columns.end.append_option(span.as_ref().map(|span| span.end));
        if self.layout.with_text {
            let text = span.map(|span| kept(text(span.clone()), &span)).transpose()?;
            self.columns.text.append_option(text.as_deref().map(String::from_utf8_lossy));
        }
        Ok(())
    }

    #[inline]
    fn end_row(&mut self, out: &mut Buffer) -> io::Result<()> {
        if let Some(key) = self.input_key {
            self.columns.input.keys.append_value(key);
        }
        self.columns.rows += 1;
        let is_full =
            self.columns.rows == BATCH_ROWS || self.columns.text.values_slice().len() >= BATCH_TEXT;
        if is_full { self.send(out) } else { Ok(()) }
    }

    #[cold]
    fn send(&mut self, out: &mut Buffer) -> io::Result<()> {
        let batch = self.columns.finish(&self.layout).map_err(io::Error::other)?;
        // The encoder writes straight into the buffer, after its own header the first time.
        out.bytes.append(self.encoder.get_mut());
        std::mem::swap(&mut out.bytes, self.encoder.get_mut());
        let encoded = self.encoder.write(&batch);
        std::mem::swap(&mut out.bytes, self.encoder.get_mut());
        encoded.map_err(io::Error::other)?;
        out.end_record()
    }
}

impl Writer for Arrow {
    fn begin(&mut self, input: usize, _: &mut Buffer) {
        self.input_key = self.input_keys.get(input).copied();
    }

    fn write(&mut self, batch: Batch<'_>, out: &mut Buffer) -> io::Result<()> {
        match batch {
            Batch::Productions(productions) => productions.iter().try_for_each(|production| {
                self.columns.production.append_value(production.0);
                self.end_row(out)
            }),
            Batch::Tokens(tokens) => tokens.iter().try_for_each(|token| {
                self.columns
                    .name
                    .keys
                    .append_value(self.name_keys[NodeKind::Token(token.terminal)]);
                self.put_token(Some(token.span), |span| tokens.text(span))?;
                self.end_row(out)
            }),
            Batch::Nodes(nodes) => nodes.iter().try_for_each(|node| {
                self.columns.parent.append_value(node.parent);
                self.columns.name.keys.append_value(self.name_keys[node.kind]);
                self.columns.production.append_option(match node.kind {
                    NodeKind::Rule(production) => Some(production.0),
                    NodeKind::Token(_) => None,
                });
                self.put_token(node.span, |span| nodes.text(span))?;
                self.end_row(out)
            }),
            _ => Err(io::ErrorKind::Unsupported.into()),
        }
    }

    fn finish(&mut self, out: &mut Buffer) -> io::Result<()> {
        self.send(out)?;
        self.encoder.finish().map_err(io::Error::other)?;
        out.bytes.append(self.encoder.get_mut());
        Ok(())
    }
}
