//! Reads one statement of a block from left to right.

use super::{Kinds, Reader};
use crate::directives::span_of;
use crate::scan::{Kind, Token};
use crate::{Diagnostic, Pattern, Span, closest};

pub(super) struct Statement<'s> {
    rest: &'s [Token<'s>],
    pub span: Span,
}

impl<'s> Statement<'s> {
    pub fn new(tokens: &'s [Token<'s>]) -> Self {
        Self { rest: tokens, span: span_of(tokens) }
    }

    pub fn peek(&self) -> Option<&'s Token<'s>> {
        self.rest.first()
    }

    pub fn unexpected(&self, wanted: &str) -> Diagnostic {
        match self.peek() {
            Some(found) => {
                let message = format!("expected {wanted}, found {}", found.describe());
                Diagnostic::error(message).at(found.span, "")
            }
            None => Diagnostic::error(format!("expected {wanted} before the full stop"))
                .at(self.span, ""),
        }
    }

    pub fn take(&mut self, wanted: &str) -> Result<&'s Token<'s>, Diagnostic> {
        let token = self.peek().ok_or_else(|| self.unexpected(wanted))?;
        self.rest = &self.rest[1..];
        Ok(token)
    }

    pub fn eat(&mut self, word: &str) -> bool {
        let found = self.peek().is_some_and(|token| token.text == word);
        self.rest = &self.rest[usize::from(found)..];
        found
    }

    /// Whether just these words are left.
    pub fn is(&self, words: &[&str]) -> bool {
        self.rest.iter().map(|token| token.text).eq(words.iter().copied())
    }

    pub fn expect(&mut self, word: &str) -> Result<(), Diagnostic> {
        if self.eat(word) { Ok(()) } else { Err(self.unexpected(&format!("`{word}`"))) }
    }

    pub fn literal(&mut self) -> Result<(&'s [u8], Span), Diagnostic> {
        let plain = self.peek().filter(|token| !token.ignores_case());
        let Some(Token { kind: Kind::Literal(bytes), span, .. }) = plain else {
            return Err(self.unexpected("a literal"));
        };
        self.rest = &self.rest[1..];
        Ok((bytes, *span))
    }

    /// One or more literals, with `nothing` for the empty one.
    pub fn texts(&mut self) -> Result<Vec<Vec<u8>>, Diagnostic> {
        let mut all = Vec::new();
        loop {
            if self.eat("nothing") {
                all.push(Vec::new());
                continue;
            }
            match self.literal() {
                Ok((text, _)) => all.push(text.to_vec()),
                Err(fault) if all.is_empty() => return Err(fault),
                Err(_) => return Ok(all),
            }
        }
    }

    pub fn end(&self) -> Result<(), Diagnostic> {
        if self.rest.is_empty() { Ok(()) } else { Err(self.unexpected("a full stop")) }
    }
}

impl Reader<'_> {
    /// The nodes with the next label, rule or terminal.
    pub(super) fn name(&self, statement: &mut Statement<'_>) -> Result<Kinds, Diagnostic> {
        const WANTED: &str = "a label, rule or terminal";
        let name = match statement.peek() {
            Some(Token { kind: Kind::Word, text, .. }) => (*text).to_owned(),
            other => {
                other.and_then(Token::literal_name).ok_or_else(|| statement.unexpected(WANTED))?
            }
        };
        let (token, kinds) = (statement.take(WANTED)?, self.grammar.kinds_named(&name));
        if !kinds.is_empty() {
            return Ok(kinds);
        }
        let fault =
            Diagnostic::error(format!("no node is named {}", token.describe())).at(token.span, "");
        Err(match closest(&name, self.grammar.node_names()) {
            Some(other) => fault.help(format!("did you mean `{other}`?")),
            None => fault,
        })
    }

    /// One name or more, up to one of `keywords`.
    pub(super) fn names(
        &self,
        statement: &mut Statement<'_>,
        keywords: &[&str],
    ) -> Result<Kinds, Diagnostic> {
        let mut kinds = self.name(statement)?;
        while statement.peek().is_some_and(|token| !keywords.contains(&token.text)) {
            kinds.append(&mut self.name(statement)?);
        }
        Ok(kinds)
    }

    pub(super) fn pattern(&mut self, statement: &mut Statement<'_>) -> Result<Pattern, Diagnostic> {
        const WANTED: &str = "a pattern or a literal";
        if !statement.peek().is_some_and(|it| matches!(it.kind, Kind::Pattern | Kind::Literal(_))) {
            return Err(statement.unexpected(WANTED));
        }
        let token = statement.take(WANTED)?;
        let hir = self.patterns.read(token, self.grammar.source.dialect())?;
        let pattern = Pattern::new(hir, None, token.span);
        if pattern.is_anchored() {
            return Err(Diagnostic::error("only a token's pattern can start with `^`")
                .at(token.span, "this one is matched inside a token"));
        }
        Ok(pattern)
    }
}
