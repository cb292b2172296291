//! Finds what a stretch does to the stack of contexts, without knowing any.
//!
//! Going backwards, all entries up to a *frontier* are needed. A step that pushes one of those is on
//! the spine, and moves the frontier down to the entry that it read:
//!
//! ```text
//! step       a    b    c    d    e       entry 0 is the top before the stretch
//! reads      0    2    1    1    2
//! pushes     0-2  -    1    1-2  -
//! on spine   yes  no   yes  yes  no      0 and 1 are left
//! ```

use llp_device::{Numbers, Unit};
use llp_select::{ContextId, OpId, Program};

use super::{INLINE, Interior, Selector};

/// Heights relative to that before the step.
#[derive(Clone, Copy)]
pub(super) struct StepShape {
    change: i32,
    /// The lowest entry that it reads.
    read: i32,
    /// The lowest that it pushes; far above any if it pushes none.
    written: i32,
    last_op: OpId,
}

impl StepShape {
    pub fn new(program: &Program, step: usize) -> Self {
        let last_op = program.of_step[step].last().copied().unwrap_or_default();
        let idle = Self { change: 0, read: 0, written: i32::MAX, last_op };
        program.ops_of(step).fold(idle, |Self { change, .. }, op| {
            let written = change - op.pops() as i32;
            Self {
                change: written + op.pushes as i32,
                read: change - op.reach() as i32,
                written: if op.pushes > 0 { written } else { i32::MAX },
                last_op,
            }
        })
    }
}

#[derive(Clone, Copy)]
struct Vertebra {
    step: u32,
    op: OpId,
    /// The entry that it reads.
    read: i64,
}

/// Heights are relative to that after the stretch.
pub struct Survey {
    first_height: i64,
    lowest_read: i64,
    /// Last step first.
    spine: Vec<Vertebra>,
}

impl Selector {
    pub fn survey(&self, steps: Numbers<'_>) -> Survey {
        match steps {
            Numbers::U8(steps) => self.survey_as(steps),
            Numbers::U16(steps) => self.survey_as(steps),
        }
    }

    fn survey_as<S: Unit>(&self, steps: &[S]) -> Survey {
        let (mut height, mut lowest_read, mut frontier, mut spine) = (0, 0, -1, Vec::new());
        for (index, step) in steps.iter().enumerate().rev() {
            let shape = &self.steps[step.index()];
            height -= i64::from(shape.change);
            let read = height + i64::from(shape.read);
            lowest_read = lowest_read.min(read);
            if height + i64::from(shape.written) <= frontier {
                std::hint::cold_path();
                spine.push(Vertebra { step: index as u32, op: shape.last_op, read });
                frontier = read;
            }
        }
        Survey { first_height: height, lowest_read, spine }
    }

    /// Moves the stack past a stretch, and returns the entries that it reads, bottom first.
    pub fn resolve(
        &self,
        interior: &Interior<'_>,
        survey: &Survey,
        contexts: &mut Vec<ContextId>,
    ) -> Vec<u16> {
        let last_height = contexts.len() as i64 - survey.first_height;
        let at = |height: i64| (last_height + height) as usize;
        let entries = contexts[at(survey.lowest_read)..].iter().map(|it| it.0 as u16).collect();
        let mut pushed = vec![0; self.most_pushes.max(INLINE)];
        for &Vertebra { step, op, read } in survey.spine.iter().rev() {
            let op = &self.ops[op.index()];
            let mut cell = &self.cells[op.first_cell as usize + contexts[at(read)].index()];
            if cell.detour != 0 {
                cell = self.detour((op, cell), (interior, step as usize + 1), &mut pushed);
            }
            pushed[..INLINE].copy_from_slice(&cell.pushed);
            contexts.truncate(at(read) + (op.reach - op.pops) as usize);
            contexts.extend(pushed[..op.pushes as usize].iter().map(|&it| ContextId(it.into())));
        }
        contexts.truncate(at(0));
        entries
    }
}
