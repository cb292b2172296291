//! The part of an input that cannot be cloned: where the bytes not yet read come from.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::io::{self, Read};
use std::ops::Range;
use std::rc::Rc;

use llp_host::{WorkerId, Workers};

use super::ahead::{Morsel, Prepared};
use super::bytes::{ByteCount, Bytes};
use super::file::InputFile;
use super::location::{Extent, LineEnds};
use super::page::{Buffers, Page};
use super::{Input, Watcher};
use crate::Error;

/// Pages are also multiples of `WORD`, so that no binary number lies across two.
pub(super) const LEAST_PAGE: usize = 64 << 10;
const WORD: usize = 8;

/// The bytes that one task reads, and counts the lines of while they are in its cache.
pub(super) const READ_TASK: usize = 128 << 10;

/// A page has this fraction of its length from the text before it, within these bounds.
const LOOKBEHIND_FRACTION: usize = 32;
const LOOKBEHINDS: (usize, usize) = (4 << 10, 32 << 10);

/// Leaves parts of a text out before it is parsed.
pub(crate) trait Filter {
    /// Lets `read` add up to `size` bytes, if it needs more.
    fn fill(&mut self, size: usize, read: &mut dyn FnMut(&mut [u8]) -> usize) -> Result<(), Error>;

    /// Decides what it can, for a page of about `size`. Returns the count of the bytes that pass.
    fn decide(&mut self, size: usize, sequel: Sequel, workers: &Workers) -> Result<usize, Error>;

    /// Moves those to `out`, and gives their extent.
    fn hand_on(&mut self, out: &mut [u8], workers: &Workers) -> Extent;

    fn is_empty(&self) -> bool;
}

/// What follows the text that a filter holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sequel {
    More,
    End,
    /// The input has failed, and so its last row says nothing.
    Failure,
}

#[derive(Default)]
pub(crate) struct Reader<'a> {
    /// `None` once it has ended.
    pub(super) bytes: Option<Bytes<'a>>,
    /// Kept until the bytes before it are used up, since an error in those comes first.
    pub(super) failure: Option<io::Error>,
    pub(super) buffers: Buffers,
    /// For the terminals of a token stream.
    pub(super) decoded: Buffers,
    /// A page ends wherever the input stalls.
    pub is_unbuffered: bool,
    /// Bytes in memory come a page at a time too, so that the rest can become morsels.
    pub splits_memory: bool,
    /// For as long as there is more to read.
    pub filter: Option<Rc<RefCell<dyn Filter>>>,
    /// The next pages. After them comes what is left of the page that they were cut from.
    pub(super) morsels: VecDeque<Morsel<'a>>,
    pub(super) unsplit: Option<Page<'a>>,
    /// For the morsel that was handed out last.
    pub(super) prepared: Option<(Range<u64>, Prepared)>,
    pub(super) lookbehind: Lookbehind,
    /// Of the bytes as they are stored, where that is not the offset in the text.
    stored_bytes: Option<ByteCount>,
    filled: u64,
    on_progress: Option<Watcher<'a>>,
}

/// The end of the last page. The next one has a copy before its own bytes, so that a row which lies
/// across the two is still in one piece. `None` if that is not wanted.
#[derive(Default)]
pub(super) struct Lookbehind(Option<Vec<u8>>);

/// A page, with its lines if they have been counted.
pub(super) struct Fetched<'a>(pub Page<'a>, pub Option<Extent>);

/// What pages hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Content {
    Text(LineEnds),
    /// Numbers of this many bytes.
    Numbers(usize),
}

impl Lookbehind {
    pub fn length(&self, page: usize) -> usize {
        let length = (page / LOOKBEHIND_FRACTION).clamp(LOOKBEHINDS.0, LOOKBEHINDS.1);
        self.0.as_ref().map_or(0, |_| length.next_multiple_of(WORD))
    }

    pub fn forget(&mut self) {
        self.0.iter_mut().for_each(Vec::clear);
    }
}

impl<'a> Reader<'a> {
    /// For the bytes of an input as they now are, of which the first has this offset.
    pub(super) fn new(input: Input<'a>, offset: u64) -> Self {
        let Input { bytes, options, stored_bytes, prepared, on_progress, .. } = input;
        let is_unbuffered = options.is_unbuffered;
        let reader = Self { is_unbuffered, stored_bytes, on_progress, ..Self::default() };
        match (bytes, prepared) {
            (Bytes::Memory(page), Some(prepared)) => {
                Self { morsels: [Morsel::ready(page.at(offset), prepared)].into(), ..reader }
            }
            (bytes, _) => Self { bytes: Some(bytes), ..reader },
        }
    }

    /// As they are stored, given the offset that the text has been taken up to.
    pub fn bytes_taken(&self, offset: u64) -> u64 {
        let filtered = self.filled.max(offset);
        self.stored_bytes.as_ref().map_or(filtered, ByteCount::get)
    }

    pub fn tell_progress(&mut self, offset: u64) -> Result<(), Error> {
        let taken = self.bytes_taken(offset);
        self.on_progress.as_mut().map_or(Ok(()), |tell| tell(taken)).map_err(Error::Output)
    }

    /// Whether only one thread can read it.
    pub fn is_serial(&self) -> bool {
        match &self.bytes {
            Some(Bytes::File(file)) => file.shared().is_none(),
            Some(Bytes::Memory(_)) | None => false,
            Some(_) => true,
        }
    }

    /// Takes its pages from these, of which so many may be in use, and gives each a lookbehind.
    pub fn keep_lookbehind(&mut self, buffers: &Buffers, in_use: usize) {
        (self.buffers, self.lookbehind) = (buffers.with_more(in_use), Lookbehind(Some(Vec::new())));
    }

    pub fn free_buffers(&mut self) {
        self.buffers.clear();
        self.decoded.clear();
    }

    /// A page of about `size` bytes, which starts at `offset`. `None` after the end.
    pub(super) fn read_page(
        &mut self,
        size: usize,
        offset: u64,
        content: Content,
        workers: &Workers,
    ) -> Option<Fetched<'a>> {
        self.next_morsel().or_else(|| self.read_in_sequence(size, offset, content, workers))
    }

    /// As `read_page`, for the text after the morsels.
    pub(super) fn read_in_sequence(
        &mut self,
        size: usize,
        offset: u64,
        content: Content,
        workers: &Workers,
    ) -> Option<Fetched<'a>> {
        let size = size.max(LEAST_PAGE).next_multiple_of(WORD);
        if let Some(rest) = self.unsplit.take() {
            return Some(Fetched(rest, None));
        } else if let Some(filter) = self.filter.take() {
            let fetched = self.read_filtered(filter, size, offset, workers);
            return fetched.map_err(|error| self.failure = Some(io::Error::other(error))).ok();
        } else if let Bytes::Memory(rest) = self.bytes.as_mut()? {
            let page =
                rest.split_off(if self.splits_memory { size } else { usize::MAX }).at(offset);
            self.bytes.take_if(|bytes| matches!(bytes, Bytes::Memory(rest) if rest.len() == 0));
            return Some(Fetched(page, None));
        }
        let mut extent = None;
        let page = self.new_page(size, offset, |reader, out| {
            let length;
            (length, extent) = reader.fill(out, content, workers);
            length
        });
        // A trickle of pages would each keep a whole buffer alive.
        let is_sparse = self.is_unbuffered && page.len() < size / 2;
        Some(Fetched(if is_sparse { Page::copied(page.bytes(), offset) } else { page }, extent))
    }

    /// `fill` gets `capacity` bytes and says how many it wrote.
    fn new_page(
        &mut self,
        capacity: usize,
        offset: u64,
        fill: impl FnOnce(&mut Self, &mut [u8]) -> usize,
    ) -> Page<'static> {
        let (most, before) = (self.lookbehind.length(capacity), self.lookbehind.0.take());
        let copied = before.as_deref().unwrap_or_default();
        let page =
            self.buffers.clone().page((copied.len(), capacity), offset, WorkerId(0), |out| {
                let (lookbehind, own) = out.split_at_mut(copied.len());
                lookbehind.copy_from_slice(copied);
                fill(self, own)
            });
        let (text, _) = page.with_lookbehind();
        self.lookbehind.0 = before.map(|_| text[text.len().saturating_sub(most)..].to_vec());
        page
    }

    /// The page is empty if no more text is known to pass yet. After an error the filter is gone.
    fn read_filtered(
        &mut self,
        shared: Rc<RefCell<dyn Filter>>,
        size: usize,
        offset: u64,
        workers: &Workers,
    ) -> Result<Fetched<'a>, Error> {
        let mut filter = shared.borrow_mut();
        let filled = filter.fill(size, &mut |out| {
            let (count, _) = self.fill(out, Content::Numbers(1), workers);
            self.filled += count as u64;
            count
        });
        let sequel = match (&self.bytes, &self.failure) {
            (Some(_), _) => Sequel::More,
            (None, None) => Sequel::End,
            (None, Some(_)) => Sequel::Failure,
        };
        let decided = filled.and_then(|()| filter.decide(size, sequel, workers));
        let length = decided.inspect_err(|_| self.bytes = None)?;
        // Buffers of one size can be used again.
        let (capacity, mut extent) =
            (length.max(if length < size / 2 { 0 } else { size + size / 8 }), None);
        let page = self.new_page(capacity, offset, |_, out| {
            extent = Some(filter.hand_on(&mut out[..length], workers));
            length
        });
        self.filter = (self.bytes.is_some() || !filter.is_empty()).then(|| Rc::clone(&shared));
        Ok(Fetched(page, extent))
    }

    /// Returns the count of bytes that it has read, and their extent if it has counted that.
    fn fill(
        &mut self,
        out: &mut [u8],
        content: Content,
        workers: &Workers,
    ) -> (usize, Option<Extent>) {
        let Some(bytes) = &mut self.bytes else { return (0, None) };
        match bytes {
            Bytes::File(file) => {
                // If this fails, reading in sequence finds out what went wrong, and where.
                if let Some((length, extent)) = read_shared(file, out, content, workers) {
                    return (length, Some(extent));
                }
            }
            Bytes::Memory(rest) if rest.len() > out.len() => {
                let page = rest.split_off(out.len());
                let parts = out.chunks_mut(READ_TASK).zip(page.bytes().chunks(READ_TASK));
                workers.map(parts, |(to, from)| to.copy_from_slice(from));
                return (out.len(), None);
            }
            _ => {}
        }
        let unit = if let Content::Numbers(size) = content { size } else { 1 };
        let is_enough =
            |filled: usize| self.is_unbuffered && filled > 0 && filled.is_multiple_of(unit);
        let (mut filled, mut has_ended) = (0, false);
        while filled < out.len() && !has_ended && !is_enough(filled) {
            match bytes.read(&mut out[filled..]) {
                Ok(count) => (filled, has_ended) = (filled + count, count == 0),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => (self.failure, has_ended) = (Some(error), true),
            }
        }
        self.bytes.take_if(|_| has_ended);
        (filled, None)
    }
}

/// Fills the start of `buffer` on all threads. `None` leaves the file where it was.
fn read_shared(
    file: &mut InputFile,
    buffer: &mut [u8],
    content: Content,
    workers: &Workers,
) -> Option<(usize, Extent)> {
    let ((shared, left), place) =
        (file.shared().filter(|it| it.1 > READ_TASK as u64)?, file.offset());
    let length = left.min(buffer.len() as u64) as usize / WORD * WORD;
    let extents =
        workers.map(buffer[..length].chunks_mut(READ_TASK).enumerate(), |(index, bytes)| {
            shared.read_at(bytes, place + (index * READ_TASK) as u64).ok()?;
            Some(if let Content::Text(ends) = content {
                Extent::of(bytes, ends)
            } else {
                Extent::default()
            })
        });
    let whole =
        extents.into_iter().try_fold(Extent::default(), |all, next| Some(all.then(next?)))?;
    file.move_to(place + length as u64);
    Some((length, whole))
}
