//! Limits that turn a blow-up into a prompt refusal.

use std::cell::Cell;

use llp_grammar::Diagnostic;

pub(crate) const MAX_STATES: usize = 200_000;
pub(crate) const MAX_CELLS: usize = 32_000_000;
const MAX_BYTES: usize = 192 << 20;
const MAX_STEPS: usize = 1_000_000_000;

/// What one construction has used so far.
#[derive(Default)]
pub(crate) struct Budget {
    bytes: Cell<usize>,
    steps: Cell<usize>,
}

impl Budget {
    pub fn store(&self, bytes: usize) -> Result<(), Diagnostic> {
        self.bytes.update(|used| used + bytes);
        within(self.bytes.get().div_ceil(1 << 20), MAX_BYTES >> 20, "MiB of items and lookaheads")
    }

    pub fn work(&self, steps: usize) -> Result<(), Diagnostic> {
        self.steps.update(|used| used + steps);
        within(self.steps.get(), MAX_STEPS, "steps")
    }
}

pub(crate) fn within(used: usize, limit: usize, unit: &str) -> Result<(), Diagnostic> {
    if used <= limit {
        return Ok(());
    }
    Err(Diagnostic::error(format!("the LR tables need more than the limit of {limit} {unit}")))
}
