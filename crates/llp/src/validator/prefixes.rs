//! Follows tokens with no lookahead, and gives a number to all prefixes that can go on alike.
//!
//! Stacks share their lower parts, so going back to an earlier number is free.

use std::hash::Hash;
use std::ops::Index;

use indexmap::IndexSet;
use llp_cpu::OfferId;
use llp_grammar::{Symbol, TerminalId, index_type};
use llp_lr::{Recogniser, StackId};
use llp_tables::lexer::{Code, CodeSet, DfaState};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::count_work;
use super::levels::{Rest, TopLevel};
use crate::Grammar;
use crate::driver::{Moves, moves};

/// A level, a set of stacks or a move, in its hash table.
const ENTRY_BYTES: usize = 48;

/// An *anchor* is a symbol that cannot be empty, so a token gets past at most one. A byte ends at most
/// two tokens, so with that many anchors it does not matter what is hidden below.
const LEAST_ANCHORS: usize = 2;
const KEPT_ANCHORS: usize = 3;
const MOST_ANCHORS: usize = 5;

/// Stacks with more levels are seldom met twice, and tables of them would not stay in the cache.
const MOST_SHARED_LEVELS: u32 = 4 << 10;

index_type!(PrefixId);
index_type!(LevelId);

impl PrefixId {
    /// Before the first token.
    pub const EMPTY: Self = Self(0);
}

/// Whether a prefix shows enough of its stacks, and no more.
pub(super) enum Fit {
    Good,
    /// This prefix has only their tops, and that is what they all have below.
    Deep(PrefixId, LevelId),
    Shallow,
}

/// The top of an LL stack. The lowest level is `⊣`, or else stands for hidden ones and is not of the
/// top level.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Level {
    symbol: Symbol,
    below: Option<LevelId>,
    /// The count of those below.
    depth: u32,
    /// It and all below are of the top level.
    is_top: bool,
    rest: Rest,
}

/// Values by their numbers. Equal ones that are shared have the same.
struct Numbered<T> {
    values: Vec<T>,
    shared: FxHashMap<T, usize>,
}

/// Every LL stack that a prefix may have left. There are few, since k tokens tell them apart.
#[derive(Default)]
struct Stacks {
    levels: Numbered<Level>,
    sets: Numbered<Box<[LevelId]>>,
    known: FxHashMap<(PrefixId, TerminalId), Option<PrefixId>>,
    /// What `moves` has given.
    moves: FxHashMap<(Symbol, TerminalId), Moves>,
}

enum Memory {
    Ll(Stacks),
    Lr(Recogniser),
}

pub(super) struct Prefixes {
    grammar: Grammar,
    top: TopLevel,
    memory: Memory,
    /// The first has every code.
    offers: IndexSet<CodeSet, FxBuildHasher>,
    offer_of: FxHashMap<PrefixId, OfferId>,
    rest_of: FxHashMap<PrefixId, Rest>,
    most_bytes: usize,
}

impl<T> Default for Numbered<T> {
    fn default() -> Self {
        Self { values: Vec::new(), shared: FxHashMap::default() }
    }
}

impl<T> Index<usize> for Numbered<T> {
    type Output = T;

    fn index(&self, number: usize) -> &T {
        &self.values[number]
    }
}

impl<T: Clone + Eq + Hash> Numbered<T> {
    fn len(&self) -> usize {
        self.values.len()
    }

    fn number(&mut self, value: T, is_shared: bool) -> usize {
        if is_shared {
            if let Some(&known) = self.shared.get(&value) {
                return known;
            }
            self.shared.insert(value.clone(), self.values.len());
        }
        self.values.push(value);
        self.values.len() - 1
    }
}

impl Stacks {
    fn are_deep(&self, stacks: &[LevelId]) -> bool {
        stacks.iter().any(|it| self.levels[it.index()].depth > MOST_SHARED_LEVELS)
    }

    /// The symbols come bottom first.
    fn push(
        &mut self,
        top: &TopLevel,
        below: Option<LevelId>,
        symbols: &[Symbol],
    ) -> Option<LevelId> {
        count_work(symbols.len());
        symbols.iter().fold(below, |below, &symbol| {
            let (is_top, rest) = match (below.map(|it| self.levels[it.index()]), symbol) {
                // That is `⊣`.
                (None, _) => (true, Rest::Between),
                (Some(under), Symbol::Nonterminal(id))
                    if under.is_top && top.starters.contains(&id) =>
                {
                    (true, Rest::Between)
                }
                (Some(under), _) => {
                    let own =
                        symbol.nonterminal().map_or(Rest::Inside, |id| top.if_empty[id.index()]);
                    (under.is_top && top.symbols.contains(&symbol), own.min(under.rest))
                }
            };
            let depth = below.map_or(0, |it| self.levels[it.index()].depth.saturating_add(1));
            let level = Level { symbol, below, depth, is_top, rest };
            Some(LevelId::new(self.levels.number(level, depth <= MOST_SHARED_LEVELS)))
        })
    }

    fn set(&mut self, mut stacks: Vec<LevelId>) -> PrefixId {
        stacks.sort_unstable();
        stacks.dedup();
        let is_shared = !self.are_deep(&stacks);
        PrefixId::new(self.sets.number(stacks.into(), is_shared))
    }

    fn after(
        &mut self,
        grammar: &Grammar,
        top: &TopLevel,
        prefix: PrefixId,
        terminal: TerminalId,
    ) -> Option<PrefixId> {
        if let Some(&known) = self.known.get(&(prefix, terminal)) {
            return known;
        }
        let (mut pending, mut found) = (self.sets[prefix.index()].to_vec(), None);
        let mut memo = std::mem::take(&mut self.moves);
        while let Some(Level { symbol, below, .. }) =
            pending.pop().map(|it| self.levels[it.index()])
        {
            let (ways, can_be_empty) = memo
                .entry((symbol, terminal))
                .or_insert_with(|| moves(grammar.rules(), symbol, terminal));
            for left in ways {
                found.get_or_insert_with(Vec::new).extend(self.push(top, below, left));
            }
            pending.extend(below.filter(|_| *can_be_empty));
        }
        self.moves = memo;
        let found = found.map(|stacks| self.set(stacks));
        if !self.are_deep(&self.sets[prefix.index()]) {
            self.known.insert((prefix, terminal), found);
        }
        found
    }

    /// From the top down.
    fn levels(&self, stack: LevelId) -> impl Iterator<Item = (LevelId, Level)> {
        let ids = std::iter::successors(Some(stack), |id| self.levels[id.index()].below);
        ids.map(|id| (id, self.levels[id.index()]))
    }

    /// Moves what the stacks of `prefix` have above some level onto `base`. `None` if one lacks it.
    fn rebase(
        &mut self,
        top: &TopLevel,
        prefix: PrefixId,
        is_end: impl Fn(LevelId, Level) -> bool,
        base: LevelId,
    ) -> Option<PrefixId> {
        let mut stacks = Vec::new();
        for stack in self.sets[prefix.index()].clone() {
            let count = self.levels(stack).position(|(id, level)| is_end(id, level))?;
            let mut symbols = Vec::from_iter(self.levels(stack).take(count).map(|it| it.1.symbol));
            symbols.reverse();
            stacks.extend(self.push(top, Some(base), &symbols));
        }
        Some(self.set(stacks))
    }

    fn fit(&mut self, top: &TopLevel, prefix: PrefixId) -> Fit {
        let is_anchor = |(_, level): &(LevelId, Level)| {
            level.below.is_some()
                && level
                    .symbol
                    .nonterminal()
                    .is_none_or(|id| top.if_empty[id.index()] == Rest::Inside)
        };
        let anchors = |stack| self.levels(stack).filter(is_anchor).take(MOST_ANCHORS + 1);
        let stacks = self.sets[prefix.index()].iter();
        let Some(&least) = stacks.min_by_key(|&&it| anchors(it).count()) else { return Fit::Good };
        let anchors = Vec::from_iter(anchors(least));
        let bottom = || self.levels(least).last().expect("a stack has a level").1;
        match anchors.len() {
            ..LEAST_ANCHORS if !bottom().is_top => Fit::Shallow,
            ..=MOST_ANCHORS => Fit::Good,
            _ => {
                let Level { below: Some(below), is_top: false, .. } = anchors[KEPT_ANCHORS - 1].1
                else {
                    return Fit::Good;
                };
                let hole = Level { is_top: false, rest: Rest::Inside, ..bottom() };
                let hole = LevelId::new(self.levels.number(hole, true));
                let tops = self.rebase(top, prefix, |id, _| id == below, hole);
                tops.map_or(Fit::Good, |tops| Fit::Deep(tops, below))
            }
        }
    }

    /// Forgets all else.
    fn keep<const N: usize>(&mut self, top: &TopLevel, prefixes: [PrefixId; N]) -> [PrefixId; N] {
        let moves = std::mem::take(&mut self.moves);
        let old = std::mem::replace(self, Self { moves, ..Self::default() });
        // By old level: its copy. Stacks share most of theirs, which are copied only once.
        let mut copies = vec![None; old.levels.len()];
        prefixes.map(|prefix| {
            let copy = |&stack: &LevelId| {
                let missing = old.levels(stack).take_while(|(id, _)| copies[id.index()].is_none());
                for (id, level) in Vec::from_iter(missing).into_iter().rev() {
                    let below = level.below.and_then(|below| copies[below.index()]);
                    copies[id.index()] = self.push(top, below, &[level.symbol]);
                }
                copies[stack.index()]
            };
            let stacks = old.sets[prefix.index()].iter().filter_map(copy).collect();
            self.set(stacks)
        })
    }
}

impl Prefixes {
    pub fn new(grammar: &Grammar, top: TopLevel, most_bytes: usize) -> Self {
        let model = &grammar.0.grammar;
        let memory = grammar.lr_tables().map(Recogniser::new).map_or_else(
            || {
                let mut stacks = Stacks::default();
                let whole = [Symbol::Terminal(model.end()), Symbol::Nonterminal(model.start)];
                let first = stacks.push(&top, None, &whole);
                stacks.set(first.into_iter().collect());
                Memory::Ll(stacks)
            },
            Memory::Lr,
        );
        let offers = [(0..Code::of(Some(model.end())).index()).collect()].into_iter().collect();
        Self {
            grammar: grammar.clone(),
            top,
            memory,
            offers,
            offer_of: FxHashMap::default(),
            rest_of: FxHashMap::default(),
            most_bytes,
        }
    }

    pub fn bytes(&self) -> usize {
        (self.offer_of.len() + self.rest_of.len()) * ENTRY_BYTES
            + match &self.memory {
                Memory::Ll(it) => (it.levels.len() + it.sets.len() + it.known.len()) * ENTRY_BYTES,
                Memory::Lr(recogniser) => recogniser.bytes(),
            }
    }

    /// It is time to forget some.
    pub fn is_full(&self) -> bool {
        self.bytes() > self.most_bytes
    }

    /// Forgets all other prefixes, and gives the new numbers of these.
    pub fn keep<const N: usize>(&mut self, prefixes: [PrefixId; N]) -> [PrefixId; N] {
        (self.offer_of, self.rest_of) = Default::default();
        let kept = match (&mut self.memory, self.grammar.lr_tables()) {
            (Memory::Ll(stacks), _) => stacks.keep(&self.top, prefixes),
            (Memory::Lr(it), tables) => {
                let stacks = prefixes.map(|prefix| StackId(prefix.0));
                it.keep(tables.expect("it is LR"), stacks).map(|stack| PrefixId(stack.0))
            }
        };
        self.most_bytes = self.most_bytes.max(2 * self.bytes());
        kept
    }

    /// `None` if no sentence goes on with `terminal`, which may be `⊣`.
    #[inline]
    pub fn after(&mut self, prefix: PrefixId, terminal: TerminalId) -> Option<PrefixId> {
        match (&mut self.memory, self.grammar.lr_tables()) {
            (Memory::Ll(stacks), _) => stacks.after(&self.grammar, &self.top, prefix, terminal),
            (Memory::Lr(it), tables) => {
                it.after(tables?, StackId(prefix.0), terminal).map(|it| PrefixId(it.0))
            }
        }
    }

    /// The same for a token or skipped text.
    pub fn pass(&mut self, prefix: PrefixId, code: Code) -> Option<PrefixId> {
        code.terminal().map_or(Some(prefix), |terminal| self.after(prefix, terminal))
    }

    /// Nothing is hidden of an LR stack.
    pub fn fit(&mut self, prefix: PrefixId) -> Fit {
        match &mut self.memory {
            Memory::Ll(stacks) => stacks.fit(&self.top, prefix),
            Memory::Lr(_) => Fit::Good,
        }
    }

    /// Puts back the levels that were hidden below a prefix.
    pub fn graft(&mut self, prefix: PrefixId, below: LevelId) -> PrefixId {
        let Memory::Ll(stacks) = &mut self.memory else { return prefix };
        let whole = stacks.rebase(&self.top, prefix, |_, level| level.below.is_none(), below);
        whole.expect("every stack has a lowest level")
    }

    /// Whether it has thousands of brackets open.
    pub fn is_deep(&self, prefix: PrefixId) -> bool {
        matches!(&self.memory, Memory::Ll(it) if it.are_deep(&it.sets[prefix.index()]))
    }

    pub fn can_end(&mut self, prefix: PrefixId) -> bool {
        self.after(prefix, self.grammar.0.grammar.end()).is_some()
    }

    /// Whether only a line end can come next. No row could start there, though the last one is whole.
    fn needs_line_end(&mut self, prefix: PrefixId) -> bool {
        let (grammar, mut needs) = (self.grammar.clone(), false);
        let patterns = &grammar.lexer().patterns;
        let line_ends =
            &patterns.readings[patterns.moves.step(DfaState::START, b'\n').index()].matches;
        for terminal in (0..grammar.terminal_count()).map(TerminalId::new) {
            if self.after(prefix, terminal).is_some() {
                needs = line_ends.contains(&Code::of(Some(terminal)));
                if !needs {
                    break;
                }
            }
        }
        needs
    }

    pub fn rest(&mut self, prefix: PrefixId) -> Rest {
        match self.rest_of_stacks(prefix) {
            Rest::Inside => Rest::Inside,
            _ if let Some(&known) = self.rest_of.get(&prefix) => known,
            rest => {
                let rest = if self.needs_line_end(prefix) { Rest::Inside } else { rest };
                *self.rest_of.entry(prefix).or_insert(rest)
            }
        }
    }

    /// An LR stack does not show where a row is, so there it is enough that the input could end.
    fn rest_of_stacks(&mut self, prefix: PrefixId) -> Rest {
        if let Memory::Ll(Stacks { levels, sets, .. }) = &self.memory {
            return sets[prefix.index()]
                .iter()
                .map(|it| levels[it.index()].rest)
                .max()
                .unwrap_or(Rest::Inside);
        }
        if self.can_end(prefix) { Rest::Open } else { Rest::Inside }
    }

    /// What competes for the next token.
    pub fn offer(&mut self, prefix: PrefixId) -> OfferId {
        if !self.grammar.0.grammar.is_contextual {
            return OfferId::ALL;
        } else if let Some(&offer) = self.offer_of.get(&prefix) {
            return offer;
        }
        let terminals = (0..self.grammar.terminal_count()).map(TerminalId::new);
        let expected = terminals.filter(|&terminal| self.after(prefix, terminal).is_some());
        let codes = expected.map(Some).chain([None]).map(|it| Code::of(it).index()).collect();
        *self.offer_of.entry(prefix).or_insert(OfferId::new(self.offers.insert_full(codes).0))
    }

    pub fn codes(&self, offer: OfferId) -> &CodeSet {
        &self.offers[if offer == OfferId::ALL { 0 } else { offer.index() }]
    }
}
