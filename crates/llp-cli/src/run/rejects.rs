//! The rows that `--on-error skip` leaves out.

use std::io::{self, BufWriter, Write};

use crate::messages::{flags, spelled};
use crate::output_file::OutputFile;
use anyhow::{Context, Result};
use llp::Reject;

use crate::run::args::Args;

pub(super) struct Rejects {
    file: Option<BufWriter<OutputFile>>,
    names_inputs: bool,
    is_unbuffered: bool,
    /// The line and the message of this input's first.
    first: Option<(u64, String)>,
    has_failed: bool,
}

impl Rejects {
    pub fn open(args: &Args) -> Result<Self> {
        let file = args.create_side_output(&args.rejects)?.map(BufWriter::new);
        let (names_inputs, is_unbuffered) = (args.inputs.len() > 1, args.unbuffered);
        Ok(Self { file, names_inputs, is_unbuffered, first: None, has_failed: false })
    }

    pub fn add(&mut self, input: &str, reject: Reject) -> io::Result<()> {
        self.first.get_or_insert_with(|| (reject.line, spelled(&reject.message)));
        let Some(file) = &mut self.file else { return Ok(()) };
        let written =
            writeln!(file, "{}", reject.to_json(self.names_inputs.then_some(input), flags));
        let written = written.and_then(|()| if self.is_unbuffered { file.flush() } else { Ok(()) });
        self.has_failed = written.is_err();
        written
    }

    /// The context for a write that has failed, if one has.
    pub fn failure(&self) -> Option<String> {
        self.file.as_ref().filter(|_| self.has_failed).map(|file| file.get_ref().failure())
    }

    /// What to say of an input that has had `count`.
    pub fn end_input(&mut self, name: &str, count: u64) -> Option<String> {
        let (line, message) = self.first.take().filter(|_| count > 0)?;
        let more = if self.file.is_none() { "; --rejects FILE lists them" } else { "" };
        Some(match count {
            1 => format!("skipped 1 bad row of {name}, on line {line}: {message}"),
            _ => format!(
                "skipped {count} bad rows of {name}, the first on line {line}: {message}{more}"
            ),
        })
    }

    /// Gives the file to commit.
    pub fn finish(&mut self) -> Result<Option<OutputFile>> {
        let Some(file) = self.file.take() else { return Ok(None) };
        let failure = file.get_ref().failure();
        file.into_inner().map(Some).map_err(io::IntoInnerError::into_error).context(failure)
    }
}
