//! Finds every lane's start state without guessing, for text such as quoted CSV where a wrong
//! guess stays wrong. Each lane is walked from all its possible states, and the results are chained.

use llp_tables::lexer::{LOOKBEHIND, LexState, Lexer};

use super::automaton::Automaton;
use super::lanes::{LANE, LANES, SEGMENT, possible_starts};

/// Most walks merge or get stuck within this many bytes.
const TRIAL: usize = 32;

/// A lane with more walks than this is cheaper to walk once its state is known.
const MOST_TRIALS: usize = 256;
const MOST_WALKS: usize = 2 * LANES;

#[derive(Clone, Copy)]
struct Walk {
    /// Where it goes on after the trial.
    offset: usize,
    state: LexState,
}

#[derive(Default)]
pub(crate) struct Transfers {
    /// Start states, each with the index of its walk, lane after lane.
    arrows: Vec<(LexState, u32)>,
    /// By lane: where its arrows end.
    ends: Vec<usize>,
    walks: Vec<Walk>,
}

impl Transfers {
    /// Follows the whole lanes of `text[range]`.
    pub(super) fn compute<A: Automaton>(
        &mut self,
        lexer: &Lexer,
        automaton: &A,
        text: &[u8],
        range: std::ops::Range<usize>,
    ) {
        self.arrows.clear();
        self.ends.clear();
        self.walks.clear();
        for segment in range.clone().step_by(SEGMENT) {
            let offsets = (segment..).step_by(LANE).take_while(|offset| offset + LANE <= range.end);
            let subsets =
                possible_starts::<LOOKBEHIND>((lexer, lexer.synchroniser()), text, segment);
            for (offset, subset) in offsets.zip(subsets) {
                self.try_lane(
                    automaton,
                    &lexer.synchroniser().members[subset.index()],
                    text,
                    offset,
                );
            }
        }
        for group in self.walks.chunks_mut(LANES) {
            let walks: [Walk; LANES] = std::array::from_fn(|index| group[index % group.len()]);
            let rests = walks.map(|walk| &text[walk.offset..][..LANE - TRIAL]);
            let mut cursors = walks.map(|walk| automaton.cursor(walk.state));
            for at in 0..LANE - TRIAL {
                for (cursor, rest) in cursors.iter_mut().zip(rests) {
                    *cursor = automaton.step(*cursor, rest[at]);
                }
            }
            for (walk, cursor) in group.iter_mut().zip(cursors) {
                walk.state = automaton.state(cursor);
            }
        }
    }

    fn try_lane<A: Automaton>(
        &mut self,
        automaton: &A,
        states: &[LexState],
        text: &[u8],
        offset: usize,
    ) {
        let (first_arrow, first_walk) = (self.arrows.len(), self.walks.len());
        for &from in states.iter().take(MOST_TRIALS) {
            let state = automaton.walk(from, text[offset..offset + TRIAL].iter().copied());
            if state != LexState::STUCK {
                let same = self.walks[first_walk..].iter().position(|walk| walk.state == state);
                self.arrows
                    .push((from, same.map_or(self.walks.len(), |same| first_walk + same) as u32));
                self.walks.extend(same.is_none().then_some(Walk { offset: offset + TRIAL, state }));
            }
            if self.walks.len() - first_walk > MOST_WALKS {
                self.arrows.truncate(first_arrow);
                self.walks.truncate(first_walk);
                break;
            }
        }
        self.ends.push(self.arrows.len());
    }

    /// Lists the start state of each lane of the share `text`, and returns the state after it.
    pub(super) fn chain<A: Automaton>(
        &self,
        automaton: &A,
        mut state: LexState,
        text: &[u8],
        starts: &mut Vec<LexState>,
    ) -> LexState {
        starts.clear();
        let mut first = 0;
        for (lane, bytes) in text.chunks(LANE).enumerate() {
            starts.push(state);
            let end = self.ends.get(lane).copied().unwrap_or(first);
            state = match self.arrows[first..end].iter().find(|arrow| arrow.0 == state) {
                Some(&(_, walk)) => self.walks[walk as usize].state,
                None if state == LexState::STUCK => state,
                None => automaton.walk(state, bytes.iter().copied()),
            };
            first = end;
        }
        state
    }
}
