//! Streams random sentences of a grammar, of any size.
//!
//! One list in the sentence, the *spine*, goes on until the size is reached. Its elements are
//! small random derivations. An element whose tokens would lex differently, or that a precedence
//! declaration forbids, is taken back and drawn again.

mod derive;
mod guard;
mod output;
mod plan;
mod spelling;
mod undo;

use std::io::{self, Write};

use fastrand::Rng;
use llp_grammar::Grammar;
use llp_tables::lexer::Lexer;

use self::derive::Deriver;
use self::output::Output;
use self::plan::Plan;
use self::spelling::Spellings;

/// The depth when none is given and the grammar has a list to grow by.
pub const DEFAULT_DEPTH: u32 = 16;

/// The largest depth, and the one used when only nesting can reach the size.
pub const MAX_DEPTH: u32 = 1 << 22;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Format {
    #[default]
    Text,
    /// One terminal name a line.
    Names,
    /// Little-endian terminal numbers.
    U8,
    U16,
    U32,
    /// A NumPy array of `uint16`.
    Npy,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    /// Bytes to aim for. The sentence is finished as soon as possible after them.
    pub size: u64,
    pub seed: u64,
    /// How deep recursion may nest. Past it, only what the rules force is derived.
    pub depth: Option<u32>,
    pub format: Format,
}

/// What was written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Written {
    pub bytes: u64,
    pub tokens: u64,
}

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("no sentence can be written as text, since no text lexes as `{0}`")]
    NoText(String),
    #[error("no text was found in which `{1}` follows `{0}`; the lexer would read them otherwise")]
    Inseparable(String, String),
    #[error("no sentence was found that the precedence declarations allow")]
    Forbidden,
    #[error("{0} terminals do not fit in one byte each")]
    TooManyTerminals(usize),
    #[error("the shortest sentence is too long to build")]
    TooLong,
    #[error("the depth is over the limit of {MAX_DEPTH}")]
    TooDeep,
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// Writes one sentence. The same grammar and options give the same bytes.
///
/// It is shorter than `options.size` if the grammar has no longer one within the depth.
///
/// # Errors
/// The grammar has no sentence in this format, or `out` fails.
pub fn write(
    grammar: &Grammar,
    lexer: Option<&Lexer>,
    options: &Options,
    out: &mut dyn Write,
) -> Result<Written, Error> {
    if options.depth.is_some_and(|depth| depth > MAX_DEPTH) {
        return Err(Error::TooDeep);
    }
    let spellings =
        Spellings::new(grammar, lexer, options.format, &mut Rng::with_seed(options.seed))?;
    let plan = Plan::new(grammar, &spellings, options)?;
    let guard = guard::tables(grammar);
    let run = |out: &mut dyn Write| {
        let output = Output::new(grammar, &spellings, guard.as_ref());
        Deriver::new(&plan, output, options).run(out)
    };
    let mut header = Vec::new();
    if options.format == Format::Npy {
        // The header holds the count, and a pipe cannot go back to it.
        header = npy_header(run(&mut io::sink())?.tokens);
        out.write_all(&header)?;
    }
    let written = run(out)?;
    Ok(Written { bytes: written.bytes + header.len() as u64, ..written })
}

fn npy_header(count: u64) -> Vec<u8> {
    const MAGIC: &[u8] = b"\x93NUMPY\x01\x00";
    const PADDED: u16 = 118;
    let fields = format!("{{'descr': '<u2', 'fortran_order': False, 'shape': ({count},), }}");
    let line = format!("{fields:width$}\n", width = usize::from(PADDED) - 1);
    [MAGIC, &PADDED.to_le_bytes(), line.as_bytes()].concat()
}
