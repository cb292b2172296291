//! Where a step leaves the same marks in every context, as in a table of CSV, no stack is needed.

use llp_device::Unit;
use llp_select::{ActionId, Mark, Op, Program};

use super::{Lexemes, Selector};

/// The marks have room for one from each of this many steps at a time.
const STRIP: usize = 1024;
/// The steps that are marked one by one before vectors are tried again.
const STINT: usize = 64;
/// Steps without marks are passed over this many at a time.
const GROUP: usize = 8;

/// The marks of one step.
#[derive(Clone, Default)]
pub(super) struct FixedStep {
    /// Of its last mark, or none.
    pub action: u32,
    pub is_at_token: bool,
    /// Those before it are before the token.
    pub earlier: Box<[u32]>,
}

impl FixedStep {
    /// `None` if a mark depends on a context.
    pub fn all(program: &Program) -> Option<Vec<Self>> {
        Self::by(program, |op| {
            let mut actions = op.outcomes.iter().flat_map(|(_, all)| all).map(|it| it.action);
            actions.next().filter(|&first| actions.all(|other| other == first))
        })
    }

    pub fn implied(program: &Program) -> Vec<Self> {
        Self::by(program, |op| Some(op.implied_action)).expect("each op has such an action")
    }

    fn by(program: &Program, action_of: impl Fn(&Op) -> Option<ActionId>) -> Option<Vec<Self>> {
        let mut steps = vec![Self::default(); program.of_step.len().max(256)];
        for (index, step) in steps.iter_mut().enumerate().take(program.of_step.len()) {
            let mut actions = Vec::new();
            for op in program.ops_of(index).filter(|op| op.may_mark()) {
                if let ActionId(action @ 1..) = action_of(op)? {
                    actions.push(action);
                    step.is_at_token = op.consumes;
                }
            }
            (step.action, step.earlier) = (actions.pop().unwrap_or(0), actions.into());
        }
        Some(steps)
    }
}

impl Selector {
    /// `out` keeps its length from use to use, so that it is seldom filled first.
    #[inline(never)]
    pub(super) fn mark_fixed<S: Unit>(
        &self,
        fixed: &[FixedStep],
        steps: &[S],
        lexemes: &Lexemes<'_>,
        out: &mut Vec<Mark>,
    ) {
        let (fixed, mut count, mut next) = (&fixed[..fixed.len().max(256)], 0, 0);
        while next < steps.len() {
            let strip = &steps[next..steps.len().min(next + STRIP)];
            out.resize(
                out.len().max(count + strip.len().max(STINT) + STINT * self.most_marks),
                Mark::default(),
            );
            let (done, made) =
                self.mark_wide(false, (strip, strip.len()), (lexemes, next), &mut out[count..]);
            let stint = &strip[done..strip.len().min(done + STINT)];
            count += made + lexemes.mark_stint(fixed, stint, next + done, &mut out[count + made..]);
            next += done + stint.len();
        }
        out.truncate(count);
    }
}

impl Lexemes<'_> {
    /// As `mark_each`. Where few columns are wanted, most groups have no mark. One is tested for
    /// that only after another such group, so dense marks pay nothing.
    #[inline(always)]
    fn mark_stint<S: Unit>(
        &self,
        fixed: &[FixedStep],
        steps: &[S],
        first: usize,
        room: &mut [Mark],
    ) -> usize {
        let (groups, rest) = steps.as_chunks::<GROUP>();
        let (mut made, mut follows_marks) = (0, false);
        for (group, first) in groups.iter().zip((first..).step_by(GROUP)) {
            let actions = || group.iter().fold(0, |all, step| all | fixed[step.index()].action);
            if follows_marks || actions() != 0 {
                let marks = self.mark_each(fixed, group, first, &mut room[made..]);
                (made, follows_marks) = (made + marks, marks > 0);
            }
        }
        made + self.mark_each(fixed, rest, first + groups.len() * GROUP, &mut room[made..])
    }

    /// Each step's last mark is stored and then kept or not. Returns the count of marks.
    #[inline(always)]
    pub(super) fn mark_each<S: Unit>(
        &self,
        fixed: &[FixedStep],
        steps: &[S],
        first: usize,
        room: &mut [Mark],
    ) -> usize {
        let starts = &self.starts[first + 1..][..steps.len()];
        let (ends, mut made) = (&self.ends[first..][..steps.len() + 1], 0);
        for ((step, start), ends) in steps.iter().zip(starts).zip(ends.array_windows::<2>()) {
            let FixedStep { action, is_at_token, ref earlier } = fixed[step.index()];
            let mark = |action, is_at_token: bool| {
                let [start, end] = [*start, ends[usize::from(is_at_token)]]
                    .map(|it| it.wrapping_add(self.to_offset));
                Mark { action, start, end }
            };
            for &action in earlier {
                room[made] = mark(action, false);
                made += 1;
            }
            room[made] = mark(action, is_at_token);
            made += usize::from(action != 0);
        }
        made
    }
}
