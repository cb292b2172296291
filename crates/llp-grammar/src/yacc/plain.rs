//! Rewrites a yacc or bison file into the plain subset that cfgrammar reads.
//!
//! Symbols become `s0`, `s1` and so on, which keeps `'a'` apart from `a` and joins a token with its
//! alias. Code and the declarations that concern only code are dropped.

use std::fmt::Write;

use rustc_hash::FxHashMap;

use super::scan::{Kind, Token};
use crate::scan::quote;
use crate::{Diagnostic, Span};

#[derive(Default)]
pub(super) struct Plain {
    pub text: String,
    /// In order of first appearance.
    pub symbols: Vec<Written>,
    /// Where each piece of `text` starts, and what it came from.
    origins: Vec<(usize, Span)>,
    by_name: FxHashMap<String, usize>,
}

#[derive(Default)]
pub(super) struct Written {
    pub name: String,
    pub span: Span,
    pub literal: Option<Vec<u8>>,
    /// By `%token`.
    pub is_declared: bool,
    /// Named by a precedence declaration.
    pub is_ranked: bool,
    /// That declaration was `%precedence`.
    pub has_no_associativity: bool,
    /// It stands for an action in the middle of a rule.
    pub is_action: bool,
}

impl Written {
    fn is_terminal(&self) -> bool {
        self.is_declared || self.is_ranked || self.literal.is_some() || self.name == "error"
    }
}

impl Plain {
    pub fn new(tokens: &[Token<'_>]) -> Result<Self, Diagnostic> {
        let divider = tokens.iter().position(|token| token.kind == Kind::Divider);
        let divider = divider.ok_or_else(|| {
            Diagnostic::error("a yacc file needs `%%` before its rules").at(Span::default(), "")
        })?;
        let (late, rules) = split_declarations(&tokens[divider + 1..]);
        let mut plain = Self::default();
        for declaration in
            [&tokens[..divider], &late].concat().chunk_by(|_, next| next.kind != Kind::Directive)
        {
            plain.declaration(&declaration[0], &declaration[1..])?;
        }
        plain.write("%%\n", tokens[divider].span);
        plain.rules(&rules)?;
        Ok(plain)
    }

    /// The symbol that cfgrammar knows by this name.
    pub fn index(name: &str) -> Option<usize> {
        name.strip_prefix('s')?.parse().ok()
    }

    /// The place in the file that a span of `text` came from.
    pub fn origin(&self, span: cfgrammar::Span) -> Span {
        let piece = |offset| {
            let after = self.origins.partition_point(|&(start, _)| start <= offset);
            self.origins[after.saturating_sub(1)].1
        };
        let (first, last) = (piece(span.start()), piece(span.end().max(span.start() + 1) - 1));
        Span::new(first.start, last.end.max(first.end))
    }

    fn write(&mut self, text: impl std::fmt::Display, origin: Span) {
        self.origins.push((self.text.len(), origin));
        _ = write!(self.text, "{text} ");
    }

    fn intern(&mut self, token: &Token<'_>) -> usize {
        let (name, literal) = match &token.kind {
            Kind::Literal(bytes) => (quote(bytes), Some(bytes.clone())),
            _ => (token.text.to_owned(), None),
        };
        *self.by_name.entry(name.clone()).or_insert_with(|| {
            self.symbols.push(Written { name, span: token.span, literal, ..Written::default() });
            self.symbols.len() - 1
        })
    }

    /// cfgrammar takes whatever is quoted for a terminal.
    fn symbol(&mut self, token: &Token<'_>) -> usize {
        let index = self.intern(token);
        let quote = if self.symbols[index].is_terminal() { "'" } else { "" };
        self.write(format_args!("{quote}s{index}{quote}"), token.span);
        index
    }

    fn declaration(&mut self, head: &Token<'_>, rest: &[Token<'_>]) -> Result<(), Diagnostic> {
        let is_symbol = |token: &&Token<'_>| matches!(token.kind, Kind::Name | Kind::Literal(_));
        let needs_symbols = ["%left", "%right", "%nonassoc", "%precedence", "%start"];
        if needs_symbols.contains(&head.text) && !rest.iter().any(|token| is_symbol(&token)) {
            return Err(unexpected(head, "a symbol after this"));
        }
        match head.text {
            "%token" | "%term" => {
                let mut named = None;
                for token in rest.iter().filter(is_symbol) {
                    if let (Some(index), Kind::Literal(alias)) = (named.take(), &token.kind)
                        && token.text.starts_with('"')
                    {
                        self.by_name.insert(quote(alias), index);
                        continue;
                    }
                    let index = self.intern(token);
                    self.symbols[index].is_declared = true;
                    named = Some(index);
                }
                return Ok(());
            }
            "%left" | "%right" | "%nonassoc" | "%precedence" => {
                let is_bare = head.text == "%precedence";
                self.write(if is_bare { "%nonassoc" } else { head.text }, head.span);
                for token in rest.iter().filter(is_symbol) {
                    let index = self.symbol(token);
                    self.symbols[index].is_ranked = true;
                    self.symbols[index].has_no_associativity = is_bare;
                }
            }
            "%start" => {
                self.write(head.text, head.span);
                rest.iter().filter(is_symbol).for_each(|token| _ = self.symbol(token));
            }
            "%expect" | "%expect-rr" => {
                let count = rest.first().and_then(|count| count.text.parse::<u32>().ok());
                let count = count.ok_or_else(|| unexpected(head, "a count after this"))?;
                self.write(format_args!("{} {count}", head.text), head.span);
            }
            _ if head.kind == Kind::Directive => return Ok(()),
            _ => return Err(unexpected(head, "a declaration")),
        }
        self.text.push('\n');
        Ok(())
    }

    fn rules(&mut self, tokens: &[Token<'_>]) -> Result<(), Diagnostic> {
        let starts_rule = |at: usize| {
            matches!(tokens.get(at..at + 2), Some([name, colon])
                if name.kind == Kind::Name && colon.kind == Kind::Mark(':'))
        };
        let mut actions = Vec::new();
        let mut is_open = false;
        for (at, token) in tokens.iter().enumerate() {
            let next = tokens.get(at + 1);
            match token.kind {
                // The semicolon after a rule is optional.
                Kind::Name if starts_rule(at) => {
                    if std::mem::replace(&mut is_open, true) {
                        self.write(';', tokens[at - 1].span);
                    }
                    let index = self.symbol(token);
                    if self.symbols[index].is_terminal() {
                        let message = format!("`{}` is a token and cannot have a rule", token.text);
                        return Err(Diagnostic::error(message).at(token.span, ""));
                    }
                }
                _ if !is_open => return Err(unexpected(token, "a rule")),
                Kind::Literal(ref bytes) if bytes.is_empty() => {
                    return Err(Diagnostic::error("a literal cannot be empty").at(token.span, ""));
                }
                Kind::Name | Kind::Literal(_) => _ = self.symbol(token),
                Kind::Mark(':' | '|') => self.write(token.text, token.span),
                Kind::Directive if matches!(token.text, "%prec" | "%empty") => {
                    self.write(token.text, token.span);
                }
                Kind::Mark(';') => {}
                Kind::Action => {
                    let goes_on = next.is_some_and(|next| {
                        matches!(next.kind, Kind::Name | Kind::Literal(_) | Kind::Action)
                    });
                    if goes_on && !starts_rule(at + 1) {
                        let name = format!("$@{}", actions.len() + 1);
                        let action = Token { kind: Kind::Name, text: &name, span: token.span };
                        actions.push(self.symbol(&action));
                    }
                }
                _ => return Err(unexpected(token, "a symbol, an action, `|` or `;`")),
            }
        }
        tokens.last().into_iter().for_each(|last| self.write(';', last.span));
        for index in actions {
            self.symbols[index].is_action = true;
            self.write(format_args!("s{index} : ;"), self.symbols[index].span);
        }
        Ok(())
    }
}

/// Bison allows some declarations among the rules, each ended by `;`. Gives those, then the rest.
fn split_declarations<'a>(tokens: &[Token<'a>]) -> (Vec<Token<'a>>, Vec<Token<'a>>) {
    const ALLOWED: &str = "%token %term %nterm %type %start %left %right %nonassoc %precedence \
                           %destructor %printer %code %union";
    let mut is_inside = false;
    tokens.iter().cloned().partition(|token| {
        is_inside |= token.kind == Kind::Directive && ALLOWED.split(' ').any(|it| it == token.text);
        let goes_on = is_inside && token.kind != Kind::Mark(';');
        std::mem::replace(&mut is_inside, goes_on)
    })
}

fn unexpected(token: &Token<'_>, wanted: &str) -> Diagnostic {
    Diagnostic::error(format!("expected {wanted}")).at(token.span, "")
}
