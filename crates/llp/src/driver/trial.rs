//! How `Auto` chooses between the CPU and a GPU for a large input.
//!
//! ```text
//! input     warm-up │ lap on the CPU │ check │ warm-up │ lap on the GPU │ the rest on the faster
//! ```
//!
//! A lap is timed by the clock, with reading and delivery, so it shows what the caller gets. The
//! check does one chunk on both, aside: nothing that a GPU gives is delivered before it has passed.

use std::time::{Duration, Instant};

use super::Driver;
use super::check::Checked;
use super::{Client, Lease};

/// The fractions of the threshold that a warm-up and a lap take.
const WARM_UP_FRACTION: u64 = 8;
const LAP_FRACTION: u64 = 4;
/// By then a GPU's buffers suit the input's density.
const WARM_UP_ACTIONS: u32 = 3;
/// Opening a GPU takes about as long as the threshold does at this many bytes a second.
const OPENING_SPEED: f64 = 1e9;
/// A GPU must be this much faster, so that noise does not decide.
const LEAD: f64 = 1.05;

pub(super) enum Trial {
    /// The input is not known to be large.
    Waiting,
    OnCpu(Lap),
    /// With the CPU's bytes a second.
    OnGpu(Lap, f64),
    Over,
}

/// Times a stretch of the input, after a warm-up.
pub(super) struct Lap {
    /// The offset at which the warm-up ends, and the actions that it still needs.
    warm_up: (u64, u32),
    length: u64,
    start: Option<(u64, Instant)>,
}

impl Lap {
    fn new(offset: u64, threshold: u64) -> Self {
        let warm_up = (offset + threshold / WARM_UP_FRACTION, WARM_UP_ACTIONS);
        Self { warm_up, length: (threshold / LAP_FRACTION).max(1), start: None }
    }

    /// To be called before each action. Gives the bytes a second once the lap is done, or once it is
    /// sure to be slower than `rival`.
    fn speed(&mut self, offset: u64, now: Instant, rival: f64) -> Option<f64> {
        let Some((first, began)) = self.start else {
            self.warm_up.1 = self.warm_up.1.saturating_sub(1);
            self.start = (offset >= self.warm_up.0 && self.warm_up.1 == 0).then_some((offset, now));
            return None;
        };
        let seconds = (now - began).max(Duration::from_nanos(1)).as_secs_f64();
        let is_done = offset - first >= self.length
            || (offset > first && seconds * rival > self.length as f64);
        is_done.then(|| (offset - first) as f64 / seconds)
    }
}

/// Whether the CPU would be through `left` bytes before a GPU had opened.
fn is_too_late(left: u64, cpu_speed: f64, threshold: u64) -> bool {
    left as f64 / cpu_speed < threshold as f64 / OPENING_SPEED
}

fn shown(speed: f64) -> String {
    format!("{:.0} MB/s", speed / 1e6)
}

impl<'i, C: Client<'i>> Driver<'i, C> {
    /// To be called before each action, once that is queued.
    pub(super) fn go_on_with_trial(&mut self) {
        let (source, (threshold, bias)) =
            (&self.state.source, self.devices.gpus.trial_terms(&self.devices.options));
        let (offset, size) = (source.cursor(), source.size_hint);
        match &mut self.trial {
            Trial::Waiting if size.unwrap_or(0).max(offset) >= threshold => {
                self.trial = Trial::OnCpu(Lap::new(offset, threshold));
                self.explain_backend("the input ended before a GPU could be tried".into());
            }
            Trial::OnCpu(lap) => {
                let has_input = self.state.queue.front().is_some_and(|next| next.input().is_some());
                let Some(speed) = lap.speed(offset, Instant::now(), 0.0).filter(|_| has_input)
                else {
                    return;
                };
                let left = size.and_then(|size| size.checked_sub(offset));
                self.trial = Trial::Over;
                if !self.devices.gpus.is_open()
                    && left.is_some_and(|left| is_too_late(left, speed, threshold))
                {
                    self.explain_backend(format!(
                        "at {}, the CPU finishes before a GPU could start",
                        shown(speed)
                    ));
                } else if self.take_gpu() {
                    self.trial = Trial::OnGpu(Lap::new(offset, threshold), speed);
                }
            }
            Trial::OnGpu(lap, cpu_speed) => {
                let Some(speed) = lap.speed(offset, Instant::now(), *cpu_speed / bias) else {
                    return;
                };
                let (is_faster, cpu) = (speed * bias > *cpu_speed * LEAD, shown(*cpu_speed));
                let (adapter, speed) =
                    (self.report.adapter.clone().unwrap_or_default(), shown(speed));
                let verdict = if is_faster { "faster" } else { "not clearly faster" };
                self.explain_backend(format!(
                    "{adapter} was {verdict} on this input: {speed}, and the CPU {cpu}"
                ));
                self.trial = Trial::Over;
                if !is_faster {
                    self.go_back_to_cpu();
                }
            }
            Trial::Waiting | Trial::Over => {}
        }
    }

    pub(super) fn explain_backend(&mut self, reason: String) {
        self.report.backend_reason = Some(reason);
    }

    /// Moves to a GPU, if there is one and it agrees with the CPU on the next chunk.
    fn take_gpu(&mut self) -> bool {
        let gpu = match self.devices.best_gpu() {
            Ok(gpu) => gpu,
            Err(reason) => {
                self.explain_backend(reason);
                return false;
            }
        };
        let adapter = gpu.adapter.clone().unwrap_or_default();
        let (reason, is_taken) = match self.check(gpu) {
            Checked::Same(gpu) => {
                self.replace_lease(Some(gpu));
                (
                    format!(
                        "{adapter} gave the CPU's result, and the input ended before it was timed"
                    ),
                    true,
                )
            }
            Checked::Faulty(fault) => {
                self.report.notes.push(format!("{adapter} {fault}; going on with the CPU"));
                (format!("{adapter} {fault}"), false)
            }
            Checked::Impossible(why) => {
                (format!("{adapter} could not be checked, since {why}"), false)
            }
        };
        self.explain_backend(reason);
        if is_taken {
            self.adopt_device()
        } else {
            self.go_back_to_cpu()
        }
        is_taken
    }

    /// The GPU's buffers are freed, since the budget no longer covers them.
    pub(super) fn go_back_to_cpu(&mut self) {
        self.lease.iter_mut().for_each(Lease::free_buffers);
        self.replace_lease(self.devices.lease());
        self.adopt_device();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lap_leaves_out_its_warm_up_and_ends_once_it_has_lost() {
        let origin = Instant::now();
        let speeds = |rival| {
            let mut lap = Lap::new(0, 800);
            let mut at =
                |offset, seconds| lap.speed(offset, origin + Duration::from_secs(seconds), rival);
            [at(0, 0), at(100, 50), at(150, 60), at(250, 62), at(350, 64)]
        };
        assert_eq!(speeds(0.0), [None, None, None, None, Some(50.0)]);
        assert_eq!(speeds(101.0)[3], Some(50.0));
    }

    #[test]
    fn a_gpu_is_not_opened_for_less_work_than_opening_it() {
        assert!(is_too_late(200 << 20, 2e9, 256 << 20));
        assert!(!is_too_late(200 << 20, 2e8, 256 << 20));
    }
}
