//! `llp-run`: parses inputs with a grammar.

mod args;
mod output;
mod progress;
mod rejects;
mod session;
mod verdict;

use std::ffi::OsString;
use std::io::{self, IsTerminal};

use crate::messages;
use crate::options::note_cpu_fallback;
use crate::process::{self, Status};
use anyhow::{Result, ensure};
use clap::Parser;

use args::Args;

/// The first argument is the name of the command.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> Status {
    let args = Args::parse_from(arguments);
    llp_host::limit_freed_memory(args.engine.memory);
    process::conclude(run(&args))
}

fn run(args: &Args) -> Result<Status> {
    args.validate()?;
    ensure!(
        !(args.format().is_binary() && args.writes_to_stdout() && io::stdout().is_terminal()),
        "binary output would garble the terminal; use -o FILE or a pipe"
    );
    let grammar = args.grammar.compile(args.quiet)?;
    let table = args.table.compile(args.goal(), &grammar, &args.input)?;
    let engine = args.engine.builder(&grammar, args.backend).open()?;
    if !args.quiet {
        note_cpu_fallback(&grammar);
        if let Some(extension) = args.misleading_extension() {
            let cure = if extension == "parquet" { "; --emit table writes Parquet" } else { "" };
            messages::note(&format!(
                "the output will not be .{extension}; it is in the --format given, or else text{cure}"
            ));
        }
    }
    let clock = args.time_tasks.then(|| &llp::internal::workers(&engine).clock);
    clock.inspect(|clock| clock.start());
    let status = session::run(args, &engine, table.as_ref())?;
    if let Some(times) = clock.and_then(|clock| clock.times()) {
        let seconds = [times.shared, times.serial, times.total].map(|time| time.as_secs_f64());
        messages::print(&format!("{seconds:?}"));
    }
    Ok(status)
}
