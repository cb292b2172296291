//! Runs the jobs of one input.
//!
//! ```text
//! device   | count job n        |      | write job n     |
//! host     | deliver job n - 1  | wait | stage job n + 1 | wait, read back
//! ```

mod bits;
mod buffers;
mod results;
mod select;
mod submit;

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Instant;

use llp_device::{
    Device, DeviceError, Job, JobSizes, Lexed, Pool, Product, Profile, Request, Work,
};
use llp_select::{Mark, Selection};
use llp_shaders::{Status, Totals};
use llp_tables::lexer::LexState;

use crate::Fault;
use crate::context::{out_of_memory, take_turn};
use crate::gpu::Loaded;
use crate::plan::{Counts, JobShape, Output, Plan};
use crate::tables::SelectionTables;
use buffers::Buffers;
use results::ReadBack;
use select::{KeptJob, Packed};
use submit::Flight;

pub(crate) struct Session {
    loaded: Arc<Loaded>,
    buffers: Buffers,
    /// Which of the staging buffers has the current job's input.
    current: usize,
    /// Those of the job under way.
    results: ReadBack,
    pool: Pool<ReadBack, 2>,
    profile: Profile,
    /// For a table.
    packed: Option<Packed>,
    kept: Option<KeptJob>,
}

impl Device for Session {
    fn run(&mut self, job: Job<'_>, meanwhile: &mut dyn FnMut()) -> Result<Lexed, DeviceError> {
        let loaded = Arc::clone(&self.loaded);
        let is_text = matches!(job.work, Work::Text { .. });
        let shape = shape_of(&job, self.selection(is_text));
        let plan = Plan::new(&loaded.model, shape);
        let started = loaded.context.guarded(|| self.start(&job, &plan));
        meanwhile();
        self.results = self.pool.take();
        let outcome =
            started.and_then(|flight| loaded.context.guarded(|| self.finish(&job, &plan, flight)));
        if outcome.is_err() {
            // Some may be invalid or still mapped, and a smaller job should get smaller ones.
            self.free_buffers();
        }
        outcome
    }

    fn job_sizes(&self, text: bool, product: Product, memory: usize) -> JobSizes {
        let most = self.loaded.model.largest_job(text, product, self.selection(text), memory);
        JobSizes { best: self.loaded.model.tuning.best_job.min(most), most }
    }

    fn free_buffers(&mut self) {
        let _turn = take_turn(self.loaded.context.adapter.api);
        self.buffers = Buffers::new(self.loaded.context.shares_memory);
        (self.results, self.pool, self.kept) = Default::default();
        self.packed.iter_mut().for_each(|packed| packed.buffer = None);
    }

    fn load(&mut self, selection: Option<&Arc<Selection>>) {
        let known = self.packed.as_ref().map(|packed| Arc::as_ptr(&packed.selection));
        if known != selection.map(Arc::as_ptr) {
            let _turn = take_turn(self.loaded.context.adapter.api);
            self.packed = selection.and_then(|selection| Packed::new(&self.loaded, selection));
        }
    }

    fn select(&mut self, request: Request<'_>, out: &mut Vec<Mark>) -> Result<(), DeviceError> {
        let loaded = Arc::clone(&self.loaded);
        let outcome = loaded.context.guarded(|| self.select_kept(request, out));
        outcome.inspect_err(|_| self.free_buffers())
    }

    fn take_profile(&mut self) -> Option<Profile> {
        Some(std::mem::take(&mut self.profile))
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.free_buffers();
    }
}

fn shape_of(job: &Job<'_>, selection: Option<SelectionTables>) -> JobShape {
    let (units, lexer_state) = match job.work {
        Work::Text { bytes, state, .. } => (bytes.len(), Some(state.0)),
        Work::Tokens(terminals) => (terminals.len(), None),
    };
    JobShape {
        units,
        lexer_state,
        product: job.carry.map(|_| job.product),
        parser_state: job.carry.map_or(0, |carry| carry.state.0),
        depth: job.carry.map_or(0, |carry| carry.stack.len()),
        selection,
    }
}

impl Session {
    pub fn new(loaded: Arc<Loaded>) -> Self {
        let buffers = Buffers::new(loaded.context.shares_memory);
        Self {
            loaded,
            buffers,
            current: 0,
            results: ReadBack::default(),
            pool: Pool::default(),
            profile: Profile::default(),
            packed: None,
            kept: None,
        }
    }

    /// Tokens that the host has lexed have no text here, so the host selects from their steps.
    fn selection(&self, is_text: bool) -> Option<SelectionTables> {
        self.packed.as_ref().filter(|_| is_text).map(|packed| packed.tables)
    }

    fn stage(&mut self, slot: usize, bytes: &[u8], ticket: u64) -> Result<(), DeviceError> {
        let start = Instant::now();
        self.buffers.staged[slot].fill(&self.loaded.context, bytes, ticket)?;
        self.profile.upload += start.elapsed();
        Ok(())
    }

    /// Submits the dispatches that find states and counts.
    fn start(&mut self, job: &Job<'_>, plan: &Plan<'_>) -> Result<Flight, DeviceError> {
        let loaded = Arc::clone(&self.loaded);
        let (context, number) = (&loaded.context, loaded.jobs.fetch_add(1, Ordering::Relaxed));
        if matches!(loaded.fault, Some(Fault::OutOfMemory { above }) if plan.shape.units > above) {
            return Err(out_of_memory());
        }
        self.kept = None;
        self.packed.iter_mut().try_for_each(|packed| packed.upload(&loaded))?;
        let bytes = job.work.bytes();
        let staged_at =
            self.buffers.staged.iter().position(|staged| staged.ticket == Some(job.ticket));
        self.current = staged_at.unwrap_or(self.current);
        self.stage(self.current, bytes, job.ticket)?;
        self.profile.jobs += 1;
        self.profile.input_bytes += bytes.len() as u64;

        let buffers = &mut self.buffers;
        let mut encoder = context.device.create_command_encoder(&Default::default());
        let mut input = buffers.staged[self.current].buffer.at_least(context, bytes.len());
        if !context.shares_memory {
            let staged =
                std::mem::replace(&mut input, buffers.input.at_least(context, bytes.len()));
            encoder.copy_buffer_to_buffer(
                &staged,
                0,
                &input,
                0,
                bytes.len().next_multiple_of(4) as u64,
            );
        }
        let scratch = buffers.scratch.at_least(context, plan.scratch_bytes);
        if let Some((parsing, carry)) =
            plan.parsing.as_ref().filter(|parsing| parsing.carried > 0).zip(job.carry)
        {
            let mut words = vec![0; parsing.carry.words];
            let top = carry.stack.iter().rev().take(parsing.carried).copied();
            bits::pack(top, loaded.model.symbol_bits(), &mut words);
            context.queue.write_buffer(
                &scratch,
                4 * parsing.carry.start as u64,
                bytemuck::cast_slice(&words),
            );
        }
        let units = plan.shape.units as u32;
        let lexed = Totals { items: units, ..Totals::default() };
        let status = Status { bytes: units, lexed, first_bad_run: u32::MAX, ..Status::default() };
        context.queue.write_buffer(
            &buffers.status.at_least(context, size_of::<Status>()),
            0,
            bytemuck::bytes_of(&status),
        );

        let dispatches = plan.counting();
        let skip = match loaded.fault {
            Some(Fault::MissingStamp { job, times, dispatch })
                if number.checked_sub(job).is_some_and(|since| since < times) =>
            {
                Some(dispatch)
            }
            _ => None,
        };
        let terminals = if plan.is_text() {
            buffers.terminals.at_least(context, plan.terminal_bytes())
        } else {
            input.clone()
        };
        let steps = buffers.steps.at_least(context, plan.step_bytes());
        let mut flight = Flight {
            input,
            terminals,
            scratch,
            steps,
            stamps: 0,
            skip,
            submission: None,
            timed: Vec::new(),
        };
        let output = buffers.output.at_least(context, 0);
        self.encode(&mut encoder, &mut flight, &dispatches, &output);
        flight.submission = context.queue.submit([encoder.finish()]);
        if loaded.fault == Some(Fault::Loss { job: number }) {
            context.device.destroy();
        }
        Ok(flight)
    }

    fn finish(
        &mut self,
        job: &Job<'_>,
        plan: &Plan<'_>,
        mut flight: Flight,
    ) -> Result<Lexed, DeviceError> {
        let mut status = self.collect(&mut flight)?;
        self.results.origin = match job.work {
            Work::Text { offset, token_start, .. } => (offset, token_start),
            Work::Tokens(_) => (0, 0),
        };
        let mut lexed = Lexed::Stuck;
        if status.lexer_stuck == 0 {
            let output = self.fetch_results(job, plan, &mut flight, &mut status)?;
            self.results.unpack_table(plan, &output);
            let (shape, origin) = (plan.shape, self.results.base());
            self.kept = output.head.map(|_| KeptJob { shape, flight, status, origin });
            self.results.layout = Some((output, self.loaded.model.width));
            let token_start = self.results.offset_of(status.lexed.low.unsigned_abs());
            let results = self.pool.lend(std::mem::take(&mut self.results));
            lexed = Lexed::Through { state: LexState(status.lexer_state), token_start, results };
        }
        self.profile.traffic_bytes += 4 * u64::from(status.words_moved) + plan.table_bytes() as u64;
        Ok(lexed)
    }

    fn fetch_results(
        &mut self,
        job: &Job<'_>,
        plan: &Plan<'_>,
        flight: &mut Flight,
        status: &mut Status,
    ) -> Result<Output, DeviceError> {
        let has_failed = |status: &Status| status.first_bad_run != u32::MAX;
        if !has_failed(status) {
            let output = Output::new(plan, Counts::found(plan, status, job.wants_tokens));
            *status = self.write(job, plan, flight, &output)?;
            let has_tree = job.product == Product::Nodes;
            let mut fits = |carry| {
                self.results.summarise(&self.loaded.model, &output, status, carry, has_tree)
            };
            if !has_failed(status) && job.carry.is_none_or(&mut fits) {
                return Ok(output);
            }
        }
        let output = Output::new(plan, Counts::suspects(plan, status));
        if output.bytes > 0 {
            *status = self.write(job, plan, flight, &output)?;
        }
        Ok(output)
    }

    /// Submits the dispatches that write results, and reads those back.
    fn write(
        &mut self,
        job: &Job<'_>,
        plan: &Plan<'_>,
        flight: &mut Flight,
        layout: &Output,
    ) -> Result<Status, DeviceError> {
        let context = Arc::clone(&self.loaded.context);
        let output = self.buffers.output.at_least(&context, layout.bytes);
        let mut encoder = context.device.create_command_encoder(&Default::default());
        self.encode(&mut encoder, flight, &plan.writing(layout), &output);
        let mut copy = |source: &wgpu::Buffer, from: usize, to: usize, words: usize| {
            encoder.copy_buffer_to_buffer(
                source,
                4 * from as u64,
                &output,
                4 * to as u64,
                4 * words as u64,
            );
        };
        if layout.terminals.words > 0 {
            copy(
                &flight.terminals,
                layout.first_terminal_word,
                layout.terminals.start,
                layout.terminals.words,
            );
        }
        for (word, to) in
            (layout.first_step_word..).zip(layout.steps.start..).take(layout.steps.words)
        {
            copy(&flight.steps, plan.step_word(word), to, 1);
        }
        if layout.all_steps.words > 0 {
            copy(&flight.steps, 0, layout.all_steps.start, layout.all_steps.words);
        }
        if let Some((head, selecting)) = layout.head.zip(plan.selecting.as_ref()) {
            for (word, to) in (0..head.steps.words).zip(head.steps.start..) {
                copy(&flight.steps, plan.step_word(word), to, 1);
            }
            for (source, from, to) in [
                (&flight.terminals, 0, head.terminals),
                (&flight.terminals, selecting.starts.start, head.starts),
                (&flight.terminals, selecting.ends.start, head.ends),
                (&flight.scratch, selecting.unsure.start, head.unsure),
            ] {
                copy(source, from, to.start, to.words);
            }
        }
        let output = self.submit_results(encoder, flight, output, layout.bytes);
        if let Some((bytes, ticket)) = job.upcoming {
            self.stage(1 - self.current, bytes, ticket)?;
        }
        let status = self.collect(flight)?;

        let mut words = std::mem::take(&mut self.results.words);
        words.clear();
        self.read_results(&output, layout.bytes, |all| words.extend_from_slice(all))?;
        self.results.words = words;
        // The copy of the terminals is a read and a write.
        self.profile.traffic_bytes += 8 * (layout.terminals.words + layout.steps.words) as u64;
        Ok(status)
    }
}
