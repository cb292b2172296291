//! A table as an Arrow IPC file.

use std::io;

use arrow_array::RecordBatch;
use arrow_ipc::writer::FileWriter;
use arrow_schema::{ArrowError, SchemaRef};
use llp_host::{Priority, Tasks};

use super::encoder::{Encoder, LEAST_SHARED, TableWriter, encoder};
use crate::output_file::OutputFile;

type Arrow = FileWriter<io::BufWriter<OutputFile>>;

/// A closed pipe must still be known as one.
fn arrow_to_io(error: ArrowError) -> io::Error {
    if let ArrowError::IoError(_, cause) = error { cause } else { io::Error::other(error) }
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
