//! The LR(0) and canonical LR(1) automata. The first is the second with no lookahead bits.

use std::ops::Range;

use indexmap::IndexSet;
use llp_grammar::{Diagnostic, NonterminalId, ProductionId, Symbol, TerminalId, index_type};
use rustc_hash::FxBuildHasher;

use super::budget::{Budget, MAX_CELLS, MAX_STATES, within};
use super::lookahead;
use super::rules::{ItemId, Rules};
use crate::StateId;

index_type! {
    /// A complete item in one state. They are ordered by state, then by production.
    ReductionId
}

/// The items of a state that the closure does not add, in order, each with its lookahead words.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Kernel {
    pub items: Vec<ItemId>,
    lookaheads: Vec<u64>,
}

pub(crate) struct Automaton {
    pub kernels: IndexSet<Kernel, FxBuildHasher>,
    /// Column and target, ordered by state, then by column.
    pub transitions: Vec<(u32, StateId)>,
    transition_starts: Vec<usize>,
    pub reductions: Vec<(StateId, ProductionId)>,
    reduction_lookaheads: Vec<u64>,
    /// The length of a set of terminals; 0 in the LR(0) automaton.
    words: usize,
}

impl Automaton {
    pub fn lr0(rules: &Rules<'_>) -> Result<Self, Diagnostic> {
        Self::explore(Closure::new(rules, 0, Vec::new()), &Budget::default())
    }

    pub fn lr1(rules: &Rules<'_>) -> Result<Self, Diagnostic> {
        let (budget, words) = (Budget::default(), rules.terminals.div_ceil(64));
        budget.store((rules.item_count() + rules.nullable.len()) * words * 8)?;
        let first = lookahead::first_of_rests(rules, words, &budget)?;
        Self::explore(Closure::new(rules, words, first), &budget)
    }

    fn explore(mut closure: Closure<'_>, budget: &Budget) -> Result<Self, Diagnostic> {
        /// Sorting and hashing an item cost about as much as this many steps of a graph search.
        const STEPS_PER_ITEM: usize = 16;
        let (rules, words) = (closure.rules, closure.words);
        let start = Kernel { items: vec![rules.start_item()], lookaheads: vec![0; words] };
        let mut automaton = Self {
            kernels: IndexSet::from_iter([start]),
            transitions: Vec::new(),
            transition_starts: vec![0],
            reductions: Vec::new(),
            reduction_lookaheads: Vec::new(),
            words,
        };
        let mut successor = Kernel::default();
        let mut state = StateId(0);
        while let Some(kernel) = automaton.kernels.get_index(state.index()) {
            closure.close(kernel, budget)?;
            budget.work(closure.members.len() * (STEPS_PER_ITEM + words))?;
            for group in closure.members.chunk_by(|a, b| a.column == b.column) {
                let Some(column) = group[0].column else {
                    budget.store(group.len() * (words + 1) * 8)?;
                    for member in group {
                        let Some(production) = rules.production(member.item) else { continue };
                        automaton.reductions.push((state, production));
                        automaton.reduction_lookaheads.extend(closure.set(member.set));
                    }
                    continue;
                };
                successor.items.clear();
                successor.lookaheads.clear();
                for member in group {
                    successor.items.push(member.item.advanced());
                    successor.lookaheads.extend(closure.set(member.set));
                }
                let target = match automaton.kernels.get_index_of(&successor) {
                    Some(known) => known,
                    None => {
                        budget.store(group.len() * (words * 8 + 4))?;
                        automaton.kernels.insert_full(successor.clone()).0
                    }
                };
                automaton.transitions.push((column, StateId::new(target)));
            }
            let added = automaton.transitions.len() - automaton.transition_starts[state.index()];
            budget.store(added * 8)?;
            automaton.transition_starts.push(automaton.transitions.len());
            within(automaton.len(), MAX_STATES, "states")?;
            within(automaton.len() * rules.width(), MAX_CELLS, "table entries")?;
            state.0 += 1;
        }
        Ok(automaton)
    }

    pub fn len(&self) -> usize {
        self.kernels.len()
    }

    pub fn states(&self) -> impl Iterator<Item = StateId> + use<> {
        (0..self.len()).map(StateId::new)
    }

    pub fn items(&self, state: StateId) -> &[ItemId] {
        &self.kernels[state.index()].items
    }

    /// Where the transitions out of a state are in `transitions`.
    pub fn outgoing(&self, state: StateId) -> Range<usize> {
        self.transition_starts[state.index()]..self.transition_starts[state.index() + 1]
    }

    pub fn transition(&self, state: StateId, column: usize) -> Option<usize> {
        let range = self.outgoing(state);
        let row = &self.transitions[range.clone()];
        row.binary_search_by_key(&column, |edge| edge.0 as usize).ok().map(|at| range.start + at)
    }

    pub fn target(&self, state: StateId, column: usize) -> Option<StateId> {
        self.transition(state, column).map(|index| self.transitions[index].1)
    }

    /// The reductions of a canonical LR(1) automaton that have `terminal` as a lookahead.
    pub fn reductions_on(&self, terminal: TerminalId) -> Vec<ReductionId> {
        let sets = self.reduction_lookaheads.chunks(self.words).enumerate();
        sets.filter(|(_, set)| contains(set, terminal))
            .map(|(id, _)| ReductionId::new(id))
            .collect()
    }
}

impl Kernel {
    pub fn lookaheads(&self, index: usize) -> Vec<TerminalId> {
        let words = self.lookaheads.len() / self.items.len();
        let set = &self.lookaheads[index * words..][..words];
        (0..words * 64).map(TerminalId::new).filter(|&id| contains(set, id)).collect()
    }
}

fn contains(set: &[u64], terminal: TerminalId) -> bool {
    set[terminal.index() / 64] >> (terminal.index() % 64) & 1 == 1
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Member {
    /// Of the symbol after the dot.
    column: Option<u32>,
    item: ItemId,
    set: usize,
}

/// The closure of one state at a time. All the items that one nonterminal adds share a set.
struct Closure<'a> {
    rules: &'a Rules<'a>,
    words: usize,
    /// FIRST of what follows the dot, for each item.
    first: Vec<u64>,
    members: Vec<Member>,
    sets: Vec<u64>,
    set_of: Vec<Option<usize>>,
    added: Vec<NonterminalId>,
}

impl<'a> Closure<'a> {
    fn new(rules: &'a Rules<'a>, words: usize, first: Vec<u64>) -> Self {
        let set_of = vec![None; rules.nullable.len()];
        Self { rules, words, first, members: vec![], sets: vec![], set_of, added: vec![] }
    }

    fn set(&self, index: usize) -> &[u64] {
        &self.sets[index * self.words..][..self.words]
    }

    fn close(&mut self, kernel: &Kernel, budget: &Budget) -> Result<(), Diagnostic> {
        let rules = self.rules;
        self.added.drain(..).for_each(|id| self.set_of[id.index()] = None);
        self.sets.clone_from(&kernel.lookaheads);
        let mut changed = Vec::new();
        for (set, &item) in kernel.items.iter().enumerate() {
            changed.extend(self.predict(item, set, kernel.items.len()));
        }
        while let Some((id, set)) = changed.pop() {
            budget.work(rules.grammar.nonterminal(id).productions.len() * (self.words + 1))?;
            for item in rules.first_items(id) {
                changed.extend(self.predict(item, set, kernel.items.len()));
            }
        }
        let member = |(set, item)| Member {
            column: rules.next(item).map(|next| rules.column(next) as u32),
            item,
            set,
        };
        self.members.clear();
        self.members.extend(kernel.items.iter().copied().enumerate().map(member));
        for (set, &id) in (kernel.items.len()..).zip(&self.added) {
            self.members.extend(rules.first_items(id).map(|item| member((set, item))));
        }
        self.members.sort_unstable();
        Ok(())
    }

    /// Hands an item's lookaheads to the nonterminal after its dot, and returns it if that is news.
    fn predict(
        &mut self,
        item: ItemId,
        from: usize,
        kernel_sets: usize,
    ) -> Option<(NonterminalId, usize)> {
        let id = self.rules.next(item).and_then(Symbol::nonterminal)?;
        let (words, rest) = (self.words, item.advanced());
        let mut changed = self.set_of[id.index()].is_none();
        let to = *self.set_of[id.index()].get_or_insert(kernel_sets + self.added.len());
        if changed {
            self.added.push(id);
            self.sets.resize((to + 1) * words, 0);
        }
        let passed_on = if self.rules.rest_nullable(rest) { u64::MAX } else { 0 };
        for word in 0..words {
            let new = self.first[rest.index() * words + word]
                | self.sets[from * words + word] & passed_on;
            changed |= new & !self.sets[to * words + word] != 0;
            self.sets[to * words + word] |= new;
        }
        changed.then_some((id, to))
    }
}
