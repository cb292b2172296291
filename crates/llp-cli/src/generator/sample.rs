//! `llp-gen sample`: a random valid input.

use std::path::Path;

use crate::output_file::OutputFile;
use anyhow::{Result, anyhow};
use llp_compile::sample::{self, Error};
use llp_grammar::Diagnostic;

use crate::generator::args::{Format, SampleArgs};
use crate::generator::messages::{self, Refused};

pub fn run(args: &SampleArgs) -> Result<()> {
    let source = messages::load(&args.grammar, &args.settings)?;
    let refused = |failure| Refused::new(&source, failure);
    let mut grammar = llp_compile::read(&source, false).map_err(refused)?;
    let format = format(args);
    let lexer = match format {
        sample::Format::Text => llp_compile::build_lexer(&mut grammar).map_err(refused)?,
        _ => None,
    };
    let size = args.size as u64;
    let options = sample::Options { size, seed: args.seed, depth: args.depth, format };
    let mut out = args.output.as_deref().map_or(Ok(OutputFile::stdout()), OutputFile::create)?;
    let written = sample::write(&grammar, lexer.as_ref(), &options, &mut out);
    let written = written.map_err(|error| match error {
        Error::Io(error) => anyhow::Error::from(error).context(out.failure()),
        Error::NoText(_) | Error::Inseparable(..) => {
            let fault = Diagnostic::error(error.to_string());
            refused(fault.help("`--format names` writes tokens instead").into()).into()
        }
        Error::TooManyTerminals(_) => anyhow!("{error}; use `--format u16`"),
        other => other.into(),
    })?;
    out.commit()?;
    if written.bytes < size / 2 {
        let within = if args.depth.is_some() { " within that depth" } else { "" };
        messages::report_plain(Diagnostic::warning(format!(
            "wrote {} bytes, since no list or nesting lets a sentence grow further{within}",
            written.bytes
        )));
    }
    Ok(())
}

fn format(args: &SampleArgs) -> sample::Format {
    let is_npy = args.output.as_deref().and_then(Path::extension).is_some_and(|end| end == "npy");
    match args.format.unwrap_or(if is_npy { Format::Npy } else { Format::Text }) {
        Format::Text => sample::Format::Text,
        Format::Names => sample::Format::Names,
        Format::U8 => sample::Format::U8,
        Format::U16 => sample::Format::U16,
        Format::U32 => sample::Format::U32,
        Format::Npy => sample::Format::Npy,
    }
}
