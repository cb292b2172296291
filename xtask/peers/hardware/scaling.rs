//! One `llp-run` with N threads, beside N with one thread each that share the same work.
//!
//! The processes show what the machine's cores and memory can do together.

use std::fs;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use anyhow::{Result, ensure};

use super::jobs::Job;
use super::machine::{cores, thread_counts};
use super::page::{self, gigabytes_per};
use super::{Options, PARTS, bundled};
use crate::results::Bound::AtLeast;
use crate::timing::race;

const TITLE: &str = "`llp-run` from a file to Parquet on `cpu`, GB/s";
const TARGET_THREADS: usize = 16;

/// Converts the files at the same time, each in a process, into `dir`.
fn convert(job: &Job, threads: usize, files: &[&Path], dir: &Path) -> Result<()> {
    let (program, arguments) = (bundled("bin/llp-run")?, job.arguments());
    let start = |(index, file): (usize, &&Path)| {
        let mut command = Command::new(&program);
        command.args(&arguments).arg(file).arg(format!("--threads={threads}"));
        command.args(["--backend=cpu", "--quiet", "-o"]).arg(dir.join(format!("{index}.parquet")));
        command.stdout(Stdio::null()).spawn()
    };
    let children: Vec<Child> = files.iter().enumerate().map(start).collect::<Result<_, _>>()?;
    for mut child in children {
        ensure!(child.wait()?.success(), "llp-run failed");
    }
    Ok(())
}

pub fn measure(options: &Options, job: &Job) -> Result<()> {
    let (part, most) = (job.part(options.part_size())?, cores().min(PARTS));
    // Copies, since processes that read one file would share it in the CPU's cache.
    let copies = (0..most).map(|_| Ok(part.file(1)?.0)).collect::<Result<Vec<_>>>()?;
    let copies: Vec<_> = copies.iter().map(|file| file.path()).collect();
    // A new folder each time, since replacing a file makes some file systems write it out.
    let run = |threads, files: &[&Path]| {
        let dir = tempfile::tempdir()?;
        convert(job, threads, files, dir.path()).map(|()| dir)
    };
    let written =
        |threads| anyhow::Ok(fs::read(run(threads, &copies[..1])?.path().join("0.parquet"))?);
    ensure!(written(1)? == written(most)?, "1 and {most} threads write different files");

    for count in thread_counts(most).skip(1) {
        let (whole, size) = part.file(count)?;
        let [threads, processes] = race(
            options.runs.into(),
            [&mut || run(count, &[whole.path()]).map(drop), &mut || {
                run(1, &copies[..count]).map(drop)
            }],
        )?;
        let (row, ratio) = (format!("{}, N = {count}", job.name), processes / threads);
        page::cell(TITLE, &row, "N threads", gigabytes_per(size, threads));
        page::cell(TITLE, &row, "N processes", gigabytes_per(size, processes));
        page::cell(TITLE, &row, "Threads ÷ processes", ratio);
        if count == TARGET_THREADS {
            page::target(
                &format!("{count} threads ÷ {count} processes"),
                job.name,
                AtLeast(0.7),
                ratio,
            );
        }
    }
    Ok(())
}
