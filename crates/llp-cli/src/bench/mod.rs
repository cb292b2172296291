//! `llp-bench`: compares the backends on a user's own grammar and machine.

mod agreement;
mod args;
mod contender;
mod json;
mod measure;
mod plot;
mod results;
mod table;
mod tune;
mod work;
mod workload;

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Instant;

use crate::options::{self, GOALS};
use crate::output_file::{OutputFile, refuse_overlap};
use crate::process::{self, Status};
use crate::{input, messages};
use anyhow::{Result, ensure};
use clap::Parser;
use llp::Error;

use args::Args;
use results::Results;
use work::Work;
use workload::Workloads;

/// The first argument is the name of the command.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> Status {
    process::conclude(run(&Args::parse_from(arguments)))
}

fn run(args: &Args) -> Result<Status> {
    refuse_overlap(args.file.iter().chain([&args.grammar.grammar]), [&args.json, &args.plot])?;
    let extension = args.plot.as_ref().and_then(|path| path.extension());
    ensure!(
        extension.is_none_or(|end| end.eq_ignore_ascii_case("svg")),
        "the plot is an SVG file; name it FILE.svg"
    );
    // Created first, so that a bad path fails before a long run.
    let create = |path: &Option<PathBuf>| path.as_deref().map(OutputFile::create).transpose();
    let (json_file, plot_file) = (create(&args.json)?, create(&args.plot)?);

    let started = Instant::now();
    let mut grammar = args.grammar.compile(false)?;
    let compile_seconds = started.elapsed().as_secs_f64();
    options::note_cpu_fallback(&grammar);

    let workloads = Workloads::new(args, &grammar)?;
    let file = args.file.as_ref().zip(workloads.whole_file());
    if let Some((path, bytes)) = file {
        let (name, fitted) =
            (input::name(path), grammar.fitted_to(&mut args.input.apply(bytes.into()))?);
        match fitted.explain(&name) {
            Ok(note) => note.iter().for_each(|note| messages::note(&messages::spelled(note))),
            Err(doubt) => messages::warning(&format!("{name}: {}", messages::spelled(&doubt))),
        }
        grammar = fitted.grammar;
    }
    let work = Work::new(args, &grammar)?;
    let reference = args.engine.builder(&grammar, llp::Backend::Sequential).open()?;
    if let Some((path, bytes)) = file.filter(|_| !args.table.skips()) {
        let on_cpu = args.engine.builder(&grammar, llp::Backend::Cpu).open()?;
        let verdict = on_cpu.check(args.input.apply(bytes.into()));
        if let Err(Error::Rejected(rejection)) = &verdict {
            messages::rejection(&input::name(path), rejection);
            return Ok(Status::Rejected);
        }
        verdict?;
    }
    if args.tune {
        let (report, has_failure) = tune::run(args, &grammar, &work, &reference, &workloads)?;
        OutputFile::stdout().with(report.as_bytes())?.commit()?;
        return Ok(if has_failure { Status::Device } else { Status::Accepted });
    }
    let contenders = contender::open_all(args, &grammar)?;
    let (sizes, host_copy, entries) =
        measure::all(args, &work, &reference, &workloads, contenders)?;
    let results = Results {
        grammar_name: args.grammar.grammar.display().to_string(),
        grammar,
        compile_seconds,
        input: args.file.as_deref().map(input::name),
        seed: args.seed,
        input_kind: args.input.format.name(),
        emit: options::name_of(&GOALS, args.goal()),
        runs: args.runs,
        threads: args
            .engine
            .threads
            .unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from)),
        simd: args.engine.simd.unwrap_or_else(llp::Simd::best),
        sizes,
        host_copy,
        entries,
    };

    let table = table::render(&results);
    let is_stdout_taken =
        [&args.json, &args.plot].into_iter().flatten().any(|path| OutputFile::is_stdout(path));
    let json_file = json_file.map(|file| file.with(json::render(&results).as_bytes()));
    let plot_file = plot_file.map(|file| file.with(plot::render(&results)?.as_bytes()));
    OutputFile::commit_all(json_file.into_iter().chain(plot_file).collect::<Result<Vec<_>>>()?)?;
    if is_stdout_taken {
        messages::print(table.trim_end());
    } else {
        OutputFile::stdout().with(table.as_bytes())?.commit()?;
    }
    let has_failure = results.entries.iter().any(|entry| entry.failure.is_some());
    Ok(if has_failure { Status::Device } else { Status::Accepted })
}
