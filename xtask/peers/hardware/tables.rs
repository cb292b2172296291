//! A file in the page cache to a whole table in memory, beside the peers.

use std::hint::black_box;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, bail, ensure};
use arrow_select::concat::concat_batches;
use llp::arrow_array::ArrayRef;
use llp::{Backend, Engine, Grammar, Table};
use xtask::shell::succeeds;

use super::jobs::Job;
use super::machine::{Gpu, cores};
use super::page::{self, gigabytes_per};
use super::{Options, PARTS};
use crate::sections::table::{Peer, Workload, frames, has_columns, loops};
use crate::timing::race;

const TITLE: &str =
    "From a file to a whole table, GB/s; a peer that is a Rust crate has one thread";

pub fn measure(options: &Options, job: &Job) -> Result<()> {
    let (recipe, runs) = (job.recipe().context("it is no table")?, options.runs.into());
    let part = job.part(options.part_size())?;
    let workload = |count| {
        let ((file, size), columns) = (part.file(count)?, recipe.columns.clone());
        anyhow::Ok((Workload { file, grammar: job.grammar, columns }, size))
    };
    let (grammar, gpu) = (Grammar::builtin(job.grammar)?, Gpu::choose(options)?);
    let (cpu, vulkan) = (Engine::open(&grammar, Backend::Cpu)?, gpu.engine(&grammar).open()?);
    let (auto, (whole, size)) = (Engine::open(&grammar, Backend::Auto)?, workload(PARTS)?);

    // `sequential` would take too long at this size.
    let table = whole.table(&cpu)?;
    let expected = concat_batches(&table.schema, &table.batches)?;
    for (name, engine) in [("vulkan", &vulkan), ("auto", &auto)] {
        let is_same = has_columns(&whole.table(engine)?, expected.columns());
        ensure!(is_same, "`{name}` and `cpu` give different tables");
    }
    drop(expected);
    let read = |engine| whole.table(engine).map(|it| drop(black_box(it)));
    let seconds = race(runs, [&mut || read(&cpu), &mut || read(&vulkan), &mut || read(&auto)])?;
    for (name, seconds) in ["`cpu`", gpu.label(), "`auto`"].into_iter().zip(seconds) {
        page::cell(TITLE, job.name, name, gigabytes_per(size, seconds));
    }

    let time_crate = |name, read: &dyn Fn(&Path) -> Result<Vec<ArrayRef>>| {
        let (small, size) = workload(1)?;
        let path = small.file.path();
        ensure!(
            has_columns(&small.table(&cpu)?, &read(path)?),
            "{name} reads another table than llp"
        );
        let [seconds] = race(runs, [&mut || read(path).map(|it| drop(black_box(it)))])?;
        page::cell(TITLE, job.name, name, gigabytes_per(size, seconds));
        Ok(())
    };
    match recipe.peer {
        Peer::Frames => time_frames(options, job, (&whole, size), table),
        Peer::QuickXml(fields) => time_crate("quick-xml", &|path| loops::xml(path, fields)),
        Peer::Crate(name, read) => time_crate(name, &read),
        Peer::Nobody => bail!("no peer reads {}", job.grammar),
    }
}

fn time_frames(
    options: &Options,
    job: &Job,
    (workload, size): (&Workload, usize),
    expected: Table,
) -> Result<()> {
    let python = || Command::new(&options.python);
    if !succeeds(python().args(["-c", "import pyarrow"])) {
        let program = options.python.display();
        page::note(format!("{program} has no pyarrow, so no peer was timed in Python."));
        return Ok(());
    }
    let (script, versions) = frames::start(python(), cores(), workload, &expected)?;
    drop(expected);
    page::note(format!("Found in Python: {}.", versions.join(", ")));
    for name in versions.iter().filter_map(|version| version.split(' ').next()) {
        let [seconds] = race(options.runs.into(), [&mut || script.ask(name).map(drop)])?;
        page::cell(TITLE, job.name, name, gigabytes_per(size, seconds));
    }
    Ok(())
}
