//! Runs ahead of an LL parser, on a copy of as much of its stack as the tokens reach.

use std::collections::VecDeque;

use llp_cpu::Predictor;
use llp_grammar::{Symbol, TerminalId};
use llp_tables::Rules;

use crate::Grammar;
use crate::driver::diagnose;
use crate::grammar::Yields;

/// All that decides what can come next: the unconsumed tokens, and then the top of the stack.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Outlook {
    unconsumed: Vec<u16>,
    top: Vec<Symbol>,
}

pub(crate) struct Follower<'f> {
    rules: &'f Rules,
    predictor: &'f Predictor,
    yields: &'f Yields,
    k: usize,
    /// The stack, top first, without the symbols that derive nothing. Its rest is in `below`.
    stack: VecDeque<Symbol>,
    below: Box<dyn Iterator<Item = Symbol> + 'f>,
    outlook: Outlook,
}

impl<'f> Follower<'f> {
    /// `stack` is top first, and `fed` ends with the last k − 1 terminals or has all.
    pub fn new(
        grammar: &'f Grammar,
        stack: Box<dyn Iterator<Item = Symbol> + 'f>,
        fed: &[u16],
    ) -> Self {
        let (k, rules, predictor, yields) =
            (grammar.lookahead(), grammar.rules(), grammar.predictor(), grammar.yields());
        let unconsumed = fed[fed.len().saturating_sub(k - 1)..].to_vec();
        let outlook = Outlook { unconsumed, top: Vec::new() };
        Self { rules, predictor, yields, k, stack: VecDeque::new(), below: stack, outlook }
    }

    /// After false it is of no more use.
    #[inline]
    pub fn feed(&mut self, terminal: u16) -> bool {
        self.outlook.unconsumed.push(terminal);
        while self.outlook.unconsumed.len() == self.k {
            let (top, window) = (self.symbol(0), &mut self.outlook.unconsumed);
            self.stack.pop_front();
            let production = match top {
                Some(Symbol::Terminal(top)) => return top.0 == u32::from(window.remove(0)),
                Some(Symbol::Nonterminal(rule)) => self.predictor.choose(rule, window),
                None => None,
            };
            let Some(production) = production else { return false };
            let body = self.rules.rhs[production.index()].iter().rev();
            body.filter(|&&it| self.yields.of(it).is_some())
                .for_each(|&it| self.stack.push_front(it));
        }
        true
    }

    /// It is short, since an LL(k) grammar never has two of one symbol in a row that may be empty.
    #[inline]
    pub(super) fn outlook(&mut self) -> &Outlook {
        self.outlook.top.clear();
        let mut wanted = self.outlook.unconsumed.len() as u64 + 1;
        while let Some(symbol) = (wanted > 0).then(|| self.symbol(self.outlook.top.len())).flatten()
        {
            wanted = wanted.saturating_sub(self.yields.of(symbol).unwrap_or(0));
            self.outlook.top.push(symbol);
        }
        &self.outlook
    }

    /// `None` if no sentence starts with the tokens fed.
    pub fn expected(&mut self) -> Option<Vec<TerminalId>> {
        let (rules, Outlook { unconsumed, top }) = (self.rules, self.outlook());
        let terminals = unconsumed.iter().map(|&terminal| TerminalId(terminal.into()));
        let (viable, expected) = diagnose::viable_prefix(rules, top.iter().copied(), terminals);
        (viable == unconsumed.len()).then_some(expected)
    }

    #[inline]
    fn symbol(&mut self, depth: usize) -> Option<Symbol> {
        if depth == self.stack.len() {
            self.stack.extend(self.below.find(|&symbol| self.yields.of(symbol).is_some()));
        }
        self.stack.get(depth).copied()
    }
}
