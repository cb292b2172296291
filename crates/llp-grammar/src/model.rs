//! A grammar after reading: plain productions over numbered symbols.

use std::fmt;
use std::str::FromStr;

use regex_syntax::hir::Hir;

use crate::{
    Diagnostic, Meanings, Names, NonterminalId, Parameter, ProductionId, Source, Span, Symbol,
    TerminalId,
};

#[derive(Clone, Debug)]
pub struct Grammar {
    pub source: Source,
    pub terminals: Vec<Terminal>,
    pub nonterminals: Vec<Nonterminal>,
    pub productions: Vec<Production>,
    pub start: NonterminalId,
    /// In order of priority: on a tie in length the earlier one wins.
    pub patterns: Vec<Pattern>,
    pub params: Params,
    /// Those that a user can set.
    pub parameters: Vec<Parameter>,
    /// Only the terminals that can come next compete for a token.
    pub is_contextual: bool,
    /// Some alternative is read as a DFA, to remove a conflict among its helpers.
    pub has_merged_helpers: bool,
    /// The file has no rules, so every sequence of tokens is a sentence.
    pub lexer_only: bool,
    /// Declared pairs of opener and closer for the nested method.
    pub brackets: Vec<(TerminalId, TerminalId, Span)>,
    /// Declared block nonterminals for block-parallel LR parsing.
    pub blocks: Vec<(NonterminalId, Span)>,
    pub runs: Option<Runs>,
    /// How an LR parser reclassifies the names that the input declares.
    pub names: Option<Names>,
    pub meanings: Meanings,
    pub expected_conflicts: ExpectedConflicts,
    /// yacc's token 0. The end of input stands for it wherever a rule needs one.
    pub end_alias: Option<TerminalId>,
    pub warnings: Vec<Diagnostic>,
}

/// The items of a list that a block-parallel LR parser may split at their terminators.
#[derive(Clone, Debug)]
pub struct Runs {
    pub item: NonterminalId,
    pub terminator: TerminalId,
    /// An item with one of these is parsed in sequence.
    pub barriers: Vec<TerminalId>,
    pub span: Span,
}

/// From yacc's `%expect` and `%expect-rr`: how many conflicts may be settled by default.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ExpectedConflicts {
    /// `None` allows any count, with a warning.
    pub shift_reduce: Option<usize>,
    pub reduce_reduce: Option<usize>,
    /// From `%define lr.type`: the conflicts that merging states makes are not settled, but avoided.
    pub splits_states: bool,
}

impl Default for ExpectedConflicts {
    fn default() -> Self {
        Self { shift_reduce: Some(0), reduce_reduce: Some(0), splits_states: true }
    }
}

#[derive(Clone, Debug)]
pub struct Terminal {
    /// A literal is named with its quotes.
    pub name: String,
    pub literal: Option<Vec<u8>>,
    pub span: Span,
    pub precedence: Option<Precedence>,
}

#[derive(Clone, Debug)]
pub struct Nonterminal {
    pub name: String,
    pub span: Span,
    /// Made for `* + ? ( )`; it makes no tree node.
    pub helper: bool,
    /// Some sentence uses it.
    pub reachable: bool,
    pub productions: Vec<ProductionId>,
}

#[derive(Clone, Debug)]
pub struct Production {
    pub lhs: NonterminalId,
    pub rhs: Vec<Symbol>,
    pub label: Option<String>,
    pub span: Span,
    pub rank: Rank,
    /// For an empty production: the terminals that cannot follow it.
    pub not_before: Vec<TerminalId>,
}

impl Production {
    pub(crate) fn new(lhs: NonterminalId, rhs: Vec<Symbol>, span: Span) -> Self {
        Self { lhs, rhs, label: None, span, rank: Rank::OfLastTerminal, not_before: Vec::new() }
    }
}

/// Which precedence a production has in an LR table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rank {
    OfLastTerminal,
    /// From `%prec`.
    Named(Option<Precedence>),
}

#[derive(Clone, Debug)]
pub struct Pattern {
    /// With `nested`, it matches nothing.
    pub hir: Hir,
    pub nested: Option<Delimiters>,
    /// `None` for skipped text.
    pub terminal: Option<TerminalId>,
    pub span: Span,
}

impl Pattern {
    pub(crate) fn new(hir: Hir, terminal: Option<TerminalId>, span: Span) -> Self {
        Self { hir, nested: None, terminal, span }
    }

    /// Whether some of it matches only at the start of a line.
    pub fn is_anchored(&self) -> bool {
        !self.hir.properties().look_set().is_empty()
    }
}

/// Those of text that nests. They differ, and one stands in the other only as its end.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Delimiters {
    pub opener: Vec<u8>,
    pub closer: Vec<u8>,
}

/// A higher level binds tighter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Precedence {
    pub level: u32,
    pub associativity: Associativity,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Associativity {
    Left,
    Right,
    NonAssociative,
    /// From `%precedence` in a yacc file: a tie stays a conflict.
    Unspecified,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Params {
    pub lookback: Option<usize>,
    pub lookahead: Option<usize>,
    pub method: Option<Method>,
}

/// A way to parse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// LLP(q,k): each token finds its step from the tokens around it.
    Llp,
    /// LL(k) with all recursion inside bracket tokens.
    Nested,
    /// LR(0).
    Lr0,
    /// SLR(1).
    Slr,
    /// LALR(1).
    Lalr,
    /// Canonical LR(1).
    Lr1,
    /// LL(k), one token after the other.
    Ll,
}

impl Method {
    const ALL: [Self; 7] =
        [Self::Llp, Self::Nested, Self::Lr0, Self::Slr, Self::Lalr, Self::Lr1, Self::Ll];

    /// The spelling used by `--method` and in reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::Llp => "llp",
            Self::Nested => "nested",
            Self::Lr0 => "lr0",
            Self::Slr => "slr",
            Self::Lalr => "lalr",
            Self::Lr1 => "lr1",
            Self::Ll => "ll",
        }
    }

    /// Whether this is one of the LR methods, which run on the CPU only.
    pub fn is_lr(self) -> bool {
        matches!(self, Self::Lr0 | Self::Slr | Self::Lalr | Self::Lr1)
    }

    /// Whether every backend can run it.
    pub fn runs_on_gpu(self) -> bool {
        matches!(self, Self::Llp | Self::Nested)
    }
}

impl fmt::Display for Method {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(self.name())
    }
}

impl FromStr for Method {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let found = Self::ALL.into_iter().find(|method| method.name() == name);
        found.ok_or_else(|| format!("the methods are {}", Self::ALL.map(Self::name).join(", ")))
    }
}

impl Grammar {
    pub(crate) fn empty(source: &Source) -> Self {
        Self {
            source: source.clone(),
            terminals: Vec::new(),
            nonterminals: Vec::new(),
            productions: Vec::new(),
            start: NonterminalId(0),
            patterns: Vec::new(),
            params: Params::default(),
            parameters: Vec::new(),
            is_contextual: false,
            has_merged_helpers: false,
            lexer_only: false,
            brackets: Vec::new(),
            blocks: Vec::new(),
            runs: None,
            names: None,
            meanings: Meanings::default(),
            expected_conflicts: ExpectedConflicts::default(),
            end_alias: None,
            warnings: Vec::new(),
        }
    }

    /// `⊣`, the end of input.
    pub fn end(&self) -> TerminalId {
        TerminalId::new(self.terminals.len())
    }

    /// `⊢`, the start of input.
    pub fn begin(&self) -> TerminalId {
        TerminalId::new(self.terminals.len() + 1)
    }

    pub fn production(&self, id: ProductionId) -> &Production {
        &self.productions[id.index()]
    }

    pub fn nonterminal(&self, id: NonterminalId) -> &Nonterminal {
        &self.nonterminals[id.index()]
    }

    /// For a helper, the rule in which it is first written; any other is its own.
    pub fn written_in(&self, id: NonterminalId) -> NonterminalId {
        let rule = self.nonterminal(id);
        let around = self.productions.iter().find(|outer| {
            rule.helper && outer.span.start <= rule.span.start && rule.span.end <= outer.span.end
        });
        around.map_or(id, |outer| outer.lhs)
    }

    /// The productions that some sentence uses.
    pub fn live_productions(&self) -> impl Iterator<Item = (ProductionId, &Production)> {
        let all = self.productions.iter().enumerate();
        all.filter(|(_, rule)| self.nonterminal(rule.lhs).reachable)
            .map(|(index, rule)| (ProductionId::new(index), rule))
    }

    pub fn terminal_name(&self, id: TerminalId) -> &str {
        match self.terminals.get(id.index()) {
            Some(terminal) => &terminal.name,
            None if id == self.end() => "⊣",
            None => "⊢",
        }
    }

    pub fn symbol_name(&self, symbol: Symbol) -> &str {
        match symbol {
            Symbol::Terminal(id) => self.terminal_name(id),
            Symbol::Nonterminal(id) => &self.nonterminal(id).name,
        }
    }

    /// The name of the tree nodes that a production makes.
    pub fn node_name(&self, id: ProductionId) -> &str {
        let rule = self.production(id);
        rule.label.as_deref().unwrap_or(&self.nonterminal(rule.lhs).name)
    }

    /// Symbols split by spaces, or `ε`.
    pub fn show_symbols(&self, symbols: &[Symbol]) -> String {
        let names: Vec<&str> = symbols.iter().map(|&symbol| self.symbol_name(symbol)).collect();
        if names.is_empty() { "ε".to_owned() } else { names.join(" ") }
    }

    /// Terminals split by spaces, or `ε`.
    pub fn show_terminals(&self, terminals: &[TerminalId]) -> String {
        self.show_symbols(&terminals.iter().map(|&id| Symbol::Terminal(id)).collect::<Vec<_>>())
    }

    pub fn show_production(&self, id: ProductionId) -> String {
        let rule = self.production(id);
        format!("{} -> {}", self.nonterminal(rule.lhs).name, self.show_symbols(&rule.rhs))
    }

    /// Replaces the rules by `Tokens -> (t₀ | t₁ | …)*`, which accepts whatever the lexer does.
    pub fn into_lexer_only(mut self) -> Self {
        let (root, list) = (NonterminalId(0), NonterminalId(1));
        let span = Span::default();
        let rule = |lhs, rhs| Production::new(lhs, rhs, span);
        let more = Symbol::Nonterminal(list);
        self.productions = vec![rule(root, vec![more]), rule(list, Vec::new())];
        let terminals = (0..self.terminals.len()).map(TerminalId::new);
        self.productions.extend(terminals.map(|id| rule(list, vec![Symbol::Terminal(id), more])));
        let symbol = |name: &str, helper, productions: std::ops::Range<usize>| Nonterminal {
            name: name.to_owned(),
            span,
            helper,
            reachable: true,
            productions: productions.map(ProductionId::new).collect(),
        };
        self.nonterminals =
            vec![symbol("Tokens", false, 0..1), symbol("token*", true, 1..self.productions.len())];
        self.start = root;
        self.lexer_only = true;
        (self.params, self.is_contextual) = Default::default();
        self.brackets.clear();
        self.blocks.clear();
        let input = std::mem::take(&mut self.meanings.input);
        (self.runs, self.names, self.end_alias) = Default::default();
        self.meanings = Meanings { input, ..Meanings::default() };
        self
    }
}
