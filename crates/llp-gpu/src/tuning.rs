//! The numbers behind each preset.

use llp_shaders::{Constants, LOOKBEHIND, SMALL_TABLE_WORDS};

use crate::Preset;

/// Indices of words and depths in bits must fit 31 bits.
const MAX_BUFFER_BYTES: u64 = 1 << 30;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Tuning {
    pub workgroup: u32,
    /// The most tokens or bytes in a run. A tree has several times the output of a left parse, so
    /// its runs are shorter where output is staged.
    pub token_run: u32,
    pub tree_run: u32,
    pub byte_run: u32,
    pub fan_bits: u32,
    pub tile: u32,
    pub staged_words: u32,
    /// The most words of tables to read from a uniform buffer.
    pub small_table_words: usize,
    /// The most searches of a ladder by one invocation; a multiple of 32.
    pub searches: u32,
    /// The most workgroups in one dimension.
    pub row: u32,
    pub buffer_bytes: u64,
    /// The turns of the loop that checks loops: enough that a compiler does not peel them all off.
    pub check_turns: u32,
    /// The bytes or tokens in a job that hide the cost of its dispatches.
    pub best_job: usize,
}

impl Tuning {
    pub fn new(preset: Preset, is_lowered: bool, limits: &wgpu::Limits) -> Self {
        let hardware = Self {
            workgroup: 64,
            token_run: 128,
            tree_run: 32,
            byte_run: 128,
            fan_bits: 4,
            tile: 32,
            staged_words: 3072,
            small_table_words: 0,
            searches: 256,
            row: limits.max_compute_workgroups_per_dimension,
            buffer_bytes: MAX_BUFFER_BYTES
                .min(limits.max_buffer_size)
                .min(limits.max_storage_buffer_binding_size),
            check_turns: 4,
            best_job: 32 << 20,
        };
        let fits_uniform = limits.max_uniform_buffer_binding_size >= 4 * SMALL_TABLE_WORDS as u64;
        let tuning = match preset {
            Preset::Hardware => hardware,
            Preset::Software => Self {
                token_run: 256,
                tree_run: 256,
                byte_run: 1024,
                tile: 8,
                staged_words: 0,
                small_table_words: if fits_uniform { SMALL_TABLE_WORDS } else { 0 },
                best_job: 4 << 20,
                ..hardware
            },
        };
        if is_lowered { tuning.lowered() } else { tuning }
    }

    fn lowered(self) -> Self {
        Self {
            workgroup: 4,
            token_run: 16,
            tree_run: 16,
            byte_run: LOOKBEHIND,
            fan_bits: 1,
            tile: 2,
            staged_words: self.staged_words.min(8),
            searches: 32,
            row: 7,
            buffer_bytes: 1 << 20,
            ..self
        }
    }

    /// The constants that do not depend on the grammar.
    pub fn constants(&self) -> Constants {
        let Self { workgroup, fan_bits, tile, staged_words, .. } = *self;
        Constants { workgroup, fan_bits, tile, staged_words, ..Constants::default() }
    }
}
