//! An engine's threads. None is started until an input is large enough to share out.
//!
//! A small input is parsed in less time than a few threads take to wake. So the caller never hands
//! over and sleeps: it posts the tasks, and then does those that no helper has taken.

use std::cell::Cell;
use std::collections::{BTreeMap, VecDeque};
use std::num::NonZero;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, mpsc};
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder, Yield};

use crate::Clock;
use crate::portions::Portions;

/// Waking from sleep takes about as long as a task, so threads first wait this long awake.
const PATIENCE: Duration = Duration::from_micros(300);

thread_local! {
    /// This helper has a pipeline to go back to, so it must take on nothing that could keep it.
    static IS_BETWEEN_TASKS: Cell<bool> = const { Cell::new(false) };
}

/// One of an engine's threads. The caller is 0, and the pool's follow.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct WorkerId(pub usize);

pub struct Workers {
    wanted: OnceLock<usize>,
    most: usize,
    pool: OnceLock<Option<ThreadPool>>,
    /// The pool's threads that are waiting awake, or working in between.
    awake: Arc<AtomicUsize>,
    /// The pool's threads that are in a task of a pipeline, and the calls of `lead` under way.
    in_pipelines: AtomicUsize,
    leads: AtomicUsize,
    pub clock: Clock,
}

struct Board<T> {
    waiting: VecDeque<T>,
    /// The slots that no helper is in. The caller has slot 0.
    free_slots: Vec<usize>,
}

/// The caller's hold on tasks that are under way.
pub struct Crew<'a, T> {
    post: &'a dyn Fn(T),
    /// Does a task that is waiting; false if there is none.
    help: &'a dyn Fn() -> bool,
}

impl<T> Crew<'_, T> {
    pub fn post(&self, task: T) {
        (self.post)(task);
    }
}

impl Workers {
    /// `None` is one thread for each core.
    pub fn new(threads: Option<usize>) -> Self {
        let (pool, awake, in_pipelines, leads, clock) = Default::default();
        let wanted = threads.map(OnceLock::from).unwrap_or_default();
        Self { wanted, most: usize::MAX, pool, awake, in_pipelines, leads, clock }
    }

    #[must_use]
    pub fn at_most(self, most: usize) -> Self {
        Self { most, ..self }
    }

    /// How many may work at once, the caller included.
    pub fn threads(&self) -> usize {
        let cores = || std::thread::available_parallelism().map_or(1, NonZero::get);
        self.most.min(*self.wanted.get_or_init(cores))
    }

    /// The thread that calls this.
    pub fn current(&self) -> WorkerId {
        let pool = self.pool.get().and_then(Option::as_ref);
        WorkerId(pool.and_then(ThreadPool::current_thread_index).map_or(0, |index| index + 1))
    }

    /// Does a task of a pipeline. A helper first joins in what other calls have posted.
    pub(crate) fn in_pipeline<R>(&self, work: impl FnOnce() -> R) -> R {
        if self.current() == WorkerId(0) {
            return work();
        } else if self.leads.load(Ordering::Relaxed) > 1 {
            IS_BETWEEN_TASKS.set(true);
            while rayon::yield_now() == Some(Yield::Executed) {}
            IS_BETWEEN_TASKS.set(false);
        }
        self.in_pipelines.fetch_add(1, Ordering::Relaxed);
        let outcome = work();
        self.in_pipelines.fetch_sub(1, Ordering::Relaxed);
        outcome
    }

    /// Does `work` for every task that `lead` posts, with the slot of the thread that took it:
    /// a number below `threads` that no other thread has at the time.
    pub fn lead<T: Send, R>(
        &self,
        work: impl Fn(usize, T) + Sync,
        lead: impl FnOnce(&Crew<'_, T>) -> R,
    ) -> R {
        self.lead_as(false, work, lead)
    }

    /// A pipeline may keep a helper for as long as it lasts.
    pub(crate) fn lead_as<T: Send, R>(
        &self,
        is_pipeline: bool,
        work: impl Fn(usize, T) + Sync,
        lead: impl FnOnce(&Crew<'_, T>) -> R,
    ) -> R {
        let helpers = self.pool().map_or(0, |_| self.threads() - 1);
        let free_slots = (1..=helpers).rev().collect();
        let board = &Mutex::new(Board { waiting: VecDeque::new(), free_slots });
        let timed = &|slot, task| self.clock.task(|| work(slot, task));
        let serve = &|slot| loop {
            let mut board = lock(board);
            let task = board.waiting.pop_front_if(|_| !(is_pipeline && IS_BETWEEN_TASKS.get()));
            let Some(task) = task else { return board.free_slots.push(slot) };
            drop(board);
            timed(slot, task);
        };
        let direct = |call_helper: &dyn Fn(usize)| {
            // Calls a helper for each of so many tasks, as far as there are any. One that is in another
            // pipeline would come late, and the caller would have to wait for it.
            let call = |mut board: MutexGuard<'_, Board<T>>, most: usize| {
                let busy = if is_pipeline { 0 } else { self.in_pipelines.load(Ordering::Relaxed) };
                let kept = board.free_slots.len().saturating_sub(most.min(board.waiting.len()));
                let kept = kept.max(busy).min(board.free_slots.len());
                let called = board.free_slots.split_off(kept);
                drop(board);
                called.into_iter().rev().for_each(call_helper);
            };
            let post = &|task| {
                let mut board = lock(board);
                board.waiting.push_back(task);
                call(board, 1);
            };
            let help = &|| {
                let mut board = lock(board);
                let task = board.waiting.pop_front();
                call(board, if is_pipeline { 0 } else { helpers });
                task.map(|task| self.clock.in_company(|| timed(0, task))).is_some()
            };
            let outcome = lead(&Crew { post, help });
            while help() {}
            self.clock.in_company(|| {
                wait_awake(|| (lock(board).free_slots.len() == helpers).then_some(()))
            });
            outcome
        };
        let Some(pool) = self.pool() else { return direct(&|_| {}) };
        self.leads.fetch_add(1, Ordering::Relaxed);
        let outcome = pool.in_place_scope(|scope| {
            direct(&|slot| {
                self.keep_awake(pool);
                scope.spawn(move |_| serve(slot));
            })
        });
        self.leads.fetch_sub(1, Ordering::Relaxed);
        outcome
    }

    /// Does `work` for each task, with one of `scratch` for each thread. The calling thread does
    /// `first` and then joins in. Neighbouring tasks mostly go to one thread, the same in each call.
    pub fn share_out<S: Default + Send, T: Send>(
        &self,
        scratch: &mut Vec<S>,
        tasks: impl IntoIterator<Item = T, IntoIter: ExactSizeIterator>,
        first: impl FnOnce(),
        work: impl Fn(&mut S, T) + Sync,
    ) {
        let tasks = tasks.into_iter();
        let threads = if tasks.len() > 1 { self.threads() } else { 1 };
        scratch.resize_with(threads.max(scratch.len()), S::default);
        if tasks.len() <= 1 {
            first();
            return tasks.for_each(|task| work(&mut scratch[0], task));
        }
        let slots: Vec<_> = scratch.iter_mut().map(Mutex::new).collect();
        let (count, portions) = (tasks.len(), Mutex::new(Portions::new(tasks, threads)));
        let take_one = |slot: usize, ()| {
            // Helpers change slots, and the cache stays with the thread.
            let task = lock(&portions).take(self.current().0);
            work(&mut lock(&slots[slot]), task.expect("there is a task for each post"));
        };
        self.lead(take_one, |crew| {
            (0..count).for_each(|_| crew.post(()));
            first();
        });
    }

    /// The result of each task, in order.
    pub fn map<T: Send, R: Send>(
        &self,
        tasks: impl IntoIterator<Item = T>,
        work: impl Fn(T) -> R + Sync,
    ) -> Vec<R> {
        let tasks: Vec<T> = tasks.into_iter().collect();
        let mut results: Vec<Option<R>> = tasks.iter().map(|_| None).collect();
        let pairs = tasks.into_iter().zip(&mut results);
        self.share_out(&mut Vec::new(), pairs, || (), |(), (task, out)| *out = Some(work(task)));
        results.into_iter().flatten().collect()
    }

    /// As `map`, but on this thread alone unless the work `is_large` enough to wake another for.
    pub fn map_if<T: Send, R: Send>(
        &self,
        is_large: bool,
        tasks: impl IntoIterator<Item = T>,
        work: impl Fn(T) -> R + Sync,
    ) -> Vec<R> {
        if is_large { self.map(tasks, work) } else { tasks.into_iter().map(work).collect() }
    }

    /// Hands each task's result to `deliver` in order, on this thread, until that fails. At most
    /// `window` tasks have been taken from `tasks` and not yet delivered.
    pub fn in_order<T: Send, R: Send, E>(
        &self,
        tasks: impl IntoIterator<Item = T, IntoIter: ExactSizeIterator>,
        window: usize,
        work: impl Fn(T) -> R + Sync,
        mut deliver: impl FnMut(R) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut tasks = tasks.into_iter().enumerate();
        let count = tasks.len();
        if count.min(window) <= 1 {
            return tasks.try_for_each(|(_, task)| deliver(work(task)));
        }
        let (sender, results) = mpsc::channel();
        // A panic travels as a result, or the caller would wait for that result for ever.
        let work = |_, (index, task)| {
            _ = sender.send((index, panic::catch_unwind(AssertUnwindSafe(|| work(task)))));
        };
        self.lead(work, |crew| {
            let mut ready = BTreeMap::new();
            tasks.by_ref().take(window).for_each(|task| crew.post(task));
            for next in 0..count {
                let result = loop {
                    ready.extend(results.try_iter());
                    if let Some(result) = ready.remove(&next) {
                        break result;
                    }
                    if !(crew.help)() {
                        let soon = self.clock.in_company(|| wait_awake(|| results.try_recv().ok()));
                        ready.extend(soon.or_else(|| results.recv().ok()));
                    }
                };
                deliver(result.unwrap_or_else(|panic| panic::resume_unwind(panic)))?;
                tasks.next().into_iter().for_each(|task| crew.post(task));
            }
            Ok(())
        })
    }

    /// The threads other than the caller. `None` with one thread, and if the system will not start
    /// more.
    fn pool(&self) -> Option<&ThreadPool> {
        let start = || {
            let builder = ThreadPoolBuilder::new().num_threads(self.threads() - 1);
            builder.thread_name(|index| format!("llp-{index}")).build().ok()
        };
        self.pool.get_or_init(|| (self.threads() > 1).then(start).flatten()).as_ref()
    }

    /// Has one more of the pool's threads stay awake between tasks, unless all do.
    fn keep_awake(&self, pool: &ThreadPool) {
        if self.awake.load(Ordering::Relaxed) < pool.current_num_threads() {
            let awake = Arc::clone(&self.awake);
            awake.fetch_add(1, Ordering::Relaxed);
            pool.spawn(move || {
                let work = || rayon::yield_now().filter(|&did| did == Yield::Executed);
                while !IS_BETWEEN_TASKS.get() && wait_awake(work).is_some() {}
                awake.fetch_sub(1, Ordering::Relaxed);
            });
        }
    }
}

/// `None` if patience runs out first.
pub(crate) fn wait_awake<T>(mut poll: impl FnMut() -> Option<T>) -> Option<T> {
    let start = Instant::now();
    loop {
        match poll() {
            None if start.elapsed() < PATIENCE => std::thread::yield_now(),
            outcome => return outcome,
        }
    }
}

/// A panic elsewhere is reported there.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_come_in_order_and_within_the_window() {
        for (threads, window) in [(1, 4), (2, 1), (3, 2), (4, 9)] {
            let (taken, mut delivered) = (Cell::new(0), Vec::new());
            let tasks = (0..200_u32).inspect(|_| taken.set(taken.get() + 1));
            let work = |task| {
                std::thread::sleep(Duration::from_micros(u64::from(task * 37 % 11) * 50));
                task
            };
            let outcome = Workers::new(Some(threads)).in_order(tasks, window, work, |task| {
                assert!(taken.get() - delivered.len() <= window);
                delivered.push(task);
                if task == 150 { Err("full") } else { Ok(()) }
            });
            assert_eq!((outcome, delivered), (Err("full"), (0..=150).collect()));
        }
    }

    #[test]
    #[should_panic = "task 7"]
    fn a_panic_in_a_task_reaches_the_caller() {
        let work = |task| assert!(task != 7, "task {task}");
        _ = Workers::new(Some(3)).in_order(0..20, 4, work, Ok::<(), ()>);
    }

    #[cfg(target_os = "linux")]
    #[test]
    fn only_tasks_count_as_shared_time() {
        let (workers, spell) = (Workers::new(Some(2)), Duration::from_millis(20));
        workers.clock.start();
        let busy = || {
            let clock = Clock::default();
            let start = clock.times().unwrap().serial;
            while clock.times().unwrap().serial < start + spell {}
        };
        workers.share_out(&mut Vec::new(), [()], busy, |(), ()| busy());
        let alone = workers.clock.times().unwrap();
        assert!(alone.shared.is_zero() && alone.serial >= 2 * spell);
        workers.share_out(&mut Vec::new(), [(); 6], busy, |(), ()| busy());
        let after = workers.clock.times().unwrap();
        assert!(
            after.shared >= 6 * spell
                && (spell..2 * spell).contains(&(after.serial - alone.serial))
        );
    }
}
