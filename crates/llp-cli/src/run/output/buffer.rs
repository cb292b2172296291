//! The bytes that one task writes, and fast ways to put rows in them.

use std::ops::Range;

use crate::escape::Style;

/// What a formatter may overwrite past the end of what it has put.
const OVERRUN: usize = 64;

/// Memory that is kept from one task to the next. All of `bytes` has been written at some time.
#[derive(Default)]
pub struct Buffer {
    pub bytes: Vec<u8>,
    pub filled: Range<usize>,
}

impl Buffer {
    pub fn as_slice(&self) -> &[u8] {
        &self.bytes[self.filled.clone()]
    }

    /// Makes sure that there are `length` bytes.
    #[inline(always)]
    pub fn extend_to(&mut self, length: usize) {
        #[cold]
        fn grow(bytes: &mut Vec<u8>, length: usize) {
            bytes.resize(length + (length / 8).min(256 << 10), 0);
        }
        if self.bytes.len() < length {
            grow(&mut self.bytes, length);
        }
    }

    pub fn put(&mut self, bytes: &[u8]) {
        self.write(bytes.len(), |formatter| formatter.put(bytes));
    }

    /// `write` puts at most `most` bytes.
    #[inline(always)]
    pub fn write(&mut self, most: usize, write: impl FnOnce(&mut Formatter<'_>)) {
        self.extend_to(self.filled.end + most + OVERRUN);
        let mut formatter = Formatter { room: &mut self.bytes[self.filled.end..] };
        write(&mut formatter);
        let left = formatter.room.len();
        self.filled.end = self.bytes.len() - left;
    }
}

pub struct Formatter<'a> {
    room: &'a mut [u8],
}

impl Formatter<'_> {
    #[inline(always)]
    fn skip(&mut self, length: usize) {
        self.room = &mut std::mem::take(&mut self.room)[length..];
    }

    #[inline(always)]
    pub fn put(&mut self, bytes: &[u8]) {
        self.room[..bytes.len()].copy_from_slice(bytes);
        self.skip(bytes.len());
    }

    /// Copying a constant length and taking some back is faster than a call to `memcpy`.
    #[inline(always)]
    pub fn put_start<const N: usize>(&mut self, padded: &[u8; N], length: usize) {
        const { assert!(N <= OVERRUN) };
        self.room[..N].copy_from_slice(padded);
        self.skip(length);
    }

    /// `N` is how many bytes are copied blindly, and should cover most snippets.
    #[inline(always)]
    pub fn put_snippet<const N: usize>(&mut self, snippet: &Snippet) {
        match snippet.start.first_chunk::<N>() {
            Some(padded) if snippet.len() <= N => self.put_start(padded, snippet.len()),
            _ => self.put(&snippet.bytes),
        }
    }

    /// `count` is at most 64.
    #[inline(always)]
    pub fn put_spaces(&mut self, count: usize) {
        if count <= 16 {
            self.put_start(&[b' '; 16], count)
        } else {
            self.put_start(&[b' '; OVERRUN], count)
        }
    }

    /// Escapes the first `length` bytes of `text`. Those after them let it look at eight at a time.
    #[inline(always)]
    pub fn put_text(&mut self, text: &[u8], length: usize, style: Style) {
        let mut done = 0;
        while done < length {
            if let Some(word) = text[done..].first_chunk() {
                let plain = style.plain_prefix(word).min(length - done);
                self.put_start(word, plain);
                done += plain;
                if plain == word.len() || done == length {
                    continue;
                }
                if text[done] == b'"' {
                    self.put(b"\\\"");
                    done += 1;
                    continue;
                }
            }
            let (read, written) = escape_unusual(&text[done..length], self.room, style);
            done += read;
            self.skip(written);
        }
    }
}

/// Escapes at least one byte, and all up to the next printable ASCII. Returns the bytes read and
/// written.
#[inline(never)]
fn escape_unusual(text: &[u8], mut room: &mut [u8], style: Style) -> (usize, usize) {
    let read = 1 + text[1..].iter().take_while(|byte| !matches!(byte, b' '..=b'~')).count();
    let before = room.len();
    style.escape(&text[..read], &mut room);
    (read, before - room.len())
}

/// Bytes that are escaped once and written many times.
pub struct Snippet {
    start: [u8; 48],
    bytes: Box<[u8]>,
}

impl Snippet {
    pub fn new(bytes: impl AsRef<[u8]>) -> Self {
        let bytes = bytes.as_ref();
        let start = std::array::from_fn(|at| bytes.get(at).copied().unwrap_or(0));
        Self { start, bytes: bytes.into() }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.bytes.len()
    }
}
