//! The text that is still in memory.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::ops::Range;

use super::location::Extent;
use super::page::Page;

#[derive(Clone)]
pub(super) struct Entry<'a> {
    pub page: Page<'a>,
    /// Of the page, once it has been counted.
    pub extent: Option<Extent>,
    /// Of all the text before it, once the driver has moved past the page.
    pub before: Option<Extent>,
}

/// Pages in order. There are gaps where nothing is needed any more.
#[derive(Clone, Default)]
pub(crate) struct Text<'a>(pub(super) VecDeque<Entry<'a>>);

impl<'a> Text<'a> {
    /// The first page that ends after `offset`.
    pub(super) fn index_at(&self, offset: u64) -> usize {
        self.0.partition_point(|entry| entry.page.end() <= offset)
    }

    fn overlapping(&self, span: &Range<u64>) -> impl Iterator<Item = &Page<'a>> + Clone {
        let pages = self.0.range(self.index_at(span.start)..).map(|entry| &entry.page);
        pages.take_while(|page| page.offset < span.end)
    }

    /// The count of bytes of `span` that are there.
    pub fn kept(&self, span: &Range<u64>) -> u64 {
        self.overlapping(span).map(|page| page.overlap(span).len() as u64).sum()
    }

    /// Whether all of `span` is there.
    pub fn has(&self, span: &Range<u64>) -> bool {
        span.end.checked_sub(span.start).is_some_and(|length| self.kept(span) == length)
    }

    /// The text at `span`, if it is still there.
    pub fn get(&self, span: Range<u64>) -> Option<Cow<'_, [u8]>> {
        if let Some(Entry { page, .. }) = self.0.get(self.index_at(span.start))
            && (page.offset <= span.start && span.start <= span.end && span.end <= page.end())
        {
            return Some(Cow::Borrowed(&page.bytes()[page.overlap(&span)]));
        }
        self.has(&span).then(|| {
            let parts = self.overlapping(&span).map(|page| &page.bytes()[page.overlap(&span)]);
            let (mut earlier, length) = (parts.clone(), (span.end - span.start) as usize);
            let Some(last) = self.overlapping(&span).last() else { return Cow::default() };
            let (all, start) = last.with_lookbehind();
            let end = start + last.overlap(&span).end;
            let mut rest = end.checked_sub(length).map(|first| &all[first..start.max(first)]);
            // A file may have changed between the reads of two pages.
            while let Some(lookbehind @ [_, ..]) = rest {
                rest = earlier.next().and_then(|part| lookbehind.strip_prefix(part));
            }
            match rest {
                Some(_) => Cow::Borrowed(&all[end - length..end]),
                None => Cow::Owned(Vec::from_iter(parts).concat()),
            }
        })
    }

    /// The pages that `span` lies in, for a task to keep.
    pub fn part(&self, span: &Range<u64>) -> Self {
        let entry = |page: &Page<'a>| Entry { page: page.clone(), extent: None, before: None };
        Self(self.overlapping(span).map(entry).collect())
    }

    /// As `get`, without a copy.
    pub fn pages(&self, span: Range<u64>) -> Option<Vec<Page<'a>>> {
        let parts = self.overlapping(&span).map(|page| page.slice(page.overlap(&span)));
        self.has(&span).then(|| parts.collect())
    }
}
