//! Text from grammars, inputs and file names, made safe for each format and for terminals.

use std::io::{self, Write};

/// Whether a terminal would act on the character, or let it reorder or break the line.
fn is_hidden(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{feff}')
        || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// The most bytes that escaping makes of one.
pub const MOST_GROWTH: usize = 7;

/// How a token's bytes are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    /// On one line, in a form that they can be read back from.
    Token,
    /// Inside a JSON string. Bytes that are not UTF-8 become U+FFFD.
    Json,
    /// Inside a Graphviz string, which then shows the `Token` form.
    Dot,
}

impl Style {
    /// How many of the first bytes are printable ASCII that stays as it is. A `"` that does not is
    /// written with a backslash before it.
    ///
    /// With the high bit of each byte cleared, adding a constant sets it again in just the bytes that
    /// reach 0x80, and carries into no other. So `+ 0x60` marks the bytes from space up, `+ 1` marks
    /// delete, and `+ 0x7f` marks those that `^` has not turned to zero.
    #[inline(always)]
    pub fn plain_prefix(self, bytes: &[u8; 8]) -> usize {
        let each = |byte: u8| u64::from_ne_bytes([byte; 8]);
        let word = u64::from_le_bytes(*bytes);
        let low = word & each(0x7f);
        let other_than = |byte: u8| (low ^ each(byte)) + each(0x7f);
        let mut plain = !word & (low + each(0x60)) & !(low + each(1)) & other_than(b'\\');
        if self != Self::Token {
            plain &= other_than(b'"');
        }
        if self == Self::Dot {
            plain &= other_than(b'&');
        }
        (!plain & each(0x80)).trailing_zeros() as usize / 8
    }

    /// # Panics
    /// If `out` has no room for `MOST_GROWTH` times the bytes.
    pub fn escape(self, bytes: &[u8], out: &mut impl Write) {
        match self {
            Self::Token => token(bytes, out),
            Self::Dot => token(bytes, &mut Dot(out)),
            Self::Json => bytes.utf8_chunks().try_for_each(|chunk| {
                copy_escaping(chunk.valid(), out, is_special_in_json, json_escape)?;
                out.write_all(if chunk.invalid().is_empty() { b"" } else { "\u{fffd}".as_bytes() })
            }),
        }
        .expect("there is room");
    }
}

/// Copies `text`, apart from the hidden and `special` characters, which go to `escape`.
#[inline]
fn copy_escaping<W: Write>(
    text: &str,
    out: &mut W,
    special: impl Fn(char) -> bool,
    escape: impl Fn(char, &mut W) -> io::Result<()>,
) -> io::Result<()> {
    let mut copied = 0;
    for (at, c) in text.char_indices() {
        if special(c) || (!matches!(c, ' '..='~') && is_hidden(c)) {
            out.write_all(&text.as_bytes()[copied..at])?;
            escape(c, out)?;
            copied = at + c.len_utf8();
        }
    }
    out.write_all(&text.as_bytes()[copied..])
}

fn rust_escape(c: char, out: &mut impl Write) -> io::Result<()> {
    c.escape_default().try_for_each(|ascii| out.write_all(&[ascii as u8]))
}

fn is_special_in_json(c: char) -> bool {
    matches!(c, '"' | '\\')
}

fn json_escape(c: char, out: &mut impl Write) -> io::Result<()> {
    match c {
        '"' | '\\' | '\n' | '\r' | '\t' => rust_escape(c, out),
        _ => write!(out, "\\u{:04x}", u32::from(c)),
    }
}

fn token(bytes: &[u8], out: &mut impl Write) -> io::Result<()> {
    bytes.utf8_chunks().try_for_each(|chunk| {
        copy_escaping(chunk.valid(), out, |c| c == '\\', rust_escape)?;
        chunk.invalid().iter().try_for_each(|byte| write!(out, "\\x{byte:02X}"))
    })
}

/// Escapes what is written to it for the inside of a Graphviz string.
struct Dot<W>(W);

impl<W: Write> Write for Dot<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        for &byte in bytes {
            match byte {
                b'"' | b'\\' => self.0.write_all(&[b'\\', byte]),
                // Graphviz expands entities even in plain labels.
                b'&' => self.0.write_all(b"&amp;"),
                _ => self.0.write_all(&[byte]),
            }?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

fn built(build: impl FnOnce(&mut Vec<u8>) -> io::Result<()>) -> String {
    let mut bytes = Vec::new();
    build(&mut bytes).expect("a vector takes any bytes");
    String::from_utf8(bytes).expect("escapes are ASCII")
}

/// A name or message on one line.
pub fn line(text: &str) -> String {
    built(|out| copy_escaping(text, out, |_| false, rust_escape))
}

/// A JSON string with its quotes.
pub fn json_string(text: &str) -> String {
    let inside = built(|out| copy_escaping(text, out, is_special_in_json, json_escape));
    format!("\"{inside}\"")
}

/// A JSON value on one line, with the escapes that JSON leaves optional.
pub fn json_line(value: &impl ToString) -> String {
    built(|out| copy_escaping(&value.to_string(), out, |_| false, json_escape)) + "\n"
}

/// The inside of a Graphviz string that shows a name on one line.
pub fn dot_string(text: &str) -> String {
    built(|out| Dot(out).write_all(line(text).as_bytes()))
}
