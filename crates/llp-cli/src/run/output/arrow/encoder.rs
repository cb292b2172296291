//! Arrow's IPC file writer, made to return its output in parts that share the columns' memory.

use std::io::{self, Write};

use arrow_array::RecordBatch;
use arrow_buffer::Buffer;
use arrow_ipc::writer::FileWriter;
use arrow_schema::{ArrowError, Schema};

pub struct Encoder(FileWriter<Parts>);

#[derive(Default)]
struct Parts {
    /// The buffers of the record batch that is being written.
    columns: Vec<Buffer>,
    written: Vec<Buffer>,
}

impl Write for Parts {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let shared = self.columns.iter().find(|column| std::ptr::eq(column.as_slice(), bytes));
        self.written.push(shared.cloned().unwrap_or_else(|| bytes.into()));
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Encoder {
    pub fn new(schema: &Schema) -> Result<Self, ArrowError> {
        FileWriter::try_new(Parts::default(), schema).map(Self)
    }

    /// The next parts of the file. Those that are among `columns` are not copied.
    pub fn encode(&mut self, batch: RecordBatch, columns: &[Buffer]) -> io::Result<Vec<Buffer>> {
        self.0.get_mut().columns = columns.to_vec();
        self.0.write(&batch).map_err(io::Error::other)?;
        Ok(std::mem::take(self.0.get_mut()).written)
    }

    /// The last parts of the file.
    pub fn finish(&mut self) -> io::Result<Vec<Buffer>> {
        self.0.finish().map_err(io::Error::other)?;
        Ok(std::mem::take(self.0.get_mut()).written)
    }
}
