//! Does the next chunk aside, on the CPU and on a GPU, and compares all that they give.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use llp_device::Fit;

use super::Client;
use super::{Driver, Halt, Lease, Terms, Trial};
use crate::input::Reader;
use crate::{Batch, OwnedBatch};

/// Enough for many workgroups, and quick to hash.
const MOST_UNITS: usize = 4 << 20;
/// The state is copied, which the budget must have room for.
const STATE_FRACTION: usize = 8;

pub(super) enum Checked {
    Same(Lease),
    /// What the GPU did wrong.
    Faulty(String),
    Impossible(&'static str),
}

/// The hash does not depend on where batches end.
fn hash_batch(owned: &OwnedBatch<'_>, hasher: &mut impl Hasher) {
    match owned.batch() {
        Batch::Productions(all) => all.iter().for_each(|it| it.hash(hasher)),
        Batch::Tokens(all) => all.iter().for_each(|it| (it.terminal, it.span).hash(hasher)),
        Batch::Nodes(all) => all.iter().for_each(|it| (it.parent, it.kind, it.span).hash(hasher)),
    }
}

impl<'i, C: Client<'i>> Driver<'i, C> {
    /// The driver has no device afterwards.
    pub(super) fn check(&mut self, gpu: Lease) -> Checked {
        let Some(cpu) =
            self.lease.take().filter(|_| self.budget.state_fraction() >= STATE_FRACTION)
        else {
            return Checked::Impossible("the memory budget has no room for that");
        };
        let repairs = self.state.repairs.count;
        let mut on_cpu = self.aside(cpu);
        let wanted = on_cpu.digest_queue();
        on_cpu.lease.iter_mut().for_each(Lease::free_buffers);
        let Ok(wanted) = wanted else { return Checked::Impossible("the input has an error") };
        if on_cpu.state.repairs.count > repairs {
            return Checked::Impossible("one thread has to lex this input");
        }
        drop(on_cpu);

        let mut on_gpu = self.aside(gpu);
        // Wrong numbers from a device can be out of any range.
        let found = catch_unwind(AssertUnwindSafe(|| on_gpu.digest_queue()));
        match (found, on_gpu.lease.take()) {
            (Ok(Ok(found)), Some(gpu)) if found == wanted => Checked::Same(gpu),
            (Ok(Err(Halt::Failed(reason))), _) => {
                Checked::Faulty(format!("failed its check ({reason})"))
            }
            _ => Checked::Faulty("gave a result that differs from the CPU's".into()),
        }
    }

    /// A driver with a copy of the state, and only the start of the next action to do.
    fn aside(&self, lease: Lease) -> Self {
        let mut state = self.state.clone();
        state.cut_next(&Fit { units: MOST_UNITS, tokens: MOST_UNITS, bytes: 0 });
        state.queue.truncate(1);
        state.is_read = false;
        // An unbuffered reader is not asked for more while there is work.
        let mut reader = Reader::default();
        reader.is_unbuffered = true;
        let terms = Terms { longest_text: 0, ..Terms::within(&self.devices) };
        let mut aside = Self::resume(Arc::clone(&self.devices), state, reader, terms);
        (aside.trial, aside.may_leave_gpu) = (Trial::Over, false);
        aside.keep_from = self.keep_from;
        aside.replace_lease(Some(lease));
        aside.adopt_device();
        aside
    }

    fn digest_queue(&mut self) -> Result<u64, Halt> {
        let mut hasher = DefaultHasher::new();
        while !self.state.queue.is_empty() {
            let outcome = self.act(&mut || true);
            self.tell_client(&outcome).and(outcome)?;
            self.finish_rows().iter().for_each(|batch| hash_batch(batch, &mut hasher));
        }
        self.state.client.hash_results(&mut hasher);
        let state = &self.state;
        let carry = state.parser.carry().map(|carry| (carry.state, carry.recent, &carry.stack));
        (state.tokens, state.token_start(), state.lexer_state(), carry).hash(&mut hasher);
        Ok(hasher.finish())
    }
}
