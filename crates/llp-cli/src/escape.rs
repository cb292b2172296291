//! Text from grammars, inputs and file names, made safe for each format and for terminals.

use std::io::Write;

/// Whether a terminal would act on the character, or let it reorder or break the line.
fn is_hidden(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{feff}')
        || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Copies `text`, apart from the hidden and `special` characters, which go to `escape`.
#[inline]
fn copy_escaping(
    text: &str,
    out: &mut Vec<u8>,
    special: impl Fn(char) -> bool,
    escape: impl Fn(char, &mut Vec<u8>),
) {
    let mut copied = 0;
    for (at, c) in text.char_indices() {
        if special(c) || (!matches!(c, ' '..='~') && is_hidden(c)) {
            out.extend_from_slice(&text.as_bytes()[copied..at]);
            escape(c, out);
            copied = at + c.len_utf8();
        }
    }
    out.extend_from_slice(&text.as_bytes()[copied..]);
}

fn rust_escape(c: char, out: &mut Vec<u8>) {
    out.extend(c.escape_default().map(|ascii| ascii as u8));
}

fn json_escape(c: char, out: &mut Vec<u8>) {
    match c {
        '"' | '\\' | '\n' | '\r' | '\t' => rust_escape(c, out),
        _ => write!(out, "\\u{:04x}", u32::from(c)).expect("a vector takes any bytes"),
    }
}

fn built(build: impl FnOnce(&mut Vec<u8>)) -> String {
    let mut bytes = Vec::new();
    build(&mut bytes);
    String::from_utf8(bytes).expect("escapes are ASCII")
}

/// A name or message on one line.
pub fn line(text: &str) -> String {
    built(|out| copy_escaping(text, out, |_| false, rust_escape))
}

/// A token's bytes on one line, in a form that they can be read back from.
pub fn token(bytes: &[u8], out: &mut Vec<u8>) {
    let is_plain = |byte: &u8| matches!(byte, b' '..=b'~') & (*byte != b'\\');
    if bytes.iter().fold(true, |all, byte| all & is_plain(byte)) {
        return out.extend_from_slice(bytes);
    }
    for chunk in bytes.utf8_chunks() {
        copy_escaping(chunk.valid(), out, |c| c == '\\', rust_escape);
        for byte in chunk.invalid() {
            write!(out, "\\x{byte:02X}").expect("a vector takes any bytes");
        }
    }
}

/// A JSON string with its quotes. Bytes that are not UTF-8 become U+FFFD.
pub fn json_string(bytes: &[u8], out: &mut Vec<u8>) {
    out.push(b'"');
    copy_escaping(&String::from_utf8_lossy(bytes), out, |c| matches!(c, '"' | '\\'), json_escape);
    out.push(b'"');
}

/// A JSON value on one line, with the escapes that JSON leaves optional.
pub fn json_line(value: &serde_json::Value) -> String {
    built(|out| copy_escaping(&value.to_string(), out, |_| false, json_escape)) + "\n"
}

/// The inside of a Graphviz string, from the result of [`line`] or [`token`].
pub fn dot(shown: &[u8], out: &mut Vec<u8>) {
    for &byte in shown {
        match byte {
            b'"' | b'\\' => out.extend([b'\\', byte]),
            // Graphviz expands entities even in plain labels.
            b'&' => out.extend(b"&amp;"),
            _ => out.push(byte),
        }
    }
}
