//! Walks the ops of a stretch whose first contexts are known. Only a key that matters takes a branch.

use llp_device::{Numbers, Unit};
use llp_select::Mark;
use llp_tables::StepId;

use super::{INLINE, Interior, Selector};
use crate::buffer::Buffer;
use crate::parse::GROUP;

/// The ops and hits of this many steps fit the first-level cache.
const STRIP: usize = 1024;

/// One thread's working memory.
#[derive(Default)]
pub struct WalkScratch {
    ops: Buffer<u8>,
    stack: Buffer<u16>,
    /// An action, and the tokens whose start and end its mark has.
    hits: Buffer<[u32; 2]>,
}

impl Selector {
    /// `entries` are those that `resolve` gave.
    pub fn walk(
        &self,
        interior: &Interior<'_>,
        entries: &[u16],
        scratch: &mut WalkScratch,
        out: &mut Vec<Mark>,
    ) {
        scratch.stack.clear();
        scratch.stack.extend(entries);
        match interior.steps {
            Numbers::U8(steps) => self.walk_as(steps, interior, scratch, out),
            Numbers::U16(steps) => self.walk_as(steps, interior, scratch, out),
        }
    }

    fn walk_as<S: Unit>(
        &self,
        steps: &[S],
        interior: &Interior<'_>,
        WalkScratch { ops, stack, hits }: &mut WalkScratch,
        out: &mut Vec<Mark>,
    ) {
        let (base, starts, ends) = interior.places();
        for (first_token, strip) in (1..).step_by(STRIP).zip(steps.chunks(STRIP)) {
            let (whole, rest) = strip.as_chunks::<GROUP>();
            let mut last = [S::truncate(StepId::FAIL.0); GROUP];
            last[..rest.len()].copy_from_slice(rest);
            ops.clear();
            self.ops_of_step.expand(whole.as_flattened(), ops);
            self.ops_of_step.expand(&last[..rest.len().next_multiple_of(GROUP)], ops);
            let strip = (interior, first_token, strip.len());
            match self.ops_of_step.size {
                1 => self.apply(ops.as_slice(), strip, stack, hits),
                2 => self.apply(ops.view::<u16>(), strip, stack, hits),
                _ => self.apply(ops.view::<u32>(), strip, stack, hits),
            }
            out.extend(hits.as_slice().iter().map(|&[action, place]| {
                let (next, last) = (place.div_ceil(2) as usize, place as usize / 2);
                let offset = |place: u32| place.wrapping_add(base as u32);
                Mark { action, start: offset(starts[next]), end: offset(ends[last]) }
            }));
        }
    }

    /// A hit's place is twice the index of its token, or one less between that and the one before.
    #[inline(never)]
    fn apply<O: Copy + Into<u32>>(
        &self,
        ops: &[O],
        (interior, first_token, steps): (&Interior<'_>, usize, usize),
        stack: &mut Buffer<u16>,
        hits: &mut Buffer<[u32; 2]>,
    ) {
        hits.clear();
        let (mut height, mut count, mut place) = (stack.len(), 0, 2 * first_token as u32 - 1);
        let (entries, found) =
            (stack.with_room(steps * self.most_pushes + INLINE), hits.room(ops.len()));
        for &op in ops {
            let op = &self.ops[op.into() as usize];
            let context = entries[height - op.reach as usize];
            let mut cell = &self.cells[(op.first_cell + u32::from(context)) as usize];
            height -= op.pops as usize;
            if cell.detour != 0 {
                let token = place.div_ceil(2) as usize;
                cell = self.detour((op, cell), (interior, token), &mut entries[height..]);
            }
            entries[height..][..INLINE].copy_from_slice(&cell.pushed);
            height += op.pushes as usize;
            found[count] = [cell.action, place + op.consumes];
            count += usize::from(cell.action != 0);
            place += 2 * op.consumes;
        }
        stack.set_len(height);
        hits.keep(count);
    }
}
