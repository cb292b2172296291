//! Bytes of input that the driver, the queue and batches can all hold.

use std::ops::Range;
use std::sync::Arc;

use llp_device::Pool;

/// Buffers are made of `u16` so that they can be read as terminals of either width.
#[derive(Clone)]
enum Data<'a> {
    Borrowed(&'a [u8]),
    Buffer(Arc<Vec<u16>>),
}

/// Some bytes, and the offset of the first.
#[derive(Clone)]
pub(crate) struct Page<'a> {
    data: Data<'a>,
    range: Range<usize>,
    pub offset: u64,
}

impl<'a> Page<'a> {
    pub fn borrowed(bytes: &'a [u8], offset: u64) -> Self {
        Self { data: Data::Borrowed(bytes), range: 0..bytes.len(), offset }
    }

    pub fn copied(bytes: &[u8], offset: u64) -> Self {
        let mut buffer = vec![0; bytes.len().div_ceil(2)];
        bytemuck::cast_slice_mut(&mut buffer)[..bytes.len()].copy_from_slice(bytes);
        Self { data: Data::Buffer(Arc::new(buffer)), range: 0..bytes.len(), offset }
    }

    pub fn bytes(&self) -> &[u8] {
        let all = match &self.data {
            Data::Borrowed(bytes) => bytes,
            Data::Buffer(buffer) => bytemuck::cast_slice(buffer),
        };
        &all[self.range.clone()]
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

#[derive(Default)]
pub(super) struct Buffers(Pool<Vec<u16>, PAGES_IN_USE>);

impl Buffers {
    /// `fill` gets `capacity` bytes and says how many it wrote.
    pub fn page(
        &mut self,
        capacity: usize,
        offset: u64,
        fill: impl FnOnce(&mut [u8]) -> usize,
    ) -> Page<'static> {
        let (mut buffer, words) = (self.0.take(), capacity.div_ceil(2).max(1));
        if !(words..=2 * words).contains(&buffer.len()) {
            buffer = vec![0; words];
        }
        let length = fill(&mut bytemuck::cast_slice_mut(&mut buffer)[..capacity]);
        Page { data: Data::Buffer(self.0.lend(buffer)), range: 0..length, offset }
    }
}
