//! Inputs: where the bytes come from and what they mean.

mod binary;
mod bytes;
mod encoding;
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

use bytes::Bytes;
pub use file::InputFile;
pub(crate) use location::{CONTEXT, Extent, LineEnds, Location, shorten};
pub(crate) use page::Page;
pub(crate) use reader::Reader;
pub(crate) use source::{Flaw, Source};
pub(crate) use text::Text;

use crate::table::Receiver;
use crate::{Error, Grammar, Reject};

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

/// Something to parse. `&str`, `&[u8]` and their owners convert into it as text.
///
/// A UTF-8 byte-order mark is skipped, and offsets still count from the first byte. Text with a
/// UTF-16 or UTF-32 mark, or in an encoding that is named here or in the text itself, is
/// transcoded, and offsets count bytes of its UTF-8 form.
#[must_use]
pub struct Input<'a> {
    bytes: Bytes<'a>,
    format: InputFormat,
    encoding: Option<String>,
    /// Once the bytes have been made UTF-8: the offset of the first.
    origin: Option<u64>,
    is_transcoded: bool,
    size: Option<u64>,
    is_unbuffered: bool,
    pub(crate) on_skip: Option<Receiver<'a>>,
    on_progress: Option<Watcher<'a>>,
}

type Watcher<'a> = Box<dyn FnMut(u64) -> io::Result<()> + 'a>;

impl<'a> Input<'a> {
    /// Bytes in memory, which are not copied.
    pub fn bytes(bytes: &'a [u8]) -> Self {
        let size = Some(bytes.len() as u64);
        let (bytes, format) = (Bytes::Slice(bytes), InputFormat::Text);
        Self {
            bytes,
            format,
            encoding: None,
            origin: None,
            is_transcoded: false,
            size,
            is_unbuffered: false,
            on_skip: None,
            on_progress: None,
        }
    }

    /// A stream of any length. It is read a page at a time, so it needs no buffering.
    pub fn reader(reader: impl Read + 'a) -> Self {
        Self { bytes: Bytes::reader(reader), size: None, ..Self::bytes(&[]) }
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

    /// Takes each bad row that a table [leaves out](crate::OnError::Skip), in order and once. If it fails,
    /// parsing stops with [`Error::Output`].
    ///
    /// ```
    /// # use llp::{Backend, Engine, Grammar, Input, OnError, TableSpec};
    /// let engine = Engine::open(&Grammar::builtin("jsonl")?, Backend::Auto)?;
    /// let spec = TableSpec::builder(engine.grammar()).on_error(OnError::Skip).build()?;
    /// let mut lines = Vec::new();
    /// let input = Input::from("1\n[2\n3\n").on_skip(|reject| {
    ///     lines.push(reject.line);
    ///     Ok(())
    /// });
    /// assert_eq!((engine.table(input, &spec)?.row_count(), lines), (2, vec![2]));
    /// # Ok::<(), llp::Error>(())
    /// ```
    pub fn on_skip(mut self, receive: impl FnMut(Reject) -> io::Result<()> + 'a) -> Self {
        self.on_skip = Some(Box::new(receive));
        self
    }

    /// Is told about once a chunk how many bytes have been taken, on the thread that called the engine.
    /// If it fails, parsing stops with [`Error::Output`], so this is also the way to cancel a long call.
    ///
    /// ```
    /// # use llp::{Backend, Engine, Error, Grammar, Input};
    /// let engine = Engine::open(&Grammar::builtin("jsonl")?, Backend::Cpu)?;
    /// let endless = Input::reader(std::io::repeat(b'\n')).on_progress(|bytes| match bytes {
    ///     ..1_000_000 => Ok(()),
    ///     _ => Err(std::io::Error::other("that is enough")),
    /// });
    /// assert!(matches!(engine.check(endless), Err(Error::Output(_))));
    /// # Ok::<(), llp::Error>(())
    /// ```
    pub fn on_progress(mut self, tell: impl FnMut(u64) -> io::Result<()> + 'a) -> Self {
        self.on_progress = Some(Box::new(tell));
        self
    }

    /// Its bytes are UTF-8 as they are, and the first has this offset.
    pub(crate) fn starting_at(mut self, origin: u64) -> Self {
        self.origin = Some(origin);
        self
    }

    /// With other bytes before its own.
    pub(crate) fn after(mut self, first: Vec<u8>) -> Self {
        self.bytes = Bytes::reader(io::Cursor::new(first).chain(self.bytes));
        self
    }

    /// The offset of its text, unless that has to be transcoded.
    pub(crate) fn plain_origin(&mut self, grammar: &Grammar) -> Result<Option<u64>, Error> {
        self.decode(grammar).map(|origin| (!self.is_transcoded).then_some(origin))
    }

    /// Its next bytes as they are, at most so many.
    pub(crate) fn take(&mut self, count: u64) -> Result<Vec<u8>, Error> {
        let mut bytes = Vec::new();
        (&mut self.bytes).take(count).read_to_end(&mut bytes).map(|_| bytes).map_err(Error::Input)
    }

    pub(crate) fn is_text(&self) -> bool {
        self.format == InputFormat::Text
    }

    pub(crate) fn is_unbuffered(&self) -> bool {
        self.is_unbuffered
    }

    /// The offset of its text, and the first bytes of that: enough, or else all.
    pub(crate) fn peek_text(
        &mut self,
        grammar: &Grammar,
        is_enough: impl Fn(&[u8]) -> bool,
    ) -> Result<(u64, &[u8]), Error> {
        Ok((self.decode(grammar)?, self.bytes.peek(is_enough).map_err(Error::Input)?))
    }

    /// Makes its bytes UTF-8 with no mark, unless that is done. Returns the offset of the first.
    fn decode(&mut self, grammar: &Grammar) -> Result<u64, Error> {
        if let Some(origin) = self.origin {
            return Ok(origin);
        }
        let (encoding, mark) = encoding::find(&mut self.bytes, self.encoding.as_deref(), grammar)?;
        self.bytes.read_exact(&mut [0; 4][..mark]).map_err(Error::Input)?;
        let origin = if encoding.is_some() { 0 } else { mark as u64 };
        if let Some(encoding) = encoding {
            self.is_transcoded = true;
            let raw = std::mem::replace(&mut self.bytes, Bytes::Slice(&[]));
            self.bytes = Bytes::reader(transcode::Transcoder::new(raw, encoding));
        }
        Ok(*self.origin.insert(origin))
    }

    /// Its bytes as they are, to go on with an input that has been begun.
    pub(crate) fn rest(self) -> Reader<'a> {
        Reader::new(self.bytes, self.is_unbuffered, self.on_progress)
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
