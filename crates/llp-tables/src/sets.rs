//! FIRST and FOLLOW. LAST and BEFORE are the same sets of the grammar read backwards.

use std::borrow::Cow;
use std::collections::VecDeque;

use llp_grammar::{Grammar, NonterminalId, Symbol};

use crate::budget::Meter;
use crate::graph;
use crate::{Budget, Exceeded, Word};

const WORDS: &str = "words in lookahead or lookback sets";
pub(crate) const SET_WORK: &str = "operations on lookahead or lookback sets";

/// One sorted set of words for each nonterminal; unreachable ones have none.
#[derive(Clone, Debug)]
pub struct Sets {
    length: usize,
    backwards: bool,
    sets: Vec<Vec<Word>>,
}

impl Sets {
    /// FIRST_k.
    pub fn first(grammar: &Grammar, k: usize, budget: Budget) -> Result<Self, Exceeded> {
        Self::derived(grammar, k, false, budget)
    }

    /// LAST_q. Its words run backwards: the last terminal comes first.
    pub fn last(grammar: &Grammar, q: usize, budget: Budget) -> Result<Self, Exceeded> {
        Self::derived(grammar, q, true, budget)
    }

    pub fn length(&self) -> usize {
        self.length
    }

    pub fn of(&self, nonterminal: NonterminalId) -> &[Word] {
        &self.sets[nonterminal.index()]
    }

    pub(crate) fn of_symbol(&self, symbol: Symbol) -> Cow<'_, [Word]> {
        match symbol {
            Symbol::Terminal(id) => vec![Word::single(id).cut(self.length)].into(),
            Symbol::Nonterminal(id) => self.of(id).into(),
        }
    }

    fn empty(grammar: &Grammar, length: usize, backwards: bool) -> Self {
        Self { length, backwards, sets: vec![Vec::new(); grammar.nonterminals.len()] }
    }

    fn oriented(&self, symbols: &[Symbol]) -> impl DoubleEndedIterator<Item = Symbol> {
        let (backwards, count) = (self.backwards, symbols.len());
        (0..count).map(move |index| symbols[if backwards { count - 1 - index } else { index }])
    }

    fn derived(
        grammar: &Grammar,
        length: usize,
        backwards: bool,
        budget: Budget,
    ) -> Result<Self, Exceeded> {
        let mut sets = Self::empty(grammar, length, backwards);
        let mut users = vec![Vec::new(); grammar.nonterminals.len()];
        for (_, rule) in grammar.live_productions() {
            for used in rule.rhs.iter().filter_map(|symbol| symbol.nonterminal()) {
                users[used.index()].push(rule.lhs);
            }
        }
        let mut meters = Meters::new(budget);
        let mut agenda = Agenda::new(grammar, graph::used_before_users(grammar));
        while let Some(lhs) = agenda.pop() {
            let mut found = Vec::new();
            for &id in &grammar.nonterminal(lhs).productions {
                let rhs = &grammar.production(id).rhs;
                found.extend(sets.of_string(rhs, &[Word::EMPTY], &mut meters, lhs)?);
                Exceeded::check(found.len(), budget.words, WORDS, lhs)?;
            }
            if sets.grow(lhs, found, &mut meters)? {
                users[lhs.index()].iter().for_each(|&user| agenda.push(user));
            }
        }
        Ok(sets)
    }

    /// FOLLOW_k from FIRST_k, or BEFORE_q (backwards) from LAST_q.
    pub fn around(&self, grammar: &Grammar, budget: Budget) -> Result<Self, Exceeded> {
        let mut around = Self::empty(grammar, self.length, self.backwards);
        let edge = if self.backwards { grammar.begin() } else { grammar.end() };
        around.sets[grammar.start.index()].push(Word::single(edge).cut(self.length));
        let mut meters = Meters::new(budget);
        let mut agenda = Agenda::new(grammar, graph::used_before_users(grammar).into_iter().rev());
        let mut arrivals = vec![Vec::new(); grammar.nonterminals.len()];
        while let Some(lhs) = agenda.pop() {
            let mut touched = Vec::new();
            for &id in &grammar.nonterminal(lhs).productions {
                let rhs = &grammar.production(id).rhs;
                let mut unvisited = rhs.iter().filter_map(|symbol| symbol.nonterminal()).count();
                let mut after = Cow::Borrowed(around.of(lhs));
                for symbol in self.oriented(rhs).rev() {
                    if let Symbol::Nonterminal(used) = symbol {
                        meters.work.spend(after.len(), lhs)?;
                        let known = around.of(used);
                        let fresh = after.iter().filter(|word| known.binary_search(word).is_err());
                        let pending: &mut Vec<Word> = &mut arrivals[used.index()];
                        pending.extend(fresh);
                        Exceeded::check(pending.len(), 2 * budget.words, WORDS, used)?;
                        touched.push(used);
                        unvisited -= 1;
                    }
                    if unvisited == 0 {
                        break;
                    }
                    after = join(&self.of_symbol(symbol), &after, self.length, &mut meters, lhs)?
                        .into();
                }
            }
            for used in touched {
                if around.grow(used, std::mem::take(&mut arrivals[used.index()]), &mut meters)? {
                    agenda.push(used);
                }
            }
        }
        Ok(around)
    }

    /// The words that `symbols` and then one of `after` can start with.
    pub(crate) fn of_string(
        &self,
        symbols: &[Symbol],
        after: &[Word],
        meters: &mut Meters,
        rule: NonterminalId,
    ) -> Result<Vec<Word>, Exceeded> {
        let mut words = vec![Word::EMPTY];
        for symbol in self.oriented(symbols) {
            words = join(&words, &self.of_symbol(symbol), self.length, meters, rule)?;
            if words.iter().all(|word| word.len() == self.length) {
                return Ok(words);
            }
        }
        join(&words, after, self.length, meters, rule)
    }

    fn grow(
        &mut self,
        nonterminal: NonterminalId,
        found: Vec<Word>,
        meters: &mut Meters,
    ) -> Result<bool, Exceeded> {
        if found.is_empty() {
            return Ok(false);
        }
        let set = &mut self.sets[nonterminal.index()];
        let before = set.len();
        set.extend(found);
        meters.work.spend(set.len(), nonterminal)?;
        set.sort();
        set.dedup();
        set.shrink_to_fit();
        meters.words.spend(set.len() - before, nonterminal)?;
        Ok(set.len() > before)
    }
}

pub(crate) struct Meters {
    pub work: Meter,
    pub words: Meter,
    largest_set: usize,
}

impl Meters {
    pub fn new(budget: Budget) -> Self {
        let (work, words) = (Meter::new(budget.work, SET_WORK), Meter::new(budget.words, WORDS));
        Self { work, words, largest_set: budget.words }
    }
}

/// Each word of `left` followed by each of `right`, cut to `length`. Both sides are sorted.
pub(crate) fn join(
    left: &[Word],
    right: &[Word],
    length: usize,
    meters: &mut Meters,
    rule: NonterminalId,
) -> Result<Vec<Word>, Exceeded> {
    let mut cut_to: [Option<Vec<Word>>; crate::MAX_WINDOW + 1] = Default::default();
    let mut joined = Vec::new();
    for &word in left {
        let room = length - word.len();
        if room == 0 {
            joined.push(word);
            continue;
        }
        if cut_to[room].is_none() {
            meters.work.spend(right.len(), rule)?;
        }
        let tails = cut_to[room].get_or_insert_with(|| {
            let mut tails: Vec<Word> = right.iter().map(|tail| tail.cut(room)).collect();
            tails.dedup();
            tails
        });
        Exceeded::check(joined.len() + tails.len(), meters.largest_set, WORDS, rule)?;
        joined.extend(tails.iter().map(|&tail| word.then(tail, length)));
    }
    meters.work.spend(joined.len() + 8, rule)?;
    joined.sort();
    joined.dedup();
    Ok(joined)
}

/// A queue that holds each nonterminal at most once.
struct Agenda {
    queue: VecDeque<NonterminalId>,
    queued: Vec<bool>,
}

impl Agenda {
    fn new(grammar: &Grammar, order: impl IntoIterator<Item = NonterminalId>) -> Self {
        let queued = vec![false; grammar.nonterminals.len()];
        let mut agenda = Self { queue: VecDeque::new(), queued };
        order.into_iter().for_each(|nonterminal| agenda.push(nonterminal));
        agenda
    }

    fn push(&mut self, nonterminal: NonterminalId) {
        if !std::mem::replace(&mut self.queued[nonterminal.index()], true) {
            self.queue.push_back(nonterminal);
        }
    }

    fn pop(&mut self) -> Option<NonterminalId> {
        self.queue.pop_front().inspect(|nonterminal| self.queued[nonterminal.index()] = false)
    }
}
