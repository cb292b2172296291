//! Spare buffers, and how many the memory budget allows at once.

use std::sync::Mutex;

use llp_host::{Charge, Meter, lock};

use super::buffer::Buffer;

/// Buffers may take this much beside the budget, which is room for the largest Arrow record batch.
const UNCOUNTED: usize = 10 << 20;
/// More may take this fraction of the budget.
const BUDGET_FRACTION: usize = 16;
/// With this many tasks for each thread, none is idle while the next buffer in order is awaited.
const TASKS_A_THREAD: usize = 4;
/// The buffers that the queue holds back, beside those of the tasks under way.
const HELD_BUFFERS: usize = 8;

pub struct BufferPool(Mutex<Inner>);

struct Inner {
    spare: Vec<Buffer>,
    most_spare: usize,
    /// The largest that any buffer may have become.
    largest: usize,
    charge: Charge,
    most_charged: usize,
}

impl BufferPool {
    pub fn new(meter: &Meter) -> Self {
        let (charge, most_charged) = (meter.charge(), meter.limit() / BUDGET_FRACTION);
        Self(Mutex::new(Inner {
            spare: Vec::new(),
            most_spare: 1,
            largest: 1,
            charge,
            most_charged,
        }))
    }

    /// How many tasks may be under way at once, if each fills up to `buffer_bytes`.
    pub fn window(&self, buffer_bytes: usize, threads: usize) -> usize {
        let inner = &mut *lock(&self.0);
        inner.largest = inner.largest.max(buffer_bytes);
        let allowed = UNCOUNTED + inner.most_charged.min(inner.charge.most());
        let buffers = (allowed / inner.largest).clamp(1, TASKS_A_THREAD * threads + HELD_BUFFERS);
        let is_charged = inner.charge.set((buffers * inner.largest).saturating_sub(UNCOUNTED));
        inner.most_spare = if is_charged { buffers } else { 1 };
        inner.spare.truncate(inner.most_spare);
        inner.most_spare.min(TASKS_A_THREAD * threads)
    }

    /// An empty buffer.
    pub fn take(&self) -> Buffer {
        Buffer { filled: 0..0, ..lock(&self.0).spare.pop().unwrap_or_default() }
    }

    pub fn give_back(&self, buffer: Buffer) {
        let inner = &mut *lock(&self.0);
        if inner.spare.len() < inner.most_spare {
            inner.spare.push(buffer);
        }
    }
}
