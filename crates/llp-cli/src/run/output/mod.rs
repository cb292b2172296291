//! Writes results in each format.
//!
//! This thread cuts a chunk's batches into tasks. Any thread formats a task into a buffer, and this
//! one passes the buffers on in order.

mod ancestors;
mod arrow;
mod buffer;
mod decimal;
mod dot;
mod jsonl;
mod layout;
mod npy;
mod pool;
mod productions;
mod queue;
mod rows;
mod slices;
mod table;
mod text;

use std::io;
use std::sync::Arc;

use anyhow::{Context, Result};
use llp::{Batch, Emit, Grammar};
use llp_host::{Meter, Workers};

use crate::output_file::OutputFile;
use crate::run::args::{Args, Format};
use layout::Layout;
use pool::BufferPool;
use queue::{OutputQueue, RecordEnd};
use rows::Rows;
pub use table::TableOutput;

trait Writer {
    /// The results of the input with this index follow.
    fn begin(&mut self, input: usize, out: &mut OutputQueue);

    fn write(
        &mut self,
        batches: &[Batch<'_>],
        workers: &Workers,
        out: &mut OutputQueue,
    ) -> io::Result<()>;

    /// The input was accepted.
    fn end(&mut self, _out: &mut OutputQueue) {}

    /// Every input was accepted.
    fn finish(&mut self, _out: &mut OutputQueue) -> io::Result<()> {
        Ok(())
    }
}

struct Null;

impl Writer for Null {
    fn begin(&mut self, _: usize, _: &mut OutputQueue) {}

    fn write(&mut self, batches: &[Batch<'_>], _: &Workers, _: &mut OutputQueue) -> io::Result<()> {
        std::hint::black_box(batches);
        Ok(())
    }
}

pub struct Output {
    writer: Box<dyn Writer>,
    queue: OutputQueue,
    /// The longest token whose text is written.
    pub longest_text: u64,
    is_unbuffered: bool,
    /// Whether the results of each input are of use without those of the others.
    is_divisible: bool,
    is_abandoned: bool,
}

fn writer(
    args: &Args,
    layout: Layout,
    meter: &Meter,
    queue: &mut OutputQueue,
) -> Result<Box<dyn Writer>> {
    Ok(match args.format() {
        _ if args.emit() == Emit::Check => Box::new(Null),
        Format::Null => Box::new(Null),
        Format::Parquet => unreachable!("only a table is written so"),
        Format::Text => Box::new(Rows(text::ForPeople::new(layout, meter))),
        Format::Jsonl => Box::new(Rows(jsonl::Jsonl::new(layout))),
        Format::Dot => Box::new(Rows(dot::Dot::new(layout))),
        Format::Npy => Box::new(Rows(npy::Npy::new(layout, queue))),
        Format::Arrow => Box::new(arrow::Arrow::new(&layout)?),
    })
}

impl Output {
    pub fn open(args: &Args, grammar: &Grammar, meter: &Meter) -> Result<Self> {
        let format = args.format();
        let file = args.create_output()?;
        let is_divisible = file.is_stream() && !format.is_binary();
        let record_end: RecordEnd = match format {
            Format::Dot => dot::record_end,
            Format::Npy | Format::Arrow => |buffer, _| Some(buffer.len()),
            _ => rows::line_end,
        };
        let file = if format == Format::Npy { file.rewindable() } else { file };
        let mut queue = OutputQueue::new(file, Arc::new(BufferPool::new(meter)), record_end);
        let layout = Layout::new(args, grammar);
        let (longest_text, is_unbuffered) = (layout.longest_text(format), args.unbuffered);
        let writer = writer(args, layout, meter, &mut queue)?;
        Ok(Self { writer, queue, longest_text, is_unbuffered, is_divisible, is_abandoned: false })
    }

    /// Before the first input: takes the names of nodes from this grammar.
    pub fn rename(&mut self, args: &Args, grammar: &Grammar, meter: &Meter) -> Result<()> {
        if args.format() != Format::Npy {
            self.writer = writer(args, Layout::new(args, grammar), meter, &mut self.queue)?;
        }
        Ok(())
    }

    /// Whether an input has failed, so that nothing more will be written.
    pub fn is_abandoned(&self) -> bool {
        self.is_abandoned
    }

    /// The context for a failed write.
    pub fn failure(&self) -> String {
        self.queue.file.failure()
    }

    pub fn begin(&mut self, input: usize) {
        self.writer.begin(input, &mut self.queue);
    }

    pub fn write(&mut self, batches: &[Batch<'_>], workers: &Workers) -> io::Result<()> {
        if batches.is_empty() {
            return Ok(());
        }
        self.writer.write(batches, workers, &mut self.queue)?;
        if self.is_unbuffered { self.queue.flush() } else { Ok(()) }
    }

    pub fn end(&mut self, is_accepted: bool) -> Result<()> {
        if is_accepted && !self.is_abandoned {
            self.writer.end(&mut self.queue);
        } else {
            self.queue.discard();
            self.is_abandoned = !self.is_divisible;
        }
        self.deliver()
    }

    pub fn write_verdict(&mut self, line: &str) -> Result<()> {
        self.queue.put(line.as_bytes());
        self.deliver()
    }

    fn deliver(&mut self) -> Result<()> {
        let sent = if self.is_divisible { self.queue.flush() } else { Ok(()) };
        sent.with_context(|| self.failure())
    }

    /// Gives the file to commit, unless an input has failed.
    pub fn finish(mut self) -> Result<Option<OutputFile>> {
        if self.is_abandoned {
            return Ok(None);
        }
        let finished = self.writer.finish(&mut self.queue).and_then(|()| self.queue.flush());
        finished.with_context(|| self.failure())?;
        Ok(Some(self.queue.file))
    }
}
