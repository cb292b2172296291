//! What a caller can choose. Nothing here changes a result.

/// How the shaders divide their work.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Preset {
    /// Short runs, and output staged in workgroup memory.
    Hardware,
    /// Long runs, direct output, and small tables in a uniform buffer.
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
    /// Every invocation ends with a loop that is longer than Mesa's software drivers allow.
    LongLoop,
}

#[derive(Clone, Debug, Default)]
pub struct Settings {
    /// Part of the adapter's name, in any case.
    pub adapter: Option<String>,
    /// Time each stage on the device.
    pub timestamps: bool,
    /// The bytes of input from which `auto` opens a GPU.
    pub auto_threshold: Option<u64>,
    /// By default, the one that suits the adapter.
    pub preset: Option<Preset>,
    /// Tiny runs, workgroups, scan fan-out, dispatch rows and bindings, so that small inputs reach
    /// every level of every scan.
    pub lowered_limits: bool,
    /// Lets `auto` pick a software driver, so that its fallback can be tested without a GPU.
    pub software_is_hardware: bool,
    pub fault: Option<Fault>,
}
