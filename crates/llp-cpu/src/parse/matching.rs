//! Matches the brackets of a stretch, with no branch that depends on push or pop.

use crate::buffer::Buffer;

/// `stack` starts with an unused item. Pops that reach below it go to `unmatched`.
/// Returns whether all the others met their own symbol.
pub(super) fn match_brackets<O: Copy + Into<u32>>(
    ops: &[O],
    stack: &mut Buffer<u16>,
    unmatched: &mut Vec<u16>,
) -> bool {
    let mut top = stack.len() - 1;
    let slots = stack.with_room(ops.len() + 1).as_mut_ptr();
    let mut differences = 0;
    for &op in ops {
        let (symbol, push) = ((op.into() >> 1) as u16, op.into() as usize & 1);
        if top | push == 0 {
            std::hint::cold_path();
            unmatched.push(symbol);
            continue;
        }
        // SAFETY: `top` rises by at most one for each operation, and there is room for that.
        unsafe {
            differences |= (slots.add(top).read() ^ symbol) & (push as u16).wrapping_sub(1);
            slots.add(top + 1).write(symbol);
        }
        top = top + 2 * push - 1;
    }
    stack.set_len(top + 1);
    differences == 0
}
