//! The rules of a yacc file.

use super::scan::{Kind, Token};
use super::symbols::WrittenId;
use super::{File, unexpected};
use crate::{Diagnostic, Span};

/// One alternative.
pub(super) struct Rule {
    pub lhs: WrittenId,
    /// Of the name before the colon.
    pub head: Span,
    pub rhs: Vec<WrittenId>,
    /// From `%prec`.
    pub ranked_as: Option<WrittenId>,
    pub span: Span,
}

impl File {
    pub(super) fn read_rules(&mut self, mut tokens: &[Token<'_>]) -> Result<(), Diagnostic> {
        // The semicolon after a rule is optional.
        let starts_rule = |pair: &[Token<'_>]| pair[0].kind == Kind::Name && pair[1].text == ":";
        let mut actions = Vec::new();
        while let [name, rest @ ..] = tokens {
            if !tokens.get(..2).is_some_and(starts_rule) {
                return Err(unexpected(name, "a rule"));
            }
            let lhs = self.symbols.intern(name);
            if self.symbols[lhs].is_terminal() {
                let message = format!("`{}` is a token and cannot have a rule", name.text);
                return Err(Diagnostic::error(message).at(name.span, ""));
            }
            self.symbols[lhs].is_nonterminal = true;
            let body;
            (body, tokens) =
                rest.split_at(rest.windows(2).position(starts_rule).unwrap_or(rest.len()));
            for alternative in body.chunk_by(|_, next| next.text != "|") {
                let span = alternative[0].span;
                let rule = Rule { lhs, head: name.span, rhs: Vec::new(), ranked_as: None, span };
                let rule = self.alternative(rule, &alternative[1..], &mut actions)?;
                self.rules.push(rule);
            }
        }
        for lhs in actions {
            let span = self.symbols[lhs].span;
            self.rules.push(Rule { lhs, head: span, rhs: Vec::new(), ranked_as: None, span });
        }
        Ok(())
    }

    fn alternative(
        &mut self,
        mut rule: Rule,
        tokens: &[Token<'_>],
        actions: &mut Vec<WrittenId>,
    ) -> Result<Rule, Diagnostic> {
        let (mut tokens, mut action, mut extent) = (tokens.iter().peekable(), None, None::<Span>);
        while let Some(token) = tokens.next() {
            let is_action = token.kind == Kind::Action;
            if let Some(span) = action.take_if(|_| is_action || token.is_symbol()) {
                let name = format!("$@{}", actions.len() + 1);
                let id = self.symbols.intern(&Token { kind: Kind::Name, text: &name, span });
                (self.symbols[id].is_action, self.symbols[id].is_nonterminal) = (true, true);
                actions.push(id);
                rule.rhs.push(id);
            }
            match token.text {
                _ if is_action => action = Some(token.span),
                _ if token.is_symbol() => {
                    let id = self.symbols.intern(token);
                    self.symbols[id].is_used = true;
                    rule.rhs.push(id);
                    extent = Some(extent.unwrap_or(token.span).to(token.span));
                }
                "%prec" => {
                    let symbol = tokens.next_if(|it| it.is_symbol());
                    let symbol = symbol.ok_or_else(|| unexpected(token, "a token after this"))?;
                    rule.ranked_as = Some(self.rank(symbol)?);
                }
                "%empty" => rule.span = token.span,
                ";" => {}
                "%dprec" | "%merge" if self.is_glr => {
                    return Err(
                        Diagnostic::error("GLR parsers are not supported").at(token.span, "")
                    );
                }
                "%dprec" | "%merge" | "%expect" | "%expect-rr" => {
                    let count =
                        tokens.next_if(|it| it.kind == Kind::Number).and_then(Token::number);
                    if token.text == "%expect" {
                        self.expected_in_rules += count.unwrap_or(0);
                    } else {
                        let message = format!("`{}` is meant for GLR parsers", token.text);
                        self.warnings.push(Diagnostic::warning(message).at(token.span, ""));
                    }
                }
                _ => return Err(unexpected(token, "a symbol, an action, `|` or `;`")),
            }
        }
        Ok(Rule { span: extent.unwrap_or(rule.span), ..rule })
    }

    /// The symbol after `%prec`.
    fn rank(&mut self, symbol: &Token<'_>) -> Result<WrittenId, Diagnostic> {
        let id = self.symbols.intern(symbol);
        let written = &mut self.symbols[id];
        if written.is_nonterminal {
            return Err(unexpected(symbol, "a token after `%prec`"));
        } else if !written.is_terminal() {
            written.is_token = true;
            let message = format!("the token `{}` is not declared", written.name);
            self.warnings.push(Diagnostic::warning(message).at(symbol.span, "`%prec` names this"));
        }
        Ok(id)
    }
}
