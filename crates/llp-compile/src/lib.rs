//! From a grammar file to tables: chooses a parsing method, and explains why one does not fit.
//!
//! This crate is internal to `llp`; its interface may change in any release.

mod choose;
mod explain;
mod failure;
mod generator;
mod left_recursion;
mod load;
mod misfit;
mod overlap;
mod refuse;
mod rewrite;
pub mod sample;
mod search;
mod watchers;

use llp_grammar::{Diagnostic, Grammar, MAX_KINDS, Method, NonterminalId, Shortest, Source};
use llp_tables::lexer::Lexer;
use llp_tables::{Exceeded, LlTable, Rules};

pub use choose::{likely_window, llp_window, lr_tables, nested_tables};
pub use explain::{Conflict, ConflictKind, Example, MAX_CONFLICTS};
pub use failure::{Failure, Verdict};
pub use generator::Window;
pub use load::load;
pub use overlap::{overlap_help, overlaps};
pub use rewrite::{WayToGpu, way_to_gpu};
pub use search::SEARCH_LIMIT;
pub use watchers::Watchers;

/// What overrides the grammar file's `params`.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// `None` tries LLP, then nested, LR and LL, unless a window is given here.
    pub method: Option<Method>,
    pub lookback: Option<usize>,
    pub lookahead: Option<usize>,
    /// Drop the rules, and accept any sequence of tokens.
    pub lexer_only: bool,
    /// Keep an LR table as two small components.
    pub compact: bool,
}

impl Options {
    /// The method that these options or the file ask for. A window given here asks for LLP.
    pub fn named_method(&self, grammar: &Grammar) -> Option<Method> {
        let has_window = self.lookback.is_some() || self.lookahead.is_some();
        let pinned = (has_window && !self.lexer_only).then_some(Method::Llp);
        self.method.or(pinned).or(grammar.params.method)
    }
}

#[derive(Debug)]
pub enum Parser {
    /// For the llp and nested methods.
    Ll(llp_tables::Tables),
    Lr(llp_lr::Tables),
    /// For the ll method, which has no machine.
    Serial(Rules, LlTable),
}

impl Parser {
    /// For every method but LR.
    pub fn top_down(&self) -> Option<(&Rules, &LlTable)> {
        match self {
            Self::Ll(llp_tables::Tables { rules, ll, .. }) | Self::Serial(rules, ll) => {
                Some((rules, ll))
            }
            Self::Lr(_) => None,
        }
    }

    fn lookahead(&self) -> usize {
        self.top_down().map_or(1, |(_, ll)| ll.k())
    }
}

#[derive(Debug)]
pub struct Compiled {
    /// Its warnings include the lexer's.
    pub grammar: Grammar,
    /// `None` if the grammar has no patterns.
    pub lexer: Option<Lexer>,
    pub watchers: Watchers,
    pub parser: Parser,
    pub method: Method,
    /// For `Method::Llp` only.
    pub lookback: Option<usize>,
    pub lookahead: usize,
    /// One line on why the methods tried before this one did not fit.
    pub note: Option<String>,
    /// What it was compiled with.
    pub options: Options,
}

/// Reads a grammar and builds its lexer and parser.
///
/// # Errors
/// The file is bad, a limit is reached, or the grammar fits no method that `options` allow.
pub fn compile(source: &Source, options: &Options) -> Result<Compiled, Failure> {
    let mut grammar = read(source, options.lexer_only)?;
    check_empty_derivations(&grammar)?;
    let lexer = build_lexer(&mut grammar)?;
    let choose::Choice { parser, method, window, note, merged } =
        choose::choose(&grammar, options)?;
    if let Some(merged) = merged {
        grammar = Grammar { warnings: grammar.warnings, ..merged };
    }
    match &parser {
        Parser::Lr(tables) => grammar.warnings.extend_from_slice(&tables.warnings),
        _ => llp_lr::check_blocks(&grammar)?,
    }
    let (lookback, lookahead) = (window.map(|w| w.q), parser.lookahead());
    let watchers = Watchers::new(&grammar)?;
    Ok(Compiled {
        grammar,
        lexer,
        watchers,
        parser,
        method,
        lookback,
        lookahead,
        note,
        options: options.clone(),
    })
}

/// Reads a grammar with the helpers that `compile` would give it.
///
/// # Errors
/// As [`read`].
pub fn read_as_compiled(source: &Source, options: &Options) -> Result<Grammar, Failure> {
    let grammar = read(source, options.lexer_only)?;
    let choice = choose::merged(&grammar).and_then(|_| choose::choose(&grammar, options).ok());
    Ok(choice.and_then(|choice| choice.merged).unwrap_or(grammar))
}

/// A few rules can double the work at each level, which any parser would then do between two tokens.
fn check_empty_derivations(grammar: &Grammar) -> Result<(), Diagnostic> {
    const LIMIT: usize = 1_000_000;
    let shortest = Shortest::new(grammar);
    let mut sizes = vec![0_usize; grammar.nonterminals.len()];
    let is_empty = |id: &&NonterminalId| shortest.length[id.index()] == 0;
    for &rule in shortest.order.iter().filter(is_empty) {
        let body = grammar.production(shortest.production[rule.index()]).rhs.iter();
        let parts = body.filter_map(|symbol| symbol.nonterminal()).map(|id| sizes[id.index()]);
        sizes[rule.index()] = parts.fold(1, usize::saturating_add);
        if sizes[rule.index()] > LIMIT && grammar.nonterminal(rule).reachable {
            let what = "productions to derive the empty string";
            return Err(Exceeded { what, limit: LIMIT, rule }.diagnostic(grammar));
        }
    }
    Ok(())
}

/// Reads a grammar that is small enough for tables to be built from it.
///
/// # Errors
/// The file is bad, or has too many terminals and productions.
pub fn read(source: &Source, lexer_only: bool) -> Result<Grammar, Failure> {
    let mut grammar = llp_grammar::read(source).map_err(Failure::bad)?;
    if lexer_only {
        grammar = grammar.into_lexer_only();
    }
    let (terminals, productions) = (grammar.terminals.len(), grammar.productions.len());
    if terminals + productions > MAX_KINDS {
        return Err(Diagnostic::error(format!(
            "{} has {terminals} terminals and {productions} productions; \
             the limit is {MAX_KINDS} together",
            source.name()
        ))
        .into());
    }
    llp_select::check_default_table(&grammar)?;
    Ok(grammar)
}

/// Builds the lexer, if there are patterns, and adds its warnings to the grammar's.
///
/// # Errors
/// The automaton passes a limit.
pub fn build_lexer(grammar: &mut Grammar) -> Result<Option<Lexer>, Failure> {
    if grammar.patterns.is_empty() {
        return Ok(None);
    }
    let mut warnings = Vec::new();
    let lexer = Lexer::new(grammar, &mut warnings)?;
    grammar.warnings.append(&mut warnings);
    Ok(Some(lexer))
}
