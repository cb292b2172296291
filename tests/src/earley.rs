//! An Earley recogniser for any context-free grammar whose nonterminals all derive something.

use std::collections::HashSet;

use llp_grammar::{Grammar, NonterminalId, Symbol, TerminalId};

pub use crate::derivation::{Derivation, Node, NodeKind, replay};

/// Where a string stops being the start of a sentence.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rejection {
    /// The first token that no sentence can continue with, or the count if input ends too early.
    pub token: usize,
    /// What could have come there, ascending; [`Grammar::end`] if the input could have ended.
    pub expected: Vec<TerminalId>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Item {
    production: usize,
    dot: usize,
    origin: usize,
}

impl Item {
    fn advanced(self) -> Self {
        Self { dot: self.dot + 1, ..self }
    }
}

/// Decides whether `tokens` is a sentence.
pub fn recognise(grammar: &Grammar, tokens: &[TerminalId]) -> Result<(), Rejection> {
    let mut chart = Chart { grammar, nullable: nullable(grammar), sets: Vec::new() };
    chart.close(chart.predictions(grammar.start, 0).collect());
    for (index, &token) in tokens.iter().enumerate() {
        let scanned: Vec<Item> = chart.stepped_over(Symbol::Terminal(token), index).collect();
        if scanned.is_empty() {
            return Err(Rejection { token: index, expected: chart.expected() });
        }
        chart.close(scanned);
    }
    let expected = chart.expected();
    if expected.contains(&grammar.end()) {
        Ok(())
    } else {
        Err(Rejection { token: tokens.len(), expected })
    }
}

/// What can follow `tokens`, which start some sentence.
pub fn expected_after(grammar: &Grammar, tokens: &[TerminalId]) -> Vec<TerminalId> {
    let rejection = recognise(grammar, &[tokens, &[grammar.begin()]].concat()).unwrap_err();
    assert_eq!(rejection.token, tokens.len());
    rejection.expected
}

/// For each nonterminal, whether it derives the empty string.
pub fn nullable(grammar: &Grammar) -> Vec<bool> {
    let mut nullable = vec![false; grammar.nonterminals.len()];
    loop {
        let vanishes = |symbol: &Symbol| symbol.nonterminal().is_some_and(|n| nullable[n.index()]);
        let mut rules = grammar.productions.iter();
        match rules.find(|rule| !nullable[rule.lhs.index()] && rule.rhs.iter().all(vanishes)) {
            Some(rule) => nullable[rule.lhs.index()] = true,
            None => return nullable,
        }
    }
}

struct Chart<'a> {
    grammar: &'a Grammar,
    nullable: Vec<bool>,
    sets: Vec<Vec<Item>>,
}

impl Chart<'_> {
    fn after_dot(&self, item: Item) -> Option<Symbol> {
        self.grammar.productions[item.production].rhs.get(item.dot).copied()
    }

    fn predictions(&self, symbol: NonterminalId, origin: usize) -> impl Iterator<Item = Item> {
        let productions = self.grammar.nonterminal(symbol).productions.iter();
        productions.map(move |id| Item { production: id.index(), dot: 0, origin })
    }

    fn stepped_over(&self, symbol: Symbol, set: usize) -> impl Iterator<Item = Item> {
        let items = self.sets[set].iter().copied();
        items.filter(move |&item| self.after_dot(item) == Some(symbol)).map(Item::advanced)
    }

    /// Appends the closure of `pending` as the next set.
    fn close(&mut self, mut pending: Vec<Item>) {
        let here = self.sets.len();
        let (mut set, mut seen) = (Vec::new(), HashSet::new());
        while let Some(item) = pending.pop() {
            if !seen.insert(item) {
                continue;
            }
            set.push(item);
            match self.after_dot(item) {
                Some(Symbol::Nonterminal(symbol)) => {
                    pending.extend(self.predictions(symbol, here));
                    // Stepping over a nullable symbol here stands in for every empty completion.
                    pending.extend(self.nullable[symbol.index()].then(|| item.advanced()));
                }
                None if item.origin < here => {
                    let done = Symbol::Nonterminal(self.grammar.productions[item.production].lhs);
                    pending.extend(self.stepped_over(done, item.origin));
                }
                _ => {}
            }
        }
        self.sets.push(set);
    }

    /// Every nonterminal derives something, so each item lies on the way to a sentence.
    fn expected(&self) -> Vec<TerminalId> {
        let grammar = self.grammar;
        let continuation = |&item: &Item| match self.after_dot(item) {
            Some(symbol) => symbol.terminal(),
            None => (item.origin == 0 && grammar.productions[item.production].lhs == grammar.start)
                .then(|| grammar.end()),
        };
        let mut expected: Vec<_> =
            self.sets[self.sets.len() - 1].iter().filter_map(continuation).collect();
        expected.sort_unstable();
        expected.dedup();
        expected
    }
}
