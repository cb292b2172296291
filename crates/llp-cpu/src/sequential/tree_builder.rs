//! Turns the steps of an LL parser into tree nodes.

use llp_device::EXTERNAL;
use llp_grammar::TerminalId;
use llp_tables::Rules;

/// Its public fields hold the nodes made so far.
pub struct TreeBuilder<'a> {
    rules: &'a Rules,
    /// For each symbol on the LL stack, the node that it belongs to.
    owners: &'a mut Vec<u64>,
    first: u64,
    pub kinds: Vec<u16>,
    /// An index into these nodes, or with `EXTERNAL` set, into `external`.
    pub parents: Vec<u32>,
    pub external: Vec<u64>,
}

impl<'a> TreeBuilder<'a> {
    /// `first` is the index that the first node gets.
    pub fn new(rules: &'a Rules, owners: &'a mut Vec<u64>, first: u64, capacity: usize) -> Self {
        let (kinds, parents) = (Vec::with_capacity(capacity), Vec::with_capacity(capacity));
        Self { rules, owners, first, kinds, parents, external: Vec::new() }
    }

    pub fn extend<'p>(&mut self, steps: impl Iterator<Item = (Option<TerminalId>, &'p [u16])>) {
        for (terminal, productions) in steps {
            for &production in productions {
                let mut owner = self.owners.pop().unwrap_or_default();
                if self.rules.makes_node[usize::from(production)] {
                    owner = self.add(production, owner);
                }
                self.rules.rhs[usize::from(production)]
                    .iter()
                    .for_each(|_| self.owners.push(owner));
            }
            if let Some(terminal) = terminal.filter(|&terminal| terminal != self.rules.end()) {
                let owner = self.owners.pop().unwrap_or_default();
                self.add(self.rules.token_kind(terminal), owner);
            }
        }
    }

    #[inline]
    fn add(&mut self, kind: u16, parent: u64) -> u64 {
        self.parents.push(match parent.checked_sub(self.first) {
            Some(near) => near as u32,
            None => {
                self.external.push(parent);
                EXTERNAL + self.external.len() as u32 - 1
            }
        });
        self.kinds.push(kind);
        self.first + self.kinds.len() as u64 - 1
    }
}
