//! An input as a series of pieces: of text, or of terminals in the run's width.

use std::ops::Range;

use llp_block::Width;
use llp_grammar::Grammar;

use super::binary::{Binary, Layout};
use super::location::shorten;
use super::names::Names;
use super::transcode::{self, Malformed};
use super::window::Window;
use super::{Bytes, Input, InputFormat, Piece, Text, npy};
use crate::{Error, Excerpt};

/// A reason why the input makes no further token.
#[derive(Clone, Debug)]
pub(crate) struct Flaw {
    pub found: String,
    pub message: String,
}

impl Flaw {
    pub fn new(found: String, message: String) -> Self {
        Self { found, message }
    }
}

enum Kind {
    Text,
    Names(Names),
    Binary(Binary),
}

pub(crate) struct Source<'a> {
    window: Window<'a>,
    kind: Kind,
    flaw: Option<Flaw>,
    /// In bytes.
    pub size_hint: Option<u64>,
    /// The offset of the first piece.
    pub origin: u64,
}

impl<'a> Source<'a> {
    pub fn open(input: Input<'a>, grammar: &Grammar, width: Width) -> Result<Self, Error> {
        let Input { mut bytes, format, encoding, size } = input;
        let binary = |layout| Kind::Binary(Binary::new(layout, grammar.terminals.len(), width));
        let plain = |size| binary(Layout { size, signed: false, big_endian: false, count: None });
        let kind = match format {
            InputFormat::Text => Kind::Text,
            InputFormat::Names => Kind::Names(Names::new(grammar, width)),
            _ if encoding.is_some() => {
                return Err(Error::Usage("a binary token stream has no encoding".into()));
            }
            InputFormat::U8 => plain(1),
            InputFormat::U16 => plain(2),
            InputFormat::U32 => plain(4),
            InputFormat::Npy => {
                let layout = match &mut bytes {
                    Bytes::Slice(slice) => npy::read_header(slice),
                    Bytes::Reader(reader) => npy::read_header(reader),
                };
                binary(layout.map_err(Error::Input)?)
            }
        };
        let (bytes, start) = match kind {
            Kind::Binary(_) => (bytes, 0),
            _ => transcode::to_utf8(bytes, encoding.as_deref())?,
        };
        let origin = if let Kind::Text = kind { start } else { 0 };
        Ok(Self { window: Window::new(bytes, start), kind, flaw: None, size_hint: size, origin })
    }

    pub fn is_text(&self) -> bool {
        matches!(self.kind, Kind::Text)
    }

    /// `None` for a token stream.
    pub fn text(&self) -> Option<&dyn Text> {
        self.is_text().then_some(&self.window as &dyn Text)
    }

    pub fn bytes_read(&self) -> u64 {
        self.window.cursor()
    }

    /// At most `most` bytes or tokens. After `None`, `ending` tells why.
    pub fn next(&mut self, most: usize) -> Option<Piece<'a>> {
        if self.flaw.is_some() {
            return None;
        }
        let piece;
        (piece, self.flaw) = match &mut self.kind {
            Kind::Text => (self.window.take(most), None),
            Kind::Names(names) => names.next(&mut self.window, most),
            Kind::Binary(binary) => binary.next(&mut self.window, most),
        };
        piece
    }

    /// What cut the input short, if anything did.
    pub fn ending(&mut self) -> Result<Option<Flaw>, Error> {
        // A failed read can cut a word or a number short, and then it is the cause.
        let failure = self.window.failure_at_cursor();
        match failure.map(|failure| failure.downcast::<Malformed>()) {
            Some(Ok(malformed)) => Ok(Some(Flaw::new(String::new(), malformed.to_string()))),
            Some(Err(failure)) => Err(Error::Input(failure)),
            None => Ok(self.flaw.take()),
        }
    }

    /// Frees the input before `floor`, apart from up to `allowance` bytes that reach back to the
    /// oldest of `needed`. All of `needed` can be located later. Offsets are in the input's units.
    pub fn release(&mut self, floor: u64, needed: &[u64], allowance: u64) {
        let oldest = needed.iter().copied().fold(floor, u64::min);
        let cursor = self.window.cursor();
        match &mut self.kind {
            Kind::Text => {
                self.window.release(oldest.max(floor.saturating_sub(allowance)), needed, true)
            }
            Kind::Binary(_) => self.window.release(cursor, &[], false),
            Kind::Names(names) => {
                names.forget_before(oldest);
                let start = |token: u64| names.span(token).map(|span| span.start);
                let needed: Vec<u64> = needed.iter().copied().filter_map(start).collect();
                self.window.release(
                    start(floor).unwrap_or(names.word_start(cursor)),
                    &needed,
                    true,
                );
            }
        }
    }

    /// The line around a span in the input's units.
    pub fn excerpt(&mut self, span: Range<u64>) -> Option<Excerpt> {
        let end = self.window.cursor();
        let bytes = match &self.kind {
            Kind::Text => span,
            Kind::Names(names) => names.span(span.start).unwrap_or(end..end),
            Kind::Binary(_) => return None,
        };
        Some(self.window.locate(bytes.start)?.excerpt(bytes.end - bytes.start))
    }

    /// Says why no token starts at `start`, given where the last pattern gave up.
    pub fn lexical_flaw(&mut self, start: u64, stopped: u64, is_at_end: bool) -> Flaw {
        let found =
            self.excerpt(start..stopped + u64::from(!is_at_end)).map(|excerpt| excerpt.text);
        let found = found.unwrap_or_default();
        let near = self.window.locate(stopped);
        let (before, after) = near.map(|near| (near.before, near.after)).unwrap_or_default();
        // The character at `stopped` may have begun up to three bytes earlier.
        let lead = before.iter().rev().take(3).position(|&byte| byte & 0xc0 != 0x80);
        let begun = &before[before.len() - lead.map_or(0, |back| back + 1)..];
        let begun = if str::from_utf8(begun).is_ok() { &[] } else { begun };
        let character = [begun, &after[..after.len().min(4)]].concat();
        let stray = character.utf8_chunks().next().filter(|chunk| chunk.valid().is_empty());
        let message = match stray {
            Some(chunk) => format!(
                "the input is not valid UTF-8 at `{}`; if it is in another encoding, name it with --encoding",
                shorten(chunk.invalid())
            ),
            None if is_at_end => format!("the input ends inside the token `{found}`"),
            None if after.first() == Some(&0) => format!(
                "no token matches `{found}`; if this is UTF-16 with no byte-order mark, say so with --encoding"
            ),
            None => format!("no token matches `{found}`"),
        };
        Flaw::new(found, message)
    }
}
