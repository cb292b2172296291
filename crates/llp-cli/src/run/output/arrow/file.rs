//! What an Arrow file has around its record batches: a schema, dictionaries, metadata and a footer.

use std::collections::HashMap;
use std::io;
use std::sync::Arc;

use arrow_array::{
    ArrayRef, DictionaryArray, Int32Array, RecordBatch, StringArray, new_empty_array,
};
use arrow_ipc::convert::IpcSchemaEncoder;
use arrow_ipc::writer::{DictionaryTracker, FileWriter};
use arrow_ipc::{
    Block, Buffer, FieldNode, FooterBuilder, MessageBuilder, MessageHeader, MetadataVersion,
    RecordBatchBuilder,
};
use arrow_schema::{ArrowError, DataType, SchemaRef};
use flatbuffers::FlatBufferBuilder;
use llp::{Emit, NodeKind};

use super::record_batch::Sealed;
use crate::run::output::layout::{ByKind, Layout};
use crate::run::output::queue::OutputQueue;

pub const ALIGNMENT: usize = 64;
const MAGIC: &[u8] = b"ARROW1";
/// Each message starts with this, and then the length of its metadata.
const CONTINUATION: [u8; 4] = [0xff; 4];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Column {
    Input,
    Parent,
    Name,
    Production,
    Start,
    End,
    Text,
}

impl Column {
    pub const COUNT: usize = Self::Text as usize + 1;
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Nulls {
    Never,
    InRules,
    InTokens,
}

/// The columns that are written, in order.
pub fn columns(layout: &Layout) -> impl Iterator<Item = (Column, Nulls)> {
    let is_tree = layout.emit == Emit::Tree;
    let in_trees = |nulls| if is_tree { nulls } else { Nulls::Never };
    let all = [
        (layout.inputs.is_some(), Column::Input, Nulls::Never),
        (is_tree, Column::Parent, Nulls::Never),
        (layout.has_tokens(), Column::Name, Nulls::Never),
        (layout.emit != Emit::Tokens, Column::Production, in_trees(Nulls::InTokens)),
        (layout.has_tokens(), Column::Start, in_trees(Nulls::InRules)),
        (layout.has_tokens(), Column::End, in_trees(Nulls::InRules)),
        (layout.with_text, Column::Text, in_trees(Nulls::InRules)),
    ];
    all.into_iter().filter_map(|(is_written, column, nulls)| is_written.then_some((column, nulls)))
}

/// The values of a dictionary, each once, as pandas needs them.
#[derive(Default)]
struct Dictionary(HashMap<String, i32>);

impl Dictionary {
    fn key(&mut self, value: &str) -> i32 {
        let next = self.0.len() as i32;
        *self.0.entry(value.to_owned()).or_insert(next)
    }

    fn empty_column(&self) -> ArrayRef {
        let mut pairs: Vec<_> = self.0.iter().collect();
        pairs.sort_unstable_by_key(|(_, key)| **key);
        let values = StringArray::from_iter_values(pairs.into_iter().map(|(value, _)| value));
        Arc::new(DictionaryArray::new(Int32Array::from_iter_values([]), Arc::new(values)))
    }
}

/// Places in the dictionaries.
pub struct Keys {
    pub names: ByKind<i32>,
    pub inputs: Vec<i32>,
}

pub struct File {
    schema: SchemaRef,
    /// All before the first record batch, until it is written.
    opening: Vec<u8>,
    dictionaries: Vec<Block>,
    record_batches: Vec<Block>,
    length: u64,
}

impl File {
    pub fn new(layout: &Layout) -> Result<(Self, Keys), ArrowError> {
        let (mut names, mut inputs) = (Dictionary::default(), Dictionary::default());
        let keys = Keys {
            names: layout.by_kind(|kind, name| match kind {
                NodeKind::Rule(_) if layout.emit != Emit::Tree => 0,
                _ => names.key(name),
            }),
            inputs: layout.inputs.iter().flatten().map(|name| inputs.key(name)).collect(),
        };
        let empty =
            RecordBatch::try_from_iter_with_nullable(columns(layout).map(|(column, nulls)| {
                let (name, values) = match column {
                    Column::Input => ("input", inputs.empty_column()),
                    Column::Parent => ("parent", new_empty_array(&DataType::UInt64)),
                    Column::Name if layout.emit == Emit::Tree => ("name", names.empty_column()),
                    Column::Name => ("terminal", names.empty_column()),
                    Column::Production => ("production", new_empty_array(&DataType::UInt32)),
                    Column::Start => ("start", new_empty_array(&DataType::UInt64)),
                    Column::End => ("end", new_empty_array(&DataType::UInt64)),
                    Column::Text => ("text", new_empty_array(&DataType::LargeUtf8)),
                };
                (name, values, nulls != Nulls::Never)
            }))?;
        // Arrow's own writer works on one thread, so it is asked only for a file with no rows.
        let mut writer = FileWriter::try_new(Vec::new(), &empty.schema())?;
        writer.write(&empty)?;
        let mut opening = writer.into_inner()?;
        let (dictionaries, length) = read_footer(&opening).expect("arrow wrote that file");
        opening.truncate(length as usize);
        Ok((
            Self {
                schema: empty.schema(),
                opening,
                dictionaries,
                record_batches: Vec::new(),
                length,
            },
            keys,
        ))
    }

    pub fn begin(&mut self, out: &mut OutputQueue) {
        out.put(&std::mem::take(&mut self.opening));
    }

    pub fn push(&mut self, sealed: Sealed, out: &mut OutputQueue) -> io::Result<()> {
        let Sealed { buffer, metadata_bytes, body_bytes, .. } = sealed;
        self.record_batches.push(Block::new(
            self.length as i64,
            metadata_bytes as i32,
            body_bytes as i64,
        ));
        self.length += metadata_bytes as u64 + body_bytes;
        out.push(buffer)
    }

    pub fn finish(&self, out: &mut OutputQueue) {
        let mut builder = FlatBufferBuilder::new();
        let dictionaries = builder.create_vector(&self.dictionaries);
        let record_batches = builder.create_vector(&self.record_batches);
        let mut tracker = DictionaryTracker::new(true);
        let mut encoder = IpcSchemaEncoder::new().with_dictionary_tracker(&mut tracker);
        let schema = encoder.schema_to_fb_offset(&mut builder, &self.schema);
        let mut footer = FooterBuilder::new(&mut builder);
        footer.add_version(MetadataVersion::V5);
        footer.add_schema(schema);
        footer.add_dictionaries(dictionaries);
        footer.add_recordBatches(record_batches);
        let footer = footer.finish();
        builder.finish(footer, None);
        let footer = builder.finished_data();
        // A message of no length ends the stream.
        for bytes in [&CONTINUATION, &[0; 4], footer, &(footer.len() as u32).to_le_bytes(), MAGIC] {
            out.put(bytes);
        }
    }
}

/// A file's dictionaries, and where its first record batch starts.
fn read_footer(file: &[u8]) -> Option<(Vec<Block>, u64)> {
    let (rest, length) = file.strip_suffix(MAGIC)?.split_last_chunk()?;
    let footer =
        arrow_ipc::root_as_footer(&rest[rest.len() - u32::from_le_bytes(*length) as usize..])
            .ok()?;
    let first = footer.recordBatches()?.iter().next()?.offset();
    Some((footer.dictionaries()?.iter().copied().collect(), first as u64))
}

/// What comes before the body of a record batch.
pub fn metadata(rows: usize, nodes: &[FieldNode], buffers: &[Buffer], body_bytes: u64) -> Vec<u8> {
    let mut builder = FlatBufferBuilder::new();
    let (buffers, nodes) = (builder.create_vector(buffers), builder.create_vector(nodes));
    let mut header = RecordBatchBuilder::new(&mut builder);
    header.add_length(rows as i64);
    header.add_nodes(nodes);
    header.add_buffers(buffers);
    let header = header.finish().as_union_value();
    let mut message = MessageBuilder::new(&mut builder);
    message.add_version(MetadataVersion::V5);
    message.add_header_type(MessageHeader::RecordBatch);
    message.add_bodyLength(body_bytes as i64);
    message.add_header(header);
    let message = message.finish();
    builder.finish(message, None);
    let length = (8 + builder.finished_data().len()).next_multiple_of(ALIGNMENT);
    let mut bytes =
        [&CONTINUATION, &(length as u32 - 8).to_le_bytes(), builder.finished_data()].concat();
    bytes.resize(length, 0);
    bytes
}
