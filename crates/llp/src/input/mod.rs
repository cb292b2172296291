//! Inputs: where the bytes come from and what they mean.

mod ahead;
mod binary;
mod bytes;
mod decompress;
mod encoding;
mod extension;
mod file;
mod location;
mod names;
mod npy;
mod page;
mod preload;
mod reader;
mod replay;
mod source;
mod text;
mod transcode;
mod window;

use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use llp_host::Meter;

pub(crate) use ahead::{MorselPlan, Prepared, Preparer};
use bytes::{ByteCount, Bytes, Counted};
pub use decompress::COMPRESSED_EXTENSIONS;
use decompress::{Compression, Decompressor};
pub(crate) use encoding::with_stand_ins;
pub use extension::builtin_for;
use file::InputFile;
pub(crate) use location::{CONTEXT, Extent, LineEnds, Location, shorten};
pub(crate) use page::{Buffers, Page};
pub(crate) use preload::{Preloaded, Unloaded};
pub(crate) use reader::{Filter, Reader, Sequel};
pub(crate) use replay::Replay;
pub(crate) use source::{Flaw, Source};
pub(crate) use text::Text;

use crate::{Error, Grammar, Reject};

/// The budget of an engine, and of an input that is looked at with none.
pub(crate) const DEFAULT_MEMORY: usize = 1 << 30;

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
    options: Options,
    /// Once the bytes have been made UTF-8: the offset of the first.
    origin: Option<u64>,
    is_transcoded: bool,
    /// Once that has been found out.
    compression: Option<Compression>,
    /// Counts the bytes that are decompressed or transcoded.
    stored_bytes: Option<ByteCount>,
    /// Pays for a decompressor's window.
    meter: Option<Meter>,
    /// For all of its text.
    prepared: Option<Prepared>,
    pub(crate) on_skip: Option<Receiver<'a>>,
    on_progress: Option<Watcher<'a>>,
}

#[derive(Clone, Default)]
struct Options {
    name: Option<String>,
    format: InputFormat,
    encoding: Option<String>,
    /// Until that is done.
    decompresses: bool,
    size: Option<u64>,
    is_unbuffered: bool,
}

pub(crate) type Receiver<'r> = Box<dyn FnMut(Reject) -> io::Result<()> + 'r>;
type Watcher<'a> = Box<dyn FnMut(u64) -> io::Result<()> + 'a>;

impl Options {
    /// What must be undone for an input with this `head`, which is settled or else all of it.
    fn compression(&self, head: &[u8], grammar: &Grammar) -> Option<Compression> {
        let (compression, length) = Compression::of(head).filter(|_| self.decompresses)?;
        // With many terminals, magic bytes are good one-byte tokens too; then the name decides.
        let magic = head.get(..length)?;
        let could_be_tokens = self.format == InputFormat::U8
            && magic.iter().all(|&byte| usize::from(byte) < grammar.terminal_count());
        let extension = self.name.as_ref().and_then(|name| Path::new(name).extension());
        let is_named_so = COMPRESSED_EXTENSIONS.iter().any(|it| extension == Some(it.as_ref()));
        (is_named_so || !could_be_tokens).then_some(compression)
    }
}

impl<'a> Input<'a> {
    fn of(bytes: Bytes<'a>) -> Self {
        let (options, origin, is_transcoded, compression, stored_bytes) = Default::default();
        let (meter, prepared, on_skip, on_progress) = Default::default();
        Self {
            bytes,
            options,
            origin,
            is_transcoded,
            compression,
            stored_bytes,
            meter,
            prepared,
            on_skip,
            on_progress,
        }
    }

    /// As it is, with other bytes and no callbacks.
    fn with_bytes(&self, bytes: Bytes<'a>) -> Self {
        let Self { origin, is_transcoded, .. } = *self;
        Self { options: self.options.clone(), origin, is_transcoded, ..Self::of(bytes) }
    }

    /// Bytes in memory, which are not copied.
    pub fn bytes(bytes: &'a [u8]) -> Self {
        Self::of(Bytes::Memory(Page::borrowed(bytes, 0))).size_hint(bytes.len() as u64)
    }

    /// A stream of any length. It is read a page at a time, so it needs no buffering.
    pub fn reader(reader: impl Read + 'a) -> Self {
        Self::of(Bytes::reader(reader))
    }

    /// A stream that `open` gives from its start, whenever it is called. A table that starts again
    /// then needs no copy of it.
    pub fn reopenable<R: Read + 'a>(open: impl Fn() -> io::Result<R> + 'a) -> Self {
        Self::of(Bytes::reopenable(open))
    }

    /// A file, from its position on. All the engine's threads read it, unless it is a pipe or a
    /// device. If it shrinks meanwhile, that is an [`Error::Input`](crate::Error::Input).
    pub fn file(file: File) -> Self {
        Self::of(Bytes::File(InputFile::new(file)))
    }

    /// As [`file`](Self::file), but it is [decompressed](Self::decompress), and opened only when it is
    /// needed. A table reads several of these side by side.
    pub fn path(path: impl Into<PathBuf>) -> Self {
        let path = path.into();
        let name = path.display().to_string();
        Self::of(Bytes::Path(path)).name(name).decompress(true)
    }

    /// What messages call it.
    pub fn name(mut self, name: impl Into<String>) -> Self {
        self.options.name = Some(name.into());
        self
    }

    /// Whether bytes that start like gzip, zstd, bzip2 or xz are decompressed. By default only those
    /// of a [`path`](Self::path) are.
    pub fn decompress(mut self, yes: bool) -> Self {
        self.options.decompresses = yes;
        self
    }

    /// For a pipe or socket that stays open: takes what each `read` gives without waiting for
    /// more, and hands over every result that the input so far decides.
    ///
    /// An accepted input gives the same results either way. A rejected one gives the same error,
    /// though more results may come before it, and its excerpt shows only what had arrived.
    pub fn unbuffered(mut self, yes: bool) -> Self {
        self.options.is_unbuffered = yes;
        self
    }

    /// What the bytes are; text by default.
    pub fn format(mut self, format: InputFormat) -> Self {
        self.options.format = format;
        self
    }

    /// The text's encoding as a WHATWG label, such as `windows-1252`, unless a byte-order mark says
    /// otherwise. `raw` passes every byte to the lexer, a mark too.
    pub fn encoding(mut self, label: &str) -> Self {
        self.options.encoding = Some(label.to_owned());
        self
    }

    /// About how many bytes a reader will give, which lets `Backend::Auto` choose at the start.
    pub fn size_hint(mut self, bytes: u64) -> Self {
        self.options.size = Some(bytes);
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

    /// Is told about once a chunk how many bytes have been taken, as they are stored, on the thread that called the engine.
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

    /// Has its bytes read through another reader, before they are decompressed.
    pub(crate) fn through(
        mut self,
        wrap: impl FnOnce(Box<dyn Read + 'a>) -> Box<dyn Read + 'a>,
    ) -> io::Result<Self> {
        self.open_bytes()?;
        self.bytes = Bytes::reader(wrap(Box::new(self.bytes)));
        Ok(self)
    }

    /// Has this pay for a decompressor's window, unless the input has been begun.
    pub(crate) fn within(mut self, meter: &Meter) -> Self {
        self.meter = Some(meter.clone());
        self
    }

    pub(crate) fn shown_name(&self) -> &str {
        self.options.name.as_deref().unwrap_or("the input")
    }

    /// The offset of its text, or what keeps that from being read from its middle.
    pub(crate) fn plain_origin(&mut self, grammar: &Grammar) -> Result<Result<u64, String>, Error> {
        let origin = self.decode(grammar)?;
        Ok(match self.compression {
            Some(compression) => Err(format!("it is packed with {}", compression.name())),
            None if self.is_transcoded => Err("it is not in UTF-8".into()),
            None => Ok(origin),
        })
    }

    /// Its next bytes as they are, at most so many.
    pub(crate) fn take(&mut self, count: u64) -> Result<Vec<u8>, Error> {
        let mut bytes = Vec::new();
        (&mut self.bytes).take(count).read_to_end(&mut bytes).map(|_| bytes).map_err(Error::Input)
    }

    pub(crate) fn is_text(&self) -> bool {
        self.options.format == InputFormat::Text
    }

    pub(crate) fn is_unbuffered(&self) -> bool {
        self.options.is_unbuffered
    }

    /// The offset of its text, and the first bytes of that: enough, or else all.
    pub(crate) fn peek_text(
        &mut self,
        grammar: &Grammar,
        is_enough: impl Fn(&[u8]) -> bool,
    ) -> Result<(u64, &[u8]), Error> {
        Ok((self.decode(grammar)?, self.bytes.peek(is_enough).map_err(Error::Input)?))
    }

    /// Takes its bytes away, to be read through something else.
    fn take_counted(&mut self) -> Counted<Bytes<'a>> {
        // Only the first count is of the bytes as they are stored.
        let count = ByteCount::default();
        self.stored_bytes.get_or_insert_with(|| count.clone());
        Counted(std::mem::take(&mut self.bytes), count)
    }

    fn open_bytes(&mut self) -> io::Result<()> {
        self.bytes.open()?;
        if let Bytes::File(file) = &self.bytes {
            self.options.size = self.options.size.or(file.size());
        }
        Ok(())
    }

    /// Opens it and puts a decompressor before it, unless that is done.
    fn open(&mut self, grammar: &Grammar) -> io::Result<()> {
        self.open_bytes()?;
        if self.options.decompresses {
            // A live pipe may not have sent the bytes that are not needed to tell.
            let head = self.bytes.peek(Compression::is_settled)?;
            (self.compression, self.options.decompresses) =
                (self.options.compression(head, grammar), false);
            if let Some(compression) = self.compression {
                let meter = self.meter.take().unwrap_or_else(|| Meter::new(DEFAULT_MEMORY));
                self.bytes =
                    Bytes::reader(Decompressor::new(compression, self.take_counted(), &meter)?);
            }
        }
        Ok(())
    }

    /// Makes its bytes UTF-8 with no mark, unless that is done. Returns the offset of the first.
    fn decode(&mut self, grammar: &Grammar) -> Result<u64, Error> {
        self.open(grammar).map_err(Error::Input)?;
        if let Some(origin) = self.origin {
            return Ok(origin);
        }
        let label = self.options.encoding.as_deref();
        let (encoding, mark) = encoding::find(&mut self.bytes, label, grammar)?;
        self.bytes.read_exact(&mut [0; 4][..mark]).map_err(Error::Input)?;
        let origin = if encoding.is_some() { 0 } else { mark as u64 };
        if let Some(encoding) = encoding {
            self.is_transcoded = true;
            self.bytes = Bytes::reader(transcode::Transcoder::new(self.take_counted(), encoding));
        }
        Ok(*self.origin.insert(origin))
    }

    /// Its bytes, decompressed and otherwise as they are.
    pub(crate) fn into_stream(mut self, grammar: &Grammar) -> io::Result<impl Read + use<'a>> {
        self.open(grammar).map(|()| self.bytes)
    }

    /// Its bytes as they are, to go on with an input that has been begun.
    #[cfg(feature = "unstable-testing")]
    pub(crate) fn rest(self) -> Reader<'a> {
        Reader::new(self, 0)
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
        fields
            .field("format", &self.options.format)
            .field("size", &self.options.size)
            .finish_non_exhaustive()
    }
}
