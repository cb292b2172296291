//! Where the host lexes in place of a device, and how large the jobs after that are.
//!
//! ```text
//! job that fails   ───────────────────────────────────────────
//! then             device again ───────│ host ──│ device ─────│ twice that ──────────
//!                                       trouble
//! ```
//!
//! A failed job is wasted, so the next is no larger than the way that led to the trouble. While
//! troubles come close together, the host stays twice as long each time. Both keep the work linear.

use std::ops::Range;

/// With less than this between troubles, a device saves no time.
const SHORTEST_JOB: usize = 32 << 10;
/// How far past a trouble the host lexes.
const LEAST_STRIDE: u64 = 64;
const MOST_STRIDE: u64 = 16 << 20;

#[derive(Clone)]
pub(super) struct Repairs {
    /// The troubles that the host has got past.
    pub count: u64,
    /// The next one.
    trouble: Option<Range<u64>>,
    /// The host lexes up to here. It is `None` before the first trouble.
    host_end: Option<u64>,
    stride: u64,
    most_job: usize,
}

/// Who lexes some bytes, and at most how many.
pub(super) enum Shift {
    Device(usize),
    Host(usize),
}

impl Default for Repairs {
    fn default() -> Self {
        Self { count: 0, trouble: None, host_end: None, stride: LEAST_STRIDE, most_job: usize::MAX }
    }
}

impl Repairs {
    /// A job has shown that the host must lex `trouble`.
    pub fn expect(&mut self, trouble: Range<u64>) {
        self.trouble = Some(trouble);
    }

    pub fn is_expected(&self) -> bool {
        self.trouble.is_some()
    }

    /// For the bytes from `offset` on. Also says whether a trouble starts there.
    pub fn shift(&mut self, offset: u64) -> (Shift, bool) {
        let reached = self.trouble.take_if(|trouble| trouble.start <= offset);
        if let Some(trouble) = &reached {
            let way = clamped(offset - self.host_end.unwrap_or(0).min(offset));
            self.most_job = way.max(SHORTEST_JOB);
            if way >= SHORTEST_JOB || self.host_end.is_none() {
                self.stride = LEAST_STRIDE / 2;
            }
            self.keep_on_host(trouble.end);
        }
        let shift = match (self.host_end.filter(|&end| end > offset), &self.trouble) {
            (Some(end), _) => Shift::Host(clamped(end - offset)),
            (None, Some(trouble)) => Shift::Device(clamped(trouble.start - offset)),
            (None, None) => Shift::Device(self.most_job),
        };
        (shift, reached.is_some())
    }

    /// The host goes on past `offset`. Returns by how much.
    pub fn keep_on_host(&mut self, offset: u64) -> usize {
        self.stride = MOST_STRIDE.min(2 * self.stride);
        self.host_end = Some(offset + self.stride);
        clamped(self.stride)
    }

    /// A job of `length` has gone through.
    pub fn note_success(&mut self, length: usize) {
        self.most_job = self.most_job.saturating_add(length);
    }

    pub fn most_job(&self) -> usize {
        self.most_job
    }
}

fn clamped(bytes: u64) -> usize {
    bytes.try_into().unwrap_or(usize::MAX)
}
