//! Reads the rules and precedence declarations of a yacc or bison file.

mod declarations;
mod rules;
mod scan;
mod symbols;

use regex_syntax::hir::Hir;

use self::rules::Rule;
use self::scan::{Kind, Token};
use self::symbols::{Symbols, WrittenId};
use crate::lint::productive;
use crate::lower::MAX_FAULTS;
use crate::{
    Diagnostic, ExpectedConflicts, Grammar, Nonterminal, NonterminalId, Pattern, Production,
    ProductionId, Rank, Source, Span, Symbol, Terminal, TerminalId,
};

/// All that a file says.
#[derive(Default)]
struct File {
    symbols: Symbols,
    /// Those for actions come last.
    rules: Vec<Rule>,
    start: Option<WrittenId>,
    /// The count of precedence declarations.
    levels: u32,
    /// By `%no-default-prec`: a rule has only the precedence that `%prec` gives it.
    ranks_by_name_only: bool,
    is_glr: bool,
    expect: Option<usize>,
    expected_in_rules: usize,
    expect_rr: Option<(usize, Span)>,
    splits_states: bool,
    warnings: Vec<Diagnostic>,
}

pub(crate) fn read(source: &Source) -> Result<Grammar, Vec<Diagnostic>> {
    let tokens = source.check().and_then(|()| scan::scan(source.text()));
    let mut file = tokens.and_then(|tokens| File::new(&tokens)).map_err(|fault| vec![fault])?;
    let undefined = file.symbols.undefined().take(MAX_FAULTS).map(|symbol| {
        Diagnostic::error(format!("undefined symbol `{}`", symbol.name))
            .at(symbol.span, "")
            .help("give it a rule, or declare it with `%token`")
    });
    let faults: Vec<_> = undefined.collect();
    if !faults.is_empty() {
        return Err(faults);
    }
    let start = file.start.or(file.rules.first().map(|rule| rule.lhs));
    let start = start.filter(|&id| !file.symbols[id].is_terminal());
    let start =
        start.ok_or_else(|| vec![Diagnostic::error("the file has no rule to start with")])?;
    let (whole, symbols) = file.lower(source, start);
    let productive = productive(&whole);
    let is_useful = |id: WrittenId| {
        symbols[id.index()].and_then(Symbol::nonterminal).is_none_or(|it| productive[it.index()])
    };
    // A start that derives nothing is an error, which is found later.
    if productive.iter().all(|&it| it) || !is_useful(start) {
        return Ok(whole);
    }
    let barren = whole.nonterminals.iter().zip(&productive).filter(|(_, is_good)| !**is_good);
    file.warnings.extend(barren.take(MAX_FAULTS).map(|(symbol, _)| {
        Diagnostic::warning(format!("`{}` derives nothing", symbol.name))
            .at(symbol.span, "the rules that have it are left out")
    }));
    file.rules.retain(|rule| is_useful(rule.lhs) && rule.rhs.iter().all(|&id| is_useful(id)));
    Ok(file.lower(source, start).0)
}

impl File {
    fn new(tokens: &[Token<'_>]) -> Result<Self, Diagnostic> {
        let divider = tokens.iter().position(|token| token.kind == Kind::Divider);
        let divider = divider.ok_or_else(|| {
            Diagnostic::error("a yacc file needs `%%` before its rules").at(Span::default(), "")
        })?;
        let (late, rules) = declarations::split(&tokens[divider + 1..]);
        let mut file = Self::default();
        file.declare(&[&tokens[..divider], &late].concat())?;
        file.read_rules(&rules)?;
        if let Some((_, span)) = file.expect_rr.filter(|_| !file.is_glr) {
            file.warnings
                .push(Diagnostic::warning("`%expect-rr` is meant for GLR parsers").at(span, ""));
        }
        Ok(file)
    }

    /// Also gives what each written symbol has become.
    fn lower(&self, source: &Source, start: WrittenId) -> (Grammar, Vec<Option<Symbol>>) {
        let mut grammar = Grammar::empty(source);
        let mut symbols: Vec<Option<Symbol>> = vec![None; self.symbols.count()];
        let heads = self.rules.iter().map(|rule| (rule.lhs, rule.head));
        let used = self.rules.iter().flat_map(|rule| &rule.rhs).chain([&start]);
        for (id, span) in heads.chain(used.map(|&id| (id, self.symbols[id].span))) {
            let written = &self.symbols[id];
            if symbols[id.index()].is_none() && !written.is_terminal() {
                let number = NonterminalId::new(grammar.nonterminals.len());
                symbols[id.index()] = Some(Symbol::Nonterminal(number));
                let (name, helper) = (written.name.clone(), written.is_action);
                let (reachable, productions) = Default::default();
                grammar.nonterminals.push(Nonterminal {
                    name,
                    span,
                    helper,
                    reachable,
                    productions,
                });
            }
        }
        for (at, written) in self.symbols.terminals() {
            let (id, span) = (TerminalId::new(grammar.terminals.len()), written.span);
            symbols[at.index()] = Some(Symbol::Terminal(id));
            let (name, literal) = (written.name.clone(), written.literal.clone());
            let pattern = |bytes| Pattern::new(Hir::literal(bytes), Some(id), span);
            grammar.patterns.extend(literal.clone().map(pattern));
            grammar.end_alias = grammar.end_alias.or(written.is_end.then_some(id));
            grammar.terminals.push(Terminal {
                name,
                literal,
                span,
                precedence: written.precedence,
            });
        }
        let nonterminal = |id: WrittenId| {
            symbols[id.index()].and_then(Symbol::nonterminal).expect("it has been numbered")
        };
        for (rule, id) in self.rules.iter().zip((0..).map(ProductionId)) {
            let rank = match rule.ranked_as {
                None if !self.ranks_by_name_only => Rank::OfLastTerminal,
                named => Rank::Named(named.and_then(|id| self.symbols[id].precedence)),
            };
            let rhs = rule.rhs.iter().filter_map(|used| symbols[used.index()]).collect();
            grammar.nonterminals[nonterminal(rule.lhs).index()].productions.push(id);
            let production = Production::new(nonterminal(rule.lhs), rhs, rule.span);
            grammar.productions.push(Production { rank, ..production });
        }
        grammar.start = nonterminal(start);
        let expect_rr = self.expect_rr.map(|(count, _)| count);
        grammar.expected_conflicts = ExpectedConflicts {
            shift_reduce: self.expect.map(|count| count + self.expected_in_rules),
            reduce_reduce: self.expect.map(|_| expect_rr.unwrap_or(0)),
            splits_states: self.splits_states,
        };
        grammar.warnings.extend(self.warnings.iter().take(MAX_FAULTS).cloned());
        (grammar, symbols)
    }
}

fn unexpected(token: &Token<'_>, wanted: &str) -> Diagnostic {
    Diagnostic::error(format!("expected {wanted}")).at(token.span, "")
}
