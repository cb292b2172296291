//! A decoder for one stream of each compression, with its window on the budget.

use std::io;

use llp_host::{Charge, Meter};
use zstd::zstd_safe::{self, DCtx, DParameter, InBuffer, OutBuffer};

use super::Compression;

/// Every zstd level up to 19 needs a window of at most 2²³ bytes; the format ends at 2³¹.
const ZSTD_WINDOW_LOGS: (u32, u32) = (23, if usize::BITS < 64 { 30 } else { 31 });
/// A decoder with a window of that least size, which is xz's default too, works under any budget.
const UNCOUNTED: usize = 9 << 20;

pub(super) struct Step {
    pub used: usize,
    pub written: usize,
    pub has_ended: bool,
}

pub(super) trait Codec: Send {
    /// Fails with `OutOfMemory` if the window does not fit.
    fn run(&mut self, compressed: &[u8], out: &mut [u8]) -> io::Result<Step>;

    /// Readies it for the next stream.
    fn restart(&mut self) -> io::Result<()>;

    /// As `Decompressor::draw_on`.
    fn draw_on(&mut self, _meter: &Meter) {}
}

pub(super) fn new(compression: Compression, meter: &Meter) -> io::Result<Box<dyn Codec>> {
    Ok(match compression {
        Compression::Gzip => Box::new(gzip()),
        Compression::Bzip2 => Box::new(bzip2::Decompress::new(false)),
        Compression::Xz => {
            Box::new(Xz { stream: xz(UNCOUNTED)?, charge: meter.charge(), most: meter.limit() / 2 })
        }
        Compression::Zstd => {
            let mut zstd =
                Zstd { context: DCtx::create(), charge: meter.charge(), budget: meter.limit() };
            zstd.restart().map(|()| Box::new(zstd))?
        }
    })
}

/// From a decoder's counts of the bytes that it has used and written.
fn step(before: [u64; 2], after: [u64; 2], has_ended: bool) -> Step {
    Step {
        used: (after[0] - before[0]) as usize,
        written: (after[1] - before[1]) as usize,
        has_ended,
    }
}

fn gzip() -> flate2::Decompress {
    flate2::Decompress::new_gzip(15)
}

impl Codec for flate2::Decompress {
    fn run(&mut self, compressed: &[u8], out: &mut [u8]) -> io::Result<Step> {
        let before = [self.total_in(), self.total_out()];
        let status = self.decompress(compressed, out, flate2::FlushDecompress::None)?;
        Ok(step(before, [self.total_in(), self.total_out()], status == flate2::Status::StreamEnd))
    }

    fn restart(&mut self) -> io::Result<()> {
        *self = gzip();
        Ok(())
    }
}

impl Codec for bzip2::Decompress {
    fn run(&mut self, compressed: &[u8], out: &mut [u8]) -> io::Result<Step> {
        let before = [self.total_in(), self.total_out()];
        let status = self.decompress(compressed, out)?;
        Ok(step(before, [self.total_in(), self.total_out()], status == bzip2::Status::StreamEnd))
    }

    fn restart(&mut self) -> io::Result<()> {
        *self = Self::new(false);
        Ok(())
    }
}

struct Xz {
    stream: liblzma::stream::Stream,
    charge: Charge,
    /// The most that may be charged.
    most: usize,
}

fn xz(memory: usize) -> io::Result<liblzma::stream::Stream> {
    Ok(liblzma::stream::Stream::new_stream_decoder(memory as u64, 0)?)
}

impl Codec for Xz {
    fn run(&mut self, compressed: &[u8], out: &mut [u8]) -> io::Result<Step> {
        let counts = |stream: &liblzma::stream::Stream| [stream.total_in(), stream.total_out()];
        let before = counts(&self.stream);
        loop {
            let Step { used, written, .. } = step(before, counts(&self.stream), false);
            match self.stream.process(
                &compressed[used..],
                &mut out[written..],
                liblzma::stream::Action::Run,
            ) {
                // It has stopped before taking the memory, and does not say how much it needs.
                Err(liblzma::stream::Error::MemLimit) => loop {
                    let more =
                        self.most.min(self.charge.bytes() + self.charge.bytes() / 16 + (1 << 20));
                    if more == self.charge.bytes() || !self.charge.set(more) {
                        return Err(io::ErrorKind::OutOfMemory.into());
                    } else if self.stream.set_memlimit((UNCOUNTED + more) as u64).is_ok() {
                        break;
                    }
                },
                status => {
                    let has_ended = status? == liblzma::stream::Status::StreamEnd;
                    return Ok(step(before, counts(&self.stream), has_ended));
                }
            }
        }
    }

    fn restart(&mut self) -> io::Result<()> {
        self.stream = xz(UNCOUNTED + self.charge.bytes())?;
        Ok(())
    }

    fn draw_on(&mut self, meter: &Meter) {
        (self.charge, self.most) = (meter.charge(), meter.limit() / 2);
    }
}

struct Zstd {
    context: DCtx<'static>,
    charge: Charge,
    budget: usize,
}

fn zstd_error(code: usize) -> io::Error {
    match zstd_safe::get_error_name(code) {
        name if name.contains("too much memory") => io::ErrorKind::OutOfMemory.into(),
        name => io::Error::other(name),
    }
}

impl Codec for Zstd {
    fn run(&mut self, compressed: &[u8], out: &mut [u8]) -> io::Result<Step> {
        let (mut input, mut output) = (InBuffer::around(compressed), OutBuffer::around(out));
        let hint = self.context.decompress_stream(&mut output, &mut input).map_err(zstd_error)?;
        let fits = self.charge.set(self.context.sizeof().saturating_sub(UNCOUNTED));
        let step = Step { used: input.pos(), written: output.pos(), has_ended: hint == 0 };
        fits.then_some(step).ok_or_else(|| io::ErrorKind::OutOfMemory.into())
    }

    fn restart(&mut self) -> io::Result<()> {
        let (least, most) = ZSTD_WINDOW_LOGS;
        let window_log = (self.budget / 2).max(1).ilog2().clamp(least, most);
        self.context
            .set_parameter(DParameter::WindowLogMax(window_log))
            .map(drop)
            .map_err(zstd_error)
    }

    fn draw_on(&mut self, meter: &Meter) {
        (self.charge, self.budget) = (meter.charge(), meter.limit());
    }
}
