//! The LL(k) table as a trie over the lookahead, which reads only as many tokens as it needs.

use std::ops::Range;

use llp_grammar::{NonterminalId, ProductionId, Symbol, TerminalId};
use llp_tables::{LlTable, Rules, Word};

/// A terminal's number, or where a nonterminal's row starts; the rows start above the terminals.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Stacked(pub u32);

impl Stacked {
    fn new(symbol: Symbol, columns: u32) -> Self {
        match symbol {
            Symbol::Terminal(terminal) => Self(terminal.0),
            Symbol::Nonterminal(rule) => Self((rule.0 + 1) * columns),
        }
    }
}

/// In a cell, marks a production. Otherwise it is the row for the next token, or 0 for an error.
const DECIDED: u32 = 1 << 31;

pub struct Predictor {
    pub(super) k: usize,
    columns: u32,
    cells: Vec<u32>,
    /// By production: its left-hand side, and its part of `bodies`.
    rules: Vec<(Stacked, Range<usize>)>,
    /// Right-hand sides, each reversed.
    bodies: Vec<Stacked>,
}

impl Predictor {
    pub fn new(rules: &Rules, table: &LlTable) -> Self {
        let columns = rules.terminals + 1;
        let stacked = |symbol| Stacked::new(symbol, columns as u32);
        let mut predictor = Self {
            k: table.k(),
            columns: columns as u32,
            cells: vec![0; (rules.alternatives.len() + 1) * columns],
            rules: Vec::new(),
            bodies: Vec::new(),
        };
        for (&lhs, rhs) in rules.lhs.iter().zip(&rules.rhs) {
            let start = predictor.bodies.len();
            predictor.bodies.extend(rhs.iter().rev().copied().map(stacked));
            predictor.rules.push((stacked(Symbol::Nonterminal(lhs)), start..start + rhs.len()));
        }
        for rule in 0..rules.alternatives.len() {
            predictor.fill((rule + 1) * columns, table.row(NonterminalId::new(rule)), 0);
        }
        predictor
    }

    /// `entries` share their first `depth` terminals, so this recurses at most k deep.
    fn fill(&mut self, row: usize, entries: &[(Word, ProductionId)], depth: usize) {
        let terminal = |entry: &(Word, ProductionId)| entry.0.terminals().nth(depth);
        for group in entries.chunk_by(|a, b| terminal(a) == terminal(b)) {
            let Some(column) = terminal(&group[0]) else { continue };
            self.cells[row + column.index()] = if group.iter().all(|entry| entry.1 == group[0].1) {
                DECIDED | group[0].1.0
            } else {
                let deeper = self.cells.len();
                self.cells.resize(deeper + self.columns as usize, 0);
                self.fill(deeper, group, depth + 1);
                deeper as u32
            };
        }
    }

    #[inline]
    pub(super) fn is_terminal(&self, symbol: Stacked) -> bool {
        symbol.0 < self.columns
    }

    #[inline]
    pub(super) fn predict(&self, rule: Stacked, lookahead: &[u16]) -> Option<u16> {
        let mut cell = rule.0;
        for &terminal in lookahead {
            cell = self.cells[cell as usize + usize::from(terminal)];
            if cell >= DECIDED {
                return Some(cell as u16);
            }
        }
        None
    }

    /// The production of `rule` for a lookahead of k terminals.
    #[inline]
    pub fn choose(&self, rule: NonterminalId, lookahead: &[u16]) -> Option<ProductionId> {
        let production = self.predict(self.stacked(Symbol::Nonterminal(rule)), lookahead)?;
        Some(ProductionId(production.into()))
    }

    /// A production's left-hand side, and what it pushes, bottom first.
    #[inline]
    pub(super) fn production(&self, production: u16) -> (Stacked, &[Stacked]) {
        let (lhs, body) = &self.rules[usize::from(production)];
        (*lhs, &self.bodies[body.clone()])
    }

    pub(super) fn stacked(&self, symbol: Symbol) -> Stacked {
        Stacked::new(symbol, self.columns)
    }

    pub(super) fn symbol(&self, symbol: Stacked) -> Symbol {
        match (symbol.0 / self.columns).checked_sub(1) {
            None => Symbol::Terminal(TerminalId(symbol.0)),
            Some(rule) => Symbol::Nonterminal(NonterminalId(rule)),
        }
    }
}
