//! Gives an input again, for a table that has to start again.

use std::cell::RefCell;
use std::io::{self, Read, Seek, Write};
use std::rc::Rc;

use tempfile::SpooledTempFile;

use super::bytes::Bytes;
use super::{Input, Watcher};

/// More of a copy than this goes to a file.
const COPY_IN_MEMORY: usize = 16 << 20;

pub(crate) struct Replay<'a> {
    /// As the input was. A stream has been replaced by what opens its copy.
    model: Input<'a>,
    on_progress: Option<Rc<RefCell<Watcher<'a>>>>,
}

#[derive(Clone)]
struct Spool(Rc<RefCell<SpooledTempFile>>);

struct Tee<R>(R, Spool);

impl Read for Spool {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.borrow_mut().read(buffer)
    }
}

impl<R: Read> Read for Tee<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        let failure =
            |error| io::Error::other(format!("copying it to a temporary file failed: {error}"));
        self.1.0.borrow_mut().write_all(&buffer[..count]).map(|()| count).map_err(failure)
    }
}

impl<'a> Bytes<'a> {
    /// The same bytes, unless they can be read only once.
    fn duplicate(&mut self) -> Option<Self> {
        match self {
            Self::Memory(page) => Some(Self::Memory(page.clone())),
            Self::File(file) => file.size().map(|_| Self::File(file.duplicate())),
            Self::Path(path) => {
                let is_stream = path.metadata().is_ok_and(|facts| !facts.is_file());
                (!is_stream).then(|| Self::Path(path.clone()))
            }
            Self::Unopened(open) => Some(Self::Unopened(Rc::clone(open))),
            Self::Reader(_) => None,
        }
    }
}

impl<'a> Input<'a> {
    /// From here on, an input that can be read only once is copied as it is read.
    pub(crate) fn replay(&mut self) -> Replay<'a> {
        let bytes = self.bytes.duplicate().unwrap_or_else(|| {
            let spool = Spool(Rc::new(RefCell::new(SpooledTempFile::new(COPY_IN_MEMORY))));
            self.bytes = Bytes::reader(Tee(std::mem::take(&mut self.bytes), spool.clone()));
            Bytes::reopenable(move || spool.0.borrow_mut().rewind().map(|()| spool.clone()))
        });
        let on_progress = self.on_progress.take().map(RefCell::new).map(Rc::new);
        let replay = Replay { model: self.with_bytes(bytes), on_progress };
        self.on_progress = replay.watcher();
        replay
    }
}

impl<'a> Replay<'a> {
    /// The input from its start. The last one must have been read to its end. Its bad rows are told
    /// only once.
    pub fn input(&mut self) -> Input<'a> {
        let bytes = self.model.bytes.duplicate().unwrap_or_else(|| {
            Bytes::reopenable(|| {
                Err::<io::Empty, _>(io::Error::other("it is no regular file any more"))
            })
        });
        Input { on_progress: self.watcher(), ..self.model.with_bytes(bytes) }
    }

    fn watcher(&self) -> Option<Watcher<'a>> {
        let shared = self.on_progress.clone()?;
        Some(Box::new(move |bytes| shared.borrow_mut()(bytes)))
    }
}
