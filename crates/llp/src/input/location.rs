//! Lines, columns and short excerpts.

use crate::Excerpt;

/// The bytes kept on each side of a place; enough for the characters shown.
pub(super) const CONTEXT: usize = 400;
const SHOWN_CHARS: usize = 40;

/// Both count from 0.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Position {
    line: u64,
    column: u64,
}

impl Position {
    pub fn advance(&mut self, mut bytes: &[u8]) {
        if let Some(last) = memchr::memrchr(b'\n', bytes) {
            self.line += bytecount::count(&bytes[..=last], b'\n') as u64;
            (self.column, bytes) = (0, &bytes[last + 1..]);
        }
        self.column += bytecount::num_chars(bytes) as u64;
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Location {
    pub(super) position: Position,
    pub(super) before: Vec<u8>,
    pub(super) after: Vec<u8>,
}

impl Location {
    /// The offending text is the first `length` bytes from here.
    pub fn excerpt(&self, length: u64) -> Excerpt {
        let line_start = memchr::memrchr(b'\n', &self.before).map_or(0, |last| last + 1);
        let mut before = glyphs(&self.before[line_start..]);
        if before.len() > SHOWN_CHARS {
            before.splice(..before.len() - SHOWN_CHARS, ["…".to_owned()]);
        }
        let mut cut = length.min(self.after.len() as u64) as usize;
        let is_continuation = |byte: &&u8| **byte & 0xc0 == 0x80;
        cut += self.after[cut..].iter().take(3).take_while(is_continuation).count();
        let (text, rest) = self.after.split_at(cut);
        let line = rest.split(|&byte| byte == b'\n' || byte == b'\r').next().unwrap_or_default();
        let shows_all = glyphs(text).len() <= SHOWN_CHARS && !text.contains(&b'\n');
        Excerpt {
            line: self.position.line + 1,
            column: self.position.column + 1,
            before: before.concat(),
            text: shorten(text),
            after: if shows_all { shorten(line) } else { String::new() },
        }
    }
}

/// The start of `bytes`, safe to print on one line.
pub(super) fn shorten(bytes: &[u8]) -> String {
    let mut shown = glyphs(&bytes[..bytes.len().min(CONTEXT)]);
    if shown.len() > SHOWN_CHARS {
        shown.splice(SHOWN_CHARS.., ["…".to_owned()]);
    }
    shown.concat()
}

/// Each character or stray byte as it is shown.
fn glyphs(bytes: &[u8]) -> Vec<String> {
    let show = |c: char| {
        let is_hidden = matches!(c, '\u{200b}'..='\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{feff}');
        if c.is_control() || is_hidden { c.escape_default().to_string() } else { c.to_string() }
    };
    let each = bytes.utf8_chunks().flat_map(|chunk| {
        let stray = chunk.invalid().iter().map(|byte| format!("\\x{byte:02X}"));
        chunk.valid().chars().map(show).chain(stray)
    });
    each.collect()
}
