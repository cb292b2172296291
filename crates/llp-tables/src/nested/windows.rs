//! Lets the nested method look ahead: a token and the k − 1 after it name a column of the machine.
//!
//! That needs no state, so it is done first and for all tokens at once. What follows is as for
//! LL(1). Windows share a column if they choose the same productions, and most are decided by their
//! first token. With `Blank -> "[" "]"` beside `List -> "[" Item+ "]"`:
//!
//! ```text
//! fed      [      ]     [      a     ]
//! window   ⊢ [    [ ]   ] [    [ a   a ]
//! column   idle   [ ]   ]      [ a   a
//! ```

use llp_grammar::{Grammar, NonterminalId, ProductionId, TerminalId};
use rustc_hash::FxHashMap;

use crate::budget::Meter;
use crate::{ColumnId, Exceeded, LlTable, Word};

const MAX_TRIE_CELLS: usize = 4_000_000;

/// The last k − 1 terminals fed, each plus one and the latest lowest. Zero is `⊢`.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize,
)]
pub struct Recent(pub u32);

#[derive(Clone, Debug)]
pub struct Windows {
    /// k − 1.
    pub lag: u32,
    /// Those of a terminal in a `Recent`.
    pub bits: u32,
    /// By row, then terminal plus one: the next row. The first rows are the columns, and lead to
    /// themselves; the root comes after them.
    pub trie: Vec<u32>,
    pub root: u32,
    /// The cells in a row.
    pub width: u32,
}

impl Windows {
    #[inline]
    pub fn after(&self, recent: Recent, terminal: u16) -> Recent {
        let all = u64::from(recent.0) << self.bits | (u64::from(terminal) + 1);
        Recent((all & ((1 << (self.lag * self.bits)) - 1)) as u32)
    }

    /// The column for feeding `terminal`.
    #[inline]
    pub fn column(&self, recent: Recent, terminal: u16) -> ColumnId {
        let step = |row: u32, stored: u32| self.trie[(row * self.width + stored) as usize];
        let earlier = (0..self.lag).rev().map(|back| recent.0 >> (back * self.bits));
        let row = earlier.fold(self.root, |row, all| step(row, all & ((1 << self.bits) - 1)));
        ColumnId(step(row, u32::from(terminal) + 1))
    }
}

/// What the windows of one column do. `None` is idle.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Column {
    pub terminal: Option<TerminalId>,
    /// Sorted. A nonterminal that is not here fails.
    choices: Vec<(NonterminalId, ProductionId)>,
}

impl Column {
    pub fn choice(&self, rule: NonterminalId) -> Option<ProductionId> {
        self.choices.binary_search_by_key(&rule, |it| it.0).ok().map(|at| self.choices[at].1)
    }
}

/// A nonterminal, with the entries of its row that start with the terminals so far.
type Open<'t> = (NonterminalId, &'t [(Word, ProductionId)]);

#[derive(Clone, Copy)]
enum Link {
    Column(usize),
    Row(usize),
}

struct Builder<'b> {
    grammar: &'b Grammar,
    /// A terminal's first column has the terminal's number.
    columns: Vec<Column>,
    known: FxHashMap<Column, usize>,
    rows: Vec<Vec<Link>>,
    work: &'b mut Meter,
}

/// With k = 1 the columns are the terminals, and there are no windows.
pub(super) fn columns(
    grammar: &Grammar,
    ll: &LlTable,
    work: &mut Meter,
) -> Result<(Vec<Column>, Option<Windows>), Exceeded> {
    let count = grammar.terminals.len() + 1;
    let (lag, bits) = (ll.k() as u32 - 1, (count as u32).ilog2() + 1);
    Exceeded::check((lag * bits) as usize, 32, "bits in a window of terminals", grammar.start)?;
    let columns = vec![Column::default(); count + usize::from(lag > 0)];
    let mut builder = Builder { grammar, columns, known: FxHashMap::default(), rows: vec![], work };
    let rules = (0..grammar.nonterminals.len()).map(NonterminalId::new);
    builder.row(&Column::default(), &rules.map(|it| (it, ll.row(it))).collect::<Vec<_>>(), 0)?;

    let Builder { columns, rows, .. } = builder;
    let (root, width) = (columns.len(), count + 1);
    Exceeded::check(
        (root + rows.len()) * width * lag.min(1) as usize,
        MAX_TRIE_CELLS,
        "cells for windows",
        grammar.start,
    )?;
    let windows = (lag > 0).then(|| {
        let cell = |link: Link| match link {
            Link::Column(column) => column as u32,
            Link::Row(row) => (root + row) as u32,
        };
        let finished = (0..root as u32).flat_map(|column| std::iter::repeat_n(column, width));
        // The idle column is the one after the terminals' own.
        let inner = rows.into_iter().flat_map(|row| [Link::Column(count)].into_iter().chain(row));
        let trie = finished.chain(inner.map(cell)).collect();
        Windows { lag, bits, trie, root: root as u32, width: width as u32 }
    });
    Ok((columns, windows))
}

impl Builder<'_> {
    /// `open` share their first `depth` terminals, so this recurses at most k deep.
    fn row(&mut self, decided: &Column, open: &[Open<'_>], depth: usize) -> Result<Link, Exceeded> {
        let (row, count) = (self.rows.len(), self.grammar.terminals.len() + 1);
        self.rows.push(Vec::new());
        let mut by_next: Vec<Vec<Open<'_>>> = vec![Vec::new(); count];
        let next = |entry: &(Word, ProductionId)| entry.0.terminals().nth(depth);
        for &(rule, entries) in open {
            self.work.spend(entries.len(), rule)?;
            for group in entries.chunk_by(|a, b| next(a) == next(b)) {
                next(&group[0]).inspect(|it| by_next[it.index()].push((rule, group)));
            }
        }
        for (terminal, mut open) in by_next.into_iter().enumerate() {
            self.work.spend(decided.choices.len() + 8, self.grammar.start)?;
            let mut column = decided.clone();
            column.terminal.get_or_insert(TerminalId::new(terminal));
            let sure = open.extract_if(.., |(_, all)| all.iter().all(|entry| entry.1 == all[0].1));
            column.choices.extend(sure.map(|(rule, entries)| (rule, entries[0].1)));
            column.choices.sort_unstable();
            let link = if open.is_empty() {
                self.column(column)
            } else {
                self.row(&column, &open, depth + 1)?
            };
            self.rows[row].push(link);
        }
        Ok(Link::Row(row))
    }

    fn column(&mut self, column: Column) -> Link {
        let own = column.terminal.map_or(0, TerminalId::index);
        Link::Column(*self.known.entry(column.clone()).or_insert_with(|| {
            if self.columns[own].terminal.is_none() {
                self.columns[own] = column;
                return own;
            }
            self.columns.push(column);
            self.columns.len() - 1
        }))
    }
}
