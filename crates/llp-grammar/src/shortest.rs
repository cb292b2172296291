//! The shortest string of terminals that each nonterminal derives.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::{Grammar, NonterminalId, ProductionId};

#[derive(Clone, Debug)]
pub struct Shortest {
    /// By nonterminal: the production that starts a shortest derivation.
    pub production: Vec<ProductionId>,
    /// By nonterminal: the terminals in that derivation, saturating.
    pub length: Vec<u64>,
    /// Each nonterminal comes after those in its `production`. One that derives nothing is left out.
    pub order: Vec<NonterminalId>,
}

impl Shortest {
    /// Knuth's generalisation of Dijkstra's algorithm.
    pub fn new(grammar: &Grammar) -> Self {
        let count = grammar.nonterminals.len();
        let mut users = vec![Vec::new(); count];
        let mut progress = Vec::new();
        let mut ready = BinaryHeap::new();
        for (index, rule) in grammar.productions.iter().enumerate() {
            let used = rule.rhs.iter().filter_map(|symbol| symbol.nonterminal());
            let waiting = used.inspect(|used| users[used.index()].push(index)).count();
            let length = (rule.rhs.len() - waiting) as u64;
            progress.push((waiting, length));
            ready.extend((waiting == 0).then_some(Reverse((length, index))));
        }
        let mut shortest = Self {
            production: vec![ProductionId(0); count],
            length: vec![0; count],
            order: Vec::new(),
        };
        let mut settled = vec![false; count];
        while let Some(Reverse((length, index))) = ready.pop() {
            let lhs = grammar.productions[index].lhs;
            if std::mem::replace(&mut settled[lhs.index()], true) {
                continue;
            }
            shortest.production[lhs.index()] = ProductionId::new(index);
            shortest.length[lhs.index()] = length;
            shortest.order.push(lhs);
            for &user in &users[lhs.index()] {
                let (waiting, sum) = &mut progress[user];
                (*waiting, *sum) = (*waiting - 1, sum.saturating_add(length));
                ready.extend((*waiting == 0).then_some(Reverse((*sum, user))));
            }
        }
        shortest
    }
}
