//! Lexes and parses a morsel of text before the state at its start is known.
//!
//! A worker guesses the lexer's state from the bytes before the morsel, and LLP needs nothing else
//! apart from the first few tokens. When the morsel's turn comes, the true state confirms the guess,
//! or the shares that it made wrong are done again.

use std::sync::{Arc, Mutex};

use llp_device::{Job, Lexed, Product, Results, Stretch, Work};
use llp_host::{Pool, WorkerId, Workers, lock};
use llp_tables::lexer::LexState;

use crate::engine::{Kernels, SHARE_BYTES, Shares};
use crate::lex::{Evidence, Guesser, ShareLexer};
use crate::pass::{Caution, Scratch};
use crate::share::Share;

/// Guesses are judged so many morsels at a time, of which so many may start in a wrong state.
const JUDGED_MORSELS: usize = 16;
const MOST_MISSES: usize = 3;

/// How the latest guesses have gone.
#[derive(Default)]
struct Record {
    caution: Caution,
    /// Grows with each judgement, which morsels that were begun before it say nothing about.
    round: u64,
    morsels: usize,
    misses: usize,
    bytes: usize,
    redone_bytes: usize,
    /// Far evidence would teach itself a wrong start, so only confirmed morsels add to it.
    far: Guesser,
}

/// Speculates for one input at a time, on all threads.
pub struct Speculator {
    kernels: Arc<Kernels>,
    workers: Arc<Workers>,
    /// By worker.
    scratch: Vec<Mutex<Scratch>>,
    pool: Pool<Shares>,
    record: Mutex<Record>,
}

/// A morsel's tokens and steps, if the guess was right.
pub struct Speculation {
    shares: Shares,
    /// No share is stuck.
    is_lexed: bool,
    worker: WorkerId,
    product: Option<Product>,
    round: u64,
    far: Option<Guesser>,
}

impl Speculation {
    /// Its stretches that need no earlier token, each with its index in the job's results.
    pub fn inner_stretches(&self) -> impl Iterator<Item = (usize, Stretch<'_>)> {
        let count = if self.is_lexed { self.shares.stretches() } else { 0 };
        (1..count).step_by(2).map(|index| (index, self.shares.stretch(index)))
    }

    /// The one whose cache has it.
    pub fn worker(&self) -> WorkerId {
        self.worker
    }
}

impl Speculator {
    /// A morsel is best a multiple of this.
    pub const SHARE_BYTES: usize = SHARE_BYTES;

    pub(crate) fn new(kernels: Arc<Kernels>, workers: Arc<Workers>) -> Self {
        let scratch = (0..workers.threads()).map(|_| Mutex::default()).collect();
        Self { kernels, workers, scratch, pool: Pool::default(), record: Mutex::default() }
    }

    fn lexer(&self) -> &ShareLexer {
        self.kernels.lexer.as_ref().expect("there is no speculator without a lexer")
    }

    /// The most that a speculation takes for each byte of its morsel.
    pub fn bytes_per_unit(&self, product: Option<Product>) -> usize {
        self.kernels.bytes_per_unit(true, product)
    }

    /// False for a while after guesses have gone badly.
    pub fn is_promising(&self) -> bool {
        !lock(&self.record).caution.is_paused()
    }

    /// Counts a job that was done without it towards the end of that while.
    pub fn note_job_without(&self) {
        lock(&self.record).caution.may_guess();
    }

    pub fn free_buffers(&self) {
        self.pool.clear();
    }

    /// The morsel is `text` from `start` on, and has that `offset` in the input. `entry` is the state
    /// there, if it is known. With no `product` it is only lexed.
    pub fn speculate(
        &self,
        (text, start, offset): (&[u8], usize, u64),
        mut entry: Option<LexState>,
        product: Option<Product>,
    ) -> Speculation {
        let worker = self.workers.current();
        let (scratch, mut shares) = (&mut *lock(&self.scratch[worker.0]), self.pool.take(worker));
        let (round, evidence) = self.prepare(scratch);
        // Each share costs the caller time, and a wrong guess mostly spoils only the first.
        let length = text.len() - start;
        shares.cut(length, [SHARE_BYTES, length.max(1)], true, product.map(|_| &self.kernels));
        // The token that is open counts as an earlier morsel's.
        let (mut token_start, mut is_lexed) = (offset.saturating_sub(1), true);
        for share in shares.in_use() {
            share.lexed.enter(entry, evidence);
            self.lex_and_parse(share, (text, start), product, scratch);
            entry = share.lexed.outcome(&share.range).ok();
            is_lexed &= entry.is_some();
            token_start = share.lexed.tokens.place(offset + share.range.start as u64, token_start);
        }
        let far = (evidence == Evidence::Far).then(|| scratch.lex.far_guesser().clone());
        Speculation { shares, is_lexed, worker, product, round, far }
    }

    fn prepare(&self, scratch: &mut Scratch) -> (u64, Evidence) {
        let record = lock(&self.record);
        scratch.lex.far_guesser().clone_from(&record.far);
        (record.round, record.caution.evidence)
    }

    fn lex_and_parse(
        &self,
        share: &mut Share,
        (text, start): (&[u8], usize),
        product: Option<Product>,
        scratch: &mut Scratch,
    ) {
        let range = start + share.range.start..start + share.range.end;
        self.lexer().lex(text, range, &mut scratch.lex, &mut share.lexed);
        if let Some((parser, product)) = self.kernels.parser.as_ref().zip(product) {
            share.parse_body(parser, None, None, product, &mut scratch.parse);
        }
    }

    /// Does the job for which the speculation was made, and says whether the guess was right. Up to
    /// `most` results are kept for their memory. `None` if the job is for something else.
    pub fn confirm(
        &self,
        Speculation { mut shares, worker, product, round, mut far, .. }: Speculation,
        job: &Job<'_>,
        most: usize,
    ) -> Option<(Lexed, bool)> {
        let Work::Text { bytes, offset, mut state, mut token_start } = job.work else {
            return None;
        };
        (product == job.carry.map(|_| job.product)).then_some(())?;
        let scratch = &mut *lock(&self.scratch[self.workers.current().0]);
        let (mut is_right, mut redone, mut stuck) = (true, 0, None);
        let mut parser = self.kernels.parser.as_ref().zip(job.carry.map(|carry| carry.state));
        for share in shares.in_use() {
            redone += share.lexed.redone;
            if share.lexed.entry() != state {
                let (_, evidence) = self.prepare(scratch);
                share.lexed.enter(Some(state), evidence);
                self.lex_and_parse(share, (bytes, 0), product, scratch);
                far = (evidence == Evidence::Far).then(|| scratch.lex.far_guesser().clone());
                is_right = false;
            }
            match share.lexed.outcome(&share.range) {
                Ok(exit) => state = exit,
                Err(lane) => {
                    stuck = Some(Lexed::Stuck(lane));
                    break;
                }
            }
            token_start = share.lexed.tokens.place(offset + share.range.start as u64, token_start);
            if let Some((parser, state)) = &mut parser {
                *state = share.parse_head(parser, job, *state, &mut scratch.parse);
            }
        }
        self.judge(round, far, is_right, [redone, bytes.len()]);
        let results = self.pool.lend(shares, worker, most);
        Some((stuck.unwrap_or(Lexed::Through { state, token_start, results }), is_right))
    }

    fn judge(&self, round: u64, far: Option<Guesser>, is_right: bool, [redone, bytes]: [usize; 2]) {
        let record = &mut *lock(&self.record);
        if let Some(far) = far {
            record.far = far;
        }
        if round != record.round {
            return;
        }
        (record.morsels, record.misses) =
            (record.morsels + 1, record.misses + usize::from(!is_right));
        (record.bytes, record.redone_bytes) = (record.bytes + bytes, record.redone_bytes + redone);
        let went_well = record.misses <= MOST_MISSES
            && record.redone_bytes <= record.caution.most_redone(record.bytes, self.lexer());
        if !went_well || record.morsels == JUDGED_MORSELS {
            record.caution.note(went_well, self.lexer());
            (record.morsels, record.misses, record.bytes, record.redone_bytes) = Default::default();
            record.round += 1;
        }
    }
}
