//! Joins the text of a column's cells into the buffers of an Arrow array.
//!
//! Few values have an escape. So a handful are copied as they stand between their quotes, with no
//! branch on their length, and only if an escape may have come along are they decoded one by one.

use llp_select::DecoderId;

use crate::cells::{Cell, Source};

/// The cells that are copied before they are searched.
const HANDFUL: usize = 16;
/// The most bytes that are copied blindly.
const SPARE: usize = 128;

pub(crate) struct Strings<'s> {
    source: Source<'s>,
    is_decoded: bool,
    /// Longer than the text so far.
    bytes: Vec<u8>,
    /// They wrap if the text is too long, which the caller checks.
    offsets: Vec<i32>,
    length: usize,
    /// The mean length of a cell's source.
    usual: usize,
    scratch: Vec<u8>,
}

impl<'s> Strings<'s> {
    pub fn new(source: Source<'s>, is_decoded: bool, cells: &[Cell], slots: usize) -> Self {
        let size: usize = cells.iter().map(|cell| (cell.end - cell.start) as usize).sum();
        let mut offsets = Vec::with_capacity(slots + 1);
        offsets.push(0);
        Self {
            source,
            is_decoded,
            bytes: vec![0; size + SPARE],
            offsets,
            length: 0,
            usual: size / cells.len().max(1),
            scratch: Vec::new(),
        }
    }

    pub fn add_nulls(&mut self, count: usize) {
        self.offsets.resize(self.offsets.len() + count, self.length as i32);
    }

    /// None of them is null.
    pub fn add(&mut self, cells: &[Cell]) {
        for handful in cells.chunks(HANDFUL) {
            let (length, count) = (self.length, self.offsets.len());
            let decoders = match self.usual {
                ..11 => self.copy::<16>(handful),
                11..22 => self.copy::<32>(handful),
                22..44 => self.copy::<64>(handful),
                _ => self.copy::<SPARE>(handful),
            };
            let decoder = self.source.decoders.get(DecoderId(decoders.unwrap_or(0).into()));
            if decoders.is_none() || decoder.may_have_escape(&self.bytes[length..self.length]) {
                self.offsets.truncate(count);
                self.length = length;
                self.decode(handful);
            }
        }
    }

    /// Returns the one decoder other than the plain one that the cells have. `None` if there are
    /// more, or its quotes are not simple.
    #[inline(always)]
    fn copy<const BLIND: usize>(&mut self, cells: &[Cell]) -> Option<u16> {
        let id =
            cells.iter().map(|cell| cell.decoder).max().filter(|_| self.is_decoded).unwrap_or(0);
        let quotes = self.source.decoders.get(DecoderId(id.into())).simple_quotes()?;
        let ([open, close], has_quotes) = (quotes.unwrap_or_default(), quotes.is_some());
        let (text, out, mut length, mut is_odd) =
            (self.source.bytes, &mut self.bytes[..], self.length, false);
        self.offsets.extend(cells.iter().map(|cell| {
            let is_quoted = has_quotes & (cell.decoder == id);
            let (start, end) = (cell.start as usize, cell.end as usize);
            let byte = |at: usize| text.get(at).copied().unwrap_or(0);
            let fits =
                (end - start >= 2) & (byte(start) == open) & (byte(end.wrapping_sub(1)) == close);
            is_odd |= (is_quoted & !fits) | ((cell.decoder != id) & (cell.decoder != 0));
            let trim = usize::from(is_quoted & fits);
            let (start, size) = (start + trim, end - start - 2 * trim);
            match text[start..].first_chunk::<BLIND>() {
                Some(chunk) if size <= BLIND => out[length..length + BLIND].copy_from_slice(chunk),
                _ => out[length..length + size].copy_from_slice(&text[start..start + size]),
            }
            length += size;
            length as i32
        }));
        self.length = length;
        (!is_odd || !self.is_decoded).then_some(id)
    }

    #[inline(never)]
    fn decode(&mut self, cells: &[Cell]) {
        for cell in cells {
            let text = self.source.text(cell, &mut self.scratch);
            let growth = text.len().saturating_sub(self.source.raw(cell).len());
            self.bytes.resize(self.bytes.len() + growth, 0);
            self.bytes[self.length..][..text.len()].copy_from_slice(text);
            self.length += text.len();
            self.offsets.push(self.length as i32);
        }
    }

    pub fn finish(mut self) -> (Vec<i32>, Vec<u8>) {
        self.bytes.truncate(self.length);
        // Text without its markup may be much shorter than its source.
        if self.length < self.bytes.capacity() / 2 {
            self.bytes.shrink_to_fit();
        }
        (self.offsets, self.bytes)
    }
}
