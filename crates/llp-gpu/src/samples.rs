//! Complete shader modules, for checking with other compilers.

use std::collections::HashSet;

use llp_shaders::{Constants, Stage};

use crate::tuning::Tuning;
use crate::{Preset, Settings};

/// One way in which a stage can be compiled.
pub struct Sample {
    pub stage: Stage,
    pub preset: Preset,
    pub name: String,
    pub text: String,
}

/// The constants for a small or a large grammar. Its table takes all the workgroup memory that it can.
fn constants_for(stage: Stage, tuning: &Tuning, is_large: bool, gathers: bool) -> Constants {
    let bits = if is_large { 16 } else { 8 };
    let is_nested = stage.name().starts_with("nested");
    let (hops, legs) = if is_nested || is_large { tuning.nested_jump } else { tuning.select_jump };
    let mut constants = Constants {
        guards_indices: is_large,
        zeroes_memory: is_large,
        hops,
        legs,
        uniform_table: tuning.constants.uniform_table && !is_large,
        cell_bits: 2 * bits,
        state_bits: bits,
        slot_bits: bits,
        unit_bits: bits,
        by_byte: tuning.constants.uniform_table && !is_large,
        cut_lists: is_large,
        nested: is_nested,
        gathers,
        spine_bits: bits,
        short_operations: !is_large,
        chained_operations: is_large,
        settle_every: if is_large { 1 } else { 2 },
        short_lists: !is_large,
        short_recipes: !is_large,
        context_bits: bits,
        ..tuning.constants
    };
    if tuning.copies_tables {
        constants.group_table_words = stage.room_for_table(&constants);
    }
    constants
}

/// Every stage in both presets, with each of its switches both ways.
pub fn shader_modules() -> Vec<Sample> {
    let (mut seen, mut samples) = (HashSet::new(), Vec::new());
    for preset in [Preset::Hardware, Preset::Software] {
        let tuning = Tuning::new(preset, &Settings::default(), &wgpu::Limits::default());
        for &stage in Stage::ALL {
            for (is_large, gathers) in [(false, true), (false, false), (true, true), (true, false)]
            {
                let size = if is_large { "large" } else { "small" };
                let name = format!(
                    "{} {preset:?} {size}{}",
                    stage.name(),
                    if gathers { "" } else { " tokens" }
                );
                let text = stage.module(&constants_for(stage, &tuning, is_large, gathers));
                if seen.insert(text.clone()) {
                    samples.push(Sample {
                        stage,
                        preset,
                        name: name.to_lowercase().replace(' ', "_"),
                        text,
                    });
                }
            }
        }
    }
    samples
}
