//! Limits on table construction, so that no grammar takes long or much memory to refuse.

use llp_grammar::{Diagnostic, Grammar, NonterminalId};

/// A limit was hit while working on a rule.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Exceeded {
    pub what: &'static str,
    pub limit: usize,
    pub rule: NonterminalId,
}

impl Exceeded {
    pub(crate) fn check(
        used: usize,
        limit: usize,
        what: &'static str,
        rule: NonterminalId,
    ) -> Result<(), Self> {
        if used > limit { Err(Self { what, limit, rule }) } else { Ok(()) }
    }

    pub fn diagnostic(&self, grammar: &Grammar) -> Diagnostic {
        let (Self { limit, what, rule }, name) = (self, self.rule_name(grammar));
        Diagnostic::error(format!("`{name}` takes the tables past the limit of {limit} {what}"))
            .at(grammar.nonterminal(*rule).span, "the limit was reached here")
    }

    /// For a helper, the name of the rule in which it is written.
    pub fn rule_name<'g>(&self, grammar: &'g Grammar) -> &'g str {
        &grammar.nonterminal(grammar.written_in(self.rule)).name
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Budget {
    /// Words held in one family of sets, or entries in the LL table.
    pub words: usize,
    pub items: usize,
    pub pairs: usize,
    /// Elementary operations in one phase.
    pub work: usize,
}

impl Default for Budget {
    fn default() -> Self {
        Self { words: 2_000_000, items: 4_000_000, pairs: 1_000_000, work: 60_000_000 }
    }
}

impl Budget {
    /// A smaller budget, for trying a window that nobody asked for.
    #[must_use]
    pub fn divided_by(self, n: usize) -> Self {
        let Self { words, items, pairs, work } = self;
        Self { words: words / n, items: items / n, pairs: pairs / n, work: work / n }
    }
}

/// Counts one phase's operations against a budget.
pub(crate) struct Meter {
    used: usize,
    limit: usize,
    what: &'static str,
}

impl Meter {
    pub fn new(limit: usize, what: &'static str) -> Self {
        Self { used: 0, limit, what }
    }

    pub fn spend(&mut self, amount: usize, rule: NonterminalId) -> Result<(), Exceeded> {
        self.used = self.used.saturating_add(amount);
        Exceeded::check(self.used, self.limit, self.what, rule)
    }
}
