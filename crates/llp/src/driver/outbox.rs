//! Sends the results of LL steps, apart from the last k − 1.
//!
//! Those steps have looked at tokens that may yet turn out wrong. Holding them back means that a
//! rejected input has sent exactly the steps whose lookahead ends before the error, on any backend,
//! and that they are at hand to be undone when the error is worked out.

use std::collections::VecDeque;

use llp_block::{EXTERNAL, Numbers, Token, TokenRun};
use llp_grammar::{Symbol, TerminalId};
use llp_tables::Rules;

use super::right_parse::RightParse;
use super::{Outlet, Stop, SyntaxError, diagnose};
use crate::batch::resolve;
use crate::{Batch, Emit, Error, Nodes, Productions, Tokens};

/// The results of feeding `count` tokens, each of which triggers one step.
#[derive(Clone, Copy)]
pub(super) struct Steps<'a> {
    pub count: usize,
    /// The last of the tokens fed, or all if they are emitted. `⊣` is left out.
    pub tokens: TokenRun<'a>,
    /// Productions or node kinds, if those are emitted.
    pub items: Numbers<'a>,
    pub parents: &'a [u32],
    pub external: &'a [u64],
}

struct Held {
    /// `None` for an idle step.
    terminal: Option<TerminalId>,
    productions: Vec<u16>,
    items: Vec<u16>,
    parents: Vec<u64>,
}

pub(super) struct Outbox<'e> {
    rules: &'e Rules,
    /// k − 1.
    lag: usize,
    emit: Emit,
    right_parse: RightParse<'e>,
    held: VecDeque<Held>,
    /// The tokens that have been fed and whose steps have not been sent.
    waiting: VecDeque<Token>,
    steps_fed: u64,
    tokens_fed: u64,
    nodes_sent: u64,
}

impl<'e> Outbox<'e> {
    pub fn new(rules: &'e Rules, lookahead: usize, emit: Emit, memory: usize) -> Self {
        let (right_parse, held, waiting) =
            (RightParse::new(rules, memory), VecDeque::new(), VecDeque::new());
        Self {
            rules,
            lag: lookahead - 1,
            emit,
            right_parse,
            held,
            waiting,
            steps_fed: 0,
            tokens_fed: 0,
            nodes_sent: 0,
        }
    }

    pub fn places(&self, starts: &mut Vec<u64>) {
        starts.extend(self.waiting.iter().map(|token| token.start));
    }

    /// `from_end(n)` gives the terminal and the productions of the step n before the last.
    pub fn push<'p>(
        &mut self,
        steps: Steps<'_>,
        from_end: impl Fn(usize) -> (Option<TerminalId>, &'p [u16]),
        out: &mut Outlet<'_, '_>,
    ) -> Result<(), Stop> {
        let tail = steps.count.min(self.lag);
        self.release(self.lag - tail, out)?;
        let first_node =
            self.nodes_sent + self.held.iter().map(|held| held.parents.len() as u64).sum::<u64>();
        let mut body = steps.items.len();
        let place = self.held.len();
        for (terminal, productions) in (0..tail).map(from_end) {
            let size = self.item_count(terminal, productions);
            let parents = steps.parents.get(body - size..body).unwrap_or_default();
            self.held.insert(
                place,
                Held {
                    terminal,
                    productions: productions.to_vec(),
                    items: steps.items.slice(body - size..body).iter().collect(),
                    parents: parents
                        .iter()
                        .map(|&parent| resolve(parent, first_node, steps.external))
                        .collect(),
                },
            );
            body -= size;
        }

        // Token i is consumed by step i + lag, and the last `lag` steps are not sent.
        self.steps_fed += steps.count as u64;
        self.tokens_fed += if steps.tokens.is_empty() { 0 } else { steps.count as u64 };
        let unsent =
            self.tokens_fed.saturating_sub(self.steps_fed.saturating_sub(2 * self.lag as u64))
                as usize;
        let from_run = steps.tokens.len().saturating_sub(unsent);
        let from_waiting =
            (self.waiting.len() + steps.tokens.len()).saturating_sub(unsent) - from_run;
        let earlier: Vec<Token> = self.waiting.drain(..from_waiting).collect();
        self.waiting.extend(steps.tokens.slice(from_run..steps.tokens.len()).iter());
        let leaves =
            Tokens { held: &earlier, run: steps.tokens.slice(0..from_run), text: out.text };
        let parents = steps.parents.get(..body).unwrap_or_default();
        self.send(leaves, steps.items.slice(0..body), parents, steps.external, out)
    }

    fn item_count(&self, terminal: Option<TerminalId>, productions: &[u16]) -> usize {
        match self.emit {
            Emit::LeftParse | Emit::RightParse => productions.len(),
            Emit::Tree => {
                let rules =
                    productions.iter().filter(|&&id| self.rules.makes_node[usize::from(id)]);
                rules.count() + usize::from(self.is_token(terminal))
            }
            _ => 0,
        }
    }

    fn is_token(&self, terminal: Option<TerminalId>) -> bool {
        terminal.is_some_and(|terminal| terminal != self.rules.end())
    }

    /// Sends held steps until `keep` are left.
    fn release(&mut self, keep: usize, out: &mut Outlet<'_, '_>) -> Result<(), Stop> {
        while self.held.len() > keep
            && let Some(step) = self.held.pop_front()
        {
            let token = if self.is_token(step.terminal) { self.waiting.pop_front() } else { None };
            let leaves =
                Tokens { held: token.as_slice(), run: TokenRun::default(), text: out.text };
            let parents: Vec<u32> = (EXTERNAL..).take(step.parents.len()).collect();
            self.send(leaves, Numbers::U16(&step.items), &parents, &step.parents, out)?;
        }
        Ok(())
    }

    fn send(
        &mut self,
        leaves: Tokens<'_>,
        items: Numbers<'_>,
        parents: &[u32],
        external: &[u64],
        out: &mut Outlet<'_, '_>,
    ) -> Result<(), Stop> {
        match self.emit {
            Emit::Tokens if !leaves.is_empty() => out.send(Batch::Tokens(leaves)),
            _ if items.is_empty() => Ok(()),
            Emit::RightParse => self.right_parse.feed(items, out),
            Emit::Tree => {
                let (first, productions) = (self.nodes_sent, self.rules.productions() as u32);
                self.nodes_sent += items.len() as u64;
                out.send(Batch::Nodes(Nodes {
                    first,
                    kinds: items,
                    parents,
                    external,
                    leaves,
                    productions,
                }))
            }
            _ => out.send(Batch::Productions(Productions(items))),
        }
    }

    /// The input is accepted.
    pub fn finish(&mut self, out: &mut Outlet<'_, '_>) -> Result<(), Stop> {
        self.release(0, out)
    }

    /// The step that `next` triggers fails on this LL stack. `None` is `⊣`.
    pub fn reject(
        &mut self,
        stack: impl Iterator<Item = Symbol>,
        next: Option<Token>,
        out: &mut Outlet<'_, '_>,
    ) -> Stop {
        match self.explore(stack, Some(next), out) {
            Err(stop) => stop,
            Ok(_) => Error::Device("a step failed that should not have".into()).into(),
        }
    }

    /// What can follow the tokens fed, unless one of them is wrong already.
    pub fn expected_next(
        &mut self,
        stack: impl Iterator<Item = Symbol>,
        out: &mut Outlet<'_, '_>,
    ) -> Result<Vec<TerminalId>, Stop> {
        self.explore(stack, None, out)
    }

    fn explore(
        &mut self,
        mut stack: impl Iterator<Item = Symbol>,
        next: Option<Option<Token>>,
        out: &mut Outlet<'_, '_>,
    ) -> Result<Vec<TerminalId>, Stop> {
        let mut top = Vec::new();
        for step in self.held.iter().rev() {
            top.extend(step.terminal.map(Symbol::Terminal));
            for &id in step.productions.iter().rev() {
                for _ in &self.rules.rhs[usize::from(id)] {
                    top.pop().or_else(|| stack.next());
                }
                top.push(Symbol::Nonterminal(self.rules.lhs[usize::from(id)]));
            }
        }
        let tokens: Vec<Option<Token>> =
            self.waiting.iter().copied().map(Some).chain(next).collect();
        let terminals = tokens
            .iter()
            .map(|token| token.map_or(self.rules.end(), |token| TerminalId(token.terminal.into())));
        let (viable, expected) =
            diagnose::viable_prefix(self.rules, top.into_iter().rev().chain(stack), terminals);
        let token = self.tokens_fed - self.waiting.len() as u64 + viable as u64;
        self.release(self.steps_fed.saturating_sub(token) as usize, out)?;
        match tokens.get(viable) {
            Some(&found) => Err(Stop::Syntax(SyntaxError { token, found, expected })),
            None => Ok(expected),
        }
    }
}
