//! Inputs that can be read more than once.

use std::io::{self, Read, Seek, Write};

use tempfile::SpooledTempFile;

use super::{Bytes, Input, InputFile};

/// More of a copy than this goes to a file.
const COPY_IN_MEMORY: usize = 16 << 20;

enum Origin<'a> {
    Slice(&'a [u8]),
    File(InputFile),
    /// It is read once, into the copy.
    Stream(Option<Bytes<'a>>, SpooledTempFile),
}

pub(crate) struct Repeatable<'a> {
    origin: Origin<'a>,
    /// Its options.
    model: Input<'a>,
}

struct Tee<'t, R>(R, &'t mut SpooledTempFile);

impl<R: Read> Read for Tee<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        let failure =
            |error| io::Error::other(format!("copying it to a temporary file failed: {error}"));
        self.1.write_all(&buffer[..count]).map(|()| count).map_err(failure)
    }
}

impl<'a> Input<'a> {
    pub(crate) fn repeatable(mut self) -> Repeatable<'a> {
        let origin = match std::mem::replace(&mut self.bytes, Bytes::Slice(&[])) {
            Bytes::Slice(bytes) => Origin::Slice(bytes),
            Bytes::File(file) if file.size().is_some() => Origin::File(file),
            stream => Origin::Stream(Some(stream), SpooledTempFile::new(COPY_IN_MEMORY)),
        };
        Repeatable { origin, model: self }
    }
}

impl Repeatable<'_> {
    /// The input from its start. The last one must have been read to its end.
    pub fn again(&mut self) -> io::Result<Input<'_>> {
        let bytes = match &mut self.origin {
            Origin::Slice(bytes) => Bytes::Slice(bytes),
            Origin::File(file) => Bytes::File(file.duplicate()?),
            Origin::Stream(stream, copy) => match stream.take() {
                Some(stream) => Bytes::reader(Tee(stream, copy)),
                None => copy.rewind().map(|()| Bytes::reader(copy))?,
            },
        };
        let on_skip = self.model.on_skip.take().map(|receiver| receiver as _);
        let on_progress = self.model.on_progress.as_mut().map(|tell| Box::new(tell) as _);
        let Input { format, ref encoding, origin, is_transcoded, size, is_unbuffered, .. } =
            self.model;
        Ok(Input {
            bytes,
            format,
            encoding: encoding.clone(),
            origin,
            is_transcoded,
            size,
            is_unbuffered,
            on_skip,
            on_progress,
        })
    }
}
