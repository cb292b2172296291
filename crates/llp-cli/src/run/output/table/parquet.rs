//! A table as Parquet that older readers open too.

use std::io::{self, Write};
use std::sync::Arc;

use arrow_array::{Array, ArrayRef, RecordBatch, new_empty_array, new_null_array};
use arrow_schema::{DataType, Field, FieldRef, Schema, SchemaRef};
use llp_host::{Meter, Priority, Tasks};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::{
    ArrowColumnChunk, ArrowRowGroupWriterFactory, ArrowWriterOptions, compute_leaves,
};
use parquet::basic::Compression;
use parquet::errors::ParquetError;
use parquet::file::properties::{EnabledStatistics, WriterProperties, WriterPropertiesBuilder};
use parquet::file::statistics::{Statistics, ValueStatistics};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::{SchemaDescriptor, Type, TypePtr};

use super::charge_for;
use super::encoder::{Encoder, LEAST_SHARED, TableWriter, encoder};
use super::leaves::{LeafPath, field_for, leaf_paths, pruned, value_count};
use super::weight::{Form, weight};
use crate::output_file::OutputFile;

/// What the footer keeps for each leaf of each row group until the file ends, with its encoding.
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
    usual_properties()
        .set_compression(Compression::UNCOMPRESSED)
        .set_statistics_enabled(EnabledStatistics::None)
        .set_dictionary_enabled(
            value_count(cell, 0, 1) * ENTRY_BYTES < weight(cell, 0..1, Form::Binary),
        )
        .set_dictionary_page_size_limit(usize::MAX)
}

/// For each leaf, the tree without its other leaves.
fn branches(tree: &TypePtr) -> Vec<TypePtr> {
    let Type::GroupType { basic_info, fields } = &**tree else { return vec![tree.clone()] };
    let group = |only| Type::GroupType { basic_info: basic_info.clone(), fields: vec![only] };
    fields.iter().flat_map(branches).map(group).map(Arc::new).collect()
}

/// A leaf as the only one of a table, so that it is encoded without its siblings. Its writer takes
/// some 24 KiB, so each is made only by the task that uses it.
struct Leaf {
    path: LeafPath,
    /// That of the pruned column.
    field: FieldRef,
    branch: TypePtr,
    factory: ArrowRowGroupWriterFactory,
}

impl Leaf {
    fn new(
        path: LeafPath,
        field: FieldRef,
        branch: TypePtr,
        properties: WriterPropertiesBuilder,
    ) -> Result<Self, ParquetError> {
        // A pruned map has a list's type, but its chunks must name the file's own columns.
        let options = ArrowWriterOptions::new()
            .with_properties(properties.build())
            .with_parquet_schema(SchemaDescriptor::new(branch.clone()))
            .with_skip_arrow_metadata(true);
        let schema = Arc::new(Schema::new([field.clone()]));
        let writer = ArrowWriter::try_new_with_options(io::sink(), schema, options)?;
        Ok(Self { path, field, branch, factory: writer.into_serialized_writer()?.1 })
    }

    fn all(schema: &Schema, tree: &TypePtr) -> Result<Vec<Arc<Self>>, ParquetError> {
        let empty =
            Vec::from_iter(schema.fields().iter().map(|it| new_empty_array(it.data_type())));
        let leaf = |(path, branch): (LeafPath, _)| {
            let field = field_for(&pruned(&empty[path[0]], &path[1..]), schema.field(path[0]));
            Self::new(path, field, branch, usual_properties()).map(Arc::new)
        };
        leaf_paths(schema.fields()).into_iter().zip(branches(tree)).map(leaf).collect()
    }

    /// A table with no columns is written with one of nulls.
    fn pick(&self, batch: &RecordBatch) -> ArrayRef {
        match batch.columns().get(self.path[0]) {
            Some(column) => pruned(column, &self.path[1..]),
            None => new_null_array(self.field.data_type(), batch.num_rows()),
        }
    }

    /// For the row group with this number.
    fn encode(&self, values: &ArrayRef, number: usize) -> Result<ArrowColumnChunk, ParquetError> {
        let mut writer = self.factory.create_column_writers(number)?.remove(0);
        compute_leaves(&self.field, values)?.iter().try_for_each(|leaf| writer.write(leaf))?;
        writer.close().and_then(with_type_defined_bounds)
    }

    fn encode_long(
        &self,
        row: &RecordBatch,
        number: usize,
    ) -> Result<ArrowColumnChunk, ParquetError> {
        let cell = self.pick(row);
        let properties = long_row_properties(&cell);
        Self::new(self.path.clone(), self.field.clone(), self.branch.clone(), properties)?
            .encode(&cell, number)
    }
}

/// Each leaf of each row group is a task. A long row is a row group of its own.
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
    let lent = Lent { file: Some(file), held: Vec::new() };
    let (writer, _) = ArrowWriter::try_new(lent, schema.clone(), Some(usual_properties().build()))
        .and_then(ArrowWriter::into_serialized_writer)
        .map_err(parquet_to_io)?;
    let writer = Parquet(writer);
    let leaves =
        Leaf::all(&schema, &writer.0.schema_descr().root_schema_ptr()).map_err(parquet_to_io)?;
    let (mut footer, mut count) = (meter.charge(), 0);
    let long = (meter.limit() / LONG_FRACTION).max(LEAST_LONG);
    Ok(encoder(writer, tasks, move |mut group, tasks| {
        let (long_row, mut chunks) = (group.split_off_long_row(long), Vec::new());
        let usual = Some((group, false)).filter(|(group, _)| group.rows() > 0);
        for (group, is_long) in usual.into_iter().chain(long_row.map(|row| (row, true))) {
            let (number, group) = (count, Arc::new(group));
            count += 1;
            let records = count * leaves.len() * CHUNK_RECORD_BYTES;
            charge_for("the Parquet footer", &mut footer, records)?;
            chunks.extend(leaves.iter().cloned().map(|leaf| {
                let group = Arc::clone(&group);
                tasks.spawn_if(group.weight >= LEAST_SHARED, Priority::Long, move || {
                    if is_long {
                        leaf.encode_long(&group.batches[0], number)
                    } else {
                        leaf.encode(&group.column(|batch| leaf.pick(batch)), number)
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
