//! The rows that have been skipped: their count, their order, and their places in the input.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, SeekFrom, Write};

use llp_columns::Removed;

use crate::input::Receiver;
use crate::validator::Gap;
use crate::{Error, Reject, Rejection};

/// More rejects than this wait in a file. So many wait only if no good row comes between them.
const WAITING_BYTES: usize = 1 << 20;

fn bytes_of(reject: &Reject) -> usize {
    size_of::<Reject>() + reject.message.len() + reject.text.len()
}

fn write(reject: &Reject, scratch: &mut Vec<u8>, out: &mut impl Write) -> io::Result<()> {
    scratch.clear();
    let facts = (reject.offset, reject.line, &reject.message);
    *scratch = postcard::to_extend(&facts, std::mem::take(scratch)).map_err(io::Error::other)?;
    let lengths = [scratch.len(), reject.text.len()];
    [bytemuck::bytes_of(&lengths), scratch, &reject.text]
        .iter()
        .try_for_each(|it| out.write_all(it))
}

fn read(from: &mut impl Read, scratch: &mut Vec<u8>) -> io::Result<Reject> {
    let mut lengths = [0_usize; 2];
    from.read_exact(bytemuck::bytes_of_mut(&mut lengths))?;
    scratch.resize(lengths[0], 0);
    from.read_exact(scratch)?;
    let (offset, line, message) = postcard::from_bytes(scratch).map_err(io::Error::other)?;
    let mut text = Vec::with_capacity(lengths[1]);
    from.take(lengths[1] as u64).read_to_end(&mut text)?;
    Ok(Reject { offset, line, message, text })
}

/// Rejects in order: the first in memory, and the later ones in a file.
#[derive(Default)]
struct Waiting {
    near: VecDeque<Reject>,
    bytes: usize,
    /// With the count of rejects in it, and where the first starts.
    far: Option<(BufWriter<File>, u64, u64)>,
    scratch: Vec<u8>,
}

impl Waiting {
    fn push(&mut self, reject: Reject) -> io::Result<()> {
        if self.far.is_none() && self.bytes > WAITING_BYTES {
            self.far = Some((BufWriter::new(tempfile::tempfile()?), 0, 0));
        }
        let Some((file, count, _)) = &mut self.far else {
            self.bytes += bytes_of(&reject);
            self.near.push_back(reject);
            return Ok(());
        };
        *count += 1;
        write(&reject, &mut self.scratch, file)
    }

    fn pop(&mut self) -> io::Result<Option<Reject>> {
        if let Some((mut file, mut count, start)) = self.far.take_if(|_| self.near.is_empty()) {
            file.seek(SeekFrom::Start(start))?;
            let mut reader = BufReader::new(file.get_ref());
            while count > 0 && self.bytes < WAITING_BYTES / 2 {
                let reject = read(&mut reader, &mut self.scratch)?;
                (self.bytes, count) = (self.bytes + bytes_of(&reject), count - 1);
                self.near.push_back(reject);
            }
            let start = reader.stream_position()?;
            file.seek(SeekFrom::End(0))?;
            self.far = (count > 0).then_some((file, count, start));
        }
        Ok(self.near.pop_front().inspect(|reject| self.bytes -= bytes_of(reject)))
    }
}

/// Offsets are those of the text that the driver has, unless they are a reject's.
pub(super) struct OffsetMap<'r> {
    receiver: Option<Receiver<'r>>,
    /// The gaps that a row with a bad value may yet come before.
    gaps: VecDeque<(u64, Removed)>,
    waiting: Waiting,
    /// Its rows include those with bad values.
    passed: Removed,
}

fn spill_failure(error: io::Error) -> Error {
    Error::Input(io::Error::other(format!(
        "keeping its bad rows in a temporary file failed: {error}"
    )))
}

impl<'r> OffsetMap<'r> {
    pub fn new(receiver: Option<Receiver<'r>>) -> Self {
        let (gaps, waiting, passed) = Default::default();
        Self { receiver, gaps, waiting, passed }
    }

    pub fn count(&self) -> u64 {
        self.passed.rows
    }

    /// The bytes that have been cut out of the text that it has passed.
    pub fn removed_bytes(&self) -> u64 {
        self.passed.bytes
    }

    /// What has been cut out up to `end`, each with its offset. All that has been passed is at 0.
    pub fn gaps(&self, end: u64) -> Vec<(u64, Removed)> {
        [(0, self.passed)]
            .into_iter()
            .chain(self.gaps.iter().copied().take_while(|(at, _)| *at <= end))
            .collect()
    }

    pub fn add_gap(&mut self, Gap { at, length, line_ends, reject }: Gap) -> Result<(), Error> {
        let removed = Removed { rows: 1, bytes: length, lines: line_ends };
        match self.gaps.back_mut().filter(|(last, _)| *last == at) {
            Some((_, earlier)) => earlier.add(removed),
            None => self.gaps.push_back((at, removed)),
        }
        self.receiver.as_ref().map_or(Ok(()), |_| self.waiting.push(reject)).map_err(spill_failure)
    }

    /// Hands over the gaps up to `offset`.
    pub fn pass(&mut self, offset: u64) -> Result<(), Error> {
        while let Some((_, removed)) = self.gaps.pop_front_if(|(at, _)| *at <= offset) {
            self.passed.add(removed);
            let Some(receive) = &mut self.receiver else { continue };
            for _ in 0..removed.rows {
                self.waiting
                    .pop()
                    .map_err(spill_failure)?
                    .map_or(Ok(()), &mut *receive)
                    .map_err(Error::Output)?;
            }
        }
        Ok(())
    }

    /// For a row with a bad value that starts at `offset`.
    pub fn add_row(&mut self, offset: u64, reject: impl FnOnce() -> Reject) -> Result<(), Error> {
        self.pass(offset)?;
        self.passed.rows += 1;
        let Some(receive) = &mut self.receiver else { return Ok(()) };
        let (reject, Removed { bytes, lines, .. }) = (reject(), self.passed);
        receive(Reject { offset: reject.offset + bytes, line: reject.line + lines, ..reject })
            .map_err(Error::Output)
    }

    /// Gives an error its place in the input.
    pub fn place(&mut self, rejection: &mut Rejection) -> Result<(), Error> {
        self.pass(rejection.offset)?;
        let fault =
            rejection.fault.iter_mut().map(|fault| (&mut fault.offset, Some(&mut fault.excerpt)));
        for (offset, excerpt) in fault.chain([(&mut rejection.offset, rejection.excerpt.as_mut())])
        {
            *offset += self.passed.bytes;
            excerpt.into_iter().for_each(|excerpt| excerpt.line += self.passed.lines);
        }
        Ok(())
    }
}
