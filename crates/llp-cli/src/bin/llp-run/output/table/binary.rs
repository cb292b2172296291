//! A table as an Arrow IPC file or as Parquet.

use std::io::{self, Write};

use arrow_array::{RecordBatch, RecordBatchOptions};
use arrow_ipc::writer::FileWriter;
use arrow_schema::{ArrowError, SchemaRef};
use llp_cli::output_file::OutputFile;
use llp_host::Workers;
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::{ArrowRowGroupWriterFactory, compute_leaves};
use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;

use super::TableWriter;
use super::groups::Group;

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
        let schema = self.0.schema().clone();
        let join = |group: &Group| {
            let columns = (0..schema.fields().len()).map(|index| group.column(index)).collect();
            let options = RecordBatchOptions::new().with_row_count(Some(group.rows()));
            RecordBatch::try_new_with_options(schema.clone(), columns, &options)
        };
        workers.in_order(groups, groups.len(), join, |batch| self.0.write(&batch?)).map_err(to_io)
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
    factory: ArrowRowGroupWriterFactory,
    file: OutputFile,
}

impl Parquet {
    pub fn new(schema: &SchemaRef, file: OutputFile) -> io::Result<Self> {
        let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
        let whole = ArrowWriter::try_new(Vec::new(), schema.clone(), Some(properties))?;
        let (writer, factory) = whole.into_serialized_writer()?;
        Ok(Self { schema: schema.clone(), writer, factory, file })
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
        let (fields, mut tasks) = (self.schema.fields().clone(), Vec::new());
        for (number, group) in (self.writer.flushed_row_groups().len()..).zip(groups) {
            let writers = self.factory.create_column_writers(number)?.into_iter().enumerate();
            tasks.extend(writers.map(|(index, writer)| (group, index, writer)));
        }
        let chunks = workers.map(tasks, |(group, index, mut writer)| {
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
