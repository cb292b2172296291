//! An engine's threads. None is started until an input is large enough to share out.

use std::num::NonZero;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder, Yield};

/// Waking from sleep takes about as long as a task, so threads first wait this long awake.
const PATIENCE: Duration = Duration::from_micros(300);

pub struct Workers {
    threads: OnceLock<usize>,
    pool: OnceLock<Option<ThreadPool>>,
    /// The pool's threads that are waiting awake, or working in between.
    awake: Arc<AtomicUsize>,
}

impl Workers {
    /// `None` is one thread for each core.
    pub fn new(threads: Option<usize>) -> Self {
        Self {
            threads: threads.map(OnceLock::from).unwrap_or_default(),
            pool: OnceLock::new(),
            awake: Arc::default(),
        }
    }

    pub fn threads(&self) -> usize {
        *self.threads.get_or_init(|| std::thread::available_parallelism().map_or(1, NonZero::get))
    }

    /// The threads other than the caller, which are woken now. `None` with one thread,
    /// and if the system will not start more.
    pub fn pool(&self) -> Option<&ThreadPool> {
        let start = || {
            let builder = ThreadPoolBuilder::new().num_threads(self.threads() - 1);
            builder.thread_name(|index| format!("llp-{index}")).build().ok()
        };
        let pool = self.pool.get_or_init(|| (self.threads() > 1).then(start).flatten()).as_ref()?;
        for _ in self.awake.load(Ordering::Relaxed)..self.threads() - 1 {
            let awake = Arc::clone(&self.awake);
            awake.fetch_add(1, Ordering::Relaxed);
            pool.spawn(move || {
                work_until_idle();
                awake.fetch_sub(1, Ordering::Relaxed);
            });
        }
        Some(pool)
    }

    /// Does `task` for each item and its index, with one of `scratch` for each thread.
    /// The calling thread does `first` and then joins in, so it counts as one of the threads.
    pub fn share_out<S: Default + Send, T: Send>(
        &self,
        scratch: &mut Vec<S>,
        items: &mut [T],
        first: impl FnOnce(),
        task: impl Fn(&mut S, usize, &mut T) + Sync,
    ) {
        let pool = (items.len() > 1).then(|| self.pool()).flatten();
        let threads = pool.map_or(1, |_| self.threads().min(items.len()));
        scratch.resize_with(threads.max(scratch.len()), S::default);
        let (own, others) = scratch[..threads].split_at_mut(1);
        let queue = Mutex::new(items.iter_mut().enumerate());
        let take = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
        let work = &|scratch: &mut S| {
            while let Some((index, item)) = take() {
                task(scratch, index, item);
            }
        };
        let Some(pool) = pool else {
            first();
            return work(&mut own[0]);
        };
        let busy = &AtomicUsize::new(others.len());
        pool.in_place_scope(|scope| {
            for scratch in others {
                scope.spawn(move |_| {
                    work(scratch);
                    busy.fetch_sub(1, Ordering::Relaxed);
                });
            }
            first();
            work(&mut own[0]);
            let idle_since = Instant::now();
            while busy.load(Ordering::Relaxed) > 0 && idle_since.elapsed() < PATIENCE {
                std::thread::yield_now();
            }
        });
    }
}

fn work_until_idle() {
    let mut idle_since = Instant::now();
    while idle_since.elapsed() < PATIENCE {
        match rayon::yield_now() {
            Some(Yield::Executed) => idle_since = Instant::now(),
            _ => std::thread::yield_now(),
        }
    }
}
