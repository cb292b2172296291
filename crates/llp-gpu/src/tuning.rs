//! The numbers behind each preset.

use llp_shaders::{Constants, LOOKBEHIND, UNIFORM_TABLE_WORDS};

use crate::{Preset, Settings};

/// Indices of words and depths in bits must fit 31 bits.
const MAX_BUFFER_BYTES: u64 = 1 << 30;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Tuning {
    /// Those that do not depend on the grammar. Its `token_run` is the longest.
    pub constants: Constants,
    /// A table's runs of tokens write little, and each costs several searches, so they are longer.
    pub table_run: u32,
    /// Hot tables go into workgroup memory if they fit.
    pub copies_tables: bool,
    /// The hops and legs of a round of pointer jumping. The nested method's links often form one
    /// long chain, so it goes in short rounds; a table's are as few as its nesting is deep.
    pub nested_jump: (u32, u32),
    pub select_jump: (u32, u32),
    /// The most searches of a ladder by an invocation whose work can be cut into pieces.
    pub searches: u32,
    /// The most workgroups in one dimension.
    pub row: u32,
    pub buffer_bytes: u64,
    /// The turns of the loop that checks loops: enough that a compiler does not peel them all off.
    pub check_turns: u32,
    /// The bytes or tokens in a job that hide the cost of its dispatches.
    pub best_job: usize,
    /// The bytes that one thread copies into staging memory.
    pub staging_task: usize,
    /// The words of the stack that a job hands on to the next.
    pub handed_words: usize,
    /// Divides the room that every job has, whatever its input's density.
    pub stinginess: usize,
}

impl Tuning {
    pub fn new(usual: Preset, settings: &Settings, limits: &wgpu::Limits) -> Self {
        // A lane has 64 bytes of workgroup memory, so the workgroup has the most that any device
        // must offer, and half of a SIMD's subgroups fit on a GPU with 128 KiB for four SIMDs.
        let hardware = Self {
            constants: Constants {
                workgroup: 256,
                byte_run: 256,
                token_run: 128,
                tile: 32,
                fan_bits: 2,
                tray_words: 8,
                cooperates: true,
                ..Constants::default()
            },
            table_run: 256,
            copies_tables: true,
            nested_jump: (4, 1),
            select_jump: (8, 8),
            searches: 256,
            row: limits.max_compute_workgroups_per_dimension,
            buffer_bytes: MAX_BUFFER_BYTES
                .min(limits.max_buffer_size)
                .min(limits.max_storage_buffer_binding_size),
            check_turns: 4,
            best_job: 16 << 20,
            staging_task: 2 << 20,
            handed_words: 256,
            stinginess: 1,
        };
        let mut tuning = match settings.preset.unwrap_or(usual) {
            Preset::Hardware => hardware,
            Preset::Software => Self {
                constants: Constants {
                    workgroup: 32,
                    byte_run: 2048,
                    token_run: 512,
                    tile: 8,
                    tray_words: 0,
                    cooperates: false,
                    uniform_table: limits.max_uniform_buffer_binding_size
                        >= 4 * u64::from(UNIFORM_TABLE_WORDS),
                    ..hardware.constants
                },
                table_run: 512,
                copies_tables: false,
                best_job: 4 << 20,
                // The driver needs the other cores.
                staging_task: usize::MAX,
                ..hardware
            },
        };
        let constants = &mut tuning.constants;
        let most_lanes =
            limits.max_compute_invocations_per_workgroup.min(limits.max_compute_workgroup_size_x);
        constants.workgroup =
            settings.workgroup.unwrap_or(constants.workgroup).min(1 << most_lanes.ilog2());
        constants.byte_run = settings.byte_run.unwrap_or(constants.byte_run);
        constants.token_run = settings.token_run.unwrap_or(constants.token_run);
        tuning.table_run = settings.token_run.unwrap_or(tuning.table_run);
        if settings.lowered_limits { tuning.lowered() } else { tuning }
    }

    fn lowered(self) -> Self {
        Self {
            constants: Constants {
                workgroup: 4,
                byte_run: LOOKBEHIND,
                token_run: 16,
                tile: 2,
                fan_bits: 1,
                tray_words: self.constants.tray_words.min(4),
                ..self.constants
            },
            table_run: 16,
            nested_jump: (2, 1),
            select_jump: (2, 2),
            searches: 2,
            row: 7,
            buffer_bytes: 1 << 20,
            handed_words: 2,
            stinginess: 16,
            ..self
        }
    }
}
