//! Writes results in each format.

mod ancestors;
mod arrow;
mod buffer;
mod dot;
mod jsonl;
mod layout;
mod npy;
mod text;

use std::io;

use anyhow::{Context, Result};
use llp::{Batch, Emit, Grammar};
use llp_cli::output_file::OutputFile;

use crate::args::{Args, Format};
use buffer::Buffer;
use layout::Layout;

trait Writer {
    /// The results of the input with this index follow.
    fn begin(&mut self, input: usize, out: &mut Buffer);

    fn write(&mut self, batch: Batch<'_>, out: &mut Buffer) -> io::Result<()>;

    /// The input was accepted.
    fn end(&mut self, _out: &mut Buffer) {}

    /// Every input was accepted.
    fn finish(&mut self, _out: &mut Buffer) -> io::Result<()> {
        Ok(())
    }
}

struct Null;

impl Writer for Null {
    fn begin(&mut self, _: usize, _: &mut Buffer) {}

    fn write(&mut self, batch: Batch<'_>, _: &mut Buffer) -> io::Result<()> {
        std::hint::black_box(batch);
        Ok(())
    }
}

pub struct Output {
    writer: Box<dyn Writer>,
    buffer: Buffer,
    /// Whether the results of each input are of use without those of the others.
    is_divisible: bool,
    is_abandoned: bool,
}

impl Output {
    pub fn open(args: &Args, grammar: &Grammar) -> Result<Self> {
        let format = args.format();
        let file = args.output.as_deref().map(OutputFile::create).transpose()?;
        let file = file.unwrap_or_else(OutputFile::stdout);
        let is_divisible = file.is_stream() && !format.is_binary();
        let mut buffer = Buffer::new(if format == Format::Npy { file.rewindable() } else { file });
        let layout = Layout::new(args, grammar);
        let writer: Box<dyn Writer> = match format {
            _ if args.emit == Emit::Check => Box::new(Null),
            Format::Null => Box::new(Null),
            Format::Text => Box::new(text::Text::new(layout, args.engine.memory)),
            Format::Jsonl => Box::new(jsonl::Jsonl::new(layout)),
            Format::Dot => Box::new(dot::Dot::new(layout)),
            Format::Npy => Box::new(npy::Npy::new(&layout, &mut buffer)),
            Format::Arrow => Box::new(arrow::Arrow::new(layout)?),
        };
        Ok(Self { writer, buffer, is_divisible, is_abandoned: false })
    }

    /// Whether an input has failed, so that nothing more will be written.
    pub fn is_abandoned(&self) -> bool {
        self.is_abandoned
    }

    /// The context for a failed write.
    pub fn failure(&self) -> String {
        self.buffer.file.failure()
    }

    pub fn begin(&mut self, input: usize) {
        self.writer.begin(input, &mut self.buffer);
    }

    pub fn write(&mut self, batch: Batch<'_>) -> io::Result<()> {
        self.writer.write(batch, &mut self.buffer)
    }

    pub fn end(&mut self, is_accepted: bool) -> Result<()> {
        if is_accepted && !self.is_abandoned {
            self.writer.end(&mut self.buffer);
        } else {
            self.buffer.bytes.clear();
            self.is_abandoned = !self.is_divisible;
        }
        self.deliver()
    }

    pub fn write_verdict(&mut self, line: &str) -> Result<()> {
        self.buffer.put(line.as_bytes());
        self.deliver()
    }

    fn deliver(&mut self) -> Result<()> {
        let sent = if self.is_divisible { self.buffer.flush() } else { self.buffer.end_record() };
        sent.with_context(|| self.failure())
    }

    pub fn finish(mut self) -> Result<()> {
        if self.is_abandoned {
            return Ok(());
        }
        let finished = self.writer.finish(&mut self.buffer).and_then(|()| self.buffer.flush());
        finished.with_context(|| self.failure())?;
        self.buffer.file.commit()
    }
}
