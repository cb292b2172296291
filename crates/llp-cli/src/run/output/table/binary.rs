//! A table as an Arrow IPC file or as Parquet.

use std::io::{self, Write};
use std::sync::Arc;

use crate::output_file::OutputFile;
use arrow_array::RecordBatch;
use arrow_ipc::writer::FileWriter;
use arrow_schema::{ArrowError, FieldRef, Schema, SchemaRef};
use llp_host::{Charge, Meter, Pending, Priority, Tasks};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::{ArrowColumnChunk, ArrowRowGroupWriterFactory, compute_leaves};
use parquet::basic::Compression;
use parquet::errors::ParquetError;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::SerializedFileWriter;

use super::charge_for;
use super::encoder::TableWriter;
use super::groups::Group;

/// What the footer keeps for each column of each row group until the file ends, with its encoding.
const CHUNK_RECORD_BYTES: usize = 1200;

/// A lighter group is not worth waking a thread for.
const LEAST_SHARED: usize = 32 << 10;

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
    type Part = RecordBatch;

    fn encode(
        &mut self,
        group: Group,
        tasks: &Tasks<'static>,
    ) -> io::Result<Vec<Pending<'static, RecordBatch>>> {
        Ok(vec![
            tasks.spawn_if(group.weight >= LEAST_SHARED, Priority::Long, move || group.joined()),
        ])
    }

    fn write(&mut self, batches: Vec<RecordBatch>) -> io::Result<()> {
        batches.iter().try_for_each(|batch| self.0.write(batch)).map_err(to_io)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush().map_err(to_io)
    }

    fn finish(self) -> io::Result<OutputFile> {
        self.0.into_inner().map_err(to_io)?.into_inner().map_err(io::IntoInnerError::into_error)
    }
}

pub struct Parquet {
    /// It writes to memory, since it must own what it writes to and send that between threads.
    writer: SerializedFileWriter<Vec<u8>>,
    /// An encoder takes some 24 KiB, so each is made only by the task that uses it.
    columns: Arc<[(FieldRef, ArrowRowGroupWriterFactory)]>,
    /// The count of those that have been begun.
    groups: usize,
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
        let alone =
            |field: &FieldRef| Ok((field.clone(), open(Arc::new(Schema::new([field.clone()])))?.1));
        let columns = schema.fields().iter().map(alone).collect::<io::Result<_>>()?;
        let (writer, footer) = (open(schema.clone())?.0, meter.charge());
        Ok(Self { writer, columns, groups: 0, footer, file })
    }
}

impl TableWriter for Parquet {
    type Part = Result<ArrowColumnChunk, ParquetError>;

    /// Each column is a task. A column here always has exactly one leaf.
    fn encode(
        &mut self,
        group: Group,
        tasks: &Tasks<'static>,
    ) -> io::Result<Vec<Pending<'static, Self::Part>>> {
        let (number, group) = (self.groups, Arc::new(group));
        self.groups += 1;
        let records = self.groups * self.columns.len();
        charge_for("the Parquet footer", &mut self.footer, records * CHUNK_RECORD_BYTES)?;
        let encode = |index| {
            let (columns, group) = (Arc::clone(&self.columns), Arc::clone(&group));
            tasks.spawn_if(group.weight >= LEAST_SHARED, Priority::Long, move || {
                let (field, factory): &(FieldRef, ArrowRowGroupWriterFactory) = &columns[index];
                let mut writer = factory.create_column_writers(number)?.remove(0);
                compute_leaves(field, &group.column(index))?
                    .iter()
                    .try_for_each(|leaf| writer.write(leaf))?;
                writer.close()
            })
        };
        Ok((0..self.columns.len()).map(encode).collect())
    }

    fn write(&mut self, chunks: Vec<Self::Part>) -> io::Result<()> {
        if chunks.is_empty() {
            return Ok(());
        }
        let mut row_group = self.writer.next_row_group()?;
        chunks.into_iter().try_for_each(|chunk| chunk?.append_to_row_group(&mut row_group))?;
        row_group.close()?;
        self.writer.flush()?;
        self.file.write_all(self.writer.inner_mut())?;
        self.writer.inner_mut().clear();
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }

    fn finish(self) -> io::Result<OutputFile> {
        let Self { writer, mut file, .. } = self;
        file.write_all(&writer.into_inner()?).map(|()| file)
    }
}
