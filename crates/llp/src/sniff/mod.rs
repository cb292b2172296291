//! What the first lines of an input say about the rest: its delimiter, and where its header is.

mod choice;
mod heading;

use std::ops::Range;

use llp_grammar::{Header, KindId};

use crate::input::LineEnds;
use crate::{Backend, Batch, Emit, Engine, Error, Grammar, Input, NodeKind};
pub use choice::Fitted;
pub(crate) use heading::Top;

/// A head ends after so many lines, or once it has the least of them, after so many bytes.
const MOST_LINES: usize = 128;
const LEAST_LINES: usize = 8;
const USUAL_BYTES: usize = 32 << 10;
const MOST_BYTES: usize = 1 << 20;

/// The first lines of a text.
pub(crate) struct Head<'h> {
    text: &'h [u8],
    origin: u64,
    /// The input ends with them.
    is_whole: bool,
}

/// Where a record and its fields are in a head.
struct Record {
    span: Range<usize>,
    fields: Vec<Field>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Field {
    Empty,
    /// A number, a date or the like.
    Figure,
    Words,
}

/// Those that a head starts with.
struct Records {
    all: Vec<Record>,
    /// An error comes after them.
    has_error: bool,
}

/// The length of the lines of a head so far, and whether it needs no more.
fn measure(bytes: &[u8], ends: LineEnds) -> (usize, bool) {
    let (bytes, mut length) = (&bytes[..bytes.len().min(MOST_BYTES)], 0);
    for lines in 1..=MOST_LINES {
        let Some(line) = ends.next_line(&bytes[length..]) else {
            return (length, bytes.len() == MOST_BYTES);
        };
        length += line;
        if lines >= LEAST_LINES && length >= USUAL_BYTES {
            break;
        }
    }
    (length, true)
}

impl<'h> Head<'h> {
    /// Of an unbuffered input, it has only the lines that have come, and at least one.
    pub fn of(input: &'h mut Input<'_>, grammar: &Grammar) -> Result<Self, Error> {
        let (ends, is_unbuffered) = (LineEnds::of(&grammar.0.grammar), input.is_unbuffered());
        let is_enough = |bytes: &[u8]| {
            let (length, is_full) = measure(bytes, ends);
            is_full || is_unbuffered && length > 0
        };
        let (origin, bytes) = input.peek_text(grammar, is_enough)?;
        let is_whole = !is_enough(bytes);
        let text = if is_whole { bytes } else { &bytes[..measure(bytes, ends).0] };
        Ok(Self { text, origin, is_whole })
    }

    /// What follows the announcer that it starts with, and where its first line ends.
    fn announcement(&self, grammar: &Grammar) -> Option<(&[u8], usize)> {
        let model = &grammar.0.grammar;
        let line = self.text.split(|byte| b"\r\n".contains(byte)).next()?;
        let mut announcers = model.parameters.iter().flat_map(|it| &it.announcers);
        let rest = announcers.find_map(|announcer| line.strip_prefix(&announcer[..]))?;
        let length = rest.utf8_chunks().next()?.valid().chars().next()?.len_utf8();
        // A spreadsheet that has saved it again has filled the line with separators.
        let (value, after) = rest.split_at(length);
        after
            .iter()
            .all(|byte| value.contains(byte) || byte.is_ascii_punctuation() || *byte == b' ')
            .then_some((value, line.len()))
    }

    /// Those after any announcement.
    fn records(&self, grammar: &Grammar, header: &Header) -> Records {
        let (model, mut found) = (&grammar.0.grammar, Vec::<(Range<usize>, Vec<Field>)>::new());
        let start = self.announcement(grammar).map_or(0, |(_, end)| end);
        let text = &self.text[start..];
        // The indices of the latest record, of its latest field, and of their latest descendants.
        let (mut record, mut field, mut index) = (0..0, 0..0, 0);
        let engine =
            Engine::open(grammar, Backend::Sequential).expect("it has the default options");
        let outcome = engine.stream(Input::bytes(text).encoding("raw"), Emit::Tree, |batch| {
            let Batch::Nodes(nodes) = batch else { return Ok(()) };
            for node in nodes {
                let kind = match node.kind {
                    NodeKind::Rule(production) => KindId(production.0),
                    NodeKind::Token(terminal) => model.token_kind(terminal),
                };
                let (is_in_record, is_in_field) =
                    (record.contains(&node.parent), field.contains(&node.parent));
                index += 1;
                if is_in_record {
                    record.end = index;
                } else if header.record.contains(&kind) {
                    record = index - 1..index;
                    found.push((0..0, Vec::new()));
                }
                let Some((span, fields)) = found.last_mut().filter(|_| record.end == index) else {
                    continue;
                };
                if is_in_field {
                    field.end = index;
                } else if header.field.contains(&kind) {
                    field = index - 1..index;
                    fields.push(Field::Empty);
                }
                let Some(token) = node.span else { continue };
                let token = start + token.start as usize..start + token.end as usize;
                *span = if span.end == 0 { token.start } else { span.start }..token.end;
                if let Some(last) = fields.last_mut().filter(|_| field.end == index) {
                    let quotes =
                        model.meanings.forms.get(&kind).map_or(&[][..], |form| &form.quotes);
                    *last = last.with(&self.text[token], quotes);
                }
            }
            Ok(())
        });
        let mut has_error = false;
        if let Err(Error::Rejected(rejection)) = outcome {
            let end = rejection.fault.map_or(rejection.offset, |fault| fault.offset);
            has_error = self.is_whole || end < text.len() as u64;
            // The last may be cut short.
            found.pop_if(|_| record.end == index);
        }
        let all = found.into_iter().map(|(span, fields)| Record { span, fields }).collect();
        Records { all, has_error }
    }
}

impl Field {
    /// With one more token, which may stand between `quotes`.
    fn with(self, token: &[u8], quotes: &[(Vec<u8>, Vec<u8>)]) -> Self {
        let inside = quotes
            .iter()
            .find_map(|(open, close)| token.strip_prefix(&open[..])?.strip_suffix(&close[..]));
        let text = inside.unwrap_or(token).trim_ascii();
        let is_figure = text.iter().any(u8::is_ascii_digit)
            && text.iter().all(|byte| byte.is_ascii() && !byte.is_ascii_alphabetic());
        match self {
            _ if text.is_empty() => self,
            Self::Empty | Self::Figure if is_figure => Self::Figure,
            _ => Self::Words,
        }
    }
}

impl Record {
    fn count(&self, wanted: Field) -> usize {
        self.fields.iter().filter(|&&field| field == wanted).count()
    }

    /// The count of its fields, less the empty ones at the end.
    fn reach(&self) -> usize {
        self.fields.iter().rposition(|&field| field != Field::Empty).map_or(0, |last| last + 1)
    }
}
