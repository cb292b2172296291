//! Packs what each step does: to the stack, to the output and to the owner stack.

use llp_block::EXTERNAL;
use llp_tables::{Owner, Step};

use super::Words;

/// The most bits that one operation pops, and the most that it pushes.
pub(super) const OPERATION_BITS: u32 = 16;
const COUNT_BITS: u32 = 11;
const MAX_COUNT: usize = (1 << COUNT_BITS) - 1;

impl super::ParserTables {
    /// The two choices for `Params::item_shift`.
    pub const PRODUCTION_SHIFT: u32 = 10;
    pub const NODE_SHIFT: u32 = Self::PRODUCTION_SHIFT + COUNT_BITS;
}

/// The first entry goes into the lowest bits.
fn join<'a>(entries: impl DoubleEndedIterator<Item = &'a u16>, bits: u32) -> u32 {
    entries.rev().fold(0, |joined, &entry| joined << bits | u32::from(entry))
}

/// Puts the first record of each chain at its step's index, and the others after them all.
fn chain<R>(chains: impl ExactSizeIterator<Item = Vec<R>>, link: impl Fn(&mut R, u32)) -> Vec<R> {
    let steps = chains.len();
    let (mut firsts, mut others) = (Vec::new(), Vec::new());
    for records in chains {
        let count = records.len();
        for (index, mut record) in records.into_iter().enumerate() {
            if index + 1 < count {
                link(&mut record, (steps + others.len() + usize::from(index > 0)) as u32);
            }
            if index == 0 { firsts.push(record) } else { others.push(record) }
        }
    }
    firsts.append(&mut others);
    firsts
}

/// Records of: the bits to pop and to push; their counts and those of items; the next record.
pub(super) fn operations(
    steps: &[Step],
    pops_of: impl Fn(&Step) -> Vec<u16>,
    symbol_bits: u32,
) -> Vec<[u32; 4]> {
    use super::ParserTables as Shifts;
    let per_operation = (OPERATION_BITS / symbol_bits) as usize;
    let chains = steps.iter().map(|step| {
        let pops = pops_of(step);
        let first_push = pops.len().div_ceil(per_operation).saturating_sub(1);
        let for_stack = first_push + step.pushes.len().div_ceil(per_operation).max(1);
        let for_items = step.productions.len().max(step.nodes.len()).div_ceil(MAX_COUNT);
        let record = |index: usize| {
            let popped = pops.chunks(per_operation).nth(index).unwrap_or_default();
            let pushed = index.checked_sub(first_push);
            let pushed = pushed.and_then(|index| step.pushes.chunks(per_operation).nth(index));
            let pushed = pushed.unwrap_or_default();
            let share = |all: usize| all.saturating_sub(index * MAX_COUNT).min(MAX_COUNT) as u32;
            let bits =
                join(popped.iter(), symbol_bits) | join(pushed.iter().rev(), symbol_bits) << 16;
            let counts = (popped.len() as u32 * symbol_bits)
                | (pushed.len() as u32 * symbol_bits) << 5
                | share(step.productions.len()) << Shifts::PRODUCTION_SHIFT
                | share(step.nodes.len()) << Shifts::NODE_SHIFT;
            [bits, counts, 0, 0]
        };
        (0..for_stack.max(for_items)).map(record).collect()
    });
    chain(chains, |record: &mut [u32; 4], next| record[2] = next)
}

/// Records of: up to a word of items; the count of their bits, with the next record above it.
pub(super) fn item_lists(
    steps: &[Step],
    items_of: impl Fn(&Step) -> Vec<u16>,
    unit_bits: u32,
) -> Vec<[u32; 2]> {
    let record = |items: &[u16]| [join(items.iter(), unit_bits), items.len() as u32 * unit_bits];
    let chains = steps.iter().map(items_of).map(|items| match items[..] {
        [] => vec![[0, 0]],
        _ => items.chunks((32 / unit_bits) as usize).map(record).collect(),
    });
    chain(chains, |record: &mut [u32; 2], next| record[1] |= next << 6)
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
