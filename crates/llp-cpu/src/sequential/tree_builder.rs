//! Turns the steps of an LL parser into tree nodes.

use llp_block::EXTERNAL;
use llp_grammar::TerminalId;
use llp_tables::Rules;

/// Its public fields hold the nodes of the last call.
pub struct TreeBuilder<'t> {
    rules: &'t Rules,
    /// For each symbol on the LL stack, the node that it belongs to.
    owners: Vec<u64>,
    first: u64,
    pub kinds: Vec<u16>,
    /// An index into these nodes, or with `EXTERNAL` set, into `external`.
    pub parents: Vec<u32>,
    pub external: Vec<u64>,
}

impl<'t> TreeBuilder<'t> {
    pub fn new(rules: &'t Rules) -> Self {
        let (kinds, parents, external) = Default::default();
        Self { rules, owners: vec![0; 2], first: 0, kinds, parents, external }
    }

    pub fn extend<'p>(&mut self, steps: impl Iterator<Item = (Option<TerminalId>, &'p [u16])>) {
        self.first += self.kinds.len() as u64;
        self.kinds.clear();
        self.parents.clear();
        self.external.clear();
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

    pub fn stack_bytes(&self) -> usize {
        size_of_val(&self.owners[..])
    }
}
