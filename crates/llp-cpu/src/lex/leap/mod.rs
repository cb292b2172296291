//! Lexes by *leaping* over the bytes that leave the transducer as it is, such as most of a string.
//!
//! A few `rules` say by vector which bytes can be passed over. The others are *stops*, and only they
//! are walked. The rules are chosen to suit the text, and a `proof` keeps the result exact.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod choice;
mod gait;
mod portable;
mod proof;
mod rules;
mod stops;
#[cfg(test)]
mod tests;

use llp_tables::lexer::{LexState, Lexer};

use super::lanes::{LANE, SEGMENT};
use crate::Simd;
use choice::Habits;
pub(super) use gait::Means;
use gait::{Gait, Log};
use proof::Graph;
use stops::Stops;

/// The most stops that are found and then walked, and the most bytes that they are spread over.
const ROUND: usize = 2048;
const SPAN: usize = 48 << 10;

/// Rules are chosen from this many excerpts of a share.
const EXCERPTS: usize = 16;
const EXCERPT: usize = 512;

/// The least and the most bytes that are lexed between two choices.
const LEAST_WAIT: usize = 128 << 10;
const MOST_WAIT: usize = 64 << 20;

/// Each thread has its own copy of the transducer, so one with more cells than this is walked whole.
const MOST_CELLS: usize = 128 << 10;

/// With a larger fraction of stops, walking every byte is faster.
fn most_density(simd: Simd) -> f32 {
    if simd == Simd::Portable { 0.36 } else { 0.5 }
}

/// One thread's gait, and when it makes another.
#[derive(Default)]
pub(super) struct Leaper {
    gait: Option<Gait>,
    stops: Box<Stops>,
    log: Log,
    /// The bytes since the last choice, and how many more than the least it takes for the next.
    lexed: usize,
    wait: usize,
    /// The gait has done much worse than it promised.
    is_stale: bool,
    /// Shares in a row that it has not suited.
    misses: usize,
}

impl Leaper {
    fn may_choose(&self) -> bool {
        self.lexed >= LEAST_WAIT + self.wait
    }

    pub fn is_ready(&self) -> bool {
        self.gait.is_some() && !(self.is_stale && self.may_choose())
    }

    /// Returns the state after the share, or `None` if every byte must be walked.
    pub fn lex(
        &mut self,
        state: LexState,
        share: &[u8],
        means: &mut Means<'_>,
    ) -> Option<LexState> {
        self.log.work = 0;
        self.log.detours.clear();
        let gait = self.gait.as_ref()?;
        let exit = gait.lex(state, share, (means, &mut self.stops), &mut self.log);
        self.lexed += if exit.is_some() { share.len() } else { 0 };
        if share.len() >= SEGMENT {
            let work = self.log.work + ROUND * self.log.detours.len();
            let density = if exit.is_some() { work as f32 / share.len() as f32 } else { 1.0 };
            self.is_stale = density > 1.25 * gait.density + 0.03;
            self.misses = if density > most_density(means.simd) { self.misses + 1 } else { 0 };
            self.gait.take_if(|_| self.misses > 2);
        }
        exit
    }

    /// Takes note of a share whose every byte was walked, from these states of its lanes.
    pub fn learn(&mut self, lexer: &Lexer, simd: Simd, share: &[u8], starts: &[LexState]) {
        self.lexed += share.len();
        let detours = std::mem::take(&mut self.log.detours);
        let is_suitable = share.len() >= SEGMENT && lexer.transducer.cells.len() <= MOST_CELLS;
        if self.is_ready() || !self.may_choose() || !is_suitable {
            return;
        }
        // Choices that do not last come ever more seldom.
        let has_lasted = self.lexed > 8 * (LEAST_WAIT + self.wait);
        self.wait = if has_lasted { 0 } else { MOST_WAIT.min(4 * self.wait + LEAST_WAIT) };
        (self.lexed, self.is_stale, self.misses) = (0, false, 0);

        let lanes = share.len() / LANE;
        let spread = (0..lanes).step_by(lanes.div_ceil(EXCERPTS)).map(|it| (it * LANE, starts[it]));
        let places = spread.chain(detours.into_iter().filter(|it| it.0 < share.len()));
        let excerpts: Vec<_> =
            places.map(|(at, state)| (state, &share[at..share.len().min(at + EXCERPT)])).collect();
        let graph = Graph::new(lexer);
        let habits = Habits::new(&graph, &excerpts, simd);
        let choice = habits.choose(&mut self.stops).filter(|it| it.density < most_density(simd));
        self.gait = choice.map(|choice| Gait::new(&graph, &habits, choice, simd));
    }
}
