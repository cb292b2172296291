//! The moving part of the input that is kept, and the lines before it.

use std::ops::Range;
use std::sync::Arc;

use llp_host::Workers;

use super::ahead::MorselPlan;
use super::location::{CONTEXT, Extent, LineEnds, Location};
use super::page::Page;
use super::reader::{Content, Fetched, LEAST_PAGE, READ_TASK, Reader};
use super::text::{Entry, Text};

#[derive(Clone)]
pub(super) struct Window<'a> {
    pub text: Text<'a>,
    content: Content,
    /// The offset of the first byte.
    origin: u64,
    /// The next byte to hand out.
    pub cursor: u64,
    /// The next byte to read.
    pub end: u64,
    /// Lines and columns count from here.
    counted_from: u64,
    /// Of the pages that the driver has moved past.
    passed: Extent,
    /// The last offset that was located, and the extent before it. The next is often near.
    located: Option<(u64, Extent)>,
    /// The memory of those of them that are kept.
    pub kept_bytes: usize,
}

impl<'a> Window<'a> {
    pub fn new(origin: u64, content: Content) -> Self {
        let (text, passed, located, kept_bytes) = Default::default();
        Self {
            text,
            content,
            origin,
            cursor: origin,
            end: origin,
            counted_from: origin,
            passed,
            located,
            kept_bytes,
        }
    }

    /// Before anything is read: has lines count from `offset`, where the text has this extent.
    pub fn count_from(&mut self, offset: u64, extent: Extent) {
        (self.counted_from, self.passed) = (offset, extent);
    }

    fn line_ends(&self) -> LineEnds {
        if let Content::Text(ends) = self.content { ends } else { LineEnds::Feeds }
    }

    /// Reads a page, unless one is waiting.
    pub fn prefetch(&mut self, reader: &mut Reader<'a>, size: usize, workers: &Workers) {
        if self.cursor == self.end {
            self.read_page(reader, size, workers);
        }
    }

    /// As `Reader::read_ahead`.
    pub fn read_ahead(
        &self,
        reader: &mut Reader<'a>,
        plan: &MorselPlan<'_, 'a>,
        workers: &Arc<Workers>,
    ) -> bool {
        // A text that is taken up in its middle has no first page.
        let first = if self.counted_from == self.origin { self.origin } else { u64::MAX };
        reader.read_ahead(plan, first..self.end, self.line_ends(), workers)
    }

    /// The next bytes that have been read, at most `most` of them.
    pub fn take(&mut self, most: usize) -> Option<Page<'a>> {
        let page = &self.text.0.get(self.text.index_at(self.cursor))?.page;
        let taken = page.slice(page.overlap(&(self.cursor..self.cursor + most as u64)));
        self.cursor = taken.end();
        Some(taken)
    }

    fn read_page(&mut self, reader: &mut Reader<'a>, size: usize, workers: &Workers) {
        let fetched = reader.read_page(size, self.end, self.content, workers);
        if let Some(Fetched(page, extent)) = fetched.filter(|Fetched(page, _)| page.len() > 0) {
            self.end = page.end();
            let extent = extent.filter(|_| page.offset >= self.counted_from);
            self.text.0.push_back(Entry { page, extent, before: None });
        }
    }

    /// Drops what lies before `floor`, apart from `needed`. The ends of those spans, and `floor`,
    /// can still be located afterwards.
    pub fn release(&mut self, floor: u64, needed: &[Range<u64>], workers: &Workers) {
        // A token that ends before `floor` may be found only after it.
        let floor = floor.saturating_sub(2 * CONTEXT);
        self.pass(floor, workers);
        let widen = |span: &Range<u64>| span.start.saturating_sub(CONTEXT)..span.end + CONTEXT;
        let mut needed: Vec<_> = needed.iter().map(widen).chain(Some(floor..u64::MAX)).collect();
        needed.sort_unstable_by_key(|span| span.start);
        needed.dedup_by(|later, earlier| {
            let touch = later.start <= earlier.end;
            earlier.end = if touch { earlier.end.max(later.end) } else { earlier.end };
            touch
        });
        // Only pages in the gaps are looked at, so a long token's many pages cost no time.
        let mut gap_start = 0;
        for span in &needed {
            let mut index = self.text.index_at(gap_start);
            while self.text.0.get(index).is_some_and(|entry| entry.page.offset < span.start) {
                index += self.trim(index, &needed);
            }
            gap_start = span.end;
        }
    }

    /// Counts the lines of the pages that end by `floor`.
    fn pass(&mut self, floor: u64, workers: &Workers) {
        let first = self.text.0.partition_point(|entry| entry.before.is_some());
        for entry in self.text.0.range_mut(first..).take_while(|entry| entry.page.end() <= floor) {
            entry.before = Some(self.passed);
            self.kept_bytes += entry.page.memory();
            if let Content::Text(ends) = self.content {
                let counted =
                    &entry.page.bytes()[entry.page.overlap(&(self.counted_from..u64::MAX))];
                let extent = entry.extent.unwrap_or_else(|| count(counted, ends, workers));
                self.passed = self.passed.then(extent);
            }
        }
    }

    /// Replaces a page that is mostly not needed by copies of what is. Returns how many pages now
    /// stand in its place.
    fn trim(&mut self, index: usize, needed: &[Range<u64>]) -> usize {
        let Entry { page, before: Some(before), .. } = self.text.0[index].clone() else { return 1 };
        let parts = needed.iter().map(|span| page.overlap(span)).filter(|part| !part.is_empty());
        let length: usize = parts.clone().map(|part| part.len()).sum();
        if length > 0 && 2 * length >= page.memory() {
            return 1;
        }
        self.text.0.remove(index);
        self.kept_bytes -= page.memory();
        for (index, part) in (index..).zip(parts.clone()) {
            let start = page.offset + part.start as u64;
            let counted = page.overlap(&(self.counted_from.min(start)..start));
            let before = Some(before.then(Extent::of(&page.bytes()[counted], self.line_ends())));
            let page = Page::copied(&page.bytes()[part.clone()], start);
            self.kept_bytes += page.memory();
            self.text.0.insert(index, Entry { page, extent: None, before });
        }
        parts.count()
    }

    /// Reads on until the character at `offset` is whole, if the input has stalled inside it.
    pub fn complete_character(&mut self, offset: u64, reader: &mut Reader<'a>, workers: &Workers) {
        while offset + char::MAX_LEN_UTF8 as u64 > self.end {
            let end = self.end;
            let last =
                self.text.get(end.saturating_sub(3).max(self.origin)..end).unwrap_or_default();
            let stray = last.utf8_chunks().last().map(|chunk| str::from_utf8(chunk.invalid()));
            if stray.and_then(Result::err).is_some_and(|error| error.error_len().is_none()) {
                self.read_page(reader, LEAST_PAGE, workers);
            }
            if self.end == end {
                break;
            }
        }
    }

    /// May read on to show what follows, unless that could mean a wait.
    pub fn locate(
        &mut self,
        offset: u64,
        reader: &mut Reader<'a>,
        workers: &Workers,
    ) -> Option<Location> {
        while offset + CONTEXT > self.end && !reader.is_unbuffered {
            let end = self.end;
            self.read_page(reader, LEAST_PAGE, workers);
            if self.end == end {
                break;
            }
        }
        let before = self.text.get(offset.saturating_sub(CONTEXT).max(self.origin)..offset)?;
        let before = before[self.line_ends().last_line(&before)..].to_vec();
        let after = self.text.get(offset..self.end.min(offset + CONTEXT))?.into_owned();
        Some(Location { extent: self.extent_before(offset, workers), before, after })
    }

    /// The text at `offset` must still be there.
    pub fn extent_before(&mut self, offset: u64, workers: &Workers) -> Extent {
        let entries = &self.text.0;
        let (first, start) = match entries.get(self.text.index_at(offset)) {
            Some(&Entry { before: Some(start), .. }) => (self.text.index_at(offset), start),
            _ => (entries.partition_point(|entry| entry.before.is_some()), self.passed),
        };
        let from = entries.get(first).map_or(offset, |entry| entry.page.offset);
        let near = self.located.filter(|(known, _)| (from..=offset).contains(known));
        let (from, start) = near.unwrap_or((from, start));
        let pages = entries.range(first..).map(|entry| &entry.page);
        let extent = pages.take_while(|page| page.offset < offset).fold(start, |extent, page| {
            let bytes =
                &page.bytes()[page.overlap(&(from.max(self.counted_from).min(offset)..offset))];
            extent.then(count(bytes, self.line_ends(), workers))
        });
        self.located = Some((offset, extent));
        extent
    }
}

fn count(bytes: &[u8], ends: LineEnds, workers: &Workers) -> Extent {
    let extents = workers.map(bytes.chunks(READ_TASK), |part| Extent::of(part, ends));
    extents.into_iter().fold(Extent::default(), Extent::then)
}
