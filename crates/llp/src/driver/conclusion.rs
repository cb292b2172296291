//! Turns the end of the work into its report or its error.

use std::ops::Range;

use llp_device::Token;
use llp_grammar::TerminalId;

use super::Driver;
use super::lexing::SHORT_TOKEN_BYTES;
use crate::input::Flaw;
use crate::{Error, Rejection, RejectionKind, Report};

/// Why the work ended early.
pub(crate) enum Halt {
    Syntax(SyntaxError),
    /// The input makes no token at this span, where one of these could have come.
    Lexical(Range<u64>, Flaw, Vec<TerminalId>),
    Failed(Error),
}

pub(crate) struct SyntaxError {
    /// The index of the first token that no sentence can go on with.
    pub token: u64,
    /// `None` for the end of input.
    pub found: Option<Token>,
    /// Ascending.
    pub expected: Vec<TerminalId>,
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl Driver<'_> {
    /// The error for a row that cannot go into a table.
    pub(crate) fn reject_row(
        &mut self,
        kind: RejectionKind,
        span: Range<u64>,
        message: String,
    ) -> Error {
        let offset = span.start;
        let excerpt = self.state.source.excerpt(span, &mut self.reader, &self.devices.workers);
        let found = excerpt.as_ref().map(|excerpt| excerpt.text.clone()).unwrap_or_default();
        // How far the parser has got beyond the row depends on the chunks.
        let (token, expected, report) = (0, Vec::new(), self.report.clone());
        Error::Rejected(Box::new(Rejection {
            kind,
            token,
            offset,
            excerpt,
            found,
            expected,
            message,
            help: None,
            report,
        }))
    }

    pub(super) fn conclude(&mut self, outcome: Result<(), Halt>) -> Result<Report, Error> {
        if let Err(Halt::Failed(Error::Device(_))) = outcome {
            self.lease = None;
        }
        self.replace_lease(None);
        let (tokens, lexer_repairs) = (self.state.tokens, self.state.repairs.count);
        let mut report = Report { tokens, lexer_repairs, ..self.report.clone() };
        let grammar = &self.devices.options.grammar.0.grammar;
        let source = &self.state.source;
        let help;
        let (kind, span, flaw, expected) = match outcome {
            Ok(()) => return Ok(report),
            Err(Halt::Failed(error)) => return Err(error),
            Err(Halt::Lexical(span, flaw, expected)) => {
                let has_pattern = |&id| grammar.patterns.iter().any(|it| it.terminal == Some(id));
                let mute = expected.iter().find(|&id| *id != grammar.end() && !has_pattern(id));
                help = mute.filter(|_| source.is_text()).map(|&id| {
                    let name = llp_grammar::printable(grammar.terminal_name(id));
                    format!("the grammar has no pattern for `{name}`; to give it the names of tokens, use --input names")
                });
                (RejectionKind::Lexical, span, flaw, expected)
            }
            Err(Halt::Syntax(SyntaxError { token, found, expected })) => {
                let end = self.state.end();
                let span = found.map_or(end..end, |token| token.start..token.end);
                let terminal =
                    found.map_or(grammar.end(), |token| TerminalId(token.terminal.into()));
                let name = grammar.terminal_name(terminal).to_owned();
                let shown = if found.is_some() { &name } else { "end of input" };
                let message = format!("unexpected {}", llp_grammar::printable(shown));
                report.tokens = token;
                let text = source.text().filter(|_| span.end - span.start <= SHORT_TOKEN_BYTES);
                let text = text.and_then(|text| text.get(span.clone()));
                help = text.and_then(|text| llp_compile::overlap_help(grammar, &text, &expected));
                (RejectionKind::Syntax, span, Flaw::new(name, message), expected)
            }
        };
        Err(Error::Rejected(Box::new(Rejection {
            kind,
            token: report.tokens,
            offset: span.start,
            excerpt: self.state.source.excerpt(span, &mut self.reader, &self.devices.workers),
            found: flaw.found,
            expected: expected.iter().map(|&id| grammar.terminal_name(id).to_owned()).collect(),
            message: flaw.message,
            help,
            report,
        })))
    }
}
