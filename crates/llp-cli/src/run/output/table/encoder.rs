//! Has workers encode groups of rows while later ones are being read, and writes them in order.

use std::collections::VecDeque;
use std::io;

use llp_host::{Pending, Tasks};

use super::groups::Group;
use crate::output_file::OutputFile;

/// A file of one format.
pub trait TableWriter {
    /// What one task makes of a group.
    type Part: Send + 'static;

    fn encode(
        &mut self,
        group: Group,
        tasks: &Tasks<'static>,
    ) -> io::Result<Vec<Pending<'static, Self::Part>>>;

    /// Takes the parts of the next group.
    fn write(&mut self, parts: Vec<Self::Part>) -> io::Result<()>;

    fn flush(&mut self) -> io::Result<()>;

    fn finish(self) -> io::Result<OutputFile>;
}

/// A writer of any format, with the groups that are under way.
pub trait Encoder {
    fn start(&mut self, group: Group, tasks: &Tasks<'static>) -> io::Result<()>;

    /// Writes the first groups: those that are ready, or if it `waits`, all. Returns how many are left.
    fn write(&mut self, waits: bool) -> io::Result<usize>;

    fn flush(&mut self) -> io::Result<()>;

    fn finish(self: Box<Self>) -> io::Result<OutputFile>;
}

struct InOrder<W: TableWriter> {
    writer: W,
    groups: VecDeque<Vec<Pending<'static, W::Part>>>,
}

pub fn encoder(writer: impl TableWriter + 'static) -> Box<dyn Encoder> {
    Box::new(InOrder { writer, groups: VecDeque::new() })
}

impl<W: TableWriter> Encoder for InOrder<W> {
    fn start(&mut self, group: Group, tasks: &Tasks<'static>) -> io::Result<()> {
        self.writer.encode(group, tasks).map(|parts| self.groups.push_back(parts))
    }

    fn write(&mut self, waits: bool) -> io::Result<usize> {
        // The last part is the last to be begun.
        while let Some(parts) =
            self.groups.pop_front_if(|it| waits || it.iter().rev().all(Pending::is_ready))
        {
            self.writer.write(parts.into_iter().map(Pending::wait).collect())?;
        }
        Ok(self.groups.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }

    fn finish(self: Box<Self>) -> io::Result<OutputFile> {
        self.writer.finish()
    }
}
