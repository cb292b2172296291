//! `llp-gen`: checks grammars, shows their tables and writes sample inputs.

mod args;
mod check;
mod messages;
mod rows;
mod sample;
mod show;

use std::io::{self, BufWriter, Write};
use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::Parser;
use llp_grammar::{Diagnostic, printable};
use llp_grammars::Builtin;

use args::{Args, Command};
use messages::Refused;

const EXIT_CONFLICTS: u8 = 1;
const EXIT_BAD: u8 = 2;

fn main() -> ExitCode {
    let command = Args::parse().command;
    let mut out = BufWriter::new(io::stdout().lock());
    let outcome = run(&command, &mut out);
    let flushed = out.flush();
    let Err(error) = outcome.and_then(|()| Ok(flushed?)) else { return ExitCode::SUCCESS };
    if let Some(refused) = error.downcast_ref::<Refused>() {
        messages::report(&refused.source, refused.failure.diagnostics());
        return if refused.failure.is_conflict() { EXIT_CONFLICTS } else { EXIT_BAD }.into();
    }
    if error.downcast_ref::<io::Error>().is_some_and(|io| io.kind() == io::ErrorKind::BrokenPipe) {
        return ExitCode::SUCCESS;
    }
    messages::report_plain(Diagnostic::error(format!("{error:#}")));
    EXIT_BAD.into()
}

fn run(command: &Command, out: &mut dyn Write) -> Result<()> {
    match command {
        Command::Check(args) => check::run(args, out),
        Command::Show { what, args } => show::run(*what, args, out),
        Command::Sample(args) => sample::run(args, out),
        Command::List => {
            for builtin in llp_grammars::ALL {
                writeln!(out, "{:12}{}", builtin.name, printable(builtin.summary()))?;
            }
            Ok(())
        }
        Command::Print { name } => {
            let builtin = Builtin::named(name).context("no built-in grammar has that name")?;
            Ok(out.write_all(builtin.source.as_bytes())?)
        }
    }
}
