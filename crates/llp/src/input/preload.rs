//! Opens a file, and decompresses its start, on another thread before its turn.

use std::io::{self, Cursor, Read};
use std::path::PathBuf;

use llp_host::Meter;

use super::bytes::{ByteCount, Bytes, Counted};
use super::decompress::{Compression, Decompressor};
use super::file::InputFile;
use super::page::Page;
use super::{Input, Options, Preparer};
use crate::Grammar;

/// A larger file that is not compressed is read a morsel at a time.
const MOST_PLAIN: u64 = 256 << 10;

/// All that is needed to open an input, which unlike that can go to another thread.
pub(crate) struct Unloaded {
    path: PathBuf,
    options: Options,
}

enum Contents {
    Whole(Page<'static>),
    Plain(InputFile),
    Begun(Vec<u8>, Box<Decompressor<Counted<InputFile>>>),
}

pub(crate) struct Preloaded {
    contents: Contents,
    /// With nothing left to decompress.
    options: Options,
    stored_bytes: Option<ByteCount>,
    prepared: Option<super::Prepared>,
}

impl Unloaded {
    /// Takes up to `most` bytes into memory. After an error, the input must be opened in its turn, to
    /// find the place of that.
    pub fn load(self, grammar: &Grammar, most: usize) -> io::Result<Preloaded> {
        let Self { path, mut options } = self;
        // Opening a pipe would wait for its writer, and take bytes away.
        let size = path.metadata().ok().filter(|facts| facts.is_file()).map(|facts| facts.len());
        let size = size.ok_or(io::ErrorKind::Unsupported)?;
        let (mut file, mut head, count) =
            (InputFile::open(&path)?, Vec::new(), ByteCount::default());
        let compression = options.compression(file.peek(Compression::is_settled)?, grammar);
        let contents = match compression {
            None if size > MOST_PLAIN => Contents::Plain(file),
            None => {
                head.reserve_exact(size as usize + 1);
                (&mut file).take(2 * MOST_PLAIN).read_to_end(&mut head)?;
                // The kernel's own files claim to be empty.
                (head.len() as u64 == size).then_some(()).ok_or(io::ErrorKind::Unsupported)?;
                Contents::Whole(Page::owned(head))
            }
            Some(compression) => {
                // With no budget, it fails for a window that would have to be paid for.
                let mut rest =
                    Decompressor::new(compression, Counted(file, count.clone()), &Meter::new(0))?;
                match (&mut rest).take(most as u64).read_to_end(&mut head)? < most {
                    true => Contents::Whole(Page::owned(head)),
                    false => Contents::Begun(head, Box::new(rest)),
                }
            }
        };
        (options.decompresses, options.size) = (false, options.size.or(Some(size)));
        Ok(Preloaded {
            contents,
            options,
            stored_bytes: compression.map(|_| count),
            prepared: None,
        })
    }
}

impl Preloaded {
    /// For a look at its first lines, unless reading those would use them up.
    pub fn view(&mut self) -> Option<Input<'static>> {
        let bytes = match &mut self.contents {
            Contents::Whole(page) => Bytes::Memory(page.clone()),
            Contents::Plain(file) => Bytes::File(file.duplicate()),
            Contents::Begun(..) => return None,
        };
        Some(Input { options: self.options.clone(), ..Input::of(bytes) })
    }

    /// Prepares a small text as one morsel.
    pub fn prepare(&mut self, mut view: Input<'_>, grammar: &Grammar, prepare: &Preparer) {
        if let (Ok(origin), Bytes::Memory(page)) = (view.decode(grammar), &view.bytes)
            && (1..=MOST_PLAIN).contains(&(page.len() as u64))
        {
            self.prepared = Some(prepare(&page.clone().at(origin), true));
        }
    }
}

impl Input<'_> {
    /// For a path to a text.
    pub(crate) fn unloaded(&self) -> Option<Unloaded> {
        let Bytes::Path(path) = &self.bytes else { return None };
        let is_fit = self.is_text() && !self.options.is_unbuffered;
        is_fit.then(|| Unloaded { path: path.clone(), options: self.options.clone() })
    }

    /// Goes on from what has been loaded of it.
    pub(crate) fn adopt(&mut self, preloaded: Preloaded, meter: &Meter) {
        let contents;
        Preloaded {
            contents,
            options: self.options,
            stored_bytes: self.stored_bytes,
            prepared: self.prepared,
        } = preloaded;
        self.bytes = match contents {
            Contents::Whole(page) => Bytes::Memory(page),
            Contents::Plain(file) => Bytes::File(file),
            Contents::Begun(head, mut rest) => {
                rest.draw_on(meter);
                Bytes::reader(Cursor::new(head).chain(rest))
            }
        };
    }
}
