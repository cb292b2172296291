//! The part of an input that cannot be cloned: where the bytes not yet read come from.

use std::io::{self, Read};

use llp_host::Workers;

use super::location::{Extent, LineEnds};
use super::page::{Buffers, Page};
use super::{Bytes, InputFile, Watcher};
use crate::Error;
use crate::screen::{Border, Gap, Screen, Sequel};

/// Pages are also multiples of `WORD`, so that no binary number lies across two.
pub(super) const LEAST_PAGE: usize = 64 << 10;
const WORD: usize = 8;

/// The bytes that one task reads, and counts the lines of while they are in its cache.
pub(super) const READ_TASK: usize = 128 << 10;

#[derive(Default)]
pub(crate) struct Reader<'a> {
    /// `None` once it has ended.
    bytes: Option<Bytes<'a>>,
    /// Kept until the bytes before it are used up, since an error in those comes first.
    pub(super) failure: Option<io::Error>,
    pub(super) buffers: Buffers,
    /// For the terminals of a token stream.
    pub(super) decoded: Buffers,
    /// A page ends wherever the input stalls.
    pub is_unbuffered: bool,
    /// Cuts bad rows out, for as long as there is more to read.
    pub screen: Option<Box<Screen>>,
    /// Those rows, until they are taken.
    pub gaps: Vec<Gap>,
    /// The one that the screen has been asked to find, once it has.
    pub border: Option<Border>,
    on_progress: Option<Watcher<'a>>,
}

/// A page, with its lines if they have been counted.
pub(super) struct Fetched<'a>(pub Page<'a>, pub Option<Extent>);

/// What pages hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Content {
    Text(LineEnds),
    /// Numbers of this many bytes.
    Numbers(usize),
}

impl<'a> Reader<'a> {
    pub(super) fn new(
        bytes: Bytes<'a>,
        is_unbuffered: bool,
        on_progress: Option<Watcher<'a>>,
    ) -> Self {
        Self { bytes: Some(bytes), is_unbuffered, on_progress, ..Self::default() }
    }

    pub fn tell_progress(&mut self, offset: u64) -> Result<(), Error> {
        self.on_progress.as_mut().map_or(Ok(()), |tell| tell(offset)).map_err(Error::Output)
    }

    /// Whether only one thread can read it.
    pub fn is_serial(&self) -> bool {
        match &self.bytes {
            Some(Bytes::File(file)) => file.shared_size() == 0,
            Some(Bytes::Reader(_)) => true,
            Some(Bytes::Slice(_)) | None => false,
        }
    }

    pub fn free_buffers(&mut self) {
        (self.buffers, self.decoded) = Default::default();
    }

    /// A page of about `size` bytes, which starts at `offset`. `None` after the end.
    pub(super) fn read_page(
        &mut self,
        size: usize,
        offset: u64,
        content: Content,
        workers: &Workers,
    ) -> Option<Fetched<'a>> {
        let size = size.max(LEAST_PAGE).next_multiple_of(WORD);
        if let Some(screen) = self.screen.take() {
            let fetched = self.read_screened(screen, size, offset, workers);
            return fetched.map_err(|error| self.failure = Some(io::Error::other(error))).ok();
        } else if let &Bytes::Slice(all) = self.bytes.as_ref()? {
            self.bytes = None;
            return Some(Fetched(Page::borrowed(all, offset), None));
        }
        let (mut buffers, mut extent) = (std::mem::take(&mut self.buffers), None);
        let page = buffers.page(size, offset, |out| {
            let length;
            (length, extent) = self.fill(out, content, workers);
            length
        });
        self.buffers = buffers;
        // A trickle of pages would each keep a whole buffer alive.
        let is_sparse = self.is_unbuffered && page.len() < size / 2;
        Some(Fetched(if is_sparse { Page::copied(page.bytes(), offset) } else { page }, extent))
    }

    /// The page is empty if no more text is known to be good yet. After an error the screen is gone.
    fn read_screened(
        &mut self,
        mut screen: Box<Screen>,
        size: usize,
        offset: u64,
        workers: &Workers,
    ) -> Result<Fetched<'a>, Error> {
        let filled = screen.fill(size, |out| self.fill(out, Content::Numbers(1), workers).0);
        let sequel = match (&self.bytes, &self.failure) {
            (Some(_), _) => Sequel::More,
            (None, None) => Sequel::End,
            (None, Some(_)) => Sequel::Failure,
        };
        let decided = filled.and_then(|()| screen.decide(size, sequel, workers));
        let length = decided.inspect_err(|_| self.bytes = None)?;
        // Buffers of one size can be used again.
        let (capacity, mut extent) =
            (length.max(if length < size / 2 { 0 } else { size + size / 8 }), None);
        let page = self.buffers.page(capacity, offset, |out| {
            extent = Some(screen.hand_on(&mut out[..length], workers));
            length
        });
        self.border = screen.border();
        self.gaps.append(&mut screen.take_gaps());
        self.screen = Some(screen).filter(|it| self.bytes.is_some() || !it.is_empty());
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
                let length = file.shared_size().min(out.len() as u64) as usize / WORD * WORD;
                // If this fails, reading in sequence finds out what went wrong, and where.
                if let extent @ Some(_) = read_shared(file, &mut out[..length], content, workers) {
                    return (length, extent);
                }
            }
            Bytes::Slice(all) if all.len() > out.len() => {
                let parts = all.split_off(..out.len()).unwrap_or_default().chunks(READ_TASK);
                workers.map(out.chunks_mut(READ_TASK).zip(parts), |(to, from)| {
                    to.copy_from_slice(from)
                });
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

/// `None` leaves the file where it was.
fn read_shared(
    file: &mut InputFile,
    buffer: &mut [u8],
    content: Content,
    workers: &Workers,
) -> Option<Extent> {
    let length = Some(buffer.len()).filter(|&length| length > 0)?;
    let extents = workers.map(buffer.chunks_mut(READ_TASK).enumerate(), |(index, bytes)| {
        file.read_at(bytes, (index * READ_TASK) as u64).ok()?;
        Some(if let Content::Text(ends) = content {
            Extent::of(bytes, ends)
        } else {
            Extent::default()
        })
    });
    let whole = extents.into_iter().try_fold(Extent::default(), |all, next| Some(all.then(next?)));
    file.skip(if whole.is_some() { length } else { 0 }).ok().and(whole)
}
