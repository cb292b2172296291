//! The declarations of a yacc file. Those that concern only code are passed over.

use super::scan::{Kind, Token};
use super::{File, unexpected};
use crate::{Associativity, Diagnostic, Precedence};

/// Bison allows some declarations among the rules, each ended by `;`. Gives those, then the rest.
pub(super) fn split<'a>(tokens: &[Token<'a>]) -> (Vec<Token<'a>>, Vec<Token<'a>>) {
    const ALLOWED: &str = "%token %term %nterm %type %start %left %right %nonassoc %binary \
                           %precedence %destructor %printer %code %union %default-prec \
                           %no-default-prec";
    let mut is_inside = false;
    tokens.iter().cloned().partition(|token| {
        is_inside |= token.kind == Kind::Directive && ALLOWED.split(' ').any(|it| it == token.text);
        let goes_on = is_inside && token.kind != Kind::Mark(';');
        std::mem::replace(&mut is_inside, goes_on)
    })
}

/// A symbol in a declaration, with what follows it.
struct Entry<'t, 'a> {
    symbol: &'t Token<'a>,
    number: Option<usize>,
    alias: Option<&'t Token<'a>>,
}

fn entries<'t, 'a>(tokens: &'t [Token<'a>], takes_aliases: bool) -> Vec<Entry<'t, 'a>> {
    let mut entries: Vec<Entry<'_, '_>> = Vec::new();
    for (index, token) in tokens.iter().enumerate() {
        let is_string = |token: &Token<'_>| token.text.starts_with('"');
        // `_("text")` is an alias that may be translated.
        let is_call = token.text == "_" && tokens.get(index + 1).is_some_and(|it| it.text == "(");
        match (&token.kind, entries.last_mut()) {
            (Kind::Number, Some(last)) => last.number = token.number(),
            (Kind::Literal(_), Some(Entry { symbol, alias: alias @ None, .. }))
                if takes_aliases && is_string(token) && !is_string(symbol) =>
            {
                *alias = Some(token);
            }
            _ if token.is_symbol() && !is_call => {
                entries.push(Entry { symbol: token, number: None, alias: None });
            }
            _ => {}
        }
    }
    entries
}

impl File {
    pub(super) fn declare(&mut self, tokens: &[Token<'_>]) -> Result<(), Diagnostic> {
        let all = || tokens.chunk_by(|_, next| next.kind != Kind::Directive);
        // An alias may be used before it is declared.
        for declaration in all().filter(|it| matches!(it[0].text, "%token" | "%term")) {
            for Entry { symbol, alias, .. } in entries(&declaration[1..], true) {
                if let Some(alias) = alias.filter(|alias| !self.symbols.add_alias(alias, symbol)) {
                    let warning = Diagnostic::warning("this is another token's alias already");
                    self.warnings.push(warning.at(alias.span, ""));
                }
            }
        }
        all().try_for_each(|declaration| self.declaration(&declaration[0], &declaration[1..]))
    }

    fn declaration(&mut self, head: &Token<'_>, rest: &[Token<'_>]) -> Result<(), Diagnostic> {
        let count = || {
            rest.first()
                .and_then(Token::number)
                .ok_or_else(|| unexpected(head, "a count after this"))
        };
        match &head.text.replace('_', "-")[..] {
            "%token" | "%term" => {
                for Entry { symbol, number, .. } in entries(rest, true) {
                    let id = self.symbols.intern(symbol);
                    self.symbols[id].is_end |= number == Some(0);
                    if std::mem::replace(&mut self.symbols[id].is_declared, true) {
                        let warning = Diagnostic::warning("this token is declared twice");
                        self.warnings.push(warning.at(symbol.span, ""));
                    }
                }
            }
            "%nterm" => {
                for Entry { symbol, .. } in entries(rest, false) {
                    let id = self.symbols.intern(symbol);
                    self.symbols[id].is_nonterminal = true;
                }
            }
            "%left" => self.level(head, rest, Associativity::Left)?,
            "%right" => self.level(head, rest, Associativity::Right)?,
            "%nonassoc" | "%binary" => self.level(head, rest, Associativity::NonAssociative)?,
            "%precedence" => self.level(head, rest, Associativity::Unspecified)?,
            "%start" => {
                let symbol = rest.iter().find(|token| token.is_symbol());
                let id = self
                    .symbols
                    .intern(symbol.ok_or_else(|| unexpected(head, "a symbol after this"))?);
                (self.start, self.symbols[id].is_used) = (Some(id), true);
            }
            "%expect" => self.expect = Some(count()?),
            "%expect-rr" => self.expect_rr = Some((count()?, head.span)),
            "%default-prec" => self.ranks_by_name_only = false,
            "%no-default-prec" => self.ranks_by_name_only = true,
            "%glr-parser" => self.is_glr = true,
            "%define" if let [Token { text: "lr.type", .. }, value, ..] = rest => {
                self.splits_states = !value.text.contains("lalr");
            }
            _ if head.kind == Kind::Directive || head.text == ";" => {}
            _ => return Err(unexpected(head, "a declaration")),
        }
        Ok(())
    }

    fn level(
        &mut self,
        head: &Token<'_>,
        rest: &[Token<'_>],
        associativity: Associativity,
    ) -> Result<(), Diagnostic> {
        let entries = entries(rest, false);
        if entries.is_empty() {
            return Err(unexpected(head, "a symbol after this"));
        }
        self.levels += 1;
        for Entry { symbol, number, .. } in entries {
            let id = self.symbols.intern(symbol);
            let written = &mut self.symbols[id];
            (written.is_token, written.is_end) = (true, written.is_end || number == Some(0));
            if written
                .precedence
                .replace(Precedence { level: self.levels, associativity })
                .is_some()
            {
                return Err(
                    Diagnostic::error("this token has a precedence already").at(symbol.span, "")
                );
            }
        }
        Ok(())
    }
}
