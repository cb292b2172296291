//! A grammar's tables on a device.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use llp_device::{Device, DeviceError, Width};
use llp_host::Workers;
use llp_shaders::UNIFORM_TABLE_WORDS;
use llp_tables::Tables;
use llp_tables::lexer::{Code, Lexer};
use wgpu::{Buffer, BufferUsages as Usage};

use crate::context::{Context, reason};
use crate::plan::{Memory, Model};
use crate::session::Session;
use crate::tables::{LexerTables, ParserTables, Table, TableId};
use crate::tuning::Tuning;
use crate::{Adapter, Api, Event, Fault, OpenError, Preset, Settings, adapter};

/// wgpu does not say how much memory a discrete GPU has. Any that has 2 GiB can spare this.
const DISCRETE_BUDGET: usize = 1 << 30;

/// A grammar's tables on a device.
pub struct Gpu(Arc<Loaded>);

pub(crate) type TableBuffers = HashMap<TableId, Buffer>;

pub(crate) struct Loaded {
    pub context: Arc<Context>,
    pub model: Model,
    tables: TableBuffers,
    /// It asks for timestamps only if the device has them.
    pub settings: Settings,
    /// Counts jobs, for faults and observers.
    pub jobs: AtomicU64,
}

impl Loaded {
    /// A stage with no table gets any.
    pub fn table<'t>(
        &'t self,
        id: Option<TableId>,
        selection: Option<&'t TableBuffers>,
    ) -> &'t Buffer {
        let id = id.unwrap_or(TableId::Parser);
        self.tables.get(&id).or_else(|| selection?.get(&id)).expect("a job's tables are uploaded")
    }

    pub fn tell(&self, event: impl FnOnce() -> Event) {
        if let Some(observer) = &self.settings.observer {
            (observer.on_event)(event());
        }
    }
}

impl Drop for Loaded {
    fn drop(&mut self) {
        let _turn = self.context.take_turn();
        self.tables.clear();
    }
}

fn tuning_for(context: &Context, settings: &Settings, width: Width) -> Tuning {
    let usual = if context.adapter.software { Preset::Software } else { Preset::Hardware };
    let mut tuning = Tuning::new(usual, settings, &context.device.limits());
    let constants = &mut tuning.constants;
    constants.unit_bits = 8 * width.bytes() as u32;
    constants.guards_indices = context.adapter.api == Api::Gl || settings.all_workarounds;
    // It hides a fault of the compiler, which can drop a barrier.
    constants.zeroes_memory = context.adapter.api == Api::Metal || settings.all_workarounds;
    if context.adapter.uses_fxc || settings.all_workarounds {
        // FXC refuses a barrier in a loop whose count comes from workgroup memory.
        constants.tray_words = 0;
    }
    if settings.fault == Some(Fault::LongLoop) {
        tuning.check_turns = 1 << 16;
    }
    tuning
}

/// Makes terminal 1 come out as terminal 0.
fn with_wrong_terminals(lexer: &Lexer) -> Lexer {
    let mut wrong = lexer.clone();
    let second = u32::from(Code::FIRST_TERMINAL) + 1;
    wrong
        .transducer
        .cells
        .iter_mut()
        .filter(|cell| **cell >> 16 == second)
        .for_each(|cell| *cell -= 1 << 16);
    wrong
}

impl Gpu {
    /// With no `api`, opens the best hardware adapter.
    ///
    /// # Errors
    /// There is no such adapter, it cannot be opened, or the tables do not fit it.
    pub fn open(
        api: Option<Api>,
        settings: &Settings,
        tables: &Tables,
        lexer: Option<&Lexer>,
        width: Width,
    ) -> Result<Self, OpenError> {
        let found =
            adapter::choose(api, settings.adapter.as_deref(), settings.software_is_hardware)?;
        let context = match settings.fault {
            Some(Fault::Loss { .. }) => Context::private(found)?,
            _ => Context::shared(found)?,
        };
        let wrong = lexer
            .filter(|_| settings.fault == Some(Fault::WrongTerminals))
            .map(with_wrong_terminals);
        let (mut tuning, mut words) = (tuning_for(&context, settings, width), Vec::new());
        let parser = ParserTables::pack(tables, &mut tuning.constants, &mut words);
        let lexer = wrong
            .as_ref()
            .or(lexer)
            .map(|it| LexerTables::pack(it, &mut tuning.constants, &mut words));
        let tables = context.guarded(|| upload(&context, &words, &tuning)).map_err(|error| {
            OpenError::Refused { adapter: context.adapter.name.clone(), reason: reason(error) }
        })?;

        let is_shared = context.adapter.shares_memory && !settings.separate_memory;
        let has = |feature| context.device.features().contains(feature);
        let memory = Memory {
            is_mapped: is_shared && has(wgpu::Features::MAPPABLE_PRIMARY_BUFFERS),
            is_shared,
            device_budget: settings.device_memory.unwrap_or(if is_shared {
                usize::MAX
            } else {
                DISCRETE_BUDGET
            }),
        };
        let timestamps = settings.timestamps && has(wgpu::Features::TIMESTAMP_QUERY);
        Ok(Self(Arc::new(Loaded {
            model: Model { tuning, width, lexer, parser, memory },
            tables,
            settings: Settings { timestamps, ..settings.clone() },
            jobs: AtomicU64::new(0),
            context,
        })))
    }

    pub fn adapter(&self) -> &Adapter {
        &self.0.context.adapter
    }

    /// False once the device is lost.
    pub fn is_alive(&self) -> bool {
        self.0.context.is_alive()
    }

    /// Buffers for one input at a time. The workers copy its input.
    pub fn device(&self, workers: Arc<Workers>) -> Box<dyn Device> {
        Box::new(Session::new(Arc::clone(&self.0), workers))
    }
}

/// To be called inside `Context::guarded`.
pub(crate) fn upload(
    context: &Context,
    tables: &[Table],
    tuning: &Tuning,
) -> Result<TableBuffers, DeviceError> {
    let limits = context.device.limits();
    let limit = limits.max_storage_buffer_binding_size.min(limits.max_buffer_size);
    let least =
        if tuning.constants.uniform_table { 4 * u64::from(UNIFORM_TABLE_WORDS) } else { 16 };
    let mut buffers = TableBuffers::new();
    for Table { form, words } in tables {
        let bytes = 4 * words.len() as u64;
        if bytes > limit {
            return Err(DeviceError::Lost(format!(
                "the grammar's tables take {bytes} bytes, and its limit for a buffer is {limit}"
            )));
        }
        let usage = Usage::STORAGE | Usage::UNIFORM | Usage::COPY_DST | Usage::COPY_SRC;
        let buffer = context.buffer("table", bytes.max(least), usage);
        context.queue.write_buffer(&buffer, 0, bytemuck::cast_slice(words));
        buffers.insert(form.id, buffer);
    }
    // Until a submission, the queue would hold on to its copies.
    context.queue.submit([]);
    Ok(buffers)
}
