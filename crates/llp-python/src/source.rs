//! Paths, buffers and file objects as inputs, with their progress and a way to interrupt them.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::{Duration, Instant};

use llp::internal::InputFile;
use llp::{Grammar, Input, InputFormat};
use llp_cli::options::InputOptions;
use llp_cli::unpack::{Packing, Unpacker};
use llp_host::Meter;
use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::errors::usage;

/// Taking the GIL may mean waiting 5 ms for another thread, so it is done no more often.
pub const TICK: Duration = Duration::from_millis(100);
/// A file object is asked for no more at once, so that its copy stays in cache.
const MOST_READ: usize = 256 << 10;

enum Data {
    Path(PathBuf),
    Buffer(PyBuffer<u8>),
    /// It has `read`, and `seek` if it is opened past its start.
    Stream(Py<PyAny>),
}

/// An `llp._sources.Source`.
pub struct Source {
    pub name: String,
    data: Data,
    /// The header of a NumPy file, for an array whose type is no plain one.
    header: Vec<u8>,
    options: InputOptions,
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
            "buffer" => Data::Buffer(PyBuffer::get(&data)?),
            _ => Data::Stream(data.unbind()),
        };
        let format: String = source.getattr("format")?.extract()?;
        let format = InputFormat::ALL.iter().copied().find(|known| known.name() == format);
        let names = || Vec::from_iter(InputFormat::ALL.iter().map(|it| it.name())).join(", ");
        let options = InputOptions {
            format: format.ok_or_else(|| usage(format!("the kinds of input are {}", names())))?,
            encoding: source.getattr("encoding")?.extract()?,
            no_decompress: source.getattr("no_decompress")?.extract()?,
        };
        Ok(Self {
            name: source.getattr("name")?.extract()?,
            data,
            header: source.getattr("header")?.extract()?,
            options,
            is_unbuffered: source.getattr("unbuffered")?.extract()?,
            start: source.getattr("start")?.extract()?,
            length: source.getattr("length")?.extract()?,
            size: source.getattr("size")?.extract()?,
        })
    }
}

/// What the work shows of itself, and what stops it.
#[derive(Clone, Default)]
pub struct Pulse {
    /// The bytes that have been taken from the source, before any unpacking.
    pub bytes: Arc<AtomicU64>,
    pub is_cancelled: Arc<AtomicBool>,
    /// Is called with those bytes now and then. Signals are handled then too.
    pub tick: Option<Arc<Py<PyAny>>>,
}

impl Pulse {
    pub fn new(tick: Option<Py<PyAny>>) -> Self {
        Self { tick: tick.map(Arc::new), ..Self::default() }
    }

    pub fn beat(&self, py: Python<'_>) -> PyResult<()> {
        py.check_signals()?;
        self.tick
            .iter()
            .try_for_each(|tick| tick.call1(py, (self.bytes.load(Ordering::Relaxed),)).map(drop))
    }

    /// With `counts`, nothing else adds to the bytes.
    fn watch<'i>(&self, input: Input<'i>, counts: Option<u64>) -> Input<'i> {
        let (pulse, mut last) = (self.clone(), Instant::now());
        input.on_progress(move |offset| {
            counts.inspect(|before| pulse.bytes.store(before + offset, Ordering::Relaxed));
            if pulse.is_cancelled.load(Ordering::Relaxed) {
                return Err(io::Error::other("the read has been given up"));
            } else if pulse.tick.is_some() && last.elapsed() >= TICK {
                Python::attach(|py| pulse.beat(py)).map_err(io::Error::other)?;
                last = Instant::now();
            }
            Ok(())
        })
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

struct Counted<R>(R, Arc<AtomicU64>);

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.0.read(out).inspect(|&count| _ = self.1.fetch_add(count as u64, Ordering::Relaxed))
    }
}

/// The bytes of a source, in the form that is the fastest to read.
enum Raw<'s> {
    File(InputFile),
    Slice(&'s [u8]),
    /// With the first bytes, which have been read.
    Reader(Vec<u8>, Box<dyn Read + 's>),
}

impl<'s> Raw<'s> {
    /// Enough to tell its packing by.
    fn head(&mut self) -> io::Result<&[u8]> {
        match self {
            Self::File(file) => file.peek(Packing::is_settled),
            Self::Slice(bytes) => Ok(bytes),
            Self::Reader(head, rest) => {
                while !Packing::is_settled(head) && rest.take(1).read_to_end(head)? > 0 {}
                Ok(head)
            }
        }
    }

    fn into_reader(self, count: &Arc<AtomicU64>) -> Box<dyn Read + 's> {
        match self {
            Self::File(file) => Box::new(file),
            Self::Slice(bytes) => Box::new(Counted(bytes, Arc::clone(count))),
            Self::Reader(head, rest) => {
                Box::new(Counted(Cursor::new(head).chain(rest), Arc::clone(count)))
            }
        }
    }
}

fn contents(buffer: &PyBuffer<u8>) -> io::Result<&[u8]> {
    let bytes = buffer.as_slice_ptr().filter(|_| buffer.item_count() > 0);
    match bytes {
        // SAFETY: the exporter keeps these bytes in place for as long as `buffer` lives. As for any
        // function that reads a buffer without the GIL, the caller must not write to them meanwhile.
        Some(bytes) => Ok(unsafe { bytes.as_ref() }),
        None if buffer.item_count() == 0 => Ok(&[]),
        None => Err(io::Error::other("the buffer is not contiguous")),
    }
}

impl Source {
    /// From `offset` on; with `None`, from where it stands.
    fn raw(&self, offset: Option<u64>, pulse: &Pulse) -> io::Result<Raw<'_>> {
        let (start, length) = (self.start + offset.unwrap_or(0), self.length.unwrap_or(u64::MAX));
        let raw = match &self.data {
            Data::Path(path) => {
                let mut file = File::open(path)?;
                file.seek(SeekFrom::Start(start))?;
                match self.length {
                    Some(length) => Raw::Reader(Vec::new(), Box::new(file.take(length))),
                    None => Raw::File(InputFile::new(file, Arc::clone(&pulse.bytes))),
                }
            }
            Data::Buffer(buffer) => {
                let rest = contents(buffer)?.get(start as usize..).unwrap_or_default();
                Raw::Slice(&rest[..length.min(rest.len() as u64) as usize])
            }
            Data::Stream(object) => {
                let seek = |py: Python<'_>| object.call_method1(py, "seek", (start,)).map(drop);
                offset.map_or(Ok(()), |_| Python::attach(seek)).map_err(io::Error::other)?;
                Raw::Reader(Vec::new(), Box::new(Stream { object, rest: None }.take(length)))
            }
        };
        Ok(match &self.header[..] {
            [] => raw,
            header => Raw::Reader(header.to_vec(), raw.into_reader(&Arc::default())),
        })
    }

    /// The name of its packing, if it has one.
    pub fn packing(&self, grammar: &Grammar) -> io::Result<Option<&'static str>> {
        let unpacker = Unpacker { options: &self.options, grammar, meter: &Meter::new(0) };
        let mut raw = self.raw(Some(0), &Pulse::default())?;
        Ok(unpacker.packing(Path::new(&self.name), raw.head()?).map(Packing::name))
    }

    /// As for `raw`. Only from its start is it unpacked, with a window that `meter` pays for.
    pub fn open(
        &self,
        offset: Option<u64>,
        grammar: &Grammar,
        meter: &Meter,
        pulse: &Pulse,
    ) -> io::Result<Input<'_>> {
        let (mut raw, unpacker) =
            (self.raw(offset, pulse)?, Unpacker { options: &self.options, grammar, meter });
        let packing = match offset.unwrap_or(0) == 0 && !self.options.no_decompress {
            true => unpacker.packing(Path::new(&self.name), raw.head()?),
            false => None,
        };
        let (input, counts) = match (raw, packing) {
            (raw, Some(packing)) => {
                (Input::reader(unpacker.unpack(packing, raw.into_reader(&pulse.bytes))?), None)
            }
            (Raw::File(file), None) => (file.into(), None),
            (Raw::Slice(bytes), None) => (bytes.into(), Some(pulse.bytes.load(Ordering::Relaxed))),
            (raw, None) => (Input::reader(raw.into_reader(&pulse.bytes)), None),
        };
        let input = self.size.into_iter().fold(input, Input::size_hint);
        Ok(pulse.watch(self.options.apply(input).unbuffered(self.is_unbuffered), counts))
    }
}
