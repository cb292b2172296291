//! Matches the brackets of a stretch, with no branch that depends on push or pop.

use llp_device::Unit;
use llp_tables::{Machine, Step};

use super::expansion::Expansion;
use crate::Simd;
use crate::buffer::Buffer;

const GROUP: usize = 128;

pub(super) struct Matcher {
    /// An operation is a symbol, then one bit that is set for a push.
    ops: Expansion,
    #[cfg(target_arch = "x86_64")]
    cancels_first: bool,
}

impl Matcher {
    pub fn new(machine: &Machine, symbols: usize, simd: Simd) -> Self {
        let ops = |step: &Step| {
            let pops = step.pops.iter().map(|&symbol| u32::from(symbol) << 1);
            pops.chain(step.pushes.iter().map(|&symbol| u32::from(symbol) << 1 | 1)).collect()
        };
        let ops = Expansion::new(machine.steps.iter().map(ops), 2 * symbols, simd);
        Self {
            #[cfg(target_arch = "x86_64")]
            cancels_first: simd == Simd::Avx512 && ops.size == 1,
            ops,
        }
    }

    /// `stack` starts with an unused item. Pops that reach below it go to `unmatched`.
    /// Returns whether all the others met their own symbol.
    pub fn apply<S: Unit>(
        &self,
        steps: &[S],
        scratch: &mut Buffer<u8>,
        stack: &mut Buffer<u16>,
        unmatched: &mut Vec<u16>,
    ) -> bool {
        scratch.clear();
        self.ops.expand(steps, scratch);
        #[cfg(target_arch = "x86_64")]
        if self.cancels_first {
            // SAFETY: this is set only with `Simd::Avx512`, which `Cpu::new` checked.
            unsafe { super::avx512::cancel(scratch) };
        }
        match self.ops.size {
            1 => match_ops(scratch.as_slice(), stack, unmatched),
            2 => match_ops(scratch.view::<u16>(), stack, unmatched),
            _ => match_ops(scratch.view::<u32>(), stack, unmatched),
        }
    }
}

fn match_ops<O: Copy + Into<u32>>(
    ops: &[O],
    stack: &mut Buffer<u16>,
    unmatched: &mut Vec<u16>,
) -> bool {
    let symbol = |&op: &O| (op.into() >> 1) as u16;
    let mut top = stack.len() - 1;
    let slots = stack.with_room(ops.len() + 1);
    let mut differences = 0;
    for group in ops.chunks(GROUP) {
        // Deep nesting is many pushes or pops in a row, which vectorise.
        let pushes = group.iter().fold(0, |count, &op| count + (op.into() as u8 & 1));
        if usize::from(pushes) == group.len() {
            slots[top + 1..].iter_mut().zip(group).for_each(|(slot, op)| *slot = symbol(op));
            top += group.len();
            continue;
        } else if pushes == 0 && top == 0 {
            unmatched.extend(group.iter().map(symbol));
            continue;
        }
        for op in group {
            let push = (*op).into() as usize & 1;
            if top | push == 0 {
                std::hint::cold_path();
                unmatched.push(symbol(op));
                continue;
            }
            debug_assert!(top + 1 < slots.len());
            // SAFETY: `top` rises by at most one for each operation, and there is room for that.
            unsafe {
                differences |=
                    (slots.get_unchecked(top) ^ symbol(op)) & (push as u16).wrapping_sub(1);
                *slots.get_unchecked_mut(top + 1) = symbol(op);
            }
            top = top + 2 * push - 1;
        }
    }
    stack.set_len(top + 1);
    differences == 0
}
