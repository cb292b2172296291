//! Matches the brackets of a stretch, with no branch that depends on push or pop.

use llp_block::Unit;
use llp_tables::{Machine, Step};

use super::expansion::Expansion;
use crate::Simd;
use crate::buffer::Buffer;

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
    pub fn apply<S: Unit>(&self, steps: &[S], scratch: &mut Buffer<u8>, stack: &mut Buffer<u16>, unmatched: &mut Vec<u16>) -> bool {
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

fn match_ops<O: Copy + Into<u32>>(mut ops: &[O], stack: &mut Buffer<u16>, unmatched: &mut Vec<u16>) -> bool {
    let split = |op: O| ((op.into() >> 1) as u16, op.into() as usize & 1);
    let mut top = stack.len() - 1;
    let slots = stack.with_room(ops.len() + 1).as_mut_ptr();
    let mut differences = 0;
    while let [op, rest @ ..] = ops {
        let (symbol, push) = split(*op);
        if top | push == 0 {
            std::hint::cold_path();
            let pops = ops.iter().take_while(|&&op| split(op).1 == 0).count();
            unmatched.extend(ops[..pops].iter().map(|&op| split(op).0));
            ops = &ops[pops..];
            continue;
        }
        // SAFETY: `top` rises by at most one for each operation, and there is room for that.
        unsafe {
            differences |= (slots.add(top).read() ^ symbol) & (push as u16).wrapping_sub(1);
            slots.add(top + 1).write(symbol);
        }
        (top, ops) = (top + 2 * push - 1, rest);
    }
    stack.set_len(top + 1);
    differences == 0
}
