//! The lexer's automata.
//!
//! The host lexes with the patterns' own DFA. Devices run a transducer, which is made from that DFA
//! times the contexts, and a synchroniser over the same classes of bytes.

mod contexts;
mod dfa;
mod nesting;
mod patterns;
mod sharp;
mod synchroniser;
mod transducer;

pub use contexts::{ContextId, Contexts, Rival, Rivalry, Rivals};
pub use dfa::{Dfa, DfaState, Moves, Origins};
pub use nesting::MAX_NESTED_DEPTH;
pub use patterns::{Depth, Patterns, Reading, Ties};
pub use synchroniser::{LOOKBEHIND, SubsetId, Synchroniser};
pub use transducer::{Cut, LexState, MAX_BACKUP, Transducer};

use std::sync::{Arc, OnceLock};

use llp_grammar::{Diagnostic, Grammar, Pattern, TerminalId};
use patterns::Loser;
use serde::{Deserialize, Serialize};

const MAX_WARNINGS: usize = 20;

/// What a cut ends. 0 is nothing, 1 is skipped text, and a terminal is its number plus 2.
/// In a transducer's output, the codes after those stand for lists of cuts.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Code(pub u16);

impl Code {
    pub const NONE: Self = Self(0);
    pub const SKIP: Self = Self(1);
    pub const FIRST_TERMINAL: u16 = 2;

    /// `None` is skipped text.
    #[inline]
    pub fn of(terminal: Option<TerminalId>) -> Self {
        terminal.map_or(Self::SKIP, |terminal| Self(terminal.0 as u16 + Self::FIRST_TERMINAL))
    }

    #[inline]
    pub fn terminal(self) -> Option<TerminalId> {
        self.0.checked_sub(Self::FIRST_TERMINAL).map(|number| TerminalId(number.into()))
    }

    #[inline]
    pub fn index(self) -> usize {
        self.0.into()
    }
}

/// It has each code at its `index`.
pub type CodeSet = fixedbitset::FixedBitSet;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Token {
    pub terminal: u16,
    pub start: u64,
    pub end: u64,
}

#[derive(Clone, Debug)]
pub struct Lexer {
    pub patterns: Patterns,
    pub contexts: Contexts,
    pub dfa: Dfa,
    pub origins: Origins,
    pub transducer: Transducer,
    /// It can take longer to build than all the rest, and clones share it.
    synchroniser: Arc<OnceLock<Synchroniser>>,
    /// It has no contexts, `^` or nested text, so `dfa` has the states of `patterns`.
    pub is_plain: bool,
}

impl Lexer {
    /// Adds a warning for each pattern that can never win.
    pub fn new(grammar: &Grammar, warnings: &mut Vec<Diagnostic>) -> Result<Self, Diagnostic> {
        let ties = if grammar.is_contextual { Ties::All } else { Ties::Winner };
        let (patterns, mut losers) = Patterns::with_losers(&grammar.patterns, ties)?;
        let exact = grammar.is_contextual.then(|| Contexts::of(grammar)).flatten();
        if grammar.is_contextual {
            losers.retain(|&loser| loses_everywhere(grammar, &patterns, exact.as_ref(), loser));
        }
        let losers = losers.into_iter().take(MAX_WARNINGS);
        warnings.extend(losers.map(|(loser, winner)| never_wins(grammar, loser, winner)));

        let is_simple = |pattern: &Pattern| !pattern.is_anchored() && pattern.nested.is_none();
        let is_plain = !grammar.is_contextual && grammar.patterns.iter().all(is_simple);
        let with = |contexts: Contexts| match is_plain {
            true => Some((Dfa::plain(&patterns), contexts)),
            false => Some((Dfa::product(&patterns, &contexts)?, contexts)),
        };
        let built = exact.and_then(|exact| with(exact.merged(&patterns)));
        if grammar.is_contextual && built.is_none() {
            warnings.push(
                Diagnostic::warning("the grammar has too many contexts for the parallel lexers")
                    .note("results are the same, but one thread lexes wherever a context decides"),
            );
        }
        let built = built.or_else(|| with(Contexts::single(grammar.terminals.len())));
        let ((dfa, origins), contexts) =
            built.ok_or_else(|| patterns::too_large(&grammar.patterns))?;
        let transducer = Transducer::new(&dfa, origins.start_count(), grammar.terminals.len());
        let synchroniser = Arc::default();
        Ok(Self { patterns, contexts, dfa, origins, transducer, synchroniser, is_plain })
    }

    pub fn synchroniser(&self) -> &Synchroniser {
        self.synchroniser.get_or_init(|| Synchroniser::new(&self.dfa, &self.transducer))
    }

    /// The transducer's state before a token.
    pub fn entry(&self, context: ContextId, is_line_start: bool) -> LexState {
        LexState(self.origins.starts[context.index()][usize::from(is_line_start)].0)
    }

    /// Those in which the token that is being read may have started.
    pub fn contexts_at(&self, state: LexState) -> &[ContextId] {
        &self.origins.contexts[self.transducer.heads[state.index()].index()]
    }

    /// Whether the token that is being read is whole, and no byte could make it longer.
    pub fn is_complete(&self, state: LexState) -> bool {
        let head = self.transducer.heads[state.index()];
        self.dfa.is_accepting(head) && self.dfa.row(head).iter().all(|&to| to == DfaState::DEAD)
    }

    /// The state of `patterns` from which the host can go on with no earlier byte, if there is one.
    pub fn resumable(&self, state: LexState) -> Option<DfaState> {
        let is_resumable = self.is_plain && self.transducer.is_settled[state.index()];
        is_resumable.then(|| self.transducer.heads[state.index()])
    }
}

/// For a contextual lexer: the winner is offered wherever the loser is.
fn loses_everywhere(
    grammar: &Grammar,
    patterns: &Patterns,
    contexts: Option<&Contexts>,
    (loser, winner): Loser,
) -> bool {
    let code = |pattern: usize| Code::of(grammar.patterns[pattern].terminal);
    let (Some(winner), Some(contexts)) = (winner, contexts) else { return winner.is_none() };
    let loser = code(loser);
    if loser == Code::SKIP {
        return code(winner) == Code::SKIP;
    }
    let states = (0..).map(DfaState).zip(&patterns.readings);
    let states: Vec<_> = states.filter(|it| it.1.matches.contains(&loser)).map(|it| it.0).collect();
    let sets = contexts.ids().map(|context| contexts.offered(context));
    let sets: indexmap::IndexSet<_> = sets.filter(|set| set.contains(loser.index())).collect();
    let wins = |set: &&CodeSet| states.iter().any(|&state| patterns.outcome(state, set).0 == loser);
    !sets.is_empty() && !sets.iter().any(wins)
}

fn never_wins(grammar: &Grammar, loser: usize, winner: Option<usize>) -> Diagnostic {
    let pattern = &grammar.patterns[loser];
    let name = pattern.terminal.map_or("ignore", |terminal| grammar.terminal_name(terminal));
    let warning = Diagnostic::warning(format!("`{name}` can never win"));
    match winner {
        None => warning.at(pattern.span, "this matches nothing"),
        Some(winner) => warning
            .at(pattern.span, "whatever this matches is taken by another pattern")
            .at(grammar.patterns[winner].span, "such as this one")
            .note("on a tie a quoted literal wins, then the earlier pattern"),
    }
}
