//! Lookaheads one terminal at a time, after Bermudez, Logothetis and Newman-Wolfe.
//!
//! Lookahead sets depend on each other, but whether one terminal is in them does not depend on any
//! other terminal. So each method is a graph in which an edge means "is a subset of", and the
//! column of a terminal is whatever a search from that terminal reaches.

use llp_grammar::{Diagnostic, Symbol, TerminalId};

use super::automaton::{Automaton, ReductionId};
use super::budget::Budget;
use super::rules::{ItemId, Rules};

/// The terminals are the first nodes, and the nodes that a search reports are the last.
pub(crate) struct Flow {
    starts: Vec<u32>,
    targets: Vec<u32>,
    first_reported: usize,
}

#[derive(Default)]
struct Edges(Vec<(u32, u32)>);

impl Edges {
    fn add(&mut self, from: usize, to: usize) {
        self.0.push((from as u32, to as u32));
    }

    fn into_flow(self, first_reported: usize, reported: usize) -> Flow {
        let mut starts = vec![0_u32; first_reported + reported + 1];
        self.0.iter().for_each(|&(from, _)| starts[from as usize] += 1);
        (1..starts.len()).for_each(|node| starts[node] += starts[node - 1]);
        let mut targets = vec![0; self.0.len()];
        for (from, to) in self.0 {
            starts[from as usize] -= 1;
            targets[starts[from as usize] as usize] = to;
        }
        Flow { starts, targets, first_reported }
    }

    /// Links FIRST of each symbol, at its column, with FIRST of each item's rest, from `rests` on.
    fn add_first(&mut self, rules: &Rules<'_>, rests: usize) {
        for items in rules.live_items() {
            let first = ItemId(items.start);
            if let Some(lhs) = rules.lhs(first) {
                self.add(rests + first.index(), rules.column(Symbol::Nonterminal(lhs)));
            }
            for (item, symbol) in rules.rest(first) {
                self.add(rules.column(symbol), rests + item.index());
                if rules.is_nullable(symbol) {
                    self.add(rests + item.index() + 1, rests + item.index());
                }
            }
        }
    }
}

impl Flow {
    /// A reduction takes FOLLOW of its left-hand side.
    pub fn slr(rules: &Rules<'_>, automaton: &Automaton) -> Self {
        let rests = rules.width();
        let follows = rests + rules.item_count();
        let reductions = follows + rules.nullable.len();
        let mut edges = Edges::default();
        edges.add_first(rules, rests);
        for item in rules.live_items().flatten().map(ItemId) {
            let Some(Symbol::Nonterminal(inner)) = rules.next(item) else { continue };
            edges.add(rests + item.index() + 1, follows + inner.index());
            if let Some(lhs) = rules.lhs(item).filter(|_| rules.rest_nullable(item.advanced())) {
                edges.add(follows + lhs.index(), follows + inner.index());
            }
        }
        for (index, &(_, production)) in automaton.reductions.iter().enumerate() {
            edges.add(
                follows + rules.grammar.production(production).lhs.index(),
                reductions + index,
            );
        }
        edges.into_flow(reductions, automaton.reductions.len())
    }

    /// DeRemer and Pennello's relations: each state has the terminals it can read next, each
    /// nonterminal transition those that can follow it, and a reduction looks back at transitions.
    pub fn lalr(rules: &Rules<'_>, automaton: &Automaton) -> Result<Self, Diagnostic> {
        const BYTES_PER_EDGE: usize = 12;
        let budget = Budget::default();
        let reads = rules.terminals;
        let follows = reads + automaton.len();
        let reductions = follows + automaton.transitions.len();
        let mut edges = Edges::default();
        for (state, index) in automaton
            .states()
            .flat_map(|state| automaton.outgoing(state).map(move |index| (state, index)))
        {
            let (column, target) = automaton.transitions[index];
            let Symbol::Nonterminal(id) = rules.symbol(column as usize) else {
                budget.store(BYTES_PER_EDGE)?;
                edges.add(column as usize, reads + state.index());
                continue;
            };
            let known = edges.0.len();
            edges.add(reads + target.index(), follows + index);
            if rules.nullable[id.index()] {
                edges.add(reads + target.index(), reads + state.index());
            }
            for &production in &rules.grammar.nonterminal(id).productions {
                budget.work(8 * rules.grammar.production(production).rhs.len())?;
                let mut at = state;
                for (item, symbol) in rules.rest(rules.first_item(production)) {
                    let step = automaton.transition(at, rules.column(symbol));
                    let step = step.expect("a state has a path for each item of its closure");
                    if symbol.nonterminal().is_some() && rules.rest_nullable(item.advanced()) {
                        edges.add(follows + index, follows + step);
                    }
                    at = automaton.transitions[step].1;
                }
                let reduction = automaton.reductions.binary_search(&(at, production));
                edges.add(follows + index, reductions + reduction.expect("the path ends in it"));
            }
            budget.store((edges.0.len() - known) * BYTES_PER_EDGE)?;
        }
        Ok(edges.into_flow(reductions, automaton.reductions.len()))
    }

    /// The reductions that have `terminal` as a lookahead, in order.
    pub fn column(
        &self,
        terminal: TerminalId,
        budget: &Budget,
    ) -> Result<Vec<ReductionId>, Diagnostic> {
        Ok(self.search(terminal, budget)?.map(ReductionId::new).collect())
    }

    fn search(
        &self,
        terminal: TerminalId,
        budget: &Budget,
    ) -> Result<impl Iterator<Item = usize>, Diagnostic> {
        let mut seen = vec![false; self.starts.len() - 1];
        let mut steps = seen.len() / 16 + seen.len() - self.first_reported;
        let mut pending = vec![terminal.index()];
        while let Some(node) = pending.pop() {
            let targets = &self.targets[self.starts[node] as usize..self.starts[node + 1] as usize];
            steps += targets.len();
            for &target in targets {
                if !std::mem::replace(&mut seen[target as usize], true) {
                    pending.push(target as usize);
                }
            }
        }
        budget.work(steps)?;
        let reported = seen.into_iter().skip(self.first_reported).enumerate();
        Ok(reported.filter_map(|(index, seen)| seen.then_some(index)))
    }
}

/// FIRST of what follows the dot of each item, as `words` words of bits.
pub(crate) fn first_of_rests(
    rules: &Rules<'_>,
    words: usize,
    budget: &Budget,
) -> Result<Vec<u64>, Diagnostic> {
    let mut edges = Edges::default();
    edges.add_first(rules, rules.width());
    let flow = edges.into_flow(rules.width(), rules.item_count());
    let mut sets = vec![0; rules.item_count() * words];
    for terminal in 0..rules.terminals {
        for item in flow.search(TerminalId::new(terminal), budget)? {
            sets[item * words + terminal / 64] |= 1 << (terminal % 64);
        }
    }
    Ok(sets)
}
