//! Lines, columns and short excerpts.

use crate::Excerpt;

/// The bytes kept on each side of a place; enough for the characters shown.
pub(super) const CONTEXT: u64 = 400;
const SHOWN_CHARS: usize = 40;

/// How far some text moves a cursor.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Extent {
    pub line_feeds: u64,
    /// The characters after the last of them.
    pub characters: u64,
}

impl Extent {
    pub fn of(bytes: &[u8]) -> Self {
        let last_line = memchr::memrchr(b'\n', bytes).map_or(0, |last| last + 1);
        let (lines, rest) = bytes.split_at(last_line);
        let line_feeds = bytecount::count(lines, b'\n') as u64;
        Self { line_feeds, characters: bytecount::num_chars(rest) as u64 }
    }

    #[must_use]
    pub fn then(self, later: Self) -> Self {
        let carried = if later.line_feeds == 0 { self.characters } else { 0 };
        let line_feeds = self.line_feeds + later.line_feeds;
        Self { line_feeds, characters: carried + later.characters }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Location {
    /// Of all the text before it.
    pub(super) extent: Extent,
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
            line: self.extent.line_feeds + 1,
            column: self.extent.characters + 1,
            before: before.concat(),
            text: shorten(text),
            after: if shows_all { shorten(line) } else { String::new() },
        }
    }
}

/// The start of `bytes`, safe to print on one line.
pub(super) fn shorten(bytes: &[u8]) -> String {
    let mut shown = glyphs(&bytes[..bytes.len().min(CONTEXT as usize)]);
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
