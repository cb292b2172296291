//! Finds each token's step.

use llp_block::Unit;
use llp_tables::{Cell, Machine, Selector, StateId};

use crate::buffer::Buffer;

const LANES: usize = 8;

pub(super) struct Lookup {
    /// By terminal, then state, so that only the load depends on the last state.
    /// A cell is the next state, then the step.
    cells: Vec<[u16; 2]>,
    states: usize,
    /// LLP: how many tokens decide the state, and where to walk them from.
    pub history: usize,
    blind: u16,
    /// Nested: by terminal, its change of depth; by step, the state that an opener returns to.
    depth_changes: Vec<isize>,
    returns: Vec<u16>,
}

impl Lookup {
    pub fn new(machine: &Machine) -> Self {
        let (states, terminals) = (machine.states(), machine.columns);
        let column = |terminal: usize| machine.cells[terminal..].iter().step_by(terminals);
        let halves = |cell: &Cell| [cell.next().0 as u16, cell.step().0 as u16];
        let mut lookup = Self {
            cells: (0..terminals).flat_map(column).map(halves).collect(),
            states,
            history: 0,
            blind: 0,
            depth_changes: vec![0; terminals],
            returns: vec![0; machine.steps.len()],
        };
        match &machine.selector {
            Selector::Window { history, blind, .. } => (lookup.history, lookup.blind) = (*history, blind.0 as u16),
            Selector::Nested { roles, .. } => {
                lookup.depth_changes = roles.iter().map(|role| role.depth_change() as isize).collect();
                lookup.returns = machine.steps.iter().map(|step| step.pushes.first().copied().unwrap_or(0)).collect();
            }
        }
        assert!(lookup.is_closed(), "a machine leads only to its own states and steps");
        lookup
    }

    /// What the unchecked loads rely on.
    fn is_closed(&self) -> bool {
        let is_state = |&state: &u16| usize::from(state) < self.states;
        let is_sound = |(column, &change): (&[[u16; 2]], &isize)| {
            column.iter().all(|[next, step]| is_state(next) && usize::from(*step) < self.returns.len() && (change >= 0 || *next == 0))
        };
        self.cells.len() == self.states * self.depth_changes.len()
            && self.cells.chunks(self.states).zip(&self.depth_changes).all(is_sound)
            && self.returns.iter().chain([&self.blind]).all(is_state)
    }

    fn check<T: Unit>(&self, state: StateId, tokens: &[T]) {
        let highest = tokens.iter().fold(T::default(), |high, &token| high.max(token));
        assert!(highest.index() < self.depth_changes.len() && state.index() < self.states);
    }

    /// # Safety
    /// `state` and `token` are the machine's.
    #[inline]
    unsafe fn cell<T: Unit>(&self, state: usize, token: T) -> (usize, u16) {
        // SAFETY: there is a cell for each terminal and state.
        let [next, step] = unsafe { &*self.cells.as_ptr().add(token.index() * self.states).add(state) };
        (usize::from(*next), *step)
    }

    /// LLP: the state after `history` tokens, whatever came before.
    pub fn state_after(&self, tokens: impl Iterator<Item = usize>) -> StateId {
        let step = |state: u16, token: usize| self.cells[token * self.states + usize::from(state)][0];
        StateId(tokens.fold(self.blind, step).into())
    }

    /// LLP: lists the steps from `state`, and returns the last state.
    pub fn windows<T: Unit, S: Unit>(&self, state: StateId, tokens: &[T], steps: &mut [S]) -> StateId {
        self.check(state, tokens);
        let (mut state, mut done) = (state.index(), 0);
        // SAFETY: the tokens and the first state are checked, and later states come from cells.
        unsafe {
            done += self.in_lanes::<T, S, 256>(&mut state, tokens, steps);
            done += self.in_lanes::<T, S, 32>(&mut state, &tokens[done..], &mut steps[done..]);
            for (&token, out) in tokens[done..].iter().zip(&mut steps[done..]) {
                let step;
                (state, step) = self.cell(state, token);
                *out = S::truncate(step.into());
            }
        }
        StateId::new(state)
    }

    /// Walks groups of eight lanes at once, and returns how many tokens they cover.
    ///
    /// # Safety
    /// `state` and the tokens are the machine's.
    unsafe fn in_lanes<T: Unit, S: Unit, const LANE: usize>(&self, state: &mut usize, tokens: &[T], steps: &mut [S]) -> usize {
        let groups = tokens.as_chunks::<LANE>().0.as_chunks::<LANES>().0;
        for (tokens, steps) in groups.iter().zip(steps.as_chunks_mut::<LANE>().0.as_chunks_mut::<LANES>().0) {
            let mut states: [usize; LANES] = std::array::from_fn(|lane| match lane.checked_sub(1) {
                Some(before) => self.state_after(tokens[before][LANE - self.history..].iter().map(|token| token.index())).index(),
                None => *state,
            });
            for at in 0..LANE {
                for (lane, state) in states.iter_mut().enumerate() {
                    let step;
                    // SAFETY: the caller vouches for the token, and the state is from a cell.
                    (*state, step) = unsafe { self.cell(*state, tokens[lane][at]) };
                    steps[lane][at] = S::truncate(step.into());
                }
            }
            *state = states[LANES - 1];
        }
        groups.len() * LANES * LANE
    }

    /// Nested: lists the steps from `state`, and returns the last state.
    /// `stack` starts with a `DEAD`, which a pop too many gives and leaves in place.
    pub fn nested<T: Unit, S: Unit>(&self, state: StateId, tokens: &[T], steps: &mut [S], stack: &mut Stack) -> StateId {
        self.check(state, tokens);
        let (mut state, mut top) = (state.index(), stack.0.len() - 1);
        let slots = stack.0.with_room(tokens.len() + 1).as_mut_ptr();
        for (&token, out) in tokens.iter().zip(steps) {
            // SAFETY: the tokens and the first state are checked. Later states come from cells, or
            // for a closer, whose cell holds zero, from the stack, which holds only states. `top`
            // rises by at most one for each token, and there is room for that.
            unsafe {
                let (next, step) = self.cell(state, token);
                let change = *self.depth_changes.get_unchecked(token.index());
                // Any token but a closer reads the `DEAD`, which is zero.
                state = next | usize::from(slots.add(top & (change >> 1) as usize).read());
                slots.add(top + 1).write(*self.returns.get_unchecked(usize::from(step)));
                top = (top as isize + change).max(0) as usize;
                *out = S::truncate(step.into());
            }
        }
        stack.0.set_len(top + 1);
        StateId::new(state)
    }

    /// Nested: makes `stack` hold `states`, which are listed top first.
    pub fn fill(&self, stack: &mut Stack, states: &[u16]) {
        assert!(usize::from(states.iter().copied().max().unwrap_or(0)) < self.states);
        stack.0.clear();
        stack.0.extend(&[StateId::DEAD.0 as u16]);
        stack.0.extend(states);
        stack.0.with_room(0)[1..].reverse();
    }
}

/// The states that open brackets return to. Only `Lookup::fill` puts anything else into it.
#[derive(Default)]
pub(super) struct Stack(Buffer<u16>);

impl Stack {
    /// Bottom first.
    pub fn states(&self) -> &[u16] {
        &self.0.as_slice()[1..]
    }
}
