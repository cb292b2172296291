//! Packs a table's program and its trie of keys.

use llp_select::{KeyTrie, Op, Program, Selection, Sieve};
use llp_shaders::program::*;
use llp_shaders::{Constants, Params};

use super::{Layout, Words, slots_for};
use crate::tuning::Tuning;

const _: () = assert!(KeyTrie::DECIDED == KEY_DECIDED && KeyTrie::UNSURE == KEY_UNSURE);

#[derive(Clone, Copy, Debug)]
pub(crate) struct SelectionTables {
    pub layout: Layout,
    /// The most that one step has.
    pub ops: usize,
    pub pops: usize,
    pub pushes: usize,
    pub marks: usize,
    pub has_keys: bool,
}

fn counts(pops: usize, pushes: usize) -> u32 {
    (pops | pushes << 16) as u32
}

/// Returns where the op's cells are.
fn append_cells(words: &mut Words, op: &Op, contexts: usize) -> u32 {
    let cells = words.append(vec![0; contexts]);
    for (context, outcomes) in &op.outcomes {
        let first = words.end();
        for outcome in outcomes {
            words.append([outcome.action.0]);
            words.append(outcome.pushed.iter().map(|context| context.0));
        }
        words.0[cells as usize + context.index()] =
            first + BY_CLASS * u32::from(outcomes.len() > 1);
    }
    cells
}

/// Returns where the steps' records are.
fn append_steps(words: &mut Words, program: &Program) -> u32 {
    let cells: Vec<_> =
        program.ops.iter().map(|op| append_cells(words, op, program.contexts)).collect();
    // A step with no ops is never selected. Were it, this would end the loop over its ops.
    let idle = words.append([0; OP_WORDS as usize]);
    let mut records = Vec::new();
    for (step, ids) in program.of_step.iter().enumerate() {
        let mut record = [0; STEP_WORDS as usize];
        let first = if ids.is_empty() { idle } else { words.end() };
        (record[STEP_FIRST_OP as usize], record[STEP_KEY as usize]) = (first, u32::MAX);
        for (id, op) in ids.iter().zip(program.ops_of(step)) {
            let mut own = [0; OP_WORDS as usize];
            own[OP_COUNTS as usize] = counts(op.pops(), op.pushes);
            own[OP_CELLS as usize] = cells[id.index()]
                + OP_KEEPS * u32::from(op.keeps)
                + OP_IS_FOLLOWED * u32::from(!op.consumes);
            record[STEP_COUNTS as usize] += own[OP_COUNTS as usize];
            record[STEP_LAST_OP as usize] = words.append(own);
            record[STEP_CONTEXTS as usize] = id.0;
            record[STEP_KEY as usize] = op.key_at.map_or(u32::MAX, |at| at as u32);
        }
        records.extend(record);
    }
    words.append(records)
}

/// With no sieve, every key passes.
fn pack_sieve(sieve: Option<&Sieve>) -> Vec<u32> {
    let mut bits = vec![if sieve.is_some() { 0 } else { u32::MAX }; (1 << SIEVE_HASH_BITS) / 32];
    for &word in sieve.iter().flat_map(|sieve| &sieve.words) {
        let mixed = (word as u32).wrapping_mul(SIEVE_FACTOR).wrapping_add((word >> 32) as u32);
        let hash = mixed.wrapping_mul(SIEVE_FACTOR) >> (32 - SIEVE_HASH_BITS);
        bits[hash as usize / 32] |= 1 << (hash % 32);
    }
    [vec![sieve.map_or(0, |sieve| sieve.escape as u32)], bits].concat()
}

/// `parser` has the constants of the stages that made the steps.
pub(crate) fn pack_selection(
    selection: &Selection,
    parser: &Constants,
    tuning: &Tuning,
) -> Option<(SelectionTables, Words)> {
    let (program, trie) = (selection.program.as_ref()?, &selection.keys.trie);
    let mut words = Words(pack_sieve(selection.keys.sieve()));
    let contexts = |op: &Op| op.outcomes.iter().map(|(context, _)| context.0).collect();
    let params = Params {
        step_ops: append_steps(&mut words, program),
        sets: words.append_sets(program.ops.iter().map(contexts)),
        classes: words.append(trie.columns.iter().copied()),
        columns: trie.end,
        key_starts: words.append(trie.starts.iter().copied().chain([KEY_DECIDED])),
        key_cells: words.append(trie.cells.iter().copied()),
        lag: selection.lag as u32,
        ..Params::default()
    };
    let pushing = program.ops.iter().filter(|op| op.pushes > 0);
    let (slot_bits, function_words) =
        slots_for(pushing.map(|op| op.outcomes.len()).max().unwrap_or(1));
    let small_tables = words.0.len() <= tuning.small_table_words;
    let constants = Constants { slot_bits, small_tables, ..*parser };
    let tables = SelectionTables {
        layout: Layout { params, constants, function_words, bytes: 4 * words.0.len() },
        ops: program.most(|_| 1),
        pops: program.most(Op::pops),
        pushes: program.most(|op| op.pushes),
        marks: program.most_marks(),
        has_keys: program.ops.iter().any(|op| op.key_at.is_some()),
    };
    Some((tables, words))
}
