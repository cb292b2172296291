//! `llp-gen sample`: a random valid input.

use std::fs::File;
use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result, anyhow};
use llp_compile::sample::{self, Error, Written};
use llp_grammar::Diagnostic;

use crate::args::{Format, SampleArgs};
use crate::messages::{self, Refused};

/// The status of a process that Ctrl-C ended.
const EXIT_INTERRUPTED: i32 = 130;

pub fn run(args: &SampleArgs, out: &mut dyn Write) -> Result<()> {
    let source = messages::load(&args.grammar)?;
    let refused = |failure| Refused::new(&source, failure);
    let mut grammar = llp_compile::read(&source, false).map_err(refused)?;
    let format = format(args);
    let lexer = match format {
        sample::Format::Text => llp_compile::build_lexer(&mut grammar).map_err(refused)?,
        _ => None,
    };
    let size = args.size.as_u64();
    let options = sample::Options { size, seed: args.seed, depth: args.depth, format };
    let write = |out: &mut dyn Write| {
        sample::write(&grammar, lexer.as_ref(), &options, out).map_err(|error| match error {
            Error::Io(error) => anyhow::Error::from(error),
            Error::NoText(_) | Error::Inseparable(..) => {
                let fault = Diagnostic::error(error.to_string());
                refused(fault.help("`--format names` writes tokens instead").into()).into()
            }
            Error::TooManyTerminals(_) => anyhow!("{error}; use `--format u16`"),
            other => other.into(),
        })
    };
    let written = match &args.output {
        None => write(out)?,
        Some(path) => write_whole(path, write)?,
    };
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

/// Writes beside `path` and renames, so that a failure leaves any older file as it was.
fn write_whole(path: &Path, write: impl Fn(&mut dyn Write) -> Result<Written>) -> Result<Written> {
    let failed = || format!("cannot write {}", path.display());
    // A rename must replace the file that a link points at, and never a device or a pipe.
    let older = path.metadata().ok();
    if older.as_ref().is_some_and(|older| !older.is_file()) {
        return write(&mut File::create(path).with_context(failed)?).with_context(failed);
    }
    let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let folder = target.parent().filter(|folder| folder != &"").unwrap_or(Path::new("."));
    let mut draft = tempfile::Builder::new()
        .prefix(".llp-gen-")
        .make_in(folder, |name| File::create_new(name))
        .with_context(failed)?;
    let draft_path = draft.path().to_owned();
    ctrlc::set_handler(move || {
        let _ = std::fs::remove_file(&draft_path);
        std::process::exit(EXIT_INTERRUPTED);
    })?;
    if let Some(older) = older {
        draft.as_file().set_permissions(older.permissions()).with_context(failed)?;
    }
    let written = write(draft.as_file_mut()).with_context(failed)?;
    draft.persist(&target).map_err(|error| error.error).with_context(failed)?;
    Ok(written)
}
