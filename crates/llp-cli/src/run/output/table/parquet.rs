//! A table as Parquet that older readers open too.

use std::io::{self, Write};
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, new_null_array};
use arrow_schema::{DataType, Field, FieldRef, Schema, SchemaRef};
use llp_host::{Meter, Priority, Tasks};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::{ArrowColumnChunk, ArrowRowGroupWriterFactory, compute_leaves};
use parquet::basic::Compression;
use parquet::errors::ParquetError;
use parquet::file::properties::{EnabledStatistics, WriterProperties, WriterPropertiesBuilder};
use parquet::file::statistics::{Statistics, ValueStatistics};
use parquet::file::writer::SerializedFileWriter;

use super::charge_for;
use super::encoder::{Encoder, LEAST_SHARED, TableWriter, encoder};
use super::groups::weight;
use crate::output_file::OutputFile;

/// What the footer keeps for each column of each row group until the file ends, with its encoding.
const CHUNK_RECORD_BYTES: usize = 1200;
/// A row is long if it weighs more than this fraction of the budget, and this much.
const LONG_FRACTION: usize = 16;
const LEAST_LONG: usize = 2 << 20;
/// What a dictionary takes for a value beside its text.
const ENTRY_BYTES: usize = 80;

struct Parquet(SerializedFileWriter<Lent>);

/// A file that can be taken back from its writer, whose bytes are then held.
struct Lent {
    file: Option<OutputFile>,
    held: Vec<u8>,
}

impl Write for Lent {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.as_mut().map_or_else(|| self.held.write(bytes), |file| file.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.as_mut().map_or(Ok(()), Write::flush)
    }
}

impl Drop for Parquet {
    /// A stream gets whole row groups only.
    fn drop(&mut self) {
        self.0.inner_mut().file = None;
    }
}

/// A closed pipe must still be known as one.
fn parquet_to_io(error: ParquetError) -> io::Error {
    match error {
        ParquetError::External(cause) => cause.downcast().map_or_else(io::Error::other, |it| *it),
        other => other.into(),
    }
}

fn usual_properties() -> WriterPropertiesBuilder {
    // An index of the pages would be held until the end too.
    WriterProperties::builder()
        .set_compression(Compression::SNAPPY)
        .set_statistics_enabled(EnabledStatistics::Chunk)
        .set_offset_index_disabled(true)
}

/// The reader pays for one copy of a long row. Statistics and compression would each make more, and so
/// would a data page, unlike a dictionary.
fn long_row_properties(cell: &dyn Array) -> WriterPropertiesBuilder {
    let values = cell.as_list_opt::<i32>().map_or(1, |list| list.value_length(0) as usize);
    usual_properties()
        .set_compression(Compression::UNCOMPRESSED)
        .set_statistics_enabled(EnabledStatistics::None)
        .set_dictionary_enabled(values * ENTRY_BYTES < weight(cell, 0..1))
        .set_dictionary_page_size_limit(usize::MAX)
}

fn open<W: Write + Send>(
    schema: SchemaRef,
    out: W,
    properties: WriterPropertiesBuilder,
) -> Result<(SerializedFileWriter<W>, ArrowRowGroupWriterFactory), ParquetError> {
    ArrowWriter::try_new(out, schema, Some(properties.build()))?.into_serialized_writer()
}

/// A column's writer takes some 24 KiB, so each is made only by the task that uses it.
struct Column(FieldRef, ArrowRowGroupWriterFactory);

impl Column {
    fn new(field: &FieldRef, properties: WriterPropertiesBuilder) -> Result<Self, ParquetError> {
        let (_, factory) = open(Arc::new(Schema::new([field.clone()])), io::sink(), properties)?;
        Ok(Self(field.clone(), factory))
    }

    /// For the row group with this number.
    fn encode(&self, values: &ArrayRef, number: usize) -> Result<ArrowColumnChunk, ParquetError> {
        let mut writer = self.1.create_column_writers(number)?.remove(0);
        compute_leaves(&self.0, values)?.iter().try_for_each(|leaf| writer.write(leaf))?;
        writer.close().and_then(with_type_defined_bounds)
    }
}

/// Each column of each row group is a task. A column here always has exactly one leaf.
/// A long row is a row group of its own.
pub fn parquet(
    schema: &SchemaRef,
    file: OutputFile,
    tasks: &Tasks<'static>,
    meter: &Meter,
) -> io::Result<Box<dyn Encoder>> {
    // With no column, a file could not count its rows, and DuckDB would refuse it.
    let schema = match schema.fields().is_empty() {
        true => Arc::new(Schema::new(vec![Field::new("value", DataType::Utf8, true)])),
        false => schema.clone(),
    };
    let columns =
        schema.fields().iter().map(|it| Column::new(it, usual_properties()).map(Arc::new));
    let columns = columns.collect::<Result<Vec<_>, _>>().map_err(parquet_to_io)?;
    let lent = Lent { file: Some(file), held: Vec::new() };
    let (writer, _) = open(schema, lent, usual_properties()).map_err(parquet_to_io)?;
    let (mut footer, mut count) = (meter.charge(), 0);
    let long = (meter.limit() / LONG_FRACTION).max(LEAST_LONG);
    Ok(encoder(Parquet(writer), tasks, move |mut group, tasks| {
        let (long_row, mut chunks) = (group.split_off_long_row(long), Vec::new());
        let usual = Some((group, false)).filter(|(group, _)| group.rows() > 0);
        for (group, is_long) in usual.into_iter().chain(long_row.map(|row| (row, true))) {
            let (number, group) = (count, Arc::new(group));
            count += 1;
            let records = count * columns.len() * CHUNK_RECORD_BYTES;
            charge_for("the Parquet footer", &mut footer, records)?;
            chunks.extend(columns.iter().cloned().enumerate().map(|(index, column)| {
                let group = Arc::clone(&group);
                tasks.spawn_if(group.weight >= LEAST_SHARED, Priority::Long, move || {
                    match group.batches[0].columns().get(index) {
                        Some(cell) if is_long => {
                            Column::new(&column.0, long_row_properties(cell))?.encode(cell, number)
                        }
                        Some(_) => column.encode(&group.column(index), number),
                        None => {
                            column.encode(&new_null_array(&DataType::Utf8, group.rows()), number)
                        }
                    }
                })
            }));
        }
        Ok(chunks)
    }))
}

/// Under the type-defined order, a zero bound stands for both zeros, and a NaN lies within no bounds.
/// Readers skip a row group by its bounds and would lose the NaNs, so a chunk that has any gets none.
fn with_type_defined_bounds(mut chunk: ArrowColumnChunk) -> Result<ArrowColumnChunk, ParquetError> {
    let metadata = &mut chunk.close_mut().metadata;
    if let Some(Statistics::Double(own)) = metadata.statistics() {
        let bound = |value: Option<&f64>, zero: f64| {
            let value = value.filter(|_| own.nan_count_opt().unwrap_or(0) == 0);
            value.map(|&value| if value == 0.0 { zero } else { value })
        };
        let (min, max) = (bound(own.min_opt(), -0.0), bound(own.max_opt(), 0.0));
        let statistics = ValueStatistics::new(min, max, None, own.null_count_opt(), false)
            .with_nan_count(own.nan_count_opt());
        *metadata = metadata.clone().into_builder().set_statistics(statistics.into()).build()?;
    }
    Ok(chunk)
}

/// The parquet crate always gives floats the order `IEEE_754_TOTAL_ORDER`. polars up to 1.42 refuses such
/// a file, and pyarrow ignores its statistics. The orders are the last field of the footer:
///
/// ```text
/// for each leaf   1c 00 00   a Thrift union with field 1, `TYPE_ORDER`; or 2c, field 2
/// then            00         the end of the footer, its length in four bytes, and `PAR1`
/// ```
fn set_type_defined_orders(file_end: &mut [u8], leaves: usize) -> io::Result<()> {
    let unknown = || io::Error::other("the Parquet footer does not end with its column orders");
    let start = file_end.len().checked_sub(3 * leaves + 9).ok_or_else(unknown)?;
    for order in file_end[start..][..3 * leaves].as_chunks_mut().0 {
        let [field @ (0x1c | 0x2c), 0, 0] = order else { return Err(unknown()) };
        *field = 0x1c;
    }
    Ok(())
}

impl TableWriter for Parquet {
    type Part = Result<ArrowColumnChunk, ParquetError>;

    fn write(&mut self, chunks: Vec<Self::Part>) -> io::Result<()> {
        let mut chunks = chunks.into_iter();
        while chunks.len() > 0 {
            let mut own = chunks.by_ref().take(self.0.schema_descr().num_columns());
            let written = self.0.next_row_group().and_then(|mut row_group| {
                own.try_for_each(|chunk| chunk?.append_to_row_group(&mut row_group))?;
                row_group.close()
            });
            written.map_err(parquet_to_io)?;
        }
        self.0.flush()
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }

    fn finish(mut self) -> io::Result<OutputFile> {
        let mut file = self.0.inner_mut().file.take().expect("it is taken only once");
        self.0.finish().map_err(parquet_to_io)?;
        let leaves = self.0.schema_descr().num_columns();
        let file_end = &mut self.0.inner_mut().held;
        set_type_defined_orders(file_end, leaves)?;
        file.write_all(file_end).map(|()| file)
    }
}
