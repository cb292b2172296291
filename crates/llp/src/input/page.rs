//! Bytes of input that the driver, the queue and batches can all hold.

use std::ops::Range;
use std::sync::Arc;

use llp_host::{Pool, WorkerId};

/// Buffers are made of `u16` so that they can be read as terminals of either width.
#[derive(Clone)]
enum Data<'a> {
    Borrowed(&'a [u8]),
    Buffer(Arc<Vec<u16>>),
    Owned(Arc<Vec<u8>>),
}

/// Some bytes, and the offset of the first. What its data has before them is its *lookbehind*.
#[derive(Clone)]
pub(crate) struct Page<'a> {
    data: Data<'a>,
    range: Range<usize>,
    pub offset: u64,
}

impl<'a> Page<'a> {
    /// The memory of a page for each of its bytes, since a buffer that is reused may be too large.
    pub const BYTES_PER_UNIT: usize = 2;

    pub fn borrowed(bytes: &'a [u8], offset: u64) -> Self {
        Self { data: Data::Borrowed(bytes), range: 0..bytes.len(), offset }
    }

    pub fn copied(bytes: &[u8], offset: u64) -> Self {
        let mut buffer = vec![0; bytes.len().div_ceil(2)];
        bytemuck::cast_slice_mut(&mut buffer)[..bytes.len()].copy_from_slice(bytes);
        Self { data: Data::Buffer(Arc::new(buffer)), range: 0..bytes.len(), offset }
    }

    pub fn owned(bytes: Vec<u8>) -> Self {
        Self { range: 0..bytes.len(), data: Data::Owned(Arc::new(bytes)), offset: 0 }
    }

    /// The same bytes at another offset.
    pub fn at(self, offset: u64) -> Self {
        Self { offset, ..self }
    }

    pub fn bytes(&self) -> &[u8] {
        let (all, start) = self.with_lookbehind();
        &all[start..]
    }

    /// With the index of its own first byte. What is before that is most likely the text before it.
    pub fn with_lookbehind(&self) -> (&[u8], usize) {
        let all = match &self.data {
            Data::Borrowed(bytes) => bytes,
            Data::Buffer(buffer) => bytemuck::cast_slice(buffer),
            Data::Owned(bytes) => &bytes[..],
        };
        (&all[..self.range.end], self.range.start)
    }

    /// Takes its first bytes away, at most so many.
    pub fn split_off(&mut self, most: usize) -> Self {
        let first = self.slice(0..most.min(self.len()));
        *self = self.slice(first.len()..self.len());
        first
    }

    pub fn len(&self) -> usize {
        self.range.len()
    }

    pub fn end(&self) -> u64 {
        self.offset + self.len() as u64
    }

    /// The bytes of memory that it keeps alive.
    pub fn memory(&self) -> usize {
        match &self.data {
            Data::Borrowed(_) => 0,
            Data::Buffer(buffer) => size_of_val(&buffer[..]),
            Data::Owned(bytes) => bytes.len(),
        }
    }

    pub fn slice(&self, range: Range<usize>) -> Self {
        let (start, offset) = (self.range.start, self.offset + range.start as u64);
        Self { data: self.data.clone(), range: start + range.start..start + range.end, offset }
    }

    /// Which of its bytes lie in `span`.
    pub fn overlap(&self, span: &Range<u64>) -> Range<usize> {
        let index = |offset: u64| (offset.clamp(self.offset, self.end()) - self.offset) as usize;
        index(span.start)..index(span.end)
    }
}

/// Those being delivered, parsed and read ahead, and one before them for an error's excerpt.
pub(super) const PAGES_IN_USE: usize = 5;

/// The memory of pages. Clones share it.
#[derive(Clone, Default)]
pub(crate) struct Buffers {
    pool: Arc<Pool<Vec<u16>>>,
    /// How many more than usual may be in use.
    more: usize,
}

impl Buffers {
    pub(super) fn with_more(&self, more: usize) -> Self {
        Self { more, ..self.clone() }
    }

    pub(super) fn clear(&self) {
        self.pool.clear();
    }

    /// `fill` gets room for the lookbehind and then for `capacity` bytes, and says how many of those
    /// it wrote.
    pub(super) fn page(
        &self,
        (lookbehind, capacity): (usize, usize),
        offset: u64,
        worker: WorkerId,
        fill: impl FnOnce(&mut [u8]) -> usize,
    ) -> Page<'static> {
        let (mut buffer, size) = (self.pool.take(worker), lookbehind + capacity);
        let words = size.div_ceil(2).max(1);
        if !(words..=2 * words).contains(&buffer.len()) {
            buffer = vec![0; words];
        }
        let length = fill(&mut bytemuck::cast_slice_mut(&mut buffer)[..size]);
        let data = Data::Buffer(self.pool.lend(buffer, worker, PAGES_IN_USE + self.more));
        Page { data, range: lookbehind..lookbehind + length, offset }
    }
}
