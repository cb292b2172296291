//! Selects a table's marks from the job that was parsed last, which is still on the device.

use std::sync::Arc;

use llp_device::{DeviceError, Request};
use llp_select::{ContextId, Mark, Selection};
use llp_shaders::Status;

use super::Session;
use super::results::words_in;
use super::submit::Flight;
use crate::gpu::{Loaded, TableBuffer, upload};
use crate::plan::{JobShape, Plan, Selected};
use crate::tables::{SelectionTables, Words, pack_selection};

/// A selection in the shaders' form.
pub(super) struct Packed {
    pub selection: Arc<Selection>,
    pub tables: SelectionTables,
    words: Words,
    /// Made for the first job.
    pub buffer: Option<TableBuffer>,
}

impl Packed {
    pub fn new(loaded: &Loaded, selection: &Arc<Selection>) -> Option<Self> {
        let model = &loaded.model;
        let (tables, words) =
            pack_selection(selection, &model.parser.layout.constants, &model.tuning)?;
        Some(Self { selection: Arc::clone(selection), tables, words, buffer: None })
    }

    pub fn upload(&mut self, loaded: &Loaded) -> Result<(), DeviceError> {
        if self.buffer.is_none() {
            self.buffer =
                Some(upload(&loaded.context, &self.words, &self.tables.layout.constants)?);
        }
        Ok(())
    }
}

/// A job whose steps and tokens are on the device.
pub(super) struct KeptJob {
    pub shape: JobShape,
    pub flight: Flight,
    pub status: Status,
    /// The offset in the input of place 0.
    pub origin: u64,
}

impl Session {
    pub(super) fn select_kept(
        &mut self,
        Request { steps, classes, contexts }: Request<'_>,
        out: &mut Vec<Mark>,
    ) -> Result<(), DeviceError> {
        let (loaded, missing) =
            (Arc::clone(&self.loaded), || DeviceError::Lost("it has kept no job".into()));
        let KeptJob { shape, mut flight, status: before, origin } =
            self.kept.take().ok_or_else(missing)?;
        let (context, plan) = (&loaded.context, Plan::new(&loaded.model, shape));
        let (selecting, tokens) =
            (plan.selecting.as_ref().ok_or_else(missing)?, before.lexed.items as usize);

        let top: Vec<_> =
            contexts.iter().rev().take(selecting.carry.words).map(|it| it.0).collect();
        let answers: Vec<_> = classes.iter().map(|class| class.0).collect();
        for (region, words) in [(selecting.carry, &top), (selecting.unsure, &answers)] {
            context.queue.write_buffer(
                &flight.scratch,
                4 * region.start as u64,
                bytemuck::cast_slice(words),
            );
        }
        let mut encoder = context.device.create_command_encoder(&Default::default());
        let output = self.buffers.output.at_least(context, 0);
        self.encode(
            &mut encoder,
            &mut flight,
            &selecting.count(tokens, &steps, top.len()),
            &output,
        );
        flight.submission = context.queue.submit([encoder.finish()]);
        let counted = self.collect(&mut flight)?;

        let layout = Selected::new(counted.marks.items as usize, counted.contexts.pushed());
        let mut encoder = context.device.create_command_encoder(&Default::default());
        let output = self.buffers.output.at_least(context, layout.bytes);
        self.encode(&mut encoder, &mut flight, &selecting.write(tokens, origin, &layout), &output);
        let output = self.submit_results(encoder, &mut flight, output, layout.bytes);
        let after = self.collect(&mut flight)?;
        self.profile.traffic_bytes +=
            4 * u64::from(after.words_moved.wrapping_sub(before.words_moved));

        let mut pushed = Vec::new();
        self.read_results(&output, layout.bytes, |words| {
            out.extend_from_slice(bytemuck::cast_slice(words_in(words, layout.marks)));
            pushed.extend(words_in(words, layout.contexts).iter().rev().copied().map(ContextId));
        })?;
        contexts.truncate(contexts.len().saturating_sub(counted.contexts.popped()));
        contexts.append(&mut pushed);
        Ok(())
    }
}
