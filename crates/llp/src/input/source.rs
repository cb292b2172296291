//! An input as a series of pages: of text, or of terminals in the grammar's width.

use std::ops::Range;
use std::sync::Arc;

use llp_device::Width;
use llp_host::Workers;
use llp_tables::lexer::DfaState;

use super::binary::{Binary, Layout};
use super::location::shorten;
use super::names::Names;
use super::page::PAGES_IN_USE;
use super::reader::Content;
use super::transcode::Malformed;
use super::window::Window;
use super::{Extent, Input, InputFormat, LineEnds, Location, MorselPlan, Page, Reader, Text, npy};
use crate::{Error, Excerpt, Grammar, Message, Setting};

/// A reason why the input makes no further token.
#[derive(Clone, Debug)]
pub(crate) struct Flaw {
    pub found: String,
    pub message: Message,
    /// In text: the offset at which the last pattern gave up, and the state that it was in.
    pub stop: Option<(u64, DfaState)>,
}

impl Flaw {
    pub fn new(found: String, message: impl Into<Message>) -> Self {
        Self { found, message: message.into(), stop: None }
    }

    /// Says why no token starts with `found`, which goes on to `near` or to the end of the input.
    pub fn lexical(found: String, near: &Location, is_at_end: bool) -> Self {
        let character = [near.begun_character(), &near.after[..near.after.len().min(4)]].concat();
        let stray = character.utf8_chunks().next().filter(|chunk| chunk.valid().is_empty());
        let message = match stray {
            Some(chunk) => {
                let what =
                    format!("the input is not valid UTF-8 at `{}`", shorten(chunk.invalid()));
                Message::from(what)
                    + "; if it is in another encoding, name it with "
                    + Setting::Encoding
            }
            None if is_at_end => format!("the input ends inside the token `{found}`").into(),
            None if near.after.first() == Some(&0) => {
                Message::from(format!("no token matches `{found}`"))
                    + "; if this is UTF-16 with no byte-order mark, say so with "
                    + Setting::Encoding
            }
            None => format!("no token matches `{found}`").into(),
        };
        Self::new(found, message)
    }
}

#[derive(Clone)]
enum Kind {
    Text,
    Names(Names),
    Binary(Binary),
}

/// What has been read of an input. The rest comes from its [`Reader`].
#[derive(Clone)]
pub(crate) struct Source<'a> {
    window: Window<'a>,
    kind: Kind,
    flaw: Option<Flaw>,
    /// In bytes.
    pub size_hint: Option<u64>,
}

impl<'a> Source<'a> {
    pub fn open(
        mut input: Input<'a>,
        grammar: &Grammar,
        width: Width,
    ) -> Result<(Self, Reader<'a>), Error> {
        input.open(grammar).map_err(Error::Input)?;
        let binary = |layout| Kind::Binary(Binary::new(layout, grammar.terminal_count(), width));
        let plain = |size| binary(Layout { size, signed: false, big_endian: false, count: None });
        let kind = match input.options.format {
            InputFormat::Text => Kind::Text,
            InputFormat::Names => Kind::Names(Names::new(&grammar.0.grammar, width)),
            _ if input.options.encoding.is_some() => {
                return Err(Error::misused(
                    Setting::Encoding,
                    "a binary token stream has no encoding",
                ));
            }
            InputFormat::U8 => plain(1),
            InputFormat::U16 => plain(2),
            InputFormat::U32 => plain(4),
            InputFormat::Npy => binary(npy::read_header(&mut input.bytes).map_err(Error::Input)?),
        };
        let window = match &kind {
            Kind::Binary(binary) => Window::new(0, Content::Numbers(binary.layout.size)),
            _ => {
                Window::new(input.decode(grammar)?, Content::Text(LineEnds::of(&grammar.0.grammar)))
            }
        };
        let (size_hint, origin) = (input.options.size, window.cursor);
        Ok((Self { window, kind, flaw: None, size_hint }, Reader::new(input, origin)))
    }

    /// Text from the middle of an input, which starts at `offset`.
    pub fn within(text: &'a [u8], offset: u64) -> (Self, Reader<'a>) {
        let window = Window::new(offset, Content::Text(LineEnds::Feeds));
        (
            Self { window, kind: Kind::Text, flaw: None, size_hint: None },
            Reader::new(Input::bytes(text), offset),
        )
    }

    /// Before anything is read: has lines count from `offset`, where the text has this extent.
    pub fn count_from(&mut self, offset: u64, extent: Extent) {
        self.window.count_from(offset, extent);
    }

    pub fn is_text(&self) -> bool {
        matches!(self.kind, Kind::Text)
    }

    /// `None` for a token stream.
    pub fn text(&self) -> Option<&Text<'a>> {
        self.is_text().then_some(&self.window.text)
    }

    /// The offset of the next byte to hand out.
    pub fn cursor(&self) -> u64 {
        self.window.cursor
    }

    /// The offset of the reader's next byte.
    pub fn bytes_read(&self) -> u64 {
        self.window.end
    }

    /// The memory of the text that is kept from earlier chunks.
    pub fn kept_bytes(&self) -> usize {
        self.window.kept_bytes
    }

    /// The memory that pages take for each byte or token of a chunk.
    pub fn bytes_per_unit(&self) -> usize {
        const TERMINAL: usize = size_of::<u16>();
        PAGES_IN_USE
            * match &self.kind {
                Kind::Text => 1,
                // A name and a space are at least two bytes.
                Kind::Names(_) => 1 + (TERMINAL + size_of::<Range<u64>>()) / 2,
                Kind::Binary(binary) => binary.layout.size + TERMINAL,
            }
    }

    fn bytes_of(&self, units: usize) -> usize {
        if let Kind::Binary(binary) = &self.kind { units * binary.layout.size } else { units }
    }

    /// Reads what `next` would.
    pub fn prefetch(&mut self, reader: &mut Reader<'a>, most: usize, workers: &Workers) {
        if self.flaw.is_none() {
            self.window.prefetch(reader, self.bytes_of(most), workers);
        }
    }

    /// For a text: as `Reader::read_ahead`.
    pub fn read_ahead(
        &self,
        reader: &mut Reader<'a>,
        plan: &MorselPlan<'_, 'a>,
        workers: &Arc<Workers>,
    ) -> bool {
        self.window.read_ahead(reader, plan, workers)
    }

    /// At most `most` bytes or tokens. After `None`, `ending` tells why.
    pub fn next(
        &mut self,
        reader: &mut Reader<'a>,
        most: usize,
        workers: &Workers,
    ) -> Option<Page<'a>> {
        if self.flaw.is_some() {
            return None;
        }
        self.prefetch(reader, most, workers);
        let (start, raw) = (self.window.cursor, self.window.take(self.bytes_of(most)));
        let page;
        (page, self.flaw) = match &mut self.kind {
            Kind::Text => (raw, None),
            Kind::Names(names) => names.decode(raw, start, &mut reader.decoded),
            Kind::Binary(binary) => binary.decode(raw, &mut reader.decoded, workers),
        };
        page
    }

    /// What cut the input short, if anything did.
    pub fn ending(&mut self, reader: &mut Reader<'a>) -> Result<Option<Flaw>, Error> {
        // A failed read can cut a word or a number short, and then it is the cause.
        let failure = reader.failure.take_if(|_| self.window.cursor == self.window.end);
        match failure.map(|failure| failure.downcast::<Malformed>()) {
            Some(Ok(Malformed(what))) => {
                let message = Message::from(what) + "; name its encoding with " + Setting::Encoding;
                Ok(Some(Flaw::new(String::new(), message)))
            }
            Some(Err(failure)) => Err(failure.downcast().unwrap_or_else(Error::Input)),
            None => Ok(self.flaw.take()),
        }
    }

    /// Frees the input before `floor`, apart from `needed` and the text around them. Offsets are in
    /// the input's units.
    pub fn release(&mut self, floor: u64, needed: &[Range<u64>], workers: &Workers) {
        let cursor = self.window.cursor;
        match &mut self.kind {
            Kind::Text => self.window.release(floor, needed, workers),
            Kind::Binary(_) => self.window.release(cursor, &[], workers),
            Kind::Names(names) => {
                names.forget_before(needed.iter().map(|span| span.start).fold(floor, u64::min));
                let floor = names.span(floor).map_or(names.word_start(cursor), |span| span.start);
                let words: Vec<_> =
                    needed.iter().filter_map(|span| names.span(span.start)).collect();
                self.window.release(floor, &words, workers);
            }
        }
    }

    /// The line around a span in the input's units.
    pub fn excerpt(
        &mut self,
        span: Range<u64>,
        reader: &mut Reader<'a>,
        workers: &Workers,
    ) -> Option<Excerpt> {
        let end = self.window.cursor;
        let bytes = match &self.kind {
            Kind::Text => span,
            Kind::Names(names) => names.span(span.start).unwrap_or(end..end),
            Kind::Binary(_) => return None,
        };
        Some(self.window.locate(bytes.start, reader, workers)?.excerpt(bytes.end - bytes.start))
    }

    /// The line of an offset in text that is still there.
    pub fn line_at(&mut self, offset: u64, workers: &Workers) -> u64 {
        self.extent_before(offset, workers).line_ends + 1
    }

    /// The text at `offset` must still be there.
    pub fn extent_before(&mut self, offset: u64, workers: &Workers) -> Extent {
        self.window.extent_before(offset, workers)
    }

    /// Says why no token is at `span`, which ends with the byte where the last pattern gave up, or
    /// else with the input.
    pub fn lexical_flaw(
        &mut self,
        span: Range<u64>,
        is_at_end: bool,
        reader: &mut Reader<'a>,
        workers: &Workers,
    ) -> Flaw {
        let stopped = span.end - u64::from(!is_at_end);
        self.window.complete_character(stopped, reader, workers);
        let found = self.excerpt(span, reader, workers).map(|excerpt| excerpt.text);
        let found = found.unwrap_or_default();
        let near = self.window.locate(stopped, reader, workers).unwrap_or_default();
        Flaw::lexical(found, &near, is_at_end)
    }

    /// The line around the character that the byte at `offset` of a text belongs to.
    pub fn character_at(
        &mut self,
        offset: u64,
        reader: &mut Reader<'a>,
        workers: &Workers,
    ) -> Option<Excerpt> {
        let begun = self.window.locate(offset, reader, workers)?.begun_character().len();
        Some(self.window.locate(offset - begun as u64, reader, workers)?.excerpt(1))
    }
}
