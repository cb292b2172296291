//! Turns the end of a run into its report or its error.

use std::ops::Range;

use llp_grammar::TerminalId;

use super::{Halt, Run, Stop};
use crate::input::Flaw;
use crate::{Error, Rejection, RejectionKind, Report};

impl Run<'_, '_, '_> {
    pub(super) fn conclude(mut self, outcome: Result<(), Halt>) -> Result<Report, Error> {
        let (stop, lexical) = match outcome {
            Ok(()) => (None, None),
            Err(Halt::Stop(stop)) => (Some(stop), None),
            Err(Halt::Lexical(span, flaw)) => match self.expected_next() {
                Ok(expected) => (None, Some((span, flaw, expected))),
                Err(stop) => (Some(stop), None),
            },
        };
        if !matches!(stop, Some(Stop::Failed(Error::Device(_)))) {
            self.replace_lease(None);
        }
        match (stop, lexical) {
            (Some(Stop::Failed(error)), _) => Err(error),
            (Some(Stop::Syntax(error)), _) => {
                let grammar = &self.devices.options.grammar.0.grammar;
                let terminal =
                    error.found.map_or(grammar.end(), |token| TerminalId(token.terminal.into()));
                let span =
                    error.found.map_or(self.end()..self.end(), |token| token.start..token.end);
                let found = grammar.terminal_name(terminal).to_owned();
                let shown = if error.found.is_some() { &found } else { "end of input" };
                let message = format!("unexpected {}", llp_grammar::printable(shown));
                self.report.tokens = error.token;
                Err(self.reject(
                    RejectionKind::Syntax,
                    span,
                    Flaw::new(found, message),
                    &error.expected,
                ))
            }
            (None, Some((span, flaw, expected))) => {
                Err(self.reject(RejectionKind::Lexical, span, flaw, &expected))
            }
            (None, None) => Ok(self.report),
        }
    }

    fn reject(
        mut self,
        kind: RejectionKind,
        span: Range<u64>,
        flaw: Flaw,
        expected: &[TerminalId],
    ) -> Error {
        let grammar = &self.devices.options.grammar.0.grammar;
        Error::Rejected(Box::new(Rejection {
            kind,
            token: self.report.tokens,
            offset: span.start,
            excerpt: self.source.excerpt(span),
            found: flaw.found,
            expected: expected.iter().map(|&id| grammar.terminal_name(id).to_owned()).collect(),
            message: flaw.message,
            report: self.report,
        }))
    }
}
