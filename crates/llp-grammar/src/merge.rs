//! Removes conflicts among one rule's helpers, by reading its right-hand side as a DFA.
//!
//! Helpers make no nodes, so the tree stays. Each state at which there is a choice becomes a helper,
//! which runs as far as the next state that all paths go through:
//!
//! ```text
//! written   A -> "[" x ("," x)* ","? "]" y
//! states    0 ─"["→ 1 ─x→ 2 ─","→ 3 ─x→ 2     and from 2 and 3, "]" leads to 4; 4 ─y→ 5
//! read as   A -> "[" x A#1 y.   A#1 -> "," A#2 | "]".   A#2 -> x A#1 | "]".
//! ```
//!
//! A helper comes back to itself only as its last symbol, so lists stay flat.

use std::collections::BTreeMap;

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{Grammar, Nonterminal, NonterminalId, Production, Symbol};

/// An alternative that needs more is left as it is.
const MAX_STATES: usize = 512;
/// Symbols copied, for a whole grammar.
const MAX_WORK: usize = 20_000_000;

/// What is left of an alternative, last symbol first.
type Rest = Vec<Symbol>;

/// A state's edges. `None` is the end of the alternative, and leads to the last state.
type Edges = BTreeMap<Option<Symbol>, usize>;

/// Returns whether any alternative had a conflict. `grammar.productions` are not indexed yet.
pub(crate) fn merge_helpers(grammar: &mut Grammar) -> bool {
    let mut bodies = vec![Vec::new(); grammar.nonterminals.len()];
    for rule in grammar.productions.iter().filter(|it| grammar.nonterminal(it.lhs).helper) {
        bodies[rule.lhs.index()].push(rule.rhs.clone());
    }
    let (written, mut work) = (grammar.productions.len(), 0);
    let (mut has_merged, mut counts) = (false, FxHashMap::default());
    for index in 0..written {
        let Production { lhs, ref rhs, .. } = grammar.productions[index];
        let is_named = !grammar.nonterminal(lhs).helper;
        let Some(states) = is_named.then(|| conflicting(rhs, &bodies, &mut work)).flatten() else {
            continue;
        };
        let (joints, count) = (joints(&states), counts.entry(lhs).or_default());
        let mut writer =
            Writer { grammar, index, states: &states, joints, count, made: Vec::new() };
        writer.write();
        has_merged = true;
    }
    drop_unused_helpers(grammar);
    has_merged
}

/// The minimal DFA of an alternative, if its helpers can read some symbol in two ways.
fn conflicting(
    rhs: &[Symbol],
    bodies: &[Vec<Vec<Symbol>>],
    work: &mut usize,
) -> Option<Vec<Edges>> {
    let mut subsets: IndexSet<Vec<Rest>> = [vec![rhs.iter().rev().copied().collect()]].into();
    let (mut states, mut has_conflict) = (Vec::new(), false);
    while let Some(mut pending) = subsets.get_index(states.len()).cloned() {
        let (mut seen, mut after) = (FxHashSet::default(), BTreeMap::<_, Vec<Rest>>::new());
        while let Some(mut rest) = pending.pop() {
            *work += rest.len() + 8;
            if *work > MAX_WORK {
                return None;
            } else if !seen.insert(rest.clone()) {
                has_conflict = true;
                continue;
            }
            match rest.pop() {
                Some(Symbol::Nonterminal(id)) if !bodies[id.index()].is_empty() => {
                    let expand = |body: &Vec<Symbol>| {
                        rest.iter().chain(body.iter().rev()).copied().collect::<Rest>()
                    };
                    pending.extend(bodies[id.index()].iter().map(expand));
                }
                next => after.entry(next).or_default().push(rest),
            }
        }
        has_conflict |= after.values().any(|rests| rests.len() > 1);
        let edges = after.into_iter().map(|(symbol, mut rests)| {
            rests.sort_unstable();
            (symbol, symbol.map_or(usize::MAX, |_| subsets.insert_full(rests).0))
        });
        states.push(edges.collect::<Edges>());
        if subsets.len() > MAX_STATES {
            return None;
        }
    }
    let last = states.len();
    states.iter_mut().flat_map(Edges::values_mut).for_each(|to| *to = last.min(*to));
    states.push(Edges::new());
    has_conflict.then(|| minimal(states))
}

/// The first and the last state keep their places.
fn minimal(states: Vec<Edges>) -> Vec<Edges> {
    let mut classes = vec![0; states.len()];
    loop {
        let mut merged = IndexSet::new();
        let renumber = |edges: &Edges| edges.iter().map(|(&on, &to)| (on, classes[to])).collect();
        let refined: Vec<usize> =
            states.iter().map(|edges| merged.insert_full(renumber(edges)).0).collect();
        if refined == classes {
            return merged.into_iter().collect();
        }
        classes = refined;
    }
}

/// By state: the nearest other state that every path from it goes through.
fn joints(states: &[Edges]) -> Vec<usize> {
    let last = states.len() - 1;
    let mut ahead: Vec<Vec<bool>> = vec![vec![true; states.len()]; states.len()];
    ahead[last] = (0..=last).map(|state| state == last).collect();
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for from in (0..last).rev() {
            let is_passed =
                |by: usize| by == from || states[from].values().all(|&to| ahead[to][by]);
            let passed: Vec<bool> = (0..=last).map(is_passed).collect();
            has_changed |= std::mem::replace(&mut ahead[from], passed) != ahead[from];
        }
    }
    let counts: Vec<usize> = ahead.iter().map(|it| it.iter().filter(|&&is| is).count()).collect();
    let nearest = |from: usize| {
        (0..=last).filter(|&by| by != from && ahead[from][by]).max_by_key(|&by| counts[by])
    };
    (0..=last).map(|from| nearest(from).unwrap_or(last)).collect()
}

struct Writer<'w> {
    grammar: &'w mut Grammar,
    /// Of the alternative.
    index: usize,
    states: &'w [Edges],
    joints: Vec<usize>,
    /// The helpers that its rule has been given.
    count: &'w mut usize,
    /// The states that have a helper, each with that.
    made: Vec<(usize, NonterminalId)>,
}

impl Writer<'_> {
    fn write(&mut self) {
        self.grammar.productions[self.index].rhs = self.path(0, self.states.len() - 1);
        let (span, mut done) = (self.grammar.productions[self.index].span, 0);
        while let Some(&(state, lhs)) = self.made.get(done) {
            for (&symbol, &to) in &self.states[state] {
                let rhs = symbol.into_iter().chain(self.path(to, self.joints[state])).collect();
                self.grammar.productions.push(Production::new(lhs, rhs, span));
            }
            done += 1;
        }
    }

    fn path(&mut self, mut state: usize, end: usize) -> Vec<Symbol> {
        let mut symbols = Vec::new();
        while state != end {
            match &self.states[state] {
                edges if edges.len() == 1 => symbols.extend(edges.keys().flatten()),
                _ => symbols.push(Symbol::Nonterminal(self.helper(state))),
            }
            state = self.joints[state];
        }
        symbols
    }

    fn helper(&mut self, state: usize) -> NonterminalId {
        if let Some(&(_, id)) = self.made.iter().find(|made| made.0 == state) {
            return id;
        }
        let Production { lhs, span, .. } = self.grammar.productions[self.index];
        *self.count += 1;
        let name = format!("{}#{}", self.grammar.nonterminal(lhs).name, self.count);
        let id = NonterminalId::new(self.grammar.nonterminals.len());
        let productions = Vec::new();
        let helper = Nonterminal { name, span, helper: true, reachable: false, productions };
        self.grammar.nonterminals.push(helper);
        self.made.push((state, id));
        id
    }
}

fn drop_unused_helpers(grammar: &mut Grammar) {
    let mut uses = vec![Vec::new(); grammar.nonterminals.len()];
    for rule in &grammar.productions {
        uses[rule.lhs.index()].extend(rule.rhs.iter().filter_map(|symbol| symbol.nonterminal()));
    }
    let mut is_used: Vec<bool> = grammar.nonterminals.iter().map(|it| !it.helper).collect();
    let mut pending: Vec<usize> = (0..is_used.len()).filter(|&at| is_used[at]).collect();
    while let Some(user) = pending.pop() {
        let used = uses[user].iter().map(|id| id.index());
        pending.extend(used.filter(|&at| !std::mem::replace(&mut is_used[at], true)));
    }
    let count_before = |count: &mut u32, &is: &bool| {
        Some(NonterminalId(std::mem::replace(count, *count + u32::from(is))))
    };
    let renumbered: Vec<_> = is_used.iter().scan(0, count_before).collect();
    grammar.productions.retain(|rule| is_used[rule.lhs.index()]);
    for rule in &mut grammar.productions {
        rule.lhs = renumbered[rule.lhs.index()];
        for symbol in &mut rule.rhs {
            if let Symbol::Nonterminal(id) = symbol {
                *id = renumbered[id.index()];
            }
        }
    }
    let mut is_used = is_used.into_iter();
    grammar.nonterminals.retain(|_| is_used.next() == Some(true));
}
