//! Finds a shortest sentence that brings the parser to a conflict.
//!
//! The search walks (state, item) pairs from the start item: over a symbol, or down into the
//! nonterminal after the dot. Going down pays for the rest of the item that is left behind, so a
//! path costs as much as its sentence is long. A flag says whether the conflict's terminal is what
//! follows the current production.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::hash_map::Entry;

use llp_grammar::{Grammar, NonterminalId, ProductionId, Symbol, TerminalId};
use rustc_hash::FxHashMap;

use super::automaton::Automaton;
use super::rules::{ItemId, Rules};
use super::yields::{Starting, Yields};
use crate::StateId;

const MAX_TOKENS: u32 = 200;
const MAX_NODES: usize = 400_000;

/// A sentence, split where the parser has to choose.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Example {
    pub before: Vec<TerminalId>,
    pub after: Vec<TerminalId>,
}

impl Example {
    pub fn show(&self, grammar: &Grammar) -> String {
        let name = |&id| grammar.terminal_name(id);
        let words = self.before.iter().map(name).chain(["•"]).chain(self.after.iter().map(name));
        words.collect::<Vec<_>>().join(" ")
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Place {
    At(ItemId),
    Entering(NonterminalId),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Node {
    state: StateId,
    place: Place,
    followed: bool,
}

/// What an edge adds to the sentence.
#[derive(Clone, Copy)]
enum Step {
    Nothing,
    Over(Symbol),
    Leaving(ItemId),
    LeavingWithTerminal(ItemId),
}

struct Visit {
    length: u32,
    from: Option<Node>,
    step: Step,
}

pub(crate) struct Finder<'a> {
    rules: &'a Rules<'a>,
    automaton: &'a Automaton,
    shortest: Yields<'a>,
}

impl<'a> Finder<'a> {
    pub fn new(rules: &'a Rules<'a>, automaton: &'a Automaton) -> Self {
        Self { rules, automaton, shortest: Yields::new(rules) }
    }

    /// Prefers a sentence that really reduces before `terminal`. LR(0) and SLR have conflicts
    /// with no such sentence, so next comes one that shifts it, then any that reaches the state.
    pub fn find(
        &self,
        state: StateId,
        terminal: TerminalId,
        reduced: &[ProductionId],
        shifted: Option<ItemId>,
    ) -> Option<Example> {
        let starting = Starting::new(&self.shortest, terminal);
        let complete = || reduced.iter().map(|&production| self.rules.last_item(production));
        let goals = complete().map(|item| (item, true));
        let goals = goals.chain(shifted.into_iter().chain(complete()).map(|item| (item, false)));
        let node = |(item, followed)| Node { state, place: Place::At(item), followed };
        let goals: Vec<(ItemId, Node)> = goals.map(|goal| (goal.0, node(goal))).collect();
        let visits = self.search(&starting, goals[0].1);
        let &(item, goal) = goals.iter().find(|(item, goal)| {
            self.shortest.of_rest(*item) <= MAX_TOKENS && visits.contains_key(goal)
        })?;

        let mut example = Example { before: Vec::new(), after: Vec::new() };
        self.shortest.write_rest(item, &mut example.after);
        let mut passed = Vec::new();
        let path = std::iter::successors(visits.get(&goal), |visit| visits.get(&visit.from?));
        for visit in path {
            match visit.step {
                Step::Nothing => {}
                Step::Over(symbol) => passed.push(symbol),
                Step::Leaving(rest) => self.shortest.write_rest(rest, &mut example.after),
                Step::LeavingWithTerminal(rest) => starting.write_rest(rest, &mut example.after),
            }
        }
        passed.iter().rev().for_each(|&symbol| self.shortest.write(symbol, &mut example.before));
        example.after.retain(|&id| id != self.rules.grammar.end());
        Some(example)
    }

    fn search(&self, starting: &Starting<'_>, goal: Node) -> FxHashMap<Node, Visit> {
        let rules = self.rules;
        let start =
            Node { state: StateId(0), place: Place::At(rules.start_item()), followed: false };
        let mut visits = FxHashMap::default();
        visits.insert(start, Visit { length: 0, from: None, step: Step::Nothing });
        let mut queue = BinaryHeap::from([Reverse((0_u32, start))]);
        while let Some(Reverse((so_far, node))) = queue.pop() {
            if node == goal || visits.len() > MAX_NODES {
                break;
            }
            let mut reach = |next: Node, cost: u32, step| {
                let visit = Visit { length: so_far.saturating_add(cost), from: Some(node), step };
                let length = visit.length;
                match visits.entry(next) {
                    _ if length > MAX_TOKENS => return,
                    Entry::Occupied(known) if known.get().length <= length => return,
                    entry => _ = entry.insert_entry(visit),
                }
                queue.push(Reverse((length, next)));
            };
            let item = match node.place {
                Place::At(item) => item,
                Place::Entering(id) => {
                    for item in rules.first_items(id) {
                        reach(Node { place: Place::At(item), ..node }, 0, Step::Nothing);
                    }
                    continue;
                }
            };
            let (Some(symbol), rest) = (rules.next(item), item.advanced()) else { continue };
            if let Some(state) = self.automaton.target(node.state, rules.column(symbol)) {
                let next = Node { state, place: Place::At(rest), ..node };
                reach(next, self.shortest.of(symbol), Step::Over(symbol));
            }
            let Symbol::Nonterminal(id) = symbol else { continue };
            let down = |followed| Node { place: Place::Entering(id), followed, ..node };
            if !node.followed {
                reach(down(false), self.shortest.of_rest(rest), Step::Leaving(rest));
                reach(down(true), starting.of_rest(rest), Step::LeavingWithTerminal(rest));
            } else if rules.rest_nullable(rest) {
                reach(down(true), 0, Step::Nothing);
            }
        }
        visits
    }
}
