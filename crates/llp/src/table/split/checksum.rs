//! Tells whether a file still has the bytes that an earlier step has read. Its times could not: they may
//! be coarse or missing, and differ between the copies that workers have.

use std::cell::RefCell;
use std::io::{self, Read};
use std::rc::Rc;

use serde::{Deserialize, Serialize};

use super::Opener;
use crate::{Error, Input};

/// Of some consecutive bytes of a file, as they are stored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Checksum {
    pub length: u64,
    crc: u32,
}

pub(super) fn changed() -> Error {
    Error::Input(io::Error::other("the file has changed since it was cut"))
}

/// Sums up the bytes that are read through it. Clones share the sum.
#[derive(Clone)]
pub(super) struct Summer(Rc<RefCell<State>>);

struct State {
    /// The file's, as it was listed.
    size: u64,
    /// Of the next byte.
    offset: u64,
    /// No more bytes than this count.
    most: u64,
    length: u64,
    crc: flate2::Crc,
}

struct Summed<R>(R, Summer);

impl Summer {
    /// For the first `most` bytes that are read of a file of this size.
    pub fn new(size: u64, most: u64) -> Self {
        let (offset, length, crc) = Default::default();
        Self(Rc::new(RefCell::new(State { size, offset, most, length, crc })))
    }

    /// The file from `offset` on. It fails if that ends before its size.
    pub fn open<'i>(&self, open: Opener<'_, 'i>, offset: u64) -> io::Result<Input<'i>> {
        self.0.borrow_mut().offset = offset;
        open(offset)?.through(|bytes| Box::new(Summed(bytes, self.clone())))
    }

    /// Of what has been read so far.
    pub fn checksum(&self) -> Checksum {
        let state = self.0.borrow();
        Checksum { length: state.length, crc: state.crc.sum() }
    }

    /// Reads on until it has at least so many bytes, or the file ends.
    pub fn read_to(&self, length: u64, open: Opener<'_, '_>) -> Result<Checksum, Error> {
        let (offset, left) =
            (self.0.borrow().offset, length.saturating_sub(self.checksum().length));
        if left > 0 {
            self.open(open, offset).map_err(Error::Input)?.take(left)?;
        }
        Ok(self.checksum())
    }
}

impl<R: Read> Read for Summed<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let (count, state) = (self.0.read(out)?, &mut *self.1.0.borrow_mut());
        if count == 0 && !out.is_empty() && state.offset < state.size {
            let message = format!("the file ends before its listed size of {} bytes", state.size);
            return Err(io::Error::other(message));
        }
        let counted = (state.most - state.length).min(count as u64);
        state.crc.update(&out[..counted as usize]);
        (state.length, state.offset) = (state.length + counted, state.offset + count as u64);
        Ok(count)
    }
}
