//! Finds what a stretch does to the stack of contexts, without knowing any.
//!
//! Going backwards, all entries up to a *frontier* are needed. A step that pushes one of those is on
//! the spine, and moves the frontier down to the entry that it read. No step reads below it.
//!
//! ```text
//! step       a    b    c    d    e       entry 0 is the top before the stretch
//! reads      0    2    1    1    2
//! pushes     0-2  -    1    1-2  -
//! on spine   yes  no   yes  yes  no      0 and 1 are left
//! ```

use llp_device::{Numbers, Unit};
use llp_select::ContextId;

use super::{INLINE, Interior, Selector};

/// Heights are relative to that after the stretch.
pub struct Survey {
    first_height: i64,
    frontier: i64,
    /// Last first: the index of each step, and the entry that it reads.
    spine: Vec<(usize, i64)>,
}

impl Survey {
    /// How many of the contexts before the stretch it may read.
    pub fn depth(&self) -> usize {
        (self.first_height - self.frontier) as usize
    }
}

impl Selector {
    pub fn survey(&self, steps: Numbers<'_>) -> Survey {
        match steps {
            Numbers::U8(steps) => self.survey_as(steps),
            Numbers::U16(steps) => self.survey_as(steps),
        }
    }

    fn survey_as<S: Unit>(&self, steps: &[S]) -> Survey {
        const UNROLLED: usize = 8;
        /// Vectors are tried after this many steps that are not on the spine.
        const CALM: usize = 64;
        let shapes = &self.steps[..self.steps.len().max(256)];
        // The count of entries above the frontier.
        let (mut above, mut frontier, mut spine, mut end) = (0, -1, Vec::new(), steps.len());
        let pass_back = |above: i64, step: &S| {
            let shape = &shapes[step.index()];
            (above >= shape.pushes.into()).then(|| above - i64::from(shape.change))
        };
        while end > 0 {
            let passed = spine.last().map_or(steps.len(), |&(index, _)| index) - end;
            if passed >= CALM {
                (end, above) = self.pass_back_wide(&steps[..end], above);
            }
            let first = end.saturating_sub(CALM);
            while let Some(group) = steps[first..end].last_chunk::<UNROLLED>()
                && let Some(before) = group.iter().rev().try_fold(above, pass_back)
            {
                (above, end) = (before, end - UNROLLED);
            }
            for (index, step) in steps[..end].iter().enumerate().rev().take(UNROLLED) {
                end = index;
                above = pass_back(above, step).unwrap_or_else(|| {
                    let shape = &shapes[step.index()];
                    frontier += 1 + above - i64::from(shape.change) - i64::from(shape.reach);
                    spine.push((index, frontier));
                    i64::from(shape.reach) - 1
                });
            }
        }
        Survey { first_height: frontier + 1 + above, frontier, spine }
    }

    /// Moves the stack past a stretch, and returns the entries that it may read, bottom first.
    pub fn resolve(
        &self,
        interior: &Interior<'_>,
        survey: &Survey,
        contexts: &mut Vec<ContextId>,
    ) -> Vec<u16> {
        let (last_height, lexemes) =
            (contexts.len() as i64 - survey.first_height, interior.lexemes());
        let at = |height: i64| (last_height + height) as usize;
        let entries = contexts[at(survey.frontier)..].iter().map(|it| it.0 as u16).collect();
        let mut pushed = vec![0; self.most_pushes.max(INLINE)];
        for &(index, read) in survey.spine.iter().rev() {
            let first_op = self.steps[usize::from(interior.steps.get(index))].first_op as usize;
            let op = self.ops[first_op..].iter().find(|op| op.consumes).expect("a step ends so");
            self.apply((op, contexts[at(read)].0 as u16), (&lexemes, index + 1), &mut pushed);
            contexts.truncate(at(read) + (op.reach - op.pops) as usize);
            contexts.extend(pushed[..op.pushes as usize].iter().map(|&it| ContextId(it.into())));
        }
        contexts.truncate(at(0));
        entries
    }
}
