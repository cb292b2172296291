//! The `keys` and `lists` blocks.

use std::collections::BTreeSet;

use regex_syntax::hir::{Dot, Hir, Repetition};

use super::{Escape, EscapeMeaning, EscapesId, Form, Header, Keyed, Kinds, Reader, Statement};
use crate::{Diagnostic, Grammar, NodeKind, Pattern, ProductionId, Span, Symbol, TerminalId};

/// The most tokens of a node that may stand before its key.
const MOST_BEFORE_KEY: usize = 7;

/// The productions and terminals that a symbol of exactly one token is made of.
#[derive(Default)]
struct OneToken {
    productions: BTreeSet<ProductionId>,
    terminals: BTreeSet<TerminalId>,
}

fn one_token(grammar: &Grammar, symbol: Symbol) -> Option<OneToken> {
    let (mut parts, mut pending) = (OneToken::default(), vec![symbol]);
    while let Some(symbol) = pending.pop() {
        match symbol {
            Symbol::Terminal(terminal) => _ = parts.terminals.insert(terminal),
            Symbol::Nonterminal(rule) => {
                for &id in &grammar.nonterminal(rule).productions {
                    let &[only] = &grammar.production(id).rhs[..] else { return None };
                    pending.extend(parts.productions.insert(id).then_some(only));
                }
            }
        }
    }
    Some(parts)
}

impl Reader<'_> {
    fn productions(&self, kinds: &Kinds, span: Span) -> Result<Vec<ProductionId>, Diagnostic> {
        let production = |&kind| match self.grammar.decode(kind) {
            NodeKind::Rule(id) => Ok(id),
            NodeKind::Token(_) => {
                Err(Diagnostic::error("this statement starts with a rule or a label").at(span, ""))
            }
        };
        kinds.iter().map(production).collect()
    }

    /// The form that turns any source into this text.
    fn constant(&mut self, text: &[u8], span: Span) -> Form {
        let sub = Box::new(Hir::dot(Dot::AnyByte));
        let any = Hir::repetition(Repetition { min: 1, max: None, greedy: true, sub });
        let (pattern, meaning) = (Pattern::new(any, None, span), EscapeMeaning::Text(text.into()));
        let escapes = vec![EscapesId::new(self.meanings.escapes.len())];
        self.meanings.escapes.push(vec![Escape { pattern, meaning }]);
        Form { escapes, ..Form::default() }
    }

    /// `Member by string gives Value`, `Element by tag at /name/` or `Field under first Record`.
    pub(super) fn key(&mut self, mut statement: Statement<'_>) -> Result<(), Diagnostic> {
        let (grammar, span) = (self.grammar, statement.span);
        if statement.is(&["last", "wins"]) {
            self.meanings.last_key_wins = true;
            return Ok(());
        }
        let nodes = self.name(&mut statement)?;
        let has_names = statement.eat("under");
        if has_names || statement.eat("across") {
            has_names.then(|| statement.expect("first")).transpose()?;
            let header = Header { field: nodes, record: self.name(&mut statement)?, has_names };
            if self.meanings.header.replace(header).is_some() {
                return Err(Diagnostic::error("a grammar has only one header").at(span, ""));
            }
            return statement.end();
        }
        if !statement.eat("by") {
            return Err(statement.unexpected("`by`, `under first` or `across`"));
        }
        let keys = self.names(&mut statement, &["at", "gives"])?;
        let pattern = statement.eat("at").then(|| self.pattern(&mut statement)).transpose()?;
        let value =
            statement.eat("gives").then(|| self.names(&mut statement, &["or"])).transpose()?;
        let has_default = value.is_some() && statement.eat("or");
        let alone = has_default.then(|| statement.literal()).transpose()?;
        let alone = alone.map(|(text, span)| self.constant(text, span));
        statement.end()?;

        let is_key = |symbol: Symbol, parts: &OneToken| {
            grammar.kinds_of(symbol).any(|kind| keys.contains(&kind))
                || parts.terminals.iter().all(|&id| keys.contains(&grammar.token_kind(id)))
        };
        let known = self.meanings.keyed.len();
        for id in self.productions(&nodes, span)? {
            let first = grammar.production(id).rhs.iter().take(MOST_BEFORE_KEY + 1);
            let single = first.map_while(|&symbol| Some((symbol, one_token(grammar, symbol)?)));
            let found = single.enumerate().find(|(_, (symbol, parts))| is_key(*symbol, parts));
            let Some((key_at, (_, parts))) = found else { continue };
            let alone = alone.clone().filter(|_| key_at + 1 == grammar.production(id).rhs.len());
            let keyed = Keyed { key_at, value: value.clone(), alone };
            if self.meanings.keyed.insert(id, keyed).is_some() {
                return Err(Diagnostic::error("this node has a key already").at(span, ""));
            }
            for terminal in parts.terminals {
                let earlier = self.meanings.key_terminals.insert(terminal, pattern.clone());
                if earlier.is_some_and(|it| it.map(|it| it.hir) != pattern.clone().map(|it| it.hir))
                {
                    let name = grammar.terminal_name(terminal);
                    let message = format!("`{name}` is a key with another `at` already");
                    return Err(Diagnostic::error(message).at(span, ""));
                }
            }
        }
        if self.meanings.keyed.len() == known {
            return Err(Diagnostic::error("no alternative has this key").at(span, "").note(
                format!(
                    "a key is one token, with at most {MOST_BEFORE_KEY} single tokens before it"
                ),
            ));
        }
        Ok(())
    }

    /// A step of the parser then opens at most one node with a key.
    pub(super) fn check_keys(&self) -> Result<(), Diagnostic> {
        let (grammar, keyed) = (self.grammar, &self.meanings.keyed);
        for (&id, Keyed { key_at, .. }) in keyed {
            let symbols = grammar.production(id).rhs[..=*key_at].iter();
            let parts = symbols.filter_map(|&symbol| one_token(grammar, symbol));
            if let Some(inner) =
                parts.flat_map(|parts| parts.productions).find(|inner| keyed.contains_key(inner))
            {
                return Err(Diagnostic::error("a key, and what stands before it, can have no key")
                    .at(grammar.production(id).span, "this has a key")
                    .at(grammar.production(inner).span, "and so does this"));
            }
        }
        Ok(())
    }

    /// `Array of Value`.
    pub(super) fn list(&mut self, mut statement: Statement<'_>) -> Result<(), Diagnostic> {
        let lists = self.name(&mut statement)?;
        statement.expect("of")?;
        let items = self.names(&mut statement, &[])?;
        for id in self.productions(&lists, statement.span)? {
            self.meanings.lists.entry(id).or_default().extend(&items);
        }
        Ok(())
    }
}
