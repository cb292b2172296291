//! Steps in the form that the inner loop copies without looking at them.

use llp_block::{Product, Width};
use llp_tables::{Machine, Selector, Step, StepId};

use super::stencil::Stencils;

pub(super) const INLINE_BYTES: usize = 16;
pub(super) const INLINE_OPS: usize = 8;

/// A bracket operation: the symbol, then one bit that is set for a push.
pub(super) fn bracket_ops(step: &Step) -> impl Iterator<Item = u32> {
    let pops = step.pops.iter().map(|&symbol| u32::from(symbol) << 1);
    pops.chain(step.pushes.iter().map(|&symbol| u32::from(symbol) << 1 | 1))
}

#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
pub(super) struct Action {
    /// Productions, or the numbers of stencils.
    pub output: [u8; INLINE_BYTES],
    /// LLP: bracket operations. Nested: an opener's state to return to.
    pub ops: [u16; INLINE_OPS],
    /// At most `INLINE_BYTES`.
    pub output_len: usize,
    /// At most `INLINE_OPS`.
    pub ops_len: usize,
    /// It fails, or does not fit the arrays above.
    pub is_unusual: bool,
}

pub(super) struct Actions {
    /// By step.
    pub inline: Vec<Action>,
    /// By step: its output and operations in full.
    pub whole: Vec<(Vec<u8>, Vec<u32>)>,
    pub stencils: Stencils,
}

impl Actions {
    pub fn new(machine: &Machine, product: Product, width: Width) -> Self {
        let mut actions =
            Self { inline: Vec::new(), whole: Vec::new(), stencils: Stencils::default() };
        for step in &machine.steps {
            let output = match product {
                Product::Verdict => Vec::new(),
                Product::Productions => narrowed(&step.productions, width),
                Product::Nodes => bytemuck::cast_slice(&actions.stencils.add(step, width)).to_vec(),
            };
            let mut action = Action::default();
            let mut ops = Vec::new();
            if let Selector::Nested { .. } = machine.selector {
                action.ops[0] = step.pushes.first().copied().unwrap_or_default();
            } else {
                ops.extend(bracket_ops(step));
                action.ops.iter_mut().zip(&ops).for_each(|(slot, &op)| *slot = op as u16);
                action.ops_len = ops.len().min(INLINE_OPS);
            }
            action.output.iter_mut().zip(&output).for_each(|(slot, &byte)| *slot = byte);
            action.output_len = output.len().min(INLINE_BYTES);
            action.is_unusual = output.len() > INLINE_BYTES
                || ops.len() > INLINE_OPS
                || ops.iter().any(|&op| op > u16::MAX.into());
            actions.inline.push(action);
            actions.whole.push((output, ops));
        }
        actions.inline[StepId::FAIL.index()].is_unusual = true;
        actions
    }
}

pub(super) fn narrowed(numbers: &[u16], width: Width) -> Vec<u8> {
    match width {
        Width::U8 => numbers.iter().map(|&number| number as u8).collect(),
        Width::U16 => bytemuck::cast_slice(numbers).to_vec(),
    }
}
