//! Recognises compressed input, and decompresses it as it streams.

mod bgzf;
mod codecs;

use std::io::{self, Read};

use llp_host::Meter;

use crate::{Message, Setting};
use bgzf::EndMarker;
use codecs::{Codec, Step};

const BUFFER: usize = 128 << 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Compression {
    Gzip,
    Zstd,
    Bzip2,
    Xz,
}

/// The first bytes of each compression, with the bits of each that may be anything.
const MAGICS: [(Compression, &[u8], &[u8]); 6] = [
    (Compression::Gzip, b"\x1f\x8b\x08", &[]),
    (Compression::Zstd, b"\x28\xb5\x2f\xfd", &[]),
    // pzstd starts with a skippable frame.
    (Compression::Zstd, b"\x50\x2a\x4d\x18", &[0x0f]),
    // `BZh` alone could be text, so the start of a block or of the end counts too.
    (Compression::Bzip2, b"BZh01AY&SY", &[0, 0, 0, 0x0f]),
    (Compression::Bzip2, b"BZh0\x17\x72\x45\x38\x50\x90", &[0, 0, 0, 0x0f]),
    (Compression::Xz, b"\xfd7zXZ\0", &[]),
];

impl Compression {
    /// The compression that `head` starts like, or could if it went on, and the length of its magic.
    pub fn of(head: &[u8]) -> Option<(Self, usize)> {
        let (compression, magic, _) = MAGICS.into_iter().find(|(_, magic, free)| {
            let free = free.iter().chain(std::iter::repeat(&0));
            head.iter().zip(*magic).zip(free).all(|((byte, wanted), free)| byte & !free == *wanted)
        })?;
        Some((compression, magic.len()))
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

/// The extensions of compressed files.
pub const COMPRESSED_EXTENSIONS: [&str; 4] = ["gz", "zst", "bz2", "xz"];

/// Any number of streams, each followed by any number of zeros.
pub(super) struct Decompressor<R> {
    compression: Compression,
    codec: Box<dyn Codec>,
    file: R,
    buffer: Vec<u8>,
    unread: std::ops::Range<usize>,
    /// That of the first unread byte in the file.
    offset: u64,
    is_in_stream: bool,
    end_marker: EndMarker,
}

fn invalid(message: impl Into<Message>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, message.into())
}

fn missing_marker() -> io::Error {
    invalid(
        "the BGZF data is cut off: its end marker is missing; \
         to read what is there, pipe it through `gzip -dc`",
    )
}

impl<R: Read> Decompressor<R> {
    /// A window may take half of the budget.
    pub fn new(compression: Compression, file: R, meter: &Meter) -> io::Result<Self> {
        let (codec, buffer) = (codecs::new(compression, meter)?, vec![0; BUFFER]);
        let (unread, offset, end_marker) = Default::default();
        Ok(Self {
            compression,
            codec,
            file,
            buffer,
            unread,
            offset,
            is_in_stream: true,
            end_marker,
        })
    }

    /// Has this budget pay for later windows. The last one has not been charged.
    pub fn draw_on(&mut self, meter: &Meter) {
        self.codec.draw_on(meter);
    }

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
            if Compression::is_settled(&self.buffer[self.unread.clone()]) || !self.read_more()? {
                break;
            }
        }
        let (head, name) = (&self.buffer[self.unread.clone()], self.compression.name());
        match Compression::of(head) {
            _ if head.is_empty() && self.end_marker.is_due => Err(missing_marker()),
            _ if head.is_empty() => Ok(false),
            Some((compression, _)) if compression == self.compression => {
                self.codec.restart().map(|()| true)
            }
            _ => Err(invalid(format!(
                "the {name} data is whole, but has trailing bytes after it, from byte {} on: `{}`",
                self.offset,
                head[..head.len().min(16)].escape_ascii()
            ))),
        }
    }
}

impl<R: Read> Read for Decompressor<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let name = self.compression.name();
        while !out.is_empty() && (self.is_in_stream || self.find_stream()?) {
            self.is_in_stream = true;
            let Step { used, written, has_ended } =
                self.codec.run(&self.buffer[self.unread.clone()], out).map_err(|error| {
                    invalid(match error.kind() {
                        io::ErrorKind::OutOfMemory => {
                            Message::from(format!("the {name} window is over half of the budget, "))
                                + "or what is left of it; raise "
                                + Setting::Memory
                        }
                        _ => format!("unpacking {name} failed: {error}").into(),
                    })
                })?;
            if self.compression == Compression::Gzip {
                self.end_marker.follow(&self.buffer[self.unread.clone()][..used], written);
                if has_ended && !self.end_marker.end_stream() {
                    return Err(missing_marker());
                }
            }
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
