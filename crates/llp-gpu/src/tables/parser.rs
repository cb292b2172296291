//! Packs the parser's automaton, for either method.

use llp_device::Width;
use llp_shaders::{Constants, Params};
use llp_tables::{Cell, Machine, Role, Selector, StateId, Step, StepId, Tables};

use super::{Layout, Words, slots_for, steps, symbol_bits};
use crate::tuning::Tuning;

/// The most that one token can do.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Maxima {
    /// Entries of the real stack.
    pub pops: usize,
    pub pushes: usize,
    pub productions: usize,
    pub nodes: usize,
    pub owners_pushed: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct ParserTables {
    pub layout: Layout,
    pub is_nested: bool,
    pub most: Maxima,
    /// The two choices for `Params::item_lists`.
    pub production_lists: u32,
    pub kind_lists: u32,
    /// By step: it consumes `⊣`, and so empties the LL stack.
    pub is_last: Vec<bool>,
}

pub(crate) fn pack_parser(tables: &Tables, width: Width, tuning: &Tuning) -> (ParserTables, Words) {
    let machine = &tables.machine;
    let (unit_bits, symbol_bits) = (8 * width.bytes() as u32, symbol_bits(machine));
    let roles = match &machine.selector {
        Selector::Nested { roles, .. } => &roles[..],
        Selector::Window { .. } => &[],
    };
    // A closer pops whatever state is there.
    let is_closer = |step: &Step| {
        step.terminal.is_some_and(|terminal| roles.get(terminal.index()) == Some(&Role::Closer))
    };
    let pops = |step: &Step| if is_closer(step) { vec![0] } else { step.pops.clone() };
    let largest = |size: &dyn Fn(&Step) -> usize| machine.steps.iter().map(size).max().unwrap_or(0);
    // Brackets are counted by role, even those that no step consumes.
    let least = usize::from(!roles.is_empty());
    let most = Maxima {
        pops: largest(&|step| step.pops.len()).max(least),
        pushes: largest(&|step| step.pushes.len()).max(least),
        productions: largest(&|step| step.productions.len()),
        nodes: largest(&|step| step.nodes.len()),
        owners_pushed: largest(&|step| step.owners_pushed.len()),
    };

    let mut words = Words::default();
    let ops = steps::operations(&machine.steps, pops, symbol_bits);
    let mut params = Params {
        ops: words.append(ops.words),
        owner_steps: steps::append_owner_steps(&mut words, &machine.steps),
        most_hops: tables.rules.productions() as u32,
        symbol_bits,
        ..Params::default()
    };
    let (slot_bits, function_words) = slots_for(append_automaton(&mut words, machine, &mut params));
    let step_bits = most.pops.max(most.pushes).max(1) as u32 * symbol_bits;
    let item_bits = most.productions.max(most.nodes) as u32 * unit_bits;
    let mut constants = Constants {
        unit_bits,
        slot_bits,
        spine_bits: if params.columns <= 256 { unit_bits } else { 16 },
        short_ops: ops.are_short,
        long_ops: ops.are_long,
        settle_every: 1 << (32 / step_bits).clamp(1, 32 / unit_bits).ilog2(),
        item_bits: [16, 24, 32, 64].into_iter().find(|&bits| item_bits <= bits).unwrap_or(128),
        ..tuning.constants()
    };
    let productions = |step: &Step| step.productions.clone();
    let production_lists = words.append(steps::item_lists(&machine.steps, productions, &constants));
    let kinds = |step: &Step| step.nodes.iter().map(|node| node.kind).collect();
    let kind_lists = words.append(steps::item_lists(&machine.steps, kinds, &constants));
    constants.small_tables = words.0.len() <= tuning.small_table_words;
    let packed = ParserTables {
        layout: Layout { params, constants, function_words, bytes: 4 * words.0.len() },
        is_nested: !roles.is_empty(),
        most,
        production_lists,
        kind_lists,
        is_last: machine.steps.iter().map(|s| s.terminal == Some(tables.rules.end())).collect(),
    };
    (packed, words)
}

/// Returns the size of the largest set of candidates.
fn append_automaton(words: &mut Words, machine: &Machine, params: &mut Params) -> usize {
    params.cells = words.end();
    params.columns = machine.columns as u32;
    let (roles, candidates) = match &machine.selector {
        Selector::Nested { roles, candidates } => (roles, candidates),
        Selector::Window { history, blind, .. } => {
            (params.history, params.blind) = (*history as u32, blind.0);
            words.append(machine.cells.iter().map(|cell| cell.0));
            return 1;
        }
    };
    let openers: Vec<usize> = (0..roles.len()).filter(|&at| roles[at] == Role::Opener).collect();
    let state_after_closer = |cell: Cell| match cell.step() {
        StepId::FAIL => StateId::DEAD.0,
        step => machine.steps[step.index()].pushes[0].into(),
    };
    for row in machine.cells.chunks(machine.columns) {
        words.append(row.iter().map(|cell| cell.0));
        words.append(openers.iter().map(|&opener| state_after_closer(row[opener])));
    }
    params.roles = words.end();
    for role in roles {
        words.append([match role {
            Role::Plain => 0,
            Role::Opener => params.columns << 2 | 1,
            Role::Closer => 2,
        }]);
        params.columns += u32::from(*role == Role::Opener);
    }
    words.append(openers.iter().map(|_| 0));
    let sets = candidates.iter().map(|set| set.iter().map(|state| state.0).collect());
    params.sets = words.append_sets(sets);
    candidates.iter().map(Vec::len).max().unwrap_or(1)
}
