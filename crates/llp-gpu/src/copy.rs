//! A plain copy through a device: the limit that no parser on it can beat.

use std::time::{Duration, Instant};

use wgpu::BufferUsages as Usage;

use crate::Adapter;
use crate::adapter::discover;
use crate::context::{Context, reason};

const CHUNK: usize = 16 << 20;

/// The time to upload `bytes`, copy them on the device and read them back, with warm buffers.
///
/// # Errors
/// The adapter is gone, or the device fails.
pub fn time_copy(adapter: &Adapter, bytes: usize) -> Result<Duration, String> {
    let found = discover(adapter.api).iter().find(|found| found.adapter == *adapter);
    let found = found.ok_or_else(|| format!("there is no adapter {}", adapter.name))?;
    let context = Context::shared(found).map_err(|error| error.to_string())?;
    let bytes = bytes.max(1).next_multiple_of(4);
    let data = vec![1_u8; bytes.min(CHUNK)];
    let size = data.len() as u64;
    let timed = context.guarded(|| {
        let on_device = context.buffer("copy", size, Usage::COPY_DST | Usage::COPY_SRC);
        let on_host = context.buffer("copied", size, Usage::COPY_DST | Usage::MAP_READ);
        let round_trip = |chunk: &[u8]| {
            context.queue.write_buffer(&on_device, 0, chunk);
            let mut encoder = context.device.create_command_encoder(&Default::default());
            encoder.copy_buffer_to_buffer(&on_device, 0, &on_host, 0, chunk.len() as u64);
            let submission = context.queue.submit([encoder.finish()]);
            context.wait(submission)?;
            // Results are read where they are mapped, so this ends there too.
            context.map(&on_host, wgpu::MapMode::Read, chunk.len() as u64)?;
            on_host.unmap();
            Ok(())
        };
        round_trip(&data)?;
        let start = Instant::now();
        for done in (0..bytes).step_by(CHUNK) {
            round_trip(&data[..CHUNK.min(bytes - done)])?;
        }
        Ok(start.elapsed())
    });
    timed.map_err(reason)
}
