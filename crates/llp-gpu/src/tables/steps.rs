//! Packs what each step does to the stack, and the items that it makes.

use llp_shaders::Constants;
use llp_shaders::packed::{ItemList, Operation};
use llp_tables::{Machine, Step};

use super::{Table, TableId, chain, join};

/// The most bits that one operation pops, and the most that it pushes.
const OPERATION_BITS: u32 = 16;

fn split(step: &Step, pops: &[u16], symbol_bits: u32) -> Vec<Operation> {
    let symbols = (OPERATION_BITS / symbol_bits) as usize;
    let mut parts: Vec<_> = pops
        .chunks(symbols)
        .map(|popped| Operation {
            popped: join(popped.iter().copied(), symbol_bits),
            pop_bits: popped.len() as u32 * symbol_bits,
            ..Operation::default()
        })
        .collect();
    let first_push = parts.len().saturating_sub(1);
    parts.resize(first_push + step.pushes.len().div_ceil(symbols).max(1), Operation::default());
    for (part, pushed) in parts[first_push..].iter_mut().zip(step.pushes.chunks(symbols)) {
        part.pushed = join(pushed.iter().rev().copied(), symbol_bits);
        part.push_bits = pushed.len() as u32 * symbol_bits;
    }
    (parts[0].productions, parts[0].nodes) =
        (step.productions.len() as u32, step.nodes.len() as u32);
    parts
}

/// Sets the constants that say which form they take.
pub(super) fn operations(
    steps: &[Step],
    pops_of: impl Fn(&Step) -> Vec<u16>,
    symbol_bits: u32,
    constants: &mut Constants,
) -> Vec<u32> {
    let parts = chain(steps.iter().map(|step| split(step, &pops_of(step), symbol_bits)));
    let all = || parts.iter().map(|&(part, next)| Operation { next, ..part });
    constants.chained_operations = parts.len() > steps.len();
    let short = Constants { short_operations: true, ..*constants };
    constants.short_operations = all().all(|operation| operation.fits(&short));
    all().flat_map(|operation| operation.pack(constants)).collect()
}

pub(super) fn item_lists(
    id: TableId,
    machine: &Machine,
    items_of: impl Fn(&Step) -> Vec<u16>,
    constants: &Constants,
) -> Table {
    let bits = constants.unit_bits;
    let list = |items: &[u16]| ItemList {
        items: join(items.iter().copied(), bits),
        bits: items.len() as u32 * bits,
        next: 0,
    };
    let lists = |step| items_of(step).chunks((32 / bits) as usize).map(list).collect();
    let mut table = Table::new(id);
    for (list, next) in chain(machine.steps.iter().map(lists)) {
        table.append(ItemList { next, ..list }.pack(constants));
    }
    table
}
