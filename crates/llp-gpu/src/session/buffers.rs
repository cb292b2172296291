//! Device buffers that are reused from job to job, and replaced when one needs more.

use std::ops::Deref;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard};

use llp_device::DeviceError;
use llp_host::lock;
use llp_shaders::Status;
use wgpu::{Buffer, BufferUsages as Usage, BufferView};

use crate::Event;
use crate::context::{Context, lost};
use crate::gpu::Loaded;
use crate::plan::Sizes;

/// Makes buffers for one use.
struct Kind {
    context: Arc<Context>,
    label: &'static str,
    usage: Usage,
}

fn serves(buffer: &Buffer, bytes: usize, limit: usize) -> bool {
    (bytes..=Sizes::allocated(limit.max(bytes))).contains(&(buffer.size() as usize))
}

impl Kind {
    /// Sizes that creep up should not cost an allocation each.
    fn make(&self, bytes: usize, limit: usize) -> Buffer {
        let size = Sizes::allocated(bytes.next_power_of_two().min(limit).max(bytes));
        self.context.buffer(self.label, size as u64, self.usage)
    }
}

/// One that the jobs use in turn, in the order of the device's queue.
pub(super) struct Single {
    kind: Kind,
    buffer: Option<Buffer>,
}

impl Single {
    fn free_unfit(&mut self, bytes: usize, limit: usize) {
        self.buffer.take_if(|buffer| !serves(buffer, bytes, limit));
    }

    /// A new one does not have the contents of the old.
    pub fn at_least(&mut self, bytes: usize, limit: usize) -> Buffer {
        self.free_unfit(bytes, limit);
        self.buffer.get_or_insert_with(|| self.kind.make(bytes, limit)).clone()
    }

    fn bytes(&self) -> usize {
        self.buffer.as_ref().map_or(0, |buffer| buffer.size() as usize)
    }
}

/// Buffers that the host maps. Each belongs to one job, and then to whoever holds its results.
pub(super) struct Pool(Arc<Shelf>);

/// With whether each is still mapped; `None` once the pool is gone.
type Idle = Option<Vec<(Buffer, bool)>>;

struct Shelf {
    kind: Kind,
    idle: Mutex<Idle>,
    /// Of all that exist.
    bytes: AtomicUsize,
}

/// A buffer that is not on its shelf.
pub(super) struct Pooled {
    buffer: Buffer,
    shelf: Arc<Shelf>,
}

impl Deref for Pooled {
    type Target = Buffer;

    fn deref(&self) -> &Buffer {
        &self.buffer
    }
}

impl Pool {
    /// Frees the idle ones that are no use, or more than two jobs need. Gives the rest.
    fn free_unfit(&self, bytes: usize, limit: usize) -> MutexGuard<'_, Idle> {
        let (mut idle, mut kept) = (lock(&self.0.idle), 0);
        idle.get_or_insert_default().retain(|(buffer, _)| {
            let stays = kept < 2 && serves(buffer, bytes, limit);
            if stays {
                kept += 1;
            } else {
                self.0.bytes.fetch_sub(buffer.size() as usize, Ordering::Relaxed);
            }
            stays
        });
        idle
    }

    pub fn take(&self, bytes: usize, limit: usize) -> Pooled {
        let idle = self.free_unfit(bytes, limit).as_mut().and_then(Vec::pop);
        let (buffer, is_mapped) = idle.unwrap_or_else(|| {
            let buffer = self.0.kind.make(bytes, limit);
            self.0.bytes.fetch_add(buffer.size() as usize, Ordering::Relaxed);
            (buffer, false)
        });
        if is_mapped {
            buffer.unmap();
        }
        Pooled { buffer, shelf: Arc::clone(&self.0) }
    }

    pub fn give_back(&self, pooled: Pooled, is_mapped: bool) {
        lock(&self.0.idle).get_or_insert_default().push((pooled.buffer, is_mapped));
    }

    fn bytes(&self) -> usize {
        self.0.bytes.load(Ordering::Relaxed)
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        *lock(&self.0.idle) = None;
    }
}

/// Results where the device left them. Any thread may hold them for any time; the buffer is used
/// again once they are dropped.
pub(super) struct Mapped(Option<(BufferView, Pooled)>);

impl Mapped {
    /// The device has finished with the buffer.
    pub fn new(context: &Context, buffer: Pooled, bytes: usize) -> Result<Self, DeviceError> {
        context.map(&buffer, wgpu::MapMode::Read, bytes as u64)?;
        Ok(Self(Some((buffer.get_mapped_range(..bytes as u64).map_err(lost)?, buffer))))
    }

    pub fn words(&self) -> &[u32] {
        self.0.as_ref().map_or(&[], |(view, _)| bytemuck::cast_slice(view))
    }
}

impl Drop for Mapped {
    fn drop(&mut self) {
        let Some((view, Pooled { buffer, shelf })) = self.0.take() else { return };
        drop(view);
        let mut idle = lock(&shelf.idle);
        match &mut *idle {
            Some(idle) => idle.push((buffer, true)),
            None => {
                drop(idle);
                let _turn = shelf.kind.context.take_turn();
                drop(buffer);
            }
        }
    }
}

/// The buffers of one submission.
pub(super) struct Bound {
    pub status: Buffer,
    pub scratch: Buffer,
    pub input: Buffer,
    pub terminals: Buffer,
    pub output: Buffer,
    pub steps: Buffer,
    pub carry: Buffer,
}

pub(super) struct Buffers {
    is_mapped: bool,
    limits: Sizes,
    pub inputs: Pool,
    outputs: Pool,
    marks: Pool,
    /// These two are unused where the shaders work on mapped buffers.
    input: Single,
    output: Single,
    terminals: Single,
    scratch: Single,
    steps: Single,
    carry: Single,
    /// The carry of a table's second submission, which must leave the next job's as it is.
    answers: Single,
    status: Single,
    pub uniforms: Single,
}

impl Buffers {
    pub fn new(loaded: &Loaded) -> Self {
        let is_mapped = loaded.model.memory.is_mapped;
        let on_device = Usage::STORAGE | Usage::COPY_SRC | Usage::COPY_DST;
        let in_place = if is_mapped { Usage::STORAGE | Usage::COPY_SRC } else { Usage::empty() };
        let kind = |label, usage| Kind { context: Arc::clone(&loaded.context), label, usage };
        let single = |label| Single { kind: kind(label, on_device), buffer: None };
        let pool = |label, usage| {
            let (kind, idle) = (kind(label, usage | in_place), Mutex::new(Some(Vec::new())));
            Pool(Arc::new(Shelf { kind, idle, bytes: AtomicUsize::new(0) }))
        };
        Self {
            is_mapped,
            limits: Sizes::default(),
            inputs: pool("staged input", Usage::MAP_WRITE | Usage::COPY_SRC),
            outputs: pool("results", Usage::MAP_READ | Usage::COPY_DST),
            marks: pool("marks", Usage::MAP_READ | Usage::COPY_DST),
            input: single("input"),
            output: single("output"),
            terminals: single("terminals"),
            scratch: single("scratch"),
            steps: single("steps"),
            carry: single("carry"),
            answers: single("answers"),
            status: single("status"),
            uniforms: Single {
                kind: kind("arguments", Usage::UNIFORM | Usage::COPY_DST),
                buffer: None,
            },
        }
    }

    pub fn limits(&self) -> Sizes {
        self.limits
    }

    /// Frees what is larger. A job in flight would keep it, so only higher limits may be set then.
    pub fn set_limits(&mut self, limits: Sizes) {
        self.limits = limits;
        drop(self.inputs.free_unfit(0, limits.input));
        drop(self.outputs.free_unfit(0, limits.output));
        drop(self.marks.free_unfit(0, limits.marks));
        self.input.free_unfit(0, limits.input);
        self.output.free_unfit(0, limits.device_output());
        self.terminals.free_unfit(0, limits.terminals);
        self.scratch.free_unfit(0, limits.scratch);
        self.steps.free_unfit(0, limits.steps);
        self.carry.free_unfit(0, limits.carry);
        self.answers.free_unfit(0, limits.answers);
    }

    /// Whether a job needs none of those that jobs share to be replaced.
    pub fn can_hold(&self, sizes: &Sizes) -> bool {
        let limits = self.limits;
        let holds = |single: &Single, bytes, limit| {
            single.buffer.as_ref().is_some_and(|it| serves(it, bytes, limit))
        };
        let passes = || {
            holds(&self.input, sizes.input, limits.input)
                && holds(&self.output, sizes.device_output(), limits.device_output())
        };
        holds(&self.terminals, sizes.terminals, limits.terminals)
            && holds(&self.scratch, sizes.scratch, limits.scratch)
            && holds(&self.steps, sizes.steps, limits.steps)
            && holds(&self.carry, sizes.carry, limits.carry)
            && (self.is_mapped || passes())
    }

    /// For a job whose input is in `staged`. Also gives the buffer that the host will read.
    pub fn for_job(&mut self, sizes: &Sizes, staged: &Buffer) -> (Bound, Pooled) {
        let limits = self.limits;
        let results = self.outputs.take(sizes.output, limits.output);
        let input = if self.is_mapped {
            staged.clone()
        } else {
            self.input.at_least(sizes.input, limits.input)
        };
        let carry = self.carry.at_least(sizes.carry, limits.carry);
        (self.bind(sizes, [input, carry], &results), results)
    }

    /// The same for the marks of the job that was submitted last. It reads no input.
    pub fn for_marks(&mut self, sizes: &Sizes) -> (Bound, Pooled) {
        let results = self.marks.take(sizes.marks, self.limits.marks);
        let carry = self.answers.at_least(sizes.answers, self.limits.answers);
        (self.bind(sizes, [carry.clone(), carry], &results), results)
    }

    fn bind(&mut self, sizes: &Sizes, [input, carry]: [Buffer; 2], results: &Buffer) -> Bound {
        let limits = self.limits;
        Bound {
            status: self.status.at_least(size_of::<Status>(), 0),
            scratch: self.scratch.at_least(sizes.scratch, limits.scratch),
            input,
            terminals: self.terminals.at_least(sizes.terminals, limits.terminals),
            output: if self.is_mapped {
                results.clone()
            } else {
                self.output.at_least(sizes.device_output(), limits.device_output())
            },
            steps: self.steps.at_least(sizes.steps, limits.steps),
            carry,
        }
    }

    pub fn holdings(&self) -> Event {
        let Self { input, output, terminals, scratch, steps, carry, answers, .. } = self;
        let own: usize = [input, output, terminals, scratch, steps, carry, answers]
            .map(Single::bytes)
            .iter()
            .sum();
        let pooled = self.inputs.bytes() + self.outputs.bytes() + self.marks.bytes();
        match self.is_mapped {
            true => Event::Holds { on_device: own + pooled, staging: 0 },
            false => Event::Holds { on_device: own, staging: pooled },
        }
    }
}
