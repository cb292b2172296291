//! The steps that an LL(k) parser really takes, found by running one. No code is shared with the
//! generator: the sets are textbook fixpoints, and there are no items.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap, HashSet};

use llp_grammar::{Grammar, NonterminalId, ProductionId, Symbol, TerminalId};

pub type Text = Vec<TerminalId>;
pub type Set = BTreeSet<Text>;
/// Pop, push and productions; the top of the stack comes first.
pub type Step = (Vec<Symbol>, Vec<Symbol>, Vec<ProductionId>);
pub type Table = BTreeMap<(Text, Text), BTreeSet<Step>>;

pub struct Parser<'g> {
    grammar: &'g Grammar,
    k: usize,
    pub first: Vec<Set>,
    pub follow: Vec<Set>,
    pub choices: BTreeMap<(NonterminalId, Text), BTreeSet<ProductionId>>,
}

impl<'g> Parser<'g> {
    pub fn new(grammar: &'g Grammar, k: usize) -> Self {
        let empty = vec![Set::new(); grammar.nonterminals.len()];
        let (first, follow) = (empty.clone(), empty);
        let mut parser = Self { grammar, k, first, follow, choices: BTreeMap::new() };
        let size = |sets: &[Set]| sets.iter().map(Set::len).sum::<usize>();
        loop {
            let before = size(&parser.first);
            for (_, rule) in grammar.live_productions() {
                let words = parser.starts(&rule.rhs, &[Text::new()].into());
                parser.first[rule.lhs.index()].extend(words);
            }
            if size(&parser.first) == before {
                break;
            }
        }
        parser.follow[grammar.start.index()].insert(vec![grammar.end()]);
        loop {
            let before = size(&parser.follow);
            for (_, rule) in grammar.live_productions() {
                for (at, symbol) in rule.rhs.iter().enumerate() {
                    let Symbol::Nonterminal(used) = symbol else { continue };
                    let words =
                        parser.starts(&rule.rhs[at + 1..], &parser.follow[rule.lhs.index()]);
                    parser.follow[used.index()].extend(words);
                }
            }
            if size(&parser.follow) == before {
                break;
            }
        }
        for (id, rule) in grammar.live_productions() {
            for word in parser.starts(&rule.rhs, &parser.follow[rule.lhs.index()]) {
                parser.choices.entry((rule.lhs, word)).or_default().insert(id);
            }
        }
        parser
    }

    /// The first k terminals of whatever `symbols` and then one of `after` derive.
    fn starts(&self, symbols: &[Symbol], after: &Set) -> Set {
        let append = |heads: Set, tails: &Set| -> Set {
            let mut longer = Set::new();
            for head in heads {
                let taken = if head.len() == self.k { 1 } else { tails.len() };
                let cut = |tail: &Text| head.iter().chain(tail).take(self.k).copied().collect();
                longer.extend(tails.iter().take(taken).map(cut));
            }
            longer
        };
        let words = symbols.iter().fold([Text::new()].into(), |words, symbol| match symbol {
            Symbol::Terminal(id) => append(words, &[vec![*id]].into()),
            Symbol::Nonterminal(id) => append(words, &self.first[id.index()]),
        });
        append(words, after)
    }

    pub fn is_ll(&self) -> bool {
        self.choices.values().all(|productions| productions.len() == 1)
    }

    fn initial_stack(&self) -> Vec<Symbol> {
        vec![Symbol::Nonterminal(self.grammar.start), Symbol::Terminal(self.grammar.end())]
    }

    /// Consumes the first token of `lookahead`.
    fn consume(&self, stack: &mut Vec<Symbol>, lookahead: &[TerminalId]) -> Step {
        let before = stack.clone();
        let (mut untouched, mut productions) = (stack.len(), Vec::new());
        loop {
            let top = stack.remove(0);
            untouched = untouched.min(stack.len());
            let Symbol::Nonterminal(id) = top else {
                assert_eq!(top, Symbol::Terminal(lookahead[0]));
                let above = |symbols: &[Symbol]| symbols[..symbols.len() - untouched].to_vec();
                return (above(&before), above(stack), productions);
            };
            let production = *self.choices[&(id, lookahead.to_vec())].first().unwrap();
            productions.push(production);
            stack.splice(..0, self.grammar.production(production).rhs.iter().copied());
        }
    }

    /// The step for each token of a sentence, and for `⊣`.
    pub fn steps(&self, sentence: &[TerminalId]) -> Vec<Step> {
        let (input, mut stack) = ([sentence, &[self.grammar.end()]].concat(), self.initial_stack());
        let window = |at: usize| &input[at..input.len().min(at + self.k)];
        (0..input.len()).map(|at| self.consume(&mut stack, window(at))).collect()
    }

    /// Runs on every input at once, lowest stacks first. `enough` is asked after 256 configurations
    /// and after each doubling.
    pub fn explore(&self, q: usize, enough: impl Fn(&Table, usize) -> bool) -> Table {
        let last = |text: Text| text[text.len().saturating_sub(q)..].to_vec();
        let start = (2, self.initial_stack(), last(vec![self.grammar.begin()]));
        let (mut pending, mut seen) = (BinaryHeap::from([Reverse(start)]), HashSet::new());
        let (mut table, mut visited) = (Table::new(), 0_usize);
        while let Some(Reverse((_, stack, lookback))) = pending.pop() {
            for lookahead in self.starts(&stack, &[Text::new()].into()) {
                let mut after = stack.clone();
                let step = self.consume(&mut after, &lookahead);
                let next = (after.len(), after, last([&lookback, &lookahead[..1]].concat()));
                if next.0 > 0 && seen.insert(next.clone()) {
                    pending.push(Reverse(next));
                }
                table.entry((lookback.clone(), lookahead)).or_default().insert(step);
            }
            visited += 1;
            if visited >= 256 && visited.is_power_of_two() && enough(&table, visited) {
                break;
            }
        }
        table
    }
}
