//! A grammar's tables on a device.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use llp_device::{Device, DeviceError, Width};
use llp_shaders::{Constants, SMALL_TABLE_WORDS};
use llp_tables::Tables;
use llp_tables::lexer::Lexer;
use wgpu::BufferUsages as Usage;

use crate::context::{Context, reason, take_turn};
use crate::plan::Model;
use crate::session::Session;
use crate::tables::{Words, pack_lexer, pack_parser};
use crate::tuning::Tuning;
use crate::{Adapter, Api, Fault, OpenError, Preset, Settings, adapter};

/// A grammar's tables on a device.
pub struct Gpu(Arc<Loaded>);

pub(crate) struct Loaded {
    pub context: Arc<Context>,
    pub model: Model,
    pub lexer_tables: TableBuffer,
    pub parser_tables: TableBuffer,
    pub timestamps: bool,
    pub fault: Option<Fault>,
    /// Counts jobs, for `fault`.
    pub jobs: AtomicU64,
}

impl Drop for Loaded {
    fn drop(&mut self) {
        let _turn = take_turn(self.context.adapter.api);
        self.lexer_tables.buffer.destroy();
        self.parser_tables.buffer.destroy();
    }
}

pub(crate) struct TableBuffer {
    pub buffer: wgpu::Buffer,
    /// How much of it is also bound as a uniform buffer.
    pub small_bytes: u64,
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
        let usual = if found.adapter.software { Preset::Software } else { Preset::Hardware };
        let limits = context.device.limits();
        let mut tuning =
            Tuning::new(settings.preset.unwrap_or(usual), settings.lowered_limits, &limits);
        if settings.fault == Some(Fault::LongLoop) {
            tuning.check_turns = 1 << 16;
        }
        let (parser, parser_words) = pack_parser(tables, width, &tuning);
        let (lexer, lexer_words) = lexer.map(|lexer| pack_lexer(lexer, width, &tuning)).unzip();
        let lexer_constants = lexer.map(|lexer| lexer.constants).unwrap_or_default();
        let load = |words, constants| {
            let uploaded = context.guarded(|| upload(&context, words, constants));
            let adapter = context.adapter.name.clone();
            uploaded.map_err(|error| OpenError::Refused { adapter, reason: reason(error) })
        };
        let lexer_words = lexer_words.unwrap_or_default();
        Ok(Self(Arc::new(Loaded {
            lexer_tables: load(&lexer_words, &lexer_constants)?,
            parser_tables: load(&parser_words, &parser.layout.constants)?,
            timestamps: settings.timestamps
                && context.device.features().contains(wgpu::Features::TIMESTAMP_QUERY),
            context,
            model: Model { tuning, width, lexer, parser },
            fault: settings.fault,
            jobs: AtomicU64::new(0),
        })))
    }

    pub fn adapter(&self) -> &Adapter {
        &self.0.context.adapter
    }

    /// False once the device is lost.
    pub fn is_alive(&self) -> bool {
        self.0.context.is_alive()
    }

    /// Buffers for one input at a time.
    pub fn device(&self) -> Box<dyn Device> {
        Box::new(Session::new(Arc::clone(&self.0)))
    }
}

/// To be called inside `Context::guarded`.
pub(crate) fn upload(
    context: &Context,
    words: &Words,
    constants: &Constants,
) -> Result<TableBuffer, DeviceError> {
    let bytes: &[u8] = bytemuck::cast_slice(&words.0);
    let limits = context.device.limits();
    let limit = limits.max_storage_buffer_binding_size.min(limits.max_buffer_size);
    if bytes.len() as u64 > limit {
        let needed = bytes.len();
        return Err(DeviceError::Lost(format!(
            "the grammar's tables take {needed} bytes, and its limit for a buffer is {limit}"
        )));
    }
    let small_bytes = if constants.small_tables { 4 * SMALL_TABLE_WORDS as u64 } else { 16 };
    let usage = Usage::STORAGE | Usage::UNIFORM | Usage::COPY_DST;
    let buffer = context.buffer("tables", small_bytes.max(bytes.len() as u64), usage);
    context.queue.write_buffer(&buffer, 0, bytes);
    // Until a submission, the queue would hold on to its copy.
    context.queue.submit([]);
    Ok(TableBuffer { buffer, small_bytes })
}
