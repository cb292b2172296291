//! Narrows down the lexer's state in the middle of a text from the bytes just before it.
//!
//! A state here is the set of transducer states that are possible if the text is valid. In JSON,
//! `x` leaves "inside a string" alone, and `1` leaves that and a few others.

use indexmap::IndexSet;
use llp_grammar::index_type;
use rustc_hash::FxBuildHasher;

use super::{Dfa, LexState, Transducer};

/// Engines read at least this many bytes before they use a subset.
pub const LOOKBEHIND: usize = 32;

const MAX_SUBSETS: usize = 4096;
const MAX_WORK: usize = 8_000_000;

index_type!(SubsetId);

impl SubsetId {
    /// Before any byte is seen.
    pub const ANY: Self = Self(0);
}

#[derive(Clone, Debug)]
pub struct Synchroniser {
    /// By subset, then class.
    pub next: Vec<u16>,
    /// By subset, sorted.
    pub members: Vec<Vec<LexState>>,
    /// By subset: the best guess. Most text is not inside a string or a comment.
    pub likeliest: Vec<LexState>,
    /// The most members that a subset can have after `LOOKBEHIND` bytes.
    pub width: usize,
}

impl Synchroniser {
    pub(super) fn new(dfa: &Dfa, transducer: &Transducer) -> Self {
        let next = |state, class| (transducer.cells[state * dfa.classes + class] & 0xffff) as usize;
        Self::of(transducer, dfa.classes, transducer.states(), next, LexState::new)
    }

    /// For an automaton that runs with the transducer, and whose state 0 is stuck.
    pub(super) fn of(
        transducer: &Transducer,
        classes: usize,
        states: usize,
        target: impl Fn(usize, usize) -> usize,
        lex_state: impl Fn(usize) -> LexState,
    ) -> Self {
        let mut subsets = IndexSet::<Vec<u32>, FxBuildHasher>::default();
        subsets.insert((1..states as u32).collect());
        let mut next: Vec<u16> = Vec::new();
        let by_class = (0..classes).flat_map(|class| (0..states).map(move |state| (state, class)));
        let targets: Vec<u32> =
            by_class.map(|(state, class)| target(state, class) as u32).collect();
        // By state: the last cell of `next` whose image had it.
        let mut seen_in = vec![usize::MAX; states];
        let (mut images, mut work) = (vec![0; states], 0);
        while next.len() < subsets.len() * classes {
            let (from, class) = (next.len() / classes, next.len() % classes);
            // Out of budget, forget all but the last byte: a larger set is still true.
            if from > 0 && work > MAX_WORK {
                next.push(next[class]);
                continue;
            }
            let (targets, cell, mut count) = (&targets[class * states..], next.len(), 0);
            seen_in[0] = cell;
            for to in subsets[from].iter().map(|&state| targets[state as usize]) {
                images[count] = to;
                count += usize::from(std::mem::replace(&mut seen_in[to as usize], cell) != cell);
            }
            let image = &mut images[..count];
            image.sort_unstable();
            work += subsets[from].len() + 8;
            next.push(match subsets.get_index_of(&*image) {
                Some(known) => known as u16,
                None if subsets.len() >= MAX_SUBSETS => next[class],
                None => subsets.insert_full(image.to_vec()).0 as u16,
            });
        }

        let mut possible = vec![true; subsets.len()];
        for _ in 0..LOOKBEHIND {
            let mut later = vec![false; subsets.len()];
            let rows = next.chunks(classes).zip(&possible).filter(|(_, possible)| **possible);
            rows.flat_map(|(row, _)| row).for_each(|&to| later[usize::from(to)] = true);
            if std::mem::replace(&mut possible, later) == possible {
                break;
            }
        }
        let members = |subset: Vec<u32>| {
            let mut members: Vec<_> = subset.into_iter().map(|it| lex_state(it as usize)).collect();
            members.sort_unstable();
            members.dedup();
            members
        };
        let subsets: Vec<_> = subsets.into_iter().map(members).collect();
        let sizes = subsets.iter().zip(possible).filter(|(_, possible)| *possible);
        let guess = |members: &Vec<LexState>| {
            let best = members.iter().min_by_key(|state| !transducer.accepting[state.index()]);
            best.copied().unwrap_or(LexState::STUCK)
        };
        Self {
            next,
            width: sizes.map(|(members, _)| members.len()).max().unwrap_or(0).max(1),
            likeliest: subsets.iter().map(guess).collect(),
            members: subsets,
        }
    }
}
