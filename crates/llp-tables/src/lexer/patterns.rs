//! One minimal DFA for all the patterns of a grammar, whatever may come next.

use std::sync::OnceLock;

use indexmap::IndexSet;
use llp_grammar::{Delimiters, Diagnostic, Pattern};
use regex_automata::dfa::{Automaton, StartKind, dense};
use regex_automata::nfa::thompson::{self, WhichCaptures};
use regex_automata::util::primitives::StateID;
use regex_automata::util::start;
use regex_automata::{Anchored, MatchKind};
use rustc_hash::FxBuildHasher;

use super::dfa::{MAX_STATES, Moves, Sketch};
use super::nesting::{MAX_NESTED_DEPTH, Nest, Turn};
use super::{Code, CodeSet, DfaState};
use crate::graph;
use crate::minimise::{number, representatives};

const MAX_NFA_BYTES: usize = 8 << 20;
const MAX_DFA_BYTES: usize = 32 << 20;
const MAX_SUBSET_BYTES: usize = 8 << 20;

/// A pattern that never wins, and one that beats it.
pub(super) type Loser = (usize, Option<usize>);
type Dense = dense::DFA<Vec<u32>>;

/// What is kept of the patterns that match the same text.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ties {
    Winner,
    All,
}

/// How deep in nested text a state is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Depth {
    /// The state knows.
    #[default]
    Known,
    /// Deeper than that.
    Counted,
    /// The same, and an opener or a closer has just ended.
    Deeper,
    Shallower,
}

/// What a state says of the text that has led to it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Reading {
    /// What matches it, the winner first.
    pub matches: Vec<Code>,
    /// The nested texts that it has opened and not closed.
    pub unclosed: Vec<Code>,
    pub depth: Depth,
}

#[derive(Clone, Debug)]
pub struct Patterns {
    pub moves: Moves,
    /// By state.
    pub readings: Vec<Reading>,
    /// By state with `Depth::Shallower`: the one to go on in if the depth is known again.
    pub surfaces: Vec<DfaState>,
    /// The start of a token that does not start a line. Without `^` it is `DfaState::START`.
    pub mid_line: DfaState,
    live: OnceLock<Vec<CodeSet>>,
}

/// A state before minimising. The flag keeps a start apart from a return to it.
type Key = (Option<StateID>, Nest, bool);

impl Patterns {
    /// # Errors
    /// The automaton passes a limit.
    pub fn new(patterns: &[Pattern], ties: Ties) -> Result<Self, Diagnostic> {
        Ok(Self::with_losers(patterns, ties)?.0)
    }

    pub fn start(&self, is_line_start: bool) -> DfaState {
        if is_line_start { DfaState::START } else { self.mid_line }
    }

    /// By state: what the token can still turn out to be.
    pub fn live(&self) -> &[CodeSet] {
        self.live.get_or_init(|| {
            let own = |it: &Reading| it.matches.iter().map(|code| code.index()).collect();
            let mut live: Vec<CodeSet> = self.readings.iter().map(own).collect();
            let mut edges = self.moves.edges();
            edges.iter_mut().zip(&self.surfaces).for_each(|(row, to)| row.push(to.index()));
            let (sources, mut pending) = (graph::reversed(&edges), Vec::from_iter(1..live.len()));
            while let Some(state) = pending.pop() {
                let later = live[state].clone();
                for &source in &sources[state] {
                    if !later.is_subset(&live[source]) {
                        live[source].union_with(&later);
                        pending.push(source);
                    }
                }
            }
            live
        })
    }

    /// Among `offered`: what a token that ends in `state` is, and whether it is in nested text. Such
    /// text has to be closed, so nothing shorter counts.
    pub fn outcome(&self, state: DfaState, offered: &CodeSet) -> (Code, bool) {
        let Reading { matches, unclosed, .. } = &self.readings[state.index()];
        let best = |codes: &[Code]| codes.iter().copied().find(|it| offered.contains(it.index()));
        match best(unclosed) {
            Some(_) => (Code::NONE, true),
            None => (best(matches).unwrap_or(Code::NONE), false),
        }
    }

    pub(super) fn with_losers(
        patterns: &[Pattern],
        ties: Ties,
    ) -> Result<(Self, Vec<Loser>), Diagnostic> {
        let dense = determinise(patterns, 1).ok_or_else(|| too_large(patterns))?;
        let pairs: IndexSet<&Delimiters> = patterns.iter().flat_map(|it| &it.nested).collect();
        let pairs = Vec::from_iter(pairs);
        let is_anchored = patterns.iter().any(Pattern::is_anchored);
        let marked = pairs.iter().flat_map(|pair| [&pair.opener, &pair.closer]).flatten();
        let marked: Vec<u8> = marked.copied().chain(is_anchored.then_some(b'\n')).collect();
        let own_class = |byte: u8| marked.contains(&byte).then_some(byte);
        let (class_of, _) =
            number((0..=255).map(|it| (dense.byte_classes().get(it), own_class(it))));
        let bytes = representatives(&class_of);

        let mut states: IndexSet<Key, FxBuildHasher> =
            [(None, Nest::Failed, false)].into_iter().collect();
        for before in [None].into_iter().chain(is_anchored.then_some(Some(b' '))) {
            let config = start::Config::new().anchored(Anchored::Yes).look_behind(before);
            let start =
                dense.start_state(&config).map_err(|it| Diagnostic::error(it.to_string()))?;
            states.insert((Some(start), Nest::start(&pairs), true));
        }
        let starts = states.len() - 1;
        let (mut edges, mut readings) = (Vec::new(), Vec::new());
        let (mut wins, mut beaten_by) = (vec![false; patterns.len()], vec![None; patterns.len()]);
        while let Some((state, nest, is_start)) = states.get_index(edges.len()).cloned() {
            let target = |&byte: &usize| {
                let next = state.map(|state| dense.next_state(state, byte as u8));
                (next.filter(|&it| !dense.is_dead_state(it)), nest.step(&pairs, byte as u8), false)
            };
            let surface = match nest {
                Nest::Inside { pair, turn: Some(Turn::Shallower), .. } => {
                    (state, Nest::at_depth(pair, MAX_NESTED_DEPTH, None), false)
                }
                _ => (None, Nest::Failed, false),
            };
            let targets = bytes.iter().map(target).chain([surface]);
            edges.push(targets.map(|key| states.insert_full(key).0).collect());
            if !pairs.is_empty() && states.len() > 2 * MAX_STATES {
                return Err(too_large(patterns));
            }

            let of_pair = |pair: usize| {
                let own = Some(pairs[pair]);
                (0..patterns.len()).filter(move |&at| patterns[at].nested.as_ref() == own)
            };
            let mut matching = matching(&dense, state.filter(|_| !is_start));
            let mut reading = Reading::default();
            match nest {
                Nest::Closed { pair } => matching.extend(of_pair(pair)),
                Nest::Inside { pair, depth, turn, .. } => {
                    reading
                        .unclosed
                        .extend(of_pair(pair).map(|at| Code::of(patterns[at].terminal)));
                    reading.depth = match turn {
                        Some(Turn::Deeper) => Depth::Deeper,
                        Some(Turn::Shallower) => Depth::Shallower,
                        None if depth > MAX_NESTED_DEPTH => Depth::Counted,
                        None => Depth::Known,
                    };
                }
                _ => {}
            }
            matching.sort_unstable();
            matching.iter().for_each(|&pattern| beaten_by[pattern] = Some(matching[0]));
            matching.first().inspect(|&&winner| wins[winner] = true);
            matching.truncate(if ties == Ties::All { usize::MAX } else { 1 });
            reading.matches.extend(matching.iter().map(|&at| Code::of(patterns[at].terminal)));
            readings.push(reading);
        }
        let losers = (0..patterns.len()).filter(|&pattern| !wins[pattern]);
        let losers = losers.map(|loser| (loser, beaten_by[loser])).collect();

        let class_of = std::array::from_fn(|byte| class_of[byte] as u8);
        let sketch = Sketch { class_of, edges, looks: readings, starts, parts_lines: is_anchored };
        let (moves, surfaces, kept) = sketch.minimal(|it| !it.matches.is_empty());
        if kept.len() > MAX_STATES {
            return Err(too_large(patterns));
        }
        let readings = kept.into_iter().map(|it| it.look).collect();
        let (mid_line, live) = (DfaState::new(starts), OnceLock::new());
        Ok((Self { moves, readings, surfaces, mid_line, live }, losers))
    }
}

/// The patterns that match if the text ends in `state`.
fn matching(dense: &Dense, state: Option<StateID>) -> Vec<usize> {
    // The library reports a match one transition late.
    let ended = state.map(|it| dense.next_eoi_state(it)).filter(|&it| dense.is_match_state(it));
    let all = |it| (0..dense.match_len(it)).map(move |at| dense.match_pattern(it, at).as_usize());
    ended.into_iter().flat_map(all).collect()
}

/// `None` if that takes more than the limits divided by `fraction`.
fn determinise(patterns: &[Pattern], fraction: usize) -> Option<Dense> {
    let hirs: Vec<_> = patterns.iter().map(|pattern| &pattern.hir).collect();
    let nfa = thompson::Config::new()
        .utf8(false)
        .which_captures(WhichCaptures::None)
        .nfa_size_limit(Some(MAX_NFA_BYTES / fraction));
    let nfa = thompson::Compiler::new().configure(nfa).build_many_from_hir(&hirs).ok()?;
    let dfa = dense::Config::new()
        .match_kind(MatchKind::All)
        .start_kind(StartKind::Anchored)
        .accelerate(false)
        .dfa_size_limit(Some(MAX_DFA_BYTES / fraction))
        .determinize_size_limit(Some(MAX_SUBSET_BYTES / fraction));
    dense::Builder::new().configure(dfa).build_from_nfa(&nfa).ok()
}

/// Blames the pattern at which the automaton starts to be large, found by bisection.
pub(super) fn too_large(patterns: &[Pattern]) -> Diagnostic {
    let counts: Vec<usize> = (1..patterns.len()).collect();
    let culprit = counts.partition_point(|&count| determinise(&patterns[..count], 8).is_some());
    let (dfa, subsets) = (MAX_DFA_BYTES >> 20, MAX_SUBSET_BYTES >> 20);
    Diagnostic::error(format!(
        "the lexer passes the limit of {MAX_STATES} DFA states, {dfa} MiB of table or {subsets} MiB of state sets"
    ))
    .at(patterns[culprit].span, "the automaton grows with this pattern")
    .help("counted repetitions multiply states, most of all after a `*` or over Unicode classes")
}
