//! The command line.

use std::path::PathBuf;

use crate::options::Settings;
use clap::builder::PossibleValuesParser;
use clap::{Parser, Subcommand, ValueEnum};
use llp_compile::Options;

/// Checks grammars, shows their tables and writes sample inputs.
#[derive(Parser)]
#[command(name = "llp-gen", version)]
#[command(
    after_help = "Exit status: 0 success, 1 the grammar has conflicts, 2 bad usage, grammar or I/O."
)]
pub struct Args {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Say which method a grammar fits, or explain its conflicts
    Check(GrammarArgs),
    /// Print a set or table
    Show {
        what: What,
        #[command(flatten)]
        args: GrammarArgs,
    },
    /// Write a random valid input
    Sample(SampleArgs),
    /// List the built-in grammars
    List,
    /// Print the source of a built-in grammar
    Print {
        #[arg(value_parser = PossibleValuesParser::new(llp_grammars::ALL.iter().map(|builtin| builtin.name)))]
        name: String,
    },
}

#[derive(clap::Args)]
pub struct GrammarArgs {
    /// A .llp, .alp or .y file, or the name of a built-in grammar
    pub grammar: PathBuf,
    /// Tokens of lookback; overrides the file and implies --method llp
    #[arg(short = 'q', long, value_name = "N")]
    pub lookback: Option<usize>,
    /// Tokens of lookahead; overrides the file, and without --method implies llp
    #[arg(short = 'k', long, value_name = "N")]
    pub lookahead: Option<usize>,
    /// auto takes the file's method, or else the first of llp, nested, LR and ll that fits
    #[arg(long, default_value = "auto", value_parser = ["auto", "llp", "nested", "lr0", "slr", "lalr", "lr1", "ll"])]
    method: String,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub settings: Settings,
}

impl GrammarArgs {
    pub fn options(&self) -> Options {
        let (lookback, lookahead) = (self.lookback, self.lookahead);
        Options { method: self.method.parse().ok(), lookback, lookahead, ..Options::default() }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum What {
    /// The terminals, with the numbers that token streams use
    Terminals,
    /// The productions, with the numbers that parses use
    Productions,
    /// The names that a table's paths can use, and the steps that can follow each
    Paths,
    /// FIRST_k: what each nonterminal can start with
    First,
    /// FOLLOW_k: what can come after it
    Follow,
    /// LAST_q: what it can end with
    Last,
    /// BEFORE_q: what can come before it
    Before,
    /// The LL(k) table
    Ll,
    /// The LLP item collection
    Items,
    /// The stack prefixes seen with each pair
    Psls,
    /// The LLP(q,k) table, or that of the method which is named
    Table,
    /// The kernel items of each LR state, or the states of the nested method if it is named
    States,
}

#[derive(clap::Args)]
pub struct SampleArgs {
    /// A .llp, .alp or .y file, or the name of a built-in grammar
    pub grammar: PathBuf,
    /// About how much to write, such as 500, 64KiB or 2GB
    #[arg(long, default_value = "1KiB", value_parser = crate::options::size)]
    pub size: usize,
    /// The same seed gives the same output
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
    /// How deep to nest [default: 16, or as deep as it takes if the grammar has no list]
    #[arg(long, value_name = "N")]
    pub depth: Option<u32>,
    /// [default: text, or npy for an output file named so]
    #[arg(long)]
    pub format: Option<Format>,
    /// Write to this file, whole or not at all
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    #[command(flatten)]
    pub settings: Settings,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Format {
    Text,
    Names,
    U8,
    U16,
    U32,
    Npy,
}
