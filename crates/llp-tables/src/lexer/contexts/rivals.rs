//! Finds the patterns that would take the place of an expected token, if they were offered.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::{ContextId, Contexts};
use crate::lexer::{Code, CodeSet, DfaState, Patterns};

/// How a rival wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Rivalry {
    /// It matches the same text, and goes first.
    Tie,
    /// It can run on into what follows.
    Longer,
}

/// In some context: the token that a text should be, and what else it might become.
pub struct Rival {
    pub expected: Code,
    /// They may be offered there too.
    pub codes: CodeSet,
    pub rivalry: Rivalry,
    /// One that such a text leads to.
    pub state: DfaState,
}

/// The states at which the same patterns match.
struct Ending {
    first: DfaState,
    /// By class: what the token can become with one more byte.
    onward: Vec<CodeSet>,
}

pub struct Rivals<'r> {
    contexts: &'r Contexts,
    endings: IndexMap<&'r [Code], Ending, FxBuildHasher>,
    /// By context: the classes that its tokens can start with.
    initials: Vec<Vec<usize>>,
}

impl<'r> Rivals<'r> {
    /// `patterns` must have kept all ties.
    pub fn new(patterns: &'r Patterns, contexts: &'r Contexts) -> Self {
        let (moves, live) = (&patterns.moves, patterns.live());
        let mut endings = IndexMap::<_, _, FxBuildHasher>::default();
        let readings = patterns.readings.iter().zip((0..).map(DfaState));
        for (reading, state) in readings.filter(|(reading, _)| !reading.matches.is_empty()) {
            let new = || Ending { first: state, onward: vec![CodeSet::new(); moves.classes] };
            let ending = endings.entry(&reading.matches[..]).or_insert_with(new);
            let pairs = ending.onward.iter_mut().zip(moves.row(state));
            pairs.for_each(|(codes, to)| codes.union_with(&live[to.index()]));
        }
        let initials = |context| {
            let firsts = moves.row(DfaState::START).iter().map(|to| &live[to.index()]);
            let fitting =
                firsts.enumerate().filter(|it| !it.1.is_disjoint(contexts.offered(context)));
            fitting.map(|(class, _)| class).collect()
        };
        Self { contexts, endings, initials: contexts.ids().map(initials).collect() }
    }

    pub fn of(&self, context: ContextId) -> impl Iterator<Item = Rival> {
        let rivals = self.endings.iter().filter_map(move |(matches, ending)| {
            let offered = self.contexts.offered(context);
            let rank = matches.iter().position(|code| offered.contains(code.index()))?;
            let (expected, mut longer) = (matches[rank], CodeSet::new());
            let initials = &self.initials[self.contexts.after(context, expected)?.index()];
            initials.iter().for_each(|&class| longer.union_with(&ending.onward[class]));
            let tied = matches[..rank].iter().map(|code| code.index()).collect();
            let rival = |(rivalry, codes)| Rival { expected, codes, rivalry, state: ending.first };
            Some([(Rivalry::Tie, tied), (Rivalry::Longer, longer)].map(rival))
        });
        rivals.flatten()
    }
}
