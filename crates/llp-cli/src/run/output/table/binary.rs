//! A table as an Arrow IPC file or as Parquet.

use std::io::{self, Write};
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_ipc::writer::FileWriter;
use arrow_schema::{ArrowError, FieldRef, Schema, SchemaRef};
use llp_host::{Meter, Priority, Tasks};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::{ArrowColumnChunk, ArrowRowGroupWriterFactory, compute_leaves};
use parquet::basic::Compression;
use parquet::errors::ParquetError;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::SerializedFileWriter;

use super::charge_for;
use super::encoder::{Encoder, LEAST_SHARED, TableWriter, encoder};
use crate::output_file::OutputFile;

/// What the footer keeps for each column of each row group until the file ends, with its encoding.
const CHUNK_RECORD_BYTES: usize = 1200;

type Arrow = FileWriter<io::BufWriter<OutputFile>>;

struct Parquet(SerializedFileWriter<Lent>);

/// A file that can be taken back from its writer, which then writes nothing.
struct Lent(Option<OutputFile>);

impl Write for Lent {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.as_mut().map_or(Ok(bytes.len()), |file| file.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.as_mut().map_or(Ok(()), Write::flush)
    }
}

impl Drop for Parquet {
    /// A stream gets whole row groups only.
    fn drop(&mut self) {
        self.0.inner_mut().0 = None;
    }
}

/// A closed pipe must still be known as one.
fn arrow_to_io(error: ArrowError) -> io::Error {
    if let ArrowError::IoError(_, cause) = error { cause } else { io::Error::other(error) }
}

/// Likewise.
fn parquet_to_io(error: ParquetError) -> io::Error {
    match error {
        ParquetError::External(cause) => cause.downcast().map_or_else(io::Error::other, |it| *it),
        other => other.into(),
    }
}

/// Each group is a task, which joins its batches.
pub fn arrow(
    schema: &SchemaRef,
    file: OutputFile,
    tasks: &Tasks<'static>,
) -> io::Result<Box<dyn Encoder>> {
    Ok(encoder(
        Arrow::try_new_buffered(file, schema).map_err(arrow_to_io)?,
        tasks,
        |group, tasks| {
            Ok(vec![
                tasks
                    .spawn_if(group.weight >= LEAST_SHARED, Priority::Long, move || group.joined()),
            ])
        },
    ))
}

impl TableWriter for Arrow {
    type Part = RecordBatch;

    fn write(&mut self, batches: Vec<RecordBatch>) -> io::Result<()> {
        batches.iter().try_for_each(|batch| FileWriter::write(self, batch)).map_err(arrow_to_io)
    }

    fn flush(&mut self) -> io::Result<()> {
        FileWriter::flush(self).map_err(arrow_to_io)
    }

    fn finish(self) -> io::Result<OutputFile> {
        self.into_inner().map_err(arrow_to_io)?.into_inner().map_err(io::IntoInnerError::into_error)
    }
}

fn open<W: Write + Send>(
    schema: SchemaRef,
    out: W,
) -> io::Result<(SerializedFileWriter<W>, ArrowRowGroupWriterFactory)> {
    // An index of the pages would be held until the end too.
    let properties = WriterProperties::builder()
        .set_compression(Compression::SNAPPY)
        .set_statistics_enabled(EnabledStatistics::Chunk)
        .set_offset_index_disabled(true);
    let writer = ArrowWriter::try_new(out, schema, Some(properties.build()));
    writer.and_then(ArrowWriter::into_serialized_writer).map_err(parquet_to_io)
}

/// Each column of each row group is a task. A column here always has exactly one leaf.
pub fn parquet(
    schema: &SchemaRef,
    file: OutputFile,
    tasks: &Tasks<'static>,
    meter: &Meter,
) -> io::Result<Box<dyn Encoder>> {
    // A column's writer takes some 24 KiB, so each is made only by the task that uses it.
    let alone = |field: &FieldRef| {
        let (_, factory) = open(Arc::new(Schema::new([field.clone()])), io::sink())?;
        Ok(Arc::new((field.clone(), factory)))
    };
    let columns = schema.fields().iter().map(alone).collect::<io::Result<Vec<_>>>()?;
    let (mut footer, mut count) = (meter.charge(), 0);
    Ok(encoder(Parquet(open(schema.clone(), Lent(Some(file)))?.0), tasks, move |group, tasks| {
        let (number, group) = (count, Arc::new(group));
        count += 1;
        charge_for("the Parquet footer", &mut footer, count * columns.len() * CHUNK_RECORD_BYTES)?;
        let each = columns.iter().cloned().enumerate().map(|(index, column)| {
            let group = Arc::clone(&group);
            tasks.spawn_if(group.weight >= LEAST_SHARED, Priority::Long, move || {
                let (field, factory) = &*column;
                let mut writer = factory.create_column_writers(number)?.remove(0);
                let leaves = compute_leaves(field, &group.column(index))?;
                leaves.iter().try_for_each(|leaf| writer.write(leaf))?;
                writer.close()
            })
        });
        Ok(each.collect())
    }))
}

impl TableWriter for Parquet {
    type Part = Result<ArrowColumnChunk, ParquetError>;

    fn write(&mut self, chunks: Vec<Self::Part>) -> io::Result<()> {
        if chunks.is_empty() {
            return Ok(());
        }
        let written = self.0.next_row_group().and_then(|mut row_group| {
            chunks.into_iter().try_for_each(|chunk| chunk?.append_to_row_group(&mut row_group))?;
            row_group.close()
        });
        written.map_err(parquet_to_io).and_then(|_| self.0.flush())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }

    fn finish(mut self) -> io::Result<OutputFile> {
        // `into_inner` would give only the text of a failed write.
        self.0.finish().map_err(parquet_to_io)?;
        Ok(self.0.inner_mut().0.take().expect("it is taken only once"))
    }
}
