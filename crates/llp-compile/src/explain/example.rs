//! Finds short, complete sentences that pass through a given place with a given window.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use llp_grammar::{Grammar, NonterminalId, ProductionId, Shortest, Symbol, TerminalId};
use llp_tables::{MAX_WINDOW, Pair, Witness, Word};
use rustc_hash::FxHashSet;

use super::Example;

/// Longer strings would explain nothing.
const MAX_TOKENS: usize = 200;
/// Symbols stepped over for all the examples of one failure.
const MAX_WORK: usize = 20_000_000;

type Text = Vec<TerminalId>;

/// What some symbols can derive, measured against the rest of a word.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
struct Reach {
    /// Bit `j`: exactly the word's terminals up to `j`, which is short of its end.
    partly: u16,
    /// All the rest of the word, and then this at the shortest.
    beyond: Option<Text>,
}

impl Reach {
    fn places(&self) -> impl Iterator<Item = usize> + use<> {
        let partly = self.partly;
        (0..MAX_WINDOW).filter(move |place| partly >> place & 1 == 1)
    }

    /// Says whether `other` added anything.
    fn merge(&mut self, other: &Self) -> bool {
        let length = |reach: &Self| reach.beyond.as_ref().map_or(usize::MAX, Vec::len);
        let before = (self.partly, length(self));
        self.partly |= other.partly;
        if length(other) < length(self) {
            self.beyond.clone_from(&other.beyond);
        }
        before != (self.partly, length(self))
    }
}

pub(super) struct Finder<'g> {
    grammar: &'g Grammar,
    order: Vec<NonterminalId>,
    /// By nonterminal: its shortest string, if that is short.
    shortest: Vec<Option<Text>>,
    work: std::cell::Cell<usize>,
}

/// Matches symbols against one word. Backwards, the word and every text run backwards too.
struct Matcher<'a> {
    finder: &'a Finder<'a>,
    word: Text,
    backwards: bool,
    /// By nonterminal, then by the place in the word where it starts.
    known: Vec<Vec<Reach>>,
}

impl<'g> Finder<'g> {
    pub fn new(grammar: &'g Grammar) -> Self {
        let Shortest { production, order, .. } = Shortest::new(grammar);
        let shortest = vec![None; grammar.nonterminals.len()];
        let mut finder = Self { grammar, order: Vec::new(), shortest, work: 0.into() };
        for id in &order {
            finder.shortest[id.index()] =
                finder.text(&grammar.production(production[id.index()]).rhs);
        }
        Self { order, ..finder }
    }

    fn spend(&self, amount: usize) -> Option<()> {
        self.work.set(self.work.get() + amount);
        (self.work.get() <= MAX_WORK).then_some(())
    }

    /// The shortest string of `symbols`.
    fn text(&self, symbols: &[Symbol]) -> Option<Text> {
        let mut text = Text::new();
        for &symbol in symbols {
            match symbol {
                Symbol::Terminal(id) => text.push(id),
                Symbol::Nonterminal(id) => text.extend(self.shortest[id.index()].as_ref()?),
            }
            if text.len() > MAX_TOKENS {
                return None;
            }
        }
        Some(text)
    }

    /// A sentence for each witness, with `pair` around its dot.
    pub fn for_pair(&self, pair: Pair, witnesses: &[Witness; 2]) -> Option<[Example; 2]> {
        let grammar = self.grammar;
        let back = Matcher::new(self, pair.lookback.reversed(), true)?;
        let ahead = Matcher::new(self, pair.lookahead, false)?;
        let example = |witness: &Witness| {
            let mut before = back.complete(witness.left.iter().rev(), grammar.begin())?;
            before.reverse();
            Some(Example { before, after: ahead.complete(witness.right.iter(), grammar.end())? })
        };
        Some([example(&witnesses[0])?, example(&witnesses[1])?])
    }

    /// A sentence for each production, which starts at the dot and has `lookahead` from there on.
    pub fn for_choice(
        &self,
        lookahead: Word,
        productions: [ProductionId; 2],
    ) -> Option<[Example; 2]> {
        let ahead = Matcher::new(self, lookahead, false)?;
        let mut uses = vec![Vec::new(); self.grammar.nonterminals.len()];
        for (_, rule) in self.grammar.live_productions() {
            for (at, symbol) in rule.rhs.iter().enumerate() {
                symbol.nonterminal().inspect(|id| uses[id.index()].push((rule, at)));
            }
        }
        Some([ahead.climb(productions[0], &uses)?, ahead.climb(productions[1], &uses)?])
    }
}

impl<'a> Matcher<'a> {
    fn new(finder: &'a Finder<'a>, word: Word, backwards: bool) -> Option<Self> {
        let grammar = finder.grammar;
        let known = vec![vec![Reach::default(); word.len()]; grammar.nonterminals.len()];
        let mut matcher = Self { finder, word: word.terminals().collect(), backwards, known };
        for place in (0..word.len()).rev() {
            let mut changed = true;
            while std::mem::take(&mut changed) {
                for &id in &finder.order {
                    for &production in &grammar.nonterminal(id).productions {
                        let (rhs, start) =
                            (grammar.production(production).rhs.iter(), matcher.at(place));
                        let reach = if backwards {
                            matcher.advance(start, rhs.rev())
                        } else {
                            matcher.advance(start, rhs)
                        };
                        changed |= matcher.known[id.index()][place].merge(&reach?);
                    }
                }
            }
        }
        Some(matcher)
    }

    fn at(&self, place: usize) -> Reach {
        if place < self.word.len() {
            Reach { partly: 1 << place, beyond: None }
        } else {
            Reach { partly: 0, beyond: Some(Text::new()) }
        }
    }

    /// `None` if the budget runs out.
    fn advance<'s>(
        &self,
        mut reach: Reach,
        symbols: impl Iterator<Item = &'s Symbol>,
    ) -> Option<Reach> {
        self.finder.spend(1)?;
        for &symbol in symbols {
            if reach == Reach::default() {
                break;
            }
            self.finder.spend(4)?;
            let beyond = reach.beyond.take().and_then(|mut text| {
                let start = text.len();
                text.extend(self.finder.text(&[symbol])?);
                if self.backwards {
                    text[start..].reverse();
                }
                (text.len() <= MAX_TOKENS).then_some(text)
            });
            let mut next = Reach { partly: 0, beyond };
            for place in reach.places() {
                match symbol {
                    Symbol::Terminal(id) if id == self.word[place] => {
                        next.merge(&self.at(place + 1))
                    }
                    Symbol::Terminal(_) => false,
                    Symbol::Nonterminal(id) => next.merge(&self.known[id.index()][place]),
                };
            }
            reach = next;
        }
        Some(reach)
    }

    /// The shortest string of `symbols` that, with `edge` after it, starts with the word.
    fn complete<'s>(
        &self,
        symbols: impl Iterator<Item = &'s Symbol>,
        edge: TerminalId,
    ) -> Option<Text> {
        self.close(self.advance(self.at(0), symbols)?, edge)
    }

    fn close(&self, reach: Reach, edge: TerminalId) -> Option<Text> {
        let beyond = self.advance(reach, [Symbol::Terminal(edge)].iter())?.beyond?;
        let mut text = [&self.word[..], &beyond].concat();
        text.pop();
        Some(text)
    }

    /// Goes out from a production towards the start symbol, shortest sentence first.
    fn climb(
        &self,
        production: ProductionId,
        uses: &[Vec<(&llp_grammar::Production, usize)>],
    ) -> Option<Example> {
        let (finder, grammar) = (self.finder, self.finder.grammar);
        let mut pending = BinaryHeap::new();
        let offer = |pending: &mut BinaryHeap<_>,
                     rule: NonterminalId,
                     before: Text,
                     reach: Reach| {
            let partly = reach.places().map(|place| (place, Text::new()));
            for (place, beyond) in partly.chain(reach.beyond.map(|text| (self.word.len(), text))) {
                let length = before.len() + beyond.len();
                finder.spend(16 + length)?;
                if length <= MAX_TOKENS {
                    pending.push(Reverse((length, rule, place, before.clone(), beyond)));
                }
            }
            Some(())
        };
        let rule = grammar.production(production);
        offer(&mut pending, rule.lhs, Text::new(), self.advance(self.at(0), rule.rhs.iter())?)?;
        let mut seen = FxHashSet::default();
        while let Some(Reverse((_, id, place, before, beyond))) = pending.pop() {
            if !seen.insert((id, place)) {
                continue;
            }
            let mut reach = self.at(place);
            reach.beyond = reach.beyond.map(|_| beyond);
            if id == grammar.start
                && let Some(after) = self.close(reach.clone(), grammar.end())
            {
                return Some(Example { before, after });
            }
            for &(outer, at) in &uses[id.index()] {
                finder.spend(at)?;
                let Some(left) = finder.text(&outer.rhs[..at]) else { continue };
                let reach = self.advance(reach.clone(), outer.rhs[at + 1..].iter())?;
                offer(&mut pending, outer.lhs, [&left[..], &before].concat(), reach)?;
            }
        }
        None
    }
}
