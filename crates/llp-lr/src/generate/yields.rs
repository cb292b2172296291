//! The shortest strings of terminals that symbols derive.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use llp_grammar::{NonterminalId, Shortest, Symbol, TerminalId};

use super::rules::{ItemId, Rules};

/// The length of what cannot be derived at all; sums saturate to it.
pub(crate) const NEVER: u32 = u32::MAX;

pub(crate) struct Yields<'a> {
    rules: &'a Rules<'a>,
    /// For each nonterminal, its length and the first item of the production that gives it.
    best: Vec<(u32, ItemId)>,
    /// The length of what follows each item's dot.
    rests: Vec<u32>,
}

impl<'a> Yields<'a> {
    pub fn new(rules: &'a Rules<'a>) -> Self {
        let Shortest { production, length, order } = Shortest::new(rules.grammar);
        let mut best = vec![(NEVER, ItemId(0)); production.len()];
        for id in order.into_iter().filter(|&id| rules.grammar.nonterminal(id).reachable) {
            let length = u32::try_from(length[id.index()]).unwrap_or(NEVER);
            best[id.index()] = (length, rules.first_item(production[id.index()]));
        }
        let mut shortest = Self { rules, best, rests: vec![0; rules.item_count()] };
        for item in (0..rules.item_count()).rev() {
            if let Some(symbol) = rules.next(ItemId::new(item)) {
                shortest.rests[item] = shortest.of(symbol).saturating_add(shortest.rests[item + 1]);
            }
        }
        shortest
    }

    pub fn of(&self, symbol: Symbol) -> u32 {
        symbol.nonterminal().map_or(1, |id| self.best[id.index()].0)
    }

    pub fn of_rest(&self, item: ItemId) -> u32 {
        self.rests[item.index()]
    }

    pub fn write(&self, symbol: Symbol, out: &mut Vec<TerminalId>) {
        match symbol {
            Symbol::Terminal(terminal) => out.push(terminal),
            Symbol::Nonterminal(id) => self.write_rest(self.best[id.index()].1, out),
        }
    }

    pub fn write_rest(&self, item: ItemId, out: &mut Vec<TerminalId>) {
        let mut pending = vec![item];
        while let Some(item) = pending.pop() {
            let Some(symbol) = self.rules.next(item).filter(|_| self.of_rest(item) > 0) else {
                continue;
            };
            pending.push(item.advanced());
            match symbol {
                Symbol::Terminal(terminal) => out.push(terminal),
                Symbol::Nonterminal(id) => pending.push(self.best[id.index()].1),
            }
        }
    }
}

/// The shortest strings that start with one terminal.
pub(crate) struct Starting<'a> {
    shortest: &'a Yields<'a>,
    /// For each item's rest, its length and the item whose next symbol gives the terminal.
    rests: Vec<(u32, ItemId)>,
    /// For each nonterminal, the first item of its best production.
    best: Vec<Option<ItemId>>,
}

impl<'a> Starting<'a> {
    pub fn new(shortest: &'a Yields<'a>, terminal: TerminalId) -> Self {
        let rules = shortest.rules;
        let mut users = vec![Vec::new(); rules.nullable.len()];
        let mut ready = BinaryHeap::new();
        for item in rules.live_items().flatten().map(ItemId) {
            match rules.next(item) {
                Some(Symbol::Nonterminal(id)) => users[id.index()].push(item),
                next if next == Some(Symbol::Terminal(terminal)) => {
                    ready.push(Reverse((shortest.of_rest(item), item, item)));
                }
                _ => {}
            }
        }
        let mut rests = vec![(NEVER, ItemId(0)); rules.item_count()];
        let mut best = vec![None; rules.nullable.len()];
        while let Some(Reverse((length, item, source))) = ready.pop() {
            if length >= rests[item.index()].0 {
                continue;
            }
            rests[item.index()] = (length, source);
            if rules.dot(item) > 0 {
                let before = ItemId(item.0 - 1);
                let skips = rules.next(before).is_some_and(|symbol| rules.is_nullable(symbol));
                ready.extend(skips.then_some(Reverse((length, before, source))));
            } else if let Some(lhs) = rules.lhs(item).map(NonterminalId::index) {
                best[lhs].get_or_insert(item);
                ready.extend(std::mem::take(&mut users[lhs]).into_iter().map(|user| {
                    Reverse((length.saturating_add(shortest.of_rest(user.advanced())), user, user))
                }));
            }
        }
        Self { shortest, rests, best }
    }

    pub fn of_rest(&self, item: ItemId) -> u32 {
        self.rests[item.index()].0
    }

    pub fn write_rest(&self, item: ItemId, out: &mut Vec<TerminalId>) {
        let mut source = self.rests[item.index()].1;
        let mut tails = Vec::new();
        while let Some(Symbol::Nonterminal(id)) = self.shortest.rules.next(source)
            && let Some(inner) = self.best[id.index()]
        {
            tails.push(source.advanced());
            source = self.rests[inner.index()].1;
        }
        tails.push(source);
        tails.into_iter().rev().for_each(|tail| self.shortest.write_rest(tail, out));
    }
}
