//! Item runs: list items in a row that are parsed apart on a guess, such as the declarations of a C header.
//!
//! Between two items of `Item*` the parser is always in one state, and each item pushes one more
//! copy of it. So the outer parser can count terminators, push that many copies and move on. The
//! task that parses the run checks that it ends with exactly those copies and has changed no name.
//! If it does not, the whole chunk is parsed again without runs.

use std::ops::Range;

use super::delimiters::Pair;
use super::machine::Machine;
use super::names::Bindings;
use super::tasks::Site;
use super::{Context, Lexemes, Token};
use crate::table::{Lookup, RunMark, Runs};

pub(super) struct ItemRun {
    /// From after one terminator through another.
    pub tokens: Range<usize>,
    pub items: usize,
}

/// The stretches of `range` that have no barrier, cut soon after `lengths.end` tokens. Each leaves
/// a token after it, on which its last item is reduced.
pub(super) fn find<T: Token>(
    runs: &Runs,
    tokens: &[T],
    range: Range<usize>,
    lengths: Range<usize>,
) -> Vec<ItemRun> {
    let mut found = Vec::new();
    let mut current: Option<ItemRun> = None;
    let is_long = |run: &ItemRun| run.items > 0 && run.tokens.len() >= lengths.start;
    for (at, token) in range.clone().zip(&tokens[range.start..range.end.max(range.start + 1) - 1]) {
        match runs.marks.get(token.index()) {
            Some(RunMark::Plain) => {}
            Some(RunMark::Terminator) => {
                if let Some(run) = &mut current {
                    (run.tokens.end, run.items) = (at + 1, run.items + 1);
                }
                found.extend(current.take_if(|run| run.tokens.len() >= lengths.end));
                current.get_or_insert(ItemRun { tokens: at + 1..at + 1, items: 0 });
            }
            Some(RunMark::Barrier) | None => found.extend(current.take().filter(is_long)),
        }
    }
    found.extend(current.filter(is_long));
    found
}

impl<L: Lookup, T: Token, X: Lexemes> Context<'_, L, T, X> {
    /// With the run's first token on top of the stack, replaces it by all of the run's items.
    pub fn guess_run(
        self,
        runs: &Runs,
        outer: &mut Machine,
        bindings: &Bindings,
        run: &ItemRun,
    ) -> Option<Site> {
        let (base, column) = (outer.top - 1, self.tables.goto_column(runs.item));
        let row = outer.stack[base];
        let is_between_items = self.table.entry(row, column).target() == Some(row);
        if !is_between_items || bindings.has_pending() || base + run.items >= outer.max_depth {
            return None;
        }
        outer.replace_top(row, run.items);
        Some(Site {
            pair: Pair { open: run.tokens.start, close: run.tokens.end - 1 },
            row,
            items: Some(run.items),
            max_depth: outer.max_depth - base,
            outer_written: outer.written,
            version: bindings.history.len(),
            reductions: 0..0,
        })
    }

    /// Parses a run, and says whether the outer parser guessed right.
    pub fn confirm_run(
        self,
        machine: &mut Machine,
        bindings: &mut Bindings,
        site: &Site,
        items: usize,
    ) -> bool {
        machine.restart(site.row, site.max_depth);
        machine.is_guessing = true;
        self.run(machine, bindings, site.pair.open..site.pair.close + 2).is_ok()
            && machine.top == items + 1
            && machine.stack[..machine.top].iter().all(|&row| row == site.row)
            && bindings.is_untouched()
    }
}
