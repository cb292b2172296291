//! Read-only views of the states and entries, for printing and testing.

use llp_grammar::{Grammar, NonterminalId, ProductionId, Symbol, TerminalId};

use super::{Lookup, StateId, Tables, with_lookup};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Shift(StateId),
    Reduce(ProductionId),
    Accept,
}

/// A production with a dot in it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Item {
    /// `None` for the added production, whose right-hand side is the start symbol and `⊣`.
    pub production: Option<ProductionId>,
    /// The number of symbols before the dot.
    pub dot: usize,
    /// Empty unless the tables are canonical LR(1).
    pub lookaheads: Vec<TerminalId>,
}

impl Item {
    /// For example `Sum -> Sum • "+" Term`, without the lookaheads.
    pub fn show(&self, grammar: &Grammar) -> String {
        let added = [Symbol::Nonterminal(grammar.start), Symbol::Terminal(grammar.end())];
        let (mut words, rhs) = match self.production.map(|id| grammar.production(id)) {
            Some(rule) => (vec![&grammar.nonterminal(rule.lhs).name[..], "->"], &rule.rhs[..]),
            None => (vec!["⊢"], &added[..]),
        };
        let dot = words.len() + self.dot;
        words.extend(rhs.iter().map(|&symbol| grammar.symbol_name(symbol)));
        words.insert(dot, "•");
        words.join(" ")
    }
}

impl Tables {
    pub fn state_count(&self) -> usize {
        self.kernels.len()
    }

    /// Parsing starts in the first.
    pub fn states(&self) -> impl Iterator<Item = StateId> + use<> {
        (0..self.state_count()).map(StateId::new)
    }

    /// The kernel of a state: its items without those that the closure adds.
    pub fn items(&self, state: StateId) -> Vec<Item> {
        let kernel = &self.kernels[state.index()];
        let items = kernel.items.iter().enumerate().map(|(index, item)| {
            let (production, dot) = self.locate(item.index());
            Item { production, dot, lookaheads: kernel.lookaheads(index) }
        });
        items.collect()
    }

    /// `None` is an error entry. `terminal` may be the end marker.
    pub fn action(&self, state: StateId, terminal: TerminalId) -> Option<Action> {
        assert!(terminal <= self.end, "no such terminal");
        with_lookup!(self, |table| {
            let entry = table.entry(table.row(state), terminal.index());
            match entry.target() {
                Some(_) if terminal == self.end => Some(Action::Accept),
                Some(row) => Some(Action::Shift(table.state(row))),
                None => entry.production().map(Action::Reduce),
            }
        })
    }

    pub fn goto(&self, state: StateId, nonterminal: NonterminalId) -> Option<StateId> {
        with_lookup!(self, |table| {
            let entry = table.entry(table.row(state), self.goto_column(nonterminal));
            entry.target().map(|row| table.state(row))
        })
    }
}
