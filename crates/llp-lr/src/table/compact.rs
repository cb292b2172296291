//! The table as two small components, after Benson and Jeffords.
//!
//! Each component merges rows and columns in its own way, so its entries stand for sets of
//! actions. The entry of the full table is the intersection of the two:
//!
//! | Component | An entry stands for | Rows and columns merge when |
//! |---|---|---|
//! | `targets` | The move to one state, and every reduction | No two targets disagree |
//! | `kinds` | Nothing, every move, or the state's n-th reduction | They are equal |

use indexmap::IndexSet;
use llp_grammar::ProductionId;
use rustc_hash::FxBuildHasher;

use super::dense::{Dense, Entry, Lookup, Row};
use crate::StateId;

const NOTHING: u16 = 0;
const MOVE: u16 = 1;
const FIRST_REDUCTION: u16 = 2;

/// A line is tried against only this many merged ones, which keeps merging linear.
const MAX_TRIES: usize = 128;

/// A row is a state's number.
#[derive(Clone, Debug)]
pub(crate) struct Compact {
    states: Vec<StateCode>,
    columns: Vec<ColumnCode>,
    kinds: Vec<u16>,
    targets: Vec<u32>,
    reductions: Vec<u16>,
}

/// Where a state's rows and reductions start.
#[derive(Clone, Copy, Debug)]
struct StateCode {
    kinds: u32,
    targets: u32,
    reductions: u32,
}

#[derive(Clone, Copy, Debug)]
struct ColumnCode {
    kinds: u32,
    targets: u32,
}

/// Lines of a matrix after merging, and which of them each original line went into.
struct Merged<T> {
    lines: Vec<Vec<T>>,
    line_of: Vec<usize>,
}

impl<T: Copy> Merged<T> {
    fn crosswise(&self) -> impl Iterator<Item = Vec<T>> {
        (0..self.lines[0].len()).map(|at| self.lines.iter().map(|line| line[at]).collect())
    }
}

fn merge_equal(lines: impl Iterator<Item = Vec<u16>>) -> Merged<u16> {
    let mut distinct: IndexSet<_, FxBuildHasher> = IndexSet::default();
    let line_of = lines.map(|line| distinct.insert_full(line).0).collect();
    Merged { lines: distinct.into_iter().collect(), line_of }
}

/// First fit, where 0 agrees with anything.
fn merge_agreeing(lines: impl Iterator<Item = Vec<u32>>) -> Merged<u32> {
    let mut merged: Merged<u32> = Merged { lines: Vec::new(), line_of: Vec::new() };
    for line in lines {
        let used: Vec<usize> = (0..line.len()).filter(|&at| line[at] != 0).collect();
        let agrees = |other: &[u32]| used.iter().all(|&at| other[at] == 0 || other[at] == line[at]);
        let mut candidates = merged.lines.len().saturating_sub(MAX_TRIES)..merged.lines.len();
        let home = candidates.find(|&index| agrees(&merged.lines[index]));
        merged.line_of.push(home.unwrap_or(merged.lines.len()));
        match home {
            Some(index) => used.iter().for_each(|&at| merged.lines[index][at] = line[at]),
            None => merged.lines.push(line),
        }
    }
    merged
}

impl Compact {
    pub fn new(full: &Dense) -> Self {
        let (mut reductions, mut reduction_starts) = (Vec::new(), Vec::new());
        let kind_rows = merge_equal(full.rows().map(|row| {
            let mut own: IndexSet<u16, FxBuildHasher> = IndexSet::default();
            let kind = |entry: &Entry| match entry.production() {
                Some(id) => FIRST_REDUCTION + own.insert_full(id.0 as u16).0 as u16,
                None if entry.is_error() => NOTHING,
                None => MOVE,
            };
            let kinds = row.iter().map(kind).collect();
            reduction_starts.push(reductions.len() as u32);
            reductions.extend(own);
            kinds
        }));
        let target = |entry: &Entry| entry.target().map_or(0, |row| full.view().state(row).0);
        let target_rows = merge_agreeing(full.rows().map(|row| row.iter().map(target).collect()));
        let kind_columns = merge_equal(kind_rows.crosswise());
        let target_columns = merge_agreeing(target_rows.crosswise());

        let state = |(index, reductions): (usize, u32)| StateCode {
            kinds: (kind_rows.line_of[index] * kind_columns.lines.len()) as u32,
            targets: (target_rows.line_of[index] * target_columns.lines.len()) as u32,
            reductions,
        };
        let column = |index: usize| ColumnCode {
            kinds: kind_columns.line_of[index] as u32,
            targets: target_columns.line_of[index] as u32,
        };
        Self {
            states: reduction_starts.into_iter().enumerate().map(state).collect(),
            columns: (0..full.width()).map(column).collect(),
            kinds: kind_columns.crosswise().flatten().collect(),
            targets: target_columns.crosswise().flatten().collect(),
            reductions,
        }
    }

    /// Compares every entry.
    pub fn equals(&self, full: &Dense) -> bool {
        let renumbered = |entry: Entry| match entry.target() {
            Some(row) => Entry::go(self.row(full.view().state(row))),
            None => entry,
        };
        (0..).map(Row).zip(full.rows()).all(|(row, entries)| {
            entries.iter().enumerate().all(|(at, &entry)| self.entry(row, at) == renumbered(entry))
        })
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.states[..])
            + size_of_val(&self.columns[..])
            + size_of_val(&self.kinds[..])
            + size_of_val(&self.targets[..])
            + size_of_val(&self.reductions[..])
    }
}

impl Lookup for &Compact {
    #[inline]
    fn entry(self, row: Row, column: usize) -> Entry {
        let state = self.states[row.0 as usize];
        match self.kinds[(state.kinds + self.columns[column].kinds) as usize] {
            NOTHING => Entry::ERROR,
            MOVE => Entry::go(self.go(row, column)),
            nth => {
                let at = state.reductions as usize + usize::from(nth - FIRST_REDUCTION);
                Entry::reduce(ProductionId(self.reductions[at].into()))
            }
        }
    }

    #[inline]
    fn go(self, row: Row, column: usize) -> Row {
        let at = self.states[row.0 as usize].targets + self.columns[column].targets;
        Row(self.targets[at as usize])
    }

    fn row(self, state: StateId) -> Row {
        Row(state.0)
    }

    fn state(self, row: Row) -> StateId {
        StateId(row.0)
    }
}
