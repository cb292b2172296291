//! The bare reason why an LL method does not fit. It costs nothing until it is explained.

use llp_grammar::{Grammar, NonterminalId};
use llp_tables::nested::Refusal;
use llp_tables::{Exceeded, LlConflict, Pair};

#[derive(Clone, Debug)]
pub(crate) enum Misfit {
    LeftRecursion(NonterminalId),
    NotLl { k: usize, conflict: LlConflict },
    NotLlp(Pair),
    NotNested(Refusal),
    Limit(Exceeded),
}

impl From<Exceeded> for Misfit {
    fn from(exceeded: Exceeded) -> Self {
        Self::Limit(exceeded)
    }
}

impl From<Refusal> for Misfit {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Budget(exceeded) => Self::Limit(exceeded),
            other => Self::NotNested(other),
        }
    }
}

impl Misfit {
    pub fn limit(&self) -> Option<&Exceeded> {
        if let Self::Limit(exceeded) = self { Some(exceeded) } else { None }
    }

    /// Whether neither parallel method can fit, whatever the window.
    pub fn is_final(&self, grammar: &Grammar) -> bool {
        match self {
            Self::LeftRecursion(_) => true,
            // Both choices have seen all the input there is.
            Self::NotLl { conflict, .. } => {
                conflict.lookahead.terminals().next_back() == Some(grammar.end())
            }
            _ => false,
        }
    }

    /// A clause for a one-line note.
    pub fn summary(&self, grammar: &Grammar) -> String {
        let name = |id: NonterminalId| &grammar.nonterminal(id).name;
        match self {
            Self::LeftRecursion(rule) => format!("`{}` is left-recursive", name(*rule)),
            Self::NotLl { k, conflict } => {
                format!("`{}` has an LL({k}) conflict", name(conflict.nonterminal))
            }
            Self::NotLlp(pair) => {
                let show = |word: llp_tables::Word| {
                    word.terminals().map(|id| grammar.terminal_name(id)).collect::<Vec<_>>()
                };
                let around = [show(pair.lookback), vec!["•"], show(pair.lookahead)].concat();
                format!("{} does not decide the step", around.join(" "))
            }
            Self::NotNested(Refusal::Recursion { gave_up: true, .. }) => {
                "the search for brackets reached its limit".to_owned()
            }
            Self::NotNested(Refusal::Recursion { production, .. }) => {
                format!("`{}` recurses outside brackets", name(grammar.production(*production).lhs))
            }
            Self::NotNested(Refusal::Unbalanced(production)) => {
                format!("`{}` has unbalanced brackets", name(grammar.production(*production).lhs))
            }
            Self::NotNested(Refusal::Trailing { closer, .. }) => {
                format!(
                    "more follows the closer {} inside its bracket",
                    grammar.terminal_name(*closer)
                )
            }
            Self::NotNested(Refusal::Stray(terminal)) => {
                format!("{} does not always pair up", grammar.terminal_name(*terminal))
            }
            Self::Limit(exceeded) | Self::NotNested(Refusal::Budget(exceeded)) => {
                format!("`{}` needs too many {}", exceeded.rule_name(grammar), exceeded.what)
            }
        }
    }
}
