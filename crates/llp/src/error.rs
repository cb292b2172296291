//! The ways a call can fail.

use std::ops::Range;
use std::{fmt, io};

use llp_grammar::{Advice, Diagnostic, Message, Setting, Severity, Source};

use crate::Report;
use crate::escape::json_string;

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
    /// The options do not go together. [`setting`](Self::setting) says which to change.
    #[error("{0}")]
    Usage(Message),
    /// The input passes a limit. [`setting`](Self::setting) says if that is the memory budget.
    #[error("{0}")]
    Limit(Message),
    /// The first lines of the input fit several dialects. The message advises on each.
    #[error("cannot read the input: {0}")]
    Dialect(Message),
    /// The input could not be read.
    #[error("cannot read the input: {0}")]
    Input(#[source] io::Error),
    /// The function that receives results failed with this.
    #[error("cannot write the output: {0}")]
    Output(#[source] io::Error),
    /// There is no usable GPU adapter, or the device failed.
    #[error("{0}")]
    Device(String),
}

impl Error {
    pub(crate) fn usage(message: impl Into<Message>) -> Self {
        Self::Usage(message.into())
    }

    pub(crate) fn limit(message: impl Into<Message>) -> Self {
        Self::Limit(message.into())
    }

    pub(crate) fn misused(setting: Setting, message: impl Into<Message>) -> Self {
        Self::Usage(message.into().cured_by(Advice::Change(setting)))
    }

    pub(crate) fn over_budget(what: &str, limit: usize) -> Self {
        let whole = limit as f64 / f64::from(1 << 20);
        let text =
            format!("{what} needs more than is left of the memory budget of {whole} MiB; raise it");
        Self::Limit(Message::from(text).cured_by(Advice::Change(Setting::Memory)))
    }

    /// What is wrong, with its advice as data, if llp itself has worded that.
    pub fn message(&self) -> Option<&Message> {
        match self {
            Self::Usage(message) | Self::Limit(message) | Self::Dialect(message) => Some(message),
            Self::Rejected(rejection) => Some(&rejection.message),
            Self::Input(error) | Self::Output(error) => error.get_ref()?.downcast_ref(),
            Self::Grammar(_) | Self::Device(_) => None,
        }
    }

    /// The option that would cure it, if there is one.
    pub fn setting(&self) -> Option<Setting> {
        self.message()?.advice().find_map(Advice::setting)
    }
}

/// A place in a text, counted as in error messages.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Position {
    /// From 1.
    pub line: u64,
    /// In characters, from 1.
    pub column: u64,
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

    /// Each error and warning as data, in the order of the messages.
    pub fn faults(&self) -> Vec<GrammarFault> {
        let label = |label: &llp_grammar::Label| {
            let span = self.source.clamp(label.span).range();
            let (line, column) = self.source.position(span.start);
            let position = Position { line: line as u64, column: column as u64 };
            FaultLabel { span, position, text: label.text.clone() }
        };
        let fault = |fault: &Diagnostic| GrammarFault {
            is_warning: fault.severity == Severity::Warning,
            message: fault.message.clone(),
            labels: fault.labels.iter().map(label).collect(),
            notes: fault.notes.clone(),
            help: fault.help.clone(),
        };
        self.diagnostics.iter().map(fault).collect()
    }

    /// The text that spans refer to: the grammar in UTF-8, with no byte-order mark, and with a line
    /// feed for each line end.
    pub fn text(&self) -> &str {
        self.source.text()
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

/// One thing that is wrong with a grammar.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct GrammarFault {
    /// Whether the grammar could be used in spite of it.
    pub is_warning: bool,
    /// What is wrong.
    pub message: String,
    /// The places that it concerns, the chief one first. A file that cannot be read has none.
    pub labels: Vec<FaultLabel>,
    /// Further facts.
    pub notes: Vec<String>,
    /// Ways to mend it.
    pub help: Vec<String>,
}

/// A place in a grammar that a [`GrammarFault`] points at.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FaultLabel {
    /// Bytes of [`GrammarError::text`].
    pub span: Range<usize>,
    /// Where the span starts.
    pub position: Position,
    /// What is said about it; may be empty.
    pub text: String,
}

/// The stage that rejected an input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RejectionKind {
    /// No sentence can go on with a token, or a closer lacks the name of its opener.
    Syntax,
    /// The input does not make a token.
    Lexical,
    /// In a table: a value does not fit the type that was named, or a row does not fit the header.
    Value,
    /// In a table that cannot start again: a row needs a wider type than the first rows did, or has
    /// a new key. The input may be good.
    Inference,
}

impl RejectionKind {
    /// The spelling used in reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::Syntax => "syntax",
            Self::Lexical => "lexical",
            Self::Value => "value",
            Self::Inference => "inference",
        }
    }
}

/// The first error in an input.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Rejection {
    /// The stage that found it.
    pub kind: RejectionKind,
    /// The index of the first token that no sentence can go on with; the count of tokens if the
    /// input ends too early. It is 0 for a table's own faults.
    pub token: u64,
    /// Where that token starts: in bytes for text, and in tokens otherwise.
    pub offset: u64,
    /// Its line and the text around it; `None` for binary token streams.
    pub excerpt: Option<Excerpt>,
    /// The terminal's name, `⊣` for the end of input, or for any other error the start of the text.
    pub found: String,
    /// The names of exactly the terminals that could have come here, in the order of their numbers,
    /// and `⊣` if the input could have ended.
    pub expected: Vec<String>,
    /// What is wrong, in one line that is safe to print.
    pub message: Message,
    /// A likely cure, where the fault may be the grammar's or an option's.
    pub help: Option<Message>,
    /// For a lexical error in text: where the token that starts at `offset` failed.
    pub fault: Option<TokenFault>,
    /// Facts about the work done.
    pub report: Report,
}

/// A bad row that was left out of a table.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reject {
    /// Where it starts.
    pub offset: u64,
    /// The line that it starts on, from 1.
    pub line: u64,
    /// What is wrong with it, in one line that is safe to print.
    pub message: Message,
    /// Its source, without the line end.
    pub text: Vec<u8>,
}

impl Reject {
    /// For the row with this `source`, of which the line end is left out.
    pub fn new(offset: u64, line: u64, message: Message, source: &[u8]) -> Self {
        let end =
            source.iter().rposition(|byte| !b"\r\n".contains(byte)).map_or(0, |last| last + 1);
        Self { offset, line, message, text: source[..end].to_vec() }
    }

    /// Its line in a file of rejects, which names the `input` if there are several. `spell` is as for
    /// [`Message::spelled`].
    pub fn to_json(&self, input: Option<&str>, spell: impl Fn(&Advice) -> String) -> String {
        let Self { offset, line, message, text } = self;
        let input =
            input.map(|name| format!("\"input\":{},", json_string(name))).unwrap_or_default();
        let [message, text] =
            [&message.spelled(spell), &*String::from_utf8_lossy(text)].map(json_string);
        format!(
            "{{{input}\"offset\":{offset},\"line\":{line},\"message\":{message},\"text\":{text}}}"
        )
    }
}

/// The first byte that no token can go on with.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TokenFault {
    /// The length of the input, if that ended first.
    pub offset: u64,
    /// Its line and the text around it.
    pub excerpt: Excerpt,
    /// The terminals that the text before it could have become, with `ignore` for skipped text. There
    /// are none if no token starts like this.
    pub terminals: Vec<String>,
}

/// A short part of the line that holds an error, with control characters escaped.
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

impl Rejection {
    /// As it displays, with advice as for [`Message::spelled`].
    pub fn spelled(&self, spell: impl Fn(&Advice) -> String) -> String {
        self.summary(&self.message.spelled(spell))
    }

    fn summary(&self, message: &str) -> String {
        let mut text = match &self.excerpt {
            Some(Excerpt { line, column, .. }) => {
                format!("line {line}, column {column}: {message}")
            }
            None => format!("token {}: {message}", self.token),
        };
        if !matches!(self.kind, RejectionKind::Value | RejectionKind::Inference) {
            text += &format!("; expected {}", self.expected.join(", "));
        }
        if let Some(TokenFault { excerpt: Excerpt { line, column, .. }, terminals, .. }) =
            self.fault.as_ref().filter(|fault| !fault.terminals.is_empty())
        {
            text += &format!("; {} stops at line {line}, column {column}", any_of(terminals));
        }
        text
    }
}

impl fmt::Display for Rejection {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.summary(&self.message))
    }
}

impl std::error::Error for Rejection {}

/// The terminals of a [`TokenFault`] in prose, as in "a string or number".
pub fn any_of(terminals: &[String]) -> String {
    const MOST: usize = 4;
    let spell = |name: &String| match &name[..] {
        "ignore" => "stretch of skipped text".into(),
        _ => llp_grammar::printable(name).into_owned(),
    };
    let mut names: Vec<String> = terminals.iter().take(MOST).map(spell).collect();
    names.extend((terminals.len() > MOST).then(|| "the like".into()));
    let article = match names.first().and_then(|name| name.chars().next()) {
        Some('"') | None => "",
        Some('a' | 'e' | 'i' | 'o') => "an ",
        Some(_) => "a ",
    };
    match names.split_last() {
        Some((last, rest @ [_, ..])) => format!("{article}{} or {last}", rest.join(", ")),
        _ => format!("{article}{}", names.concat()),
    }
}
