//! A longest-match lexer that reads each byte once, with bounded backing up compiled in.
//!
//! While a token is past its last accepting state, the transducer also lexes on from that point,
//! as a backing-up lexer later would. With tokens `<`, `<?`, `<?php` and `p`:
//!
//! ```text
//! read    attempts                            output
//! <?      [<?]
//! <?p     [<?p, or else `<?` 1 back] [p]
//! <?p<    [<]                                 `<?` ended 2 back, `p` ended 1 back
//! ```
//!
//! An attempt that loops without accepting could back up any distance, so it drops its fallback:
//! after a few bytes if plain text can end the loop, and in a comment or string at once.
//! If it then fails, the transducer is *stuck*, as it is on a lexical error, and the host decides.

use indexmap::IndexSet;
use llp_grammar::index_type;
use rustc_hash::FxBuildHasher;

use super::{Code, Dfa, DfaState, dfa};
use crate::graph;
use crate::minimise::{minimise, representatives};

/// The furthest that a cut lies behind the byte that decides it.
pub const MAX_BACKUP: usize = 32;

/// The same inside a loop, such as the dots that a name may hold but not end with. A lexer that
/// would then pass `FAST_STATES` backs up over only one byte of a loop.
const MAX_BACKUP_IN_LOOP: u8 = 4;
/// Up to this many states and codes, engines have faster tables.
const FAST_STATES: usize = 256;

const MAX_CUT_LISTS: usize = 4096;

index_type!(LexState);

impl LexState {
    pub const STUCK: Self = Self(0);
    /// Each state of the DFA in which a token starts has one here with the same number.
    pub const START: Self = Self(1);
}

/// The end of a token or of skipped text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Cut {
    pub code: Code,
    /// How many of the bytes read lie after it.
    pub back: u8,
}

#[derive(Clone, Debug)]
pub struct Transducer {
    /// By state, then class: the code in the high half, the next state in the low half.
    /// The code of a terminal or of skipped text means that it ended just before this byte.
    pub cells: Vec<u32>,
    /// The code that stands for `cut_lists[0]`.
    pub first_list: u16,
    pub cut_lists: Vec<Vec<Cut>>,
    /// By state: the cuts to make if the input ends; `None` is stuck.
    pub at_end: Vec<Option<Vec<Cut>>>,
    /// By state: the DFA's state for the first token that has not been cut.
    pub(super) heads: Vec<DfaState>,
    /// By state: going on from its head can never need an earlier byte.
    pub(super) is_settled: Vec<bool>,
    /// By state: whether a token could end here.
    pub(super) accepting: Vec<bool>,
}

/// A token being tried. All but the last of a chain have a fallback, where the next one starts.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Attempt {
    state: DfaState,
    fallback: Option<Cut>,
    /// It has gone round a loop since that.
    has_looped: bool,
}

impl Attempt {
    fn new(state: DfaState) -> Self {
        Self { state, fallback: None, has_looped: false }
    }
}

impl Transducer {
    pub fn states(&self) -> usize {
        self.at_end.len()
    }

    /// The count of output codes.
    pub fn codes(&self) -> usize {
        usize::from(self.first_list) + self.cut_lists.len()
    }

    pub fn step(&self, dfa: &Dfa, state: LexState, byte: u8) -> LexState {
        self.read(dfa, state, byte).0
    }

    /// The next state, and the output.
    #[inline]
    pub fn read(&self, dfa: &Dfa, state: LexState, byte: u8) -> (LexState, Code) {
        let class = usize::from(dfa.class_of[usize::from(byte)]);
        let cell = self.cells[state.index() * dfa.classes + class];
        (LexState(cell & 0xffff), Code((cell >> 16) as u16))
    }

    /// Those that an output stands for.
    pub fn cuts(&self, output: Code) -> impl Iterator<Item = Cut> {
        let list = output.0.checked_sub(self.first_list).map(|it| &self.cut_lists[usize::from(it)]);
        let only =
            (list.is_none() && output != Code::NONE).then_some(Cut { code: output, back: 1 });
        list.into_iter().flatten().copied().chain(only)
    }

    /// Tokens start in the first `starts` live states of `dfa`.
    pub(super) fn new(dfa: &Dfa, starts: usize, terminals: usize) -> Self {
        let mut edges = vec![Vec::new(); dfa.states()];
        for (from, targets) in edges.iter_mut().enumerate() {
            let row = dfa.row(DfaState::new(from)).iter();
            targets.extend(
                row.filter(|&&to| to != DfaState::DEAD && !dfa.is_accepting(to))
                    .map(|to| to.index()),
            );
            targets.dedup();
        }
        let component = graph::components(&edges);
        let in_loop =
            |state: usize| edges[state].iter().any(|&to| component[to] == component[state]);
        let accepting = (0..dfa.states()).filter(|&state| dfa.is_accepting(DfaState::new(state)));
        let can_fail = |state: usize| {
            (b' '..=b'~').any(|byte| dfa.step(DfaState::new(state), byte) == DfaState::DEAD)
        };
        // A comment's or string's loop has a state that takes any text, beside those for escapes.
        let mut takes_any_text = vec![false; dfa.states()];
        for state in (0..dfa.states()).filter(|&state| in_loop(state) && !can_fail(state)) {
            takes_any_text[component[state]] = true;
        }
        let after_accept = graph::reachable(&edges, accepting);
        let patience = |state: usize| match in_loop(state) {
            _ if dfa.is_committed[state] => Patience::None,
            true if after_accept[state] && !takes_any_text[component[state]] => Patience::Little,
            true => Patience::None,
            false => Patience::Full,
        };
        let mut builder = Builder {
            dfa,
            starts,
            first_list: terminals as u16 + Code::FIRST_TERMINAL,
            patience: (0..dfa.states()).map(patience).collect(),
            after_accept,
            reach: MAX_BACKUP as u8,
            reach_in_loop: MAX_BACKUP_IN_LOOP,
        };
        if builder.patience.contains(&Patience::Little) {
            let small = builder.build(FAST_STATES).filter(|it| it.codes() < FAST_STATES);
            builder.reach_in_loop = 2;
            if let Some(transducer) = small.or_else(|| builder.build(usize::MAX)) {
                return transducer;
            }
        }
        builder.reach_in_loop = 0;
        // With no reach there are no fallbacks, and the states are those of the DFA.
        loop {
            match builder.build(usize::MAX) {
                Some(transducer) => return transducer,
                None => builder.reach /= 2,
            }
        }
    }
}

/// How long an attempt in some state keeps its fallback.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Patience {
    None,
    Little,
    Full,
}

struct Builder<'a> {
    dfa: &'a Dfa,
    starts: usize,
    first_list: u16,
    /// By DFA state.
    patience: Vec<Patience>,
    /// By DFA state: a token can get here after passing an accepting state.
    after_accept: Vec<bool>,
    /// The furthest that a fallback may lie back.
    reach: u8,
    reach_in_loop: u8,
}

impl Builder<'_> {
    fn build(&self, most_states: usize) -> Option<Transducer> {
        let dfa = self.dfa;
        let limit = (2 * dfa.states() + 1024).min(2 * dfa::MAX_STATES).min(most_states);
        let fresh = (1..=self.starts).map(|start| vec![Attempt::new(DfaState::new(start))]);
        let mut chains: IndexSet<_, FxBuildHasher> =
            [Vec::new()].into_iter().chain(fresh).collect();
        let mut lists = IndexSet::<Vec<Cut>, FxBuildHasher>::default();
        let mut cells = vec![0; dfa.classes];
        let (mut chain, mut cuts) = (Vec::new(), Vec::new());
        // The DFA's rows that a chain goes by, and a class for each different column of them so far.
        let (mut rows, mut distinct) = (Vec::new(), Vec::new());
        while cells.len() < chains.len() * dfa.classes {
            let (own, class) = (&chains[cells.len() / dfa.classes], cells.len() % dfa.classes);
            if class == 0 {
                let restart = own.last().map(|last| dfa.restarts[last.state.index()]);
                rows = own.iter().map(|it| it.state).chain(restart).map(|it| dfa.row(it)).collect();
                distinct.clear();
            }
            let is_alike = |&&other: &&usize| rows.iter().all(|row| row[other] == row[class]);
            if let Some(other) = distinct.iter().find(is_alike) {
                cells.push(cells[cells.len() - class + other]);
                continue;
            }
            distinct.push(class);
            chain.clone_from(own);
            self.advance(&mut chain, class, &mut cuts);
            let code = match cuts[..] {
                _ if chain.is_empty() => 0,
                [] => 0,
                [Cut { code, back: 1 }] => usize::from(code.0),
                _ => usize::from(self.first_list) + lists.insert_full(cuts.clone()).0,
            };
            let next =
                chains.get_index_of(&chain).unwrap_or_else(|| chains.insert_full(chain.clone()).0);
            if chains.len() > limit || lists.len() > MAX_CUT_LISTS {
                return None;
            }
            cells.push((code << 16 | next) as u32);
        }

        let row = |state: usize| &cells[state * dfa.classes..][..dfa.classes];
        let looks = chains.iter().enumerate().map(|(state, chain)| {
            let codes: Vec<u32> = row(state).iter().map(|cell| cell >> 16).collect();
            (chain.first().map(|attempt| attempt.state), self.at_end(chain), codes)
        });
        let merged = minimise(looks, |state| row(state).iter().map(|&cell| cell as usize & 0xffff));
        let kept = representatives(&merged);
        let renumber = |&cell: &u32| cell & !0xffff | merged[cell as usize & 0xffff];
        let head = |&state: &usize| chains[state].first().map_or(DfaState::DEAD, |head| head.state);
        let heads: Vec<_> = kept.iter().map(head).collect();
        let is_settled = |&head: &DfaState| {
            head != DfaState::DEAD && (dfa.is_accepting(head) || !self.after_accept[head.index()])
        };
        Some(Transducer {
            cells: kept.iter().flat_map(|&state| row(state).iter().map(renumber)).collect(),
            first_list: self.first_list,
            cut_lists: lists.into_iter().collect(),
            at_end: kept.iter().map(|&state| self.at_end(&chains[state])).collect(),
            is_settled: heads.iter().map(is_settled).collect(),
            accepting: heads.iter().map(|&head| dfa.is_accepting(head)).collect(),
            heads,
        })
    }

    /// Reads one byte. An empty chain afterwards is stuck.
    fn advance(&self, chain: &mut Vec<Attempt>, class: usize, cuts: &mut Vec<Cut>) {
        let dfa = self.dfa;
        if let Some(last) = chain.last_mut().filter(|last| dfa.is_accepting(last.state)) {
            last.fallback = Some(Cut { code: dfa.accepts[last.state.index()], back: 0 });
            let next = Attempt::new(dfa.restarts[last.state.index()]);
            chain.push(next);
        }
        for index in 0..chain.len() {
            let state = dfa.row(chain[index].state)[class];
            // Where an earlier attempt is in the same state, that one would accept first.
            let shadowed = chain[..index].iter().any(|earlier| earlier.state == state);
            let attempt = &mut chain[index];
            attempt.state = if shadowed { DfaState::DEAD } else { state };
            attempt.fallback = attempt.fallback.map(|cut| Cut { back: cut.back + 1, ..cut });
            let patience = self.patience[state.index()];
            attempt.has_looped |= patience == Patience::Little;
            attempt.has_looped &= state != DfaState::DEAD;
            let reach = match patience {
                Patience::None => 0,
                _ if attempt.has_looped => self.reach_in_loop,
                _ => self.reach,
            };
            let too_far = attempt.fallback.is_some_and(|cut| cut.back >= reach);
            let goes_on = attempt.state != DfaState::DEAD;
            if goes_on && (dfa.is_accepting(state) || too_far) {
                chain.truncate(index + 1);
                break;
            }
        }
        // A fallback that leads to an error is no better than none.
        while chain.pop_if(|last| last.state == DfaState::DEAD).is_some() {}
        if let Some(last) = chain.last_mut() {
            *last = Attempt::new(last.state);
        }
        let failed = chain.iter().take_while(|attempt| attempt.state == DfaState::DEAD).count();
        cuts.clear();
        cuts.extend(chain.drain(..failed).filter_map(|attempt| attempt.fallback));
    }

    fn at_end(&self, chain: &[Attempt]) -> Option<Vec<Cut>> {
        let last = chain.last()?.state;
        if last.index() <= self.starts {
            return Some(Vec::new());
        }
        let cut = Cut { code: self.dfa.accepts[last.index()], back: 0 };
        let fallbacks = chain.iter().filter_map(|attempt| attempt.fallback);
        self.dfa.is_accepting(last).then(|| fallbacks.chain([cut]).collect())
    }
}
