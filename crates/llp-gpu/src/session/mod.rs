//! Runs the jobs of one input, two at a time.
//!
//! ```text
//! device   |           job n                  |           job n + 1
//! host     | deliver n − 1 | stage and submit n + 1 | wait | deliver n | stage and submit n + 2
//! ```
//!
//! Job n + 1 starts from the states and the top of the stack that job n leaves on the device. If
//! job n does not go through, the one after it is thrown away.

mod bits;
mod buffers;
mod landing;
mod launch;
mod results;
mod select;
mod submit;

use std::sync::Arc;

use llp_device::{
    Allowance, Device, DeviceError, Fit, Job, Lexed, Product, Profile, Request, Work,
};
use llp_host::Workers;
use llp_select::{MarkStore, Selection};
use llp_shaders::Exit;

use crate::gpu::Loaded;
use crate::plan::{Density, Fitted, Goal};
use buffers::Buffers;
use launch::{Flight, Staged};
use select::{KeptJob, Packed};

pub(crate) struct Session {
    loaded: Arc<Loaded>,
    workers: Arc<Workers>,
    buffers: Buffers,
    /// Of the input's own jobs, and what those have needed.
    goal: Goal,
    density: Density,
    fitted: Fitted,
    /// There is a syntax error ahead, and the host needs the tokens before it.
    has_suspects: bool,
    /// The last job gives reason to think that the next will go through.
    is_steady: bool,
    /// The states that the last job has handed on, and how many entries of the stack.
    last_exit: Exit,
    handed_entries: usize,
    next: Next,
    /// For a table.
    packed: Option<Packed>,
    kept: Option<KeptJob>,
    profile: Profile,
}

/// How far the job after the present one has got.
#[derive(Default)]
enum Next {
    #[default]
    Unknown,
    /// It must wait for a table's marks, which need the scratch of the present job.
    Staged(Box<Staged>),
    Submitted(Box<Flight>),
}

impl Device for Session {
    fn run(&mut self, job: Job<'_>, meanwhile: &mut dyn FnMut()) -> Result<Lexed, DeviceError> {
        // It also gives back the buffer that the last job's results are in.
        let mut meanwhile = Some(meanwhile);
        let mut deliver = || meanwhile.take().map_or((), |call| call());
        let outcome = self.begin(&job, &mut deliver).and_then(|flight| {
            deliver();
            self.look_ahead(&job, &flight)?;
            self.land(&job, flight)
        });
        self.tidy_after(outcome)
    }

    fn fit(&mut self, allowance: &Allowance) -> Fit {
        let goal = self.goal_for(allowance.is_text, allowance.product, allowance.wants_tokens);
        if (Goal { shows_tokens: self.goal.shows_tokens, ..goal.clone() }) != self.goal {
            self.density = Density::new(goal.is_text);
        }
        self.fitted = self.loaded.model.fit(&goal, &self.density, allowance, self.fitted.limits);
        self.goal = goal;
        let (held, wanted) = (self.buffers.limits(), self.fitted.limits);
        if held != wanted && wanted.max(held) == wanted {
            self.adopt_limits();
        }
        self.fitted.fit
    }

    fn free_buffers(&mut self) {
        self.forget_next();
        let _turn = self.loaded.context.take_turn();
        self.buffers = Buffers::new(&self.loaded);
        (self.kept, self.fitted.limits) = Default::default();
        self.packed.iter_mut().for_each(Packed::unload);
    }

    fn must_shrink(&self) -> bool {
        self.buffers.limits() != self.fitted.limits
    }

    fn load(&mut self, selection: Option<&Arc<Selection>>) {
        (self.has_suspects, self.is_steady) = (false, true);
        self.density.begin_input();
        if self.packed.as_ref().map(|packed| Arc::as_ptr(&packed.selection))
            != selection.map(Arc::as_ptr)
        {
            let packed = selection.and_then(Packed::new);
            let _turn = self.loaded.context.take_turn();
            self.packed = packed;
        }
    }

    fn select(&mut self, request: Request<'_>) -> Result<MarkStore, DeviceError> {
        let outcome = self.select_kept(request);
        self.tidy_after(outcome)
    }

    fn finish(&mut self) -> Option<Profile> {
        self.forget_next();
        Some(std::mem::take(&mut self.profile))
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.free_buffers();
        let _turn = self.loaded.context.take_turn();
        self.packed = None;
    }
}

impl Session {
    pub fn new(loaded: Arc<Loaded>, workers: Arc<Workers>) -> Self {
        Self {
            buffers: Buffers::new(&loaded),
            loaded,
            workers,
            goal: Goal::default(),
            density: Density::new(false),
            fitted: Fitted::default(),
            has_suspects: false,
            is_steady: true,
            last_exit: Exit::default(),
            handed_entries: 0,
            next: Next::Unknown,
            packed: None,
            kept: None,
            profile: Profile::default(),
        }
    }

    /// Tokens that the host has lexed have no text here, so the host selects from their steps.
    fn goal_for(&self, is_text: bool, product: Option<Product>, wants_tokens: bool) -> Goal {
        let packed = self.packed.as_ref().filter(|_| is_text && product.is_some());
        let selection = packed.map(|packed| Arc::clone(&packed.tables));
        let host_selects = product == Some(Product::Steps) && selection.is_none();
        let shows_tokens = is_text && (self.has_suspects || wants_tokens || host_selects);
        Goal { is_text, product, shows_tokens, selection }
    }

    fn adopt_limits(&mut self) {
        let _turn = self.loaded.context.take_turn();
        self.buffers.set_limits(self.fitted.limits);
    }

    /// Submits a job, unless that was done ahead of time.
    fn begin(&mut self, job: &Job<'_>, deliver: &mut dyn FnMut()) -> Result<Flight, DeviceError> {
        let is_text = matches!(job.work, Work::Text { .. });
        let goal = self.goal_for(is_text, job.carry.map(|_| job.product), job.wants_tokens);
        let is_this = |planned: &Goal| job.was_upcoming && *planned == goal;
        let follows_on = launch::entry_of(job) == self.last_exit;
        self.kept = None;
        let staged = match std::mem::take(&mut self.next) {
            Next::Submitted(flight) if follows_on && is_this(&flight.plan.goal) => {
                return Ok(*flight);
            }
            Next::Staged(staged) if is_this(&staged.plan.goal) => *staged,
            other => {
                self.next = other;
                self.forget_next();
                if self.must_shrink() {
                    deliver();
                    self.adopt_limits();
                }
                let staged = self.stage(&goal, job.work.bytes())?;
                staged.ok_or(DeviceError::Refit)?
            }
        };
        self.launch(staged, Some(job))
    }

    /// Starts on the input that is likely to come after `job`.
    fn look_ahead(&mut self, job: &Job<'_>, flight: &Flight) -> Result<(), DeviceError> {
        let Some(bytes) = job.upcoming.filter(|_| self.is_steady && !self.must_shrink()) else {
            return Ok(());
        };
        if let Some(staged) = self.stage(&flight.plan.goal, bytes)? {
            self.next = Next::Staged(Box::new(staged));
        }
        if flight.plan.goal.selection.is_none() { self.launch_next() } else { Ok(()) }
    }

    /// Buffers that had to grow would be there twice while the present job has the old ones.
    fn launch_next(&mut self) -> Result<(), DeviceError> {
        self.next = match std::mem::take(&mut self.next) {
            Next::Staged(staged) if self.buffers.can_hold(&staged.plan.sizes) => {
                Next::Submitted(Box::new(self.launch(*staged, None)?))
            }
            other => other,
        };
        Ok(())
    }

    /// Takes back the buffers of a job that will not be asked for.
    fn forget_next(&mut self) {
        match std::mem::take(&mut self.next) {
            Next::Unknown => {}
            Next::Staged(staged) => self.buffers.inputs.give_back(staged.buffer, true),
            Next::Submitted(flight) => {
                self.profile.repeated_jobs += 1;
                let Flight { input, submission, .. } = *flight;
                // If the device has failed, the next job finds that out.
                _ = self.collect(submission);
                self.buffers.inputs.give_back(input, false);
            }
        }
    }

    fn tidy_after<T>(&mut self, outcome: Result<T, DeviceError>) -> Result<T, DeviceError> {
        match outcome {
            Ok(_) => {}
            Err(DeviceError::Refit) => self.forget_next(),
            // Some may be invalid or still mapped, and a smaller job should get smaller ones.
            Err(_) => self.free_buffers(),
        }
        outcome
    }
}
