//! Deals tasks out so that a thread gets the same part of the data in each step, while it is still in
//! that core's cache.
//!
//! ```text
//! thread 0   0 1 2 3 →            each takes from the front of its own portion,
//! thread 1   4 5 6 7 →            and then from the back of the largest
//! ```

use std::collections::VecDeque;

pub(crate) struct Portions<T>(Vec<VecDeque<T>>);

impl<T> Portions<T> {
    pub fn new(mut tasks: impl ExactSizeIterator<Item = T>, threads: usize) -> Self {
        let portion = |threads_left| {
            let size = tasks.len().div_ceil(threads_left);
            tasks.by_ref().take(size).collect()
        };
        Self((1..=threads).rev().map(portion).collect())
    }

    pub fn take(&mut self, thread: usize) -> Option<T> {
        let own = self.0[thread].pop_front();
        own.or_else(|| self.0.iter_mut().max_by_key(|portion| portion.len())?.pop_back())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_thread_takes_its_own_tasks_and_then_the_last_of_the_others() {
        let mut portions = Portions::new(0..8, 3);
        let taken = [2, 1, 2, 2, 0, 0, 0, 0].map(|thread| portions.take(thread).unwrap());
        assert_eq!(taken, [6, 3, 7, 2, 0, 1, 5, 4]);
        assert_eq!(portions.take(1), None);
    }
}
