//! What a stretch of tokens does to the stack, and the stack that is carried between chunks.

use llp_tables::{Machine, Recent, StateId};

use crate::Parsed;

/// Set in a parent or owner that lies before its stretch. The other bits count down from the top of
/// the owner stack as it was at the start of the stretch.
pub const EXTERNAL: u32 = 1 << 31;

/// The brackets that a stretch could not match. Stretches combine associatively.
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Brackets {
    /// Top first.
    pub pops: Vec<u16>,
    /// Bottom first.
    pub pushes: Vec<u16>,
}

impl Brackets {
    pub fn clear(&mut self) {
        self.pops.clear();
        self.pushes.clear();
    }

    /// Appends a later stretch. On a mismatch, changes nothing and returns false.
    #[must_use]
    pub fn append(&mut self, later: &Self) -> bool {
        self.apply(&later.pops, &later.pushes)
    }

    /// As `append`.
    #[must_use]
    pub fn apply(&mut self, pops: &[u16], pushes: &[u16]) -> bool {
        let (matched, unmatched) = pops.split_at(pops.len().min(self.pushes.len()));
        let fits = replace_top(&mut self.pushes, matched, pushes);
        if fits {
            self.pops.extend(unmatched);
        }
        fits
    }
}

/// Changes nothing and returns false, unless the stack ends with `pops`.
fn replace_top(stack: &mut Vec<u16>, pops: &[u16], pushes: &[u16]) -> bool {
    let fits = tops_match(stack, pops);
    if fits {
        stack.truncate(stack.len() - pops.len());
        llp_host::reserve(stack, pushes.len());
        stack.extend(pushes);
    }
    fits
}

fn tops_match(stack: &[u16], pops: &[u16]) -> bool {
    let differences = stack.iter().rev().zip(pops).fold(0, |seen, (a, b)| seen | (a ^ b));
    pops.len() <= stack.len() && differences == 0
}

/// The parser's whole configuration. It is the same for every engine.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Carry {
    pub state: StateId,
    pub recent: Recent,
    /// Bottom first.
    pub stack: Vec<u16>,
}

impl Carry {
    pub fn new(machine: &Machine) -> Self {
        let stack = machine.initial_stack.clone();
        Self { state: StateId::START, recent: Recent::default(), stack }
    }

    pub fn can_pop(&self, pops: &[u16]) -> bool {
        tops_match(&self.stack, pops)
    }

    /// Moves past a stretch. On a mismatch, changes nothing and returns false.
    #[must_use]
    pub fn advance(&mut self, &Parsed { brackets, state, recent, .. }: &Parsed<'_>) -> bool {
        let fits = replace_top(&mut self.stack, &brackets.pops, &brackets.pushes);
        if fits {
            (self.state, self.recent) = (state, recent);
        }
        fits
    }
}
