//! Takes delivery of the blocks that a device has parsed.

use llp_block::{Parsed, TokenRun};
use llp_tables::{Machine, Tables};

use super::outbox::{Outbox, Steps};
use super::{Outlet, Stop};
use crate::Emit;
use crate::batch::resolve;

pub(super) struct Stepper<'e> {
    pub machine: &'e Machine,
    pub outbox: Outbox<'e>,
    /// For each symbol on the LL stack, the node that it belongs to.
    owners: Vec<u64>,
    external: Vec<u64>,
    nodes: u64,
    memory: usize,
}

impl<'e> Stepper<'e> {
    pub fn new(tables: &'e Tables, emit: Emit, memory: usize) -> Self {
        let outbox = Outbox::new(&tables.rules, tables.machine.lookahead, emit, memory);
        // The start symbol and `⊣` belong to the root, which makes the root its own parent.
        Self {
            machine: &tables.machine,
            outbox,
            owners: vec![0; 2],
            external: Vec::new(),
            nodes: 0,
            memory,
        }
    }

    pub fn deliver(
        &mut self,
        count: usize,
        tokens: TokenRun<'_>,
        parsed: &Parsed<'_>,
        out: &mut Outlet<'_, '_>,
    ) -> Result<(), Stop> {
        self.external.clear();
        self.external.extend(self.owners.drain(self.owners.len() - parsed.owners_popped..).rev());
        let absolute = |&owner: &u32| resolve(owner, self.nodes, &self.external);
        llp_block::reserve(&mut self.owners, parsed.owners_pushed.len());
        self.owners.extend(parsed.owners_pushed.iter().map(absolute));
        if size_of_val(&self.owners[..]) > self.memory / 2 {
            return Err(Stop::over_budget("the tree's nesting", self.memory));
        }
        self.nodes += parsed.parents.len() as u64;
        let steps = Steps {
            count,
            tokens,
            items: parsed.items,
            parents: parsed.parents,
            external: &self.external,
        };
        let from_end = |back: usize| {
            let step =
                &self.machine.steps[usize::from(parsed.steps.get(parsed.steps.len() - 1 - back))];
            (step.terminal, &step.productions[..])
        };
        self.outbox.push(steps, from_end, out)
    }
}
