//! Opens input files and unpacks them as they stream.

use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek};
use std::path::Path;

use flate2::bufread::MultiGzDecoder;
use llp::{Grammar, InputFormat};

use crate::options::InputOptions;

const PACKED_BUFFER: usize = 128 << 10;

/// Every zstd level up to 19 needs a window of at most 2²³ bytes; the format ends at 2³¹.
const ZSTD_WINDOW_LOGS: (u32, u32) = (23, if usize::BITS < 64 { 30 } else { 31 });

pub fn is_stdin(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// What messages call an input.
pub fn name(path: &Path) -> String {
    if is_stdin(path) { "<stdin>".into() } else { path.display().to_string() }
}

/// A file or pipe. It is read and never mapped, so a file that shrinks is an error, not a signal.
pub struct InputFile {
    file: File,
    /// For a regular file, its length when it was opened.
    length: Option<u64>,
    position: u64,
}

impl InputFile {
    pub fn open(path: &Path) -> io::Result<Self> {
        let mut file = if is_stdin(path) { stdin()? } else { File::open(path)? };
        let length = file.metadata().ok().filter(|facts| facts.is_file()).map(|facts| facts.len());
        let position = length.and_then(|_| file.stream_position().ok()).unwrap_or(0);
        Ok(Self { file, length, position })
    }

    /// The bytes left in a regular file.
    pub fn size(&self) -> Option<u64> {
        Some(self.length?.saturating_sub(self.position))
    }
}

impl Read for InputFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.file.read(buffer)?;
        self.position += count as u64;
        let ends_early =
            count == 0 && !buffer.is_empty() && self.size().is_some_and(|left| left > 0);
        // Files under /sys always claim more than they hold, but their claim does not change.
        if ends_early && Some(self.file.metadata()?.len()) != self.length {
            return Err(io::Error::other("the file shrank while it was being read"));
        }
        Ok(count)
    }
}

#[cfg(unix)]
fn stdin() -> io::Result<File> {
    Ok(std::os::fd::AsFd::as_fd(&io::stdin()).try_clone_to_owned()?.into())
}

#[cfg(windows)]
fn stdin() -> io::Result<File> {
    Ok(std::os::windows::io::AsHandle::as_handle(&io::stdin()).try_clone_to_owned()?.into())
}

#[derive(Clone, Copy)]
enum Packing {
    Gzip,
    Zstd,
}

impl Packing {
    /// The packing that `head` starts like, and the bytes that show it.
    fn of(head: &[u8]) -> Option<(Self, &[u8])> {
        match head {
            [0x1f, 0x8b, 8, ..] => Some((Self::Gzip, &head[..3])),
            // The second is a skippable frame, which pzstd starts with.
            [0x28, 0xb5, 0x2f, 0xfd] | [0x50..=0x5f, 0x2a, 0x4d, 0x18] => Some((Self::Zstd, head)),
            _ => None,
        }
    }
}

/// Recognises gzip and zstd.
pub struct Unpacker<'a> {
    pub options: &'a InputOptions,
    pub grammar: &'a Grammar,
    /// The budget, of which a zstd window may take half.
    pub memory: usize,
}

impl Unpacker<'_> {
    pub fn open<'r>(&self, path: &Path, mut raw: impl Read + 'r) -> io::Result<Box<dyn Read + 'r>> {
        const MAGIC: usize = 4;
        let mut head = Vec::new();
        raw.by_ref().take(MAGIC as u64).read_to_end(&mut head)?;
        let packing = Packing::of(&head).filter(|(_, magic)| self.means_packed(path, magic));
        let packing = packing.map(|(packing, _)| packing);
        // A terminal that has signalled the end would wait for more if it were read again.
        let rest = raw.take(if head.len() < MAGIC { 0 } else { u64::MAX });
        let whole = Cursor::new(head).chain(rest);
        let Some(packing) = packing else { return Ok(Box::new(whole)) };
        let packed = BufReader::with_capacity(PACKED_BUFFER, whole);
        Ok(match packing {
            Packing::Gzip => Box::new(Unpacking("gzip", MultiGzDecoder::new(packed))),
            Packing::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(packed)?;
                let (least, most) = ZSTD_WINDOW_LOGS;
                decoder.window_log_max((self.memory / 2).max(1).ilog2().clamp(least, most))?;
                Box::new(Unpacking("zstd", decoder))
            }
        })
    }

    /// With many terminals, magic bytes are good one-byte tokens too; then the file's name decides.
    fn means_packed(&self, path: &Path, magic: &[u8]) -> bool {
        let could_be_tokens = self.options.format == InputFormat::U8
            && magic.iter().all(|&byte| usize::from(byte) < self.grammar.terminal_count());
        let is_named_so = path.extension().is_some_and(|end| end == "gz" || end == "zst");
        !self.options.no_decompress && (is_named_so || !could_be_tokens)
    }
}

/// Names the packing in a decoder's errors.
struct Unpacking<R>(&'static str, R);

impl<R: Read> Read for Unpacking<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Self(packing, decoder) = self;
        decoder.read(buffer).map_err(|error| {
            let message = match error.kind() {
                io::ErrorKind::Interrupted => return error,
                io::ErrorKind::UnexpectedEof => format!("the {packing} data is cut off"),
                _ if error.to_string().contains("too much memory") => {
                    format!("the {packing} window is over half of the budget; raise --memory")
                }
                _ => format!("unpacking {packing} failed: {error}"),
            };
            io::Error::new(io::ErrorKind::InvalidData, message)
        })
    }
}
