//! Walks the steps of a stretch whose first contexts are known.
//!
//! Most of a wide record lies under dead contexts. Those are not stored, and the steps that read them
//! are passed over by their heights alone. Nor are implied ones, whose steps have fixed marks.

use llp_device::{Numbers, Unit};
use llp_select::{Mark, Sieve};

use super::{IMPLIED, INLINE, Interior, Lexemes, Selector, WalkScratch};
use crate::buffer::Buffer;

/// The stack has room for the pushes of this many steps at a time.
const STRIP: usize = 1024;

impl Lexemes<'_> {
    /// At a token, or just before it.
    #[inline(always)]
    pub(super) fn mark(&self, action: u32, token: usize, is_at_token: bool) -> Mark {
        let (start, end) = (self.starts[token], self.ends[token + usize::from(is_at_token) - 1]);
        Mark {
            action,
            start: start.wrapping_add(self.to_offset),
            end: end.wrapping_add(self.to_offset),
        }
    }
}

impl Selector {
    /// Replaces `out` by the marks. `entries` are those that `resolve` gave.
    pub fn walk(
        &self,
        interior: &Interior<'_>,
        entries: &[u16],
        WalkScratch { stack }: &mut WalkScratch,
        out: &mut Vec<Mark>,
    ) {
        stack.clear();
        stack.extend(entries);
        let lexemes = &interior.lexemes();
        match (interior.steps, &self.fixed) {
            (Numbers::U8(steps), Some(fixed)) => self.mark_fixed(fixed, steps, lexemes, out),
            (Numbers::U16(steps), Some(fixed)) => self.mark_fixed(fixed, steps, lexemes, out),
            (Numbers::U8(steps), None) => self.walk_as(steps, lexemes, stack, out),
            (Numbers::U16(steps), None) => self.walk_as(steps, lexemes, stack, out),
        }
    }

    /// Passes over the steps from `next` on that need no context: those that read a dead one, and
    /// the pairs that begin an unwanted member. Only a `sieve` shows those. Returns the next
    /// step, and the count of dead entries.
    #[inline(never)]
    fn skip<S: Unit>(
        &self,
        steps: &[S],
        lexemes: &Lexemes<'_>,
        mut next: usize,
        mut dead: i64,
        sieve: Option<&Sieve>,
    ) -> (usize, i64) {
        let shapes = &self.steps[..self.steps.len().max(256)];
        while let Some(step) = steps.get(next) {
            let shape = &shapes[step.index()];
            if dead >= shape.reach.into() {
                (next, dead) = (next + 1, dead + i64::from(shape.change));
            } else if shape.leads
                && let Some(member) = steps.get(next + 1).map(|it| &shapes[it.index()])
                && let Some((sieve, key_at)) = sieve.zip(member.drops_by_key)
                && let (text, length) = lexemes.text_from(next + 2 + usize::from(key_at))
                && sieve.rules_out(text, length)
            {
                (next, dead) = (next + 2, member.pushes.into());
            } else {
                break;
            }
        }
        (next, dead)
    }

    #[inline(never)]
    fn walk_as<S: Unit>(
        &self,
        steps: &[S],
        lexemes: &Lexemes<'_>,
        stack: &mut Buffer<u16>,
        out: &mut Vec<Mark>,
    ) {
        let shapes = &self.steps[..self.steps.len().max(256)];
        let sieve = self.selection.keys.sieve();
        // The stack's length is `stored`, and so many dead entries lie above those.
        let (mut dead, mut next, all) = (0_i64, 0, steps);
        out.clear();
        while next < all.len() {
            let steps = &all[..all.len().min(next + STRIP)];
            let mut stored = stack.len();
            let entries = stack.with_room(STRIP * self.most_pushes + INLINE);
            while let Some(step) = steps.get(next) {
                let mut shape = &shapes[step.index()];
                if shape.leads | (dead >= shape.reach.into()) {
                    let drops = |&top: &u16| self.drops_members[usize::from(top)];
                    let sieve =
                        sieve.filter(|_| entries.get(stored.wrapping_sub(1)).is_some_and(drops));
                    (next, dead) = self.skip(steps, lexemes, next, dead, sieve);
                    let Some(step) = steps.get(next) else { break };
                    shape = &shapes[step.index()];
                }
                next += 1;
                let token = next;
                for op in &self.ops[shape.first_op as usize..] {
                    if dead < op.reach.into() {
                        let height = stored + dead as usize;
                        let context = entries[height - op.reach as usize];
                        stored = height - op.pops as usize;
                        let cell =
                            self.apply((op, context), (lexemes, token), &mut entries[stored..]);
                        let live = cell.live & !IMPLIED;
                        stored += usize::from(live);
                        dead = i64::from(op.pushes) - i64::from(live);
                        if cell.action != 0 {
                            out.push(lexemes.mark(cell.action, token, op.consumes));
                        }
                        if cell.live != live {
                            std::hint::cold_path();
                            (next, dead) = self.mark_implied(all, lexemes, (next, dead), out);
                        }
                    } else {
                        dead -= i64::from(op.pops);
                    }
                    if op.consumes {
                        break;
                    }
                }
            }
            stack.set_len(stored);
        }
    }
}
