//! The nested method: what a block does to the state and the stack, before either is known.
//!
//! An opener says which state its closer returns to, so what lies between them can be skipped. The
//! *spine* is what is left after the last closer that the block cannot match:
//!
//! ```text
//! tokens   a ) b ( c ) d ( e [ f ]
//! spine        b ()    d ( e []
//! ```
//!
//! It is walked from each state that can precede it. Those walks soon merge or fail, so it is cut
//! into legs of doubling length, and each leg is walked once for each distinct state.

use std::ops::Range;

use llp_block::{Carry, Numbers, Unit};
use llp_tables::{Machine, Role, Selector, StateId, StepId};

use super::walk::Columns;
use crate::buffer::Buffer;

const FIRST_LEG: usize = 8;

/// With more work than this for each token, it is cheaper to wait until the state is known.
const MOST_WALKS: usize = 64;

/// In a spine entry, beside the token's index: an opener that stays open.
const STAYS_OPEN: u32 = 1 << 31;

pub(super) struct Nesting {
    /// By terminal.
    depth_changes: Vec<i32>,
    candidates: Vec<Vec<StateId>>,
    /// By step: the state that an opener returns to, or `DEAD`.
    returns: Vec<u16>,
}

struct Leg {
    entries: Range<usize>,
    from: StateId,
    to: StateId,
    pushes: Range<usize>,
}

#[derive(Default)]
pub(crate) struct Spine {
    /// Last token first.
    entries: Buffer<u32>,
    unmatched_closers: usize,
    /// Sorted by their first entry, counted from the front of the spine, then by `from`.
    legs: Vec<Leg>,
    pushes: Vec<u16>,
}

/// The carried stack with the effect of some blocks on top.
pub(crate) struct Overlay<'a> {
    state: StateId,
    below: &'a [u16],
    above: Vec<u16>,
}

impl<'a> Overlay<'a> {
    pub fn new(carry: &'a Carry) -> Self {
        Self { state: carry.state, below: &carry.stack, above: Vec::new() }
    }

    /// Moves up to `count` states into `popped`, top first.
    fn pop(&mut self, count: usize, popped: &mut Vec<u16>) {
        popped.clear();
        popped.extend(self.above.drain(self.above.len().saturating_sub(count)..).rev());
        let (below, taken) =
            self.below.split_at(self.below.len().saturating_sub(count - popped.len()));
        popped.extend(taken.iter().rev());
        self.below = below;
    }
}

impl Nesting {
    pub fn new(machine: &Machine) -> Option<Self> {
        let Selector::Nested { roles, candidates } = &machine.selector else { return None };
        Some(Self {
            depth_changes: roles.iter().copied().map(Role::depth_change).collect(),
            candidates: candidates.clone(),
            returns: machine
                .steps
                .iter()
                .map(|step| step.pushes.first().copied().unwrap_or(0))
                .collect(),
        })
    }

    pub fn survey<T: Unit>(&self, columns: &Columns, tokens: &[T], spine: &mut Spine) {
        spine.entries.clear();
        spine.legs.clear();
        spine.pushes.clear();
        let room = spine.entries.room(tokens.len());
        let (mut opened, mut most_opened, mut count) = (0, 0, 0);
        for (index, token) in tokens.iter().enumerate().rev() {
            opened += self.depth_changes[token.index()];
            room[count] = index as u32 | u32::from(opened > most_opened) << 31;
            count += usize::from(opened >= most_opened);
            most_opened = most_opened.max(opened);
        }
        spine.entries.keep(count);
        spine.unmatched_closers = (most_opened - opened) as usize;

        // With no closer before it, the first entry waits for the state from the block before.
        let mut done = usize::from(spine.unmatched_closers == 0);
        let Some(first) = spine.entries.as_slice().iter().nth_back(done) else { return };
        let mut states =
            self.candidates[tokens[(first & !STAYS_OPEN) as usize - 1].index()].clone();
        let mut allowance = MOST_WALKS * tokens.len();
        while done < count {
            let entries = done..count.min(2 * done + FIRST_LEG);
            let Some(left) = allowance.checked_sub(entries.len() * states.len()) else { break };
            for state in &mut states {
                let (from, start) = (*state, spine.pushes.len());
                *state = self.follow(
                    columns,
                    tokens,
                    part(&spine.entries, &entries),
                    from,
                    &mut spine.pushes,
                );
                spine.legs.push(Leg {
                    entries: entries.clone(),
                    from,
                    to: *state,
                    pushes: start..spine.pushes.len(),
                });
            }
            states.retain(|&state| state != StateId::DEAD);
            states.sort_unstable();
            states.dedup();
            (done, allowance) = (entries.end, left);
        }
    }

    fn follow<T: Unit>(
        &self,
        columns: &Columns,
        tokens: &[T],
        entries: &[u32],
        mut state: StateId,
        pushes: &mut Vec<u16>,
    ) -> StateId {
        for &entry in entries.iter().rev() {
            let (next, step) = columns.get(state, tokens[(entry & !STAYS_OPEN) as usize].index());
            if step == StepId::FAIL {
                return StateId::DEAD;
            }
            let back = self.returns[step.index()];
            state = if entry & STAYS_OPEN != 0 {
                pushes.push(back);
                next
            } else if back != 0 {
                StateId(back.into())
            } else {
                next
            };
        }
        state
    }

    /// Moves `overlay` past a surveyed block. Returns the block's first state, and leaves in
    /// `popped` the states that its unmatched closers return to.
    pub fn resolve(
        &self,
        columns: &Columns,
        tokens: Numbers<'_>,
        spine: &Spine,
        overlay: &mut Overlay<'_>,
        popped: &mut Vec<u16>,
    ) -> StateId {
        let first = overlay.state;
        overlay.pop(spine.unmatched_closers, popped);
        if popped.len() < spine.unmatched_closers {
            overlay.state = StateId::DEAD;
            return StateId::DEAD;
        }
        let mut state = popped.last().map_or(first, |&back| StateId(back.into()));
        let mut done = 0;
        while done < spine.entries.len() && state != StateId::DEAD {
            let place = spine
                .legs
                .binary_search_by_key(&(done, state), |leg| (leg.entries.start, leg.from));
            if let Ok(leg) = place.map(|place| &spine.legs[place]) {
                overlay.above.extend(&spine.pushes[leg.pushes.clone()]);
                (state, done) = (leg.to, leg.entries.end);
                continue;
            }
            let entries = done..if done == 0 { 1 } else { spine.entries.len() };
            let part = part(&spine.entries, &entries);
            state = match tokens {
                Numbers::U8(tokens) => {
                    self.follow(columns, tokens, part, state, &mut overlay.above)
                }
                Numbers::U16(tokens) => {
                    self.follow(columns, tokens, part, state, &mut overlay.above)
                }
            };
            done = entries.end;
        }
        overlay.state = state;
        first
    }
}

/// `range` counts from the front of the spine, which is the back of `entries`.
fn part<'a>(entries: &'a Buffer<u32>, range: &Range<usize>) -> &'a [u32] {
    &entries.as_slice()[entries.len() - range.end..entries.len() - range.start]
}
