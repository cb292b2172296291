//! The command line.

use std::path::PathBuf;

use crate::options::{self, EngineOptions, Goal, GrammarOptions, InputOptions, TableOptions};
use clap::Parser;
use llp::{Backend, Emit};

/// Inputs are held in memory, with a second buffer for the plain copy.
pub const LARGEST: usize = 2 << 30;

const AFTER_HELP: &str = "\
Exit status: 0 success, 1 INPUT rejected, 2 bad usage, grammar or I/O, 3 a device failed or the \
backends disagree.";

/// Times every backend on this machine over a range of sizes, and checks that they agree.
#[derive(Parser)]
#[command(name = "llp-bench", version, after_help = AFTER_HELP, arg_required_else_help = true)]
pub struct Args {
    #[command(flatten)]
    pub grammar: GrammarOptions,
    /// A valid input, whose prefixes are the smaller sizes [default: random sentences]
    #[arg(value_name = "INPUT")]
    pub file: Option<PathBuf>,
    /// What to build in each run [default: left-parse, or table with --rows or --column]
    #[arg(long, value_name = "WHAT", help_heading = "Measuring")]
    #[arg(value_parser = options::choice(options::GOALS))]
    emit: Option<Goal>,
    /// Sizes, split by commas [default: 4KiB, then 4 times more up to INPUT's size or 64MiB]
    #[arg(long, value_name = "SIZES", value_delimiter = ',', help_heading = "Measuring")]
    #[arg(value_parser = size)]
    pub sizes: Vec<usize>,
    /// Timed runs of each backend at each size
    #[arg(long, value_name = "N", default_value_t = 7, help_heading = "Measuring")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=10_000))]
    pub runs: u32,
    /// A backend that takes longer than this for one run is spared the larger sizes
    #[arg(long, value_name = "SECONDS", default_value_t = 1.0, help_heading = "Measuring")]
    #[arg(value_parser = seconds)]
    pub patience: f64,
    /// Try run lengths, workgroup sizes and chunk sizes on one GPU, and print the best as options
    #[arg(long, help_heading = "Measuring", conflicts_with_all = ["json", "plot", "patience"])]
    pub tune: bool,
    /// The seed of the random sentences
    #[arg(long, value_name = "N", default_value_t = 0, help_heading = "Measuring")]
    pub seed: u64,
    /// Write every figure as JSON
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub json: Option<PathBuf>,
    /// Draw the figures as SVG
    #[arg(long, value_name = "FILE.svg", help_heading = "Output")]
    pub plot: Option<PathBuf>,
    /// Time only these backends, split by commas [default: all that this machine has]
    #[arg(long, value_name = "NAMES", value_delimiter = ',', help_heading = "Engine")]
    #[arg(value_parser = options::choice(options::backends().filter(|(_, each)| *each != Backend::Auto)))]
    pub backend: Vec<Backend>,
    #[command(flatten)]
    pub table: TableOptions,
    #[command(flatten)]
    pub engine: EngineOptions,
    #[command(flatten)]
    pub input: InputOptions,
}

impl Args {
    pub fn goal(&self) -> Goal {
        self.table.goal(self.emit, Emit::LeftParse)
    }
}

fn size(text: &str) -> Result<usize, String> {
    let size = options::size(text)?;
    (1..=LARGEST).contains(&size).then_some(size).ok_or_else(|| "a size is from 1 to 2GiB".into())
}

fn seconds(text: &str) -> Result<f64, String> {
    let seconds = text.parse().ok().filter(|&seconds: &f64| seconds >= 0.0);
    seconds.ok_or_else(|| "expected a count of seconds such as 0.5".into())
}
