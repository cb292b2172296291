//! Productions as engines see them: numbers only.

use llp_grammar::{Grammar, NonterminalId, ProductionId, Symbol, TerminalId};

/// A tree node's *kind* is its production's number, or for a token, the count of productions plus
/// its terminal's number.
#[derive(Clone, Debug)]
pub struct Rules {
    /// Without `⊣`, whose number this is.
    pub terminals: usize,
    pub start: NonterminalId,
    /// By production.
    pub lhs: Vec<NonterminalId>,
    pub rhs: Vec<Vec<Symbol>>,
    pub makes_node: Vec<bool>,
    /// The terminals that cannot follow it, if it is empty.
    pub not_before: Vec<Vec<TerminalId>>,
    /// By nonterminal.
    pub alternatives: Vec<Vec<ProductionId>>,
}

impl Rules {
    pub fn new(grammar: &Grammar) -> Self {
        let productions = || grammar.productions.iter();
        Self {
            terminals: grammar.terminals.len(),
            start: grammar.start,
            lhs: productions().map(|rule| rule.lhs).collect(),
            rhs: productions().map(|rule| rule.rhs.clone()).collect(),
            makes_node: productions().map(|rule| !grammar.nonterminal(rule.lhs).helper).collect(),
            not_before: productions().map(|rule| rule.not_before.clone()).collect(),
            alternatives: grammar.nonterminals.iter().map(|n| n.productions.clone()).collect(),
        }
    }

    pub fn end(&self) -> TerminalId {
        TerminalId::new(self.terminals)
    }

    pub fn productions(&self) -> usize {
        self.lhs.len()
    }

    pub fn token_kind(&self, terminal: TerminalId) -> u16 {
        (self.productions() + terminal.index()) as u16
    }
}
