//! Conflicts as data, grouped by cause, and their explanations.

use indexmap::IndexMap;
use llp_grammar::{Diagnostic, Dialect, Grammar, Method, ProductionId, Symbol, TerminalId};

use super::automaton::Automaton;
use super::example::{Example, Finder};
use super::fill::Clash;
use super::rules::{ItemId, Rules};
use crate::StateId;

const MAX_LISTED: usize = 10;

/// Why a grammar is not in a class.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Conflicts {
    pub method: Method,
    /// The first few causes; never empty.
    pub list: Vec<Conflict>,
    /// How many causes there are, listed or not.
    pub total: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ConflictKind {
    ShiftReduce,
    ReduceReduce,
}

impl ConflictKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::ShiftReduce => "shift/reduce",
            Self::ReduceReduce => "reduce/reduce",
        }
    }
}

/// The table entries in which the same reductions compete.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Conflict {
    pub method: Method,
    pub kind: ConflictKind,
    /// The first state and terminal with this conflict.
    pub state: StateId,
    pub terminal: TerminalId,
    /// The one that can be reduced, then its rival: one that shifts, or a second to reduce.
    /// There is no rival when the choice is to accept the input.
    pub productions: Vec<ProductionId>,
    /// The other terminals with this conflict.
    pub other_terminals: Vec<TerminalId>,
    /// Missing only when the shortest is very long or the search is too large.
    pub example: Option<Example>,
}

impl Conflicts {
    pub(crate) fn explain(
        rules: &Rules<'_>,
        automaton: &Automaton,
        method: Method,
        clashes: &[Clash],
    ) -> Self {
        let mut causes: IndexMap<_, Vec<&Clash>> = IndexMap::new();
        for clash in clashes {
            let rival = clash.second.filter(|_| !clash.shifts);
            causes.entry((clash.first, rival)).or_default().push(clash);
        }
        let finder = Finder::new(rules, automaton);
        let explain = |(&(first, rival), group): (_, &Vec<&Clash>)| {
            let Clash { state, terminal, shifts, .. } = *group[0];
            let shifted = shifting_item(rules, automaton, state, terminal).filter(|_| shifts);
            let reduced: Vec<ProductionId> = [first].into_iter().chain(rival).collect();
            let mut other_terminals: Vec<TerminalId> =
                group.iter().map(|clash| clash.terminal).filter(|&id| id != terminal).collect();
            other_terminals.sort_unstable();
            other_terminals.dedup();
            let example = finder.find(state, terminal, &reduced, shifted);
            let mut productions = reduced;
            productions.extend(shifted.and_then(|item| rules.production(item)));
            let kind = if shifts { ConflictKind::ShiftReduce } else { ConflictKind::ReduceReduce };
            Conflict { method, kind, state, terminal, productions, other_terminals, example }
        };
        let list = causes.iter().take(MAX_LISTED).map(explain).collect();
        Self { method, list, total: causes.len() }
    }

    /// For conflicts that are settled as yacc settles them.
    pub(crate) fn warning(&self, grammar: &Grammar, counts: (usize, usize)) -> Diagnostic {
        let kinds = [(counts.0, ConflictKind::ShiftReduce), (counts.1, ConflictKind::ReduceReduce)];
        let counted = kinds.iter().filter(|(count, _)| *count > 0).map(|(count, kind)| {
            format!("{count} {} conflict{}", kind.name(), if *count == 1 { "" } else { "s" })
        });
        let Diagnostic { labels, notes, .. } = self.list[0].diagnostic(grammar);
        Diagnostic { labels, notes, ..Diagnostic::warning(Vec::from_iter(counted).join(" and ")) }
            .note("as in yacc, a shift wins, and then the earlier rule")
            .help("declare a precedence, or allow the shifts with `%expect`")
    }
}

fn shifting_item(
    rules: &Rules<'_>,
    automaton: &Automaton,
    state: StateId,
    terminal: TerminalId,
) -> Option<ItemId> {
    let target = automaton.target(state, rules.column(Symbol::Terminal(terminal)))?;
    Some(ItemId(automaton.items(target)[0].0 - 1))
}

/// The name of an LR class in prose.
pub fn class_name(method: Method) -> &'static str {
    match method {
        Method::Lr0 => "LR(0)",
        Method::Slr => "SLR(1)",
        Method::Lalr => "LALR(1)",
        _ => "LR(1)",
    }
}

impl Conflict {
    pub fn diagnostic(&self, grammar: &Grammar) -> Diagnostic {
        const MAX_NAMED: usize = 8;
        let (class, terminal) = (class_name(self.method), grammar.terminal_name(self.terminal));
        let message = format!("not {class}: {} conflict on {terminal}", self.kind.name());
        let mut fault = Diagnostic::error(message);
        for (index, &id) in self.productions.iter().enumerate() {
            let shown = grammar.show_production(id);
            let text = match (index, self.kind) {
                (0, _) => format!("`{shown}` can end before {terminal}"),
                (_, ConflictKind::ShiftReduce) => format!("or `{shown}` can take {terminal}"),
                (_, ConflictKind::ReduceReduce) => format!("and so can `{shown}`"),
            };
            fault = fault.at(grammar.production(id).span, text);
        }
        if let Some(example) = &self.example {
            fault =
                fault.note(format!("the choice comes at the dot in: {}", example.show(grammar)));
        }
        if !self.other_terminals.is_empty() {
            let named = &self.other_terminals[..self.other_terminals.len().min(MAX_NAMED)];
            let more = if named.len() < self.other_terminals.len() { " …" } else { "" };
            fault = fault.note(format!("likewise on {}{more}", grammar.show_terminals(named)));
        }
        let is_yacc = grammar.source.dialect() == Dialect::Yacc;
        fault.help(match (self.method, self.kind) {
            (Method::Lr0 | Method::Slr, _) => "`--method lalr` looks ahead more exactly",
            (_, ConflictKind::ShiftReduce) if is_yacc => {
                "declare a precedence for both, or allow the shift with `%expect`"
            }
            (_, ConflictKind::ShiftReduce) => {
                "rank both in a `precedence` block, or rewrite the rules so that the choice comes later"
            }
            _ => "merge the two rules, or rewrite them so that the next token tells them apart",
        })
    }
}
