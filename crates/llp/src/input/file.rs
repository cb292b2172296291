//! A file or pipe, of which a regular file can be read by several threads at once.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// Less than this is read in sequence. That covers the kernel's own files, whose lengths are false.
const LEAST_SHARED: u64 = 256 << 10;

/// The most bytes that one look ahead reads.
const PEEK: usize = 16 << 10;

/// It is read and never mapped, so a file that shrinks is an error, not a signal.
#[derive(Debug)]
pub struct InputFile {
    file: File,
    /// For a regular file, its length when it was opened.
    length: Option<u64>,
    position: u64,
    bytes_read: Arc<AtomicU64>,
    /// Read by `peek`, and not yet handed out.
    head: Vec<u8>,
    /// A terminal that has signalled the end would wait for more if it were read again.
    has_ended: bool,
}

impl InputFile {
    /// It is read from its position on, and `bytes_read` grows by what is read.
    pub fn new(mut file: File, bytes_read: Arc<AtomicU64>) -> Self {
        let length = file.metadata().ok().filter(|facts| facts.is_file()).map(|facts| facts.len());
        let position = length.and_then(|_| file.stream_position().ok()).unwrap_or(0);
        Self { file, length, position, bytes_read, head: Vec::new(), has_ended: false }
    }

    /// The bytes left in a regular file.
    pub fn size(&self) -> Option<u64> {
        Some(self.length?.saturating_sub(self.position) + self.head.len() as u64)
    }

    /// The first bytes, which stay to be read: enough, or else all that there are.
    pub fn peek(&mut self, is_enough: impl Fn(&[u8]) -> bool) -> io::Result<&[u8]> {
        let mut head = std::mem::take(&mut self.head);
        let outcome = read_head(self, &mut head, is_enough);
        self.head = head;
        outcome.map(|_| &self.head[..])
    }

    /// A regular file from the same position on, which shares its cursor with every other copy.
    pub(super) fn duplicate(&self) -> io::Result<Self> {
        let mut file = self.file.try_clone()?;
        file.seek(SeekFrom::Start(self.position - self.head.len() as u64))?;
        Ok(Self::new(file, Arc::clone(&self.bytes_read)))
    }

    /// How many of the next bytes `read_at` may be asked for.
    pub(super) fn shared_size(&self) -> u64 {
        self.size().filter(|&size| size >= LEAST_SHARED).unwrap_or(0)
    }

    /// Fills `buffer` from `distance` bytes ahead.
    pub(super) fn read_at(&self, buffer: &mut [u8], distance: u64) -> io::Result<()> {
        read_exact_at(&self.file, buffer, self.position - self.head.len() as u64 + distance)
    }

    /// Ends a round of `read_at`, passing over the `count` bytes that were read.
    pub(super) fn skip(&mut self, count: usize) -> io::Result<()> {
        let from_file = (count - self.head.drain(..count.min(self.head.len())).len()) as u64;
        self.position = self.file.seek(SeekFrom::Start(self.position + from_file))?;
        self.bytes_read.fetch_add(from_file, Ordering::Relaxed);
        Ok(())
    }
}

impl Read for InputFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if !self.head.is_empty() || self.has_ended || buffer.is_empty() {
            let count = self.head.as_slice().read(buffer)?;
            self.head.drain(..count);
            return Ok(count);
        }
        let count = self.file.read(buffer)?;
        self.position += count as u64;
        self.bytes_read.fetch_add(count as u64, Ordering::Relaxed);
        let ends_early = count == 0 && self.size().is_some_and(|left| left > 0);
        // Files under /sys always claim more than they hold, but their claim does not change.
        if ends_early && Some(self.file.metadata()?.len()) != self.length {
            return Err(io::Error::other("the file shrank while it was being read"));
        }
        self.has_ended = count == 0;
        Ok(count)
    }
}

/// Reads until `is_enough`, and not once more, since a live pipe may have nothing. Says whether the
/// input ended first.
pub(super) fn read_head(
    reader: &mut dyn Read,
    head: &mut Vec<u8>,
    is_enough: impl Fn(&[u8]) -> bool,
) -> io::Result<bool> {
    let mut buffer = [0; PEEK];
    while !is_enough(head) {
        match reader.read(&mut buffer) {
            Ok(0) => return Ok(true),
            Ok(count) => head.extend_from_slice(&buffer[..count]),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(false)
}

#[cfg(unix)]
fn read_exact_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, buffer, offset)
}

#[cfg(windows)]
fn read_exact_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<()> {
    let count = std::os::windows::fs::FileExt::seek_read(file, buffer, offset)?;
    (count == buffer.len()).then_some(()).ok_or_else(|| io::ErrorKind::UnexpectedEof.into())
}

#[cfg(not(any(unix, windows)))]
fn read_exact_at(_: &File, _: &mut [u8], _: u64) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}
