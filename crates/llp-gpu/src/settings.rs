//! What a caller can choose. Nothing here changes a result.

use std::ops::RangeInclusive;

use llp_shaders::{LONGEST_TOKEN_RUN, LOOKBEHIND};

use crate::Observer;

/// How the shaders divide their work.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Preset {
    /// Short runs; input, output and tables go through workgroup memory.
    Hardware,
    /// Long runs, direct loads and stores, and tables in a uniform buffer.
    Software,
}

/// A fault to inject, for tests. Jobs are counted from 0 over the life of a [`Gpu`](crate::Gpu).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// The device is destroyed while this job is under way.
    Loss { job: u64 },
    /// Every job of more than this many bytes or tokens runs out of device memory.
    OutOfMemory { above: usize },
    /// In `times` jobs from `job` on, a dispatch is left out, as if a watchdog had ended it.
    /// `dispatch` counts the dispatches of a job from 0.
    MissingStamp { job: u64, times: u64, dispatch: usize },
    /// This job ends after its dispatches, before anything is copied to the host.
    MissingCopies { job: u64 },
    /// Every invocation ends with a loop that is longer than Mesa's software drivers allow.
    LongLoop,
    /// The lexer's table has the wrong terminals, as if a compiler had a fault.
    WrongTerminals,
}

#[derive(Clone, Debug, Default)]
pub struct Settings {
    /// Part of the adapter's name, in any case.
    pub adapter: Option<String>,
    /// Time each stage on the device.
    pub timestamps: bool,
    /// The bytes of buffers that one input may have on the device.
    pub device_memory: Option<usize>,
    /// By default, the one that suits the adapter.
    pub preset: Option<Preset>,
    /// By default, the preset's.
    pub workgroup: Option<u32>,
    pub byte_run: Option<u32>,
    pub token_run: Option<u32>,

    /// The bytes of input from which `auto` tries a GPU.
    pub auto_threshold: Option<u64>,
    /// `auto` takes a GPU's speed to be this many times what it measures.
    pub auto_bias: Option<f64>,
    /// Lets `auto` pick a software driver, so that it can be tested without a GPU.
    pub software_is_hardware: bool,
    /// Treats the adapter as a discrete GPU, whose memory the host cannot reach.
    pub separate_memory: bool,
    /// Compiles the shaders in the forms for Metal, for OpenGL and for FXC at once.
    pub all_workarounds: bool,
    /// Tiny runs, workgroups, fans, dispatch rows, bindings and rooms, so that small inputs reach
    /// every level of every scan.
    pub lowered_limits: bool,
    pub fault: Option<Fault>,
    pub observer: Option<Observer>,
}

/// The name of each size in a tuning, and the powers of two that it can be.
pub const TUNABLE: [(&str, RangeInclusive<u32>); 3] = [
    ("workgroup", 8..=256),
    ("byte-run", LOOKBEHIND..=2048),
    ("token-run", 16..=LONGEST_TOKEN_RUN),
];

impl Settings {
    /// Takes a list such as `workgroup=64,byte-run=512`.
    ///
    /// # Errors
    /// A name is unknown, or a value is out of its range.
    pub fn tune(&mut self, list: &str) -> Result<(), String> {
        for item in list.split(',').map(str::trim).filter(|item| !item.is_empty()) {
            let (name, value) = item.split_once('=').unwrap_or((item, ""));
            let (name, value) = (name.trim(), value.trim());
            let sizes = [&mut self.workgroup, &mut self.byte_run, &mut self.token_run];
            if let Some((size, (_, range))) =
                sizes.into_iter().zip(TUNABLE).find(|(_, it)| it.0 == name)
            {
                let is_allowed = |value: &u32| value.is_power_of_two() && range.contains(value);
                *size = Some(value.parse().ok().filter(is_allowed).ok_or_else(|| {
                    format!(
                        "a GPU's {name} is a power of two from {} to {}",
                        range.start(),
                        range.end()
                    )
                })?);
            } else if name == "preset" {
                self.preset = Some(match value {
                    "hardware" => Preset::Hardware,
                    "software" => Preset::Software,
                    _ => return Err("a GPU's preset is hardware or software".into()),
                });
            } else {
                let names = TUNABLE.map(|(name, _)| name).join(", ");
                return Err(format!("a GPU's tuning has no {name:?}; it has preset, {names}"));
            }
        }
        Ok(())
    }
}
