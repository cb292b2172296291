//! Inputs: where the bytes come from and what they mean.

mod binary;
mod file;
mod location;
mod names;
mod npy;
mod page;
mod reader;
mod repeat;
mod source;
mod text;
mod transcode;
mod window;

use std::fmt;
use std::fs::File;
use std::io::{self, Read};

pub use file::InputFile;
pub(crate) use location::Extent;
pub(crate) use page::Page;
pub(crate) use reader::Reader;
pub(crate) use source::{Flaw, Source};
pub(crate) use text::Text;

/// What an input's bytes are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum InputFormat {
    /// Text for the grammar's lexer.
    #[default]
    Text,
    /// Terminal names split by white space. A literal may leave out its quotes.
    Names,
    /// Terminal numbers of one byte.
    U8,
    /// Terminal numbers of two bytes, little-endian.
    U16,
    /// Terminal numbers of four bytes, little-endian.
    U32,
    /// A NumPy file with a one-dimensional array of terminal numbers.
    Npy,
}

impl InputFormat {
    /// Every format.
    pub const ALL: &[Self] = &[Self::Text, Self::Names, Self::U8, Self::U16, Self::U32, Self::Npy];

    /// The spelling used by `--input`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Text => "text",
            Self::Names => "names",
            Self::U8 => "u8",
            Self::U16 => "u16",
            Self::U32 => "u32",
            Self::Npy => "npy",
        }
    }
}

enum Bytes<'a> {
    Slice(&'a [u8]),
    Reader(Box<dyn Read + 'a>),
    File(InputFile),
}

impl Read for Bytes<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Slice(bytes) => bytes.read(buffer),
            Self::Reader(reader) => reader.read(buffer),
            Self::File(file) => file.read(buffer),
        }
    }
}

/// Something to parse. `&str`, `&[u8]` and their owners convert into it as text.
///
/// A UTF-8 byte-order mark is skipped, and offsets still count from the first byte. Text with a
/// UTF-16 mark or a named encoding is transcoded, and offsets count bytes of its UTF-8 form.
#[must_use]
pub struct Input<'a> {
    bytes: Bytes<'a>,
    format: InputFormat,
    encoding: Option<String>,
    size: Option<u64>,
    is_unbuffered: bool,
}

impl<'a> Input<'a> {
    /// Bytes in memory, which are not copied.
    pub fn bytes(bytes: &'a [u8]) -> Self {
        let size = Some(bytes.len() as u64);
        let (bytes, format) = (Bytes::Slice(bytes), InputFormat::Text);
        Self { bytes, format, encoding: None, size, is_unbuffered: false }
    }

    /// A stream of any length. It is read a page at a time, so it needs no buffering.
    pub fn reader(reader: impl Read + 'a) -> Self {
        Self { bytes: Bytes::Reader(Box::new(reader)), size: None, ..Self::bytes(&[]) }
    }

    /// A file, from its position on. All the engine's threads read it, unless it is a pipe or a
    /// device. If it shrinks meanwhile, that is an [`Error::Input`](crate::Error::Input).
    pub fn file(file: File) -> Self {
        InputFile::new(file, Default::default()).into()
    }

    /// For a pipe or socket that stays open: takes what each `read` gives without waiting for
    /// more, and hands over every result that the input so far decides.
    ///
    /// An accepted input gives the same results either way. A rejected one gives the same error,
    /// though more results may come before it, and its excerpt shows only what had arrived.
    pub fn unbuffered(mut self, yes: bool) -> Self {
        self.is_unbuffered = yes;
        self
    }

    /// What the bytes are; text by default.
    pub fn format(mut self, format: InputFormat) -> Self {
        self.format = format;
        self
    }

    /// The text's encoding as a WHATWG label, such as `windows-1252`, unless a byte-order mark says
    /// otherwise. `raw` passes every byte to the lexer, a mark too.
    pub fn encoding(mut self, label: &str) -> Self {
        self.encoding = Some(label.to_owned());
        self
    }

    /// About how many bytes a reader will give, which lets `Backend::Auto` choose at the start.
    pub fn size_hint(mut self, bytes: u64) -> Self {
        self.size = Some(bytes);
        self
    }

    /// Its bytes as they are, to go on with an input that has been begun.
    pub(crate) fn rest(self) -> Reader<'a> {
        Reader::new(self.bytes, self.is_unbuffered)
    }
}

impl<'a, T: AsRef<[u8]> + ?Sized> From<&'a T> for Input<'a> {
    fn from(text: &'a T) -> Self {
        Self::bytes(text.as_ref())
    }
}

#[doc(hidden)]
impl From<InputFile> for Input<'_> {
    fn from(file: InputFile) -> Self {
        Self { size: file.size(), bytes: Bytes::File(file), ..Self::bytes(&[]) }
    }
}

impl fmt::Debug for Input<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = out.debug_struct("Input");
        fields.field("format", &self.format).field("size", &self.size).finish_non_exhaustive()
    }
}
