//! The strong LL(k) table, and the step that an LL parser takes to consume one token.

use llp_grammar::{Grammar, NonterminalId, ProductionId, Symbol, TerminalId};

use crate::budget::Meter;
use crate::sets::Meters;
use crate::{Budget, Exceeded, Sets, Word};

/// The most productions and pushed symbols in one step; it bounds a GPU thread's loops.
const MAX_STEP_SIZE: usize = 1000;

#[derive(Clone, Debug)]
pub struct LlTable {
    k: usize,
    /// By nonterminal, sorted. A lookahead that is there twice is a conflict.
    rows: Vec<Vec<(Word, ProductionId)>>,
}

/// Two productions of one nonterminal that share a lookahead.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LlConflict {
    pub nonterminal: NonterminalId,
    pub lookahead: Word,
    pub productions: [ProductionId; 2],
}

/// What consuming one token does. Symbols are listed from the top of the stack down.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct LlStep {
    pub pop: Vec<Symbol>,
    pub push: Vec<Symbol>,
    pub productions: Vec<ProductionId>,
}

impl LlTable {
    pub fn new(grammar: &Grammar, first: &Sets, budget: Budget) -> Result<Self, Exceeded> {
        let follow = first.around(grammar, budget)?;
        let mut meters = Meters::new(budget);
        let mut rows = vec![Vec::new(); grammar.nonterminals.len()];
        for (id, rule) in grammar.live_productions() {
            let words = first.of_string(&rule.rhs, follow.of(rule.lhs), &mut meters, rule.lhs)?;
            meters.words.spend(words.len(), rule.lhs)?;
            let is_allowed = |word: &Word| {
                word.terminals().next().is_none_or(|it| !rule.not_before.contains(&it))
            };
            rows[rule.lhs.index()]
                .extend(words.into_iter().filter(is_allowed).map(|word| (word, id)));
        }
        rows.iter_mut().for_each(|row| row.sort_unstable());
        Ok(Self { k: first.length(), rows })
    }

    pub fn k(&self) -> usize {
        self.k
    }

    pub fn row(&self, nonterminal: NonterminalId) -> &[(Word, ProductionId)] {
        &self.rows[nonterminal.index()]
    }

    pub fn conflicts(&self) -> impl Iterator<Item = LlConflict> {
        self.rows.iter().enumerate().flat_map(|(index, row)| {
            row.windows(2).filter(|pair| pair[0].0 == pair[1].0).map(move |pair| LlConflict {
                nonterminal: NonterminalId::new(index),
                lookahead: pair[0].0,
                productions: [pair[0].1, pair[1].1],
            })
        })
    }

    pub fn predict(&self, nonterminal: NonterminalId, lookahead: Word) -> Option<ProductionId> {
        let row = self.row(nonterminal);
        row.binary_search_by_key(&lookahead, |entry| entry.0).ok().map(|index| row[index].1)
    }

    /// For a parser with no machine, whose steps are not otherwise measured.
    pub fn check_steps(&self, grammar: &Grammar, budget: Budget) -> Result<(), Exceeded> {
        let mut work = Meter::new(budget.work, "symbols in steps");
        for (row, rule) in self.rows.iter().zip((0..).map(NonterminalId)) {
            for alike in row.chunk_by(|a, b| (a.0.cut(1), a.1) == (b.0.cut(1), b.1)) {
                let step = self.step(grammar, &[Symbol::Nonterminal(rule)], alike[0].0)?;
                work.spend(step.map_or(1, |it| it.productions.len() + it.push.len()), rule)?;
            }
        }
        Ok(())
    }

    /// Consumes the first terminal of `lookahead` from `stack`, which lists its top first.
    /// `None` is a syntax error. The table must have no conflicts.
    pub fn step(
        &self,
        grammar: &Grammar,
        stack: &[Symbol],
        lookahead: Word,
    ) -> Result<Option<LlStep>, Exceeded> {
        let terminal = lookahead.terminals().next();
        LlStep::consuming(grammar, stack, terminal, |rule| self.predict(rule, lookahead))
    }
}

impl LlStep {
    /// As `LlTable::step`, with the productions that `predict` gives.
    pub(crate) fn consuming(
        grammar: &Grammar,
        stack: &[Symbol],
        terminal: Option<TerminalId>,
        predict: impl Fn(NonterminalId) -> Option<ProductionId>,
    ) -> Result<Option<Self>, Exceeded> {
        let mut step = Self::default();
        let mut below = stack.iter().copied();
        while let Some(top) =
            step.push.pop().or_else(|| below.next().inspect(|&symbol| step.pop.push(symbol)))
        {
            let Symbol::Nonterminal(nonterminal) = top else {
                step.push.reverse();
                return Ok((top.terminal() == terminal).then_some(step));
            };
            let Some(production) = predict(nonterminal) else { break };
            step.productions.push(production);
            step.push.extend(grammar.production(production).rhs.iter().rev());
            let size = step.productions.len().max(step.push.len());
            let what = "productions or pushed symbols for one token";
            Exceeded::check(size, MAX_STEP_SIZE, what, nonterminal)?;
        }
        Ok(None)
    }
}
