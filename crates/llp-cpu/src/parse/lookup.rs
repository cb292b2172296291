//! LLP: finds each token's step, in lanes that each start from the tokens just before them.

use llp_device::Unit;
use llp_tables::{Cell, Machine, StateId, StepId};

const LANES: usize = 8;

pub(super) struct Lookup {
    /// By terminal, then state, so that only the load depends on the last state.
    /// A cell is the next state, then the step.
    cells: Vec<[u16; 2]>,
    states: usize,
    /// How many tokens decide the state, and where to walk them from.
    pub history: usize,
    blind: u16,
    terminals: usize,
}

impl Lookup {
    pub fn new(machine: &Machine, history: usize, blind: StateId) -> Self {
        let (states, terminals) = (machine.states(), machine.columns);
        let is_closed = machine.cells.iter().all(|cell| cell.next().index() < states);
        assert!(is_closed && blind.index() < states && machine.cells.len() == states * terminals);
        let column = |terminal: usize| machine.cells[terminal..].iter().step_by(terminals);
        let halves = |cell: &Cell| [cell.next().0 as u16, cell.step().0 as u16];
        let cells = (0..terminals).flat_map(column).map(halves).collect();
        Self { cells, states, history, blind: blind.0 as u16, terminals }
    }

    fn check<T: Unit>(&self, state: StateId, tokens: &[T]) {
        assert!(crate::are_below(tokens, self.terminals) && state.index() < self.states);
    }

    /// # Safety
    /// `state` and `token` are the machine's.
    #[inline]
    unsafe fn cell<T: Unit>(&self, state: usize, token: T) -> (usize, u16) {
        // SAFETY: there is a cell for each terminal and state.
        let [next, step] =
            unsafe { &*self.cells.as_ptr().add(token.index() * self.states).add(state) };
        (usize::from(*next), *step)
    }

    /// The state after `history` tokens, whatever came before.
    pub fn state_after(&self, tokens: impl Iterator<Item = usize>) -> StateId {
        let step =
            |state: u16, token: usize| self.cells[token * self.states + usize::from(state)][0];
        StateId(tokens.fold(self.blind, step).into())
    }

    /// As `walk`, for a few tokens; `None` if a step fails.
    #[inline]
    pub fn walk_word<T: Unit>(
        &self,
        mut state: StateId,
        tokens: &[T],
        steps: &mut [StepId],
    ) -> Option<StateId> {
        for (token, out) in tokens.iter().zip(steps) {
            let [next, step] = self.cells[token.index() * self.states + state.index()];
            (state, *out) =
                (StateId(next.into()), Some(StepId(step.into())).filter(|&it| it != StepId::FAIL)?);
        }
        Some(state)
    }

    /// Lists the steps from `state`, and returns the last state.
    pub fn walk<T: Unit, S: Unit>(&self, state: StateId, tokens: &[T], steps: &mut [S]) -> StateId {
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
    unsafe fn in_lanes<T: Unit, S: Unit, const LANE: usize>(
        &self,
        state: &mut usize,
        tokens: &[T],
        steps: &mut [S],
    ) -> usize {
        let groups = tokens.as_chunks::<LANE>().0.as_chunks::<LANES>().0;
        for (tokens, steps) in
            groups.iter().zip(steps.as_chunks_mut::<LANE>().0.as_chunks_mut::<LANES>().0)
        {
            let mut states: [usize; LANES] =
                std::array::from_fn(|lane| match lane.checked_sub(1) {
                    Some(before) => self
                        .state_after(
                            tokens[before][LANE - self.history..].iter().map(|token| token.index()),
                        )
                        .index(),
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
}
