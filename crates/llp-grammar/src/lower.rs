//! Numbers the symbols of a parsed file and turns its rules into plain productions.

use regex_syntax::hir::Hir;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::diagnostic::closest;
use crate::ebnf::Rewriter;
use crate::pattern::{self, PatternReader};
use crate::scan::{Kind, Token};
use crate::syntax::{Alternative, Atom, File};
use crate::{
    Diagnostic, Dialect, Grammar, Nonterminal, NonterminalId, Pattern, Production, ProductionId,
    Source, Span, Symbol, Terminal, TerminalId, directives, meanings, merge,
};

const IGNORE: &str = "ignore";

/// Reading stops after this many faults.
pub(crate) const MAX_FAULTS: usize = 20;

/// Finds symbols by the way they are written.
#[derive(Default)]
pub(crate) struct Scope<'a> {
    words: FxHashMap<&'a str, Symbol>,
    literals: FxHashMap<String, TerminalId>,
}

/// The same for all spellings of one literal.
fn literal_key(token: &Token<'_>) -> Option<String> {
    token.literal_name().map(|name| if token.ignores_case() { name.to_lowercase() } else { name })
}

impl Scope<'_> {
    pub fn get(&self, token: &Token<'_>) -> Option<Symbol> {
        match literal_key(token) {
            Some(key) => self.literals.get(&key).copied().map(Symbol::Terminal),
            None => self.words.get(token.text).copied(),
        }
    }

    pub fn resolve(&self, token: &Token<'_>) -> Result<Symbol, Diagnostic> {
        self.get(token).ok_or_else(|| {
            let name = token.text;
            let fault = Diagnostic::error(format!("undefined symbol {}", token.describe()))
                .at(token.span, "");
            match closest(name, self.words.keys().copied()) {
                _ if name == IGNORE => fault.note("`ignore` is skipped text, not a terminal"),
                Some(other) => fault.help(format!("did you mean `{other}`?")),
                None if token.kind != Kind::Word => fault.note("no rule uses it"),
                None if token.names_nonterminal() => fault.help(format!("add `{name} -> ….`")),
                None => fault.help(format!(
                    "add `{name} = /pattern/.`, or `{name}.` for a terminal with no pattern"
                )),
            }
        })
    }
}

/// If it `merges`, conflicts among helpers are removed.
pub(crate) fn lower(
    source: &Source,
    file: &File<'_>,
    merges: bool,
) -> Result<Grammar, Vec<Diagnostic>> {
    let mut grammar = Grammar::empty(source);
    grammar.parameters.clone_from(&file.parameters);
    let mut faults = Vec::new();
    let scope = number_symbols(file, &mut grammar);
    let mut patterns = PatternReader::default();
    read_patterns(file, &scope, &mut patterns, &mut grammar, &mut faults);
    let mut reported = FxHashSet::default();
    for rule in &file.rules {
        find_undefined(&rule.alternatives, &scope, &mut reported, &mut faults);
    }
    if faults.is_empty() {
        let ranked = add_productions(file, &scope, merges, &mut grammar);
        faults.extend(directives::apply(file, &scope, &ranked, &mut grammar).err());
        match meanings::read(&file.directives, &grammar, &mut patterns) {
            Ok(meanings) => grammar.meanings = meanings,
            Err(fault) => faults.push(fault),
        }
    }
    grammar.warnings.append(&mut patterns.warnings);
    if file.rules.is_empty() && grammar.terminals.is_empty() {
        let message = format!("{} has no rules and no terminals", source.name());
        faults.push(Diagnostic::error(message));
    }
    if !faults.is_empty() {
        faults.sort_by_key(|fault| fault.labels.first().map(|label| label.span));
        return Err(faults);
    }
    Ok(if file.rules.is_empty() { grammar.into_lexer_only() } else { grammar })
}

fn number_symbols<'a>(file: &'a File<'a>, grammar: &mut Grammar) -> Scope<'a> {
    let mut scope = Scope::default();
    let defined: FxHashMap<&str, Span> =
        file.definitions.iter().map(|item| (item.name.text, item.name.span)).collect();
    for token in file.terminal_mentions.iter().chain(&file.added_mentions) {
        if token.text == IGNORE || scope.get(token).is_some() {
            continue;
        }
        let id = TerminalId::new(grammar.terminals.len());
        let (name, literal, span) = if let Kind::Literal(bytes) = &token.kind {
            scope.literals.extend(literal_key(token).map(|key| (key, id)));
            let (hir, span) = (pattern::literal(token), token.span);
            grammar.patterns.extend(hir.map(|hir| Pattern::new(hir, Some(id), span)));
            let as_written = grammar.source.dialect() == Dialect::Alpacc
                && !token.text.contains(char::is_control);
            let name = token.literal_name().filter(|_| !as_written);
            (name.unwrap_or_else(|| token.text.to_owned()), Some(bytes.clone()), span)
        } else if let Some(&span) = defined.get(token.text) {
            scope.words.insert(token.text, Symbol::Terminal(id));
            (token.text.to_owned(), None, span)
        } else {
            continue;
        };
        grammar.terminals.push(Terminal { name, literal, span, precedence: None });
    }
    for rule in &file.rules {
        scope.words.entry(rule.name.text).or_insert_with(|| {
            grammar.nonterminals.push(Nonterminal {
                name: rule.name.text.to_owned(),
                span: rule.name.span,
                helper: false,
                reachable: false,
                productions: Vec::new(),
            });
            Symbol::Nonterminal(NonterminalId::new(grammar.nonterminals.len() - 1))
        });
    }
    scope
}

fn read_patterns(
    file: &File<'_>,
    scope: &Scope<'_>,
    reader: &mut PatternReader,
    grammar: &mut Grammar,
    faults: &mut Vec<Diagnostic>,
) {
    let dialect = grammar.source.dialect();
    file.parameters.iter().for_each(|parameter| reader.fragments.define_parameter(parameter));
    let defined = file.fragments.iter().map(|(name, value)| reader.fragments.define(name, value));
    faults.extend(defined.filter_map(Result::err).take(MAX_FAULTS));
    // A fault in a fragment would come again with each use.
    faults.extend(file.fragments.iter().find_map(|(_, value)| reader.parse(value, dialect).err()));
    if !faults.is_empty() {
        return;
    }
    let mut seen: FxHashMap<&str, Span> = FxHashMap::default();
    let mut definitions: Vec<_> = file.definitions.iter().collect();
    // `name = "text".` is a quoted literal too, and wins ties like one.
    definitions.sort_by_key(|item| {
        item.closer.is_some() || item.pattern.as_ref().is_some_and(|p| p.kind == Kind::Pattern)
    });
    for definition in definitions {
        if faults.len() == MAX_FAULTS {
            break;
        }
        let name = &definition.name;
        if let Some(other) = seen.insert(name.text, name.span).filter(|_| name.text != IGNORE) {
            faults.push(
                Diagnostic::error(format!("{} is defined twice", name.describe()))
                    .at(name.span, "")
                    .at(other, "also here")
                    .help("join the patterns with `|`"),
            );
        }
        let terminal = scope.get(name).and_then(Symbol::terminal);
        let Some(token) = &definition.pattern else {
            if terminal.is_none() {
                faults.push(Diagnostic::error("`ignore` needs a pattern").at(name.span, ""));
            }
            continue;
        };
        let read = match &definition.closer {
            Some(closer) => nested_pattern(token, closer, terminal, &grammar.patterns),
            None => reader.read(token, dialect).map(|hir| Pattern::new(hir, terminal, token.span)),
        };
        match read {
            Ok(pattern) => grammar.patterns.push(pattern),
            Err(fault) => faults.push(fault),
        }
    }
}

/// The lexer counts the depth of one pair of delimiters at a time.
fn nested_pattern(
    opener: &Token<'_>,
    closer: &Token<'_>,
    terminal: Option<TerminalId>,
    earlier: &[Pattern],
) -> Result<Pattern, Diagnostic> {
    let (own, span) = (pattern::delimiters(opener, closer)?, opener.span.to(closer.span));
    let rival = earlier.iter().find(|pattern| {
        let other = pattern.nested.as_ref().filter(|&other| *other != own);
        other.is_some_and(|it| it.opener.iter().zip(&own.opener).all(|(a, b)| a == b))
    });
    match rival {
        Some(rival) => Err(Diagnostic::error("two kinds of nested text start alike")
            .at(span, "")
            .at(rival.span, "one opener starts with the other")),
        None => Ok(Pattern { nested: Some(own), ..Pattern::new(Hir::fail(), terminal, span) }),
    }
}

fn find_undefined<'a>(
    alternatives: &[Alternative<'a>],
    scope: &Scope<'_>,
    reported: &mut FxHashSet<&'a str>,
    faults: &mut Vec<Diagnostic>,
) {
    for term in alternatives.iter().flat_map(|alternative| &alternative.terms) {
        match &term.atom {
            Atom::Group(inner) => find_undefined(inner, scope, reported, faults),
            Atom::Symbol(token) => {
                if faults.len() < MAX_FAULTS && reported.insert(token.text) {
                    faults.extend(scope.resolve(token).err());
                }
            }
        }
    }
}

/// Returns the `%prec` of each alternative, in the order of their productions.
fn add_productions<'f>(
    file: &'f File<'_>,
    scope: &Scope<'_>,
    merges: bool,
    grammar: &mut Grammar,
) -> Vec<Option<&'f Token<'f>>> {
    let mut added_rules: FxHashSet<_> = file.rules.iter().map(|rule| rule.name.text).collect();
    for rule in file.rules.iter().filter(|rule| rule.alternatives.iter().any(|it| !it.is_added)) {
        added_rules.remove(rule.name.text);
    }
    let mut rewriter = Rewriter::new(scope, grammar, added_rules.len());
    let (mut productions, mut ranked) = (Vec::new(), Vec::new());
    for is_added in [false, true] {
        for rule in &file.rules {
            let Some(Symbol::Nonterminal(lhs)) = scope.get(&rule.name) else { continue };
            for alternative in rule.alternatives.iter().filter(|it| it.is_added == is_added) {
                let (rhs, label) =
                    (rewriter.rewrite(&alternative.terms), rule.label.map(str::to_owned));
                productions
                    .push(Production { label, ..Production::new(lhs, rhs, alternative.span) });
                ranked.push(alternative.precedence.as_ref());
            }
        }
        productions.extend(rewriter.take_productions());
    }
    grammar.productions = productions;
    grammar.has_merged_helpers = merges && merge::merge_helpers(grammar);
    for (index, rule) in grammar.productions.iter().enumerate() {
        grammar.nonterminals[rule.lhs.index()].productions.push(ProductionId::new(index));
    }
    ranked
}
