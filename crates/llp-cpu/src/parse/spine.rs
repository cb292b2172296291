//! The nested method: what a share does to the state and the stack, before either is known.
//!
//! An opener says which state its closer returns to, so what lies between them can be skipped. The
//! *spine* is what is left after the last closer that the share cannot match:
//!
//! ```text
//! tokens   a ) b ( c ) d ( e [ f ]
//! spine        b ()    d ( e []
//! ```
//!
//! It is walked from each state that can precede it. Those walks soon merge or fail, so it is cut
//! into legs of doubling length, and each leg is walked once for each distinct state.

use std::ops::Range;

use llp_device::{Carry, Unit};
use llp_tables::{ColumnId, Machine, Recent, Role, StateId};

use crate::Simd;
use crate::buffer::Buffer;

const FIRST_LEG: usize = 8;

/// With more work than this for each token, it is cheaper to wait until the state is known.
const MOST_WALKS: usize = 64;

/// The last entries of a leg, which are often enough to tell the state after it.
const GLANCE: usize = 16;

/// A spine entry is twice its column, plus this for an opener that stays open.
const STAYS_OPEN: u32 = 1;

pub(super) struct Nesting {
    states: usize,
    /// By column.
    depth_changes: Vec<i32>,
    /// The same, if the CPU has AVX-512.
    #[cfg(target_arch = "x86_64")]
    narrow_changes: Option<Box<[i8; 256]>>,
    /// By entry, then state: the state after it, or `DEAD`.
    moves: Vec<u16>,
    /// By entry: the states that can follow it.
    following: Vec<Vec<StateId>>,
    /// The states that can follow a closer.
    returns: Vec<StateId>,
}

struct Leg {
    entries: Range<usize>,
    from: StateId,
    to: StateId,
    pushes: Range<usize>,
}

#[derive(Default)]
pub(super) struct Spine {
    /// Once resolved: the state before the stretch, and those that its unmatched closers return to.
    pub first: StateId,
    pub popped: Vec<u16>,
    /// Last token first.
    entries: Buffer<u32>,
    unmatched_closers: usize,
    /// Sorted by their first entry, counted from the front of the spine, then by `from`.
    legs: Vec<Leg>,
    pushes: Vec<u16>,
}

/// The carried stack with the effect of some shares on top.
pub(crate) struct Overlay<'a> {
    state: StateId,
    pub recent: Recent,
    below: &'a [u16],
    above: Vec<u16>,
}

impl<'a> Overlay<'a> {
    pub fn new(carry: &'a Carry) -> Self {
        Self { state: carry.state, recent: carry.recent, below: &carry.stack, above: Vec::new() }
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

fn distinct(states: &mut Vec<StateId>) {
    states.retain(|&state| state != StateId::DEAD);
    states.sort_unstable();
    states.dedup();
}

impl Nesting {
    pub fn new(machine: &Machine, roles: &[Role], _simd: Simd) -> Self {
        let states = machine.states();
        let after = |entry: u32, state: usize| {
            let cell = machine.cell(StateId::new(state), ColumnId(entry / 2));
            let back = machine.steps[cell.step().index()].pushes.first();
            back.filter(|_| entry & STAYS_OPEN == 0).map_or(cell.next().0 as u16, |&back| back)
        };
        let row = |entry| (0..states).map(move |state| after(entry, state));
        let moves: Vec<u16> = (0..2 * machine.columns as u32).flat_map(row).collect();
        let targets =
            |row: &[u16]| row.iter().map(|&state| StateId(state.into())).collect::<Vec<_>>();
        let mut following: Vec<_> = moves.chunks(states).map(targets).collect();
        let mut returns: Vec<_> =
            machine.steps.iter().flat_map(|step| targets(&step.pushes)).collect();
        for states in following.iter_mut().chain([&mut returns]) {
            distinct(states);
            states.shrink_to_fit();
        }
        let depth_changes = roles.iter().copied().map(Role::depth_change).collect();
        Self {
            states,
            depth_changes,
            #[cfg(target_arch = "x86_64")]
            narrow_changes: (_simd == Simd::Avx512).then(|| {
                Box::new(std::array::from_fn(|at| {
                    roles.get(at).map_or(0, |role| role.depth_change() as i8)
                }))
            }),
            moves,
            following,
            returns,
        }
    }

    pub fn survey<T: Unit>(&self, tokens: &[T], spine: &mut Spine) {
        spine.entries.clear();
        let room = spine.entries.room(tokens.len());
        let (mut most_opened, mut count) = (0, 0);
        let rest = self.survey_groups(tokens, &mut most_opened, room, &mut count);
        let mut opened = 0;
        for token in rest.iter().rev() {
            opened += self.depth_changes[token.index()];
            room[count] = 2 * token.index() as u32 + u32::from(opened > most_opened);
            count += usize::from(opened >= most_opened);
            most_opened = most_opened.max(opened);
        }
        spine.entries.keep(count);
        spine.unmatched_closers = (most_opened - opened) as usize;
        self.walk_legs(spine, MOST_WALKS * tokens.len());
    }

    /// Does as much of the backward pass as vectors can, and returns the tokens before that.
    #[cfg(target_arch = "x86_64")]
    fn survey_groups<'t, T: Unit>(
        &self,
        tokens: &'t [T],
        depth: &mut i32,
        room: &mut [u32],
        count: &mut usize,
    ) -> &'t [T] {
        let Some(changes) = self.narrow_changes.as_ref().filter(|_| size_of::<T>() == 1) else {
            return tokens;
        };
        let (rest, groups) = bytemuck::cast_slice(tokens).as_rchunks();
        // SAFETY: the table is there only with `Simd::Avx512`, which `Cpu::new` checked.
        *count = unsafe { super::avx512::find_spine(changes, groups, depth, room) };
        &tokens[..rest.len()]
    }

    #[cfg(not(target_arch = "x86_64"))]
    fn survey_groups<'t, T>(
        &self,
        tokens: &'t [T],
        _: &mut i32,
        _: &mut [u32],
        _: &mut usize,
    ) -> &'t [T] {
        tokens
    }

    fn walk_legs(&self, spine: &mut Spine, mut allowance: usize) {
        spine.legs.clear();
        spine.pushes.clear();
        // With no closer before it, the first entry waits for the state from the share before.
        let (mut done, mut states) = match spine.entries.as_slice().last() {
            Some(&first) if spine.unmatched_closers == 0 => {
                (1, self.following[first as usize].clone())
            }
            _ => (0, self.returns.clone()),
        };
        while done < spine.entries.len() {
            let entries = done..spine.entries.len().min(2 * done + FIRST_LEG);
            let Some(left) = allowance.checked_sub(entries.len() * states.len()) else { break };
            let part = part(&spine.entries, &entries);
            let certain = self.certain_end(part);
            for state in &mut states {
                let (from, start) = (*state, spine.pushes.len());
                *state = certain.unwrap_or_else(|| self.follow(part, from, &mut spine.pushes));
                spine.legs.push(Leg {
                    entries: entries.clone(),
                    from,
                    to: *state,
                    pushes: start..spine.pushes.len(),
                });
            }
            distinct(&mut states);
            (done, allowance) = (entries.end, left);
        }
    }

    /// The one state in which a long leg that pushes nothing can end, if the share is valid.
    fn certain_end(&self, entries: &[u32]) -> Option<StateId> {
        let mut states = self.following[*entries.get(GLANCE)? as usize].clone();
        if states.len() * GLANCE > entries.len()
            || entries.iter().fold(0, |any, entry| any | entry) & STAYS_OPEN != 0
        {
            return None;
        }
        states
            .iter_mut()
            .for_each(|state| *state = self.follow(&entries[..GLANCE], *state, &mut Vec::new()));
        distinct(&mut states);
        states.pop().filter(|_| states.is_empty())
    }

    fn follow(&self, entries: &[u32], from: StateId, pushes: &mut Vec<u16>) -> StateId {
        let after =
            |entry: u32, state: u16| self.moves[entry as usize * self.states..][usize::from(state)];
        let last = entries.iter().rev().fold(from.0 as u16, |state, &entry| {
            if entry & STAYS_OPEN != 0 {
                pushes.push(after(entry - STAYS_OPEN, state));
            }
            after(entry, state)
        });
        StateId(last.into())
    }

    /// Takes from `overlay` what a surveyed stretch needs, and moves it past that stretch.
    pub fn resolve(&self, spine: &mut Spine, overlay: &mut Overlay<'_>) {
        spine.first = overlay.state;
        overlay.pop(spine.unmatched_closers, &mut spine.popped);
        if spine.popped.len() < spine.unmatched_closers {
            (spine.first, overlay.state) = (StateId::DEAD, StateId::DEAD);
            return;
        }
        let mut state = spine.popped.last().map_or(spine.first, |&back| StateId(back.into()));
        let mut done = 0;
        while done < spine.entries.len() && state != StateId::DEAD {
            let place = spine
                .legs
                .binary_search_by_key(&(done, state), |leg| (leg.entries.start, leg.from));
            if let Ok(leg) = place.map(|place| &spine.legs[place]) {
                overlay.above.extend(&spine.pushes[leg.pushes.clone()]);
                (state, done) = (leg.to, leg.entries.end);
            } else {
                let entries = done..if done == 0 { 1 } else { spine.entries.len() };
                state = self.follow(part(&spine.entries, &entries), state, &mut overlay.above);
                done = entries.end;
            }
        }
        overlay.state = state;
    }
}

/// `range` counts from the front of the spine, which is the back of `entries`.
fn part<'a>(entries: &'a Buffer<u32>, range: &Range<usize>) -> &'a [u32] {
    &entries.as_slice()[entries.len() - range.end..entries.len() - range.start]
}
