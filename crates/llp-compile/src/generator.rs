//! Builds the LL tables of one grammar at any window, keeping the sets between attempts.

use std::fmt;
use std::ops::RangeInclusive;

use llp_grammar::Grammar;
use llp_tables::{
    Budget, Exceeded, Goal, Items, LlTable, LlpTable, MAX_WINDOW, Machine, Rules, Sets, Tables,
    nested,
};

use crate::left_recursion;
use crate::misfit::Misfit;
use crate::search::Effort;

/// The lookback and lookahead of LLP(q,k).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Window {
    pub q: usize,
    pub k: usize,
}

impl fmt::Display for Window {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "LLP({},{})", self.q, self.k)
    }
}

pub(crate) struct Generator<'g> {
    pub grammar: &'g Grammar,
    left_recursion: Option<Misfit>,
    /// By k.
    ahead: [Option<(Sets, LlTable)>; MAX_WINDOW + 1],
    /// By q.
    last: [Option<Sets>; MAX_WINDOW + 1],
}

impl<'g> Generator<'g> {
    pub fn new(grammar: &'g Grammar) -> Self {
        let left_recursion = left_recursion::cycles(grammar)
            .first()
            .map(|cycle| Misfit::LeftRecursion(grammar.production(cycle[0].production).lhs));
        Self { grammar, left_recursion, ahead: Default::default(), last: Default::default() }
    }

    /// The LL(k) table, if it has no conflicts.
    pub fn ll(&mut self, k: usize, budget: Budget) -> Result<&LlTable, Misfit> {
        if let Some(misfit) = &self.left_recursion {
            return Err(misfit.clone());
        }
        let grammar = self.grammar;
        let (_, ll) = cached(&mut self.ahead[k], || ahead(grammar, k, budget))?;
        let ends = |word: llp_tables::Word| word.terminals().next_back() == Some(grammar.end());
        // One that no lookahead can settle ends the search, so it goes first.
        match ll.conflicts().min_by_key(|conflict| !ends(conflict.lookahead)) {
            Some(conflict) => Err(Misfit::NotLl { k, conflict }),
            None => Ok(ll),
        }
    }

    pub fn llp(&mut self, window: Window, budget: Budget) -> Result<Tables, Misfit> {
        let (grammar, Window { q, k }) = (self.grammar, window);
        self.ll(k, budget)?;
        let (first, ll) = cached(&mut self.ahead[k], || ahead(grammar, k, budget))?;
        let last = cached(&mut self.last[q], || Sets::last(grammar, q, budget))?;
        let items = Items::new(grammar, last, first, budget, Goal::Verdict)?;
        if let Some((pair, _)) = items.conflicts().next() {
            return Err(Misfit::NotLlp(pair));
        }
        let table = LlpTable::new(grammar, q, ll, &items, budget)?;
        drop(items);
        let machine = Machine::from_llp(grammar, &table)?;
        Ok(Tables { rules: Rules::new(grammar), ll: ll.clone(), machine })
    }

    /// The LL(k) table with the least k that has no conflicts, or else the last conflict found.
    pub fn least_ll(
        &mut self,
        lookaheads: RangeInclusive<usize>,
        effort: Effort,
    ) -> Result<LlTable, Misfit> {
        let (grammar, mut conflict) = (self.grammar, None);
        for k in lookaheads {
            match self.ll(k, effort.ll_budget(k)) {
                Ok(ll) => return Ok(ll.clone()),
                Err(misfit) if misfit.is_final(grammar) => return Err(misfit),
                Err(misfit @ Misfit::Limit(_)) => return Err(conflict.unwrap_or(misfit)),
                Err(misfit) => conflict = Some(misfit),
            }
        }
        Err(conflict.expect("no range is empty"))
    }

    /// The table of the ll method.
    pub fn serial(
        &mut self,
        lookaheads: RangeInclusive<usize>,
        effort: Effort,
    ) -> Result<LlTable, Misfit> {
        let ll = self.least_ll(lookaheads, effort)?;
        ll.check_steps(self.grammar, Budget::default())?;
        Ok(ll)
    }

    /// More lookahead than the table needs would find no other brackets.
    pub fn nested(
        &mut self,
        lookaheads: RangeInclusive<usize>,
        effort: Effort,
    ) -> Result<Tables, Misfit> {
        let ll = self.least_ll(lookaheads, effort)?;
        let machine = nested::build(self.grammar, &ll, Budget::default())?;
        Ok(Tables { rules: Rules::new(self.grammar), ll, machine })
    }
}

/// FIRST_k and the LL(k) table.
pub(crate) fn ahead(
    grammar: &Grammar,
    k: usize,
    budget: Budget,
) -> Result<(Sets, LlTable), Exceeded> {
    let first = Sets::first(grammar, k, budget)?;
    let ll = LlTable::new(grammar, &first, budget)?;
    Ok((first, ll))
}

fn cached<T>(
    slot: &mut Option<T>,
    build: impl FnOnce() -> Result<T, Exceeded>,
) -> Result<&T, Exceeded> {
    match slot {
        Some(known) => Ok(known),
        None => Ok(slot.insert(build()?)),
    }
}
