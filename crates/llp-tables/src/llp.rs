//! The LLP(q,k) table: one step for each admissible pair.

use llp_grammar::Grammar;
use rustc_hash::FxHashMap;

use crate::budget::Meter;
use crate::{Budget, Exceeded, Items, LlStep, LlTable, Pair};

#[derive(Clone, Copy, Debug)]
pub struct LlpEntry {
    pub pair: Pair,
    /// An index into `LlpTable::steps`.
    pub step: usize,
}

#[derive(Clone, Debug)]
pub struct LlpTable {
    pub q: usize,
    pub k: usize,
    /// Sorted by pair.
    pub entries: Vec<LlpEntry>,
    /// No two are equal.
    pub steps: Vec<LlStep>,
}

impl LlpTable {
    /// Neither `ll` nor `items` may have a conflict.
    pub fn new(
        grammar: &Grammar,
        q: usize,
        ll: &LlTable,
        items: &Items<'_>,
        budget: Budget,
    ) -> Result<Self, Exceeded> {
        let mut steps = indexmap::IndexSet::<LlStep, rustc_hash::FxBuildHasher>::default();
        let mut step_of = FxHashMap::default();
        let mut entries = Vec::new();
        let mut size = Meter::new(budget.work / 4, "symbols in steps");
        for (pair, item) in items.psls() {
            let step = match step_of.get(&items.right_of(item)) {
                Some(&step) => step,
                None => {
                    let step = ll.step(grammar, &items.prefix(item), pair.lookahead)?;
                    let step = step.expect("an item's prefix derives its lookahead's first token");
                    let rule = step.productions.first().map(|&id| grammar.production(id).lhs);
                    let symbols = step.pop.len() + step.push.len() + step.productions.len();
                    size.spend(symbols, rule.unwrap_or(grammar.start))?;
                    *step_of.entry(items.right_of(item)).or_insert(steps.insert_full(step).0)
                }
            };
            entries.push(LlpEntry { pair, step });
        }
        Ok(Self { q, k: ll.k(), entries, steps: steps.into_iter().collect() })
    }
}
