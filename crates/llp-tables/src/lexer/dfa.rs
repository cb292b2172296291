//! One minimal DFA for all the patterns of a grammar.

use indexmap::IndexSet;
use llp_grammar::{Diagnostic, Grammar, Pattern, TerminalId, index_type};
use regex_automata::dfa::{Automaton, StartKind, dense};
use regex_automata::nfa::thompson::{self, WhichCaptures};
use regex_automata::util::start;
use regex_automata::{Anchored, MatchKind};
use rustc_hash::FxBuildHasher;

use super::Code;
use crate::graph;
use crate::minimise::{minimise, number, representatives};

pub(super) const MAX_STATES: usize = 30_000;
const MAX_NFA_BYTES: usize = 8 << 20;
const MAX_DFA_BYTES: usize = 32 << 20;
const MAX_SUBSET_BYTES: usize = 8 << 20;
const MAX_WARNINGS: usize = 20;

index_type!(DfaState);

impl DfaState {
    /// No token goes on like this.
    pub const DEAD: Self = Self(0);
    /// Before a token's first byte, and nowhere else.
    pub const START: Self = Self(1);
}

#[derive(Clone, Debug)]
pub struct Dfa {
    pub class_of: [u8; 256],
    pub classes: usize,
    /// By state, then class.
    pub next: Vec<DfaState>,
    /// By state: what a token that ends here is.
    pub accepts: Vec<Code>,
}

/// A pattern that never wins, and one that beats it.
type Loser = (usize, Option<usize>);
type Dense = dense::DFA<Vec<u32>>;

impl Dfa {
    pub fn states(&self) -> usize {
        self.accepts.len()
    }

    #[inline]
    pub fn row(&self, state: DfaState) -> &[DfaState] {
        &self.next[state.index() * self.classes..][..self.classes]
    }

    #[inline]
    pub fn step(&self, state: DfaState, byte: u8) -> DfaState {
        self.next[state.index() * self.classes + usize::from(self.class_of[usize::from(byte)])]
    }

    #[inline]
    pub fn is_accepting(&self, state: DfaState) -> bool {
        self.accepts[state.index()] != Code::NONE
    }

    pub(super) fn new(
        grammar: &Grammar,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Self, Diagnostic> {
        let (dfa, losers) = Self::with_losers(&grammar.patterns)?;
        let losers = losers.into_iter().take(MAX_WARNINGS);
        warnings.extend(losers.map(|(loser, winner)| never_wins(grammar, loser, winner)));
        Ok(dfa)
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
        Ok(Self::with_losers(&patterns.enumerate().map(number).collect::<Vec<_>>())?.0)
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
        Some((best.0.0.checked_sub(Code::FIRST_TERMINAL)?.into(), best.1))
    }

    fn with_losers(patterns: &[Pattern]) -> Result<(Self, Vec<Loser>), Diagnostic> {
        let dense = determinise(patterns, 1).ok_or_else(|| too_large(patterns))?;
        let start = dense.start_state(&start::Config::new().anchored(Anchored::Yes));
        let start = start.map_err(|error| Diagnostic::error(error.to_string()))?;
        let class_of: Vec<u8> = (0..=255).map(|byte| dense.byte_classes().get(byte)).collect();
        let bytes = representatives(&class_of.iter().map(|&c| u32::from(c)).collect::<Vec<_>>());

        // `None` is the dead state; the flag keeps the start apart from a return to it.
        let mut states: IndexSet<_, FxBuildHasher> =
            [None, Some((start, true))].into_iter().collect();
        let (mut edges, mut accepts) = (vec![vec![0; bytes.len()]], vec![Code::NONE]);
        let mut wins = vec![false; patterns.len()];
        let mut beaten_by = vec![None; patterns.len()];
        while let Some(&Some((state, is_start))) = states.get_index(edges.len()) {
            let target = |&byte: &usize| {
                let next = dense.next_state(state, byte as u8);
                states.insert_full((!dense.is_dead_state(next)).then_some((next, false))).0
            };
            edges.push(bytes.iter().map(target).collect());
            // The library reports a match one transition late.
            let ended = dense.next_eoi_state(state);
            let count =
                if dense.is_match_state(ended) && !is_start { dense.match_len(ended) } else { 0 };
            let matching = (0..count).map(|index| dense.match_pattern(ended, index).as_usize());
            let winner = matching.clone().min();
            matching.for_each(|pattern| beaten_by[pattern] = winner);
            accepts.push(winner.map_or(Code::NONE, |winner| {
                wins[winner] = true;
                let code = |terminal: TerminalId| Code(terminal.0 as u16 + Code::FIRST_TERMINAL);
                patterns[winner].terminal.map_or(Code::SKIP, code)
            }));
        }
        let losers = (0..patterns.len()).filter(|&pattern| !wins[pattern]);
        let losers = losers.map(|loser| (loser, beaten_by[loser])).collect();

        let dfa = Self::minimal(edges, &accepts, &class_of);
        if dfa.states() > MAX_STATES { Err(too_large(patterns)) } else { Ok((dfa, losers)) }
    }

    fn minimal(mut edges: Vec<Vec<usize>>, accepts: &[Code], class_of: &[u8]) -> Self {
        let accepting = (0..edges.len()).filter(|&state| accepts[state] != Code::NONE);
        let useful = graph::reachable(&graph::reversed(&edges), accepting);
        edges.iter_mut().flatten().filter(|to| !useful[**to]).for_each(|to| *to = 0);
        let looks = accepts.iter().enumerate().map(|(state, &code)| (state == 1, code));
        let merged = minimise(looks, |state| edges[state].iter().copied());
        let kept = representatives(&merged);
        let column = |class: usize| kept.iter().map(|&state| merged[edges[state][class]]).collect();
        let (joined, classes) = number::<Vec<u32>>((0..edges[0].len()).map(column));
        let columns = representatives(&joined);
        let row = |&state: &usize| {
            let (merged, row) = (&merged, &edges[state]);
            columns.iter().map(move |&class| DfaState(merged[row[class]]))
        };
        Self {
            class_of: std::array::from_fn(|byte| joined[usize::from(class_of[byte])] as u8),
            classes,
            next: kept.iter().flat_map(row).collect(),
            accepts: kept.iter().map(|&state| accepts[state]).collect(),
        }
    }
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
fn too_large(patterns: &[Pattern]) -> Diagnostic {
    let counts: Vec<usize> = (1..patterns.len()).collect();
    let culprit = counts.partition_point(|&count| determinise(&patterns[..count], 8).is_some());
    let (dfa, subsets) = (MAX_DFA_BYTES >> 20, MAX_SUBSET_BYTES >> 20);
    Diagnostic::error(format!(
        "the lexer passes the limit of {MAX_STATES} DFA states, {dfa} MiB of table or {subsets} MiB of state sets"
    ))
    .at(patterns[culprit].span, "the automaton grows with this pattern")
    .help("counted repetitions multiply states, most of all after a `*` or over Unicode classes")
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
