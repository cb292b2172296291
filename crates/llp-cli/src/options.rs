//! The options that `llp-run` and `llp-bench` have in common.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use bytesize::ByteSize;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use llp::{
    Backend, Emit, Engine, EngineBuilder, Error, Grammar, Input, InputFormat, OnError, Simd,
    TableSpec,
};

use crate::messages;

const DEFAULT_MEMORY: &str = "1GiB";

/// What `--emit` asks for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Goal {
    Emit(Emit),
    Table,
}

pub const GOALS: [(&str, Goal); 6] = [
    ("check", Goal::Emit(Emit::Check)),
    ("tokens", Goal::Emit(Emit::Tokens)),
    ("left-parse", Goal::Emit(Emit::LeftParse)),
    ("right-parse", Goal::Emit(Emit::RightParse)),
    ("tree", Goal::Emit(Emit::Tree)),
    ("table", Goal::Table),
];

/// Parses one of these names into its value.
pub fn choice<T: Copy + Send + Sync + 'static>(
    named: impl IntoIterator<Item = (&'static str, T)>,
) -> impl TypedValueParser<Value = T> {
    let named: Vec<_> = named.into_iter().collect();
    PossibleValuesParser::new(named.iter().map(|(name, _)| *name)).map(move |given| {
        named.iter().find(|(name, _)| *name == given).expect("clap checked the name").1
    })
}

pub fn backends() -> impl Iterator<Item = (&'static str, Backend)> {
    Backend::ALL.iter().map(|&backend| (backend.name(), backend))
}

/// The name that a value was parsed from.
pub fn name_of<T: PartialEq>(named: &[(&'static str, T)], value: T) -> &'static str {
    named.iter().find(|(_, known)| *known == value).expect("it was parsed from a name").0
}

/// Parses a count with an optional unit, such as `64KiB`.
pub fn size(text: &str) -> Result<usize, String> {
    let size: ByteSize = text.parse().map_err(|_| "expected a size such as 4096, 64KiB or 2GB")?;
    Ok(usize::try_from(size.as_u64()).unwrap_or(usize::MAX))
}

#[derive(clap::Args)]
pub struct Settings {
    /// Set a parameter of the grammar, such as delimiter=';' for csv; `llp-gen check` lists them
    #[arg(long = "set", value_name = "NAME=VALUE", value_parser = setting, help_heading = "Grammar")]
    pub all: Vec<(String, String)>,
}

fn setting(text: &str) -> Result<(String, String), String> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE, such as header=false")?;
    Ok((name.trim().to_owned(), value.to_owned()))
}

#[derive(clap::Args)]
pub struct GrammarOptions {
    /// A .llp, .alp or .y file, or the name of a built-in grammar such as json
    pub grammar: PathBuf,
    /// auto takes the file's method, or else the first of llp, nested, LR and ll that fits
    #[arg(long, default_value = "auto", help_heading = "Grammar")]
    #[arg(value_parser = ["auto", "llp", "nested", "lr0", "slr", "lalr", "lr1", "ll"])]
    method: String,
    /// Tokens of lookback; overrides the file and implies --method llp
    #[arg(short = 'q', long, value_name = "N", help_heading = "Grammar")]
    lookback: Option<usize>,
    /// Tokens of lookahead; overrides the file, and without --method implies llp
    #[arg(short = 'k', long, value_name = "N", help_heading = "Grammar")]
    lookahead: Option<usize>,
    /// Ignore the rules, and accept any sequence of tokens
    #[arg(long, help_heading = "Grammar")]
    pub lexer_only: bool,
    /// Keep an LR table as two small components, at some cost in speed
    #[arg(long, help_heading = "Grammar")]
    compact_tables: bool,
    #[command(flatten)]
    pub settings: Settings,
}

impl GrammarOptions {
    /// Compiles the grammar, and unless `quiet`, prints what a user should know of it.
    pub fn compile(&self, quiet: bool) -> Result<Grammar> {
        let mut builder =
            Grammar::builder().lexer_only(self.lexer_only).compact_tables(self.compact_tables);
        builder = self.settings.all.iter().fold(builder, |all, (name, value)| all.set(name, value));
        if let Ok(method) = self.method.parse() {
            builder = builder.method(method);
        }
        if let Some(q) = self.lookback {
            builder = builder.lookback(q);
        }
        if let Some(k) = self.lookahead {
            builder = builder.lookahead(k);
        }
        let grammar = builder.open(&self.grammar)?;
        if !quiet {
            for warning in grammar.warnings(messages::is_styled()) {
                messages::print(&format!("{warning}\n"));
            }
        }
        Ok(grammar)
    }
}

/// Says so if `--method auto` found nothing parallel.
pub fn note_cpu_fallback(grammar: &Grammar) {
    if let Some(why) = grammar.note().filter(|_| !grammar.method().runs_on_gpu()) {
        messages::note(&format!("using {} on the CPU: {why}", grammar.method()));
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Table")]
pub struct TableOptions {
    /// The nodes that are rows, such as '.items[]' [default: the grammar's]
    #[arg(long, value_name = "PATH")]
    rows: Option<String>,
    /// A column, such as price:float=.price, or a default one by its name [default: the grammar's, or one for each key]
    #[arg(long = "column", value_name = "NAME[:TYPE][=PATH]")]
    columns: Vec<String>,
    /// The type of a default column: text, raw, int, float, bool, date, timestamp, decimal(P,S), epoch(UNIT), TYPE[], struct(KEY TYPE, …) or map(TYPE)
    #[arg(long = "type", value_name = "NAME=TYPE")]
    types: Vec<String>,
    /// Take the first N rows, and leave the rest unchecked
    #[arg(long, value_name = "N")]
    limit: Option<u64>,
    /// What a bad row does: reject the input, or be left out and counted [default: fail]
    #[arg(long, value_name = "WHAT")]
    #[arg(value_parser = choice([("fail", OnError::Fail), ("skip", OnError::Skip)]))]
    on_error: Option<OnError>,
}

impl TableOptions {
    pub fn is_given(&self) -> bool {
        self.rows.is_some()
            || !self.columns.is_empty()
            || !self.types.is_empty()
            || self.limit.is_some()
            || self.skips()
    }

    pub fn skips(&self) -> bool {
        self.on_error == Some(OnError::Skip)
    }

    /// Without `--emit`, these options ask for a table.
    pub fn goal(&self, named: Option<Goal>, usual: Emit) -> Goal {
        named.unwrap_or(if self.is_given() { Goal::Table } else { Goal::Emit(usual) })
    }

    /// `None` unless the goal is a table.
    pub fn compile(
        &self,
        goal: Goal,
        grammar: &Grammar,
        input: &InputOptions,
    ) -> Result<Option<TableSpec>> {
        if goal != Goal::Table {
            let name = name_of(&GOALS, goal);
            ensure!(
                !self.is_given(),
                "--rows, --column, --type, --limit and --on-error skip make a table, and not --emit {name}"
            );
            return Ok(None);
        }
        ensure!(input.format == InputFormat::Text, "a table needs text input");
        Ok(Some(self.spec(grammar)?))
    }

    pub fn spec(&self, grammar: &Grammar) -> Result<TableSpec, Error> {
        let mut builder = TableSpec::builder(grammar).sniff_dialect(true);
        builder = builder.on_error(self.on_error.unwrap_or_default());
        builder = self.rows.iter().fold(builder, |builder, path| builder.rows(path));
        builder = self.columns.iter().fold(builder, |builder, column| builder.column(column));
        builder = self.types.iter().fold(builder, |builder, written| builder.column_type(written));
        self.limit.into_iter().fold(builder, llp::TableSpecBuilder::limit).build()
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Input")]
pub struct InputOptions {
    /// Text, terminal names, or terminal numbers (little-endian, or in a NumPy file)
    #[arg(id = "input", long, value_name = "KIND", default_value = "text")]
    #[arg(value_parser = choice(InputFormat::ALL.iter().map(|&format| (format.name(), format))))]
    pub format: InputFormat,
    /// The text's encoding, such as windows-1252 or raw [default: UTF-8, or what the text says]
    #[arg(long, value_name = "NAME")]
    pub encoding: Option<String>,
    /// Do not decompress input that starts like gzip, zstd, bzip2 or xz
    #[arg(long)]
    pub no_decompress: bool,
}

impl InputOptions {
    /// The file or standard input of this name.
    pub fn open(&self, path: &Path) -> Input<'static> {
        self.apply(crate::input::named(path)).decompress(!self.no_decompress)
    }

    /// For bytes that are not compressed.
    pub fn apply<'a>(&self, input: Input<'a>) -> Input<'a> {
        let input = input.format(self.format);
        self.encoding.as_deref().into_iter().fold(input, Input::encoding)
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Engine")]
pub struct EngineOptions {
    /// Use the GPU adapter whose name contains this; NAME#1 is the second such
    #[arg(long, value_name = "NAME")]
    pub adapter: Option<String>,
    /// CPU threads [default: one for each core]
    #[arg(long, value_name = "N")]
    pub threads: Option<usize>,
    /// The memory budget, from 1MiB up
    #[arg(long, value_name = "SIZE", default_value = DEFAULT_MEMORY, value_parser = size)]
    pub memory: usize,
    /// The budget for a GPU's own memory [default: 1GiB, or part of --memory where that is shared]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    device_memory: Option<usize>,
    /// How a GPU divides its work, as llp-bench --tune prints it; never changes a result
    #[arg(long, value_name = "LIST")]
    pub gpu_tuning: Option<String>,
    /// Input bytes or tokens per chunk; never changes a result [default: what suits the backend]
    #[arg(long, value_name = "N", value_parser = size)]
    pub chunk_size: Option<usize>,
    /// Force a set of vector instructions [default: the best that the CPU has]
    #[arg(long, value_name = "SET")]
    #[arg(value_parser = choice(Simd::ALL.iter().map(|&simd| (simd.name(), simd))))]
    pub simd: Option<Simd>,
}

impl EngineOptions {
    pub fn builder(&self, grammar: &Grammar, backend: Backend) -> EngineBuilder {
        let mut builder = Engine::builder(grammar).backend(backend).memory(self.memory);
        if let Some(name) = &self.adapter {
            builder = builder.adapter(name);
        }
        if let Some(threads) = self.threads {
            builder = builder.threads(threads);
        }
        if let Some(size) = self.chunk_size {
            builder = builder.chunk_size(size);
        }
        if let Some(bytes) = self.device_memory {
            builder = builder.device_memory(bytes);
        }
        if let Some(list) = &self.gpu_tuning {
            builder = builder.gpu_tuning(list);
        }
        if let Some(simd) = self.simd {
            builder = builder.simd(simd);
        }
        builder
    }
}
