//! Finds an input's encoding: from its mark, from its user, or as its grammar says.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use llp_tables::lexer::{Dfa, DfaState};

use super::Bytes;
use crate::{Error, Grammar, Setting};

/// A text that names its encoding does so within this many bytes.
const MOST_HEAD: usize = 1024;
/// `<?xm` in that encoding.
const EBCDIC: &[u8] = b"\x4c\x6f\xa7\x94";

/// Any but UTF-8.
pub(super) enum Foreign {
    Known(&'static Encoding),
    /// ISO 8859-1 itself, where browsers take Windows-1252.
    Latin1,
    Utf32 {
        is_big_endian: bool,
    },
    /// One that the text names and llp does not have. Only its ASCII can be read.
    Unknown(String),
    Ebcdic,
}

/// `None` is UTF-8.
type Found = Option<Foreign>;

fn known(encoding: &'static Encoding) -> Found {
    (encoding != UTF_8).then_some(Foreign::Known(encoding))
}

fn utf32(is_big_endian: bool) -> Found {
    Some(Foreign::Utf32 { is_big_endian })
}

/// The encoding, and the length of its mark.
pub(super) fn find(
    bytes: &mut Bytes<'_>,
    label: Option<&str>,
    grammar: &Grammar,
) -> Result<(Found, usize), Error> {
    let named = match label.map(str::to_ascii_lowercase).as_deref() {
        None => None,
        Some("raw") => return Ok((None, 0)),
        Some("utf-32" | "utf-32le") => Some(utf32(false)),
        Some("utf-32be") => Some(utf32(true)),
        Some(label) => {
            let encoding = Encoding::for_label_no_replacement(label.as_bytes());
            Some(known(encoding.ok_or_else(|| {
                Error::misused(Setting::Encoding, format!(
                    "unknown encoding {label:?}; try utf-8, utf-16le, windows-1252, shift_jis or raw"
                ))
            })?))
        }
    };
    let may_be_mark = |head: &[u8]| {
        let marks: [&[u8]; 4] = [b"\xef\xbb\xbf", b"\xfe\xff", b"\xff\xfe\0\0", b"\0\0\xfe\xff"];
        marks.iter().any(|mark| mark.len() > head.len() && mark.starts_with(head))
    };
    Ok(match bytes.peek(|head| !may_be_mark(head)).map_err(Error::Input)? {
        [0xff, 0xfe, 0, 0, ..] => (utf32(false), 4),
        [0, 0, 0xfe, 0xff, ..] => (utf32(true), 4),
        head if let Some((encoding, mark)) = Encoding::for_bom(head) => (known(encoding), mark),
        _ => (named.map_or_else(|| by_text(bytes, grammar), Ok).map_err(Error::Input)?, 0),
    })
}

fn by_text(bytes: &mut Bytes<'_>, grammar: &Grammar) -> std::io::Result<Found> {
    if grammar.0.grammar.meanings.input.has_encoding_by_zeros {
        let is_enough =
            |head: &[u8]| head.len() >= 4 || matches!(head, [1..=255, 1..=255, ..] | [b'\n']);
        match bytes.peek(is_enough)? {
            [1..=255, 0, 0, 0, ..] => return Ok(utf32(false)),
            [0, 0, 0, 1..=255, ..] => return Ok(utf32(true)),
            [1..=255, 0, 1..=255, 0, ..] => return Ok(known(UTF_16LE)),
            [0, 1..=255, 0, 1..=255, ..] => return Ok(known(UTF_16BE)),
            _ => {}
        }
    }
    let Some(before) = &grammar.0.watchers.encoding_after else { return Ok(None) };
    let may_be_ebcdic = |head: &[u8]| head.len() < EBCDIC.len() && EBCDIC.starts_with(head);
    let head = bytes.peek(|head| !may_be_ebcdic(head) && declared(before, head).is_some())?;
    if head.starts_with(EBCDIC) {
        return Ok(Some(Foreign::Ebcdic));
    }
    let Some(label) = declared(before, head).flatten() else { return Ok(None) };
    let name = String::from_utf8_lossy(label).to_ascii_lowercase();
    Ok(match Encoding::for_label_no_replacement(label) {
        // The name has been read a byte a letter, so it is wrong. Many programs write it so.
        _ if ["utf-16", "utf16", "utf-32", "ucs-", "unicode"]
            .iter()
            .any(|it| name.starts_with(it)) =>
        {
            None
        }
        _ if name.contains("ascii") => None,
        Some(encoding) if encoding == WINDOWS_1252 && !name.contains("1252") => {
            Some(Foreign::Latin1)
        }
        Some(encoding) => known(encoding),
        None if name == "latin-1" => Some(Foreign::Latin1),
        None => Some(Foreign::Unknown(name)),
    })
}

/// The name that follows a match of `before`, if there is one. `None` if more bytes could tell.
fn declared<'h>(before: &Dfa, head: &'h [u8]) -> Option<Option<&'h [u8]>> {
    let (head, mut state) = (&head[..head.len().min(MOST_HEAD)], DfaState::START);
    let end = head.iter().position(|&byte| {
        state = before.step(state, byte);
        state == DfaState::DEAD || before.is_accepting(state)
    });
    let is_name = |byte: &u8| byte.is_ascii_alphanumeric() || b"._-:".contains(byte);
    let found = end.and_then(|end| match &head[end + 1..] {
        _ if state == DfaState::DEAD => Some(None),
        rest => Some(Some(&rest[..rest.iter().position(|byte| !is_name(byte))?])),
    });
    found.or((head.len() == MOST_HEAD).then_some(None))
}

/// With `stand_in` for each byte that is not UTF-8, so that every place stays what it is.
pub(crate) fn with_stand_ins(bytes: &[u8], stand_in: u8) -> Cow<'_, [u8]> {
    let (mut all, mut at) = (Cow::Borrowed(bytes), 0);
    while let Err(error) = str::from_utf8(&bytes[at..]) {
        let start = at + error.valid_up_to();
        at = error.error_len().map_or(bytes.len(), |length| start + length);
        all.to_mut()[start..at].fill(stand_in);
    }
    all
}
