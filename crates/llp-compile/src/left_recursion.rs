//! Finds left recursion, which rules out every LL method before any set is computed.

use std::collections::VecDeque;

use llp_grammar::{Grammar, NonterminalId, ProductionId, Shortest};
use llp_tables::graph;
use rustc_hash::{FxHashMap, FxHashSet};

/// The nonterminal at `position` can come first in `production`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Corner {
    pub production: ProductionId,
    pub position: usize,
    pub target: NonterminalId,
}

/// One shortest cycle for each group of rules that can start with each other.
pub(crate) fn cycles(grammar: &Grammar) -> Vec<Vec<Corner>> {
    let shortest = Shortest::new(grammar);
    let mut corners = vec![Vec::new(); grammar.nonterminals.len()];
    for (production, rule) in grammar.live_productions() {
        for (position, target) in rule.rhs.iter().map_while(|s| s.nonterminal()).enumerate() {
            corners[rule.lhs.index()].push(Corner { production, position, target });
            if shortest.length[target.index()] > 0 {
                break;
            }
        }
    }
    let targets = |row: &Vec<Corner>| row.iter().map(|corner| corner.target.index()).collect();
    let component = graph::components(&corners.iter().map(targets).collect::<Vec<_>>());
    for (from, row) in corners.iter_mut().enumerate() {
        row.retain(|corner| component[corner.target.index()] == component[from]);
    }
    let mut seen = FxHashSet::default();
    (0..corners.len())
        .filter(|&rule| !corners[rule].is_empty() && seen.insert(component[rule]))
        .map(|rule| cycle_through(grammar, &corners, NonterminalId::new(rule)))
        .collect()
}

fn cycle_through(grammar: &Grammar, corners: &[Vec<Corner>], rule: NonterminalId) -> Vec<Corner> {
    let mut reached_by = FxHashMap::default();
    let mut pending = VecDeque::from([rule]);
    while let Some(from) = pending.pop_front() {
        for &corner in &corners[from.index()] {
            reached_by.entry(corner.target).or_insert_with(|| {
                pending.push_back(corner.target);
                corner
            });
        }
    }
    let earlier = |corner: &Corner| {
        let from = grammar.production(corner.production).lhs;
        (from != rule).then(|| reached_by[&from])
    };
    let mut cycle: Vec<Corner> = std::iter::successors(Some(reached_by[&rule]), earlier).collect();
    cycle.reverse();
    cycle
}
