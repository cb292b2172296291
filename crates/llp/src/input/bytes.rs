//! Where an input's bytes come from, and a look at the first of them.

use std::io::{self, Read};

use super::InputFile;
use super::file::read_head;

pub(super) enum Bytes<'a> {
    Slice(&'a [u8]),
    Reader(Stream<'a>),
    File(InputFile),
}

/// A reader that can be looked ahead in.
pub(super) struct Stream<'a> {
    reader: Box<dyn Read + 'a>,
    head: io::Cursor<Vec<u8>>,
    /// What a look ahead found after the head. A terminal that has signalled the end would wait for
    /// more if it were read again.
    ending: Option<io::Result<()>>,
}

impl<'a> Bytes<'a> {
    pub fn reader(reader: impl Read + 'a) -> Self {
        Self::Reader(Stream { reader: Box::new(reader), head: io::Cursor::default(), ending: None })
    }

    /// The next bytes, which stay to be read: enough, or else all that there are.
    pub fn peek(&mut self, is_enough: impl Fn(&[u8]) -> bool) -> io::Result<&[u8]> {
        match self {
            Self::Slice(all) => Ok(all),
            Self::File(file) => file.peek(is_enough),
            Self::Reader(Stream { reader, head, ending }) => {
                let used = head.position() as usize;
                if ending.is_none() {
                    let outcome = read_head(reader, head.get_mut(), |it| is_enough(&it[used..]));
                    *ending = outcome.map(|has_ended| has_ended.then_some(())).transpose();
                }
                Ok(&head.get_ref()[used..])
            }
        }
    }
}

impl Read for Bytes<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Slice(bytes) => bytes.read(buffer),
            Self::Reader(stream) => stream.read(buffer),
            Self::File(file) => file.read(buffer),
        }
    }
}

impl Read for Stream<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match (self.head.read(buffer)?, &mut self.ending) {
            (0, None) => self.reader.read(buffer),
            (0, Some(ending)) if !buffer.is_empty() => {
                std::mem::replace(ending, Ok(())).map(|()| 0)
            }
            (count, _) => Ok(count),
        }
    }
}
