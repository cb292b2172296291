//! Tells the CPU time that threads can share from the time that only one can spend.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Duration;

/// CPU time, so that neither a slow pipe nor another program counts.
#[derive(Clone, Copy, Debug)]
pub struct CpuTimes {
    /// In tasks, summed over the threads.
    pub shared: Duration,
    /// Of the calling thread since it started, apart from doing tasks and waiting for them; and
    /// of the tasks that can only be done one after the other.
    pub serial: Duration,
    /// Of the process, waiting awake included.
    pub total: Duration,
}

/// It is off until it is started, since each reading is a system call.
#[derive(Default)]
pub struct Clock {
    is_on: AtomicBool,
    /// In nanoseconds.
    in_tasks: AtomicU64,
    of_callers: AtomicU64,
    in_serial_tasks: AtomicU64,
}

impl Clock {
    pub fn start(&self) {
        self.is_on.store(true, Ordering::Relaxed);
    }

    /// For the one thread that has led all tasks. `None` on a system that does not tell.
    pub fn times(&self) -> Option<CpuTimes> {
        let read = |nanos: &AtomicU64| Duration::from_nanos(nanos.load(Ordering::Relaxed));
        let serial = cpu_time(Of::Thread)?.saturating_sub(read(&self.of_callers));
        let in_series = read(&self.in_serial_tasks);
        let (shared, serial) = (read(&self.in_tasks).saturating_sub(in_series), serial + in_series);
        Some(CpuTimes { shared, serial, total: cpu_time(Of::Process)? })
    }

    pub(crate) fn task<R>(&self, work: impl FnOnce() -> R) -> R {
        self.timed(&self.in_tasks, work)
    }

    /// Within a task: for work that no other thread could share.
    pub(crate) fn in_series(&self, work: impl FnOnce()) {
        self.timed(&self.in_serial_tasks, work);
    }

    /// For what a caller does while the other threads can work as well.
    pub(crate) fn in_company<R>(&self, work: impl FnOnce() -> R) -> R {
        self.timed(&self.of_callers, work)
    }

    fn timed<R>(&self, nanos: &AtomicU64, work: impl FnOnce() -> R) -> R {
        let now = || self.is_on.load(Ordering::Relaxed).then(|| cpu_time(Of::Thread)).flatten();
        let (start, outcome) = (now(), work());
        if let Some((start, end)) = start.zip(now()) {
            nanos.fetch_add((end - start).as_nanos() as u64, Ordering::Relaxed);
        }
        outcome
    }
}

enum Of {
    Thread,
    Process,
}

#[cfg(target_os = "linux")]
fn cpu_time(of: Of) -> Option<Duration> {
    use rustix::time::{ClockId, clock_gettime};
    let clock = if let Of::Thread = of { ClockId::ThreadCPUTime } else { ClockId::ProcessCPUTime };
    clock_gettime(clock).try_into().ok()
}

#[cfg(not(target_os = "linux"))]
fn cpu_time(_: Of) -> Option<Duration> {
    None
}
