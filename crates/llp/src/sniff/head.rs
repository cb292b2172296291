//! The first lines of an input.

use std::borrow::Cow;
use std::io;

use llp_columns::is_line_end;
use llp_grammar::{Parameter, Value};

use crate::input::{LineEnds, with_stand_ins};
use crate::{Error, Grammar, Input};

/// A head ends after so many lines, or once it has the least of them, after so many bytes.
const MOST_LINES: usize = 128;
const LEAST_LINES: usize = 8;
const USUAL_BYTES: usize = 32 << 10;
const MOST_BYTES: usize = 1 << 20;
/// Skipped lines, comments and definitions at the top come before those, up to this size.
pub(super) const MOST_PREAMBLE: usize = 4 << 20;

pub(super) struct Head<'h> {
    pub bytes: &'h [u8],
    /// Those with `?` for each that is no UTF-8, which says nothing about the dialect.
    pub text: Cow<'h, [u8]>,
    pub origin: u64,
    pub ends: LineEnds,
    /// The input ends with them.
    pub is_whole: bool,
    /// Where the lines end that are to be skipped, or that announce the delimiter.
    pub start: usize,
    /// Where those end that follow and have the mark of a comment.
    pub marked_end: usize,
}

/// The parameter with a role that the grammar has declared.
pub(super) fn parameter<'g>(grammar: &'g Grammar, name: Option<&String>) -> Option<&'g Parameter> {
    grammar.0.grammar.parameter(name?)
}

pub(super) fn text_of(parameter: &Parameter) -> &[u8] {
    if let Value::Text(text) = &parameter.value { text } else { &[] }
}

/// The count of lines to skip, if that is set.
pub(super) fn lines_to_skip(grammar: &Grammar) -> Result<Option<usize>, Error> {
    let skip = parameter(grammar, grammar.0.grammar.meanings.sniffing.skip.as_ref());
    let count = |skip: &Parameter| {
        let text = String::from_utf8_lossy(text_of(skip));
        text.parse().map_err(|_| {
            Error::usage(format!(
                "the parameter `{}` is a count of lines, and not `{text}`",
                skip.name
            ))
        })
    };
    skip.filter(|it| it.value.holds()).map(count).transpose()
}

/// How a head is told from the rest.
struct Ruler<'r> {
    ends: LineEnds,
    skip: usize,
    mark: Option<&'r [u8]>,
}

impl Ruler<'_> {
    /// Where the skipped lines end; `None` if `bytes` has fewer.
    fn skipped_end(&self, bytes: &[u8]) -> Option<usize> {
        (0..self.skip).try_fold(0, |at, _| Some(at + self.ends.next_line(&bytes[at..])?))
    }

    fn marked_end(&self, bytes: &[u8], start: usize) -> usize {
        let (mut at, mut end) = (start, start);
        while let Some((mark, line)) = self.mark.zip(self.ends.next_line(&bytes[at..])) {
            let text = &bytes[at..at + line];
            at += line;
            if text.starts_with(mark) {
                end = at;
            } else if !text.trim_ascii().is_empty() {
                break;
            }
        }
        end
    }

    /// The length of the lines of a head so far, and whether it needs no more.
    fn measure(&self, bytes: &[u8]) -> (usize, bool) {
        let preamble = &bytes[..bytes.len().min(MOST_PREAMBLE)];
        let Some(skipped) = self.skipped_end(preamble) else {
            return (0, preamble.len() == MOST_PREAMBLE);
        };
        let start = self.marked_end(&preamble[..preamble.len().min(skipped + MOST_BYTES)], skipped);
        let (bytes, mut length) = (&bytes[..bytes.len().min(start + MOST_BYTES)], start);
        for lines in 1..=MOST_LINES {
            let Some(line) = self.ends.next_line(&bytes[length..]) else {
                return (if lines > 1 { length } else { 0 }, bytes.len() == start + MOST_BYTES);
            };
            length += line;
            if lines >= LEAST_LINES && length - start >= USUAL_BYTES {
                break;
            }
        }
        (length, true)
    }
}

impl<'h> Head<'h> {
    /// Of an unbuffered input, it has only the lines that have come, and at least one that may be a row.
    pub fn of(input: &'h mut Input<'_>, grammar: &Grammar) -> Result<Self, Error> {
        let model = &grammar.0.grammar;
        let mark = model.meanings.sniffing.comment.as_ref().and_then(|(name, usual)| {
            let given = model.parameter(name).filter(|it| it.is_set);
            Some(given.map_or(&usual[..], text_of)).filter(|mark| !mark.is_empty())
        });
        let (ends, skip) = (LineEnds::of(model), lines_to_skip(grammar)?.unwrap_or(0));
        let (ruler, is_unbuffered) = (Ruler { ends, skip, mark }, input.is_unbuffered());
        let is_enough = |bytes: &[u8]| {
            let (length, is_full) = ruler.measure(bytes);
            is_full || is_unbuffered && length > 0
        };
        let (origin, all) = input.peek_text(grammar, is_enough)?;
        let is_whole = !is_enough(all);
        let start = match ruler.skipped_end(&all[..all.len().min(MOST_PREAMBLE)]) {
            None if !is_whole => {
                let most = MOST_PREAMBLE >> 20;
                return Err(Error::limit(format!(
                    "the lines to skip pass the limit of {most} MiB"
                )));
            }
            end => end.unwrap_or(all.len()),
        };
        let bytes = if is_whole { all } else { &all[..ruler.measure(all).0.max(start)] };
        let mut head = Self {
            bytes,
            text: with_stand_ins(bytes, b'?'),
            origin,
            ends,
            is_whole,
            start,
            marked_end: 0,
        };
        head.start = head.announcement(grammar).map_or(start, |(_, end)| end.max(start));
        head.marked_end = ruler.marked_end(bytes, head.start);
        Ok(head)
    }

    /// What follows the announcer that it starts with, and where its first line ends.
    pub fn announcement(&self, grammar: &Grammar) -> Option<(&[u8], usize)> {
        let model = &grammar.0.grammar;
        let line = self.bytes.split(is_line_end).next()?;
        let mut announcers = model.parameters.iter().flat_map(|it| &it.announcers);
        let rest = announcers.find_map(|announcer| line.strip_prefix(&announcer[..]))?;
        let length = rest.utf8_chunks().next()?.valid().chars().next()?.len_utf8();
        // A spreadsheet that has saved it again has filled the line with separators.
        let (value, after) = rest.split_at(length);
        after
            .iter()
            .all(|byte| value.contains(byte) || byte.is_ascii_punctuation() || *byte == b' ')
            .then(|| (value, self.ends.next_line(self.bytes).unwrap_or(self.bytes.len())))
    }
}

/// The input with spaces for the first so many bytes of its text, apart from line ends. So they parse,
/// and every later place stays what it is.
pub(crate) fn masked<'i>(
    mut input: Input<'i>,
    grammar: &Grammar,
    length: usize,
) -> Result<Input<'i>, Error> {
    input.peek_text(grammar, |_| true)?;
    let mut bytes = input.take(length as u64)?;
    if bytes.len() < length {
        return Err(Error::Input(io::ErrorKind::UnexpectedEof.into()));
    }
    bytes.iter_mut().filter(|byte| !is_line_end(byte)).for_each(|byte| *byte = b' ');
    Ok(input.after(bytes))
}
