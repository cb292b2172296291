//! Turns the end of the work into its report or its error.

use std::ops::Range;

use llp_device::Token;
use llp_grammar::TerminalId;
use llp_tables::lexer::{Code, DfaState};

use super::Client;
use super::Driver;
use super::lexing::SHORT_TOKEN_BYTES;
use crate::input::Flaw;
use crate::{Advice, Error, Message, Rejection, RejectionKind, Report, Setting, TokenFault};

/// Why the work ended early.
pub(crate) enum Halt {
    Syntax(SyntaxError),
    /// The input makes no token at this span, where one of these could have come.
    Lexical(Range<u64>, Box<Flaw>, Vec<TerminalId>),
    Failed(Error),
}

pub(crate) struct SyntaxError {
    /// The index of the first token that no sentence can go on with.
    pub token: u64,
    /// `None` for the end of input.
    pub found: Option<Token>,
    /// Ascending.
    pub expected: Vec<TerminalId>,
    /// What is wrong with a token whose terminal could have come.
    pub reason: Option<String>,
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl<'i, C: Client<'i>> Driver<'i, C> {
    /// An error that the client has found in the text at `span`.
    pub(crate) fn reject_span(
        &mut self,
        kind: RejectionKind,
        span: Range<u64>,
        message: Message,
    ) -> Error {
        let offset = span.start;
        let excerpt = self.state.source.excerpt(span, &mut self.reader, &self.devices.workers);
        let found = excerpt.as_ref().map(|excerpt| excerpt.text.clone()).unwrap_or_default();
        // How far the parser has got beyond it depends on the chunks.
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
            fault: None,
            report,
        }))
    }

    pub(super) fn conclude(&mut self, outcome: Result<(), Halt>) -> Result<Report, Error> {
        if let Err(Halt::Failed(Error::Device(_))) = outcome {
            self.lease = None;
        }
        self.replace_lease(None);
        self.budget.free_chunk();
        let (tokens, lexer_repairs) = (self.state.tokens, self.state.repairs.count);
        let mut report = Report { tokens, lexer_repairs, ..self.report.clone() };
        let grammar = &self.devices.options.grammar.0.grammar;
        let source = &self.state.source;
        let mut help;
        let (kind, span, flaw, expected) = match outcome {
            Ok(()) => return Ok(report),
            Err(Halt::Failed(error)) => return Err(error),
            Err(Halt::Lexical(span, flaw, expected)) => {
                let has_pattern = |&id| grammar.patterns.iter().any(|it| it.terminal == Some(id));
                let mute = expected.iter().find(|&id| *id != grammar.end() && !has_pattern(id));
                let may_be_names = source.is_text() && !flaw.message.concerns(Setting::Encoding);
                help = mute.filter(|_| may_be_names).map(|&id| {
                    let name = llp_grammar::printable(grammar.terminal_name(id));
                    Message::from(format!("the grammar has no pattern for `{name}`; "))
                        + "to give it the names of tokens, use "
                        + Advice::TokenNames
                });
                (RejectionKind::Lexical, span, *flaw, expected)
            }
            Err(Halt::Syntax(SyntaxError { token, found, expected, reason })) => {
                let end = self.state.end();
                let span = found.map_or(end..end, |token| token.start..token.end);
                let terminal =
                    found.map_or(grammar.end(), |token| TerminalId(token.terminal.into()));
                let name = grammar.terminal_name(terminal).to_owned();
                let shown = if found.is_some() { &name } else { "end of input" };
                let message = reason
                    .unwrap_or_else(|| format!("unexpected {}", llp_grammar::printable(shown)));
                report.tokens = token;
                let text = source.text().filter(|_| span.end - span.start <= SHORT_TOKEN_BYTES);
                let text = text.and_then(|text| text.get(span.clone()));
                let hint = grammar
                    .meanings
                    .hints
                    .iter()
                    .find(|it| it.is_for(terminal, |only| expected == [only]));
                help = hint.map(|hint| hint.text.clone()).or_else(|| {
                    llp_compile::overlap_help(
                        grammar,
                        &text.filter(|_| !expected.contains(&terminal))?,
                        &expected,
                    )
                    .map(Message::from)
                });
                (RejectionKind::Syntax, span, Flaw::new(name, message), expected)
            }
        };
        let (source, workers) = (&mut self.state.source, &self.devices.workers);
        let excerpt = source.excerpt(span.clone(), &mut self.reader, workers);
        let is_at_return = excerpt
            .as_ref()
            .is_some_and(|it| it.before.ends_with("\\r") || it.text.starts_with("\\r"));
        if is_at_return
            && source.is_text()
            && wants_line_feed(&self.devices.options.grammar, &expected)
        {
            help = Some(
                "in this grammar a CR on its own ends no line; convert the line ends to LF".into(),
            );
        }
        let fault = flaw.stop.and_then(|(offset, state)| {
            let state = if offset > span.start { state } else { DfaState::DEAD };
            let terminals = candidates(&self.devices.options.grammar, state, &expected);
            let excerpt = source.character_at(offset, &mut self.reader, workers)?;
            Some(TokenFault { offset, excerpt, terminals })
        });
        Err(Error::Rejected(Box::new(Rejection {
            kind,
            token: report.tokens,
            offset: span.start,
            excerpt,
            fault,
            found: flaw.found,
            expected: expected.iter().map(|&id| grammar.terminal_name(id).to_owned()).collect(),
            message: flaw.message,
            help,
            report,
        })))
    }
}

/// Whether one of the `expected` is a line end, of which a CR alone is none.
fn wants_line_feed(grammar: &crate::Grammar, expected: &[TerminalId]) -> bool {
    let patterns = &grammar.lexer().patterns;
    let codes = patterns.live()[patterns.moves.step(DfaState::START, b'\n').index()].ones();
    let mut terminals = codes.filter_map(|code| Code(code as u16).terminal());
    !grammar.0.grammar.meanings.input.has_bare_returns && terminals.any(|it| expected.contains(&it))
}

/// What a token in `state` could still have become: among the `expected`, if any of those.
fn candidates(grammar: &crate::Grammar, state: DfaState, expected: &[TerminalId]) -> Vec<String> {
    let live = grammar.lexer().patterns.live()[state.index()].ones();
    let mut all: Vec<_> = live.map(|code| Code(code as u16).terminal()).collect();
    if all.iter().flatten().any(|terminal| expected.contains(terminal)) {
        all.retain(|it| it.is_none_or(|terminal| expected.contains(&terminal)));
    }
    all.sort_by_key(Option::is_none);
    let name =
        |it: Option<_>| it.map_or("ignore", |id| grammar.0.grammar.terminal_name(id)).to_owned();
    all.into_iter().map(name).collect()
}
