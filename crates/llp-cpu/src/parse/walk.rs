//! The inner loop: one table lookup and two blind copies for each token.

use llp_block::Unit;
use llp_tables::{Cell, Machine, Selector, StateId, StepId};

use super::actions::{Action, INLINE_BYTES, INLINE_OPS};
use crate::buffer::Buffer;

/// A machine's cells, terminal by terminal, so that only the load depends on the last state.
pub(super) struct Columns {
    /// The next state, then the step.
    cells: Vec<[u16; 2]>,
    states: usize,
    terminals: usize,
    steps: usize,
    /// By terminal, for the nested method.
    pub depth_changes: Vec<isize>,
}

impl Columns {
    pub fn new(machine: &Machine) -> Self {
        let (states, terminals, steps) = (machine.states(), machine.columns, machine.steps.len());
        let is_known = |cell: &Cell| cell.next().index() < states && cell.step().index() < steps;
        assert!(machine.cells.len() == states * terminals && machine.cells.iter().all(is_known));
        let column = |terminal: usize| machine.cells[terminal..].iter().step_by(terminals);
        let mut depth_changes = vec![0; terminals];
        if let Selector::Nested { roles, .. } = &machine.selector {
            depth_changes
                .iter_mut()
                .zip(roles)
                .for_each(|(change, role)| *change = role.depth_change() as isize);
        }
        let is_closer = |&terminal: &usize| depth_changes[terminal] < 0;
        assert!(
            (0..terminals)
                .filter(is_closer)
                .flat_map(column)
                .all(|cell| cell.next() == StateId::DEAD)
        );
        let halves = |cell: &Cell| [cell.next().0 as u16, cell.step().0 as u16];
        Self {
            cells: (0..terminals).flat_map(column).map(halves).collect(),
            states,
            terminals,
            steps,
            depth_changes,
        }
    }

    #[inline]
    pub fn get(&self, state: StateId, terminal: usize) -> (StateId, StepId) {
        let [next, step] = self.cells[terminal * self.states..][state.index()];
        (StateId(next.into()), StepId(step.into()))
    }

    pub fn has_all<T: Unit>(&self, tokens: &[T]) -> bool {
        tokens.iter().fold(T::default(), |high, &token| high.max(token)).index() < self.terminals
    }
}

pub(super) struct Walker<'a> {
    pub state: StateId,
    pub output: &'a mut Buffer<u8>,
    /// LLP: bracket operations that are yet to be matched.
    /// Nested: the stack, which starts with two `DEAD` so that a pop too many ends the walk.
    pub ops: &'a mut Buffer<u16>,
}

impl Walker<'_> {
    /// Takes steps, listing them in `steps`, and stops before the first unusual one.
    /// Returns how many it took.
    ///
    /// # Safety
    /// `columns.has_all(tokens)`. The walker's state is one of the machine's, and so, if `NESTED`,
    /// are those on its stack and in `actions`.
    pub unsafe fn walk<T: Unit, const NESTED: bool>(
        &mut self,
        columns: &Columns,
        actions: &[Action],
        tokens: &[T],
        steps: &mut [u16],
    ) -> usize {
        assert_eq!(actions.len(), columns.steps);
        let (output_len, ops_len) = (self.output.len(), self.ops.len());
        let output = self.output.with_room(tokens.len() * INLINE_BYTES).as_mut_ptr();
        let ops = self.ops.with_room(tokens.len() * INLINE_OPS).as_mut_ptr();
        let (mut state, mut taken) = (self.state.index(), 0);
        let (steps, depth_changes) = (&mut steps[..tokens.len()], &columns.depth_changes[..]);
        // SAFETY: the caller vouches for tokens and states, and `Columns::new` for the cells. A
        // token writes and advances by at most the room made for it above. The stack is read only
        // in a state other than `DEAD`, when at most one of its two `DEAD` has been popped.
        unsafe {
            let (mut output_end, mut ops_len) = (output.add(output_len), ops_len);
            while let Some(token) = tokens.get(taken) {
                let column = columns.cells.as_ptr().add(token.index() * columns.states);
                let [next, step] = &*column.add(state);
                let action = actions.get_unchecked(usize::from(*step));
                if action.is_unusual {
                    break;
                }
                state = usize::from(*next);
                steps[taken] = *step;
                output_end.cast::<[u8; INLINE_BYTES]>().write(action.output);
                output_end = output_end.add(action.output_len);
                if NESTED {
                    // A closer's own next state is `DEAD`, which is zero, and any other token reads
                    // the `DEAD` at the bottom.
                    let change = *depth_changes.get_unchecked(token.index());
                    state |= usize::from(ops.add((ops_len - 1) & (change >> 1) as usize).read());
                    ops.add(ops_len).write(action.ops[0]);
                    ops_len = ops_len.wrapping_add_signed(change);
                } else {
                    ops.add(ops_len).cast::<[u16; INLINE_OPS]>().write(action.ops);
                    ops_len += action.ops_len;
                }
                taken += 1;
            }
            self.output.set_len(output_end.offset_from_unsigned(output));
            self.ops.set_len(ops_len);
        }
        self.state = StateId::new(state);
        taken
    }
}
