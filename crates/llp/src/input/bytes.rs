//! Where an input's bytes come from, and a look at the first of them.

use std::cell::RefCell;
use std::io::{self, Read};
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::file::{InputFile, read_head};
use super::page::Page;

/// A stream that can be read from its start again. It gives no reader away, so that an input with a
/// long lifetime still passes for one with a shorter.
pub(super) trait Reopen {
    fn reopen(&self) -> io::Result<()>;

    fn read(&self, buffer: &mut [u8]) -> io::Result<usize>;
}

/// What opens a stream, and the last one that it has opened.
struct Reopener<F, R>(F, RefCell<Option<R>>);

impl<F: Fn() -> io::Result<R>, R: Read> Reopen for Reopener<F, R> {
    fn reopen(&self) -> io::Result<()> {
        self.0().map(|stream| drop(self.1.replace(Some(stream))))
    }

    fn read(&self, buffer: &mut [u8]) -> io::Result<usize> {
        self.1.borrow_mut().as_mut().map_or(Ok(0), |stream| stream.read(buffer))
    }
}

struct Reopened<'a>(Rc<dyn Reopen + 'a>);

impl Read for Reopened<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer)
    }
}

pub(super) enum Bytes<'a> {
    Memory(Page<'a>),
    Reader(Stream<'a>),
    File(InputFile),
    /// These two become one of the others when they are first read.
    Path(PathBuf),
    Unopened(Rc<dyn Reopen + 'a>),
}

/// A count that its clones share.
#[derive(Clone, Default)]
pub(super) struct ByteCount(Arc<AtomicU64>);

/// Adds what is read through it to a count.
pub(super) struct Counted<R>(pub R, pub ByteCount);

impl ByteCount {
    pub fn get(&self) -> u64 {
        self.0.load(Ordering::Relaxed)
    }
}

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.0.read(out).inspect(|&count| _ = self.1.0.fetch_add(count as u64, Ordering::Relaxed))
    }
}

impl Default for Bytes<'_> {
    fn default() -> Self {
        Self::Memory(Page::borrowed(&[], 0))
    }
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

    pub fn reopenable<R: Read + 'a>(open: impl Fn() -> io::Result<R> + 'a) -> Self {
        Self::Unopened(Rc::new(Reopener(open, RefCell::new(None))))
    }

    pub fn open(&mut self) -> io::Result<()> {
        match self {
            Self::Path(path) => *self = Self::File(InputFile::open(path)?),
            Self::Unopened(stream) => {
                stream.reopen()?;
                *self = Self::reader(Reopened(Rc::clone(stream)));
            }
            Self::Memory(_) | Self::Reader(_) | Self::File(_) => {}
        }
        Ok(())
    }

    /// The next bytes, which stay to be read: enough, or else all that there are.
    pub fn peek(&mut self, is_enough: impl Fn(&[u8]) -> bool) -> io::Result<&[u8]> {
        match self {
            Self::Path(_) | Self::Unopened(_) => self.open().and_then(|()| self.peek(is_enough)),
            Self::Memory(page) => Ok(page.bytes()),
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
            Self::Path(_) | Self::Unopened(_) => self.open().and_then(|()| self.read(buffer)),
            Self::Memory(page) => page.split_off(buffer.len()).bytes().read(buffer),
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
