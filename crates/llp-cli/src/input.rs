//! Opens input files and unpacks them as they stream.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use flate2::bufread::MultiGzDecoder;
use llp::internal::InputFile;
use llp::{Grammar, InputFormat};
use llp_host::{Charge, Meter};
use zstd::stream::raw::{InBuffer, Operation, OutBuffer, WriteBuf};
use zstd::zstd_safe::{self, DCtx, DParameter};

use crate::options::InputOptions;

const PACKED_BUFFER: usize = 128 << 10;

/// Every zstd level up to 19 needs a window of at most 2²³ bytes; the format ends at 2³¹.
const ZSTD_WINDOW_LOGS: (u32, u32) = (23, if usize::BITS < 64 { 30 } else { 31 });
/// A decoder with a window of that least size works under any budget.
const ZSTD_UNCOUNTED: usize = 9 << 20;

pub fn is_stdin(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// What messages call an input.
pub fn name(path: &Path) -> String {
    if is_stdin(path) { "<stdin>".into() } else { path.display().to_string() }
}

/// Opens a file or standard input. `bytes_read` grows by what is read from it.
pub fn open(path: &Path, bytes_read: Arc<AtomicU64>) -> io::Result<InputFile> {
    let file = if is_stdin(path) { stdin()? } else { File::open(path)? };
    #[cfg(target_os = "linux")]
    widen_pipe(&file);
    Ok(InputFile::new(file, bytes_read))
}

/// A pipe's usual 64 KiB make its writer wait through each job, and then the reader for the writer.
/// Where the system refuses, reading is only slower.
#[cfg(target_os = "linux")]
fn widen_pipe(file: &File) {
    const PIPE_BYTES: usize = 1 << 20;
    if rustix::pipe::fcntl_getpipe_size(file).is_ok_and(|size| size < PIPE_BYTES) {
        _ = rustix::pipe::fcntl_setpipe_size(file, PIPE_BYTES);
    }
}

#[cfg(unix)]
fn stdin() -> io::Result<File> {
    Ok(std::os::fd::AsFd::as_fd(&io::stdin()).try_clone_to_owned()?.into())
}

#[cfg(windows)]
fn stdin() -> io::Result<File> {
    Ok(std::os::windows::io::AsHandle::as_handle(&io::stdin()).try_clone_to_owned()?.into())
}

#[derive(Clone, Copy)]
enum Packing {
    Gzip,
    Zstd,
}

impl Packing {
    /// The packing that `head` starts like, or could if it went on, and the length of its magic.
    fn of(head: &[u8]) -> Option<(Self, usize)> {
        let starts = |magic: &[u8]| head.iter().zip(magic).all(|(byte, wanted)| byte == wanted);
        // pzstd starts with a skippable frame.
        let skippable = head.first().map_or(0x50, |first| 0x50 | first & 0x0f);
        if starts(&[0x1f, 0x8b, 8]) {
            return Some((Self::Gzip, 3));
        }
        let is_zstd = starts(&[0x28, 0xb5, 0x2f, 0xfd]) || starts(&[skippable, 0x2a, 0x4d, 0x18]);
        is_zstd.then_some((Self::Zstd, 4))
    }
}

pub enum Opened {
    Plain(InputFile),
    Packed(Box<dyn Read>),
}

/// Recognises gzip and zstd.
pub struct Unpacker<'a> {
    pub options: &'a InputOptions,
    pub grammar: &'a Grammar,
    /// The budget, of which a zstd window may take half.
    pub meter: &'a Meter,
}

impl Unpacker<'_> {
    pub fn open(&self, path: &Path, mut file: InputFile) -> io::Result<Opened> {
        if self.options.no_decompress {
            return Ok(Opened::Plain(file));
        }
        // A live pipe may not have sent the bytes that are not needed to tell.
        let head =
            file.peek(|head| Packing::of(head).is_none_or(|(_, magic)| magic == head.len()))?;
        let packing = Packing::of(head)
            .filter(|&(_, magic)| magic == head.len() && self.means_packed(path, head));
        let Some((packing, _)) = packing else { return Ok(Opened::Plain(file)) };
        let packed = BufReader::with_capacity(PACKED_BUFFER, file);
        Ok(Opened::Packed(match packing {
            Packing::Gzip => Box::new(Unpacking("gzip", MultiGzDecoder::new(packed))),
            Packing::Zstd => {
                let decoder = MeteredZstd::new(self.meter)?;
                Box::new(Unpacking("zstd", zstd::stream::zio::Reader::new(packed, decoder)))
            }
        }))
    }

    /// With many terminals, magic bytes are good one-byte tokens too; then the file's name decides.
    fn means_packed(&self, path: &Path, magic: &[u8]) -> bool {
        let could_be_tokens = self.options.format == InputFormat::U8
            && magic.iter().all(|&byte| usize::from(byte) < self.grammar.terminal_count());
        let is_named_so = path.extension().is_some_and(|end| end == "gz" || end == "zst");
        is_named_so || !could_be_tokens
    }
}

/// A zstd decoder whose window counts against the budget.
struct MeteredZstd {
    context: DCtx<'static>,
    charge: Charge,
}

fn zstd_error(code: usize) -> io::Error {
    io::Error::other(zstd_safe::get_error_name(code))
}

impl MeteredZstd {
    fn new(meter: &Meter) -> io::Result<Self> {
        let (mut context, (least, most)) = (DCtx::create(), ZSTD_WINDOW_LOGS);
        let window_log = (meter.limit() / 2).max(1).ilog2().clamp(least, most);
        context.set_parameter(DParameter::WindowLogMax(window_log)).map_err(zstd_error)?;
        Ok(Self { context, charge: meter.charge() })
    }
}

impl Operation for MeteredZstd {
    fn run<C: WriteBuf + ?Sized>(
        &mut self,
        input: &mut InBuffer<'_>,
        output: &mut OutBuffer<'_, C>,
    ) -> io::Result<usize> {
        let hint = self.context.decompress_stream(output, input).map_err(zstd_error)?;
        let fits = self.charge.set(self.context.sizeof().saturating_sub(ZSTD_UNCOUNTED));
        fits.then_some(hint).ok_or_else(|| io::Error::other("the window takes too much memory"))
    }

    fn finish<C: WriteBuf + ?Sized>(
        &mut self,
        _: &mut OutBuffer<'_, C>,
        has_finished_frame: bool,
    ) -> io::Result<usize> {
        has_finished_frame.then_some(0).ok_or_else(|| io::ErrorKind::UnexpectedEof.into())
    }
}

/// Names the packing in a decoder's errors.
struct Unpacking<R>(&'static str, R);

impl<R: Read> Read for Unpacking<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Self(packing, decoder) = self;
        decoder.read(buffer).map_err(|error| {
            let message = match error.kind() {
                io::ErrorKind::Interrupted => return error,
                io::ErrorKind::UnexpectedEof => format!("the {packing} data is cut off"),
                _ if error.to_string().contains("too much memory") => {
                    format!("the {packing} window is over half of the budget, or what is left of it; raise --memory")
                }
                _ => format!("unpacking {packing} failed: {error}"),
            };
            io::Error::new(io::ErrorKind::InvalidData, message)
        })
    }
}
