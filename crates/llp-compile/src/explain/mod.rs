//! Turns the bare reason for a misfit into conflicts that a grammar's author can act on.

mod example;
mod left_recursion;
mod ll;
mod llp;
mod nested;

use indexmap::IndexMap;
use llp_grammar::{Diagnostic, Grammar, ProductionId, TerminalId};
pub use llp_lr::Example;
use llp_tables::Word;

use crate::Window;
use crate::misfit::Misfit;

/// At most this many causes are explained.
pub const MAX_CONFLICTS: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ConflictKind {
    LeftRecursion,
    /// Two productions share a lookahead.
    Ll,
    /// Two steps share a lookback and a lookahead.
    Llp,
    /// Recursion that no brackets enclose.
    Recursion,
    /// Declared brackets that do not pair up.
    Brackets,
    Lr(llp_lr::ConflictKind),
}

impl ConflictKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::LeftRecursion => "left-recursion",
            Self::Ll => "ll",
            Self::Llp => "llp",
            Self::Recursion => "recursion",
            Self::Brackets => "brackets",
            Self::Lr(kind) => kind.name(),
        }
    }
}

/// One cause of a misfit.
#[derive(Clone, Debug)]
pub struct Conflict {
    pub kind: ConflictKind,
    pub lookback: Vec<TerminalId>,
    pub lookahead: Vec<TerminalId>,
    pub productions: Vec<ProductionId>,
    /// Two for an LL or LLP conflict and one for LR, unless the shortest are very long.
    pub examples: Vec<Example>,
    pub diagnostic: Diagnostic,
    /// Its help has a rewrite that is known to remove it.
    has_cure: bool,
}

impl Conflict {
    fn new(kind: ConflictKind, productions: Vec<ProductionId>, diagnostic: Diagnostic) -> Self {
        let (lookback, lookahead, examples) = Default::default();
        Self { kind, lookback, lookahead, productions, examples, diagnostic, has_cure: false }
    }

    pub(crate) fn from_lr(grammar: &Grammar, conflict: &llp_lr::Conflict) -> Self {
        let (kind, diagnostic) = (ConflictKind::Lr(conflict.kind), conflict.diagnostic(grammar));
        Self {
            lookahead: vec![conflict.terminal],
            examples: conflict.example.iter().cloned().collect(),
            ..Self::new(kind, conflict.productions.clone(), diagnostic)
        }
    }
}

/// The first few causes, with those nearest to a cure first, and how many more were seen.
#[derive(Default)]
pub(crate) struct Causes {
    pub listed: Vec<Conflict>,
    pub unlisted: usize,
}

impl Causes {
    fn first_of<T>(
        all: impl ExactSizeIterator<Item = T>,
        explain: impl FnMut(T) -> Conflict,
    ) -> Self {
        let unlisted = all.len().saturating_sub(MAX_CONFLICTS);
        let mut listed: Vec<Conflict> = all.take(MAX_CONFLICTS).map(explain).collect();
        listed.sort_by_key(|conflict| !conflict.has_cure);
        Self { listed, unlisted }
    }
}

/// The causes of `misfit`, which was met at `window`.
pub(crate) fn causes(
    grammar: &Grammar,
    window: Window,
    misfit: &Misfit,
) -> Result<Causes, Diagnostic> {
    let found = match misfit {
        Misfit::LeftRecursion(_) => Ok(left_recursion::causes(grammar)),
        Misfit::NotLl { k, .. } => ll::causes(grammar, *k),
        Misfit::NotLlp(_) => llp::causes(grammar, window),
        Misfit::NotNested(refusal) => nested::cause(grammar, refusal),
        Misfit::Limit(exceeded) => Err(exceeded.clone()),
    };
    found.map_err(|exceeded| exceeded.diagnostic(grammar))
}

/// For each cause, in order of first appearance: its first case and the count of cases.
fn group<K: std::hash::Hash + Eq, T>(cases: impl Iterator<Item = (K, T)>) -> Vec<(T, usize)> {
    let mut groups = IndexMap::new();
    for (cause, case) in cases {
        groups.entry(cause).or_insert((case, 0)).1 += 1;
    }
    groups.into_values().collect()
}

/// Cuts text that would swamp a message.
fn brief(text: &str) -> String {
    const MAX_CHARS: usize = 100;
    match text.char_indices().nth(MAX_CHARS) {
        Some((cut, _)) => format!("{} …", &text[..cut]),
        None => text.to_owned(),
    }
}

fn show_word(grammar: &Grammar, word: Word) -> String {
    grammar.show_terminals(&word.terminals().collect::<Vec<_>>())
}

/// A note that shows each example above what the parser must do at its dot.
fn show_examples(grammar: &Grammar, examples: &[Example; 2], needs: [String; 2]) -> String {
    let line = |at: usize| format!("\n  {}\n      {}", examples[at].show(grammar), needs[at]);
    format!("these inputs look alike at the dot:{}{}", line(0), line(1))
}
