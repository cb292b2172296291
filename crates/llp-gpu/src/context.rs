//! An open device, shared by every engine on its adapter.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, mpsc};

use llp_device::DeviceError;
use llp_host::lock;

use crate::adapter::Found;
use crate::pipelines::Pipelines;
use crate::{Adapter, Api, OpenError};

const SMALL_BLOCK: u64 = 4 << 20;

pub(crate) struct Context {
    pub adapter: Adapter,
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    pub pipelines: Pipelines,
    turn: Mutex<()>,
    serial: AtomicU32,
    /// Why the device cannot be used any more.
    lost: Arc<OnceLock<String>>,
}

/// All OpenGL devices share one context, and wgpu panics if a thread waits long for it.
static GL_TURN: Mutex<()> = Mutex::new(());

impl Context {
    /// Opening a device and compiling its pipelines take far longer than a small parse.
    pub fn shared(found: &'static Found) -> Result<Arc<Self>, OpenError> {
        static OPEN: Mutex<Vec<(&Found, Arc<Context>)>> = Mutex::new(Vec::new());
        let mut open = lock(&OPEN);
        open.retain(|(_, context)| context.is_alive());
        if let Some((_, context)) = open.iter().find(|(known, _)| std::ptr::eq(*known, found)) {
            return Ok(Arc::clone(context));
        }
        let context = Self::private(found)?;
        open.push((found, Arc::clone(&context)));
        Ok(context)
    }

    pub fn private(found: &Found) -> Result<Arc<Self>, OpenError> {
        use wgpu::Features;
        let _turn = (found.adapter.api == Api::Gl).then(|| lock(&GL_TURN));
        let mut wanted = Features::TIMESTAMP_QUERY;
        if found.adapter.api != Api::Gl && found.adapter.shares_memory {
            wanted |= Features::MAPPABLE_PRIMARY_BUFFERS;
        }
        let request = found.handle.request_device(&wgpu::DeviceDescriptor {
            label: Some("llp"),
            required_features: found.handle.features() & wanted,
            required_limits: found.handle.limits(),
            // A large buffer then has memory of its own, which is freed with it.
            memory_hints: wgpu::MemoryHints::Manual {
                suballocated_device_memory_block_size: SMALL_BLOCK..SMALL_BLOCK,
            },
            ..Default::default()
        });
        let (device, queue) = pollster::block_on(request).map_err(|error| OpenError::Refused {
            adapter: found.adapter.name.clone(),
            reason: error.to_string(),
        })?;
        let lost = Arc::new(OnceLock::new());
        let (on_loss, on_error) = (Arc::clone(&lost), Arc::clone(&lost));
        device.set_device_lost_callback(move |reason, message| {
            let detail = if message.is_empty() { format!("{reason:?}") } else { message };
            on_loss.get_or_init(|| format!("the device was lost ({detail})"));
        });
        device.on_uncaptured_error(Arc::new(move |error: wgpu::Error| {
            on_error.get_or_init(|| error.to_string());
        }));
        let (adapter, pipelines) = (found.adapter.clone(), Pipelines::new(&device));
        let (turn, serial) = Default::default();
        Ok(Arc::new(Self { adapter, pipelines, device, queue, turn, serial, lost }))
    }

    /// One thread calls wgpu at a time. When wgpu polls a device that it has lost, it unmaps every
    /// buffer, and waits for ever for results that the same thread holds. With turns, a loss is known
    /// before anyone could poll again.
    pub fn take_turn(&self) -> MutexGuard<'_, ()> {
        lock(if self.adapter.api == Api::Gl { &GL_TURN } else { &self.turn })
    }

    /// A number that no recent submission has had. New memory is zero, so that is left out.
    pub fn next_serial(&self) -> u32 {
        self.serial.fetch_add(2, Ordering::Relaxed) | 1
    }

    /// For an injected fault. wgpu reports any other loss at once, and this one only when polled.
    pub fn destroy(&self) {
        _ = self.guarded(|| {
            self.lost.get_or_init(|| "the device was lost (destroyed)".into());
            self.device.destroy();
            Ok(())
        });
    }

    fn check(&self) -> Result<(), DeviceError> {
        self.lost.get().map_or(Ok(()), |why| Err(DeviceError::Lost(why.clone())))
    }

    fn poll(&self, how: wgpu::PollType) -> Result<(), DeviceError> {
        self.check()?;
        self.device.poll(how).map(drop).map_err(lost)
    }

    pub fn is_alive(&self) -> bool {
        self.lost.get().is_none()
    }

    /// Runs calls to wgpu, and turns whatever they raise into an error.
    pub fn guarded<T>(
        &self,
        calls: impl FnOnce() -> Result<T, DeviceError>,
    ) -> Result<T, DeviceError> {
        use wgpu::ErrorFilter::{Internal, OutOfMemory, Validation};
        let _turn = self.take_turn();
        self.check()?;
        let [internal, invalid, memory] =
            [Internal, Validation, OutOfMemory].map(|filter| self.device.push_error_scope(filter));
        // wgpu panics if a device fails while it is polled.
        let outcome = catch_unwind(AssertUnwindSafe(calls)).unwrap_or_else(|_| {
            Err(DeviceError::Lost(self.lost.get_or_init(|| "the driver failed".into()).clone()))
        });
        let [memory, invalid, internal] =
            [memory, invalid, internal].map(|scope| pollster::block_on(scope.pop()));
        self.check()?;
        match (memory, invalid.or(internal)) {
            (Some(_), _) => {
                self.pipelines.forget();
                Err(out_of_memory())
            }
            (None, Some(error)) => Err(DeviceError::Lost(error.to_string())),
            (None, None) => outcome,
        }
    }

    pub fn buffer(&self, label: &str, size: u64, usage: wgpu::BufferUsages) -> wgpu::Buffer {
        let label = Some(label);
        self.device.create_buffer(&wgpu::BufferDescriptor {
            label,
            size,
            usage,
            mapped_at_creation: false,
        })
    }

    /// Waits for a submission, or with `None` for all of them.
    pub fn wait(&self, submission_index: Option<wgpu::SubmissionIndex>) -> Result<(), DeviceError> {
        self.poll(wgpu::PollType::Wait { submission_index, timeout: None })
    }

    /// Maps the start of a buffer that the device has finished with.
    pub fn map(
        &self,
        buffer: &wgpu::Buffer,
        mode: wgpu::MapMode,
        bytes: u64,
    ) -> Result<(), DeviceError> {
        let (sender, receiver) = mpsc::channel();
        buffer.map_async(mode, ..bytes, move |outcome| _ = sender.send(outcome));
        self.poll(wgpu::PollType::Poll)?;
        let outcome = match receiver.try_recv() {
            Ok(outcome) => outcome,
            Err(_) => self.wait(None).and_then(|()| receiver.recv().map_err(lost))?,
        };
        outcome.map_err(lost)
    }

    /// A new buffer that the host can read, once `encoder` has copied `source` into it.
    pub fn readable_copy(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        source: &wgpu::Buffer,
    ) -> wgpu::Buffer {
        let usage = wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST;
        let copy = self.buffer("copy", source.size(), usage);
        encoder.copy_buffer_to_buffer(source, 0, &copy, 0, source.size());
        copy
    }

    /// The contents of such a copy.
    pub fn read<T: bytemuck::Pod>(&self, copy: &wgpu::Buffer) -> Result<Vec<T>, DeviceError> {
        self.map(copy, wgpu::MapMode::Read, copy.size())?;
        Ok(bytemuck::cast_slice(&copy.get_mapped_range(..).map_err(lost)?).to_vec())
    }
}

pub(crate) fn lost(error: impl ToString) -> DeviceError {
    DeviceError::Lost(error.to_string())
}

pub(crate) fn out_of_memory() -> DeviceError {
    DeviceError::Retry("out of device memory".into())
}

pub(crate) fn reason(error: DeviceError) -> String {
    match error {
        DeviceError::Retry(reason) | DeviceError::Lost(reason) => reason,
        DeviceError::Refit => "the job does not fit".into(),
    }
}
