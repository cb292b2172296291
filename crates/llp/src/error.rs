//! The ways a call can fail.

use std::{fmt, io};

use llp_grammar::{Diagnostic, Source};

use crate::Report;

/// Why a call failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input is not a sentence of the grammar.
    #[error(transparent)]
    Rejected(Box<Rejection>),
    /// The grammar is bad, or does not fit the method.
    #[error(transparent)]
    Grammar(#[from] GrammarError),
    /// The options do not go together.
    #[error("{0}")]
    Usage(String),
    /// The input needs more than the memory budget.
    #[error("{0}")]
    Limit(String),
    /// The input could not be read.
    #[error("cannot read the input: {0}")]
    Input(io::Error),
    /// The function that receives results failed with this.
    #[error("cannot write the output: {0}")]
    Output(io::Error),
    /// There is no usable GPU adapter, or the device failed.
    #[error("{0}")]
    Device(String),
}

/// The faults of a grammar. It displays as compiler-style messages.
#[derive(Clone, Debug)]
pub struct GrammarError {
    pub(crate) source: Source,
    pub(crate) diagnostics: Vec<Diagnostic>,
    pub(crate) conflict: bool,
}

impl GrammarError {
    /// Whether the file is good but does not fit the method.
    pub fn is_conflict(&self) -> bool {
        self.conflict
    }

    /// The messages, with terminal colours if `styled`.
    pub fn render(&self, styled: bool) -> String {
        let each = self.diagnostics.iter().map(|fault| fault.render(&self.source, styled));
        each.collect::<Vec<_>>().join("\n\n")
    }
}

impl fmt::Display for GrammarError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.render(false))
    }
}

impl std::error::Error for GrammarError {}

/// The stage that rejected an input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RejectionKind {
    /// No sentence can go on with a token.
    Syntax,
    /// The input does not make a token.
    Lexical,
}

impl RejectionKind {
    /// The spelling used in reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::Syntax => "syntax",
            Self::Lexical => "lexical",
        }
    }
}

/// The first error in an input.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Rejection {
    /// Syntax or lexical.
    pub kind: RejectionKind,
    /// The index of the first token that no sentence can go on with; the count of tokens if the
    /// input ends too early.
    pub token: u64,
    /// Where that token starts: in bytes for text, and in tokens otherwise.
    pub offset: u64,
    /// Its line and the text around it; `None` for binary token streams.
    pub excerpt: Option<Excerpt>,
    /// The terminal's name, `⊣` for the end of input, or for a lexical error the start of the text.
    pub found: String,
    /// The names of exactly the terminals that could have come here, in the order of their numbers,
    /// and `⊣` if the input could have ended.
    pub expected: Vec<String>,
    /// What is wrong, in one line that is safe to print.
    pub message: String,
    /// Facts about the run.
    pub report: Report,
}

/// A short piece of the line that holds an error, with control characters escaped.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Excerpt {
    /// From 1.
    pub line: u64,
    /// In characters, from 1.
    pub column: u64,
    /// The text before the error.
    pub before: String,
    /// The offending text.
    pub text: String,
    /// The text after it.
    pub after: String,
}

impl fmt::Display for Rejection {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.excerpt {
            Some(Excerpt { line, column, .. }) => write!(out, "line {line}, column {column}: ")?,
            None => write!(out, "token {}: ", self.token)?,
        }
        write!(out, "{}; expected {}", self.message, self.expected.join(", "))
    }
}

impl std::error::Error for Rejection {}
