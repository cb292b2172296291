//! Tasks that go on while their caller does something else, so that the stages of a pipeline overlap.
//!
//! The caller runs a loop of short steps, which spawn tasks and take their results in order. When it
//! has no step to do, it does a task. No thread waits while there is one.

use std::collections::VecDeque;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Condvar, Mutex, PoisonError, Weak};
use std::thread;

use crate::workers::{lock, wait_awake};
use crate::{WorkerId, Workers};

/// When a task is due, and on which thread.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Priority {
    /// Its data is in this worker's cache. Another takes it only for want of other short tasks.
    Near(WorkerId),
    /// About a millisecond.
    Short,
    /// Long enough that the others would run out of work if the caller took it. These go last.
    Long,
    /// As long, but one of a chain that no two threads can share. These go first.
    Serial,
}

/// What one step of a caller's loop came to.
pub enum Step<R> {
    Done(R),
    Advanced,
    /// It can go on once a short task has finished.
    AwaitsShort,
    AwaitsLong,
}

trait Runnable: Send + Sync {
    fn run(&self);
}

enum Stage<'t, T> {
    Waiting(Box<dyn FnOnce() -> T + Send + 't>),
    Finished(thread::Result<T>),
    Taken,
}

struct Task<'t, T> {
    /// Locked for as long as it runs.
    stage: Mutex<Stage<'t, T>>,
    is_finished: AtomicBool,
}

impl<T: Send> Runnable for Task<'_, T> {
    fn run(&self) {
        let mut stage = lock(&self.stage);
        *stage = match std::mem::replace(&mut *stage, Stage::Taken) {
            // A panic travels as a result, or the caller would wait for that result for ever.
            Stage::Waiting(work) => Stage::Finished(panic::catch_unwind(AssertUnwindSafe(work))),
            other => other,
        };
        self.is_finished.store(true, Ordering::Release);
    }
}

/// The result of a task. Dropping it cancels a task that has not begun.
pub struct Pending<'t, T>(Arc<Task<'t, T>>);

impl<T: Send> Pending<'_, T> {
    /// For work that was too small to be a task.
    pub fn ready(value: T) -> Self {
        let stage = Mutex::new(Stage::Finished(Ok(value)));
        Self(Arc::new(Task { stage, is_finished: AtomicBool::new(true) }))
    }

    pub fn is_ready(&self) -> bool {
        self.0.is_finished.load(Ordering::Acquire)
    }

    /// Does the task on this thread, unless another has begun it.
    pub fn wait(self) -> T {
        self.0.run();
        let stage = std::mem::replace(&mut *lock(&self.0.stage), Stage::Taken);
        let Stage::Finished(outcome) = stage else { unreachable!("it has just been run") };
        outcome.unwrap_or_else(|panic| panic::resume_unwind(panic))
    }
}

#[derive(Default)]
struct Queue<'t> {
    short: VecDeque<(Priority, Weak<dyn Runnable + 't>)>,
    /// The serial ones come first.
    long: VecDeque<(Priority, Weak<dyn Runnable + 't>)>,
    is_caller_asleep: bool,
}

impl<'t> Queue<'t> {
    fn take(
        &mut self,
        worker: WorkerId,
        may_be_long: bool,
    ) -> Option<(Priority, Weak<dyn Runnable + 't>)> {
        let find = |wanted| self.short.iter().position(|&(priority, _)| priority == wanted);
        let place = find(Priority::Near(worker)).or_else(|| find(Priority::Short));
        let is_due = |(it, _): &mut (_, _)| {
            may_be_long && (*it == Priority::Serial || self.short.is_empty())
        };
        self.long.pop_front_if(is_due).or_else(|| self.short.remove(place.unwrap_or(0)))
    }

    fn len(&self) -> usize {
        self.short.len() + self.long.len()
    }

    /// Whether no other thread is worth waking.
    fn is_for_one(&self) -> bool {
        self.short.len() <= 1 && self.long.is_empty()
    }
}

struct Shared<'t> {
    workers: Arc<Workers>,
    queue: Mutex<Queue<'t>>,
    spawned: AtomicUsize,
    finished: AtomicUsize,
    alarm: Condvar,
}

/// One caller's tasks. Other threads do them only during [`drive`](Self::drive), so they may borrow.
#[derive(Clone)]
pub struct Tasks<'t>(Arc<Shared<'t>>);

impl<'t> Tasks<'t> {
    pub fn new(workers: &Arc<Workers>) -> Self {
        let (queue, spawned, finished, alarm) = Default::default();
        Self(Arc::new(Shared { workers: Arc::clone(workers), queue, spawned, finished, alarm }))
    }

    pub fn threads(&self) -> usize {
        self.0.workers.threads()
    }

    pub fn spawn<T: Send + 't>(
        &self,
        priority: Priority,
        work: impl FnOnce() -> T + Send + 't,
    ) -> Pending<'t, T> {
        let stage = Mutex::new(Stage::Waiting(Box::new(work)));
        let task = Arc::new(Task { stage, is_finished: AtomicBool::new(false) });
        let (queued, mut queue) = (Arc::downgrade(&task), lock(&self.0.queue));
        match priority {
            Priority::Long => queue.long.push_back((priority, queued)),
            Priority::Serial => queue.long.push_front((priority, queued)),
            _ => queue.short.push_back((priority, queued)),
        }
        self.0.spawned.fetch_add(1, Ordering::Relaxed);
        Pending(task)
    }

    /// As `spawn`, but done at once unless the work `is_large` enough to wake a thread for.
    pub fn spawn_if<T: Send + 't>(
        &self,
        is_large: bool,
        priority: Priority,
        work: impl FnOnce() -> T + Send + 't,
    ) -> Pending<'t, T> {
        if is_large { self.spawn(priority, work) } else { Pending::ready(work()) }
    }

    /// Calls `step` until it is done. No other thread is started or woken for one short task.
    pub fn drive<R>(&self, mut step: impl FnMut() -> Step<R>) -> R {
        let Shared { workers, queue, spawned, .. } = &*self.0;
        while workers.threads() == 1 || lock(queue).is_for_one() {
            if let Some(outcome) = self.take_step(&mut step, || ()) {
                return outcome;
            }
        }
        let is_over = AtomicBool::new(false);
        let serve = |slot, ()| {
            if slot != 0 && !is_over.load(Ordering::Relaxed) {
                workers.in_pipeline(|| self.run_one(true));
            }
        };
        workers.lead_as(true, serve, |crew| {
            let mut posted = spawned.load(Ordering::Relaxed) - lock(queue).len();
            let mut post = || {
                let all = spawned.load(Ordering::Relaxed);
                (std::mem::replace(&mut posted, all)..all).for_each(|_| crew.post(()));
            };
            post();
            let outcome = loop {
                if let Some(outcome) = self.take_step(&mut step, &mut post) {
                    break outcome;
                }
            };
            is_over.store(true, Ordering::Relaxed);
            outcome
        })
    }

    fn take_step<R>(&self, step: impl FnOnce() -> Step<R>, post: impl FnOnce()) -> Option<R> {
        let Shared { workers, finished, .. } = &*self.0;
        let before = finished.load(Ordering::Acquire);
        let may_be_long = match step() {
            Step::Done(outcome) => return Some(outcome),
            Step::Advanced => None,
            Step::AwaitsShort => Some(false),
            Step::AwaitsLong => Some(true),
        };
        post();
        let has_news = || finished.load(Ordering::Acquire) != before;
        let may_be_long = may_be_long.filter(|_| !has_news())?;
        workers.clock.in_company(|| {
            if !workers.clock.task(|| self.run_one(may_be_long)) {
                self.sleep_until(has_news);
            }
        });
        None
    }

    fn sleep_until(&self, has_news: impl Fn() -> bool) {
        if wait_awake(|| has_news().then_some(())).is_none() {
            let mut queue = lock(&self.0.queue);
            queue.is_caller_asleep = true;
            let woken = self.0.alarm.wait_while(queue, |_| !has_news());
            woken.unwrap_or_else(PoisonError::into_inner).is_caller_asleep = false;
        }
    }

    /// False if none is waiting.
    fn run_one(&self, may_be_long: bool) -> bool {
        let Shared { workers, queue, finished, alarm, .. } = &*self.0;
        let next = lock(queue).take(workers.current(), may_be_long);
        let Some((priority, task)) = next else { return false };
        let run = || task.upgrade().iter().for_each(|task| task.run());
        if priority == Priority::Serial {
            workers.clock.in_series(run)
        } else {
            run()
        }
        finished.fetch_add(1, Ordering::Release);
        if lock(queue).is_caller_asleep {
            alarm.notify_one();
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;

    use super::*;

    fn tasks<'t>(threads: usize) -> Tasks<'t> {
        Tasks::new(&Arc::new(Workers::new(Some(threads))))
    }

    #[test]
    fn tasks_run_while_the_caller_is_in_a_later_step() {
        let meeting = Barrier::new(3);
        let tasks = tasks(3);
        let pending =
            [Priority::Short, Priority::Long].map(|it| tasks.spawn(it, || meeting.wait()));
        let has_led = tasks.drive(|| Step::Done(meeting.wait().is_leader()));
        let leaders = pending.map(|it| it.wait().is_leader()).into_iter().chain([has_led]);
        assert_eq!(leaders.filter(|&it| it).count(), 1);
    }

    #[test]
    fn tasks_are_taken_by_priority_and_a_dropped_one_is_not() {
        let order = Mutex::new(Vec::new());
        let tasks = tasks(1);
        let spawn = |(index, priority)| {
            let order = &order;
            tasks.spawn(priority, move || lock(order).push(index))
        };
        let [own, other] = [0, 1].map(|index| Priority::Near(WorkerId(index)));
        let all = [Priority::Long, other, Priority::Short, own, Priority::Serial, own];
        let mut pending = Vec::from_iter(all.into_iter().enumerate().map(spawn));
        pending.pop();
        tasks.drive(|| if pending[0].is_ready() { Step::Done(()) } else { Step::AwaitsLong });
        assert_eq!(*lock(&order), [4, 3, 2, 1, 0]);
    }

    #[test]
    #[should_panic = "task 7"]
    fn a_panic_in_a_task_reaches_the_caller() {
        let tasks = tasks(3);
        let spawn = |task| tasks.spawn(Priority::Short, move || assert!(task != 7, "task {task}"));
        let mut pending = VecDeque::from_iter((0..20).map(spawn));
        tasks.drive(|| match pending.pop_front_if(|it| it.is_ready()).map(Pending::wait) {
            Some(()) => Step::Advanced,
            None if pending.is_empty() => Step::Done(()),
            None => Step::AwaitsShort,
        });
    }
}
