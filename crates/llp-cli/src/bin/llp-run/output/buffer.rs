//! Output on its way to a file.
//!
//! It leaves at the end of the record that fills a mebibyte, and never at the end of a batch. So
//! what a rejected input has let out depends on no backend or chunk size.

use std::io::{self, Write};

use llp_cli::output_file::OutputFile;

const MARK: usize = 1 << 20;

pub struct Buffer {
    pub bytes: Vec<u8>,
    pub file: OutputFile,
}

impl Buffer {
    pub fn new(file: OutputFile) -> Self {
        Self { bytes: Vec::new(), file }
    }

    #[inline]
    pub fn put(&mut self, bytes: &[u8]) {
        self.bytes.extend_from_slice(bytes);
    }

    /// Copying a constant length and taking some back is faster than a call to `memcpy`.
    #[inline]
    fn put_start<const N: usize>(&mut self, padded: &[u8; N], length: usize) {
        let end = self.bytes.len() + length;
        self.put(padded);
        self.bytes.truncate(end);
    }

    #[inline]
    pub fn put_phrase(&mut self, phrase: &Phrase) {
        match phrase {
            Phrase::Short(padded, length) => self.put_start(padded, usize::from(*length)),
            Phrase::Long(bytes) => self.put(bytes),
        }
    }

    #[inline]
    pub fn put_number(&mut self, number: u64) {
        self.put(itoa::Buffer::new().format(number).as_bytes());
    }

    #[inline]
    pub fn put_spaces(&mut self, count: usize) {
        const FEW: usize = 32;
        if count <= FEW {
            self.put_start(&[b' '; FEW], count);
        } else {
            self.bytes.resize(self.bytes.len() + count, b' ');
        }
    }

    #[inline]
    pub fn end_record(&mut self) -> io::Result<()> {
        if self.bytes.len() >= MARK { self.flush() } else { Ok(()) }
    }

    #[cold]
    pub fn flush(&mut self) -> io::Result<()> {
        self.file.write_all(&self.bytes)?;
        self.bytes.clear();
        self.file.flush()
    }
}

const SHORT: usize = 46;

/// Bytes that are escaped once and written many times.
pub enum Phrase {
    Short([u8; SHORT], u8),
    Long(Vec<u8>),
}

impl Phrase {
    pub fn new(bytes: impl Into<Vec<u8>>) -> Self {
        let bytes = bytes.into();
        let mut padded = [0; SHORT];
        match padded.get_mut(..bytes.len()) {
            Some(start) => start.copy_from_slice(&bytes),
            None => return Self::Long(bytes),
        }
        Self::Short(padded, bytes.len() as u8)
    }
}
