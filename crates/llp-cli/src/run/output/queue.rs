//! Finished buffers on their way to a file.
//!
//! Output leaves at the end of the record that fills a mebibyte, and never at the end of a buffer.
//! So what a rejected input has let out depends on no backend, thread count or chunk size.

use std::io::{self, IoSlice, Write};
use std::ops::Deref;
use std::sync::Arc;

use crate::output_file::OutputFile;

use super::buffer::Buffer;
use super::pool::BufferPool;

const FLUSH_BYTES: usize = 1 << 20;

/// Where the record that holds this byte of a buffer ends; `None` if it goes on in the next buffer.
pub type RecordEnd = fn(&[u8], usize) -> Option<usize>;

pub struct OutputQueue {
    pub file: OutputFile,
    pub pool: Arc<BufferPool>,
    record_end: RecordEnd,
    held: Vec<Buffer>,
    /// Since the last record that filled a mebibyte.
    bytes_since: usize,
}

impl OutputQueue {
    pub fn new(file: OutputFile, pool: Arc<BufferPool>, record_end: RecordEnd) -> Self {
        Self { file, pool, record_end, held: Vec::new(), bytes_since: 0 }
    }

    /// Adds bytes that need not end a record.
    pub fn put(&mut self, bytes: &[u8]) {
        self.bytes_since += bytes.len();
        if self.held.is_empty() {
            self.held.push(self.pool.take());
        }
        self.held.last_mut().into_iter().for_each(|last| last.put(bytes));
    }

    pub fn push(&mut self, mut buffer: Buffer) -> io::Result<()> {
        while self.bytes_since + buffer.filled.len() >= FLUSH_BYTES && !buffer.filled.is_empty() {
            let bytes = buffer.as_slice();
            let end = (self.record_end)(bytes, (FLUSH_BYTES - 1).saturating_sub(self.bytes_since));
            let length = end.unwrap_or(bytes.len());
            self.write_held()?;
            self.file.write_all(&bytes[..length])?;
            self.file.flush()?;
            buffer.filled.start += length;
            self.bytes_since = if end.is_some() { 0 } else { FLUSH_BYTES };
        }
        // Keeping buffers saves a copy on this thread, but many that are nearly empty add up.
        let kept: usize = self.held.iter().map(|held| held.bytes.len()).sum();
        if buffer.filled.is_empty() {
            self.pool.give_back(buffer);
        } else if buffer.filled.len() < 4096 || kept + buffer.bytes.len() > 4 * FLUSH_BYTES {
            self.put(buffer.as_slice());
            self.pool.give_back(buffer);
        } else {
            self.bytes_since += buffer.filled.len();
            self.held.push(buffer);
        }
        Ok(())
    }

    /// Adds one whole record. It is copied only if it must be held back from a reader.
    pub fn push_record(&mut self, parts: &[impl Deref<Target = [u8]>]) -> io::Result<()> {
        let length: usize = parts.iter().map(|part| part.len()).sum();
        if self.file.is_read_early() && self.bytes_since + length < FLUSH_BYTES {
            parts.iter().for_each(|part| self.put(part));
            return Ok(());
        }
        self.write_through(parts)
    }

    /// Writes all that is held, and then `parts`.
    pub fn write_through(&mut self, parts: &[impl Deref<Target = [u8]>]) -> io::Result<()> {
        self.write_held()?;
        let mut slices: Vec<_> = parts.iter().map(|part| IoSlice::new(part)).collect();
        slices.retain(|slice| !slice.is_empty());
        let mut rest = &mut slices[..];
        while !rest.is_empty() {
            match self.file.write_vectored(rest) {
                Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
                Ok(written) => IoSlice::advance_slices(&mut rest, written),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        self.flush()
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.write_held()?;
        self.bytes_since = 0;
        self.file.flush()
    }

    /// Drops what has not left.
    pub fn discard(&mut self) {
        (self.held, self.bytes_since) = Default::default();
    }

    fn write_held(&mut self) -> io::Result<()> {
        for buffer in self.held.drain(..) {
            self.file.write_all(buffer.as_slice())?;
            self.pool.give_back(buffer);
        }
        Ok(())
    }
}
