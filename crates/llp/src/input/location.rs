//! Lines, columns and short excerpts.

use llp_grammar::Grammar;

use crate::Excerpt;

/// The bytes kept on each side of a place; enough for the characters shown.
pub(crate) const CONTEXT: u64 = 400;
const SHOWN_CHARS: usize = 40;

/// What ends a line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum LineEnds {
    #[default]
    Feeds,
    /// A carriage return too, with or without a line feed.
    Returns,
}

impl LineEnds {
    pub fn of(grammar: &Grammar) -> Self {
        if grammar.meanings.input.has_bare_returns { Self::Returns } else { Self::Feeds }
    }

    /// The line feed, and the other byte that ends a line or else the same.
    pub fn bytes(self) -> [u8; 2] {
        [b'\n', if self == Self::Returns { b'\r' } else { b'\n' }]
    }

    /// What counts those in a text.
    pub fn counter(self) -> fn(&[u8]) -> u64 {
        match self {
            Self::Feeds => |bytes| Extent::of(bytes, Self::Feeds).line_ends,
            Self::Returns => |bytes| Extent::of(bytes, Self::Returns).line_ends,
        }
    }

    /// Where the second line starts. A return that is the last byte may yet be followed by a feed.
    pub fn next_line(self, bytes: &[u8]) -> Option<usize> {
        let end = memchr::memchr2(b'\n', self.bytes()[1], bytes)?;
        match bytes[end..] {
            [b'\r'] => None,
            [b'\r', b'\n', ..] => Some(end + 2),
            _ => Some(end + 1),
        }
    }

    /// Where the last line starts.
    pub fn last_line(self, bytes: &[u8]) -> usize {
        memchr::memrchr2(b'\n', self.bytes()[1], bytes).map_or(0, |last| last + 1)
    }
}

/// How far some text moves a cursor.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Extent {
    pub line_ends: u64,
    /// The characters after the last of them.
    pub characters: u64,
    /// Where returns end lines: its first and last byte, since a line end may lie across two texts.
    edges: Option<[u8; 2]>,
}

/// Those that no line feed follows.
fn count_bare_returns(bytes: &[u8]) -> usize {
    let Some(first) = memchr::memchr(b'\r', bytes) else { return 0 };
    // Sums that fit a byte are made with vectors.
    let parts = bytes[first..].chunks(240).zip(bytes[first + 1..].chunks(240));
    let count = |(part, next): (&[u8], &[u8])| {
        let bare = part.iter().zip(next).map(|(&a, &b)| u8::from((a == b'\r') & (b != b'\n')));
        usize::from(bare.fold(0, u8::wrapping_add))
    };
    parts.map(count).sum::<usize>() + usize::from(bytes.ends_with(b"\r"))
}

impl Extent {
    pub fn of(bytes: &[u8], ends: LineEnds) -> Self {
        let (lines, rest) = bytes.split_at(ends.last_line(bytes));
        let has_returns = ends == LineEnds::Returns;
        let returns = if has_returns { count_bare_returns(lines) } else { 0 };
        let edges = bytes.first().zip(bytes.last()).filter(|_| has_returns);
        Self {
            line_ends: (bytecount::count(lines, b'\n') + returns) as u64,
            characters: bytecount::num_chars(rest) as u64,
            edges: edges.map(|(&first, &last)| [first, last]),
        }
    }

    /// Of no text, after some that ends with these bytes. A line feed may complete their last line end.
    pub fn after(tail: &[u8], ends: LineEnds) -> Self {
        Self { line_ends: 0, characters: 0, ..Self::of(tail, ends) }
    }

    #[must_use]
    pub fn then(self, later: Self) -> Self {
        let carried = if later.line_ends == 0 { self.characters } else { 0 };
        let (edges, shared) = match (self.edges, later.edges) {
            (Some([first, a]), Some([b, last])) => (Some([first, last]), [a, b] == *b"\r\n"),
            (one, other) => (one.or(other), false),
        };
        let line_ends = self.line_ends + later.line_ends - u64::from(shared);
        Self { line_ends, characters: carried + later.characters, edges }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Location {
    /// Of all the text before it.
    pub(super) extent: Extent,
    /// No further back than the start of its line.
    pub(super) before: Vec<u8>,
    pub(super) after: Vec<u8>,
}

impl Location {
    /// A place in `text`, whose line and column are not needed.
    pub fn within(text: &[u8], at: usize) -> Self {
        let (before, after) = text.split_at(at);
        let before = before[at.saturating_sub(char::MAX_LEN_UTF8)..].to_vec();
        let after = after[..after.len().min(CONTEXT as usize)].to_vec();
        Self { extent: Extent::default(), before, after }
    }

    /// The bytes before it of a character that it lies inside.
    pub fn begun_character(&self) -> &[u8] {
        let lead = self.before.iter().rev().take(3).position(|&byte| byte & 0xc0 != 0x80);
        let begun = &self.before[self.before.len() - lead.map_or(0, |back| back + 1)..];
        if str::from_utf8(begun).is_err_and(|error| error.error_len().is_none()) {
            begun
        } else {
            &[]
        }
    }

    /// The offending text is the first `length` bytes from here.
    pub fn excerpt(&self, length: u64) -> Excerpt {
        let mut before = glyphs(&self.before);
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
            line: self.extent.line_ends + 1,
            column: self.extent.characters + 1,
            before: before.concat(),
            text: shorten(text),
            after: if shows_all { shorten(line) } else { String::new() },
        }
    }
}

/// The start of `bytes`, safe to print on one line.
pub(crate) fn shorten(bytes: &[u8]) -> String {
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
