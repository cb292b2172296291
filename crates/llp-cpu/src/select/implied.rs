//! Marks the steps inside a nested cell, whose contexts are implied by their symbols.

use llp_device::Unit;
use llp_select::Mark;

use super::{Lexemes, Selector};

/// Vectors store up to so many marks too many.
const SPARE: usize = 16;

impl Selector {
    /// Goes on from step `next` while the top of the stack has `implied` entries. Returns the first step
    /// that reads another, and the count of those that are left, which it may take for dead.
    #[inline(never)]
    pub(super) fn mark_implied<S: Unit>(
        &self,
        steps: &[S],
        lexemes: &Lexemes<'_>,
        (first, implied): (usize, i64),
        out: &mut Vec<Mark>,
    ) -> (usize, i64) {
        let (shapes, steps) = (&self.steps[..self.steps.len().max(256)], &steps[first..]);
        let (mut count, mut implied) = self.pass_on_wide(steps, implied);
        while let Some(shape) = steps.get(count).map(|step| &shapes[step.index()])
            && implied >= shape.reach.into()
        {
            (count, implied) = (count + 1, implied + i64::from(shape.change));
        }
        let mut length = out.len();
        out.resize(length + count + SPARE, Mark::default());
        let (done, made) =
            self.mark_wide(true, (steps, count), (lexemes, first), &mut out[length..]);
        length += made;
        out.resize(out.len().max(length + (count - done) * self.most_marks), Mark::default());
        let fixed = &self.implied[..self.implied.len().max(256)];
        length += lexemes.mark_each(fixed, &steps[done..count], first + done, &mut out[length..]);
        out.truncate(length);

        // That step may begin with ops that read implied entries.
        let mut left = implied;
        let ops = steps
            .get(count)
            .map_or(&[][..], |step| &self.ops[shapes[step.index()].first_op as usize..]);
        for op in ops.iter().take_while(|op| !op.consumes) {
            if left < op.reach.into() {
                break;
            }
            left -= i64::from(op.pops);
            out.extend(
                (op.implied_action != 0)
                    .then(|| lexemes.mark(op.implied_action, first + count + 1, false)),
            );
        }
        (first + count, implied)
    }
}
