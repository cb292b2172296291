//! Reads token patterns and refuses those that a longest-match lexer cannot use.

use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, Hir, HirKind, Look};

use crate::fragments::Fragments;
use crate::scan::{Kind, Token};
use crate::{Delimiters, Diagnostic, Dialect, Span, alp_pattern};

/// Building an automaton recurses over a pattern at most this deep.
pub(crate) const MAX_NESTING: u32 = 100;

/// Each such class takes kilobytes or milliseconds before any automaton's budget applies.
const MAX_UNICODE_CLASSES: usize = 1000;

/// The lexer has states for each of a delimiter's bytes, at several depths.
const MAX_DELIMITER_BYTES: usize = 64;

#[derive(Default)]
pub(crate) struct PatternReader {
    pub fragments: Fragments,
    unicode_classes: usize,
    pub warnings: Vec<Diagnostic>,
}

impl PatternReader {
    pub fn read(&mut self, token: &Token<'_>, dialect: Dialect) -> Result<Hir, Diagnostic> {
        let hir = self.parse(token, dialect)?;
        if !looks_only_at_line_start(&hir, true) {
            return Err(Diagnostic::error("a pattern cannot look at the text around it")
                .at(token.span, r"this uses `$`, `\b`, a `^` that is not first, or the like")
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

    /// Without the checks that only a whole token needs.
    pub fn parse(&mut self, token: &Token<'_>, dialect: Dialect) -> Result<Hir, Diagnostic> {
        if let Some(hir) = literal(token) {
            return Ok(hir);
        }
        let (body, start) = (&token.text[1..token.text.len() - 1], token.span.start + 1);
        match dialect {
            Dialect::Alpacc => alp_pattern::parse(body, start),
            _ => self.regex(body, start),
        }
    }

    fn regex(&mut self, body: &str, start: usize) -> Result<Hir, Diagnostic> {
        let whole = Span::new(start, start + body.len());
        let expanded = self.fragments.expand(body, start)?;
        let body = &expanded.text;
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
                let first = expanded.origin(span.start.offset);
                Span::new(first, first + span.end.offset - span.start.offset)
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

/// `None` unless the token is a literal.
pub(crate) fn literal(token: &Token<'_>) -> Option<Hir> {
    let Kind::Literal(bytes) = &token.kind else { return None };
    if !token.ignores_case() {
        return Some(Hir::literal(bytes.clone()));
    }
    let any_case = |c: char| {
        let mut cases = ClassUnicode::new([ClassUnicodeRange::new(c, c)]);
        cases.case_fold_simple();
        // Nobody means the Kelvin sign by a `k`.
        if c.is_ascii() {
            cases.intersect(&ClassUnicode::new([ClassUnicodeRange::new('\0', '\x7f')]));
        }
        Hir::class(Class::Unicode(cases))
    };
    let parts = bytes.utf8_chunks().flat_map(|chunk| {
        chunk.valid().chars().map(any_case).chain([Hir::literal(chunk.invalid())])
    });
    Some(Hir::concat(parts.collect()))
}

/// The two literals after `nested`.
pub(crate) fn delimiters(opener: &Token<'_>, closer: &Token<'_>) -> Result<Delimiters, Diagnostic> {
    let span = opener.span.to(closer.span);
    let [opener, closer] = [opener, closer].map(|token| match &token.kind {
        Kind::Literal(bytes) => bytes.clone(),
        _ => Vec::new(),
    });
    let hides = |inner: &[u8], outer: &[u8]| {
        outer[..outer.len() - 1].windows(inner.len()).any(|part| part == inner)
    };
    if opener.len().max(closer.len()) > MAX_DELIMITER_BYTES {
        let message = format!("a delimiter passes the limit of {MAX_DELIMITER_BYTES} bytes");
        Err(Diagnostic::error(message).at(span, ""))
    } else if opener == closer || hides(&opener, &closer) || hides(&closer, &opener) {
        Err(Diagnostic::error("these delimiters cannot be told apart")
            .at(span, "one is found before the other has ended")
            .help("text that does not nest needs only a pattern"))
    } else {
        Ok(Delimiters { opener, closer })
    }
}

/// Whether its only looks are `^` with no text before them. Nothing precedes it if it `is_first`.
fn looks_only_at_line_start(hir: &Hir, is_first: bool) -> bool {
    match hir.kind() {
        _ if hir.properties().look_set().is_empty() => true,
        HirKind::Look(look) => is_first && matches!(look, Look::Start | Look::StartLF),
        HirKind::Repetition(repetition) => {
            looks_only_at_line_start(&repetition.sub, is_first && repetition.max == Some(1))
        }
        HirKind::Concat(parts) => {
            parts.iter().zip(0..).all(|(it, at)| looks_only_at_line_start(it, is_first && at == 0))
        }
        other => other.subs().iter().all(|it| looks_only_at_line_start(it, is_first)),
    }
}

fn is_lazy(hir: &Hir) -> bool {
    matches!(hir.kind(), HirKind::Repetition(repetition) if !repetition.greedy)
        || hir.kind().subs().iter().any(is_lazy)
}
