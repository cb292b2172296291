//! The `names` block: which declarations in the input change the terminal of a name.

use std::collections::BTreeMap;

use crate::directives::{span_of, unknown};
use crate::lower::Scope;
use crate::scan::Token;
use crate::{Diagnostic, Grammar, NonterminalId, Span, Symbol, TerminalId};

/// A token of `plain` is read as `bound` while its text is defined.
#[derive(Clone, Debug)]
pub struct Names {
    pub plain: TerminalId,
    pub bound: TerminalId,
    pub roles: BTreeMap<NonterminalId, NameRole>,
    pub span: Span,
}

/// What reducing a nonterminal does to the names inside it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NameRole {
    /// Its one token becomes a pending name.
    Name,
    /// The first pending name is defined, and the others are dropped.
    Define,
    /// The first pending name stops being defined, and the others are dropped.
    Hide,
    /// The pending names are dropped.
    Forget,
    /// What was defined or hidden inside is undone.
    Scope,
    /// What the first scope after the first pending name undid is done again.
    Reopen,
}

const KEYWORDS: [&str; 7] = ["reclassify", "name", "define", "hide", "forget", "scope", "reopen"];

pub(crate) fn statement(
    statement: &[Token<'_>],
    scope: &Scope<'_>,
    grammar: &mut Grammar,
) -> Result<(), Diagnostic> {
    let role = match statement[0].text {
        "reclassify" => return reclassify(statement, scope, grammar),
        "name" => NameRole::Name,
        "define" => NameRole::Define,
        "hide" => NameRole::Hide,
        "forget" => NameRole::Forget,
        "scope" => NameRole::Scope,
        "reopen" => NameRole::Reopen,
        _ => return Err(unknown("statement", &statement[0], &KEYWORDS)),
    };
    let Some(names) = &mut grammar.names else {
        return Err(Diagnostic::error("a `names` block starts with `reclassify`")
            .at(span_of(statement), "")
            .help("write `reclassify identifier type_name.` first"));
    };
    for token in &statement[1..] {
        let fault = |text: &str| {
            Diagnostic::error(format!("{} {text}", token.describe())).at(token.span, "")
        };
        let id =
            scope.resolve(token)?.nonterminal().ok_or_else(|| fault("is not a nonterminal"))?;
        if names.roles.insert(id, role).is_some() {
            return Err(fault("already has a role"));
        }
        let mut rules = grammar.nonterminals[id.index()].productions.iter();
        let spellings = [names.plain, names.bound].map(|id| vec![Symbol::Terminal(id)]);
        let not_one_token =
            rules.find(|rule| !spellings.contains(&grammar.productions[rule.index()].rhs));
        if let (NameRole::Name, Some(rule)) = (role, not_one_token) {
            let span = grammar.productions[rule.index()].span;
            return Err(fault("must be a single token").at(span, "not a terminal of `reclassify`"));
        }
    }
    Ok(())
}

fn reclassify(
    statement: &[Token<'_>],
    scope: &Scope<'_>,
    grammar: &mut Grammar,
) -> Result<(), Diagnostic> {
    let span = span_of(statement);
    if let Some(earlier) = &grammar.names {
        let fault = Diagnostic::error("only one terminal can be reclassified");
        return Err(fault.at(span, "").at(earlier.span, "also here"));
    }
    let symbols: Vec<Symbol> =
        statement[1..].iter().map(|token| scope.resolve(token)).collect::<Result<_, _>>()?;
    match symbols[..] {
        [Symbol::Terminal(plain), Symbol::Terminal(bound)] if plain != bound => {
            grammar.names = Some(Names { plain, bound, roles: BTreeMap::new(), span });
            Ok(())
        }
        _ => Err(Diagnostic::error("expected two different terminals")
            .at(span, "")
            .help("name the lexer's terminal, then the one that a defined name becomes")),
    }
}
