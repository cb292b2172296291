//! Where a step leaves the same marks in every context, as in a table of CSV, no stack is needed.

use llp_device::Unit;
use llp_select::{Mark, Program};

use super::Lexemes;

/// The marks of one step.
#[derive(Clone, Default)]
pub(super) struct FixedStep {
    /// Of its last mark, or none.
    action: u32,
    is_at_token: bool,
    /// Those before it are before the token.
    earlier: Box<[u32]>,
}

impl FixedStep {
    pub fn all(program: &Program) -> Option<Vec<Self>> {
        let mut steps = vec![Self::default(); program.of_step.len().max(256)];
        for (index, step) in steps.iter_mut().enumerate().take(program.of_step.len()) {
            let mut actions = Vec::new();
            for op in program.ops_of(index).filter(|op| op.may_mark()) {
                let mut outcomes =
                    op.outcomes.iter().flat_map(|(_, all)| all).map(|it| it.action.0);
                actions
                    .push(outcomes.next().filter(|&first| outcomes.all(|other| other == first))?);
                step.is_at_token = op.consumes;
            }
            (step.action, step.earlier) = (actions.pop().unwrap_or(0), actions.into());
        }
        Some(steps)
    }
}

impl Lexemes<'_> {
    /// Each step's mark is stored and then kept or not. `out` keeps its length from use to use, so
    /// that it is seldom filled first.
    #[inline(never)]
    pub(super) fn mark_all<S: Unit>(self, fixed: &[FixedStep], steps: &[S], out: &mut Vec<Mark>) {
        const STRIP: usize = 512;
        let (fixed, mut count, mut next) = (&fixed[..fixed.len().max(256)], 0, 0);
        while next < steps.len() {
            let strip = &steps[next..steps.len().min(next + STRIP)];
            out.resize(out.len().max(count + STRIP), Mark::default());
            let room: &mut [Mark; STRIP] = out[count..].first_chunk_mut().expect("it was made");
            let starts = &self.starts[next + 1..][..strip.len()];
            let (ends, mut made, mut done) = (&self.ends[next..][..strip.len() + 1], 0, 0);
            for ((step, start), ends) in strip.iter().zip(starts).zip(ends.array_windows::<2>()) {
                let FixedStep { action, is_at_token, ref earlier } = fixed[step.index()];
                if !earlier.is_empty() {
                    break;
                }
                let [start, end] = [*start, ends[usize::from(is_at_token)]]
                    .map(|it| it.wrapping_add(self.to_offset));
                room[made % STRIP] = Mark { action, start, end };
                (made, done) = (made + usize::from(action != 0), done + 1);
            }
            (count, next) = (count + made, next + done);
            if let Some(FixedStep { action, is_at_token, earlier }) =
                strip.get(done).map(|it| &fixed[it.index()])
            {
                next += 1;
                out.resize(out.len().max(count + earlier.len() + 1), Mark::default());
                for (&action, is_at_token) in
                    earlier.iter().map(|it| (it, false)).chain([(action, *is_at_token)])
                {
                    out[count] = self.mark(action, next, is_at_token);
                    count += 1;
                }
            }
        }
        out.truncate(count);
    }
}
