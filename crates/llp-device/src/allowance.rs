//! How large a device's jobs may be.

use crate::Product;

/// A reader's chunk is allocated before its length is known, however generous the budget is.
const LARGEST_JOB: usize = 256 << 20;

/// The jobs that the driver has, and the memory for them.
#[derive(Clone, Copy, Debug)]
pub struct Allowance {
    pub is_text: bool,
    /// `None` to lex only.
    pub product: Option<Product>,
    pub wants_tokens: bool,
    /// The bytes or tokens that the user wants in a job, and the most that faults allow.
    pub wanted: Option<usize>,
    pub most: usize,
    /// The bytes of host memory for the device's buffers, and for what the prices come to.
    pub memory: usize,
    pub prices: Prices,
}

/// The bytes that the driver takes for each of these in a job.
#[derive(Clone, Copy, Debug, Default)]
pub struct Prices {
    /// A byte or token of input.
    pub unit: usize,
    /// A production or node.
    pub item: usize,
    pub mark: usize,
    /// All that one token can cost: its items, its marks, and what it adds to the stacks.
    pub worst_token: usize,
}

/// The jobs that fit an allowance.
#[derive(Clone, Copy, Debug, Default)]
pub struct Fit {
    /// The most bytes or tokens in one, and the most tokens that the host has lexed.
    pub units: usize,
    pub tokens: usize,
    /// What they take of the allowance.
    pub bytes: usize,
}

impl Allowance {
    /// For a device that runs best with jobs of `best`.
    pub fn most_units(&self, best: usize) -> usize {
        self.wanted.unwrap_or(best).min(self.most).clamp(1, LARGEST_JOB)
    }

    /// The part of it for the buffers of a device that makes room for the worst input.
    pub fn for_buffers(&self) -> usize {
        self.memory / 4 * 3
    }

    /// For such a device, whose part holds jobs of `most`.
    pub fn fit_worst(&self, best: usize, most: usize) -> Fit {
        let per_unit =
            self.for_buffers() / most.max(1) + self.prices.unit + self.prices.worst_token;
        let units = self.most_units(best).min(most).min(self.memory / per_unit).max(1);
        Fit { units, tokens: units, bytes: (units * per_unit).min(self.memory) }
    }
}
