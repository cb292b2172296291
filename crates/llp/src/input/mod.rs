//! Inputs: where the bytes come from and what they mean.

mod binary;
mod location;
mod names;
mod npy;
mod source;
mod transcode;
mod window;

use std::fmt;
use std::io::Read;

pub(crate) use source::{Flaw, Source};
pub(crate) use window::{Piece, Text};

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

pub(crate) enum Bytes<'a> {
    Slice(&'a [u8]),
    Reader(Box<dyn Read + 'a>),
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
}

impl<'a> Input<'a> {
    /// Bytes in memory, which are not copied.
    pub fn bytes(bytes: &'a [u8]) -> Self {
        let size = Some(bytes.len() as u64);
        Self { bytes: Bytes::Slice(bytes), format: InputFormat::Text, encoding: None, size }
    }

    /// A stream of any length. It is read in large pieces, so it needs no buffering.
    pub fn reader(reader: impl Read + 'a) -> Self {
        Self { bytes: Bytes::Reader(Box::new(reader)), size: None, ..Self::bytes(&[]) }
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
}

impl<'a, T: AsRef<[u8]> + ?Sized> From<&'a T> for Input<'a> {
    fn from(text: &'a T) -> Self {
        Self::bytes(text.as_ref())
    }
}

impl fmt::Debug for Input<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = out.debug_struct("Input");
        fields.field("format", &self.format).field("size", &self.size).finish_non_exhaustive()
    }
}
