//! The LLP item collection, and from it PSLS: the stack prefixes seen with each pair.
//!
//! An item `[A → α • β, u, v, γ]` says that some sentence has lookback `u` and lookahead `v` at the
//! dot, where consuming a token touches the stack prefix `γ`. The dot moves from right to left.
//! Along one path from the start symbol, what stands left of the dot is independent of what stands
//! right of it. So one item here carries the whole set of lookbacks of its path, and no pair is
//! invented by mixing paths.
//!
//! A pair is recorded only after a terminal, so a production needs just q − 1 terminals of what
//! stands before it. At q = 1 all its uses then share their items.

mod search;

use indexmap::IndexSet;
use llp_grammar::{Grammar, NonterminalId, ProductionId, Symbol, index_type};
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::{Budget, Exceeded, Sets, Word};

index_type!(ItemId);
index_type! {
    /// A set of lookbacks.
    LeftId
}
index_type! {
    /// A lookahead with its stack prefix.
    RightId
}
index_type!(PrefixId);

/// The added production `⊢ S ⊣`.
const ROOT: ProductionId = ProductionId(u32::MAX);

/// What a collection is for; each costs more than the one before.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    /// Stops at the first conflict.
    Verdict,
    /// Goes a little further, to find other causes.
    Causes,
    /// Also keeps the whole lookbacks that `Items::listed` needs.
    Listing,
}

/// A lookback and a lookahead, both in reading order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Pair {
    pub lookback: Word,
    pub lookahead: Word,
}

/// An item, as it is shown.
#[derive(Clone, Debug)]
pub struct Item {
    /// `None` for the added start production `⊢ S ⊣`.
    pub production: Option<ProductionId>,
    pub dot: usize,
    pub lookbacks: Vec<Word>,
    pub lookahead: Word,
    pub prefix: Vec<Symbol>,
}

/// A sentential form `⊢ left • right ⊣` in which an item occurs. `left` derives a string that ends
/// with any lookback of the item, and `right`, which is the LL stack, one that starts with its
/// lookahead.
#[derive(Clone, Debug, Default)]
pub struct Witness {
    pub left: Vec<Symbol>,
    pub right: Vec<Symbol>,
    /// The productions that the dot is in, innermost first, each with the place of its dot.
    pub path: Vec<(ProductionId, usize)>,
}

#[derive(Clone, Copy)]
struct Packed {
    production: ProductionId,
    dot: u32,
    /// The lookbacks at the start of the production, cut to q − 1 unless they are to be listed.
    entry: LeftId,
    right: RightId,
    /// The item whose nonterminal before the dot this production expands.
    parent: ItemId,
}

pub struct Items<'g> {
    grammar: &'g Grammar,
    root: [Symbol; 3],
    items: Vec<Packed>,
    /// Words in these sets run backwards.
    lefts: IndexSet<Vec<Word>, FxBuildHasher>,
    rights: IndexSet<(Word, PrefixId), FxBuildHasher>,
    prefixes: IndexSet<(Symbol, Option<PrefixId>), FxBuildHasher>,
    /// By prefix: its count of symbols.
    depths: Vec<u32>,
    /// The lookbacks at each dot of a production, by those at its start.
    left_at: FxHashMap<(ProductionId, LeftId), Vec<LeftId>>,
    /// The first item seen with each pair, whose lookback runs backwards here.
    pairs: FxHashMap<(Word, Word), ItemId>,
    /// Items that gave a pair another prefix.
    rivals: Vec<(Pair, ItemId)>,
}

impl<'g> Items<'g> {
    /// The collection is cut short after a conflict, since prefixes can then grow without end.
    pub fn new(
        grammar: &'g Grammar,
        last: &Sets,
        first: &Sets,
        budget: Budget,
        goal: Goal,
    ) -> Result<Self, Exceeded> {
        search::complete(Self::empty(grammar), last, first, budget, goal)
    }

    fn empty(grammar: &'g Grammar) -> Self {
        let (begin, end) = (Symbol::Terminal(grammar.begin()), Symbol::Terminal(grammar.end()));
        Self {
            grammar,
            root: [begin, Symbol::Nonterminal(grammar.start), end],
            items: Vec::new(),
            lefts: IndexSet::default(),
            rights: IndexSet::default(),
            prefixes: IndexSet::default(),
            depths: Vec::new(),
            left_at: FxHashMap::default(),
            pairs: FxHashMap::default(),
            rivals: Vec::new(),
        }
    }

    /// Whether every pair has one prefix. Only then is the collection complete.
    pub fn is_llp(&self) -> bool {
        self.rivals.is_empty()
    }

    /// Each pair with each of its prefixes, sorted by pair, with an item that shows it.
    pub fn psls(&self) -> Vec<(Pair, ItemId)> {
        let firsts = self.pairs.iter().map(|(&(back, lookahead), &item)| {
            (Pair { lookback: back.reversed(), lookahead }, item)
        });
        let mut all: Vec<_> = firsts.chain(self.rivals.iter().copied()).collect();
        all.sort_unstable_by_key(|&(pair, item)| (pair, self.items[item.index()].right, item));
        all.dedup_by_key(|&mut (pair, item)| (pair, self.items[item.index()].right));
        all
    }

    /// Pairs with two items that need different steps; those nearest the start symbol come first.
    pub fn conflicts(&self) -> impl Iterator<Item = (Pair, [ItemId; 2])> {
        self.rivals.iter().map(|&(pair, rival)| {
            (pair, [self.pairs[&(pair.lookback.reversed(), pair.lookahead)], rival])
        })
    }

    /// The item's stack prefix, from the top down.
    pub fn prefix(&self, id: ItemId) -> Vec<Symbol> {
        let top = self.rights[self.items[id.index()].right.index()].1;
        let cells = std::iter::successors(Some(top), |cell| self.prefixes[cell.index()].1);
        cells.map(|cell| self.prefixes[cell.index()].0).collect()
    }

    /// Equal for items with the same lookahead and prefix.
    pub(crate) fn right_of(&self, id: ItemId) -> RightId {
        self.items[id.index()].right
    }

    /// The items in the order of their productions, with those that differ only in lookback joined.
    pub fn listed(&self) -> impl Iterator<Item = Item> {
        let place = |id: ItemId| {
            let Packed { production, dot, right, .. } = self.items[id.index()];
            (production != ROOT, production, dot, self.rights[right.index()])
        };
        let mut ids: Vec<ItemId> = (0..self.items.len()).map(ItemId::new).collect();
        ids.sort_unstable_by_key(|&id| place(id));
        let mut ids = ids.into_iter().peekable();
        std::iter::from_fn(move || {
            let id = *ids.peek()?;
            let (is_shown, production, dot, (lookahead, _)) = place(id);
            let mut lookbacks = Vec::new();
            while let Some(alike) = ids.next_if(|&other| place(other) == place(id)) {
                let lefts = &self.left_at[&(production, self.items[alike.index()].entry)];
                lookbacks
                    .extend(self.lefts[lefts[dot as usize].index()].iter().map(|w| w.reversed()));
            }
            lookbacks.sort_unstable();
            lookbacks.dedup();
            let (production, dot) = (is_shown.then_some(production), dot as usize);
            Some(Item { production, dot, lookbacks, lookahead, prefix: self.prefix(id) })
        })
    }

    pub fn witness(&self, id: ItemId) -> Witness {
        let mut witness = Witness::default();
        let mut item = self.items[id.index()];
        let mut expanded = 0;
        loop {
            let (before, after) = self.body(item.production).split_at(item.dot as usize);
            witness.left.extend(before.iter().rev().skip(expanded));
            witness.right.extend(after);
            if item.production == ROOT {
                witness.left.pop();
                witness.right.pop();
                witness.left.reverse();
                return witness;
            }
            witness.path.push((item.production, item.dot as usize));
            (item, expanded) = (self.items[item.parent.index()], 1);
        }
    }

    fn body(&self, production: ProductionId) -> &[Symbol] {
        if production == ROOT { &self.root } else { &self.grammar.production(production).rhs }
    }

    fn rule_of(&self, production: ProductionId) -> NonterminalId {
        if production == ROOT {
            self.grammar.start
        } else {
            self.grammar.production(production).lhs
        }
    }

    fn right(&mut self, lookahead: Word, top: Symbol, below: Option<PrefixId>) -> RightId {
        let (prefix, is_new) = self.prefixes.insert_full((top, below));
        if is_new {
            self.depths.push(1 + below.map_or(0, |id| self.depths[id.index()]));
        }
        RightId::new(self.rights.insert_full((lookahead, PrefixId::new(prefix))).0)
    }

    fn depth(&self, id: ItemId) -> u32 {
        self.depths[self.rights[self.right_of(id).index()].1.index()]
    }
}
