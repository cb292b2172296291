//! Complete shader modules, for checking with other compilers.

use std::collections::HashSet;

use llp_shaders::{Constants, Stage};

use crate::Preset;
use crate::tuning::Tuning;

/// The name and text of every stage in both presets, with each of its switches both ways.
pub fn shader_modules() -> Vec<(String, String)> {
    let mut seen = HashSet::new();
    let mut modules = Vec::new();
    for (preset, is_large) in
        [Preset::Hardware, Preset::Software].into_iter().flat_map(|p| [(p, false), (p, true)])
    {
        let tuning = Tuning::new(preset, false, &wgpu::Limits::default());
        let bits = if is_large { 16 } else { 8 };
        let constants = Constants {
            run: tuning.token_run,
            unit_bits: bits,
            slot_bits: bits,
            spine_bits: bits,
            small_tables: tuning.small_table_words > 0 && !is_large,
            cut_lists: is_large,
            long_ops: is_large,
            short_ops: !is_large,
            item_bits: if is_large { 128 } else { 16 },
            settle_every: if is_large { 1 } else { 2 },
            ..tuning.constants()
        };
        for stage in Stage::ALL {
            let size = if is_large { "large" } else { "small" };
            let name =
                format!("{} {preset:?} {size}", stage.name()).to_lowercase().replace(' ', "_");
            let text = stage.module(&constants);
            if seen.insert(text.clone()) {
                modules.push((name, text));
            }
        }
    }
    modules
}
