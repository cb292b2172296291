//! `llp-gen`: checks grammars, shows their tables and writes sample inputs.

mod args;
mod check;
mod messages;
mod rows;
mod sample;
mod show;

use std::ffi::OsString;
use std::io::{self, BufWriter, Write};

use crate::process::{Status, conclude};
use anyhow::{Context, Result};
use clap::Parser;
use llp_grammar::printable;
use llp_grammars::Builtin;

use args::{Args, Command};
use messages::Refused;

/// The first argument is the name of the command.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> Status {
    let command = Args::parse_from(arguments).command;
    let mut out = BufWriter::new(io::stdout());
    let outcome = run(&command, &mut out);
    let flushed = out.flush();
    conclude(outcome.and_then(|()| Ok(flushed.map(|()| Status::Accepted)?)).or_else(|error| {
        let Refused { source, failure } = error.downcast()?;
        messages::report(&source, failure.diagnostics());
        Ok(if failure.is_conflict() { Status::Rejected } else { Status::Bad })
    }))
}

fn run(command: &Command, out: &mut dyn Write) -> Result<()> {
    match command {
        Command::Check(args) => check::run(args, out),
        Command::Show { what, args } => show::run(*what, args, out),
        Command::Sample(args) => sample::run(args),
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
