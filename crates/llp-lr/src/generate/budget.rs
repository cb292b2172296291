//! Limits that turn a blow-up into a prompt refusal.

use std::sync::atomic::{AtomicUsize, Ordering};

use llp_grammar::Diagnostic;

/// Terminals and productions share one 16-bit numbering in results.
pub(crate) const MAX_LABELS: usize = 60_000;
pub(crate) const MAX_STATES: usize = 200_000;
pub(crate) const MAX_CELLS: usize = 32_000_000;
const MAX_BYTES: usize = 192 << 20;
const MAX_STEPS: usize = 1_000_000_000;

/// What one construction has used so far.
#[derive(Default)]
pub(crate) struct Budget {
    bytes: AtomicUsize,
    steps: AtomicUsize,
}

impl Budget {
    pub fn store(&self, bytes: usize) -> Result<(), Diagnostic> {
        let used = self.bytes.fetch_add(bytes, Ordering::Relaxed) + bytes;
        within(used.div_ceil(1 << 20), MAX_BYTES >> 20, "MiB of items and lookaheads")
    }

    pub fn work(&self, steps: usize) -> Result<(), Diagnostic> {
        within(self.steps.fetch_add(steps, Ordering::Relaxed) + steps, MAX_STEPS, "steps")
    }
}

pub(crate) fn within(used: usize, limit: usize, unit: &str) -> Result<(), Diagnostic> {
    if used <= limit {
        return Ok(());
    }
    Err(Diagnostic::error(format!("the LR tables need more than the limit of {limit} {unit}")))
}
