//! Buffers that are lent out and used again, so that the steady state has no page faults.

use std::sync::Arc;

/// Of buffers that are still in use, it keeps track of the last `MOST`.
#[derive(Default)]
pub struct Pool<T, const MOST: usize>(Vec<Arc<T>>);

impl<T: Default, const MOST: usize> Pool<T, MOST> {
    /// A buffer that all its borrowers have dropped, or else a new one.
    pub fn take(&mut self) -> T {
        let free = self.0.iter().rposition(|buffer| Arc::strong_count(buffer) == 1);
        free.and_then(|index| Arc::into_inner(self.0.remove(index))).unwrap_or_default()
    }

    pub fn lend(&mut self, buffer: T) -> Arc<T> {
        self.0.drain(..self.0.len().saturating_sub(MOST - 1));
        Arc::clone(self.0.push_mut(Arc::new(buffer)))
    }
}
