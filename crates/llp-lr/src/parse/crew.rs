//! Shares jobs between the calling thread and a rayon pool.
//!
//! A source file is parsed in less time than a few threads take to wake. So the caller never hands
//! over and sleeps: it makes the jobs, and then does those that no helper has taken.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use rayon::ThreadPool;

/// Threads that need not exist until there is work for them.
pub trait Threads: Sync {
    /// How many may work at once, the caller included.
    fn count(&self) -> usize;

    /// `None` leaves all the work to the caller.
    fn pool(&self) -> Option<&ThreadPool>;
}

impl Threads for ThreadPool {
    fn count(&self) -> usize {
        self.current_num_threads()
    }

    fn pool(&self) -> Option<&ThreadPool> {
        Some(self)
    }
}

/// Waking from sleep takes about as long as the last job, so the caller first waits awake.
const PATIENCE: Duration = Duration::from_micros(300);

struct Board<J, R> {
    waiting: VecDeque<J>,
    done: Vec<R>,
}

/// Runs `work` on every job that `lead` hands in. The results come in any order.
pub(super) fn share<J: Send, R: Send, T>(
    threads: Option<&dyn Threads>,
    work: impl Fn(J) -> R + Sync,
    lead: impl FnOnce(&mut dyn FnMut(J)) -> T,
) -> (T, Vec<R>) {
    let Some((pool, count)) = threads.and_then(|all| Some((all.pool()?, all.count()))) else {
        let mut done = Vec::new();
        return (lead(&mut |job| done.push(work(job))), done);
    };
    let board = Mutex::new(Board { waiting: VecDeque::new(), done: Vec::new() });
    let helpers = AtomicUsize::new(0);
    let drain = || {
        let mut next = lock(&board).waiting.pop_front();
        while let Some(result) = next.map(&work) {
            let mut board = lock(&board);
            board.done.push(result);
            next = board.waiting.pop_front();
        }
    };
    let outcome = pool.in_place_scope(|scope| {
        let outcome = lead(&mut |job| {
            lock(&board).waiting.push_back(job);
            if helpers.load(Ordering::Relaxed) + 1 < count {
                helpers.fetch_add(1, Ordering::Relaxed);
                scope.spawn(|_| {
                    drain();
                    helpers.fetch_sub(1, Ordering::Relaxed);
                });
            }
        });
        drain();
        let start = Instant::now();
        while helpers.load(Ordering::Relaxed) > 0 && start.elapsed() < PATIENCE {
            std::thread::yield_now();
        }
        outcome
    });
    (outcome, std::mem::take(&mut lock(&board).done))
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
