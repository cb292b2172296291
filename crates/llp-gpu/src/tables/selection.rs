//! Packs a table's program.

use std::collections::BTreeSet;

use llp_select::{ContextId, Op, Program, Selection};
use llp_shaders::packed::{Choice, SelectOp, SelectStep};
use llp_shaders::{Constants, args};

use super::{Form, Table, TableId, chain, join, keys};

#[derive(Clone, Debug)]
pub(crate) struct SelectionTables {
    pub form: Form,
    pub keys: Form,
    /// Its places in scratch and in the carry are not set.
    pub program: args::Program,
    pub trie: args::Trie,
    pub sets: u32,
    pub context_bits: u32,
    /// How many tokens after a step's own its key can be.
    pub key_places: BTreeSet<u32>,
    /// The most that one step has.
    pub ops: usize,
    pub pops: usize,
    pub pushes: usize,
    pub marks: usize,
}

fn contexts_per_word(context_bits: u32) -> usize {
    (24 / context_bits) as usize
}

/// An op in parts that each reach at most 32 bits down the stack, and push one word of an outcome.
fn split(op: &Op, choices: u32, context_bits: u32) -> Vec<SelectOp> {
    let most_drops = (32 / context_bits - 1) as usize;
    let early = op.skipped.saturating_sub(1) / most_drops;
    let mut parts = vec![SelectOp { drops: most_drops as u32, ..SelectOp::default() }; early];
    let mut part = SelectOp {
        choices,
        key_at: op.key_at.unwrap_or(0) as u32,
        drops: (op.skipped - early * most_drops) as u32,
        reads: true,
        pops_read: !op.keeps,
        consumes: op.consumes,
        ..SelectOp::default()
    };
    let per_word = contexts_per_word(context_bits);
    for first in (0..op.pushes.max(1)).step_by(per_word) {
        part.pushes = (op.pushes - first).min(per_word) as u32;
        parts.push(std::mem::take(&mut part));
    }
    parts
}

/// Appends an op's outcomes, and fills in its choices.
fn append_outcomes(table: &mut Table, op: &Op, choices: u32, constants: &Constants) {
    let per_word = contexts_per_word(constants.context_bits);
    let word = |pushed: &[ContextId]| {
        let padding = (per_word - pushed.len()) as u32 * constants.context_bits;
        join(pushed.iter().rev().map(|context| context.0), constants.context_bits) << padding
    };
    for (context, outcomes) in &op.outcomes {
        let at = table.append(outcomes.iter().map(|outcome| outcome.action.0));
        for first in (0..op.pushes).step_by(per_word) {
            let range = first..op.pushes.min(first + per_word);
            table.append(outcomes.iter().map(|outcome| word(&outcome.pushed[range.clone()])));
        }
        let choice = Choice { at, by_class: outcomes.len() > 1 }.pack(constants);
        table.words[choices as usize + context.index()] = choice.sum();
    }
}

fn step_record(program: &Program, step: usize, choices_of: impl Fn(u32) -> u32) -> SelectStep {
    let (Some(last), Some(id)) = (program.ops_of(step).next_back(), program.of_step[step].last())
    else {
        return SelectStep::default();
    };
    SelectStep {
        pops: program.ops_of(step).map(Op::pops).sum::<usize>() as u32,
        pushes: last.pushes as u32,
        has_key: last.key_at.is_some(),
        keeps: last.keeps,
        choices: choices_of(id.0),
        key_at: last.key_at.unwrap_or(0) as u32,
        candidates: id.0,
    }
}

impl SelectionTables {
    /// `None` if the selection has no program, as for an LR grammar.
    pub fn pack(selection: &Selection, all: &mut Vec<Table>) -> Option<Self> {
        let program = selection.program.as_ref()?;
        let context_bits = if program.contexts <= 256 { 8 } else { 16 };
        let constants = &Constants { context_bits, ..Constants::default() };
        let steps = program.of_step.len();
        let parts_with = |choices_of: &dyn Fn(u32) -> u32| {
            let parts = |id: &llp_select::OpId| {
                split(&program.ops[id.index()], choices_of(id.0), context_bits)
            };
            chain(program.of_step.iter().map(|ids| ids.iter().flat_map(parts).collect()))
        };
        // After the steps' records come the ops, their choices, and the outcomes.
        let ops = steps * SelectStep::words(constants);
        let first_choice = ops + parts_with(&|_| 0).len() * SelectOp::words(constants);
        let choices_of = |op: u32| (first_choice + op as usize * program.contexts) as u32;

        let mut table = Table::new(TableId::Program);
        table.append(
            (0..steps).flat_map(|step| step_record(program, step, choices_of).pack(constants)),
        );
        for (part, next) in parts_with(&choices_of) {
            table.append(SelectOp { next, ..part }.pack(constants));
        }
        // A context that an op cannot read has an outcome of zeros.
        let nothing = Choice { at: choices_of(program.ops.len() as u32), by_class: false };
        table.append(vec![nothing.pack(constants).sum(); program.ops.len() * program.contexts]);
        table.append(vec![0; 2 + program.most(|op| op.pushes)]);
        for (op, id) in program.ops.iter().zip(0..) {
            append_outcomes(&mut table, op, choices_of(id), constants);
        }
        table.end_hot_part();
        let contexts = |op: &Op| op.outcomes.iter().map(|(context, _)| context.0).collect();
        let pushing = program.ops.iter().filter(|op| op.pushes > 0);
        let width = pushing.map(|op| op.outcomes.len()).max().unwrap_or(1);
        let sets = table.append_sets(program.ops.iter().map(contexts), width);

        let (trie, keys) = keys::pack(&selection.keys);
        Some(Self {
            form: table.finish(all),
            keys: keys.finish(all),
            program: args::Program {
                ops: ops as u32,
                lag: selection.lag as u32,
                held: selection.held_tokens() as u32,
                classes: selection.keys.classes() as u32,
                ..args::Program::default()
            },
            trie,
            sets,
            context_bits,
            key_places: program.ops.iter().filter_map(|op| Some(op.key_at? as u32)).collect(),
            ops: program.most(|op| split(op, 0, context_bits).len()),
            pops: program.most(Op::pops),
            pushes: program.most(|op| op.pushes),
            marks: program.most_marks(),
        })
    }
}
