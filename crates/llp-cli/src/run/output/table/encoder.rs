//! Has workers encode groups of rows, and write them in order, while later rows are being read.

use std::collections::VecDeque;
use std::io;

use llp_host::{Pending, Priority, Tasks};

use super::groups::Group;
use crate::output_file::OutputFile;

/// A lighter group is not worth waking a thread for.
pub const LEAST_SHARED: usize = 32 << 10;

/// A file of one format.
pub trait TableWriter: Send + 'static {
    /// What one task makes of a group.
    type Part: Send + 'static;

    /// Takes the parts of the next group.
    fn write(&mut self, parts: Vec<Self::Part>) -> io::Result<()>;

    fn flush(&mut self) -> io::Result<()>;

    fn finish(self) -> io::Result<OutputFile>;
}

pub type Parts<W> = Vec<Pending<'static, <W as TableWriter>::Part>>;

/// A writer of any format, with the groups that are under way.
pub trait Encoder {
    fn start(&mut self, group: Group) -> io::Result<()>;

    /// Has the first groups written: those that are ready, or if it `waits`, all. Returns how many
    /// are not written yet.
    fn write(&mut self, waits: bool) -> io::Result<usize>;

    /// These two need all the groups to be written.
    fn flush(&mut self) -> io::Result<()>;

    fn finish(self: Box<Self>) -> io::Result<OutputFile>;
}

struct InOrder<W: TableWriter, F> {
    encode: F,
    tasks: Tasks<'static>,
    /// Each with its weight.
    encoding: VecDeque<(Parts<W>, usize)>,
    /// The task that has the writer, and the count of the groups that it writes.
    writing: Option<(Pending<'static, io::Result<W>>, usize)>,
    idle: Option<W>,
}

/// `encode` spawns the tasks of a group.
pub fn encoder<W: TableWriter>(
    writer: W,
    tasks: &Tasks<'static>,
    encode: impl FnMut(Group, &Tasks<'static>) -> io::Result<Parts<W>> + 'static,
) -> Box<dyn Encoder> {
    let (tasks, encoding) = (tasks.clone(), VecDeque::new());
    Box::new(InOrder { encode, tasks, encoding, writing: None, idle: Some(writer) })
}

fn failed_earlier() -> io::Error {
    io::Error::other("an earlier write has failed")
}

impl<W, F> Encoder for InOrder<W, F>
where
    W: TableWriter,
    F: FnMut(Group, &Tasks<'static>) -> io::Result<Parts<W>>,
{
    fn start(&mut self, group: Group) -> io::Result<()> {
        let weight = group.weight;
        (self.encode)(group, &self.tasks).map(|parts| self.encoding.push_back((parts, weight)))
    }

    fn write(&mut self, waits: bool) -> io::Result<usize> {
        // The last part is the last to be begun.
        let is_ready =
            |(parts, _): &mut (Parts<W>, _)| waits || parts.iter().rev().all(Pending::is_ready);
        loop {
            if let Some((writing, _)) = self.writing.take_if(|(it, _)| waits || it.is_ready()) {
                self.idle = Some(writing.wait()?);
            }
            let first = self.encoding.pop_front_if(|it| self.writing.is_none() && is_ready(it));
            let Some((parts, weight)) = first else {
                return Ok(self.encoding.len() + self.writing.as_ref().map_or(0, |it| it.1));
            };
            let later = std::iter::from_fn(|| self.encoding.pop_front_if(is_ready)).map(|it| it.0);
            let groups = Vec::from_iter([parts].into_iter().chain(later));
            let (mut writer, count) = (self.idle.take().ok_or_else(failed_earlier)?, groups.len());
            let written =
                self.tasks.spawn_if(weight >= LEAST_SHARED, Priority::Serial, move || {
                    let mut groups =
                        groups.into_iter().map(|it| it.into_iter().map(Pending::wait).collect());
                    groups.try_for_each(|parts| writer.write(parts)).map(|()| writer)
                });
            self.writing = Some((written, count));
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.idle.as_mut().ok_or_else(failed_earlier)?.flush()
    }

    fn finish(self: Box<Self>) -> io::Result<OutputFile> {
        self.idle.ok_or_else(failed_earlier)?.finish()
    }
}
