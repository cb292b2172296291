//! The ceiling of any reader: a file from the page cache, by `pread`.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::thread;

use anyhow::Result;

use super::jobs::TABLES;
use super::machine::{cores, thread_counts, threads_label};
use super::page::{self, gigabytes_per};
use super::{Options, PARTS};
use crate::timing::race;

pub const TITLE: &str = "Ceilings of reading, GB/s";
/// Small enough to stay in a core's own cache.
const BUFFER: usize = 256 << 10;

/// Runs each task on a thread of its own.
pub fn in_parallel<T: Send>(
    tasks: impl IntoIterator<Item = T>,
    work: impl Fn(T) -> Result<()> + Sync,
) -> Result<()> {
    let work = &work;
    thread::scope(|scope| {
        let threads: Vec<_> =
            tasks.into_iter().map(|task| scope.spawn(move || work(task))).collect();
        threads.into_iter().try_for_each(|thread| thread.join().expect("no task panics"))
    })
}

fn read(file: &File, size: usize, threads: usize) -> Result<()> {
    in_parallel(0..threads, |index| {
        let mut buffer = vec![0; BUFFER];
        for offset in (index * BUFFER..size).step_by(threads * BUFFER) {
            file.read_exact_at(&mut buffer[..BUFFER.min(size - offset)], offset as u64)?;
        }
        Ok(())
    })
}

pub fn measure(options: &Options) -> Result<()> {
    let (file, size) = TABLES[0].part(options.part_size())?.file(PARTS)?;
    for threads in thread_counts(cores()) {
        let [seconds] = race(options.runs.into(), [&mut || read(file.as_file(), size, threads)])?;
        let row = "A cached file into small buffers";
        page::cell(TITLE, row, &threads_label(threads), gigabytes_per(size, seconds));
    }
    Ok(())
}
