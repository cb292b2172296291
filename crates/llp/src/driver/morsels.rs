//! Has the workers read, lex and parse the text ahead of the driver, a morsel each.
//!
//! The driver then only confirms each morsel in its turn, which takes a few microseconds. Where that
//! cannot be done, it gives a device one large chunk after the other.

use std::sync::Arc;

use llp_cpu::{Speculation, Speculator};
use llp_device::{Allowance, Job, Lexed, Results};
use llp_host::{Tasks, WorkerId};
use llp_tables::lexer::LexState;

use super::{Client, Driver};
use crate::input::{Buffers, MorselPlan, Page, Prepared, Preparer};

/// A morsel has about this many tokens, and at most so many shares of text. Less would cost the driver
/// more time, and more would not stay in the cache.
const MORSEL_TOKENS: u64 = 192 << 10;
const MOST_SHARES: u64 = 8;
/// With less, handing a morsel over would take as long as parsing it.
const LEAST_MORSEL: usize = 16 << 10;
/// The morsels that may be parsed and not yet delivered. Their owner pays for those.
const BEHIND_A_THREAD: usize = 2;
/// What a filter gets of the text at once, so that all threads can share its work.
const FILTERED_SHARES_A_THREAD: usize = 3;

/// What lets a driver overlap with the work of its owner.
pub(super) struct Overlap<'i> {
    tasks: Tasks<'i>,
    /// `None` unless the device can speculate.
    preparer: Option<Preparer>,
    /// The shares in a morsel, by the density of the bytes and tokens so far.
    shares: u64,
    seen: (u64, u64),
    /// Its owner gains more from twice as many than the cache loses.
    is_doubled: bool,
    /// The chunks are morsels.
    is_on: bool,
}

/// What a worker has made of a morsel.
struct HeadStart<N> {
    speculator: Arc<Speculator>,
    speculation: Speculation,
    notes: Notes<N>,
}

/// By stretch: the tokens with names that it leaves unpaired, and the client's note.
pub(super) struct Notes<N> {
    pub unpaired: Vec<Option<Vec<u32>>>,
    pub client: Vec<Option<N>>,
    pub worker: Option<WorkerId>,
}

impl<N> Default for Notes<N> {
    fn default() -> Self {
        Self { unpaired: Vec::new(), client: Vec::new(), worker: None }
    }
}

/// Enough that no worker waits while the caller is in a task.
fn morsels_ahead(threads: usize) -> usize {
    threads + threads / 2 + 1
}

fn morsels_held(threads: usize) -> usize {
    morsels_ahead(threads) + 1 + BEHIND_A_THREAD * threads
}

/// Does a job from what was prepared for it. `None` if that is of no use.
pub(super) fn confirm<N: 'static>(
    prepared: Prepared,
    job: &Job<'_>,
    threads: usize,
) -> Option<(Lexed, Notes<N>)> {
    let HeadStart { speculator, speculation, notes } = *prepared.downcast::<HeadStart<N>>().ok()?;
    let (lexed, was_right) = speculator.confirm(speculation, job, morsels_held(threads))?;
    Some((lexed, if was_right { notes } else { Notes::default() }))
}

impl<'i, C: Client<'i>> Driver<'i, C> {
    /// From here on, `read_ahead` may spawn tasks. Pages come from `buffers`.
    pub(crate) fn overlap(&mut self, tasks: &Tasks<'i>, buffers: &Buffers) {
        self.reader.keep_lookbehind(buffers, morsels_held(tasks.threads()));
        if tasks.threads() > 1 && !self.reader.is_unbuffered {
            let (tasks, preparer) = (tasks.clone(), self.new_preparer());
            self.reader.splits_memory = preparer.is_some();
            self.overlap = Some(Overlap {
                tasks,
                preparer,
                shares: 1,
                seen: (0, 0),
                is_doubled: false,
                is_on: false,
            });
            self.fit_chunk();
        }
    }

    pub(crate) fn double_morsels(&mut self, yes: bool) {
        self.overlap.iter_mut().for_each(|overlap| overlap.is_doubled = yes);
    }

    /// It serves any input with the same grammar and client.
    pub(crate) fn preparer(&self) -> Option<Preparer> {
        self.overlap.as_ref().filter(|overlap| overlap.is_on)?.preparer.clone()
    }

    fn speculator(&self) -> Option<&Arc<Speculator>> {
        self.lease.as_ref()?.speculator.as_ref()
    }

    fn new_preparer(&self) -> Option<Preparer> {
        let (speculator, grammar) = (Arc::clone(self.speculator()?), self.grammar().clone());
        let product = self.state.carry().map(|_| self.state.product());
        let annotator = self.state.client.annotator();
        Some(Arc::new(move |page: &Page<'_>, is_first: bool| {
            let ((text, start), entry) =
                (page.with_lookbehind(), is_first.then_some(LexState::START));
            let speculation = speculator.speculate((text, start, page.offset), entry, product);
            let mut notes = Notes { worker: Some(speculation.worker()), ..Notes::default() };
            for (index, stretch) in speculation.inner_stretches() {
                let near = (page.bytes(), page.offset);
                notes.unpaired.resize_with(index, || None);
                notes
                    .unpaired
                    .push(grammar.naming().map(|it| it.unpaired(stretch.tokens, near, usize::MAX)));
                notes.client.resize_with(index, || None);
                notes.client.push(annotator.as_ref().and_then(|annotate| annotate(&stretch)));
            }
            Box::new(HeadStart { speculator: Arc::clone(&speculator), speculation, notes })
        }))
    }

    fn may_speculate(&self) -> bool {
        self.speculator().is_some_and(|it| it.is_promising()) && self.budget.has_room()
    }

    /// Makes the chunks morsels if it can, and returns what those take of the allowance.
    pub(super) fn plan_morsels(&mut self, allowance: &mut Allowance) -> usize {
        let price = self.speculator().filter(|_| self.overlap.is_some() && self.may_speculate());
        let price = price.map(|it| it.bytes_per_unit(allowance.product) + Page::BYTES_PER_UNIT);
        let Some(overlap) = &mut self.overlap else { return 0 };
        let held = morsels_ahead(overlap.tasks.threads()) + 1;
        let units = price.and_then(|price| {
            let most = allowance.for_buffers() / (held * price);
            let whole =
                if most > Speculator::SHARE_BYTES { most % Speculator::SHARE_BYTES } else { 0 };
            let best = overlap.shares as usize * Speculator::SHARE_BYTES;
            (most >= LEAST_MORSEL).then(|| allowance.most_units(best).min(most - whole))
        });
        overlap.is_on = units.is_some();
        let bytes = units.zip(price).map_or(0, |(units, price)| held * units * price);
        (allowance.wanted, allowance.memory) =
            (units.or(allowance.wanted), allowance.memory - bytes);
        bytes
    }

    /// After a job of so many bytes: changes the size of the chunks if that is due.
    pub(super) fn review_morsels(&mut self, bytes: usize, results: &dyn Results) {
        let Some(overlap) = self.overlap.as_mut().filter(|it| it.preparer.is_some()) else {
            return;
        };
        let tokens: usize = (0..results.stretches()).map(|it| results.stretch(it).count).sum();
        overlap.seen = (overlap.seen.0 + bytes as u64, overlap.seen.1 + tokens as u64);
        let a_share = (overlap.seen.1 * Speculator::SHARE_BYTES as u64).checked_div(overlap.seen.0);
        let shares = 1
            << (MORSEL_TOKENS / a_share.unwrap_or(0).max(1)).clamp(1, MOST_SHARES).ilog2()
            << u8::from(overlap.is_doubled);
        let (was_on, is_resized) =
            (overlap.is_on, std::mem::replace(&mut overlap.shares, shares) != shares);
        if !was_on {
            self.speculator().inspect(|speculator| speculator.note_job_without());
        }
        if is_resized || was_on != self.may_speculate() {
            self.fit_chunk();
        }
    }

    /// Sets a worker to the next morsel, if there is one and there is room for it.
    pub(crate) fn read_ahead(&mut self) -> bool {
        let Some(Overlap { tasks, preparer: Some(prepare), is_on: true, .. }) = &self.overlap
        else {
            return false;
        };
        let (units, threads) = (self.chunk.units, tasks.threads());
        let filtered = FILTERED_SHARES_A_THREAD * threads * units.min(Speculator::SHARE_BYTES);
        let count = morsels_ahead(threads);
        let plan = MorselPlan { tasks, prepare, units, count, filtered, end: self.pause };
        self.state.source.read_ahead(&mut self.reader, &plan, &self.devices.workers)
    }

    /// Whether the next action takes a new page.
    pub(crate) fn wants_page(&self) -> bool {
        self.state.queue.is_empty() && self.state.source.cursor() == self.state.source.bytes_read()
    }

    /// Whether the next morsel is ready; `None` if none has been begun.
    pub(crate) fn is_morsel_ready(&self) -> Option<bool> {
        self.reader.is_morsel_ready()
    }

    /// How many jobs' results its owner may still hold during the next.
    pub(crate) fn most_backlog(&self) -> usize {
        match self.overlap.as_ref().filter(|_| self.budget.has_room()) {
            Some(Overlap { tasks, is_on: true, .. }) => BEHIND_A_THREAD * tasks.threads(),
            Some(_) => usize::from(!self.lease.as_ref().is_some_and(|it| it.device.must_shrink())),
            None => 0,
        }
    }
}
