//! The layout of a submission's results. The status comes first.

use llp_device::{Product, TAIL};
use llp_shaders::{EDGE_WORDS, MARK_WORDS, Status, UNSURE_WORDS, args};

use super::{Count, Counts, Goal, Model};

const _: () = assert!(TAIL == llp_shaders::TAIL as usize);

/// Regions start on a border of trays, and of a GPU's sectors.
const ALIGNMENT: usize = 8;

/// A range of words in a buffer.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Region {
    pub start: usize,
    pub words: usize,
}

impl Region {
    pub(super) fn at(self) -> u32 {
        self.start as u32
    }

    pub(super) fn list(self, room: usize) -> args::List {
        args::List { at: self.at(), room: room as u32 }
    }
}

/// Hands out regions in order.
struct Regions {
    end: usize,
}

impl Regions {
    fn new() -> Self {
        Self { end: (size_of::<Status>() / 4).next_multiple_of(ALIGNMENT) }
    }

    fn take(&mut self, words: usize) -> Region {
        let start = self.end;
        self.end += words.next_multiple_of(ALIGNMENT);
        Region { start, words }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Output {
    pub bytes: usize,
    /// Top first, as are `pushes` and `owners`. Empty for the nested method: the host has them.
    pub pops: Region,
    pub pushes: Region,
    pub owners: Region,
    /// The last tokens and steps, and for a table the first.
    pub edges: Region,
    pub unsure: Region,
    pub items: Region,
    pub parents: Region,
    pub terminals: Region,
    pub starts: Region,
    pub ends: Region,
    /// For a table that the host selects: the whole buffer of steps, which is interleaved.
    pub steps: Region,
}

impl Output {
    pub(super) fn new(model: &Model, goal: &Goal, room: &Counts, step_bytes: usize) -> Self {
        let words = |units: usize| (units * model.width.bytes()).div_ceil(4);
        let only_if = |is_wanted: bool, count: usize| if is_wanted { count } else { 0 };
        let (is_parsed, is_kept) = (goal.product.is_some(), goal.selection.is_some());
        let stack = (room[Count::Brackets] * model.symbol_bits()).div_ceil(32);
        let handed = only_if(is_parsed && model.is_nested(), model.tuning.handed_words);
        let shown = only_if(goal.shows_tokens, room[Count::Tokens]);
        let mut regions = Regions::new();
        Self {
            pops: regions.take(only_if(!model.is_nested(), stack)),
            pushes: regions.take(stack.max(handed)),
            owners: regions.take(room[Count::Owners]),
            edges: regions
                .take(only_if(is_parsed, (1 + usize::from(is_kept)) * TAIL * EDGE_WORDS as usize)),
            unsure: regions.take(UNSURE_WORDS as usize * room[Count::UnsureKeys]),
            items: regions.take(words(room[Count::Items])),
            parents: regions
                .take(only_if(goal.product == Some(Product::Nodes), room[Count::Items])),
            terminals: regions.take(words(shown)),
            starts: regions.take(shown),
            ends: regions.take(shown),
            steps: regions
                .take(only_if(goal.product == Some(Product::Steps) && !is_kept, step_bytes / 4)),
            bytes: 4 * regions.end,
        }
    }

    /// The bytes that hold results, for a job that has counted this much.
    pub fn used_bytes(&self, model: &Model, goal: &Goal, found: &Counts) -> usize {
        Self::new(model, goal, found, 4 * self.steps.words).bytes - 4 * Regions::new().end
    }
}

/// Of a table's second submission.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Selected {
    /// Top first.
    pub contexts: Region,
    pub marks: Region,
    pub bytes: usize,
}

impl Selected {
    pub fn used_bytes(found: &Counts, context_bits: u32) -> usize {
        Self::new(found, context_bits).bytes - 4 * Regions::new().end
    }

    pub(super) fn new(counts: &Counts, context_bits: u32) -> Self {
        let mut regions = Regions::new();
        Self {
            contexts: regions.take((counts[Count::Contexts] * context_bits as usize).div_ceil(32)),
            marks: regions.take(MARK_WORDS as usize * counts[Count::Marks]),
            bytes: 4 * regions.end,
        }
    }
}
