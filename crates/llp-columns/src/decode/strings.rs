//! Joins the text of a column's cells into the buffers of an Arrow array.
//!
//! Few values have an escape. So a handful are copied as they stand between their quotes, with no
//! branch on their length, and only those from the first possible escape on are decoded one by one.

use llp_select::DecoderId;

use crate::cells::{Cell, Source};

/// The cells that are copied before they are searched.
const HANDFUL: usize = 16;
/// The most bytes that are copied blindly.
const SPARE: usize = 128;

pub(super) struct Strings<'s> {
    source: Source<'s>,
    is_decoded: bool,
    /// Longer than the text so far.
    bytes: Vec<u8>,
    /// They wrap if the text is too long, which the caller checks.
    offsets: Vec<i32>,
    /// Of the offsets and the bytes that are filled.
    count: usize,
    length: usize,
    /// The mean length of a cell's source.
    usual: usize,
    scratch: Vec<u8>,
}

/// Inlined, it would be merged with the blind copy into one call.
#[inline(never)]
fn copy_exactly(text: &[u8], out: &mut [u8]) {
    out[..text.len()].copy_from_slice(text);
}

impl<'s> Strings<'s> {
    pub fn new(source: Source<'s>, is_decoded: bool, cells: &[Cell], slots: usize) -> Self {
        let size: usize = cells.iter().map(|cell| (cell.end - cell.start) as usize).sum();
        Self {
            source,
            is_decoded,
            bytes: vec![0; size + SPARE],
            offsets: vec![0; slots + 1],
            count: 1,
            length: 0,
            usual: size / cells.len().max(1),
            scratch: Vec::new(),
        }
    }

    pub fn add_nulls(&mut self, count: usize) {
        self.offsets[self.count..][..count].fill(self.length as i32);
        self.count += count;
    }

    /// None of them is null.
    #[inline(always)]
    pub fn add(&mut self, cells: &[Cell]) {
        for handful in cells.chunks(HANDFUL) {
            let (length, count) = (self.length, self.count);
            let decoders = match self.usual {
                ..16 => self.copy::<32>(handful),
                16..32 => self.copy::<64>(handful),
                _ => self.copy::<SPARE>(handful),
            };
            let first_odd = decoders.map_or(Some(0), |id| {
                let decoder = self.source.decoders.get(DecoderId(id.into()));
                decoder.first_escape(&self.bytes[length..self.length])
            });
            if let Some(place) = first_odd {
                // Offsets may wrap, and their differences are still right.
                let ends = self.offsets[count..self.count].iter();
                let ends = ends.map(|&end| (end as u32).wrapping_sub(length as u32) as usize);
                let good = ends.filter(|&end| decoders.is_some() && end <= place);
                let (cells, bytes) = good.fold((0, 0), |(cells, _), end| (cells + 1, end));
                (self.length, self.count) = (length + bytes, count + cells);
                self.decode(&handful[cells..]);
            }
        }
    }

    /// Returns the one decoder other than the plain one that the cells have. `None` if there are
    /// more, or its quotes are not simple.
    #[inline(always)]
    fn copy<const BLIND: usize>(&mut self, cells: &[Cell]) -> Option<u16> {
        let decoders = cells.iter().fold(0, |all, cell| all | cell.decoder);
        if decoders == 0 || !self.is_decoded {
            self.copy_trimmed::<BLIND>(cells, |_| 0);
            return Some(0);
        }
        let id = cells.iter().find(|cell| cell.decoder != 0)?.decoder;
        let quotes = self.source.decoders.get(DecoderId(id.into())).simple_quotes()?;
        let ([open, close], has_quotes) = (quotes.unwrap_or_default(), quotes.is_some());
        let (text, mut is_odd) = (self.source.bytes, false);
        self.copy_trimmed::<BLIND>(cells, #[inline(always)] |cell| {
            let fits = matches!(text[cell.start as usize..cell.end as usize], [first, .., last] if (first == open) & (last == close));
            is_odd |= (cell.decoder != 0) & ((cell.decoder != id) | (has_quotes & !fits));
            usize::from((cell.decoder != 0) & has_quotes & fits)
        });
        (!is_odd).then_some(id)
    }

    /// `trim` says how many bytes to leave out at each end.
    #[inline(always)]
    fn copy_trimmed<const BLIND: usize>(
        &mut self,
        cells: &[Cell],
        mut trim: impl FnMut(&Cell) -> usize,
    ) {
        let (text, out, mut length) = (self.source.bytes, &mut self.bytes[..], self.length);
        for (cell, offset) in cells.iter().zip(&mut self.offsets[self.count..]) {
            let trim = trim(cell);
            let (start, size) =
                (cell.start as usize + trim, (cell.end - cell.start) as usize - 2 * trim);
            match text.get(start..start + BLIND) {
                Some(chunk) if size <= BLIND => out[length..length + BLIND].copy_from_slice(chunk),
                _ => copy_exactly(&text[start..start + size], &mut out[length..]),
            }
            length += size;
            *offset = length as i32;
        }
        (self.length, self.count) = (length, self.count + cells.len());
    }

    #[inline(never)]
    fn decode(&mut self, cells: &[Cell]) {
        for cell in cells {
            let text = self.source.text(cell, &mut self.scratch);
            let growth = text.len().saturating_sub(self.source.raw(cell).len());
            self.bytes.resize(self.bytes.len() + growth, 0);
            self.bytes[self.length..][..text.len()].copy_from_slice(text);
            self.length += text.len();
            self.offsets[self.count] = self.length as i32;
            self.count += 1;
        }
    }

    pub fn finish(mut self) -> (Vec<i32>, Vec<u8>) {
        self.offsets.truncate(self.count);
        self.bytes.truncate(self.length);
        // Text without its markup may be much shorter than its source.
        if self.length < self.bytes.capacity() / 2 {
            self.bytes.shrink_to_fit();
        }
        (self.offsets, self.bytes)
    }
}
