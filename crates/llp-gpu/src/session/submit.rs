//! Encodes dispatches, and checks that the device has really done them.

use std::num::NonZeroU64;
use std::time::{Duration, Instant};

use llp_device::DeviceError;
use llp_shaders::args::{Grid, UNIFORM_BYTES};
use llp_shaders::{Args, Constants, Stage, Status};
use wgpu::{Buffer, BufferUsages as Usage, CommandEncoder};

use super::Session;
use super::buffers::{Bound, Mapped, Pooled};
use crate::plan::{Dispatch, Wiring};
use crate::{Bindings, Event, Fault, Snapshot};

const STATUS_BYTES: u64 = size_of::<Status>() as u64;
/// For the start and the end of a dispatch.
const TIMESTAMP_BYTES: u64 = 16;

/// A submission that is being put together. The host will read `bytes` of `results`.
pub(super) struct Submitting {
    pub job: u64,
    /// The count of the job's earlier dispatches.
    pub first_dispatch: usize,
    pub encoder: CommandEncoder,
    pub bound: Bound,
    pub results: Pooled,
    pub bytes: usize,
}

/// What its dispatches should leave.
pub(super) struct Encoded {
    serial: u32,
    stamps: u32,
    stages: Vec<Stage>,
    /// The tables stay in cache, so traffic counts them once.
    table_bytes: usize,
    times: Option<Buffer>,
    snapshots: Vec<(Args, Constants, [Bindings<Buffer>; 2])>,
}

pub(super) struct Submission {
    pub job: u64,
    /// The job's so far.
    pub dispatches: usize,
    index: Option<wgpu::SubmissionIndex>,
    results: Pooled,
    bytes: usize,
    encoded: Encoded,
}

impl Session {
    /// The shaders start from `status`.
    pub(super) fn encode(
        &mut self,
        submitting: &mut Submitting,
        status: Status,
        dispatches: &[Dispatch],
    ) -> Encoded {
        let Submitting { job, first_dispatch, encoder, bound, .. } = submitting;
        let (loaded, context) = (&self.loaded, &self.loaded.context);
        let serial = context.next_serial();
        let status = Status { serial, stamps: 0, words_moved: 0, ..status };
        context.queue.write_buffer(&bound.status, 0, bytemuck::bytes_of(&status));
        let uniforms = self.buffers.uniforms.at_least(UNIFORM_BYTES * dispatches.len(), usize::MAX);
        let queries = loaded.settings.timestamps.then(|| {
            let (ty, count) = (wgpu::QueryType::Timestamp, 2 * dispatches.len() as u32);
            context.device.create_query_set(&wgpu::QuerySetDescriptor { label: None, ty, count })
        });
        let left_out = match loaded.settings.fault {
            Some(Fault::MissingStamp { job: first, times, dispatch }) => job
                .checked_sub(first)
                .filter(|&since| since < times)
                .and(dispatch.checked_sub(*first_dispatch)),
            _ => None,
        };

        let (mut bytes, mut tables, mut stamps, mut snapshots) =
            (Vec::new(), Vec::new(), 0, Vec::new());
        for (index, Dispatch { args, constants, table, wiring, groups }) in
            dispatches.iter().enumerate()
        {
            let rows = groups.div_ceil(loaded.model.tuning.row);
            let grid = Grid { row: groups.div_ceil(rows), turns: loaded.model.tuning.check_turns };
            bytes.extend([bytemuck::bytes_of(&grid), args.bytes()].concat());
            bytes.resize(UNIFORM_BYTES * (index + 1), 0);
            stamps += grid.row * rows;
            tables.extend(table.map(|form| (form.id as usize, 4 * form.words)));

            let buffers = Bindings {
                status: &bound.status,
                scratch: &bound.scratch,
                table: loaded
                    .table(table.map(|form| form.id), self.packed.as_ref().map(|it| it.buffers())),
                input: if *wiring == Wiring::FromTerminals {
                    &bound.terminals
                } else {
                    &bound.input
                },
                output: if *wiring == Wiring::ToTerminals {
                    &bound.terminals
                } else {
                    &bound.output
                },
                steps: &bound.steps,
                carry: &bound.carry,
            };
            let (offset, size) =
                ((UNIFORM_BYTES * index) as u64, NonZeroU64::new(UNIFORM_BYTES as u64));
            let group = context
                .pipelines
                .bind(wgpu::BufferBinding { buffer: &uniforms, offset, size }, &buffers);
            let before = self.copies_of(&buffers, encoder);
            let timestamp_writes =
                queries.as_ref().map(|query_set| wgpu::ComputePassTimestampWrites {
                    query_set,
                    beginning_of_pass_write_index: Some(2 * index as u32),
                    end_of_pass_write_index: Some(2 * index as u32 + 1),
                });
            let mut pass = encoder
                .begin_compute_pass(&wgpu::ComputePassDescriptor { label: None, timestamp_writes });
            pass.set_pipeline(&context.pipelines.get(args.stage(), constants));
            pass.set_bind_group(0, &group, &[]);
            if left_out != Some(index) {
                pass.dispatch_workgroups(grid.row, rows, 1);
            }
            drop(pass);
            let copies = before.zip(self.copies_of(&buffers, encoder));
            snapshots.extend(copies.map(|(before, after)| (*args, *constants, [before, after])));
        }
        context.queue.write_buffer(&uniforms, 0, &bytes);

        let times = queries.map(|queries| {
            let size = TIMESTAMP_BYTES * dispatches.len() as u64;
            let resolved =
                context.buffer("timestamps", size, Usage::QUERY_RESOLVE | Usage::COPY_SRC);
            encoder.resolve_query_set(&queries, 0..2 * dispatches.len() as u32, &resolved, 0);
            context.readable_copy(encoder, &resolved)
        });
        tables.sort_unstable();
        tables.dedup();
        let (stages, table_bytes) = (
            dispatches.iter().map(|it| it.args.stage()).collect(),
            tables.iter().map(|it| it.1).sum(),
        );
        Encoded { serial, stamps, stages, table_bytes, times, snapshots }
    }

    /// For an observer that wants them.
    fn copies_of(
        &self,
        buffers: &Bindings<&Buffer>,
        encoder: &mut CommandEncoder,
    ) -> Option<Bindings<Buffer>> {
        let is_wanted = self.loaded.settings.observer.as_ref().is_some_and(|it| it.wants_snapshots);
        is_wanted.then(|| buffers.map(|buffer| self.loaded.context.readable_copy(encoder, buffer)))
    }

    /// The status goes last, into the same buffer as the results. wgpu orders writes to one buffer,
    /// so a status with the right serial and stamps vouches for all that lies behind it.
    pub(super) fn submit(&mut self, submitting: Submitting, encoded: Encoded) -> Submission {
        let Submitting { job, first_dispatch, mut encoder, bound, results, bytes } = submitting;
        if self.loaded.settings.fault != Some(Fault::MissingCopies { job }) {
            if !self.loaded.model.memory.is_mapped {
                let length = bytes as u64 - STATUS_BYTES;
                encoder.copy_buffer_to_buffer(
                    &bound.output,
                    STATUS_BYTES,
                    &results,
                    STATUS_BYTES,
                    length,
                );
            }
            encoder.copy_buffer_to_buffer(&bound.status, 0, &results, 0, STATUS_BYTES);
        }
        let index = self.loaded.context.queue.submit([encoder.finish()]);
        let dispatches = first_dispatch + encoded.stages.len();
        self.profile.dispatches += encoded.stages.len() as u64;
        self.profile.most_dispatches = self.profile.most_dispatches.max(dispatches as u64);
        Submission { job, dispatches, index, results, bytes, encoded }
    }

    /// Waits for a submission, and maps its results.
    pub(super) fn collect(
        &mut self,
        submission: Submission,
    ) -> Result<(Mapped, Status), DeviceError> {
        let Submission { job, index, results, bytes, encoded, .. } = submission;
        let (loaded, context, profile) = (&self.loaded, &self.loaded.context, &mut self.profile);
        profile.waits += 1;
        loaded.tell(|| Event::Awaited { job });
        let (mapped, times, snapshots) = context.guarded(|| {
            context.wait(index)?;
            let start = Instant::now();
            let mapped = Mapped::new(context, results, bytes)?;
            profile.read_back += start.elapsed();
            let times = encoded.times.map(|times| context.read::<[u64; 2]>(&times)).transpose()?;
            let snapshot = |(args, constants, copies): (_, _, [Bindings<Buffer>; 2])| {
                let [before, after] =
                    copies.map(|all| all.map(|copy| context.read(copy).unwrap_or_default()));
                Snapshot { args, constants, before, after }
            };
            let snapshots: Vec<_> = encoded.snapshots.into_iter().map(snapshot).collect();
            Ok((mapped, times.unwrap_or_default(), snapshots))
        })?;
        snapshots
            .into_iter()
            .for_each(|snapshot| loaded.tell(|| Event::Dispatched(Box::new(snapshot))));
        for (stage, [start, end]) in encoded.stages.iter().zip(times) {
            let nanoseconds =
                end.saturating_sub(start) as f64 * f64::from(context.queue.get_timestamp_period());
            let time = Duration::from_nanos(nanoseconds as u64);
            match profile.stages.iter_mut().find(|(name, _)| *name == stage.name()) {
                Some((_, total)) => *total += time,
                None => profile.stages.push((stage.name(), time)),
            }
        }

        let status: Status = *bytemuck::from_bytes(bytemuck::cast_slice(
            &mapped.words()[..STATUS_BYTES as usize / 4],
        ));
        let (done, all) =
            (if status.serial == encoded.serial { status.stamps } else { 0 }, encoded.stamps);
        if done != all {
            Err(DeviceError::Retry(format!(
                "only {done} of {all} workgroups left their completion stamp"
            )))
        } else if status.cut_short != 0 {
            Err(DeviceError::Lost(
                "the driver ended a shader's loop early; its limit is 65,535 turns".into(),
            ))
        } else {
            profile.traffic_bytes += 4 * u64::from(status.words_moved) + encoded.table_bytes as u64;
            Ok((mapped, status))
        }
    }
}
