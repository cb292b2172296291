//! Packs what each step does: to the stack, to the output and to the owner stack.

use llp_device::EXTERNAL;
use llp_shaders::Constants;
use llp_tables::{Owner, Step};

use super::Words;

/// The most bits that one operation pops, and the most that it pushes.
const OPERATION_BITS: u32 = 16;
const MAX_COUNT: usize = (1 << 11) - 1;

/// The first entry goes into the lowest bits.
fn join<'a>(entries: impl DoubleEndedIterator<Item = &'a u16>, bits: u32) -> u32 {
    entries.rev().fold(0, |joined, &entry| joined << bits | u32::from(entry))
}

/// Puts the first record of each chain at its step's index, and the others after them all. Each
/// comes with the index of the next, or 0.
fn chain<R>(chains: impl ExactSizeIterator<Item = Vec<R>>) -> Vec<(R, u32)> {
    let steps = chains.len();
    let (mut firsts, mut others) = (Vec::new(), Vec::new());
    for records in chains {
        let (count, second) = (records.len(), steps + others.len());
        for (index, record) in records.into_iter().enumerate() {
            let next = if index + 1 < count { (second + index) as u32 } else { 0 };
            if index == 0 { firsts.push((record, next)) } else { others.push((record, next)) }
        }
    }
    firsts.append(&mut others);
    firsts
}

/// A part of a step that a shader does at once.
struct Operation {
    popped: u32,
    pop_bits: u32,
    pushed: u32,
    push_bits: u32,
    productions: u32,
    nodes: u32,
}

/// In the forms that `do_operation` in `feed.wgsl` reads.
pub(super) struct Operations {
    pub words: Vec<u32>,
    pub are_short: bool,
    pub are_long: bool,
}

fn split(step: &Step, pops: &[u16], symbol_bits: u32) -> Vec<Operation> {
    let symbols = (OPERATION_BITS / symbol_bits) as usize;
    let first_push = pops.len().div_ceil(symbols).saturating_sub(1);
    let for_stack = first_push + step.pushes.len().div_ceil(symbols).max(1);
    let for_items = step.productions.len().max(step.nodes.len()).div_ceil(MAX_COUNT);
    let operation = |index: usize| {
        let popped = pops.chunks(symbols).nth(index).unwrap_or_default();
        let pushed =
            index.checked_sub(first_push).and_then(|index| step.pushes.chunks(symbols).nth(index));
        let pushed = pushed.unwrap_or_default();
        let portion = |all: usize| all.saturating_sub(index * MAX_COUNT).min(MAX_COUNT) as u32;
        Operation {
            popped: join(popped.iter(), symbol_bits),
            pop_bits: popped.len() as u32 * symbol_bits,
            pushed: join(pushed.iter().rev(), symbol_bits),
            push_bits: pushed.len() as u32 * symbol_bits,
            productions: portion(step.productions.len()),
            nodes: portion(step.nodes.len()),
        }
    };
    (0..for_stack.max(for_items)).map(operation).collect()
}

pub(super) fn operations(
    steps: &[Step],
    pops_of: impl Fn(&Step) -> Vec<u16>,
    symbol_bits: u32,
) -> Operations {
    let all = chain(steps.iter().map(|step| split(step, &pops_of(step), symbol_bits)));
    let are_long = all.len() > steps.len();
    let is_short =
        |op: &Operation| op.pop_bits.max(op.push_bits) <= 8 && op.productions.max(op.nodes) < 16;
    let are_short = !are_long && all.iter().all(|(op, _)| is_short(op));
    let mut words = Vec::new();
    for (Operation { popped, pop_bits, pushed, push_bits, productions, nodes }, next) in all {
        if are_short {
            let counts = pop_bits | push_bits << 4 | productions << 8 | nodes << 12;
            words.push(popped | pushed << 8 | counts << 16);
        } else {
            let counts = pop_bits | push_bits << 5 | productions << 10 | nodes << 21;
            words.extend([popped | pushed << 16, counts, next]);
        }
    }
    Operations { words, are_short, are_long }
}

/// In the form that `emit.wgsl` reads for these constants.
pub(super) fn item_lists(
    steps: &[Step],
    items_of: impl Fn(&Step) -> Vec<u16>,
    constants: &Constants,
) -> Vec<u32> {
    let Constants { unit_bits, item_bits, .. } = *constants;
    let record = |items: &[u16]| (join(items.iter(), unit_bits), items.len() as u32 * unit_bits);
    let chains = steps.iter().map(items_of).map(|items| match items[..] {
        [] => vec![(0, 0)],
        _ => items.chunks((32 / unit_bits) as usize).map(record).collect(),
    });
    let records = chain(chains).into_iter();
    if item_bits <= 24 {
        records.map(|((items, bits), _)| items | bits << 24).collect()
    } else {
        records.flat_map(|((items, bits), next)| [items, bits | next << 6]).collect()
    }
}

/// Appends an `OwnerStep` for each step, after their recipes; returns where the first one is.
pub(super) fn append_owner_steps(words: &mut Words, steps: &[Step]) -> u32 {
    let recipe = |owner: &Owner| match *owner {
        Owner::Made(node) => u32::from(node),
        Owner::Popped(down) => EXTERNAL | u32::from(down),
    };
    let mut records = Vec::new();
    for step in steps {
        let deepest = step.owners_popped.checked_sub(1).map(|down| Owner::Popped(down as u16));
        let kept = usize::from(deepest.is_some() && step.owners_pushed.first() == deepest.as_ref());
        let pushed = &step.owners_pushed[kept..];
        let recipes =
            words.append(step.nodes.iter().map(|node| &node.parent).chain(pushed).map(recipe));
        let counts = [step.owners_popped - kept, pushed.len(), step.nodes.len()];
        records.extend(counts.map(|count| count as u32).into_iter().chain([recipes]));
    }
    words.append(records)
}
