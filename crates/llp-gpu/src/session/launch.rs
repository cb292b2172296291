//! Takes a job's input to the device, and submits the job.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Instant;

use llp_device::{DeviceError, Job, Work};
use llp_shaders::{Exit, Status};
use wgpu::{Buffer, CommandEncoder};

use super::buffers::Pooled;
use super::submit::{Submission, Submitting};
use super::{Session, bits};
use crate::context::{lost, out_of_memory};
use crate::plan::{Count, Goal, Plan};
use crate::{Event, Fault};

/// A job whose input is in a buffer that the device can read.
pub(super) struct Staged {
    pub plan: Plan,
    pub buffer: Pooled,
}

/// A job in the device's queue.
pub(super) struct Flight {
    pub plan: Plan,
    pub input: Pooled,
    pub submission: Submission,
    /// The entries of the stack that the host gave it; `None` if the job before did.
    pub given_entries: Option<usize>,
}

/// The states that a job starts in.
pub(super) fn entry_of(job: &Job<'_>) -> Exit {
    let lexer = if let Work::Text { state, .. } = job.work { state.0 } else { 0 };
    let (parser, recent) = job.carry.map_or((0, 0), |carry| (carry.state.0, carry.recent.0));
    Exit { lexer, parser, recent }
}

impl Session {
    /// `None` if the job is larger than those that were fitted.
    pub(super) fn stage(
        &mut self,
        goal: &Goal,
        bytes: &[u8],
    ) -> Result<Option<Staged>, DeviceError> {
        let (model, context, fit) = (&self.loaded.model, &self.loaded.context, self.fitted.fit);
        let units = bytes.len() / if goal.is_text { 1 } else { model.width.bytes() };
        let is_own = goal.is_text == self.goal.is_text;
        if (is_own && *goal != self.goal) || units > if is_own { fit.units } else { fit.tokens } {
            return Ok(None);
        } else if matches!(self.loaded.settings.fault, Some(Fault::OutOfMemory { above }) if units > above)
        {
            return Err(out_of_memory());
        }
        let plan = Plan::new(model, goal, units, is_own.then_some(&self.density));
        let (start, size) = (Instant::now(), bytes.len().next_multiple_of(4).max(4) as u64);
        let (buffer, mut view) = context.guarded(|| {
            let buffer = self.buffers.inputs.take(bytes.len(), self.buffers.limits().input);
            context.map(&buffer, wgpu::MapMode::Write, size)?;
            let view = buffer.get_mapped_range_mut(..size).map_err(lost)?;
            Ok((buffer, view))
        })?;
        // One thread copies more slowly than a bus.
        let (mut rest, mut tasks) = (view.slice(..bytes.len()), Vec::new());
        for part in bytes.chunks(model.tuning.staging_task) {
            let target;
            (target, rest) = rest.split_at(part.len());
            tasks.push((target, part));
        }
        self.workers.map(tasks, |(mut target, part)| target.copy_from_slice(part));
        drop(view);
        self.profile.upload += start.elapsed();
        Ok(Some(Staged { plan, buffer }))
    }

    /// With no `start`, the job goes on from where the one before it ends.
    pub(super) fn launch(
        &mut self,
        staged: Staged,
        start: Option<&Job<'_>>,
    ) -> Result<Flight, DeviceError> {
        let (loaded, Staged { plan, buffer }) = (Arc::clone(&self.loaded), staged);
        let (context, model) = (&loaded.context, &loaded.model);
        let job = loaded.jobs.fetch_add(1, Ordering::Relaxed);
        let carry = start.map(|start| self.carry_of(start, &plan));
        let given_entries = carry.as_ref().map(|&(_, entries)| entries);
        let carry_bits =
            given_entries.map_or(32 * model.tuning.handed_words, |it| it * model.symbol_bits());
        let dispatches = plan.dispatches(model, carry_bits);

        let submission = context.guarded(|| {
            buffer.unmap();
            self.packed.iter_mut().try_for_each(|packed| packed.upload(&loaded))?;
            let (bound, results) = self.buffers.for_job(&plan.sizes, &buffer);
            let mut encoder = context.device.create_command_encoder(&Default::default());
            if !model.memory.is_mapped {
                let bytes = plan.sizes.input.next_multiple_of(4) as u64;
                encoder.copy_buffer_to_buffer(&buffer, 0, &bound.input, 0, bytes);
            }
            if let Some((words, _)) = &carry {
                context.queue.write_buffer(&bound.carry, 0, bytemuck::cast_slice(words));
            }
            let units = plan.units as u32;
            let status = Status {
                bytes: units,
                tokens: units,
                first_stuck_run: u32::MAX,
                first_bad_run: u32::MAX,
                ..Status::default()
            };
            let mut submitting = Submitting {
                job,
                first_dispatch: 0,
                encoder,
                bound,
                results,
                bytes: plan.sizes.output,
            };
            let encoded = self.encode(&mut submitting, status, &dispatches);
            let Submitting { encoder, bound, .. } = &mut submitting;
            self.hand_on(
                encoder,
                &plan,
                [&bound.status, &bound.output, &bound.steps, &bound.carry],
            );
            Ok(self.submit(submitting, encoded))
        })?;
        if loaded.settings.fault == Some(Fault::Loss { job }) {
            context.destroy();
        }
        self.profile.jobs += 1;
        self.profile.input_bytes += plan.sizes.input as u64;
        self.profile.largest_job = self.profile.largest_job.max(plan.units as u64);
        loaded.tell(|| Event::Submitted { job });
        loaded.tell(|| self.buffers.holdings());
        Ok(Flight { plan, input: buffer, submission, given_entries })
    }

    /// The words of a job's carry, and how many entries of the stack are in it.
    fn carry_of(&self, job: &Job<'_>, plan: &Plan) -> (Vec<u32>, usize) {
        let model = &self.loaded.model;
        let stack = job.carry.filter(|_| model.is_nested()).map_or(&[][..], |carry| &carry.stack);
        // It may pop one entry for each token, and hands on those under them.
        let handed = 32 * model.tuning.handed_words / model.symbol_bits();
        let entries = stack.len().min(plan.room[Count::Tokens] + handed);
        let top = bits::pack(stack.iter().rev().take(entries).copied(), model.symbol_bits());
        ([bytemuck::cast_slice(&[entry_of(job)]), &top[..]].concat(), entries)
    }

    /// Copies what no shader writes to its place: the next job's carry, and any steps for the host.
    fn hand_on(
        &self,
        encoder: &mut CommandEncoder,
        plan: &Plan,
        [status, output, steps, carry]: [&Buffer; 4],
    ) {
        let mut copy = |source, from: usize, target, to: usize, words: usize| {
            if words > 0 {
                encoder.copy_buffer_to_buffer(
                    source,
                    4 * from as u64,
                    target,
                    4 * to as u64,
                    4 * words as u64,
                );
            }
        };
        let (model, exit) = (&self.loaded.model, Exit::WORDS as usize);
        copy(status, Status::EXIT as usize, carry, 0, exit);
        if model.is_nested() && plan.goal.product.is_some() {
            copy(output, plan.output.pushes.start, carry, exit, model.tuning.handed_words);
        }
        copy(steps, 0, output, plan.output.steps.start, plan.output.steps.words);
    }
}
