//! Device buffers that are reused from job to job, and grow when one needs more.

use llp_device::DeviceError;
use wgpu::{Buffer, BufferUsages as Usage};

use crate::context::{Context, lost};

const SMALLEST: u64 = 16 << 10;

pub(super) struct Growing {
    label: &'static str,
    usage: Usage,
    buffer: Option<Buffer>,
}

impl Growing {
    fn new(label: &'static str, usage: Usage) -> Self {
        Self { label, usage, buffer: None }
    }

    /// Growing loses the contents.
    pub fn at_least(&mut self, context: &Context, bytes: usize) -> Buffer {
        let needed = (bytes as u64).next_multiple_of(16);
        // Sizes that creep up should not cost an allocation each.
        let outgrown = self.buffer.take_if(|buffer| buffer.size() < needed).is_some();
        let buffer = self.buffer.get_or_insert_with(|| {
            let limits = context.device.limits();
            let limit = limits.max_buffer_size.min(limits.max_storage_buffer_binding_size) & !15;
            let roomy = (needed + if outgrown { needed / 8 } else { 0 }).next_multiple_of(16);
            context.buffer(self.label, roomy.min(limit).max(needed).max(SMALLEST), self.usage)
        });
        buffer.clone()
    }
}

/// Input that the host has written, for this job or the next.
pub(super) struct Staged {
    pub buffer: Growing,
    pub ticket: Option<u64>,
}

impl Staged {
    pub fn fill(
        &mut self,
        context: &Context,
        bytes: &[u8],
        ticket: u64,
    ) -> Result<(), DeviceError> {
        if self.ticket != Some(ticket) && !bytes.is_empty() {
            let buffer = self.buffer.at_least(context, bytes.len());
            let size = (bytes.len() as u64).next_multiple_of(4);
            context.map(&buffer, wgpu::MapMode::Write, size)?;
            buffer
                .get_mapped_range_mut(..size)
                .map_err(lost)?
                .slice(..bytes.len())
                .copy_from_slice(bytes);
            buffer.unmap();
            self.ticket = Some(ticket);
        }
        Ok(())
    }
}

pub(super) struct Buffers {
    pub staged: [Staged; 2],
    /// Unused where memory is shared, as is `staged_output`.
    pub input: Growing,
    pub terminals: Growing,
    pub scratch: Growing,
    pub steps: Growing,
    pub output: Growing,
    pub staged_output: Growing,
    pub params: Growing,
    pub status: Growing,
    /// The status, then any timestamps.
    pub staged_status: Growing,
    pub timestamps: Growing,
}

impl Buffers {
    pub fn new(shares_memory: bool) -> Self {
        let on_device = Usage::STORAGE | Usage::COPY_SRC | Usage::COPY_DST;
        let to_host = Usage::MAP_READ | Usage::COPY_DST;
        let (from_host, output) = match shares_memory {
            true => (Usage::MAP_WRITE | Usage::STORAGE, to_host | Usage::STORAGE),
            false => (Usage::MAP_WRITE | Usage::COPY_SRC, on_device),
        };
        Self {
            staged: [(); 2]
                .map(|()| Staged { buffer: Growing::new("staged input", from_host), ticket: None }),
            input: Growing::new("input", on_device),
            terminals: Growing::new("terminals", on_device),
            scratch: Growing::new("scratch", on_device),
            steps: Growing::new("steps", on_device),
            output: Growing::new("output", output),
            staged_output: Growing::new("staged output", to_host),
            params: Growing::new("params", Usage::UNIFORM | Usage::COPY_DST),
            status: Growing::new("status", on_device),
            staged_status: Growing::new("staged status", to_host),
            timestamps: Growing::new("timestamps", Usage::QUERY_RESOLVE | Usage::COPY_SRC),
        }
    }
}
