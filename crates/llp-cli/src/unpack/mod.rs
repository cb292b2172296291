//! Recognises packed input, and unpacks it as it streams.

mod codecs;

use std::io::{self, Read};
use std::path::Path;

use llp::internal::InputFile;
use llp::{Grammar, InputFormat};
use llp_host::Meter;

use crate::options::InputOptions;
use codecs::{Codec, Step};

const PACKED_BUFFER: usize = 128 << 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Packing {
    Gzip,
    Zstd,
    Bzip2,
    Xz,
}

/// The first bytes of each packing, with the bits of each that may be anything.
const MAGICS: [(Packing, &[u8], &[u8]); 6] = [
    (Packing::Gzip, b"\x1f\x8b\x08", &[]),
    (Packing::Zstd, b"\x28\xb5\x2f\xfd", &[]),
    // pzstd starts with a skippable frame.
    (Packing::Zstd, b"\x50\x2a\x4d\x18", &[0x0f]),
    // `BZh` alone could be text, so the start of a block or of the end counts too.
    (Packing::Bzip2, b"BZh01AY&SY", &[0, 0, 0, 0x0f]),
    (Packing::Bzip2, b"BZh0\x17\x72\x45\x38\x50\x90", &[0, 0, 0, 0x0f]),
    (Packing::Xz, b"\xfd7zXZ\0", &[]),
];

impl Packing {
    /// The packing that `head` starts like, or could if it went on, and the length of its magic.
    fn of(head: &[u8]) -> Option<(Self, usize)> {
        let (packing, magic, _) = MAGICS.into_iter().find(|(_, magic, free)| {
            let free = free.iter().chain(std::iter::repeat(&0));
            head.iter().zip(*magic).zip(free).all(|((byte, wanted), free)| byte & !free == *wanted)
        })?;
        Some((packing, magic.len()))
    }

    /// Whether more bytes could not change what `head` is.
    pub fn is_settled(head: &[u8]) -> bool {
        Self::of(head).is_none_or(|(_, magic)| magic <= head.len())
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
            Self::Bzip2 => "bzip2",
            Self::Xz => "xz",
        }
    }
}

/// The extensions of packed files.
pub const EXTENSIONS: [&str; 4] = ["gz", "zst", "bz2", "xz"];

pub enum Opened {
    Plain(InputFile),
    Packed(Box<dyn Read>),
}

pub struct Unpacker<'a> {
    pub options: &'a InputOptions,
    pub grammar: &'a Grammar,
    /// The budget, of which a decoder's window may take half.
    pub meter: &'a Meter,
}

impl Unpacker<'_> {
    pub fn open(&self, path: &Path, mut file: InputFile) -> io::Result<Opened> {
        if self.options.no_decompress {
            return Ok(Opened::Plain(file));
        }
        // A live pipe may not have sent the bytes that are not needed to tell.
        Ok(match self.packing(path, file.peek(Packing::is_settled)?) {
            Some(packing) => Opened::Packed(self.unpack(packing, file)?),
            None => Opened::Plain(file),
        })
    }

    /// That of an input with this `head`, which is settled or else all of it.
    pub fn packing(&self, path: &Path, head: &[u8]) -> Option<Packing> {
        let (packing, magic) = Packing::of(head).filter(|_| !self.options.no_decompress)?;
        self.means_packed(path, head.get(..magic)?).then_some(packing)
    }

    pub fn unpack<'r>(
        &self,
        packing: Packing,
        file: impl Read + 'r,
    ) -> io::Result<Box<dyn Read + 'r>> {
        Ok(Box::new(Unpacking {
            packing,
            codec: codecs::new(packing, self.meter)?,
            file,
            buffer: vec![0; PACKED_BUFFER],
            unread: 0..0,
            offset: 0,
            is_in_stream: true,
        }))
    }

    /// With many terminals, magic bytes are good one-byte tokens too; then the file's name decides.
    fn means_packed(&self, path: &Path, magic: &[u8]) -> bool {
        let could_be_tokens = self.options.format == InputFormat::U8
            && magic.iter().all(|&byte| usize::from(byte) < self.grammar.terminal_count());
        let is_named_so =
            path.extension().is_some_and(|end| EXTENSIONS.iter().any(|it| end == *it));
        is_named_so || !could_be_tokens
    }
}

/// Any number of streams, each followed by any number of zeros.
struct Unpacking<R> {
    packing: Packing,
    codec: Box<dyn Codec>,
    file: R,
    buffer: Vec<u8>,
    unread: std::ops::Range<usize>,
    /// That of the first unread byte in the file.
    offset: u64,
    is_in_stream: bool,
}

fn invalid(message: String) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, message)
}

impl<R: Read> Unpacking<R> {
    fn take(&mut self, count: usize) {
        (self.unread.start, self.offset) = (self.unread.start + count, self.offset + count as u64);
    }

    /// Adds to what is unread. False at the end of the file.
    fn read_more(&mut self) -> io::Result<bool> {
        self.buffer.copy_within(self.unread.clone(), 0);
        self.unread = 0..self.unread.len();
        let count = self.file.read(&mut self.buffer[self.unread.end..])?;
        self.unread.end += count;
        Ok(count > 0)
    }

    /// Passes over padding, and says whether another stream follows.
    fn find_stream(&mut self) -> io::Result<bool> {
        loop {
            self.take(
                self.buffer[self.unread.clone()].iter().take_while(|&&byte| byte == 0).count(),
            );
            if Packing::is_settled(&self.buffer[self.unread.clone()]) || !self.read_more()? {
                break;
            }
        }
        let (head, name) = (&self.buffer[self.unread.clone()], self.packing.name());
        match Packing::of(head) {
            _ if head.is_empty() => Ok(false),
            Some((packing, _)) if packing == self.packing => self.codec.restart().map(|()| true),
            _ => Err(invalid(format!(
                "the {name} data is whole, but has trailing bytes after it, from byte {} on: `{}`",
                self.offset,
                head[..head.len().min(16)].escape_ascii()
            ))),
        }
    }
}

impl<R: Read> Read for Unpacking<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let name = self.packing.name();
        while !out.is_empty() && (self.is_in_stream || self.find_stream()?) {
            self.is_in_stream = true;
            let Step { used, written, has_ended } =
                self.codec.run(&self.buffer[self.unread.clone()], out).map_err(|error| {
                    invalid(match error.kind() {
                        io::ErrorKind::OutOfMemory => format!(
                            "the {name} window is over half of the budget, or what is left of it; raise --memory"
                        ),
                        _ => format!("unpacking {name} failed: {error}"),
                    })
                })?;
            self.take(used);
            self.is_in_stream = !has_ended;
            if written > 0 {
                return Ok(written);
            } else if used == 0 && !has_ended && !self.read_more()? {
                return Err(invalid(format!("the {name} data is cut off")));
            }
        }
        Ok(0)
    }
}
