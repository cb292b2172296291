//! The part of an input that cannot be cloned: where the bytes not yet read come from.

use std::io::{self, Read};

use llp_host::Workers;

use super::location::Extent;
use super::page::{Buffers, Page};
use super::{Bytes, InputFile};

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
}

/// A page, with its lines if they have been counted.
pub(super) struct Fetched<'a>(pub Page<'a>, pub Option<Extent>);

/// What pages hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Content {
    Text,
    /// Numbers of this many bytes.
    Numbers(usize),
}

impl<'a> Reader<'a> {
    pub(super) fn new(bytes: Bytes<'a>, is_unbuffered: bool) -> Self {
        Self { bytes: Some(bytes), is_unbuffered, ..Self::default() }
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
        let (mut extent, mut has_ended) = (None, false);
        let (failure, is_unbuffered) = (&mut self.failure, self.is_unbuffered);
        let unit = if let Content::Numbers(size) = content { size } else { 1 };
        let mut read = |reader: &mut dyn Read, buffer: &mut [u8]| {
            let is_enough =
                |filled: usize| is_unbuffered && filled > 0 && filled.is_multiple_of(unit);
            let mut filled = 0;
            while filled < buffer.len() && !has_ended && !is_enough(filled) {
                match reader.read(&mut buffer[filled..]) {
                    Ok(count) => (filled, has_ended) = (filled + count, count == 0),
                    Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                    Err(error) => (*failure, has_ended) = (Some(error), true),
                }
            }
            filled
        };
        let page = match self.bytes.as_mut()? {
            &mut Bytes::Slice(all) => {
                self.bytes = None;
                return Some(Fetched(Page::borrowed(all, offset), None));
            }
            Bytes::Reader(reader) => self.buffers.page(size, offset, |out| read(reader, out)),
            Bytes::File(file) => self.buffers.page(size, offset, |out| {
                let length = file.shared_size().min(size as u64) as usize / WORD * WORD;
                extent = read_shared(file, &mut out[..length], content, workers);
                // Reading in sequence finds out what went wrong, and where.
                if extent.is_some() { length } else { read(file, out) }
            }),
        };
        self.bytes.take_if(|_| has_ended);
        // A trickle of pages would each keep a whole buffer alive.
        let is_sparse = is_unbuffered && page.len() < size / 2;
        Some(Fetched(if is_sparse { Page::copied(page.bytes(), offset) } else { page }, extent))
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
        Some(if content == Content::Text { Extent::of(bytes) } else { Extent::default() })
    });
    let whole = extents.into_iter().try_fold(Extent::default(), |all, next| Some(all.then(next?)));
    file.skip(if whole.is_some() { length } else { 0 }).ok().and(whole)
}
