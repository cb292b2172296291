//! Tokens' text as UTF-8, in which other bytes become U+FFFD.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use llp::Batch;
use llp_host::Workers;

use crate::run::output::buffer::Buffer;
use crate::run::output::queue::OutputQueue;
use crate::run::output::slices::{TASK_TEXT, Text, cut_text, length, span_of, tokens_of};

const REPLACEMENT: &[u8] = "\u{fffd}".as_bytes();
/// The most that one task makes of a long token.
pub const MOST_PART_BYTES: usize = REPLACEMENT.len() * TASK_TEXT as usize;

/// A bound that needs no look at the text. The bounds of two halves add up to no more.
pub fn most_bytes(slice: &Batch<'_>) -> u64 {
    REPLACEMENT.len() as u64 * length(&span_of(slice))
}

/// Whether the text of every token in a slice is UTF-8 by itself.
pub fn is_utf8(slice: &Batch<'_>, text: &Text<'_>) -> bool {
    text.bytes.is_ascii()
        || simdutf8::basic::from_utf8(&text.bytes).is_ok_and(|whole| {
            let is_boundary = |offset: u64| whole.is_char_boundary((offset - text.start) as usize);
            let mut tokens = tokens_of(slice).into_iter().flatten();
            tokens.all(|token| is_boundary(token.span.start) && is_boundary(token.span.end))
        })
}

/// Hands over `bytes` in parts that are UTF-8.
fn lossy(bytes: &[u8], mut put: impl FnMut(&[u8])) {
    if simdutf8::basic::from_utf8(bytes).is_ok() {
        return put(bytes);
    }
    for chunk in bytes.utf8_chunks() {
        put(chunk.valid().as_bytes());
        put(if chunk.invalid().is_empty() { b"" } else { REPLACEMENT });
    }
}

/// Appends the text at `span`, which may be long.
pub fn put_lossy(slice: &Batch<'_>, span: Range<u64>, out: &mut Buffer) {
    for part in cut_text(slice, span) {
        lossy(&Text::of(slice, part).bytes, |bytes| out.put(bytes));
    }
}

/// The bytes that the text of a slice's tokens takes. The slice is not a long token.
pub fn measure(slice: &Batch<'_>) -> u64 {
    measure_within(slice, span_of(slice))
}

/// `span` is the slice's own, or a part of its one token.
fn measure_within(slice: &Batch<'_>, span: Range<u64>) -> u64 {
    let (text, mut size) = (Text::of(slice, span), 0);
    if slice.len() == 1 {
        lossy(&text.bytes, |bytes| size += bytes.len() as u64);
        return size;
    }
    let tokens = tokens_of(slice).into_iter().flatten();
    if is_utf8(slice, &text) {
        return tokens.map(|token| length(&token.span)).sum();
    }
    for (rest, length) in tokens.map(|token| text.from(&token.span)) {
        lossy(&rest[..length], |bytes| size += bytes.len() as u64);
    }
    size
}

pub fn measure_all(slices: &[Batch<'_>], workers: &Workers) -> Vec<u64> {
    let tasks = slices.iter().enumerate().flat_map(|(index, slice)| {
        cut_text(slice, span_of(slice)).into_iter().map(move |span| (index, span))
    });
    let mut sizes = vec![0; slices.len()];
    for (index, size) in
        workers.map(tasks, |(index, span)| (index, measure_within(&slices[index], span)))
    {
        sizes[index] += size;
    }
    sizes
}

/// Writes the text of a slice that is one long token.
pub fn write_long(token: &Batch<'_>, workers: &Workers, out: &mut OutputQueue) -> io::Result<()> {
    let pool = Arc::clone(&out.pool);
    let window = pool.window(MOST_PART_BYTES, workers.threads());
    let work = |part| {
        let mut buffer = pool.take();
        put_lossy(token, part, &mut buffer);
        buffer
    };
    workers.in_order(cut_text(token, span_of(token)), window, work, |buffer| out.push(buffer))
}
