//! A finite automaton that accepts at least a grammar's sentences, and just those if it has no
//! recursion.
//!
//! It is a top-down parser whose stack is a part of its state. A *frame* is a nonterminal with what
//! follows it in its production. When a frame comes onto the stack a second time, the stack is cut
//! back to its first use, which may then return to either caller:
//!
//! ```text
//! V -> "[" V "]" | "x"     text     [     [     x     ]
//!                          frames   V "]" V "]"       `]` or the end may follow
//! ```

use std::collections::BTreeMap;

use indexmap::IndexSet;
use llp_grammar::{Grammar, Symbol, TerminalId, index_type};
use rustc_hash::FxBuildHasher;

use super::{ContextId, Edges};
use crate::minimise::{minimise, representatives};

/// The most frames that are kept, tried in turn.
const DEPTHS: [usize; 4] = [usize::MAX, 4, 2, 1];
const MAX_PLACES: usize = 50_000;
const MAX_CONTEXTS: usize = 4096;
const MAX_WORK: usize = 4_000_000;

index_type! {
    /// The end of a production, from some symbol on.
    RestId
}
index_type!(StackId);

/// What is left of the production at hand, and the frames under it.
type Place = (Option<RestId>, StackId);

#[derive(Default)]
struct Nfa {
    places: IndexSet<Place, FxBuildHasher>,
    /// By place: where it leads without a token, and with one.
    silent: Vec<Vec<usize>>,
    reads: Vec<Option<(TerminalId, usize)>>,
}

pub(super) fn token_automaton(grammar: &Grammar) -> Option<Vec<Edges>> {
    let edges = DEPTHS.into_iter().find_map(|depth| Nfa::new(grammar, depth)?.determinise())?;
    let looks = edges.iter().map(|row| row.iter().map(|edge| edge.0).collect::<Vec<_>>());
    let classes = minimise(looks, |state| edges[state].iter().map(|edge| edge.1.index()));
    let renumber = |&(on, to): &(TerminalId, ContextId)| (on, ContextId(classes[to.index()]));
    let row = |state: usize| edges[state].iter().map(renumber).collect();
    Some(representatives(&classes).into_iter().map(row).collect())
}

impl Nfa {
    fn new(grammar: &Grammar, depth: usize) -> Option<Self> {
        let mut rests = IndexSet::<(Symbol, Option<RestId>), FxBuildHasher>::default();
        let mut intern = |symbols: &[Symbol]| {
            let before = |rest, &symbol| Some(RestId::new(rests.insert_full((symbol, rest)).0));
            symbols.iter().rev().fold(None, before)
        };
        let bodies: Vec<_> = grammar.productions.iter().map(|rule| intern(&rule.rhs)).collect();
        let whole = intern(&[Symbol::Nonterminal(grammar.start)]);
        let mut stacks: IndexSet<Vec<RestId>, FxBuildHasher> = [Vec::new()].into_iter().collect();
        let (mut nfa, mut done, mut work) = (Self::default(), 0, 0);
        nfa.place((whole, StackId(0)));
        while let Some(&(rest, stack)) = nfa.places.get_index(done) {
            match rest.map(|frame| (frame, rests[frame.index()])) {
                None => {}
                Some((_, (Symbol::Terminal(terminal), after))) => {
                    nfa.reads[done] = Some((terminal, nfa.place((after, stack))));
                }
                Some((frame, (Symbol::Nonterminal(rule), after))) => {
                    let mut inner = stack;
                    if after.is_some() {
                        let frames = pushed(&stacks[stack.index()], frame, depth);
                        work += frames.len();
                        inner = StackId::new(stacks.insert_full(frames).0);
                        let (end, back) = (nfa.place((None, inner)), nfa.place((after, stack)));
                        nfa.silent[end].push(back);
                    }
                    for id in &grammar.nonterminal(rule).productions {
                        let first = nfa.place((bodies[id.index()], inner));
                        nfa.silent[done].push(first);
                        work += 1;
                    }
                }
            }
            done += 1;
            if nfa.places.len() > MAX_PLACES || work > MAX_WORK {
                return None;
            }
        }
        Some(nfa)
    }

    fn place(&mut self, place: Place) -> usize {
        let index = self.places.insert_full(place).0;
        self.silent.resize(self.places.len(), Vec::new());
        self.reads.resize(self.places.len(), None);
        index
    }

    fn determinise(&self) -> Option<Vec<Edges>> {
        let mut subsets: IndexSet<Vec<usize>, FxBuildHasher> = [vec![0]].into_iter().collect();
        let (mut edges, mut seen_by) = (Vec::new(), vec![usize::MAX; self.places.len()]);
        let mut work = 0;
        while let Some(mut pending) = subsets.get_index(edges.len()).cloned() {
            let mut after = BTreeMap::<TerminalId, Vec<usize>>::new();
            while let Some(place) = pending.pop() {
                work += 1;
                if std::mem::replace(&mut seen_by[place], edges.len()) != edges.len() {
                    pending.extend(&self.silent[place]);
                    self.reads[place].inspect(|&(on, to)| after.entry(on).or_default().push(to));
                }
            }
            let row = after.into_iter().map(|(terminal, mut places)| {
                places.sort_unstable();
                (terminal, ContextId::new(subsets.insert_full(places).0))
            });
            edges.push(row.collect());
            if subsets.len() > MAX_CONTEXTS || work > MAX_WORK {
                return None;
            }
        }
        Some(edges)
    }
}

fn pushed(frames: &[RestId], frame: RestId, depth: usize) -> Vec<RestId> {
    let below = &frames[..frames.iter().position(|&it| it == frame).unwrap_or(frames.len())];
    [&below[below.len().saturating_sub(depth - 1)..], &[frame]].concat()
}
