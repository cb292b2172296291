//! Paths, buffers and file objects as inputs, with their progress and a way to interrupt them.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use llp::{Input, InputFormat};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::buffer::Buffer;
use crate::errors::usage;

/// Taking the GIL may mean waiting 5 ms for another thread, so it is done no more often.
pub const TICK: Duration = Duration::from_millis(100);
/// A file object is asked for no more at once, so that its copy stays in cache.
const MOST_READ: usize = 256 << 10;

enum Data {
    Path(PathBuf),
    Buffer(Buffer),
    /// It has `read`, and `seek` if it is opened past its start.
    Stream(Py<PyAny>),
}

/// An `llp._sources.Source`.
pub struct Source {
    pub name: String,
    data: Data,
    /// The header of a NumPy file, for an array whose type is no plain one.
    header: Vec<u8>,
    format: InputFormat,
    encoding: Option<String>,
    no_decompress: bool,
    /// A stream has `rewind`, which moves it back to where it is now.
    can_rewind: bool,
    is_unbuffered: bool,
    /// The bytes that are read, if they are not all. A stream has been moved to their start.
    start: u64,
    length: Option<u64>,
    size: Option<u64>,
}

impl FromPyObject<'_, '_> for Source {
    type Error = PyErr;

    fn extract(source: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let data = source.getattr("data")?;
        let data = match source.getattr("kind")?.extract::<String>()?.as_str() {
            "path" => Data::Path(data.extract()?),
            "buffer" => Data::Buffer(Buffer::new(data.cast()?)?),
            _ => Data::Stream(data.unbind()),
        };
        let format: String = source.getattr("format")?.extract()?;
        let format = InputFormat::ALL.iter().copied().find(|known| known.name() == format);
        let names = || Vec::from_iter(InputFormat::ALL.iter().map(|it| it.name())).join(", ");
        Ok(Self {
            name: source.getattr("name")?.extract()?,
            data,
            header: source.getattr("header")?.extract()?,
            format: format.ok_or_else(|| usage(format!("the kinds of input are {}", names())))?,
            encoding: source.getattr("encoding")?.extract()?,
            no_decompress: source.getattr("no_decompress")?.extract()?,
            can_rewind: source.getattr("can_rewind")?.extract()?,
            is_unbuffered: source.getattr("unbuffered")?.extract()?,
            start: source.getattr("start")?.extract()?,
            length: source.getattr("length")?.extract()?,
            size: source.getattr("size")?.extract()?,
        })
    }
}

/// Shows how far the work has got now and then, and lets signals through to it.
pub struct Ticker {
    /// Is called with the bytes. With `None`, the GIL is left alone.
    tick: Option<Py<PyAny>>,
    bytes: u64,
    last: Instant,
}

impl Ticker {
    pub fn new(tick: Option<Py<PyAny>>) -> Self {
        Self { tick, bytes: 0, last: Instant::now() }
    }

    pub fn at(&mut self, bytes: u64) -> &Self {
        self.bytes = bytes;
        self
    }

    pub fn tick(&self, py: Python<'_>) -> PyResult<()> {
        py.check_signals()?;
        self.tick.iter().try_for_each(|tick| tick.call1(py, (self.bytes,)).map(drop))
    }

    /// So many bytes have been taken. It ticks if that is due.
    pub fn advance(&mut self, bytes: u64) -> io::Result<()> {
        self.bytes = bytes;
        if self.tick.is_some() && self.last.elapsed() >= TICK {
            Python::attach(|py| self.tick(py)).map_err(io::Error::other)?;
            self.last = Instant::now();
        }
        Ok(())
    }
}

struct Stream<'s> {
    object: &'s Py<PyAny>,
    /// What the last call gave. Text may give more bytes than were asked for.
    rest: Option<Cursor<PyBackedBytes>>,
}

impl Read for Stream<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if let count @ 1.. = self.rest.as_mut().map_or(Ok(0), |rest| rest.read(out))? {
            return Ok(count);
        }
        let read = |py: Python<'_>| -> PyResult<_> {
            self.rest = None;
            Ok(self.object.call_method1(py, "read", (out.len().min(MOST_READ),))?.extract(py)?)
        };
        let bytes =
            Python::try_attach(read).ok_or_else(|| io::Error::other("Python is shutting down"))?;
        self.rest.insert(Cursor::new(bytes.map_err(io::Error::other)?)).read(out)
    }
}

impl Source {
    /// From `offset` on; with `None`, from where it stands. Only from its start is it decompressed.
    pub fn open(&self, offset: Option<u64>) -> io::Result<Input<'_>> {
        let (start, length) = (self.start + offset.unwrap_or(0), self.length.unwrap_or(u64::MAX));
        let input = match &self.data {
            Data::Path(path) if start == 0 && self.length.is_none() => Input::path(path),
            Data::Path(path) => {
                let mut file = File::open(path)?;
                file.seek(SeekFrom::Start(start))?;
                if self.length.is_some() {
                    Input::reader(file.take(length))
                } else {
                    Input::file(file)
                }
            }
            Data::Buffer(buffer) => buffer.input(&self.header, start..start.saturating_add(length)),
            Data::Stream(object) if self.can_rewind => {
                let is_begun = Cell::new(false);
                Input::reopenable(move || {
                    if is_begun.replace(true) {
                        Python::attach(|py| object.call_method0(py, "rewind").map(drop))
                            .map_err(io::Error::other)?;
                    }
                    Ok(Stream { object, rest: None })
                })
            }
            Data::Stream(object) => {
                let seek = |py: Python<'_>| object.call_method1(py, "seek", (start,)).map(drop);
                offset.map_or(Ok(()), |_| Python::attach(seek)).map_err(io::Error::other)?;
                Input::reader(Stream { object, rest: None }.take(length))
            }
        };
        let decompresses = offset.unwrap_or(0) == 0 && !self.no_decompress;
        let input = input.name(&self.name).format(self.format).decompress(decompresses);
        let input = self.encoding.as_deref().into_iter().fold(input, Input::encoding);
        Ok(self.size.into_iter().fold(input, Input::size_hint).unbuffered(self.is_unbuffered))
    }
}
