//! Buffers that are lent out and used again, so that the steady state has no page faults.

use std::sync::{Arc, Mutex};

use crate::WorkerId;
use crate::workers::lock;

/// Each buffer with the worker that filled it last. Any thread may use the pool.
#[derive(Default)]
pub struct Pool<T>(Mutex<Vec<(WorkerId, Arc<T>)>>);

impl<T: Default> Pool<T> {
    /// A buffer that all its borrowers have dropped, or else a new one. One that may still be in this
    /// worker's cache comes first.
    pub fn take(&self, worker: WorkerId) -> T {
        let mut all = lock(&self.0);
        let is_free = |buffer: &Arc<T>| Arc::strong_count(buffer) == 1;
        let own = all.iter().rposition(|(last, buffer)| *last == worker && is_free(buffer));
        let free = own.or_else(|| all.iter().position(|(_, buffer)| is_free(buffer)));
        free.and_then(|index| Arc::into_inner(all.remove(index).1)).unwrap_or_default()
    }

    /// The pool keeps track of the last `most` that it has lent.
    pub fn lend(&self, buffer: T, worker: WorkerId, most: usize) -> Arc<T> {
        let (buffer, mut all) = (Arc::new(buffer), lock(&self.0));
        all.push((worker, Arc::clone(&buffer)));
        let excess = all.len().saturating_sub(most);
        all.drain(..excess);
        buffer
    }

    pub fn clear(&self) {
        lock(&self.0).clear();
    }
}
