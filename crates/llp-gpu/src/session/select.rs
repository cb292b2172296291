//! Selects a table's marks from the job that was parsed last, which is still on the device.

use std::sync::Arc;

use llp_device::{DeviceError, Request};
use llp_select::{ContextId, Mark, MarkStore, Selection};
use llp_shaders::{MARK_WORDS, Status};

use super::buffers::Mapped;
use super::results::words_in;
use super::submit::Submitting;
use super::{Session, bits};
use crate::gpu::{Loaded, TableBuffers, upload};
use crate::plan::{Count, Counts, Plan, Region, Selected};
use crate::tables::{SelectionTables, Table};

/// A selection in the shaders' form.
pub(super) struct Packed {
    pub selection: Arc<Selection>,
    pub tables: Arc<SelectionTables>,
    words: Vec<Table>,
    /// Made for the first job.
    buffers: TableBuffers,
}

impl Packed {
    pub fn new(selection: &Arc<Selection>) -> Option<Self> {
        let mut words = Vec::new();
        let tables = Arc::new(SelectionTables::pack(selection, &mut words)?);
        Some(Self { selection: Arc::clone(selection), tables, words, buffers: TableBuffers::new() })
    }

    pub fn upload(&mut self, loaded: &Loaded) -> Result<(), DeviceError> {
        if self.buffers.is_empty() {
            self.buffers = upload(&loaded.context, &self.words, &loaded.model.tuning)?;
        }
        Ok(())
    }

    pub fn unload(&mut self) {
        self.buffers.clear();
    }

    pub fn buffers(&self) -> &TableBuffers {
        &self.buffers
    }
}

/// A job whose steps and cuts are on the device.
pub(super) struct KeptJob {
    pub plan: Plan,
    pub status: Status,
    pub number: u64,
    pub dispatches: usize,
    /// The offset in the input of place 0.
    pub origin: u64,
}

struct MappedMarks(Mapped, Region);

impl AsRef<[Mark]> for MappedMarks {
    fn as_ref(&self) -> &[Mark] {
        bytemuck::cast_slice(words_in(&self.0, self.1))
    }
}

impl Session {
    pub(super) fn select_kept(
        &mut self,
        Request { classes, contexts }: Request<'_>,
    ) -> Result<MarkStore, DeviceError> {
        let (loaded, missing) =
            (Arc::clone(&self.loaded), || DeviceError::Lost("it has kept no job".into()));
        let KeptJob { plan, status, number, dispatches, origin } =
            self.kept.take().ok_or_else(missing)?;
        let (context, model, &layout) =
            (&loaded.context, &loaded.model, plan.selected().ok_or_else(missing)?);
        let context_bits = plan.goal.selection.as_ref().ok_or_else(missing)?.context_bits;
        let bits = context_bits as usize;
        let (popped, pushed) = (status.contexts.popped() / bits, status.contexts.pushed() / bits);

        // An op that keeps its context reads one that the job does not pop.
        let top = contexts.iter().rev().take(popped + 1).map(|context| context.0 as u16);
        let (carry_bits, mut carry) = (bits * top.len(), bits::pack(top, bits));
        let list = plan.selection(model, carry_bits, carry.len(), origin);
        carry.extend(classes.iter().map(|class| class.0));
        let submission = context.guarded(|| {
            let (bound, results) = self.buffers.for_marks(&plan.sizes);
            context.queue.write_buffer(&bound.carry, 0, bytemuck::cast_slice(&carry));
            let encoder = context.device.create_command_encoder(&Default::default());
            let mut submitting = Submitting {
                job: number,
                first_dispatch: dispatches,
                encoder,
                bound,
                results,
                bytes: layout.bytes,
            };
            let encoded = self.encode(&mut submitting, status, &list);
            Ok(self.submit(submitting, encoded))
        })?;
        loaded.tell(|| self.buffers.holdings());
        self.launch_next()?;
        let (mapped, status) = self.collect(submission)?;

        let found = Counts::found(model, &plan, &status);
        self.learn(&plan, &found, &[Count::Marks, Count::RunHits])?;
        self.profile.output_bytes += Selected::used_bytes(&found, context_bits) as u64;
        contexts.truncate(contexts.len().saturating_sub(popped));
        let left = bits::unpack(words_in(&mapped, layout.contexts), bits, pushed);
        contexts.extend(left.rev().map(|context| ContextId(context.into())));
        let marks = Region { words: MARK_WORDS as usize * found[Count::Marks], ..layout.marks };
        Ok(MarkStore::Lent(Arc::new(MappedMarks(mapped, marks))))
    }
}
