//! The command line.

use std::path::{Path, PathBuf};

use crate::input::is_stdin;
use crate::options::{self, EngineOptions, Goal, GrammarOptions, InputOptions, TableOptions};
use crate::output_file::{OutputFile, refuse_overlap};
use anyhow::{Result, bail, ensure};
use clap::{Parser, ValueEnum};
use llp::{Backend, Emit, InputFormat};

const AFTER_HELP: &str = "\
Examples:
  llp-run json data.json                                  Check a file
  llp-run jsonl posts.jsonl --column who=.user.name       Print a table of one field
  llp-run csv sales.csv.gz --emit table -o sales.parquet  Save all the columns, typed
  llp-run my.llp input --emit tree -o tree.arrow          Save a tree for pyarrow

`llp-gen list` names the built-in grammars, and `llp-gen show paths` says what one offers to tables.
Exit status: 0 accepted, 1 input rejected, 2 bad usage, grammar or I/O, 3 device failure.";

/// Those of well-known formats, which plain text must not pass for.
const FOREIGN_EXTENSIONS: &[&str] = &[
    "7z", "arrows", "avro", "br", "csv", "db", "duckdb", "geojson", "h5", "hdf5", "htm", "html",
    "json", "lz4", "npz", "ods", "orc", "parq", "parquet", "pickle", "pkl", "pq", "psv", "sql",
    "sqlite", "sqlite3", "svg", "tab", "tar", "tsv", "xls", "xlsx", "xml", "yaml", "yml", "zip",
    "zstd",
];

/// Parses input with a grammar, on the CPU or a GPU.
#[derive(Parser)]
#[command(name = "llp-run", version, after_help = AFTER_HELP, arg_required_else_help = true)]
pub struct Args {
    #[command(flatten)]
    pub grammar: GrammarOptions,
    /// Files, which may be gzip, zstd, bzip2 or xz; - is standard input
    #[arg(value_name = "INPUT", default_value = "-")]
    pub inputs: Vec<PathBuf>,
    /// What to build [default: check, or table with --rows or --column]
    #[arg(long, value_name = "WHAT", help_heading = "Output")]
    #[arg(value_parser = options::choice(options::GOALS))]
    emit: Option<Goal>,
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
    /// auto is cpu, but tries a hardware GPU on large input and keeps the faster
    #[arg(long, default_value = "auto", help_heading = "Engine")]
    #[arg(value_parser = options::choice(options::backends()))]
    pub backend: Backend,
    /// For llp's benchmark: print CPU seconds in tasks, on the main thread alone, and in all
    #[arg(long, hide = true)]
    pub time_tasks: bool,
    #[command(flatten)]
    pub table: TableOptions,
    /// With --on-error skip, write a line of JSON for each row that is left out
    #[arg(long, value_name = "FILE", help_heading = "Table")]
    pub rejects: Option<PathBuf>,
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
    Parquet,
    Dot,
    Null,
}

impl Format {
    fn of_path(path: &Path) -> Option<Self> {
        match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "jsonl" | "ndjson" => Some(Self::Jsonl),
            "npy" => Some(Self::Npy),
            "arrow" | "feather" | "ipc" => Some(Self::Arrow),
            "parquet" | "pq" => Some(Self::Parquet),
            "dot" | "gv" => Some(Self::Dot),
            _ => None,
        }
    }

    pub fn is_binary(self) -> bool {
        matches!(self, Self::Npy | Self::Arrow | Self::Parquet)
    }
}

impl Args {
    pub fn goal(&self) -> Goal {
        let by_format = (self.format == Some(Format::Parquet)).then_some(Goal::Table);
        self.table.goal(self.emit.or(by_format), Emit::Check)
    }

    /// A table has no results of this kind.
    pub fn emit(&self) -> Emit {
        if let Goal::Emit(emit) = self.goal() { emit } else { Emit::Check }
    }

    /// A Parquet file's name alone does not ask for a table.
    pub fn format(&self) -> Format {
        let by_name = self.output.as_deref().and_then(Format::of_path);
        let by_name =
            by_name.filter(|&format| format != Format::Parquet || self.goal() == Goal::Table);
        self.format.or(by_name).unwrap_or(Format::Text)
    }

    pub fn create_output(&self) -> Result<OutputFile> {
        self.output.as_deref().map_or_else(|| Ok(OutputFile::stdout()), OutputFile::create)
    }

    /// For the report or the rejects. Only the reader of the results may end the run early.
    pub fn create_side_output(&self, path: &Option<PathBuf>) -> Result<Option<OutputFile>> {
        let Some(path) = path else { return Ok(None) };
        let file = OutputFile::create(path)?;
        let is_with_results = OutputFile::is_stdout(path) && self.writes_to_stdout();
        Ok(Some(if is_with_results { file } else { file.needing_reader() }))
    }

    /// An extension of `-o` that promises a format which is not written.
    pub fn misleading_extension(&self) -> Option<&str> {
        let extension = self.output.as_deref()?.extension()?.to_str()?;
        let is_among = |all: &[&str]| all.iter().any(|it| it.eq_ignore_ascii_case(extension));
        let is_text_by_default = self.format.is_none() && self.format() == Format::Text;
        (is_among(&llp::internal::COMPRESSED_EXTENSIONS)
            || (is_text_by_default && is_among(FOREIGN_EXTENSIONS)))
        .then_some(extension)
    }

    pub fn writes_to_stdout(&self) -> bool {
        self.output.as_deref().is_none_or(OutputFile::is_stdout)
    }

    /// Refuses options that do not go together.
    pub fn validate(&self) -> Result<()> {
        match (self.format(), self.goal()) {
            (Format::Npy | Format::Dot, Goal::Table) => {
                bail!("a table is written as text, jsonl, arrow, parquet or null")
            }
            (Format::Parquet, Goal::Emit(_)) => bail!("the parquet format needs --emit table"),
            (Format::Dot, goal) if goal != Goal::Emit(Emit::Tree) => {
                bail!("the dot format draws trees; use it with --emit tree")
            }
            (format, Goal::Emit(Emit::Check)) if format.is_binary() => bail!(
                "the npy and arrow formats need --emit tokens, left-parse, right-parse or tree; arrow takes --emit table too"
            ),
            _ => {}
        }
        if let (Some(extension), None, Goal::Table) =
            (self.misleading_extension(), self.format, self.goal())
        {
            bail!(
                "a table cannot be written as .{extension}; end the name with .parquet, .arrow, .jsonl \
                 or .txt, or give --format parquet, arrow, jsonl or text"
            );
        }
        if self.with_text {
            ensure!(self.input.format == InputFormat::Text, "--with-text needs text input");
            ensure!(
                matches!(self.emit(), Emit::Tokens | Emit::Tree) && self.format() != Format::Npy,
                "--with-text needs --emit tokens or tree, in a format other than npy"
            );
        }
        ensure!(self.rejects.is_none() || self.table.skips(), "--rejects needs --on-error skip");
        let from_stdin = self.inputs.iter().filter(|path| is_stdin(path)).count();
        ensure!(from_stdin <= 1, "standard input can be read only once");
        let read = self.inputs.iter().chain([&self.grammar.grammar]);
        refuse_overlap(read, [&self.output, &self.report, &self.rejects])
    }
}
