//! The largest job whose buffers fit the device and both budgets.

use llp_device::{Allowance, Fit};

use super::{Count, Density, Goal, Model, Plan};

/// Depths in bits and indices of nodes must leave room for a sign or a flag.
const MAX_INDEX: usize = 1 << 30;
/// The most workgroups that a lane of the one workgroup of a scan goes over.
const GROUPS_A_LANE: usize = 1024;
/// What the host takes for an entry that a job moves on or off a stack, and for a key that is unsure.
const ENTRY_BYTES: usize = 16;
const UNSURE_BYTES: usize = 32;
/// Among the jobs of a text, one of tokens that the host has lexed has from this many to that.
const HOST_LEXED: (usize, usize) = (1 << 10, 64 << 10);
const SMALLEST: usize = 4 << 10;
const KINDS: usize = 8;

/// Where a device's buffers are.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Memory {
    /// The shaders work on the buffers that the host maps.
    pub is_mapped: bool,
    /// The device's memory is the host's, so it counts against the host's budget too.
    pub is_shared: bool,
    pub device_budget: usize,
}

/// The bytes of one buffer of each kind.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Sizes {
    pub input: usize,
    pub terminals: usize,
    pub scratch: usize,
    pub steps: usize,
    pub carry: usize,
    pub answers: usize,
    pub output: usize,
    pub marks: usize,
}

impl Sizes {
    /// The size of the buffer that is made for so many bytes.
    pub fn allocated(bytes: usize) -> usize {
        bytes.clamp(SMALLEST, u32::MAX as usize - 15).next_multiple_of(16)
    }

    fn of(all: [usize; KINDS]) -> Self {
        let [input, terminals, scratch, steps, carry, answers, output, marks] = all;
        Self { input, terminals, scratch, steps, carry, answers, output, marks }
    }

    fn all(self) -> [usize; KINDS] {
        let Self { input, terminals, scratch, steps, carry, answers, output, marks } = self;
        [input, terminals, scratch, steps, carry, answers, output, marks]
    }

    pub fn max(self, other: Self) -> Self {
        let (own, other) = (self.all(), other.all());
        Self::of(std::array::from_fn(|kind| own[kind].max(other[kind])))
    }

    /// Of the one buffer that both of a table's submissions write, where it is not mapped.
    pub fn device_output(self) -> usize {
        self.output.max(self.marks)
    }

    /// The bytes of all buffers, on the host and on the device. Two jobs are staged at a time, and
    /// the results of two are held.
    fn footprint(self, memory: Memory) -> (usize, usize) {
        let made = Self::of(self.all().map(Self::allocated));
        let Self { input, terminals, scratch, steps, carry, answers, output, marks } = made;
        let staging = 2 * (input + output + marks);
        let passing = if memory.is_mapped { staging } else { input + made.device_output() };
        let device = passing + terminals + scratch + steps + carry + answers;
        let beside = if memory.is_mapped { 0 } else { staging };
        (beside + if memory.is_shared { device } else { 0 }, device)
    }
}

/// How a session's jobs are sized.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Fitted {
    pub fit: Fit,
    /// No buffer may be larger.
    pub limits: Sizes,
}

impl Plan {
    /// What the driver takes for this job's results.
    fn price(&self, allowance: &Allowance) -> usize {
        let (room, prices) = (&self.room, &allowance.prices);
        prices.item * room[Count::Items]
            + prices.mark * room[Count::Marks]
            + ENTRY_BYTES * (room[Count::Brackets] + room[Count::Owners] + room[Count::Contexts])
            + UNSURE_BYTES * room[Count::UnsureKeys]
    }

    fn is_within_limits(&self, model: &Model) -> bool {
        let (tokens, most) = (self.room[Count::Tokens], &model.parser.most);
        let entries = most.pops.max(most.pushes).max(most.owners_popped).max(most.owners_pushed);
        let largest_index = tokens * (16 * entries).max(most.productions).max(most.nodes);
        let lanes = self.constants.workgroup as usize;
        let groups = |units: usize, run: u32| units.div_ceil(run as usize * lanes);
        let cascade = model.lexer.filter(|_| self.goal.is_text).map_or(0, |lexer| {
            (groups(self.units, self.constants.byte_run) - 1) * lexer.form.function_words as usize
        });
        self.sizes.all().iter().all(|&bytes| bytes as u64 + 1024 <= model.tuning.buffer_bytes)
            && largest_index < MAX_INDEX
            && cascade.max(groups(tokens, self.constants.token_run)) <= lanes * GROUPS_A_LANE
    }
}

impl Model {
    /// Buffers that are as large as `held` stay if there is room for them.
    pub fn fit(
        &self,
        goal: &Goal,
        density: &Density,
        allowance: &Allowance,
        held: Sizes,
    ) -> Fitted {
        let is_affordable = |sizes: Sizes, price: usize| {
            let (host, device) = sizes.footprint(self.memory);
            host + price <= allowance.memory && device <= self.memory.device_budget
        };
        let size = |units: usize| {
            let plan = Plan::new(self, goal, units, Some(density));
            let (mut limits, mut tokens, mut price) = (plan.sizes, units, plan.price(allowance));
            let mut is_possible = plan.is_within_limits(self);
            if goal.is_text {
                tokens = units.min((units / 16).clamp(HOST_LEXED.0, HOST_LEXED.1));
                let lexed = Plan::new(
                    self,
                    &Goal { product: goal.product, ..Goal::default() },
                    tokens,
                    None,
                );
                (limits, price) =
                    (limits.max(lexed.sizes), price.max(tokens * allowance.prices.worst_token));
                is_possible &= lexed.is_within_limits(self);
            }
            price += units * allowance.prices.unit;
            let is_fitting = is_possible && is_affordable(limits, price);
            limits =
                Some(limits.max(held)).filter(|&both| is_affordable(both, price)).unwrap_or(limits);
            // A later job may need all of the allowance, with no warning.
            (Fitted { fit: Fit { units, tokens, bytes: allowance.memory }, limits }, is_fitting)
        };
        let wanted = allowance.most_units(self.tuning.best_job);
        if let (fitted, true) = size(wanted) {
            return fitted;
        }
        let larger = |known: usize, bit: u32| {
            Some(known | 1 << bit).filter(|&it| it < wanted && size(it).1).unwrap_or(known)
        };
        let largest = (0..=wanted.ilog2()).rev().fold(0, larger);
        // A round size stays the same when the density changes a little.
        size((largest & usize::MAX << (largest.max(8).ilog2() - 3)).max(1)).0
    }
}
