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

/// The switches that go together in a sample, each with its part of the name.
const SWITCHES: [&str; 4] = [" wide", " long", " tokens", " guarded"];

/// A *wide* grammar takes 16 bits for everything, and a *long* one has the long form of every record.
/// Its table takes all the workgroup memory that it can.
fn constants_for(
    stage: Stage,
    tuning: &Tuning,
    [is_wide, is_long, has_tokens, is_guarded]: [bool; 4],
) -> Constants {
    let bits = if is_wide { 16 } else { 8 };
    let is_nested = stage.name().starts_with("nested");
    let (hops, legs) = if is_nested || is_long { tuning.nested_jump } else { tuning.select_jump };
    let mut constants = Constants {
        guards_indices: is_guarded,
        zeroes_memory: is_guarded,
        hops,
        legs,
        uniform_table: tuning.constants.uniform_table && !is_wide,
        cell_bits: 2 * bits,
        state_bits: bits,
        slot_bits: bits,
        unit_bits: bits,
        by_byte: tuning.constants.uniform_table && !is_wide,
        cut_lists: is_long,
        nested: is_nested,
        gathers: !has_tokens,
        spine_bits: bits,
        short_operations: !is_long,
        chained_operations: is_long,
        settle_every: if is_long { 1 } else { 2 },
        short_lists: !is_long,
        short_recipes: !is_long,
        context_bits: bits,
        ..tuning.constants
    };
    if tuning.copies_tables {
        constants.group_table_words = stage.room_for_table(&constants);
    }
    constants
}

/// Every stage in both presets, with its switches in every combination. Only the plainest is also
/// guarded, as for OpenGL, and zeroed, as for Metal.
pub fn shader_modules() -> Vec<Sample> {
    let (mut seen, mut samples) = (HashSet::new(), Vec::new());
    for preset in [Preset::Hardware, Preset::Software] {
        let tuning = Tuning::new(preset, &Settings::default(), &wgpu::Limits::default());
        for &stage in Stage::ALL {
            for combination in 0..=8 {
                let switches = std::array::from_fn(|bit| combination >> bit & 1 == 1);
                let words = SWITCHES
                    .iter()
                    .zip(switches)
                    .filter(|(_, is_on)| *is_on)
                    .map(|(word, _)| *word);
                let name = format!("{} {preset:?}{}", stage.name(), words.collect::<String>());
                let text = stage.module(&constants_for(stage, &tuning, switches));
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
