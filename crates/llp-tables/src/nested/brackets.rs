//! Infers which tokens are brackets.
//!
//! Each production is an equation: its symbols must weigh what its nonterminal does. The search
//! makes a token before some unbracketed recursion an opener, then repairs one broken equation at a
//! time by giving one more token a role, and backtracks when none can.

use std::collections::VecDeque;

use llp_grammar::{Grammar, ProductionId, Shortest, Symbol, TerminalId};
use rustc_hash::FxHashSet;

use super::Refusal;
use crate::{Budget, Machine, Role, graph};

/// The search recurses once for each bracket token.
const MAX_BRACKET_TOKENS: usize = 1024;

pub(super) struct Weights {
    /// With `⊣`.
    terminals: Vec<i64>,
    nonterminals: Vec<i64>,
}

impl Weights {
    fn of(&self, symbol: Symbol) -> i64 {
        match symbol {
            Symbol::Terminal(id) => self.terminals[id.index()],
            Symbol::Nonterminal(id) => self.nonterminals[id.index()],
        }
    }

    fn sum(&self, symbols: &[Symbol]) -> i64 {
        symbols.iter().fold(0, |sum, &symbol| self.of(symbol).saturating_add(sum))
    }

    pub fn roles(&self) -> Vec<Role> {
        let role = |weight: &i64| match weight {
            1 => Role::Opener,
            -1 => Role::Closer,
            _ => Role::Plain,
        };
        self.terminals.iter().map(role).collect()
    }

    /// How many symbols of a stack, from the top, it takes to close exactly one bracket.
    pub fn through_closer(&self, stack: &[Symbol]) -> Option<usize> {
        let mut depth = 0_i64;
        let last = stack.iter().position(|&symbol| {
            depth = depth.saturating_add(self.of(symbol));
            depth < 0
        })?;
        (depth == -1).then_some(last + 1)
    }
}

type Attempt<'a> = dyn FnMut(&Weights) -> Result<Machine, Refusal> + 'a;

/// Calls `attempt` with each choice of brackets that guards all recursion, until one works.
pub(super) fn search(
    grammar: &Grammar,
    budget: Budget,
    attempt: &mut Attempt<'_>,
) -> Result<Machine, Refusal> {
    let mut terminals = vec![0; grammar.terminals.len() + 1];
    for &(opener, closer, _) in &grammar.brackets {
        if opener == closer || terminals[opener.index()] < 0 {
            return Err(Refusal::Stray(opener));
        } else if terminals[closer.index()] > 0 {
            return Err(Refusal::Stray(closer));
        }
        (terminals[opener.index()], terminals[closer.index()]) = (1, -1);
    }
    let size: usize = grammar.productions.iter().map(|rule| rule.rhs.len() + 8).sum();
    let mut search = Search {
        grammar,
        shortest: Shortest::new(grammar),
        weights: Weights { terminals, nonterminals: vec![0; grammar.nonterminals.len()] },
        ruled_out: FxHashSet::default(),
        tries_left: (budget.work / 2 / size).min(20_000),
        attempt,
    };
    search.extend(0).map_err(|(_, mut refusal)| {
        if let Refusal::Recursion { gave_up, .. } = &mut refusal {
            *gave_up = search.tries_left == 0;
        }
        refusal
    })
}

struct Search<'a, 'b> {
    grammar: &'a Grammar,
    shortest: Shortest,
    weights: Weights,
    /// Weights that an earlier branch has shown to lead nowhere.
    ruled_out: FxHashSet<(TerminalId, i64)>,
    tries_left: usize,
    attempt: &'a mut Attempt<'b>,
}

impl Search<'_, '_> {
    /// A failure tells how many brackets had been placed in balance, so that the refusal from the
    /// furthest point is the one reported.
    fn extend(&mut self, depth: usize) -> Result<Machine, (usize, Refusal)> {
        for &id in &self.shortest.order {
            let rule = self.grammar.production(self.shortest.production[id.index()]);
            self.weights.nonterminals[id.index()] = self.weights.sum(&rule.rhs);
        }
        let (mut failure, choices) = if let Some((id, choices)) = self.imbalance() {
            ((0, Refusal::Unbalanced(id)), choices)
        } else if let Some((refusal, choices)) = self.open_recursion() {
            ((depth + 1, refusal), choices)
        } else {
            match (self.attempt)(&self.weights) {
                Ok(machine) => return Ok(machine),
                // A wrong guess says less than the recursion that led to it.
                Err(Refusal::Stray(bracket)) => {
                    ((0, Refusal::Stray(bracket)), self.openers_before(bracket))
                }
                Err(refusal @ Refusal::Trailing { closer, production }) => {
                    let rank = if self.closes_outer_bracket(production) { depth + 1 } else { 0 };
                    ((rank, refusal), self.openers_before(closer))
                }
                Err(refusal) => {
                    self.tries_left = 0;
                    return Err((usize::MAX, refusal));
                }
            }
        };
        let mut tried = Vec::new();
        for (terminal, weight) in choices {
            if self.tries_left == 0 || depth == MAX_BRACKET_TOKENS {
                self.tries_left = 0;
                break;
            }
            let choice = (terminal, weight);
            if self.weights.terminals[terminal.index()] != 0 || self.ruled_out.contains(&choice) {
                continue;
            }
            self.tries_left -= 1;
            self.weights.terminals[terminal.index()] = weight;
            match self.extend(depth + 1) {
                Ok(machine) => return Ok(machine),
                Err(deeper) if deeper.0 > failure.0 => failure = deeper,
                Err(_) => {}
            }
            self.weights.terminals[terminal.index()] = 0;
            self.ruled_out.insert(choice);
            tried.push(choice);
        }
        tried.iter().for_each(|choice| _ = self.ruled_out.remove(choice));
        Err(failure)
    }

    /// If not, a guess has only put its brackets in the wrong order.
    fn closes_outer_bracket(&self, production: ProductionId) -> bool {
        self.weights.sum(&self.grammar.production(production).rhs) < 0
    }

    /// The distinct terminals in the shortest string of `symbols`, the least nested first.
    fn terminals_in(&self, symbols: impl Iterator<Item = Symbol>) -> Vec<TerminalId> {
        let mut pending: VecDeque<Symbol> = symbols.collect();
        let (mut seen, mut terminals) = (FxHashSet::default(), Vec::new());
        while let Some(symbol) = pending.pop_front() {
            match symbol {
                _ if !seen.insert(symbol) => {}
                Symbol::Terminal(id) => terminals.push(id),
                Symbol::Nonterminal(id) => {
                    pending
                        .extend(&self.grammar.production(self.shortest.production[id.index()]).rhs);
                }
            }
        }
        terminals
    }

    /// Weights can balance in the wrong order, as in `) (`; an earlier opener may mend that.
    fn openers_before(&self, bracket: TerminalId) -> Vec<(TerminalId, i64)> {
        let before = self.grammar.live_productions().flat_map(|(_, rule)| {
            let at = rule.rhs.iter().rposition(|symbol| symbol.terminal() == Some(bracket));
            rule.rhs[..at.unwrap_or(0)].iter().copied()
        });
        self.terminals_in(before).into_iter().map(|terminal| (terminal, 1)).collect()
    }

    /// A broken equation, with the weights that would bring it nearer to holding.
    fn imbalance(&self) -> Option<(ProductionId, Vec<(TerminalId, i64)>)> {
        let start = self.shortest.production[self.grammar.start.index()];
        let siblings = self.grammar.live_productions().map(|(id, rule)| (id, Some(rule.lhs)));
        [(start, None)].into_iter().chain(siblings).find_map(|(id, lhs)| {
            let (lhs, mut rhs) =
                (lhs.map(Symbol::Nonterminal), &self.grammar.production(id).rhs[..]);
            let excess = self.weights.sum(rhs).saturating_sub(self.weights.sum(lhs.as_slice()));
            if excess == 0 {
                return None;
            }
            let mut other = lhs;
            if lhs.is_some() && rhs.last() == lhs.as_ref() {
                (rhs, other) = (&rhs[..rhs.len() - 1], None);
            }
            // A closer is most likely last, and an opener first.
            let here = if excess > 0 {
                self.terminals_in(rhs.iter().rev().copied())
            } else {
                self.terminals_in(rhs.iter().copied())
            };
            let here = here.into_iter().map(|terminal| (terminal, -excess.signum()));
            let there = self.terminals_in(other.into_iter()).into_iter();
            Some((id, here.chain(there.map(|terminal| (terminal, excess.signum()))).collect()))
        })
    }

    /// Recursion that grows the stack outside all brackets, with the openers that could guard it.
    fn open_recursion(&self) -> Option<(Refusal, Vec<(TerminalId, i64)>)> {
        let mut edges = vec![Vec::new(); self.grammar.nonterminals.len()];
        let mut uses = Vec::new();
        for (id, rule) in self.grammar.live_productions() {
            let (mut depth, mut lowest) = (0_i64, 0);
            for (position, &symbol) in rule.rhs.iter().enumerate() {
                if let Some(used) = symbol.nonterminal().filter(|_| depth == lowest) {
                    edges[rule.lhs.index()].push(used.index());
                    uses.push((id, position, rule.lhs.index(), used.index()));
                }
                depth = depth.saturating_add(self.weights.of(symbol));
                lowest = lowest.min(depth);
            }
        }
        let component = graph::components(&edges);
        uses.retain(|&(_, _, from, to)| component[from] == component[to]);
        let body = |id| &self.grammar.production(id).rhs;
        let grows = |&&(id, position, ..): &&(ProductionId, usize, usize, usize)| {
            position + 1 < body(id).len()
        };
        // Blame falls best where a token stands before the recursion.
        let &(production, position, cycle, _) =
            uses.iter().filter(grows).min_by_key(|&&(id, position, ..)| {
                !body(id)[..position].iter().any(|symbol| symbol.terminal().is_some())
            })?;
        uses.retain(|&(_, _, from, _)| component[from] == component[cycle]);
        uses.sort_by_key(|usage| !grows(&usage));
        let before = uses.iter().flat_map(|&(id, position, ..)| body(id)[..position].iter().rev());
        let openers = self.terminals_in(before.copied()).into_iter().map(|terminal| (terminal, 1));
        Some((Refusal::Recursion { production, position, gave_up: false }, openers.collect()))
    }
}
