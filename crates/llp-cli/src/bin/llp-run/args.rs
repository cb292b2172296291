//! The command line.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use clap::{Parser, ValueEnum};
use llp::{Backend, Emit, InputFormat};
use llp_cli::input::is_stdin;
use llp_cli::options::{self, EngineOptions, GrammarOptions, InputOptions};
use llp_cli::output_file::{OutputFile, refuse_overlap};

const AFTER_HELP: &str = "\
Examples:
  llp-run json data.json                            Check a file
  llp-run csv table.csv.gz --emit tree              Print its tree
  llp-run my.llp input --emit tree -o tree.arrow    Save a tree for pyarrow

`llp-gen list` names the built-in grammars.
Exit status: 0 accepted, 1 input rejected, 2 bad usage, grammar or I/O, 3 device failure.";

/// Parses input with a grammar, on the CPU or a GPU.
#[derive(Parser)]
#[command(name = "llp-run", version, after_help = AFTER_HELP, arg_required_else_help = true)]
pub struct Args {
    #[command(flatten)]
    pub grammar: GrammarOptions,
    /// Files, which may be gzip or zstd; - is standard input
    #[arg(value_name = "INPUT", default_value = "-")]
    pub inputs: Vec<PathBuf>,
    /// What to build
    #[arg(long, value_name = "WHAT", default_value = "check", help_heading = "Output")]
    #[arg(value_parser = options::choice(options::EMITS))]
    pub emit: Emit,
    /// How to write it; null builds it and drops it [default: text, or from the -o extension]
    #[arg(long, help_heading = "Output")]
    format: Option<Format>,
    /// Write to this file, whole or not at all
    #[arg(short, long, value_name = "FILE", help_heading = "Output")]
    pub output: Option<PathBuf>,
    /// Add each token's text to jsonl and arrow output
    #[arg(long, help_heading = "Output")]
    pub with_text: bool,
    /// Whenever the input stalls, parse and write what has come
    #[arg(long, help_heading = "Output")]
    pub unbuffered: bool,
    /// Write a line of JSON about each input, rejected ones too
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub report: Option<PathBuf>,
    /// Print no warnings, notes or progress
    #[arg(long, help_heading = "Output")]
    pub quiet: bool,
    /// auto takes a hardware GPU for large input, and otherwise cpu
    #[arg(long, default_value = "auto", help_heading = "Engine")]
    #[arg(value_parser = options::choice(options::backends()))]
    pub backend: Backend,
    /// For llp's benchmark: print CPU seconds in tasks, on the main thread alone, and in all
    #[arg(long, hide = true)]
    pub time_tasks: bool,
    #[command(flatten)]
    pub engine: EngineOptions,
    #[command(flatten)]
    pub input: InputOptions,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Format {
    Text,
    Jsonl,
    Npy,
    Arrow,
    Dot,
    Null,
}

impl Format {
    fn of_path(path: &Path) -> Option<Self> {
        match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "jsonl" | "ndjson" => Some(Self::Jsonl),
            "npy" => Some(Self::Npy),
            "arrow" | "feather" | "ipc" => Some(Self::Arrow),
            "dot" | "gv" => Some(Self::Dot),
            _ => None,
        }
    }

    pub fn is_binary(self) -> bool {
        matches!(self, Self::Npy | Self::Arrow)
    }
}

impl Args {
    pub fn format(&self) -> Format {
        self.format.or_else(|| Format::of_path(self.output.as_deref()?)).unwrap_or(Format::Text)
    }

    /// An extension of `-o` that promises a format which is not written.
    pub fn misleading_extension(&self) -> Option<&str> {
        let extension = self.output.as_deref()?.extension()?.to_str()?;
        let is_foreign = ["json", "csv", "parquet", "npz", "svg"].contains(&extension);
        let is_packed = ["gz", "zst"].contains(&extension);
        (is_packed || (is_foreign && self.format.is_none())).then_some(extension)
    }

    pub fn writes_to_stdout(&self) -> bool {
        self.output.as_deref().is_none_or(OutputFile::is_stdout)
    }

    /// Refuses options that do not go together.
    pub fn validate(&self) -> Result<()> {
        match (self.format(), self.emit) {
            (Format::Dot, emit) if emit != Emit::Tree => {
                bail!("the dot format draws trees; use it with --emit tree")
            }
            (format, Emit::Check) if format.is_binary() => bail!(
                "the npy and arrow formats need --emit tokens, left-parse, right-parse or tree"
            ),
            _ => {}
        }
        if self.with_text {
            ensure!(self.input.format == InputFormat::Text, "--with-text needs text input");
            ensure!(
                matches!(self.emit, Emit::Tokens | Emit::Tree) && self.format() != Format::Npy,
                "--with-text needs --emit tokens or tree, in a format other than npy"
            );
        }
        let from_stdin = self.inputs.iter().filter(|path| is_stdin(path)).count();
        ensure!(from_stdin <= 1, "standard input can be read only once");
        let read = self.inputs.iter().chain([&self.grammar.grammar]);
        refuse_overlap(read, [&self.output, &self.report])
    }
}
