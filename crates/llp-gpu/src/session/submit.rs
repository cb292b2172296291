//! Encodes dispatches, and checks that the device has really done them.

use std::num::NonZeroU64;
use std::time::{Duration, Instant};

use llp_device::DeviceError;
use llp_shaders::{Params, Stage, Status};
use wgpu::{BindingResource, Buffer, BufferBinding};

use super::Session;
use crate::pipelines::Bindings;
use crate::plan::{Dispatch, Wiring};

/// Every device can offset a uniform binding by this much.
const PARAMS_STRIDE: usize = 256;
const STATUS_BYTES: usize = size_of::<Status>();
const _: () = assert!(size_of::<Params>() <= PARAMS_STRIDE);

/// A job on the device.
pub(super) struct Flight {
    pub input: Buffer,
    /// For a token stream, the input.
    pub terminals: Buffer,
    pub scratch: Buffer,
    pub steps: Buffer,
    /// The workgroups dispatched so far.
    pub stamps: u32,
    /// An injected fault: how many more dispatches to do before one is left out.
    pub skip: Option<usize>,
    pub submission: Option<wgpu::SubmissionIndex>,
    /// Those of the last submission, if they are timed.
    pub timed: Vec<Stage>,
}

fn start_of(buffer: &Buffer, bytes: u64) -> BindingResource<'_> {
    BindingResource::Buffer(BufferBinding { buffer, offset: 0, size: NonZeroU64::new(bytes) })
}

impl Session {
    pub(super) fn encode(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        flight: &mut Flight,
        dispatches: &[Dispatch],
        output: &Buffer,
    ) {
        let (loaded, context) = (&self.loaded, &self.loaded.context);
        let mut bytes = vec![0; PARAMS_STRIDE * dispatches.len()];
        for (slot, dispatch) in bytes.chunks_mut(PARAMS_STRIDE).zip(dispatches) {
            slot[..size_of::<Params>()].copy_from_slice(bytemuck::bytes_of(&dispatch.params));
        }
        let params = self.buffers.params.at_least(context, bytes.len());
        let status = self.buffers.status.at_least(context, STATUS_BYTES);
        context.queue.write_buffer(&params, 0, &bytes);
        let selection = || {
            let tables = self.packed.as_ref().and_then(|packed| packed.buffer.as_ref());
            tables.expect("a job for a table uploads its selection")
        };
        let bind = |wiring| {
            let (tables, input, output) = match wiring {
                Wiring::TextToTerminals => (&loaded.lexer_tables, &flight.input, &flight.terminals),
                Wiring::TextToResults => (&loaded.lexer_tables, &flight.input, output),
                Wiring::TerminalsToResults => (&loaded.parser_tables, &flight.terminals, output),
                Wiring::TextToKeys => (selection(), &flight.input, &flight.terminals),
                Wiring::StepsToMarks => (selection(), &flight.terminals, output),
            };
            context.pipelines.bind(Bindings {
                params: start_of(&params, PARAMS_STRIDE as u64),
                status: start_of(&status, STATUS_BYTES as u64),
                scratch: flight.scratch.as_entire_binding(),
                tables: tables.buffer.as_entire_binding(),
                small_tables: start_of(&tables.buffer, tables.small_bytes),
                input: input.as_entire_binding(),
                output: output.as_entire_binding(),
                steps: flight.steps.as_entire_binding(),
            })
        };

        let count = 2 * dispatches.len() as u32;
        let queries = (loaded.timestamps && count > 0).then(|| {
            let ty = wgpu::QueryType::Timestamp;
            context.device.create_query_set(&wgpu::QuerySetDescriptor { label: None, ty, count })
        });
        // Only a whole pass can be timed.
        let mut index = 0;
        for part in dispatches.chunk_by(|a, b| queries.is_none() && a.wiring == b.wiring) {
            let timestamp_writes =
                queries.as_ref().map(|query_set| wgpu::ComputePassTimestampWrites {
                    query_set,
                    beginning_of_pass_write_index: Some(2 * index),
                    end_of_pass_write_index: Some(2 * index + 1),
                });
            let group = bind(part[0].wiring);
            let mut pass = encoder
                .begin_compute_pass(&wgpu::ComputePassDescriptor { label: None, timestamp_writes });
            for dispatch in part {
                pass.set_pipeline(&context.pipelines.get(dispatch.stage, &dispatch.constants));
                pass.set_bind_group(0, &group, &[index * PARAMS_STRIDE as u32]);
                if flight.skip != Some(0) {
                    pass.dispatch_workgroups(dispatch.params.row, dispatch.rows, 1);
                }
                flight.skip = flight.skip.and_then(|left| left.checked_sub(1));
                flight.stamps += dispatch.params.row * dispatch.rows;
                index += 1;
            }
        }

        flight.timed = dispatches.iter().filter(|_| queries.is_some()).map(|d| d.stage).collect();
        let time_bytes = 16 * flight.timed.len();
        let staged = self.buffers.staged_status.at_least(context, STATUS_BYTES + time_bytes);
        encoder.copy_buffer_to_buffer(&status, 0, &staged, 0, STATUS_BYTES as u64);
        if let Some(queries) = &queries {
            let times = self.buffers.timestamps.at_least(context, time_bytes);
            encoder.resolve_query_set(queries, 0..count, &times, 0);
            encoder.copy_buffer_to_buffer(
                &times,
                0,
                &staged,
                STATUS_BYTES as u64,
                time_bytes as u64,
            );
        }
    }

    /// Submits work that ends with `bytes` of results in `output`. Returns the buffer to read.
    pub(super) fn submit_results(
        &mut self,
        mut encoder: wgpu::CommandEncoder,
        flight: &mut Flight,
        mut output: Buffer,
        bytes: usize,
    ) -> Buffer {
        let context = &self.loaded.context;
        if !context.shares_memory {
            let staged = self.buffers.staged_output.at_least(context, bytes);
            encoder.copy_buffer_to_buffer(&output, 0, &staged, 0, bytes as u64);
            output = staged;
        }
        flight.submission = context.queue.submit([encoder.finish()]);
        output
    }

    pub(super) fn read_results(
        &mut self,
        output: &Buffer,
        bytes: usize,
        take: impl FnOnce(&[u32]),
    ) -> Result<(), DeviceError> {
        let start = Instant::now();
        if bytes > 0 {
            self.loaded
                .context
                .read(output, bytes as u64, |all| take(bytemuck::cast_slice(all)))?;
        }
        self.profile.read_back += start.elapsed();
        self.profile.output_bytes += bytes as u64;
        Ok(())
    }

    /// Waits for the last submission.
    pub(super) fn collect(&mut self, flight: &mut Flight) -> Result<Status, DeviceError> {
        let context = &self.loaded.context;
        self.profile.waits += 1;
        context.wait(flight.submission.take())?;
        let bytes = STATUS_BYTES + 16 * flight.timed.len();
        let staged = self.buffers.staged_status.at_least(context, bytes);
        let bytes = context.read(&staged, bytes as u64, <[u8]>::to_vec)?;
        let (status, times) = bytes.split_at(STATUS_BYTES);
        for (stage, times) in flight.timed.iter().zip(times.chunks(16)) {
            let [start, end]: [u64; 2] = bytemuck::pod_read_unaligned(times);
            let nanoseconds =
                end.saturating_sub(start) as f64 * f64::from(context.queue.get_timestamp_period());
            let time = Duration::from_nanos(nanoseconds as u64);
            match self.profile.stages.iter_mut().find(|(name, _)| *name == stage.name()) {
                Some((_, total)) => *total += time,
                None => self.profile.stages.push((stage.name(), time)),
            }
        }
        let status: Status = bytemuck::pod_read_unaligned(status);
        if status.stamps != flight.stamps {
            let (done, all) = (status.stamps, flight.stamps);
            Err(DeviceError::Retry(format!(
                "only {done} of {all} workgroups left their completion stamp"
            )))
        } else if status.cut_short != 0 {
            Err(DeviceError::Lost(
                "the driver ended a shader's loop early; its limit is 65,535 turns".into(),
            ))
        } else {
            Ok(status)
        }
    }
}
