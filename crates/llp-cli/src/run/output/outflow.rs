//! Finished sheets on their way to a file.
//!
//! Output leaves at the end of the record that fills a mebibyte, and never at the end of a sheet.
//! So what a rejected input has let out depends on no backend, thread count or chunk size.

use std::io::{self, Write};
use std::sync::Arc;

use crate::output_file::OutputFile;

use super::sheet::Sheet;
use super::stock::Stock;

const MARK: usize = 1 << 20;

/// Where the record that holds this byte of a sheet ends; `None` if it goes on in the next sheet.
pub type RecordEnd = fn(&[u8], usize) -> Option<usize>;

pub struct Outflow {
    pub file: OutputFile,
    pub stock: Arc<Stock>,
    record_end: RecordEnd,
    held: Vec<Sheet>,
    /// Since the last record that filled the mark.
    bytes_since: usize,
}

impl Outflow {
    pub fn new(file: OutputFile, stock: Arc<Stock>, record_end: RecordEnd) -> Self {
        Self { file, stock, record_end, held: Vec::new(), bytes_since: 0 }
    }

    /// Adds bytes that need not end a record.
    pub fn put(&mut self, bytes: &[u8]) {
        self.bytes_since += bytes.len();
        if self.held.is_empty() {
            self.held.push(Sheet::default());
        }
        self.held.last_mut().into_iter().for_each(|last| last.put(bytes));
    }

    pub fn push(&mut self, mut sheet: Sheet) -> io::Result<()> {
        while self.bytes_since + sheet.filled.len() >= MARK && !sheet.filled.is_empty() {
            let bytes = sheet.as_slice();
            let end = (self.record_end)(bytes, (MARK - 1).saturating_sub(self.bytes_since));
            let length = end.unwrap_or(bytes.len());
            self.write_held()?;
            self.file.write_all(&bytes[..length])?;
            self.file.flush()?;
            sheet.filled.start += length;
            self.bytes_since = if end.is_some() { 0 } else { MARK };
        }
        // Keeping sheets saves a copy on this thread, but many that are nearly empty add up.
        let kept: usize = self.held.iter().map(|held| held.bytes.len()).sum();
        if sheet.filled.is_empty() {
            self.stock.give_back(sheet);
        } else if sheet.filled.len() < 4096 || kept + sheet.bytes.len() > 4 * MARK {
            self.put(sheet.as_slice());
            self.stock.give_back(sheet);
        } else {
            self.bytes_since += sheet.filled.len();
            self.held.push(sheet);
        }
        Ok(())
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
        for sheet in self.held.drain(..) {
            self.file.write_all(sheet.as_slice())?;
            self.stock.give_back(sheet);
        }
        Ok(())
    }
}
