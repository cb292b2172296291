//! Turns an LLP table into a machine whose state is the last q + k − 1 tokens.

use indexmap::IndexSet;
use llp_grammar::{Grammar, Symbol, TerminalId};
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::machine::StepPool;
use crate::minimise::{minimise, representatives};
use crate::{
    Cell, Exceeded, LlStep, LlpTable, MAX_WINDOW, Machine, Selector, StateId, Step, StepId,
};

/// A state stands for at most this many symbols.
const MAX_HELD: usize = 24;

/// Tokens, oldest first, each stored plus one and padded with zeros.
type History = [u16; 2 * MAX_WINDOW];

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Edge {
    terminal: u16,
    to: u32,
    /// An index into the LLP table's steps; `None` is idle.
    step: Option<u32>,
}

struct Histories {
    history: usize,
    states: IndexSet<History, FxBuildHasher>,
    edges: Vec<Vec<Edge>>,
}

impl Machine {
    pub fn from_llp(grammar: &Grammar, table: &LlpTable) -> Result<Self, Exceeded> {
        let mut histories = Histories::new(grammar, table);
        let held = histories.certain_tops(grammar, table);
        let blind = histories.add_blind_states();
        let held_by = |state: usize| held.get(state).map_or(&[][..], Vec::as_slice);

        let mut pool = StepPool::new();
        let mut symbols = IndexSet::<Symbol, FxBuildHasher>::default();
        let mut known = FxHashMap::default();
        let mut labels: Vec<Vec<(u16, StepId)>> = Vec::new();
        for (from, edges) in histories.edges.iter().enumerate() {
            let mut row = Vec::new();
            for edge in edges {
                let key = (edge.step, held_by(from), held_by(edge.to as usize).len());
                if let Some(&id) = known.get(&key) {
                    row.push((edge.terminal, id));
                    continue;
                }
                let idle = LlStep::default();
                let ll = edge.step.map_or(&idle, |index| &table.steps[index as usize]);
                let mut step = Step::from_ll(grammar, ll);
                let mut code = |symbol: &Symbol| symbols.insert_full(*symbol).0 as u16;
                step.pops = ll.pop.iter().skip(key.1.len()).map(&mut code).collect();
                step.pushes = top_after(ll, key.1).skip(key.2).map(&mut code).collect();
                step.pushes.reverse();
                let id = pool.add(grammar, step)?;
                known.insert(key, id);
                row.push((edge.terminal, id));
            }
            labels.push(row);
        }

        // The dead and start states keep their numbers by looking like no other.
        let looks =
            labels.iter().enumerate().map(|(state, row)| (state.min(2), held_by(state), row));
        let classes = minimise(looks, |state| histories.edges[state].iter().map(|e| e.to as usize));
        let kept = representatives(&classes);
        let columns = grammar.terminals.len() + 1;
        let whole = [Symbol::Terminal(grammar.end()), Symbol::Nonterminal(grammar.start)];
        let unheld = &whole[..2 - held_by(StateId::START.index()).len()];
        let initial_stack = unheld.iter().map(|&s| symbols.insert_full(s).0 as u16).collect();
        Self::check_size(kept.len(), columns, grammar.start)?;
        Exceeded::check(symbols.len(), 1 << 16, "stack symbols", grammar.start)?;
        let mut cells = vec![Cell::default(); kept.len() * columns];
        for (row, &state) in cells.chunks_mut(columns).zip(&kept) {
            for (edge, &(terminal, step)) in histories.edges[state].iter().zip(&labels[state]) {
                row[usize::from(terminal)] = Cell::new(step, StateId(classes[edge.to as usize]));
            }
        }
        Ok(Self {
            lookahead: table.k,
            columns,
            windows: None,
            cells,
            steps: pool.finish(),
            held: kept.iter().map(|&state| held_by(state).to_vec()).collect(),
            initial_stack,
            selector: Selector::Window {
                history: histories.history,
                blind: StateId(classes[blind]),
                symbols: symbols.into_iter().collect(),
            },
        })
    }
}

/// What is known of the top of the stack after a step, given what was known before it.
fn top_after<'a>(step: &'a LlStep, before: &'a [Symbol]) -> impl Iterator<Item = &'a Symbol> {
    step.push.iter().chain(before.iter().skip(step.pop.len()))
}

impl Histories {
    fn new(grammar: &Grammar, table: &LlpTable) -> Self {
        let (q, k) = (table.q, table.k);
        let stored = |terminal: TerminalId| terminal.0 as u16 + 1;
        let (begin, end) = (stored(grammar.begin()), stored(grammar.end()));
        let history = q + k - 1;
        let mut histories = Self { history, states: IndexSet::default(), edges: Vec::new() };
        histories.state(&[u16::MAX]);
        histories.state(&vec![begin; history]);
        for entry in &table.entries {
            let (back, ahead) = (entry.pair.lookback, entry.pair.lookahead);
            let mut tokens = vec![begin; k - 1 + q - back.len()];
            tokens.extend(back.terminals().chain(ahead.terminals()).map(stored));
            tokens.resize(k - 1 + q + k, end);
            // A pair at the start of input is led up to by k − 1 idle steps.
            let is_first = tokens[..history].iter().all(|&token| token == begin);
            for shift in if is_first { 0 } else { k - 1 }..k {
                let window = &tokens[shift..=shift + history];
                histories.connect(
                    &window[..history],
                    window[history],
                    &window[1..],
                    (shift == k - 1).then_some(entry.step as u32),
                );
            }
        }
        histories
    }

    fn state(&mut self, tokens: &[u16]) -> usize {
        let mut history = History::default();
        history[..tokens.len()].copy_from_slice(tokens);
        let index = self.states.insert_full(history).0;
        self.edges.resize(self.states.len(), Vec::new());
        index
    }

    fn connect(&mut self, from: &[u16], token: u16, to: &[u16], step: Option<u32>) {
        let (from, to) = (self.state(from), self.state(to) as u32);
        let edge = Edge { terminal: token - 1, to, step };
        if let Err(place) = self.edges[from].binary_search(&edge) {
            self.edges[from].insert(place, edge);
        }
    }

    /// For each state, the symbols that are on top of the stack however it was reached. They need
    /// not be pushed at all, which cancels most brackets before any input is seen.
    fn certain_tops(&self, grammar: &Grammar, table: &LlpTable) -> Vec<Vec<Symbol>> {
        let start = StateId::START.index();
        let mut tops: Vec<Option<Vec<Symbol>>> = vec![None; self.states.len()];
        tops[start] =
            Some(vec![Symbol::Nonterminal(grammar.start), Symbol::Terminal(grammar.end())]);
        let mut pending = std::collections::VecDeque::from([start]);
        let idle = LlStep::default();
        while let Some(from) = pending.pop_front() {
            let before = tops[from].clone().unwrap_or_default();
            for edge in &self.edges[from] {
                let step = edge.step.map_or(&idle, |index| &table.steps[index as usize]);
                let after = top_after(step, &before).take(MAX_HELD);
                match &mut tops[edge.to as usize] {
                    Some(known) => {
                        let common = after.zip(known.iter()).take_while(|(a, b)| a == b).count();
                        if common == known.len() {
                            continue;
                        }
                        known.truncate(common);
                    }
                    unknown => *unknown = Some(after.copied().collect()),
                }
                pending.push_back(edge.to as usize);
            }
        }
        tops.into_iter().map(Option::unwrap_or_default).collect()
    }

    /// Adds a tree of states that have seen fewer tokens than a full history; returns its root.
    fn add_blind_states(&mut self) -> usize {
        let begin = self.states[StateId::START.index()][0];
        for index in 1..self.states.len() {
            let tokens = self.states[index];
            for seen in (0..self.history).filter(|_| tokens[0] != begin) {
                self.connect(&tokens[..seen], tokens[seen], &tokens[..=seen], None);
            }
        }
        self.state(&[])
    }
}
