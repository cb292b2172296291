//! The contexts that a symbol on an LR stack can turn out to have.
//!
//! These are the LR(0) items of the grammar multiplied by the places, built as they are met.

use std::collections::BTreeSet;

use indexmap::IndexSet;
use llp_grammar::{Grammar, KindId, Symbol, index_type};
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::shape::{body, symbol_of};
use crate::{ContextId, KeyClass, Selection};

/// The sets are forgotten and built again once they have this many items.
const MOST_ITEMS: usize = 1 << 18;

index_type!(SetId);

/// A context, and whether its symbol lies in a row.
pub(super) type Guess = (ContextId, bool);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Item {
    kind: KindId,
    dot: usize,
    own: Guess,
    /// Until the dot has passed the key, there is an item for each class.
    class: KeyClass,
}

/// What follows from one more symbol on the stack.
#[derive(Clone, Debug)]
pub(super) struct Passage {
    pub next: SetId,
    /// Those of the symbol.
    pub guesses: Vec<Guess>,
    /// All that can follow is the rest of a right-recursive list in one context. With that, the
    /// count of symbols in the turn of the list that ends here.
    pub turn: Option<((Symbol, Guess), usize)>,
    /// The symbol belongs to no production that began before it.
    pub begins: bool,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Items {
    /// Kernels. The empty one stands for the bottom of the stack.
    sets: IndexSet<Vec<Item>, FxBuildHasher>,
    passages: FxHashMap<(SetId, Symbol, KeyClass), Passage>,
    size: usize,
}

struct Product<'p> {
    grammar: &'p Grammar,
    selection: &'p Selection,
}

impl Product<'_> {
    /// The symbol after the dot.
    fn next(&self, item: &Item) -> Option<(Symbol, Guess)> {
        let rewrite = self.selection.automaton.rewrite(item.own.0, item.kind, item.class);
        let is_in_row = item.own.1 || rewrite.is_wanted;
        let symbol = *body(self.grammar, item.kind).get(item.dot)?;
        Some((symbol, (rewrite.children[item.dot], is_in_row)))
    }

    fn key_at(&self, item: &Item) -> Option<usize> {
        self.selection.automaton.rewrite(item.own.0, item.kind, KeyClass::OTHER).key_at
    }

    fn closure(&self, kernel: &[Item]) -> Vec<Item> {
        let root = (Symbol::Nonterminal(self.grammar.start), (ContextId::ROOT, false));
        let mut pending: Vec<_> = kernel.iter().filter_map(|item| self.next(item)).collect();
        pending.extend(kernel.is_empty().then_some(root));
        let (mut all, mut seen) = (kernel.to_vec(), BTreeSet::new());
        while let Some((symbol, own)) = pending.pop() {
            let is_new = symbol.nonterminal().is_some() && seen.insert((symbol, own));
            for kind in self.grammar.kinds_of(symbol).filter(|_| is_new) {
                let first = Item { kind, dot: 0, own, class: KeyClass::OTHER };
                let classes = self.key_at(&first).map_or(1, |_| self.selection.keys.classes());
                for item in (0..classes).map(|class| Item { class: KeyClass::new(class), ..first })
                {
                    pending.extend(self.next(&item));
                    all.push(item);
                }
            }
        }
        all
    }

    fn turn(&self, kernel: &[Item]) -> Option<((Symbol, Guess), usize)> {
        let awaited = kernel.iter().filter_map(|item| Some((item, self.next(item)?)));
        let mut turns =
            awaited.filter(|(_, next)| next.0.nonterminal().is_some()).map(|(item, next)| {
                let is_last = item.dot + 1 == body(self.grammar, item.kind).len();
                (is_last && next == (symbol_of(self.grammar, item.kind), item.own))
                    .then_some((next, item.dot))
            });
        let first = turns.next()??;
        turns.all(|turn| turn == Some(first)).then_some(first)
    }
}

impl Items {
    pub const BOTTOM: SetId = SetId(0);

    pub fn bytes(&self) -> usize {
        self.size * size_of::<Item>()
    }

    pub fn is_full(&self) -> bool {
        self.size > MOST_ITEMS
    }

    /// `class` is that of the symbol's first token.
    pub fn pass(
        &mut self,
        grammar: &Grammar,
        selection: &Selection,
        (set, symbol, class): (SetId, Symbol, KeyClass),
    ) -> &Passage {
        let Self { sets, passages, size } = self;
        passages.entry((set, symbol, class)).or_insert_with(|| {
            sets.insert(Vec::new());
            let (product, mut kernel) = (Product { grammar, selection }, Vec::new());
            let mut guesses = BTreeSet::new();
            if set == Self::BOTTOM && symbol == Symbol::Nonterminal(grammar.start) {
                guesses.insert((ContextId::ROOT, false));
            }
            for item in product.closure(&sets[set.index()]) {
                let fits_key = product.key_at(&item) != Some(item.dot) || item.class == class;
                if let Some((_, guess)) =
                    product.next(&item).filter(|it| it.0 == symbol && fits_key)
                {
                    guesses.insert(guess);
                    kernel.push(Item { dot: item.dot + 1, ..item });
                }
            }
            kernel.sort_unstable();
            *size += 1 + kernel.len();
            let (turn, begins) = (product.turn(&kernel), kernel.iter().all(|item| item.dot == 1));
            let next = SetId::new(sets.insert_full(kernel).0);
            Passage { next, guesses: guesses.into_iter().collect(), turn, begins }
        })
    }
}
