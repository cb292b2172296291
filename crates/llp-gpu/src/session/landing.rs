//! Decides what a finished job comes to: its results, or another try.

use std::sync::Arc;

use llp_device::{DeviceError, Job, Lexed};
use llp_shaders::Status;
use llp_tables::lexer::LexState;

use super::Session;
use super::launch::Flight;
use super::results::ReadBack;
use super::select::KeptJob;
use crate::plan::{Count, Counts, Plan};

/// Those of a job's first submission.
const COUNTS: [Count; 8] = [
    Count::Tokens,
    Count::Items,
    Count::Brackets,
    Count::Owners,
    Count::Contexts,
    Count::UnsureKeys,
    Count::RunOwners,
    Count::RunVertebrae,
];

impl Session {
    pub(super) fn land(&mut self, job: &Job<'_>, flight: Flight) -> Result<Lexed, DeviceError> {
        let (loaded, Flight { plan, input, submission, given_entries }) =
            (Arc::clone(&self.loaded), flight);
        let (model, number, dispatches) = (&loaded.model, submission.job, submission.dispatches);
        let (mapped, status) = self.collect(submission)?;
        self.buffers.inputs.give_back(input, false);
        if status.first_stuck_run != u32::MAX {
            self.stop_looking_ahead();
            let length = model.tuning.constants.byte_run as usize;
            let start =
                (status.first_stuck_run as usize * length).min(plan.units.saturating_sub(1));
            return Ok(Lexed::Stuck(start..plan.units.min(start + length)));
        }

        // With a syntax error, only the count of tokens means anything.
        let (found, is_parsed) =
            (Counts::found(model, &plan, &status), status.first_bad_run == u32::MAX);
        let (depth, popped) = (
            job.carry.map_or(0, |it| it.stack.len()),
            status.brackets.popped() / model.symbol_bits(),
        );
        let known = given_entries.unwrap_or(self.handed_entries);
        self.learn(&plan, &found, &COUNTS[..if is_parsed { COUNTS.len() } else { 1 }])?;
        if model.is_nested() && known < depth.min(popped) {
            self.is_steady = false;
            return Err(self.repeat());
        }

        let mut results = ReadBack::new(mapped, model, &plan, job.work, &status);
        let has_fitted = job
            .carry
            .is_none_or(|carry| is_parsed && results.summarise(model, &plan, &status, carry));
        if has_fitted {
            self.note_handover(&status, known.saturating_sub(popped));
        } else if plan.goal.is_text && !plan.goal.shows_tokens {
            self.has_suspects = true;
            return Err(self.repeat());
        } else {
            results.end_at_run(status.first_bad_run, plan.token_run());
            self.stop_looking_ahead();
        }
        self.profile.output_bytes += plan.output.used_bytes(model, &plan.goal, &found) as u64;
        let (state, token_start) =
            (LexState(status.exit.lexer), results.offset_of(status.cuts.low.unsigned_abs()));
        if results.is_kept() {
            self.kept = Some(KeptJob { plan, status, number, dispatches, origin: results.base() });
        }
        Ok(Lexed::Through { state, token_start, results: Arc::new(results) })
    }

    /// Fails if some of these counts did not fit.
    pub(super) fn learn(
        &mut self,
        plan: &Plan,
        found: &Counts,
        counts: &[Count],
    ) -> Result<(), DeviceError> {
        let worst = || Plan::new(&self.loaded.model, &plan.goal, plan.units, None).room;
        let is_full_size = plan.units >= self.fitted.fit.units / 2;
        if plan.goal == self.goal && self.density.learn(plan, found, counts, is_full_size) {
            return Ok(());
        }
        match counts.iter().find(|&&count| found[count] > plan.room[count]) {
            Some(&count) if found[count] > worst()[count] => {
                Err(DeviceError::Lost(format!("it has counted more {count:?} than there can be")))
            }
            Some(_) => Err(self.repeat()),
            None => Ok(()),
        }
    }

    fn repeat(&mut self) -> DeviceError {
        self.profile.repeated_jobs += 1;
        DeviceError::Refit
    }

    fn stop_looking_ahead(&mut self) {
        self.is_steady = false;
        self.forget_next();
    }

    /// `untouched` entries of the job's own carry lie under its pushes.
    fn note_handover(&mut self, status: &Status, untouched: usize) {
        let model = &self.loaded.model;
        let (bits, room) = (model.symbol_bits(), 32 * model.tuning.handed_words);
        self.last_exit = status.exit;
        self.handed_entries = (status.brackets.pushed() / bits + untouched).min(room / bits);
        self.is_steady = !model.is_nested() || status.brackets.popped() <= room / 2;
    }
}
