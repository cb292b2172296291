//! A file or pipe, of which a regular file can be read by several threads at once.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::Arc;

/// Less than this is read in sequence. That covers the kernel's own files, whose lengths are false.
const LEAST_SHARED: u64 = 256 << 10;

/// The most bytes that one look ahead reads.
const PEEK: usize = 16 << 10;

/// It is read and never mapped, so a file that shrinks is an error, not a signal.
#[derive(Debug)]
pub(super) struct InputFile {
    file: SharedFile,
    /// For a regular file, its length when it was opened.
    length: Option<u64>,
    /// After the head. The system's own cursor is moved there before the next read, if it `has_moved`.
    position: u64,
    has_moved: bool,
    /// Read by `peek`, and not yet handed out.
    head: Vec<u8>,
    /// A terminal that has signalled the end would wait for more if it were read again.
    has_ended: bool,
}

/// A regular file, which any thread can read anywhere.
#[derive(Clone, Debug)]
pub(super) struct SharedFile(Arc<File>);

impl InputFile {
    /// It is read from its position on.
    pub fn new(mut file: File) -> Self {
        let length = file.metadata().ok().filter(|facts| facts.is_file()).map(|facts| facts.len());
        let position = length.and_then(|_| file.stream_position().ok()).unwrap_or(0);
        let file = SharedFile(Arc::new(file));
        Self { file, length, position, has_moved: false, head: Vec::new(), has_ended: false }
    }

    pub fn open(path: &Path) -> io::Result<Self> {
        let opened = Self::new(File::open(path)?);
        if opened.length.is_none() {
            llp_host::widen_pipe(&opened.file.0);
        }
        Ok(opened)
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

    /// Where the next byte is in a regular file.
    pub fn offset(&self) -> u64 {
        self.position - self.head.len() as u64
    }

    /// Goes on from there in a regular file.
    pub fn move_to(&mut self, offset: u64) {
        (self.position, self.has_moved, self.has_ended) = (offset, true, false);
        self.head.clear();
    }

    /// A regular file from the same place on. The two must take turns: each moves the other's cursor.
    pub fn duplicate(&mut self) -> Self {
        self.has_moved = true;
        let (file, position) = (self.file.clone(), self.offset());
        Self { file, position, head: Vec::new(), has_ended: false, ..*self }
    }

    /// For a regular file that is large enough to share out, with the count of the bytes left.
    pub fn shared(&self) -> Option<(&SharedFile, u64)> {
        self.size().filter(|_| self.length >= Some(LEAST_SHARED)).map(|size| (&self.file, size))
    }
}

impl Read for InputFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if !self.head.is_empty() || self.has_ended || buffer.is_empty() {
            let count = self.head.as_slice().read(buffer)?;
            self.head.drain(..count);
            return Ok(count);
        }
        let mut file = &*self.file.0;
        if std::mem::take(&mut self.has_moved) {
            file.seek(SeekFrom::Start(self.position))?;
        }
        let count = file.read(buffer)?;
        self.position += count as u64;
        let ends_early = count == 0 && self.size().is_some_and(|left| left > 0);
        // Files under /sys always claim more than they hold, but their claim does not change.
        if ends_early && Some(file.metadata()?.len()) != self.length {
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

impl SharedFile {
    #[cfg(unix)]
    pub fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        std::os::unix::fs::FileExt::read_exact_at(&*self.0, buffer, offset)
    }

    #[cfg(windows)]
    pub fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        let count = std::os::windows::fs::FileExt::seek_read(&*self.0, buffer, offset)?;
        (count == buffer.len()).then_some(()).ok_or_else(|| io::ErrorKind::UnexpectedEof.into())
    }

    #[cfg(not(any(unix, windows)))]
    pub fn read_at(&self, _: &mut [u8], _: u64) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
