//! The blocks of a grammar file that bear on parsing.

use rustc_hash::FxHashMap;

use crate::diagnostic::closest;
use crate::lower::Scope;
use crate::scan::{Kind, Token};
use crate::syntax::File;
use crate::{
    Associativity, Diagnostic, Dialect, Grammar, Params, Precedence, Rank, Runs, Span, Symbol,
    greedy, meanings, names,
};

const DIRECTIVES: [&str; 7] =
    ["params", "brackets", "greedy", "precedence", "blocks", "runs", "names"];

/// Precedence by spelling, so that `%prec` can use a name that is no terminal.
type Levels<'a> = FxHashMap<&'a str, Precedence>;

/// `ranked` has the `%prec` of each production that is no helper's.
pub(crate) fn apply(
    file: &File<'_>,
    scope: &Scope<'_>,
    ranked: &[Option<&Token<'_>>],
    grammar: &mut Grammar,
) -> Result<(), Diagnostic> {
    if grammar.source.dialect() == Dialect::Alpacc {
        grammar.params = Params { lookback: Some(0), lookahead: Some(1), method: None };
    }
    let mut levels = Levels::default();
    for directive in &file.directives {
        let name = &directive.name;
        if meanings::BLOCKS.contains(&name.text) {
            continue;
        } else if !DIRECTIVES.contains(&name.text) {
            return Err(unknown("block", name, &[&DIRECTIVES[..], &meanings::BLOCKS].concat()));
        }
        for statement in &directive.statements {
            match name.text {
                "params" => param(statement, grammar)?,
                "brackets" => bracket_pair(statement, scope, grammar)?,
                "precedence" => precedence_level(statement, scope, grammar, &mut levels)?,
                "greedy" => greedy_terminals(statement, scope, grammar)?,
                "runs" => runs(statement, scope, grammar)?,
                "names" => names::statement(statement, scope, grammar)?,
                _ => blocks(statement, scope, grammar)?,
            }
        }
    }
    if let Some(names) = grammar.names.as_ref().filter(|_| grammar.is_contextual) {
        return Err(Diagnostic::error("a `names` block cannot be used with `lexer = contextual`")
            .at(names.span, "the lexer would have to know what is declared"));
    }
    let Grammar { productions, nonterminals, .. } = grammar;
    let written = productions.iter_mut().filter(|it| !nonterminals[it.lhs.index()].helper);
    for (production, token) in written.zip(ranked) {
        let Some(token) = token else { continue };
        production.rank = Rank::Named(Some(*levels.get(token.text).ok_or_else(|| {
            Diagnostic::error(format!("{} has no precedence", token.describe()))
                .at(token.span, "no `precedence` block lists this")
        })?));
    }
    Ok(())
}

pub(crate) fn span_of(statement: &[Token<'_>]) -> Span {
    statement[0].span.to(statement[statement.len() - 1].span)
}

pub(crate) fn unknown(what: &str, token: &Token<'_>, known: &[&str]) -> Diagnostic {
    let fault =
        Diagnostic::error(format!("unknown {what} {}", token.describe())).at(token.span, "");
    match closest(token.text, known.iter().copied()) {
        Some(other) => fault.help(format!("did you mean `{other}`?")),
        None if known.is_empty() => fault,
        None => fault.note(format!("the choices are {}", known.join(", "))),
    }
}

fn param(statement: &[Token<'_>], grammar: &mut Grammar) -> Result<(), Diagnostic> {
    let [key, Token { kind: Kind::Mark('='), .. }, value] = statement else {
        return Err(Diagnostic::error("expected `name = value.`").at(span_of(statement), ""));
    };
    let bad = |reason: String| {
        Diagnostic::error(format!("bad value for `{}`", key.text)).at(value.span, reason)
    };
    let number = |least: usize| {
        let parsed = value.text.parse().ok().filter(|&number: &usize| number >= least);
        parsed.ok_or_else(|| bad(format!("expected a small whole number from {least} up")))
    };
    match key.text {
        "lookback" => grammar.params.lookback = Some(number(0)?),
        "lookahead" => grammar.params.lookahead = Some(number(1)?),
        "method" => grammar.params.method = Some(value.text.parse().map_err(bad)?),
        // alpacc has settings for its own code generator.
        _ if grammar.source.dialect() == Dialect::Alpacc => {}
        "lexer" if ["plain", "contextual"].contains(&value.text) => {
            grammar.is_contextual = value.text == "contextual";
        }
        "lexer" => return Err(bad("the lexers are plain, contextual".into())),
        _ => return Err(unknown("parameter", key, &["lookback", "lookahead", "method", "lexer"])),
    }
    Ok(())
}

fn bracket_pair(
    statement: &[Token<'_>],
    scope: &Scope<'_>,
    grammar: &mut Grammar,
) -> Result<(), Diagnostic> {
    let symbols: Vec<Symbol> =
        statement.iter().map(|token| scope.resolve(token)).collect::<Result<_, _>>()?;
    let [Symbol::Terminal(opener), Symbol::Terminal(closer)] = symbols[..] else {
        return Err(Diagnostic::error("expected two terminals: an opener and its closer")
            .at(span_of(statement), "")
            .help(r#"write `brackets { "(" ")". "do" "end". }`"#));
    };
    grammar.brackets.push((opener, closer, span_of(statement)));
    Ok(())
}

fn greedy_terminals(
    statement: &[Token<'_>],
    scope: &Scope<'_>,
    grammar: &mut Grammar,
) -> Result<(), Diagnostic> {
    for token in statement {
        let refusal = || Diagnostic::error("expected a terminal").at(token.span, "");
        greedy::apply(grammar, scope.resolve(token)?.terminal().ok_or_else(refusal)?);
    }
    Ok(())
}

fn precedence_level<'a>(
    statement: &[Token<'a>],
    scope: &Scope<'_>,
    grammar: &mut Grammar,
    levels: &mut Levels<'a>,
) -> Result<(), Diagnostic> {
    let associativity = match statement[0].text {
        "left" => Associativity::Left,
        "right" => Associativity::Right,
        "nonassoc" => Associativity::NonAssociative,
        _ => return Err(unknown("associativity", &statement[0], &["left", "right", "nonassoc"])),
    };
    let precedence = Precedence { level: levels.len() as u32 + 1, associativity };
    for token in &statement[1..] {
        let fault = |text: &str| {
            Err(Diagnostic::error(format!("{} {text}", token.describe())).at(token.span, ""))
        };
        if token.names_nonterminal() || !matches!(token.kind, Kind::Word | Kind::Literal(_)) {
            return fault("is not a terminal or a lower-case name for `%prec`");
        }
        if levels.insert(token.text, precedence).is_some() {
            return fault("already has a precedence");
        }
        if let Some(Symbol::Terminal(terminal)) = scope.get(token) {
            grammar.terminals[terminal.index()].precedence = Some(precedence);
        }
    }
    Ok(())
}

fn blocks(
    statement: &[Token<'_>],
    scope: &Scope<'_>,
    grammar: &mut Grammar,
) -> Result<(), Diagnostic> {
    for token in statement {
        let block = scope.resolve(token)?.nonterminal().ok_or_else(|| {
            Diagnostic::error("a block must be a nonterminal").at(token.span, "a terminal")
        })?;
        grammar.blocks.push((block, token.span));
    }
    Ok(())
}

fn runs(
    statement: &[Token<'_>],
    scope: &Scope<'_>,
    grammar: &mut Grammar,
) -> Result<(), Diagnostic> {
    let span = span_of(statement);
    if let Some(earlier) = &grammar.runs {
        let fault = Diagnostic::error("only one list can be split into runs");
        return Err(fault.at(span, "").at(earlier.span, "also here"));
    }
    let malformed = || {
        Diagnostic::error("expected a nonterminal, `until` and a terminal")
            .at(span, "")
            .help(r#"write `runs { Item until ";" unless "typedef". }`; `unless …` is optional"#)
    };
    let (item, terminator, barriers) = match statement {
        [item, Token { text: "until", .. }, terminator] => (item, terminator, &[][..]),
        [
            item,
            Token { text: "until", .. },
            terminator,
            Token { text: "unless", .. },
            rest @ ..,
        ] => (item, terminator, rest),
        _ => return Err(malformed()),
    };
    let terminal = |token| scope.resolve(token)?.terminal().ok_or_else(malformed);
    let item = scope.resolve(item)?.nonterminal().ok_or_else(malformed)?;
    let barriers = barriers.iter().map(terminal).collect::<Result<_, _>>()?;
    grammar.runs = Some(Runs { item, terminator: terminal(terminator)?, barriers, span });
    Ok(())
}
