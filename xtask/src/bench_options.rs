//! The command line of `cargo xtask bench`.

use std::path::PathBuf;

use bytesize::ByteSize;
use clap::{Parser, ValueEnum};

/// The registry of network card makers, with quoted commas and line breaks.
pub const REAL_CSV: &str = "/usr/share/ieee-data/oui.csv";

/// The database of media types, with comments in many languages.
pub const REAL_XML: &str = "/usr/share/mime/packages/freedesktop.org.xml";

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Section {
    /// A file of twice the size to a table, beside polars, pyarrow, DuckDB and each format's own crate
    Table,
    /// The same from Python, beside the Rust library
    Python,
    /// Twenty times the size on two Dask workers, beside `read_table`; their memory; and summaries
    Dask,
    /// A table with bad rows that are skipped, beside the clean file
    Skip,
    /// Checking XML with its tag names, beside without
    Tags,
    /// Checking a Turtle file of twice the size, beside oxttl
    Turtle,
    /// Four fields of JSON Lines on the GPU, beside the tree; and its counts
    GpuTable,
    /// A file to each output format, and the work left to one thread
    Output,
    /// Peak memory beside the budget
    Memory,
    /// Tokens to left parse on `cpu`, beside bison
    Parse,
    /// Text to tree, beside flex + bison
    Tree,
    /// JSON text to tree with each set of vector instructions, beside simdjson
    Simdjson,
    /// A verdict on JSON, beside sonic-rs and serde_json; and on CSV
    Check,
    /// Text to tokens, beside logos
    Lex,
    /// Tokens to left parse on the GPU, with its traffic and waits
    Gpu,
    /// Text to tree on the GPU, beside `sequential`
    GpuTree,
    /// Chunks, dispatches and traffic with the preset for hardware
    GpuCounts,
    /// Two threads against two independent one-thread runs
    Threads,
    /// JSON with the nested method against LLP
    Nested,
    /// Deepest nesting against flat input
    Depth,
    /// Time and memory for ten times the input
    Growth,
    /// The whole process on 1 KB, beside jq
    Startup,
    /// LR parsing and table generation for C
    C,
}

#[derive(Parser)]
#[command(bin_name = "cargo xtask bench")]
pub struct Options {
    /// Real .json, .jsonl, .ndjson, .csv, .pgn, .fastq, .vcf, .ttl or .nt files, each repeated to the
    /// size [default: generated ones, files of iso-codes and ieee-data, and this workspace's `cargo metadata`]
    pub files: Vec<PathBuf>,
    /// A folder of preprocessed C files [default: Lua's sources]
    #[arg(long, value_name = "DIR")]
    pub c: Option<PathBuf>,
    /// The least size of each input, from 1 KiB to under 1 GiB
    #[arg(long, default_value = "100MB", value_parser = input_size)]
    pub size: usize,
    /// Samples of each contender, of 100 ms or more; the median counts
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u16).range(1..))]
    pub runs: u16,
    /// Run only these sections
    #[arg(long, value_delimiter = ',')]
    pub only: Vec<Section>,
    /// Use only the inputs with one of these names or grammars, such as json, dense or block
    #[arg(long, value_delimiter = ',')]
    pub inputs: Vec<String>,
    /// Also draw llp's lead over each peer, as SVG
    #[arg(long, value_name = "FILE")]
    pub plot: Option<PathBuf>,
    /// The GPU backend, or `none` to leave the GPU out
    #[arg(long, default_value = "vulkan", value_parser = ["vulkan", "metal", "dx12", "gl", "none"])]
    pub gpu: String,
}

impl Options {
    pub fn wants(&self, section: Section) -> bool {
        self.only.is_empty() || self.only.contains(&section)
    }
}

/// The peers keep offsets and node numbers in 32 bits.
fn input_size(text: &str) -> Result<usize, String> {
    let bytes = text.parse::<ByteSize>()?.as_u64();
    let fits = (1 << 10..1 << 30).contains(&bytes);
    fits.then_some(bytes as usize).ok_or_else(|| "it must be from 1 KiB to under 1 GiB".into())
}
