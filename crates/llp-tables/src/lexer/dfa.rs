//! The DFA that devices lex with: the patterns' own, once for each context.
//!
//! A state that ends a token says where the next one starts, so what the lexer knows of the parser
//! and of the start of a line is all in its state.

use std::hash::Hash;

use indexmap::IndexSet;
use llp_grammar::{Diagnostic, Pattern, TerminalId, index_type};
use rustc_hash::FxBuildHasher;

use super::patterns::{Depth, Patterns, Ties};
use super::{Code, ContextId, Contexts};
use crate::graph;
use crate::minimise::{minimise, number, representatives};

pub(super) const MAX_STATES: usize = 30_000;
/// Before minimising.
const MAX_CELLS: usize = 4 << 20;

index_type!(DfaState);

impl DfaState {
    /// No token goes on like this.
    pub const DEAD: Self = Self(0);
    /// Before the input's first token. No transition leads to a state in which a token starts.
    pub const START: Self = Self(1);
}

/// The transitions of an automaton over bytes.
#[derive(Clone, Debug)]
pub struct Moves {
    pub class_of: [u8; 256],
    pub classes: usize,
    /// By state, then class.
    pub next: Vec<DfaState>,
}

impl Moves {
    pub fn states(&self) -> usize {
        self.next.len() / self.classes
    }

    #[inline]
    pub fn row(&self, state: DfaState) -> &[DfaState] {
        &self.next[state.index() * self.classes..][..self.classes]
    }

    #[inline]
    pub fn step(&self, state: DfaState, byte: u8) -> DfaState {
        self.next[state.index() * self.classes + usize::from(self.class_of[usize::from(byte)])]
    }

    /// By state: the other live states that it leads to.
    pub(super) fn edges(&self) -> Vec<Vec<usize>> {
        let targets = |row: &[DfaState]| {
            let mut targets: Vec<_> =
                row.iter().map(|to| to.index()).filter(|&to| to > 0).collect();
            targets.sort_unstable();
            targets.dedup();
            targets
        };
        self.next.chunks(self.classes).map(targets).collect()
    }
}

#[derive(Clone, Debug)]
pub struct Dfa {
    moves: Moves,
    /// By state: what a token that ends here is.
    pub accepts: Vec<Code>,
    /// By accepting state: where the next token starts.
    pub restarts: Vec<DfaState>,
    /// By state: it is in nested text, from which a token never backs up.
    pub is_committed: Vec<bool>,
}

impl std::ops::Deref for Dfa {
    type Target = Moves;

    #[inline]
    fn deref(&self) -> &Moves {
        &self.moves
    }
}

/// How a DFA's states stand to the contexts.
#[derive(Clone, Debug)]
pub struct Origins {
    /// By context: where a token starts, in the middle of a line and at its start.
    pub starts: Vec<[DfaState; 2]>,
    /// By state: the contexts that its token may have started in.
    pub contexts: Vec<Vec<ContextId>>,
}

impl Origins {
    /// Tokens start in the states from 1 to this.
    pub fn start_count(&self) -> usize {
        self.starts.iter().flatten().max().map_or(0, |last| last.index())
    }
}

impl Dfa {
    #[inline]
    pub fn is_accepting(&self, state: DfaState) -> bool {
        self.accepts[state.index()] != Code::NONE
    }

    /// For patterns that are not tokens. Each has the code of the terminal with its index.
    ///
    /// # Errors
    /// The automaton passes a limit.
    pub fn numbered<'p>(patterns: impl Iterator<Item = &'p Pattern>) -> Result<Self, Diagnostic> {
        let number = |(index, pattern): (usize, &Pattern)| Pattern {
            terminal: Some(TerminalId::new(index)),
            ..pattern.clone()
        };
        let patterns: Vec<_> = patterns.enumerate().map(number).collect();
        Ok(Self::plain(&Patterns::new(&patterns, Ties::Winner)?).0)
    }

    /// For such patterns: the index and length of the longest that `text` starts with.
    #[inline]
    pub fn longest(&self, text: &[u8]) -> Option<(usize, usize)> {
        let (mut state, mut best) = (DfaState::START, (Code::NONE, 0));
        for (index, &byte) in text.iter().enumerate() {
            state = self.step(state, byte);
            if state == DfaState::DEAD {
                break;
            } else if self.is_accepting(state) {
                best = (self.accepts[state.index()], index + 1);
            }
        }
        Some((best.0.terminal()?.index(), best.1))
    }

    /// With no contexts, `^` or nested text, its states are those of `patterns`.
    pub(super) fn plain(patterns: &Patterns) -> (Self, Origins) {
        let winners = patterns.readings.iter().map(|it| it.matches.first().copied());
        let count = patterns.readings.len();
        let dfa = Self {
            moves: patterns.moves.clone(),
            accepts: winners.map(Option::unwrap_or_default).collect(),
            restarts: vec![DfaState::START; count],
            is_committed: vec![false; count],
        };
        let contexts = vec![vec![ContextId::FIRST]; count];
        (dfa, Origins { starts: vec![[DfaState::START; 2]], contexts })
    }

    /// `None` if it passes a limit.
    pub(super) fn product(patterns: &Patterns, contexts: &Contexts) -> Option<(Self, Origins)> {
        let (moves, live) = (&patterns.moves, patterns.live());
        let parts_lines = patterns.mid_line != DfaState::START;
        let line_feed = parts_lines.then_some(usize::from(moves.class_of[usize::from(b'\n')]));
        // The flag is for a token that ends here, and with a line feed.
        let dead = (ContextId::FIRST, DfaState::DEAD, false);
        let mut states: IndexSet<_, FxBuildHasher> = [dead].into_iter().collect();
        let starts = contexts.ids().map(|context| {
            let [at_start, mid_line] = [true, false].map(|it| {
                DfaState::new(states.insert_full((context, patterns.start(it), false)).0)
            });
            [mid_line, at_start]
        });
        let starts: Vec<_> = starts.collect();

        let (start_count, mut edges, mut looks) = (states.len() - 1, Vec::new(), Vec::new());
        while let Some(&(context, state, ends_line)) = states.get_index(edges.len()) {
            let offered = contexts.offered(context);
            let (code, is_committed) = patterns.outcome(state, offered);
            let is_lost = is_committed && patterns.readings[state.index()].depth != Depth::Known;
            let target = |(class, &to): (usize, &DfaState)| {
                if is_lost || to == DfaState::DEAD || live[to.index()].is_disjoint(offered) {
                    return 0;
                }
                let ends_line =
                    Some(class) == line_feed && patterns.outcome(to, offered).0 != Code::NONE;
                states.insert_full((context, to, ends_line)).0
            };
            let after = contexts.after(context, code).filter(|_| code != Code::NONE);
            let restart = after.map_or(0, |it| starts[it.index()][usize::from(ends_line)].index());
            edges.push(moves.row(state).iter().enumerate().map(target).chain([restart]).collect());
            looks.push((code, is_committed));
            if states.len() * moves.classes > MAX_CELLS {
                return None;
            }
        }

        let class_of = moves.class_of;
        let sketch = Sketch { class_of, edges, looks, starts: start_count, parts_lines };
        let (moves, restarts, kept) = sketch.minimal(|&look| look != (Code::NONE, false));
        let origins = kept.iter().map(|Merged { members, .. }| {
            let mut origins: Vec<_> = members.iter().map(|&member| states[member].0).collect();
            origins.sort_unstable();
            origins.dedup();
            origins
        });
        let origins = Origins { starts, contexts: origins.collect() };
        let (accepts, is_committed) = kept.iter().map(|it| it.look).unzip();
        let dfa = Self { moves, accepts, restarts, is_committed };
        (kept.len() <= MAX_STATES).then_some((dfa, origins))
    }
}

/// An automaton over bytes before it is minimised. State 0 is dead, and the next few are starts.
pub(super) struct Sketch<L> {
    pub class_of: [u8; 256],
    /// By state: a target for each class, and then one that no byte leads to.
    pub edges: Vec<Vec<usize>>,
    /// By state: what it shows by itself.
    pub looks: Vec<L>,
    pub starts: usize,
    /// The line feed keeps a class of its own.
    pub parts_lines: bool,
}

/// A state of a minimised sketch.
pub(super) struct Merged<L> {
    /// The sketch's states that it stands for.
    pub members: Vec<usize>,
    pub look: L,
}

impl<L: Clone + Eq + Hash> Sketch<L> {
    /// The starts keep their numbers. Also gives each state's last target.
    pub fn minimal(
        mut self,
        is_goal: impl Fn(&L) -> bool,
    ) -> (Moves, Vec<DfaState>, Vec<Merged<L>>) {
        let is_start = |state: usize| (1..=self.starts).contains(&state);
        let goals = (0..self.edges.len()).filter(|&state| is_goal(&self.looks[state]));
        let useful = graph::reachable(&graph::reversed(&self.edges), goals);
        let targets = self.edges.iter_mut().flatten();
        targets.filter(|to| !useful[**to] && !is_start(**to)).for_each(|to| *to = 0);
        let (edges, last) = (&self.edges, self.edges[0].len() - 1);
        let looks = self.looks.iter().enumerate().map(|(at, it)| (is_start(at).then_some(at), it));
        let merged = minimise(looks, |state| edges[state].iter().copied());
        let kept = representatives(&merged);
        let line_feed = self.parts_lines.then_some(usize::from(self.class_of[usize::from(b'\n')]));
        let column = |class: usize| {
            let targets: Vec<u32> = kept.iter().map(|&state| merged[edges[state][class]]).collect();
            (Some(class) == line_feed, targets)
        };
        let (joined, classes) = number((0..last).map(column));
        let columns = representatives(&joined);
        let target = |state: usize, column: usize| DfaState(merged[edges[state][column]]);
        let row = |&state: &usize| columns.iter().map(move |&class| target(state, class));
        let moves = Moves {
            class_of: self.class_of.map(|class| joined[usize::from(class)] as u8),
            classes,
            next: kept.iter().flat_map(row).collect(),
        };
        let empty = |&state: &usize| Merged { members: vec![], look: self.looks[state].clone() };
        let mut states: Vec<_> = kept.iter().map(empty).collect();
        for (state, &class) in merged.iter().enumerate() {
            states[class as usize].members.push(state);
        }
        (moves, kept.iter().map(|&state| target(state, last)).collect(), states)
    }
}
