//! Reads token patterns and refuses those that a longest-match lexer cannot use.

use regex_syntax::hir::{Hir, HirKind};

use crate::scan::{Kind, Token};
use crate::{Diagnostic, Dialect, Span, alp_pattern};

/// Building an automaton recurses over a pattern at most this deep.
pub(crate) const MAX_NESTING: u32 = 100;

/// Each such class takes kilobytes or milliseconds before any automaton's budget applies.
const MAX_UNICODE_CLASSES: usize = 1000;

#[derive(Default)]
pub(crate) struct PatternReader {
    unicode_classes: usize,
    pub warnings: Vec<Diagnostic>,
}

impl PatternReader {
    pub fn read(&mut self, token: &Token<'_>, dialect: Dialect) -> Result<Hir, Diagnostic> {
        if let Kind::Literal(bytes) = &token.kind {
            return Ok(Hir::literal(bytes.clone()));
        }
        let (body, start) = (&token.text[1..token.text.len() - 1], token.span.start + 1);
        let hir = match dialect {
            Dialect::Alpacc => alp_pattern::parse(body, start)?,
            _ => self.regex(body, start)?,
        };
        if !hir.properties().look_set().is_empty() {
            return Err(Diagnostic::error("a pattern cannot look at the text around it")
                .at(token.span, r"this uses `^`, `$`, `\b` or the like")
                .help(r"escape the character (`\^`, `\$`), or rely on the longest match"));
        }
        if hir.properties().minimum_len() == Some(0) {
            let message = "this pattern matches the empty string";
            // Files written for alpacc load unchanged; the lexer never makes an empty token.
            if dialect == Dialect::Alpacc {
                self.warnings.push(Diagnostic::warning(message).at(token.span, ""));
            } else {
                return Err(Diagnostic::error(message)
                    .at(token.span, "a token needs at least one byte")
                    .help("use `+` for `*`, and make the token optional in the rules"));
            }
        }
        if is_lazy(&hir) {
            self.warnings.push(
                Diagnostic::warning("a lazy repetition acts like a greedy one")
                    .at(token.span, "the longest match always wins")
                    .help("leave the closing text out of what is repeated"),
            );
        }
        Ok(hir)
    }

    fn regex(&mut self, body: &str, start: usize) -> Result<Hir, Diagnostic> {
        let whole = Span::new(start, start + body.len());
        let after_backslash = body.split('\\').skip(1);
        let named = after_backslash.filter(|rest| rest.starts_with(['w', 'W', 'p', 'P'])).count();
        let folds_case = body.split("(?").skip(1).any(|rest| {
            rest.chars().take_while(|c| c.is_ascii_alphabetic() || *c == '-').any(|c| c == 'i')
        });
        self.unicode_classes += named + if folds_case { body.matches('[').count() } else { 0 };
        if self.unicode_classes > MAX_UNICODE_CLASSES {
            let message = format!(
                "the patterns pass the limit of {MAX_UNICODE_CLASSES} Unicode or case-folded classes"
            );
            return Err(Diagnostic::error(message).at(whole, ""));
        }
        let mut parser =
            regex_syntax::ParserBuilder::new().utf8(false).nest_limit(MAX_NESTING).build();
        parser.parse(body).map_err(|error| {
            let shift = |span: &regex_syntax::ast::Span| {
                Span::new(start + span.start.offset, start + span.end.offset)
            };
            let (reason, span) = match &error {
                regex_syntax::Error::Parse(e) => (e.kind().to_string(), shift(e.span())),
                regex_syntax::Error::Translate(e) => (e.kind().to_string(), shift(e.span())),
                other => (other.to_string(), whole),
            };
            Diagnostic::error(format!("bad pattern: {reason}")).at(span, "")
        })
    }
}

fn is_lazy(hir: &Hir) -> bool {
    matches!(hir.kind(), HirKind::Repetition(repetition) if !repetition.greedy)
        || hir.kind().subs().iter().any(is_lazy)
}
