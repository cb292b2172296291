//! Packs the parser's automaton, for either method.

use llp_shaders::packed::{Cell, Role as PackedRole};
use llp_shaders::{Constants, args};
use llp_tables::{Machine, Role, Selector, StateId, Step, StepId, Tables, Windows};

use super::{Form, Table, TableId, bits_for, steps, tree};

/// The most that one token can do.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Maxima {
    /// Entries of the real stack.
    pub pops: usize,
    pub pushes: usize,
    pub productions: usize,
    pub nodes: usize,
    pub owners_popped: usize,
    pub owners_pushed: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct ParserTables {
    pub form: Form,
    pub productions: Form,
    pub kinds: Form,
    pub owner_steps: Form,
    pub recipes: Form,
    pub automaton: args::Automaton,
    /// LLP: how many tokens decide the state, and the state to walk them from.
    pub history: u32,
    pub blind: u32,
    /// Nested: where the sets of candidates are.
    pub sets: u32,
    pub windows: Option<args::Windows>,
    pub most: Maxima,
    pub most_hops: u32,
    /// By step: it consumes `⊣`, and so empties the LL stack.
    pub is_last: Vec<bool>,
}

impl ParserTables {
    /// Sets the constants that depend on the parser.
    pub fn pack(tables: &Tables, constants: &mut Constants, all: &mut Vec<Table>) -> Self {
        let machine = &tables.machine;
        let (roles, candidates, symbols, history, blind) = match &machine.selector {
            Selector::Nested { roles, candidates } => {
                (&roles[..], &candidates[..], machine.states(), 0, 0)
            }
            Selector::Window { history, blind, symbols } => {
                (&[][..], &[][..], symbols.len(), *history as u32, blind.0)
            }
        };
        let (most, symbol_bits) = (maxima(machine, !roles.is_empty()), bits_for(symbols));
        let step_bits = most.pops.max(most.pushes).max(1) as u32 * symbol_bits;
        let item_bits = most.productions.max(most.nodes) as u32 * constants.unit_bits;
        constants.nested = !roles.is_empty();
        constants.settle_every = 1 << (32 / step_bits).clamp(1, 32 / constants.unit_bits).ilog2();
        constants.short_lists = item_bits <= 24;

        let mut table = Table::new(TableId::Parser);
        let (columns, roles_at) = append_automaton(&mut table, machine, roles, constants);
        constants.spine_bits = if columns <= 256 { constants.unit_bits } else { 16 };
        // A closer pops whatever state is there.
        let pops = |step: &Step| match step.terminal.and_then(|it| roles.get(it.index())) {
            Some(Role::Closer) => vec![0],
            _ => step.pops.clone(),
        };
        let operations =
            table.append(steps::operations(&machine.steps, pops, symbol_bits, constants));
        table.end_hot_part();
        let width = candidates.iter().map(Vec::len).max().unwrap_or(1);
        let members = candidates.iter().map(|set| set.iter().map(|state| state.0).collect());
        let sets = table.append_sets(members, width);
        let windows =
            machine.windows.as_ref().map(|&Windows { lag, bits, ref trie, root, width }| {
                args::Windows { lag, bits, trie: table.append(trie.iter().copied()), root, width }
            });

        let productions = |step: &Step| step.productions.clone();
        let kinds = |step: &Step| step.nodes.iter().map(|node| node.kind).collect();
        let [owner_steps, recipes] = tree::pack(&machine.steps, constants).map(|it| it.finish(all));
        Self {
            form: table.finish(all),
            productions: steps::item_lists(TableId::Productions, machine, productions, constants)
                .finish(all),
            kinds: steps::item_lists(TableId::Kinds, machine, kinds, constants).finish(all),
            owner_steps,
            recipes,
            automaton: args::Automaton { columns, operations, roles: roles_at, symbol_bits },
            history,
            blind,
            sets,
            windows,
            most,
            most_hops: tables.rules.productions() as u32,
            is_last: machine
                .steps
                .iter()
                .map(|it| it.terminal == Some(tables.rules.end()))
                .collect(),
        }
    }
}

fn maxima(machine: &Machine, is_nested: bool) -> Maxima {
    let largest = |size: fn(&Step) -> usize| machine.steps.iter().map(size).max().unwrap_or(0);
    // Brackets are counted by role, even those that no step consumes.
    let least = usize::from(is_nested);
    Maxima {
        pops: largest(|step| step.pops.len()).max(least),
        pushes: largest(|step| step.pushes.len()).max(least),
        productions: largest(|step| step.productions.len()),
        nodes: largest(|step| step.nodes.len()),
        owners_popped: largest(|step| step.owners_popped),
        owners_pushed: largest(|step| step.owners_pushed.len()),
    }
}

/// Returns the count of columns, and where their roles are. Each opener gets a second column.
fn append_automaton(
    table: &mut Table,
    machine: &Machine,
    roles: &[Role],
    constants: &Constants,
) -> (u32, u32) {
    let openers: Vec<usize> = (0..roles.len()).filter(|&at| roles[at] == Role::Opener).collect();
    let after_closer = |cell: llp_tables::Cell| match cell.step() {
        StepId::FAIL => StateId::DEAD.0,
        step => machine.steps[step.index()].pushes[0].into(),
    };
    table.size_cells(machine.states(), machine.steps.len());
    table.append_cells(machine.cells.chunks(machine.columns).flat_map(|row| {
        let own = row.iter().map(|cell| Cell { next: cell.next().0, output: cell.step().0 });
        own.chain(openers.iter().map(|&opener| Cell { next: after_closer(row[opener]), output: 0 }))
    }));
    let (mut columns, roles_at) = (machine.columns as u32, table.end());
    for &role in roles.iter().chain(openers.iter().map(|_| &Role::Plain)) {
        let (is_opener, is_closer) = (role == Role::Opener, role == Role::Closer);
        let pair = if is_opener { columns } else { 0 };
        table.append(PackedRole { is_opener, is_closer, pair }.pack(constants));
        columns += u32::from(is_opener);
    }
    (columns, roles_at)
}
