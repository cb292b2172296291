//! What a lexer can know of the parser with no stack: a finite automaton over tokens.
//!
//! Each *context* offers at least the terminals that can really come next. So if the parser takes the
//! token that wins there, it has also won among those. If the parser refuses it, the host lexes that
//! place again.

mod approximate;
mod merge;
mod rivals;

use llp_grammar::{Grammar, TerminalId, index_type};

use super::{Code, CodeSet, Patterns};
pub use rivals::{Rival, Rivalry, Rivals};

index_type!(ContextId);

impl ContextId {
    /// At the start of the input.
    pub const FIRST: Self = Self(0);
}

/// A context's transitions, sorted.
type Edges = Vec<(TerminalId, ContextId)>;

#[derive(Clone, Debug)]
pub struct Contexts {
    edges: Vec<Edges>,
    /// With skipped text.
    offered: Vec<CodeSet>,
}

impl Contexts {
    /// The one context of a lexer that knows nothing of the parser.
    pub fn single(terminals: usize) -> Self {
        Self::new(vec![(0..terminals).map(|at| (TerminalId::new(at), ContextId::FIRST)).collect()])
    }

    /// As exact as its budget allows; `None` if even the roughest is too large.
    pub fn of(grammar: &Grammar) -> Option<Self> {
        approximate::token_automaton(grammar).map(Self::new)
    }

    /// With those joined whose difference changes no token of any sentence.
    #[must_use]
    pub fn merged(&self, patterns: &Patterns) -> Self {
        Self::new(merge::merge(self, &Rivals::new(patterns, self)))
    }

    fn new(edges: Vec<Edges>) -> Self {
        let offered = |edges: &Edges| {
            let codes = edges.iter().map(|&(terminal, _)| Code::of(Some(terminal)));
            codes.chain([Code::SKIP]).map(Code::index).collect()
        };
        Self { offered: edges.iter().map(offered).collect(), edges }
    }

    pub fn ids(&self) -> impl ExactSizeIterator<Item = ContextId> + use<> {
        (0..self.edges.len()).map(ContextId::new)
    }

    pub fn offered(&self, context: ContextId) -> &CodeSet {
        &self.offered[context.index()]
    }

    /// `None` if `context` does not offer `code`.
    pub fn after(&self, context: ContextId, code: Code) -> Option<ContextId> {
        let Some(terminal) = code.terminal() else { return Some(context) };
        let edges = &self.edges[context.index()];
        edges.binary_search_by_key(&terminal, |edge| edge.0).ok().map(|at| edges[at].1)
    }
}
