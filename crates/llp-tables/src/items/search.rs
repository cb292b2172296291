//! Finds the items, breadth first.

use std::collections::hash_map::Entry;

use llp_grammar::{NonterminalId, ProductionId, Symbol};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Goal, ItemId, Items, LeftId, Packed, Pair, ROOT, RightId};
use crate::sets::{Meters, join};
use crate::{Budget, Exceeded, Sets, Word};

const MAX_CONFLICTS: usize = 10_000;

/// After the first conflict the search goes this much further, to find other causes.
const ITEMS_AFTER_CONFLICT: usize = 20_000;

/// Prefixes that outgrow the first conflict's by more than this only repeat its cause.
const DEPTH_AFTER_CONFLICT: u32 = 16;

/// Stands for all the lookaheads that end inside the symbol after the dot.
const SELF_CONTAINED: RightId = RightId(u32::MAX);

pub(super) fn complete<'g>(
    found: Items<'g>,
    last: &Sets,
    first: &Sets,
    budget: Budget,
    goal: Goal,
) -> Result<Items<'g>, Exceeded> {
    let (covered, entries, unions, recorded, short_words) = Default::default();
    let meters = Meters::new(budget);
    let mut search = Search {
        found,
        first,
        last,
        budget,
        goal,
        meters,
        covered,
        entries,
        unions,
        recorded,
        short_words,
    };
    match search.run() {
        Err(exceeded) if search.found.is_llp() => Err(exceeded),
        _ => Ok(search.found),
    }
}

struct Search<'g, 's> {
    found: Items<'g>,
    first: &'s Sets,
    last: &'s Sets,
    budget: Budget,
    goal: Goal,
    meters: Meters,
    /// The entry lookbacks that items already have, by production, dot and right side.
    covered: FxHashMap<(ProductionId, u32, RightId), LeftId>,
    entries: FxHashMap<LeftId, LeftId>,
    unions: FxHashMap<(LeftId, LeftId), LeftId>,
    recorded: FxHashSet<(LeftId, RightId)>,
    /// The words of FIRST that are shorter than k.
    short_words: FxHashMap<Symbol, Vec<Word>>,
}

impl Search<'_, '_> {
    fn run(&mut self) -> Result<(), Exceeded> {
        let grammar = self.found.grammar;
        let entry = self.left(vec![Word::EMPTY], grammar.start)?;
        let end = grammar.end();
        let right = self.found.right(Word::single(end), Symbol::Terminal(end), None);
        self.add(Packed { production: ROOT, dot: 2, entry, right, parent: ItemId(0) })?;
        let (mut next, mut stop, mut deepest) = (0, usize::MAX, u32::MAX);
        while next < self.found.items.len().min(stop) && self.found.rivals.len() < MAX_CONFLICTS {
            let id = ItemId::new(next);
            if self.found.depth(id) <= deepest {
                self.expand(id)?;
            }
            next += 1;
            if stop == usize::MAX && !self.found.is_llp() {
                stop = next + if self.goal == Goal::Verdict { 0 } else { ITEMS_AFTER_CONFLICT };
                deepest = self.found.depth(id) + DEPTH_AFTER_CONFLICT;
            }
        }
        Ok(())
    }

    fn expand(&mut self, id: ItemId) -> Result<(), Exceeded> {
        let item = self.found.items[id.index()];
        let Some(before) = item.dot.checked_sub(1) else { return Ok(()) };
        let symbol = self.found.body(item.production)[before as usize];
        let lefts = &self.found.left_at[&(item.production, item.entry)];
        let (left_of_symbol, left_of_dot) = (lefts[before as usize], lefts[item.dot as usize]);
        let grammar = self.found.grammar;
        match symbol {
            Symbol::Terminal(_) => self.record(left_of_dot, id)?,
            Symbol::Nonterminal(inner) => {
                let entry = self.entry(left_of_symbol, inner)?;
                for &production in &grammar.nonterminal(inner).productions {
                    let dot = grammar.production(production).rhs.len() as u32;
                    self.add(Packed { production, dot, entry, parent: id, ..item })?;
                }
            }
        }
        // With the dot at the start, the parent's own item says the same.
        if before > 0 { self.step_over(symbol, Packed { dot: before, ..item }) } else { Ok(()) }
    }

    /// As much of `left` as a production that starts there needs.
    fn entry(&mut self, left: LeftId, rule: NonterminalId) -> Result<LeftId, Exceeded> {
        if self.goal == Goal::Listing {
            return Ok(left);
        } else if let Some(&entry) = self.entries.get(&left) {
            return Ok(entry);
        }
        let length = self.last.length().saturating_sub(1);
        let mut words: Vec<Word> =
            self.found.lefts[left.index()].iter().map(|word| word.cut(length)).collect();
        words.dedup();
        let entry = self.left(words, rule)?;
        Ok(*self.entries.entry(left).or_insert(entry))
    }

    /// Adds the items for `moved`, whose right side is still the one from after `symbol`.
    fn step_over(&mut self, symbol: Symbol, moved: Packed) -> Result<(), Exceeded> {
        let (first, k) = (self.first, self.first.length());
        if self.cover(Packed { right: SELF_CONTAINED, ..moved })? {
            for &word in first.of_symbol(symbol).iter().filter(|word| word.len() == k) {
                let right = self.found.right(word, symbol, None);
                self.add(Packed { right, ..moved })?;
            }
        }
        let short = self.short_words.remove(&symbol).unwrap_or_else(|| {
            first.of_symbol(symbol).iter().copied().filter(|word| word.len() < k).collect()
        });
        let (lookahead, prefix) = self.found.rights[moved.right.index()];
        for word in &short {
            let below = word.is_empty().then_some(prefix);
            let right = self.found.right(word.then(lookahead, k), symbol, below);
            self.add(Packed { right, ..moved })?;
        }
        self.short_words.insert(symbol, short);
        Ok(())
    }

    fn add(&mut self, item: Packed) -> Result<(), Exceeded> {
        if !self.cover(item)? {
            return Ok(());
        }
        let rule = self.found.rule_of(item.production);
        if !self.found.left_at.contains_key(&(item.production, item.entry)) {
            let mut lefts = vec![item.entry];
            for (dot, symbol) in self.found.body(item.production).to_vec().into_iter().enumerate() {
                let (nearer, farther) =
                    (self.last.of_symbol(symbol), &self.found.lefts[lefts[dot].index()]);
                let words = join(&nearer, farther, self.last.length(), &mut self.meters, rule)?;
                lefts.push(self.left(words, rule)?);
            }
            self.found.left_at.insert((item.production, item.entry), lefts);
        }
        self.found.items.push(item);
        Exceeded::check(self.found.items.len(), self.budget.items, "LLP items", rule)
    }

    /// Notes the item's lookbacks, and says whether any of them is new.
    fn cover(&mut self, item: Packed) -> Result<bool, Exceeded> {
        let rule = self.found.rule_of(item.production);
        self.meters.work.spend(2, rule)?;
        let key = (item.production, item.dot, item.right);
        let known = match self.covered.entry(key) {
            Entry::Occupied(slot) if *slot.get() == item.entry => return Ok(false),
            Entry::Occupied(slot) => *slot.get(),
            Entry::Vacant(slot) => return Ok(*slot.insert(item.entry) == item.entry),
        };
        let union = match self.unions.get(&(known, item.entry)) {
            Some(&union) => union,
            None => {
                let lefts = &self.found.lefts;
                let mut words = [&lefts[known.index()][..], &lefts[item.entry.index()]].concat();
                self.meters.work.spend(words.len() + 8, rule)?;
                words.sort();
                words.dedup();
                let union = self.left(words, rule)?;
                *self.unions.entry((known, item.entry)).or_insert(union)
            }
        };
        self.covered.insert(key, union);
        Ok(union != known)
    }

    fn left(&mut self, words: Vec<Word>, rule: NonterminalId) -> Result<LeftId, Exceeded> {
        let size = words.len();
        let (index, is_new) = self.found.lefts.insert_full(words);
        self.meters.words.spend(if is_new { size } else { 0 }, rule)?;
        Ok(LeftId::new(index))
    }

    fn record(&mut self, left: LeftId, id: ItemId) -> Result<(), Exceeded> {
        let Packed { production, right, .. } = self.found.items[id.index()];
        if !self.recorded.insert((left, right)) {
            return Ok(());
        }
        let rule = self.found.rule_of(production);
        let Items { lefts, rights, pairs, items, rivals, .. } = &mut self.found;
        let lookahead = rights[right.index()].0;
        self.meters.work.spend(2 * lefts[left.index()].len(), rule)?;
        for &back in &lefts[left.index()] {
            let earlier = *pairs.entry((back, lookahead)).or_insert(id);
            if items[earlier.index()].right != right && rivals.len() < MAX_CONFLICTS {
                rivals.push((Pair { lookback: back.reversed(), lookahead }, id));
            }
        }
        Exceeded::check(pairs.len(), self.budget.pairs, "admissible pairs", rule)
    }
}
