//! Follows tokens ahead of a parser, to say which can come next.
//!
//! Its stacks share their lower parts, so going back is free, and each move is worked out once. With
//! lists folded, most input meets the same few stacks again and again.

use indexmap::IndexSet;
use llp_grammar::{TerminalId, index_type};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::fold::spare_levels;
use crate::Tables;
use crate::table::{Lookup, Row, with_lookup};

/// Fewer stacks and moves than this are never worth forgetting.
const LEAST_LIMIT: usize = 1 << 14;
/// A stack or a move, in its hash table.
const ENTRY_BYTES: usize = 32;

index_type!(StackId);

impl StackId {
    /// Before the first token.
    pub const FIRST: Self = Self(0);
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Level {
    row: Row,
    below: StackId,
    depth: u32,
}

#[derive(Clone)]
pub struct Recogniser {
    stacks: IndexSet<Level, FxBuildHasher>,
    moves: FxHashMap<(StackId, TerminalId), Option<StackId>>,
    /// The size at which `tidy` forgets.
    limit: usize,
    /// The most levels that folding looks at.
    reach: usize,
}

impl Recogniser {
    pub fn new(tables: &Tables) -> Self {
        let first = Level { row: Row::default(), below: StackId::FIRST, depth: 0 };
        let longest = tables.rules.iter().map(|rule| rule.length as usize).max().unwrap_or(0);
        let (stacks, moves) = ([first].into_iter().collect(), FxHashMap::default());
        Self { stacks, moves, limit: LEAST_LIMIT, reach: 2 * longest + 1 }
    }

    pub fn bytes(&self) -> usize {
        self.size() * ENTRY_BYTES
    }

    fn size(&self) -> usize {
        self.stacks.len() + self.moves.len()
    }

    /// `None` if no sentence goes on with `terminal`.
    #[inline]
    pub fn after(
        &mut self,
        tables: &Tables,
        top: StackId,
        terminal: TerminalId,
    ) -> Option<StackId> {
        match self.moves.get(&(top, terminal)) {
            Some(&known) => known,
            None => with_lookup!(tables, |table| self.shift(tables, table, top, terminal)),
        }
    }

    pub fn expected(&mut self, tables: &Tables, top: StackId) -> Vec<TerminalId> {
        let terminals = (0..tables.end.0).map(TerminalId);
        terminals.filter(|&terminal| self.after(tables, top, terminal).is_some()).collect()
    }

    /// Once much is remembered, forgets all but `top` and gives its new number. Waiting for the
    /// size to double keeps the work linear.
    pub fn tidy(&mut self, tables: &Tables, top: StackId) -> Option<StackId> {
        (self.size() >= self.limit).then(|| self.keep(tables, [top])[0])
    }

    /// Forgets all but `tops`, and gives their new numbers.
    pub fn keep<const N: usize>(&mut self, tables: &Tables, tops: [StackId; N]) -> [StackId; N] {
        let stacks = tops.map(|top| Vec::from_iter(self.levels(top).map(|(_, level)| level.row)));
        *self = Self::new(tables);
        let tops = stacks.map(|rows| {
            let top =
                rows.iter().rev().skip(1).fold(StackId::FIRST, |top, &row| self.stack(top, row));
            self.expected(tables, top);
            top
        });
        self.limit += 2 * self.size();
        tops
    }

    fn shift(
        &mut self,
        tables: &Tables,
        table: impl Lookup,
        mut top: StackId,
        terminal: TerminalId,
    ) -> Option<StackId> {
        // Pushing more states than there are is a loop, which settled conflicts can make.
        let deepest = self.stacks[top.index()].depth as usize + tables.state_count();
        let mut passed = Vec::new();
        let outcome = loop {
            let Level { row, depth, .. } = self.stacks[top.index()];
            let entry = table.entry(row, terminal.index());
            if entry.is_error() || depth as usize > deepest {
                break None;
            } else if let Some(known) = self.moves.insert((top, terminal), None) {
                passed.push(top);
                break known;
            }
            passed.push(top);
            let Some(production) = entry.production() else {
                break entry.target().map(|row| self.push(tables, table, top, row));
            };
            let rule = tables.rules[production.index()];
            let (base, level) = self.levels(top).nth(rule.length as usize)?;
            top = self.push(tables, table, base, table.go(level.row, rule.goto_column as usize));
        };
        self.moves.extend(passed.into_iter().map(|stack| ((stack, terminal), outcome)));
        outcome
    }

    fn push(&mut self, tables: &Tables, table: impl Lookup, below: StackId, row: Row) -> StackId {
        let top = self.stack(below, row);
        let mut rows: Vec<Row> = self.levels(top).take(self.reach).map(|it| it.1.row).collect();
        rows.reverse();
        let Some((dropped, kept)) = spare_levels(tables, table, &rows) else { return top };
        let base = self.levels(top).nth(dropped + kept).map_or(StackId::FIRST, |(base, _)| base);
        rows[rows.len() - kept..].iter().fold(base, |top, &row| self.stack(top, row))
    }

    fn stack(&mut self, below: StackId, row: Row) -> StackId {
        let depth = self.stacks[below.index()].depth + 1;
        StackId::new(self.stacks.insert_full(Level { row, below, depth }).0)
    }

    /// Top first.
    fn levels(&self, top: StackId) -> impl Iterator<Item = (StackId, Level)> {
        let level = |stack: StackId| (stack, self.stacks[stack.index()]);
        std::iter::successors(Some(level(top)), move |(_, it)| {
            (it.depth > 0).then(|| level(it.below))
        })
    }
}
