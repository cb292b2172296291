//! The layout of a job's results.

use std::ops::Range;

use llp_device::{Product, TAIL};
use llp_shaders::Status;

use super::{Arena, Plan, Region, UNSURE_WORDS};

/// How much of each result there is.
#[derive(Clone, Debug, Default)]
pub(crate) struct Counts {
    pub tokens: usize,
    /// The tokens of a text that go to the host.
    pub shown: Range<usize>,
    /// If not, the fields below are zero.
    pub is_parsed: bool,
    pub popped_bits: usize,
    pub pushed_bits: usize,
    pub items: usize,
    pub owners_pushed: usize,
    pub unsure_keys: usize,
}

impl Counts {
    /// For a job in which no error has been found.
    pub fn found(plan: &Plan<'_>, status: &Status, wants_tokens: bool) -> Self {
        let tokens = status.lexed.items as usize;
        let hidden =
            if wants_tokens && plan.selecting.is_none() { 0 } else { tokens.saturating_sub(TAIL) };
        let lexed = Self::tokens_only(plan, hidden..tokens);
        let Some(parsing) = &plan.parsing else { return lexed };
        let items = if plan.model.parser.is_nested { status.nested_items } else { status.brackets };
        Self {
            is_parsed: true,
            popped_bits: status.brackets.popped(),
            pushed_bits: status.brackets.pushed(),
            items: match parsing.product {
                Product::Verdict | Product::Steps => 0,
                Product::Productions | Product::Nodes => items.items as usize,
            },
            unsure_keys: status.unsure_keys as usize,
            owners_pushed: status.owners.pushed(),
            ..lexed
        }
    }

    /// For a job with a syntax error: the tokens, as far as the host will need them.
    pub fn suspects(plan: &Plan<'_>, status: &Status) -> Self {
        let run = plan.parsing.as_ref().map_or(1, |parsing| parsing.run_length());
        let end = (status.first_bad_run as usize).saturating_add(1).saturating_mul(run);
        Self::tokens_only(plan, 0..end.min(status.lexed.items as usize))
    }

    fn tokens_only(plan: &Plan<'_>, shown: Range<usize>) -> Self {
        let tokens = shown.end;
        Self { tokens, shown: if plan.is_text() { shown } else { 0..0 }, ..Self::default() }
    }

    pub(super) fn worst(plan: &Plan<'_>) -> Self {
        let (tokens, most) = (plan.most_tokens, &plan.model.parser.most);
        let (items, owners) = match plan.shape.product {
            Some(Product::Productions) => (most.productions, 0),
            Some(Product::Nodes) => (most.nodes, most.owners_pushed),
            _ => (0, 0),
        };
        Self {
            is_parsed: true,
            popped_bits: tokens * most.pops * plan.model.symbol_bits(),
            pushed_bits: tokens * most.pushes * plan.model.symbol_bits(),
            items: tokens * items,
            owners_pushed: tokens * owners,
            unsure_keys: plan.selecting.as_ref().map_or(0, |it| it.unsure.words / UNSURE_WORDS),
            ..Self::tokens_only(plan, 0..tokens)
        }
    }
}

/// Where each result is in the output buffer.
#[derive(Clone, Debug, Default)]
pub(crate) struct Output {
    pub counts: Counts,
    pub bytes: usize,
    /// Top first, as are `pushes` and `owners`. Empty for the nested method: the host has them.
    pub pops: Region,
    pub pushes: Region,
    pub items: Region,
    pub parents: Region,
    pub owners: Region,
    pub starts: Region,
    pub ends: Region,
    /// Whole words, copied from `first_terminal_word` on.
    pub terminals: Region,
    pub first_terminal_word: usize,
    /// Whole words, copied from `first_step_word` on.
    pub steps: Region,
    pub first_step_word: usize,
    /// For a table that the host selects: the whole buffer of steps, which is interleaved.
    pub all_steps: Region,
    /// For a table that the device selects.
    pub head: Option<Head>,
}

/// The first `TAIL` tokens and steps, and the keys that are unsure.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Head {
    pub terminals: Region,
    pub starts: Region,
    pub ends: Region,
    pub steps: Region,
    pub unsure: Region,
}

impl Output {
    pub fn new(plan: &Plan<'_>, counts: Counts) -> Self {
        let per_word = 4 / plan.model.width.bytes();
        let words = |units: &Range<usize>| units.start / per_word..units.end.div_ceil(per_word);
        let tail =
            if counts.is_parsed { counts.tokens.saturating_sub(TAIL)..counts.tokens } else { 0..0 };
        let has_parents = plan.shape.product == Some(Product::Nodes);
        let popped_bits = if plan.model.parser.is_nested { 0 } else { counts.popped_bits };
        let is_table = counts.is_parsed && plan.shape.product == Some(Product::Steps);
        let is_kept = is_table && plan.selecting.is_some();
        let mut arena = Arena::default();
        Self {
            pops: arena.take(popped_bits.div_ceil(32)),
            pushes: arena.take(counts.pushed_bits.div_ceil(32)),
            items: arena.take(counts.items.div_ceil(per_word)),
            parents: arena.take(if has_parents { counts.items } else { 0 }),
            owners: arena.take(counts.owners_pushed),
            starts: arena.take(counts.shown.len()),
            ends: arena.take(counts.shown.len()),
            terminals: arena.take(words(&counts.shown).len()),
            first_terminal_word: words(&counts.shown).start,
            steps: arena.take(words(&tail).len()),
            first_step_word: words(&tail).start,
            all_steps: arena.take(if is_table && !is_kept { plan.step_bytes() / 4 } else { 0 }),
            head: (is_kept && counts.tokens > TAIL).then(|| Head {
                terminals: arena.take(TAIL / per_word),
                starts: arena.take(TAIL),
                ends: arena.take(TAIL),
                steps: arena.take(TAIL / per_word),
                unsure: arena.take(UNSURE_WORDS * counts.unsure_keys),
            }),
            bytes: 4 * arena.words,
            counts,
        }
    }
}
