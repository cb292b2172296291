//! A table as an Arrow IPC file or as Parquet.

use std::io::{self, Write};
use std::sync::Arc;

use crate::output_file::OutputFile;
use arrow_ipc::writer::FileWriter;
use arrow_schema::{ArrowError, FieldRef, Schema, SchemaRef};
use llp_host::{Charge, Meter, Workers};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::{ArrowRowGroupWriterFactory, compute_leaves};
use parquet::basic::Compression;
use parquet::errors::ParquetError;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::SerializedFileWriter;

use super::groups::Group;
use super::{TableWriter, charge_for};

/// What the footer keeps for each column of each row group until the file ends, with its encoding.
const CHUNK_RECORD_BYTES: usize = 1200;

pub struct Arrow(FileWriter<io::BufWriter<OutputFile>>);

/// A closed pipe must still be known as one.
fn to_io(error: ArrowError) -> io::Error {
    if let ArrowError::IoError(_, cause) = error { cause } else { io::Error::other(error) }
}

impl Arrow {
    pub fn new(schema: &SchemaRef, file: OutputFile) -> io::Result<Self> {
        FileWriter::try_new_buffered(file, schema).map(Self).map_err(to_io)
    }
}

impl TableWriter for Arrow {
    fn write(&mut self, groups: &[Group], workers: &Workers) -> io::Result<()> {
        workers
            .in_order(groups, groups.len(), Group::joined, |batch| self.0.write(&batch))
            .map_err(to_io)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush().map_err(to_io)
    }

    fn finish(self: Box<Self>) -> io::Result<OutputFile> {
        self.0.into_inner().map_err(to_io)?.into_inner().map_err(io::IntoInnerError::into_error)
    }
}

pub struct Parquet {
    schema: SchemaRef,
    /// It writes to memory, since it must own what it writes to and send that between threads.
    writer: SerializedFileWriter<Vec<u8>>,
    /// By column. An encoder takes some 24 KiB, so each is made only by the task that uses it.
    factories: Vec<ArrowRowGroupWriterFactory>,
    footer: Charge,
    file: OutputFile,
}

fn open(
    schema: SchemaRef,
) -> Result<(SerializedFileWriter<Vec<u8>>, ArrowRowGroupWriterFactory), ParquetError> {
    // An index of the pages would be held until the end too.
    let properties = WriterProperties::builder()
        .set_compression(Compression::SNAPPY)
        .set_statistics_enabled(EnabledStatistics::Chunk)
        .set_offset_index_disabled(true);
    ArrowWriter::try_new(Vec::new(), schema, Some(properties.build()))?.into_serialized_writer()
}

impl Parquet {
    pub fn new(schema: &SchemaRef, file: OutputFile, meter: &Meter) -> io::Result<Self> {
        let alone = |field: &FieldRef| Ok(open(Arc::new(Schema::new([field.clone()])))?.1);
        let factories = schema.fields().iter().map(alone).collect::<io::Result<_>>()?;
        let (writer, footer) = (open(schema.clone())?.0, meter.charge());
        Ok(Self { schema: schema.clone(), writer, factories, footer, file })
    }

    fn send(&mut self) -> io::Result<()> {
        self.writer.flush()?;
        self.file.write_all(self.writer.inner_mut())?;
        self.writer.inner_mut().clear();
        Ok(())
    }
}

impl TableWriter for Parquet {
    /// Each column of each row group is a task. A column here always has exactly one leaf.
    fn write(&mut self, groups: &[Group], workers: &Workers) -> io::Result<()> {
        let (fields, first) =
            (self.schema.fields().clone(), self.writer.flushed_row_groups().len());
        let records = (first + groups.len()) * fields.len();
        charge_for("the Parquet footer", &mut self.footer, records * CHUNK_RECORD_BYTES)?;
        let numbered = (first..).zip(groups);
        let tasks: Vec<_> =
            numbered.flat_map(|group| (0..fields.len()).map(move |index| (group, index))).collect();
        let chunks = workers.map(tasks, |((number, group), index)| {
            let mut writer = self.factories[index].create_column_writers(number)?.remove(0);
            let leaves = compute_leaves(&fields[index], &group.column(index))?;
            leaves.iter().try_for_each(|leaf| writer.write(leaf))?;
            writer.close()
        });
        let mut chunks = chunks.into_iter().peekable();
        while chunks.peek().is_some() {
            let mut row_group = self.writer.next_row_group()?;
            let mut own = chunks.by_ref().take(fields.len());
            own.try_for_each(|chunk| chunk?.append_to_row_group(&mut row_group))?;
            row_group.close()?;
            self.send()?;
        }
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }

    fn finish(self: Box<Self>) -> io::Result<OutputFile> {
        let Self { writer, mut file, .. } = *self;
        file.write_all(&writer.into_inner()?).map(|()| file)
    }
}
