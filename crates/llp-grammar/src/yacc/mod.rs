//! Reads the rules and precedence declarations of a yacc file, through cfgrammar.

mod plain;
mod scan;

use cfgrammar::Spanned;
use cfgrammar::yacc::ast::{self, ASTWithValidityInfo, GrammarAST};
use cfgrammar::yacc::{
    AssocKind, YaccGrammarError, YaccGrammarErrorKind, YaccKind, YaccOriginalActionKind,
};
use regex_syntax::hir::Hir;

use self::plain::Plain;
use crate::lower::MAX_FAULTS;
use crate::{
    Associativity, Diagnostic, ExpectedConflicts, Grammar, Nonterminal, NonterminalId, Pattern,
    Precedence, Production, ProductionId, Source, Symbol, Terminal, TerminalId,
};

pub(crate) fn read(source: &Source) -> Result<Grammar, Vec<Diagnostic>> {
    let tokens = source.check().and_then(|()| scan::scan(source.text()));
    let plain = tokens.and_then(|tokens| Plain::new(&tokens)).map_err(|fault| vec![fault])?;
    let kind = YaccKind::Original(YaccOriginalActionKind::NoAction);
    let parsed = ASTWithValidityInfo::new(kind, &plain.text);
    if !parsed.is_valid() {
        // What follows a syntax error is unread, so symbols would seem undefined.
        let mut errors = parsed.errors();
        errors = &errors[..errors.len().saturating_sub(1).clamp(1, MAX_FAULTS)];
        return Err(errors.iter().map(|error| explain(error, &plain)).collect());
    }
    lower(source, &plain, parsed.ast()).map_err(|fault| vec![fault])
}

fn explain(error: &YaccGrammarError, plain: &Plain) -> Diagnostic {
    let message = error.to_string();
    // cfgrammar's messages quote its own names for symbols.
    let symbol = message.split('\'').find_map(|word| plain.symbols.get(Plain::index(word)?));
    let is = |kind: fn(String) -> YaccGrammarErrorKind| {
        message.split('\'').any(|word| kind(word.to_owned()).to_string() == message)
    };
    match symbol {
        Some(symbol) if is(YaccGrammarErrorKind::NoPrecForToken) => {
            Diagnostic::error(format!("`{}` has no precedence", symbol.name))
                .at(symbol.span, "`%prec` names this")
        }
        Some(symbol) => Diagnostic::error(format!("undefined symbol `{}`", symbol.name))
            .at(symbol.span, "")
            .help("give it a rule, or declare it with `%token`"),
        None => {
            let fault = Diagnostic::error(message[..1].to_lowercase() + &message[1..]);
            error.spans().iter().fold(fault, |fault, &span| fault.at(plain.origin(span), ""))
        }
    }
}

fn lower(source: &Source, plain: &Plain, ast: &GrammarAST) -> Result<Grammar, Diagnostic> {
    let index = |name: &str| Plain::index(name).expect("every name in the plain text is numbered");
    let name_of = |symbol: &ast::Symbol| {
        let (ast::Symbol::Rule(name, _) | ast::Symbol::Token(name, _)) = symbol;
        index(name)
    };
    let precedence = |name: &str| {
        let (found, _) = ast.precs.get(name)?;
        let associativity = match found.kind {
            _ if plain.symbols[index(name)].has_no_associativity => Associativity::Unspecified,
            AssocKind::Left => Associativity::Left,
            AssocKind::Right => Associativity::Right,
            AssocKind::Nonassoc => Associativity::NonAssociative,
        };
        Some(Precedence { level: found.level as u32 + 1, associativity })
    };

    let mut grammar = Grammar::empty(source);
    let mut symbols: Vec<Option<Symbol>> = vec![None; plain.symbols.len()];
    let mut owners = vec![NonterminalId(0); ast.prods.len()];
    for (name, rule) in &ast.rules {
        let (written, id) =
            (&plain.symbols[index(name)], NonterminalId::new(grammar.nonterminals.len()));
        symbols[index(name)] = Some(Symbol::Nonterminal(id));
        rule.pidxs.iter().for_each(|&production| owners[production] = id);
        grammar.nonterminals.push(Nonterminal {
            name: written.name.clone(),
            span: plain.origin(rule.name.1),
            helper: written.is_action,
            reachable: false,
            productions: rule.pidxs.iter().copied().map(ProductionId::new).collect(),
        });
    }
    let mut is_used = vec![false; symbols.len()];
    ast.prods.iter().flat_map(|rule| &rule.symbols).for_each(|used| is_used[name_of(used)] = true);
    for (at, written) in plain.symbols.iter().enumerate() {
        if symbols[at].is_some() || !is_used[at] && !written.is_declared {
            continue;
        }
        let (id, span) = (TerminalId::new(grammar.terminals.len()), written.span);
        symbols[at] = Some(Symbol::Terminal(id));
        let (name, literal) = (written.name.clone(), written.literal.clone());
        let pattern = |bytes| Pattern::new(Hir::literal(bytes), Some(id), span);
        grammar.patterns.extend(literal.clone().map(pattern));
        let precedence = precedence(&format!("s{at}"));
        grammar.terminals.push(Terminal { name, literal, span, precedence });
    }
    for (rule, lhs) in ast.prods.iter().zip(owners) {
        grammar.productions.push(Production {
            lhs,
            rhs: rule.symbols.iter().filter_map(|used| symbols[name_of(used)]).collect(),
            label: None,
            span: plain.origin(rule.prod_span),
            precedence: rule.precedence.as_deref().and_then(precedence),
        });
    }
    let start = ast.start.as_ref().and_then(|(name, _)| symbols[index(name)]?.nonterminal());
    grammar.start = start.ok_or_else(|| Diagnostic::error("the file has no rules"))?;
    grammar.expected_conflicts = ExpectedConflicts {
        shift_reduce: ast.expect.map_or(0, |(count, _)| count),
        reduce_reduce: ast.expectrr.map_or(0, |(count, _)| count),
    };
    Ok(grammar)
}
