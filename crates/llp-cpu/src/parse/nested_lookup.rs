//! The nested method: finds each token's step, once the state and the top of the stack are known.

use llp_device::{Brackets, Unit};
use llp_tables::{ColumnId, Machine, Role, StateId};

use super::spine::Spine;
use crate::buffer::Buffer;

/// A share is walked as this many lanes at once, each with a spine and a stack of its own.
pub(super) const LANES: usize = 2;

/// The last lane takes what is left over.
pub(super) fn lanes<T>(tokens: &[T]) -> [&[T]; LANES] {
    let length = tokens.len() / LANES;
    std::array::from_fn(|lane| {
        &tokens[lane * length..if lane + 1 < LANES { (lane + 1) * length } else { tokens.len() }]
    })
}

#[derive(Clone, Copy)]
#[repr(C, align(8))]
struct Cell {
    /// Zero for a closer.
    next: u32,
    step: u16,
    /// Where an opener returns to.
    back: u16,
}

#[repr(C, align(32))]
struct Column {
    /// By state.
    cells: Box<[Cell]>,
    /// −1, 0 or 1.
    depth_change: isize,
    /// All ones for a closer. Any other token reads the zero at the very bottom of the stack.
    top_mask: usize,
}

pub(super) struct NestedLookup {
    columns: Vec<Column>,
    states: usize,
}

/// The lanes' stacks of states to return to. It serves one machine, and holds only its states.
#[derive(Default)]
pub(super) struct Stacks(Buffer<u16>);

impl NestedLookup {
    pub fn new(machine: &Machine, roles: &[Role]) -> Self {
        let states = machine.states();
        let column = |(column, &role): (usize, &Role)| {
            let cell = |state| {
                let cell = machine.cell(StateId::new(state), ColumnId::new(column));
                let back = machine.steps[cell.step().index()].pushes.first().copied().unwrap_or(0);
                let next = if role == Role::Closer { 0 } else { cell.next().0 };
                assert!(
                    (next.max(back.into()) as usize) < states,
                    "a machine leads only to its own states"
                );
                Cell { next, step: cell.step().0 as u16, back }
            };
            let depth_change = role.depth_change() as isize;
            Column {
                cells: (0..states).map(cell).collect(),
                depth_change,
                top_mask: (depth_change >> 1) as usize,
            }
        };
        Self { columns: roles.iter().enumerate().map(column).collect(), states }
    }

    /// Lists the steps of a share whose lanes are resolved, and returns its last state.
    /// That and `brackets` mean nothing if a step fails.
    pub fn walk<T: Unit, S: Unit>(
        &self,
        spines: &[Spine; LANES],
        tokens: &[T],
        steps: &mut [S],
        stacks: &mut Stacks,
        brackets: &mut Brackets,
    ) -> StateId {
        assert!(crate::are_below(tokens, self.columns.len()) && steps.len() == tokens.len());
        let (length, reach) = (tokens.len() / LANES, tokens.len() / LANES + LANES + 1);
        // Each stack has `reach` places above and below it, and the first of all stays zero.
        let pops: usize = spines.iter().map(|spine| spine.popped.len()).sum();
        let slots = stacks.0.room(1 + pops + (LANES + 1) * reach);
        let mut next_floor = 1 + reach;
        let floors = spines.each_ref().map(|spine| {
            let highest =
                spine.popped.iter().fold(spine.first.0 as u16, |high, &state| state.max(high));
            assert!(usize::from(highest).max(spine.first.index()) < self.states);
            let floor = next_floor;
            slots[floor..]
                .iter_mut()
                .zip(spine.popped.iter().rev())
                .for_each(|(slot, &state)| *slot = state);
            next_floor += spine.popped.len() + reach;
            floor
        });
        let mut walks: [_; LANES] = std::array::from_fn(|lane| {
            (spines[lane].first.index(), floors[lane] + spines[lane].popped.len() - 1)
        });

        let columns = &self.columns[..];
        let mut take = |(state, top): &mut (usize, usize), at: usize| {
            debug_assert!(at < tokens.len() && *state < self.states && *top + 1 < slots.len());
            // SAFETY: `at` is a token's index, and the tokens and first states are checked. A later
            // state is from a cell or from the stacks, and the other of the two is zero. `top` moves
            // by at most one for each token of its lane, which is less than `reach`.
            unsafe {
                let column = columns.get_unchecked(tokens.get_unchecked(at).index());
                let cell = column.cells.get_unchecked(*state);
                *state =
                    cell.next as usize | usize::from(*slots.get_unchecked(*top & column.top_mask));
                *slots.get_unchecked_mut(*top + 1) = cell.back;
                *top = top.wrapping_add_signed(column.depth_change);
                *steps.get_unchecked_mut(at) = S::truncate(cell.step.into());
            }
        };
        for at in 0..length {
            walks.iter_mut().enumerate().for_each(|(lane, walk)| take(walk, lane * length + at));
        }
        (LANES * length..tokens.len()).for_each(|at| take(&mut walks[LANES - 1], at));

        for ((spine, floor), (_, top)) in spines.iter().zip(floors).zip(walks) {
            // A lane pops what the lanes before it pushed, since its spine was resolved from them.
            _ = brackets.apply(&spine.popped, slots.get(floor..top + 1).unwrap_or_default());
        }
        StateId::new(walks[LANES - 1].0)
    }
}
