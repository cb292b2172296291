//! The part of the input that is still in memory.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::io::{self, Read};
use std::ops::Range;
use std::rc::Rc;

use llp_block::Width;

use super::Bytes;
use super::location::{CONTEXT, Location, Position};

/// Gives the text at a span, if it is still there.
pub(crate) trait Text {
    fn get(&self, span: Range<u64>) -> Option<Cow<'_, [u8]>>;
}

/// Shared bytes. Buffers are made of `u16` so that they can be read as terminals of either width.
#[derive(Clone)]
enum Data<'a> {
    Borrowed(&'a [u8]),
    Buffer(Rc<Vec<u16>>),
}

/// Some bytes, and the offset of the first.
#[derive(Clone)]
pub(crate) struct Piece<'a> {
    data: Data<'a>,
    range: Range<usize>,
    pub offset: u64,
}

impl Piece<'_> {
    pub fn bytes(&self) -> &[u8] {
        let all = match &self.data {
            Data::Borrowed(bytes) => bytes,
            Data::Buffer(buffer) => bytemuck::cast_slice(buffer),
        };
        &all[self.range.clone()]
    }

    /// `range` and the offset count units of `unit` bytes.
    pub fn slice(&self, range: Range<usize>, unit: usize) -> Self {
        let (start, offset) = (self.range.start, self.offset + range.start as u64);
        Self {
            data: self.data.clone(),
            range: start + range.start * unit..start + range.end * unit,
            offset,
        }
    }

    fn end(&self) -> u64 {
        self.offset + self.range.len() as u64
    }
}

/// Buffers that are reused once no piece refers to them, so that the steady state has no faults.
#[derive(Default)]
pub(super) struct Buffers(Vec<Rc<Vec<u16>>>);

impl Buffers {
    /// `fill` gets `capacity` bytes and says how many it wrote.
    pub fn piece(
        &mut self,
        capacity: usize,
        offset: u64,
        fill: impl FnOnce(&mut [u8]) -> usize,
    ) -> Piece<'static> {
        let words = capacity.div_ceil(2);
        let free = self.0.iter().position(|buffer| Rc::strong_count(buffer) == 1);
        let old = free.and_then(|index| Rc::into_inner(self.0.swap_remove(index)));
        let mut buffer = old.filter(|old| old.len() >= words).unwrap_or_else(|| vec![0; words]);
        let length = fill(&mut bytemuck::cast_slice_mut(&mut buffer)[..capacity]);
        let buffer = Rc::new(buffer);
        self.0.push(Rc::clone(&buffer));
        Piece { data: Data::Buffer(buffer), range: 0..length, offset }
    }

    pub fn terminals(
        &mut self,
        values: impl ExactSizeIterator<Item = u16>,
        width: Width,
    ) -> Piece<'static> {
        let length = values.len() * width.bytes();
        self.piece(length.next_multiple_of(2).max(2), 0, |out| {
            match width {
                Width::U8 => out.iter_mut().zip(values).for_each(|(out, value)| *out = value as u8),
                Width::U16 => bytemuck::cast_slice_mut::<_, u16>(out)
                    .iter_mut()
                    .zip(values)
                    .for_each(|(out, value)| *out = value),
            }
            length
        })
    }
}

/// Pages are also multiples of 8 bytes, so that no binary number lies across two.
const LEAST_PAGE: usize = 64 << 10;

pub(super) struct Window<'a> {
    /// `None` once it has ended.
    reader: Option<Box<dyn Read + 'a>>,
    /// Kept until the bytes before it are used up, since an error in those comes first.
    failure: Option<io::Error>,
    pages: VecDeque<Piece<'a>>,
    buffers: Buffers,
    /// The next byte to hand out.
    cursor: u64,
    end: u64,
    /// That of the first page's first byte.
    position: Position,
    /// Places that an error may yet be reported at, whose pages are gone.
    pinned: Vec<(u64, Location)>,
}

impl<'a> Window<'a> {
    pub fn new(bytes: Bytes<'a>, offset: u64) -> Self {
        let (reader, page) = match bytes {
            Bytes::Reader(reader) => (Some(reader), None),
            Bytes::Slice(all) => {
                (None, Some(Piece { data: Data::Borrowed(all), range: 0..all.len(), offset }))
            }
        };
        Self {
            reader,
            failure: None,
            cursor: offset,
            end: page.as_ref().map_or(offset, Piece::end),
            pages: page.into_iter().collect(),
            buffers: Buffers::default(),
            position: Position::default(),
            pinned: Vec::new(),
        }
    }

    pub fn cursor(&self) -> u64 {
        self.cursor
    }

    /// The next bytes, at most `most` of them. `None` at the end or at a failure.
    pub fn take(&mut self, most: usize) -> Option<Piece<'a>> {
        if self.cursor == self.end {
            self.read_page(most);
        }
        let page = self.pages.get(self.page_at(self.cursor))?;
        let from = (self.cursor - page.offset) as usize;
        let piece = page.slice(from..page.range.len().min(from.saturating_add(most)), 1);
        self.cursor = piece.end();
        Some(piece)
    }

    pub fn failure_at_cursor(&mut self) -> Option<io::Error> {
        self.failure.take_if(|_| self.cursor == self.end)
    }

    fn read_page(&mut self, size: usize) {
        let Some(reader) = &mut self.reader else { return };
        let mut ended = false;
        let page =
            self.buffers.piece(size.max(LEAST_PAGE).next_multiple_of(8), self.end, |buffer| {
                let mut filled = 0;
                while filled < buffer.len() && !ended {
                    match reader.read(&mut buffer[filled..]) {
                        Ok(count) => (filled, ended) = (filled + count, count == 0),
                        Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                        Err(error) => (self.failure, ended) = (Some(error), true),
                    }
                }
                filled
            });
        self.end = page.end();
        self.pages.push_back(page);
        self.reader.take_if(|_| ended);
    }

    fn page_at(&self, offset: u64) -> usize {
        self.pages.partition_point(|page| page.end() <= offset)
    }

    fn start(&self) -> u64 {
        self.pages.front().map_or(self.end, |page| page.offset)
    }

    /// Drops the pages before `keep`. The places in `needed` can still be located afterwards.
    pub fn release(&mut self, keep: u64, needed: &[u64], is_text: bool) {
        let keep = keep.saturating_sub(2 * CONTEXT as u64);
        while let Some(page) = self.pages.front().filter(|page| page.end() <= keep).cloned() {
            if is_text {
                self.pinned.retain(|(offset, _)| needed.contains(offset));
                for &offset in needed.iter().filter(|&&offset| offset < page.end() + CONTEXT as u64)
                {
                    if !self.pinned.iter().any(|(known, _)| *known == offset) {
                        self.pinned
                            .extend(self.locate_in_pages(offset).map(|found| (offset, found)));
                    }
                }
                self.position.advance(page.bytes());
            }
            self.pages.pop_front();
        }
    }

    /// May read on, to show what follows.
    pub fn locate(&mut self, offset: u64) -> Option<Location> {
        if offset + CONTEXT as u64 > self.end {
            self.read_page(LEAST_PAGE);
        }
        let pinned = self.pinned.iter().find(|(known, _)| *known == offset);
        pinned.map(|(_, location)| location.clone()).or_else(|| self.locate_in_pages(offset))
    }

    fn locate_in_pages(&self, offset: u64) -> Option<Location> {
        let before = self.get(offset.saturating_sub(CONTEXT as u64).max(self.start())..offset)?;
        let after = self.get(offset..self.end.min(offset + CONTEXT as u64))?;
        let mut position = self.position;
        for page in self.pages.iter().take_while(|page| page.offset < offset) {
            position.advance(&page.bytes()[..(offset.min(page.end()) - page.offset) as usize]);
        }
        Some(Location { position, before: before.into_owned(), after: after.into_owned() })
    }
}

impl Text for Window<'_> {
    fn get(&self, span: Range<u64>) -> Option<Cow<'_, [u8]>> {
        if span.start < self.start() || span.start > span.end || span.end > self.end {
            return None;
        }
        let pages = self.pages.range(self.page_at(span.start)..);
        let mut parts = pages.take_while(|page| page.offset < span.end).map(|page| {
            let from = span.start.saturating_sub(page.offset);
            &page.bytes()[from as usize..(span.end.min(page.end()) - page.offset) as usize]
        });
        let mut text = Cow::Borrowed(parts.next().unwrap_or_default());
        parts.for_each(|part| text.to_mut().extend_from_slice(part));
        Some(text)
    }
}
