//! One count of the memory that a budget covers, whoever holds it.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

/// A budget. Its clones draw on the same bytes.
#[derive(Clone, Debug)]
pub struct Meter {
    limit: usize,
    left: Arc<AtomicUsize>,
}

impl Meter {
    pub fn new(limit: usize) -> Self {
        Self { limit, left: Arc::new(limit.into()) }
    }

    pub fn limit(&self) -> usize {
        self.limit
    }

    /// A charge of no bytes yet.
    pub fn charge(&self) -> Charge {
        Charge { left: Arc::clone(&self.left), bytes: 0 }
    }
}

/// One holder's part of a budget, which it gives back when it is dropped.
#[derive(Debug)]
pub struct Charge {
    left: Arc<AtomicUsize>,
    bytes: usize,
}

impl Charge {
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// The most that it could be set to now.
    pub fn most(&self) -> usize {
        self.bytes + self.left.load(Ordering::Relaxed)
    }

    /// If the budget does not have that much, changes nothing and returns false.
    #[must_use]
    pub fn set(&mut self, bytes: usize) -> bool {
        let take = |left: usize| (left + self.bytes).checked_sub(bytes);
        let fits = self.left.fetch_update(Ordering::Relaxed, Ordering::Relaxed, take).is_ok();
        if fits {
            self.bytes = bytes;
        }
        fits
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        self.left.fetch_add(self.bytes, Ordering::Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn charges_never_add_up_to_more_than_the_limit() {
        let meter = Meter::new(10);
        let (mut first, mut second) = (meter.charge(), meter.clone().charge());
        assert!(first.set(7) && !second.set(4) && second.set(3));
        assert_eq!((first.most(), second.bytes()), (7, 3));
        drop(first);
        assert!(second.set(10) && !second.set(11));
    }
}
