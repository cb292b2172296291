//! An open device, shared by every engine on its adapter.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, mpsc};

use llp_device::DeviceError;

use crate::adapter::Found;
use crate::pipelines::Pipelines;
use crate::{Adapter, Api, OpenError};

pub(crate) struct Context {
    pub adapter: Adapter,
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    pub pipelines: Pipelines,
    /// The host and the device share memory, so shaders work on mapped buffers directly.
    pub shares_memory: bool,
    /// Why the device cannot be used any more.
    lost: Arc<OnceLock<String>>,
}

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// All OpenGL devices share one context, and wgpu panics if a thread waits long for it.
pub(crate) fn take_turn(api: Api) -> Option<MutexGuard<'static, ()>> {
    static TURN: Mutex<()> = Mutex::new(());
    (api == Api::Gl).then(|| lock(&TURN))
}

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
        use wgpu::{DeviceType, Features};
        let _turn = take_turn(found.adapter.api);
        let kind = found.handle.get_info().device_type;
        let mut wanted = Features::TIMESTAMP_QUERY;
        if found.adapter.api != Api::Gl
            && matches!(kind, DeviceType::IntegratedGpu | DeviceType::Cpu)
        {
            wanted |= Features::MAPPABLE_PRIMARY_BUFFERS;
        }
        let request = found.handle.request_device(&wgpu::DeviceDescriptor {
            label: Some("llp"),
            required_features: found.handle.features() & wanted,
            required_limits: found.handle.limits(),
            memory_hints: wgpu::MemoryHints::MemoryUsage,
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
        let (adapter, pipelines) =
            (found.adapter.clone(), Pipelines::new(&device, found.adapter.api));
        let shares_memory = device.features().contains(Features::MAPPABLE_PRIMARY_BUFFERS);
        Ok(Arc::new(Self { adapter, pipelines, shares_memory, device, queue, lost }))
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
        let _turn = take_turn(self.adapter.api);
        let check = || self.lost.get().map_or(Ok(()), |why| Err(DeviceError::Lost(why.clone())));
        check()?;
        let [internal, invalid, memory] =
            [Internal, Validation, OutOfMemory].map(|filter| self.device.push_error_scope(filter));
        // wgpu panics if a device fails while it is polled.
        let outcome = catch_unwind(AssertUnwindSafe(calls)).unwrap_or_else(|_| {
            Err(DeviceError::Lost(self.lost.get_or_init(|| "the driver failed".into()).clone()))
        });
        let [memory, invalid, internal] =
            [memory, invalid, internal].map(|scope| pollster::block_on(scope.pop()));
        check()?;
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
        let waited = self.device.poll(wgpu::PollType::Wait { submission_index, timeout: None });
        waited.map(drop).map_err(lost)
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
        self.device.poll(wgpu::PollType::Poll).map_err(lost)?;
        let outcome = match receiver.try_recv() {
            Ok(outcome) => outcome,
            Err(_) => self.wait(None).and_then(|()| receiver.recv().map_err(lost))?,
        };
        outcome.map_err(lost)
    }

    /// Shows `read` the start of a buffer that the device has finished with.
    pub fn read<T>(
        &self,
        buffer: &wgpu::Buffer,
        bytes: u64,
        read: impl FnOnce(&[u8]) -> T,
    ) -> Result<T, DeviceError> {
        self.map(buffer, wgpu::MapMode::Read, bytes)?;
        let value = read(&buffer.get_mapped_range(..bytes).map_err(lost)?);
        buffer.unmap();
        Ok(value)
    }
}

pub(crate) fn lost(error: impl ToString) -> DeviceError {
    DeviceError::Lost(error.to_string())
}

pub(crate) fn out_of_memory() -> DeviceError {
    DeviceError::Retry("out of device memory".into())
}

pub(crate) fn reason(error: DeviceError) -> String {
    let (DeviceError::Retry(reason) | DeviceError::Lost(reason)) = error;
    reason
}
