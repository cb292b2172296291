//! Keeps the driver's memory on the meter, and sizes chunks to fit what is left.
//!
//! A chunk is charged before its job, for the most that the device will let it hold; that covers what
//! the job adds to the state. So the state can be charged after each action and still never pass the
//! budget. When the state needs more room, chunks get smaller before the input is refused.

use std::ops::Range;

use llp_device::{Allowance, Prices, Product};
use llp_host::{Charge, Meter};
use llp_tables::{NodeRecipe, Owner, Step};

use super::Client;
use super::closers::Openers;
use super::lexing::SHORT_TOKEN_BYTES;
use super::{Driver, Lease, Parser};
use crate::{Emit, Error};

/// The chunk size when this thread does all the work.
const HOST_CHUNK: usize = 256 << 10;
/// The fractions of the budget that a chunk may take: at most, and when it is squeezed.
const CHUNK_FRACTION: usize = 3;
const SQUEEZED_FRACTION: usize = 32;
/// The fraction that the state may take while work is done ahead.
const ROOMY_FRACTION: usize = 16;
/// A token that the host has lexed, in a chunk under way and in one being delivered.
const HOST_TOKEN_BYTES: usize = 2 * 16;
/// An array keeps the memory that it once used, until it has lost a quarter and this much.
const SLACK: usize = 1 << 20;

/// Three of the parser, two of the lexer, the openers, and the client.
const PARTS: usize = 7;

/// The parts of a state that grow with the input: what a refusal calls each, and its bytes.
pub(crate) type Footprint<const COUNT: usize> = [(&'static str, usize); COUNT];

/// Text that has been passed and may be asked for again.
pub(crate) struct Need {
    pub span: Range<u64>,
    /// What a refusal calls it. With `None` the work can go on with only the text around its start.
    pub required_for: Option<&'static str>,
}

pub(super) struct Budget {
    limit: usize,
    chunk: Charge,
    state: Charge,
    text: Charge,
    /// By part of the state: the most that it has taken since it last gave memory back.
    peaks: [usize; PARTS],
    /// Chunks have been made smaller to make room.
    is_squeezed: bool,
    /// The longest chunk that the device's faults allow.
    most_units: usize,
    prices: Prices,
    sequential_price: usize,
}

impl Budget {
    pub fn new(meter: Meter) -> Self {
        let (chunk, state, text) = (meter.charge(), meter.charge(), meter.charge());
        Self {
            limit: meter.limit(),
            chunk,
            state,
            text,
            peaks: [0; PARTS],
            is_squeezed: false,
            most_units: usize::MAX,
            prices: Prices::default(),
            sequential_price: 1,
        }
    }

    /// How many times the state would fit the budget.
    pub fn state_fraction(&self) -> usize {
        self.limit / self.state.bytes().max(1)
    }

    /// Whether the state and the text that it keeps are so small that work may be done ahead.
    pub fn has_room(&self) -> bool {
        !self.is_squeezed && self.state.bytes() + self.text.bytes() <= self.limit / ROOMY_FRACTION
    }

    /// No job follows.
    pub fn free_chunk(&mut self) {
        _ = self.chunk.set(0);
    }

    /// The most that the state may take now, and the whole budget.
    pub fn room(&self) -> (usize, usize) {
        (self.state.most(), self.limit)
    }
}

impl<'i, C: Client<'i>> Driver<'i, C> {
    /// Takes the chunk size and the backend's name from the device now in use.
    pub(super) fn adopt_device(&mut self) {
        if let Some(lease) = &mut self.lease {
            self.state.client.load(&mut *lease.device);
            (self.report.backend, self.report.adapter) = (lease.backend, lease.adapter.clone());
            self.report.notes.extend(lease.warning.map(str::to_owned));
        }
        (self.budget.prices, self.budget.sequential_price) = self.prices();
        self.budget.most_units = usize::MAX;
        self.fit_chunk();
    }

    /// A GPU's chunks follow the density of the input, so it needs this after each job.
    pub(super) fn fit_chunk(&mut self) {
        let Budget { limit, chunk, prices, most_units, is_squeezed, .. } = &mut self.budget;
        let mut allowance = Allowance {
            is_text: self.state.source.is_text(),
            product: self.state.carry().map(|_| self.state.product()),
            wants_tokens: self.state.wants_tokens(),
            wanted: self.devices.options.chunk_size,
            most: *most_units,
            memory: if *is_squeezed {
                chunk.bytes()
            } else {
                (*limit / CHUNK_FRACTION).min(chunk.most())
            },
            prices: *prices,
        };
        let for_morsels = self.plan_morsels(&mut allowance);
        self.chunk = match &mut self.lease {
            Some(lease) => lease.device.fit(&allowance),
            None => allowance
                .fit_worst(HOST_CHUNK, allowance.for_buffers() / self.budget.sequential_price),
        };
        let fits = self.budget.chunk.set(self.chunk.bytes + for_morsels);
        debug_assert!(fits);
    }

    /// After a fault: no later chunk is longer than this.
    pub(super) fn limit_chunks(&mut self, units: usize) {
        self.budget.most_units = units;
        self.fit_chunk();
    }

    /// What the driver takes beside a device's buffers, and what the sequential backend takes in
    /// their place for each byte or token.
    fn prices(&self) -> (Prices, usize) {
        let tables = self.devices.options.grammar.ll_tables();
        let serial = self.serial_step();
        let most = |size: &dyn Fn(&Step) -> usize| {
            let steps = tables.iter().flat_map(|tables| &tables.machine.steps);
            steps.chain(&serial).map(size).max().unwrap_or(0)
        };
        let mut prices = self.state.client.prices();
        let stack = most(&|step| size_of::<u32>() * step.owners_pushed.len());
        let (growth, items) = match self.state.product() {
            Product::Verdict => (0, 0),
            Product::Steps => (stack, most(&|step| step.productions.len() + 1) * size_of::<u64>()),
            Product::Productions => {
                let count = most(&|step| step.productions.len());
                prices.item = usize::from(self.state.emit == Emit::RightParse)
                    * super::right_parse::BYTES_PER_OPEN;
                (count * prices.item, 2 * count)
            }
            Product::Nodes => {
                let owners = most(&|step| step.owners_pushed.len().max(step.owners_popped));
                (owners * size_of::<u64>(), most(&|step| 6 * step.nodes.len()))
            }
        };
        prices.unit += self.state.source.bytes_per_unit();
        if self.state.openers.is_some() {
            prices.unit += 2;
            prices.worst_token += Openers::BYTES_PER_TOKEN;
        }
        // With the ll method, the host makes the items beside a device's buffers.
        prices.worst_token += stack + growth + serial.map_or(0, |_| 2 * items);
        (prices, HOST_TOKEN_BYTES + 2 * items)
    }

    /// The ll method has no list of steps, so this stands for its largest: one that expands every
    /// nonterminal.
    fn serial_step(&self) -> Option<Step> {
        let llp_compile::Parser::Serial(rules, _) = &self.devices.options.grammar.0.parser else {
            return None;
        };
        let (count, parent) = (rules.alternatives.len() + 1, Owner::Made(0));
        Some(Step {
            productions: vec![0; count],
            nodes: vec![NodeRecipe { kind: 0, parent }; count],
            owners_pushed: vec![parent; count],
            ..Step::default()
        })
    }

    /// Halves the memory for chunks. False if that is small already.
    fn squeeze_chunks(&mut self) -> bool {
        let taken = self.budget.chunk.bytes();
        if taken <= self.budget.limit / SQUEEZED_FRACTION {
            return false;
        }
        self.lease.iter_mut().for_each(Lease::free_buffers);
        self.reader.free_buffers();
        llp_host::return_freed_memory();
        self.budget.is_squeezed = self.budget.chunk.set(taken / 2);
        self.fit_chunk();
        self.budget.is_squeezed
    }

    /// For a parser that refuses by itself when it has no room, and whose arrays may double.
    pub(super) fn make_room_to_grow(&mut self) {
        while self.budget.state.bytes() > self.budget.state.most() / 2 && self.squeeze_chunks() {}
    }

    /// Gives chunks their memory back once all else has shrunk to a quarter of the budget.
    fn relax_chunks(&mut self) {
        let Budget { limit, chunk, is_squeezed, .. } = &mut self.budget;
        if *is_squeezed && *limit - chunk.most() <= *limit / 4 {
            *is_squeezed = false;
            self.fit_chunk();
        }
    }

    /// Sets a charge, with smaller chunks if that makes it fit.
    fn afford(&mut self, charge: fn(&mut Budget) -> &mut Charge, bytes: usize) -> bool {
        while !charge(&mut self.budget).set(bytes) {
            if !self.squeeze_chunks() {
                return false;
            }
        }
        true
    }

    /// Charges the state as it now is.
    pub(crate) fn account(&mut self) -> Result<(), Error> {
        let [first, second, third] = match &self.state.parser {
            Parser::Ll(ll) => ll.footprint(),
            Parser::Lr(lr) => lr.footprint(),
            Parser::Any => Footprint::default(),
        };
        let client = self.state.client.footprint();
        let contextual =
            ("the input's nesting", self.state.contextual.as_ref().map_or(0, |it| it.bytes()));
        let openers = self.state.openers.as_ref().map_or(0, Openers::bytes);
        let (lexing, openers) = (self.state.lexing.footprint(), ("the input's nesting", openers));
        let parts = [first, second, third, lexing, contextual, openers, client];
        let sizes = parts.map(|(_, bytes)| bytes);
        let peaks: [usize; PARTS] = std::array::from_fn(|at| self.budget.peaks[at].max(sizes[at]));
        let (now, peak): (usize, usize) = (sizes.iter().sum(), peaks.iter().sum());
        self.budget.peaks = peaks;
        if peak - now > peak / 4 + SLACK || (now < peak && peak > self.budget.state.most()) {
            if let Parser::Ll(ll) = &mut self.state.parser {
                ll.shrink_to_fit();
            }
            self.state.lexing.shrink_to_fit();
            self.state.openers.iter_mut().for_each(Openers::shrink_to_fit);
            llp_host::return_freed_memory();
            self.budget.peaks = sizes;
        }
        if self.afford(|budget| &mut budget.state, self.budget.peaks.iter().sum()) {
            return Ok(());
        }
        let (largest, _) = parts.into_iter().max_by_key(|&(_, bytes)| bytes).unwrap_or_default();
        Err(self.over_budget(largest))
    }

    fn over_budget(&self, what: &'static str) -> Error {
        let what = self.state.client.describe(what);
        Error::over_budget(&what, self.budget.limit)
    }

    /// Frees the input before `floor`. Of the text that is needed and does not fit, the longest is
    /// given up first.
    pub(super) fn release(&mut self, floor: u64) -> Result<(), Error> {
        let mut needs = self.needs(floor);
        self.state.lost.retain(|&start| needs.iter().any(|need| need.span.start == start));
        loop {
            for need in needs.iter_mut().filter(|need| need.required_for.is_none()) {
                if self.state.lost.contains(&need.span.start) {
                    need.span.end = need.span.start;
                }
            }
            let spans: Vec<_> = needs.iter().map(|need| need.span.clone()).collect();
            self.state.source.release(floor.min(self.keep_from), &spans, &self.devices.workers);
            let kept = self.state.source.kept_bytes();
            if kept + SLACK < self.budget.text.bytes() / 2 {
                llp_host::return_freed_memory();
            }
            if self.afford(|budget| &mut budget.text, kept) {
                self.relax_chunks();
                return Ok(());
            }
            let optional = needs.iter().filter(|need| need.required_for.is_none());
            let text = self.state.source.text();
            let longest = optional
                .filter(|need| !need.span.is_empty())
                .max_by_key(|need| text.map(|it| it.kept(&need.span)));
            let Some(need) = longest else {
                let what = needs.iter().find_map(|need| need.required_for);
                return Err(self.over_budget(what.unwrap_or("an error's excerpt")));
            };
            self.state.lost.push(need.span.start);
        }
    }

    fn needs(&self, floor: u64) -> Vec<Need> {
        let (state, grammar) = (&self.state, &self.devices.options.grammar);
        let mut longest = if state.has_tokens() { self.longest_text } else { 0 };
        let mut needs = state.client.needs(state.token_start());
        match &state.parser {
            Parser::Ll(ll) => {
                let longest =
                    longest.max(if state.source.is_text() { SHORT_TOKEN_BYTES } else { 0 });
                needs
                    .extend(ll.waiting().map(|token| Need::token(token.start..token.end, longest)));
            }
            Parser::Lr(lr) => {
                needs.extend(lr.held_text(floor).filter(|_| longest > 0));
                let has_names = grammar.lr_tables().is_some_and(|lr| lr.name_terminals().is_some());
                longest = if has_names { u64::MAX } else { longest };
            }
            Parser::Any => {}
        }
        if state.source.is_text() {
            let has_names =
                state.openers.is_some() && grammar.naming().is_some_and(|it| it.needs_text);
            let longest = if has_names { u64::MAX } else { longest };
            needs.extend(state.lexing.needs(floor, longest));
        }
        needs
    }
}

impl Need {
    /// A token's place, and its text if it is no longer than `longest`.
    pub(crate) fn token(span: Range<u64>, longest: u64) -> Self {
        let end = if span.end - span.start <= longest { span.end } else { span.start };
        Self { span: span.start..end, required_for: None }
    }
}
