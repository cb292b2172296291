//! The cells of some rows, column by column.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use indexmap::IndexMap;
use llp_grammar::index_type;
use llp_host::Simd;
use llp_select::{DecoderId, Decoders};

use crate::{Fault, LeftOut, Skipped};

index_type!(ColumnId);

/// One match of a column's path. Offsets count from the start of its `Source`.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Cell {
    pub row: u32,
    pub start: u32,
    pub end: u32,
    pub decoder: u16,
    /// 1 if it is null, and otherwise 0.
    pub null: u16,
}

impl Cell {
    #[inline(always)]
    pub fn is_null(&self) -> bool {
        self.null != 0
    }
}

/// The input that cells lie in, and the means to decode it.
#[derive(Clone, Copy)]
pub(crate) struct Source<'s> {
    pub bytes: &'s [u8],
    pub offset: u64,
    pub decoders: &'s Arc<Decoders>,
    pub simd: Simd,
}

impl<'s> Source<'s> {
    #[inline]
    pub fn raw(&self, cell: &Cell) -> &'s [u8] {
        &self.bytes[cell.start as usize..cell.end as usize]
    }

    #[inline]
    pub fn decoder(&self, cell: &Cell) -> &'s llp_select::Decoder {
        self.decoders.get(DecoderId(cell.decoder.into()))
    }

    #[inline]
    pub fn text<'t>(&self, cell: &Cell, scratch: &'t mut Vec<u8>) -> &'t [u8]
    where
        's: 't,
    {
        self.decoder(cell).text(self.raw(cell), &self.decoders.definitions, scratch)
    }

    /// The text, if a type other than text may be inferred from it.
    #[inline]
    pub fn evident<'t>(&self, cell: &Cell, scratch: &'t mut Vec<u8>) -> Option<&'t [u8]>
    where
        's: 't,
    {
        self.decoder(cell).evident(self.raw(cell), &self.decoders.definitions, scratch)
    }

    /// Whether a cell with this text is null in a column that is no text.
    #[inline]
    pub fn is_missing(&self, cell: &Cell, text: &[u8]) -> bool {
        let (decoders, raw) = (self.decoders, self.raw(cell));
        // An escape would take the backslash off `\N`.
        decoders.is_null_marker(text.trim_ascii())
            || raw.len() > text.len() && decoders.is_null_marker(raw)
            || decoders.notation.is_padded && raw.trim_ascii_start().is_empty()
    }

    pub fn span(&self, start: u32, end: u32) -> Range<u64> {
        self.offset + u64::from(start)..self.offset + u64::from(end)
    }
}

#[derive(Debug, Default)]
pub(crate) struct Cells {
    /// Where each row starts and ends.
    pub rows: Vec<[u32; 2]>,
    /// By column, in order.
    pub columns: Vec<Vec<Cell>>,
    /// The keys that have no column, in the order of their first cells.
    pub new_keys: IndexMap<Vec<u8>, Vec<Cell>>,
    /// What is wrong with the row after these.
    pub fault: Option<Fault>,
    /// The rows with a wrong count of fields, and that count.
    pub ragged: Vec<(u32, u64)>,
    /// The bad rows that have been taken out, each after so many others.
    pub skipped: VecDeque<(u32, Skipped)>,
    pub left_out: LeftOut,
}

pub(crate) fn in_rows<'c>(cells: &'c [Cell], rows: &Range<u32>) -> &'c [Cell] {
    let before = |row: u32| cells.partition_point(|cell| cell.row < row);
    &cells[before(rows.start)..before(rows.end)]
}

impl Cells {
    /// Keeps the memory.
    pub fn reset(&mut self, columns: usize) {
        self.rows.clear();
        self.columns.resize_with(columns, Vec::new);
        self.columns.iter_mut().for_each(Vec::clear);
        (self.new_keys, self.fault, self.ragged, self.skipped, self.left_out) = Default::default();
    }

    pub fn row_count(&self) -> u32 {
        self.rows.len() as u32
    }

    /// The columns that have cells.
    pub fn filled(&self) -> impl Iterator<Item = ColumnId> {
        let all = (0..).map(ColumnId).zip(&self.columns);
        all.filter(|(_, cells)| !cells.is_empty()).map(|(id, _)| id)
    }

    pub fn column(&self, id: ColumnId, rows: &Range<u32>) -> &[Cell] {
        self.columns.get(id.index()).map_or(&[], |cells| in_rows(cells, rows))
    }

    /// Takes out these rows, which ascend.
    pub fn remove(&mut self, rows: &[u32]) {
        let Some(&first) = rows.first() else { return };
        let mut kept = first as usize;
        for (&row, end) in rows.iter().zip(rows[1..].iter().copied().chain([self.row_count()])) {
            self.rows.copy_within(row as usize + 1..end as usize, kept);
            kept += (end - row - 1) as usize;
        }
        self.rows.truncate(kept);
        for cells in self.columns.iter_mut().chain(self.new_keys.values_mut()) {
            let mut passed = 0;
            cells.retain_mut(|cell| {
                while rows.get(passed).is_some_and(|&row| row < cell.row) {
                    passed += 1;
                }
                let stays = rows.get(passed) != Some(&cell.row);
                cell.row -= passed as u32;
                stays
            });
        }
        self.new_keys.retain(|_, cells| !cells.is_empty());
        self.new_keys.sort_by_cached_key(|_, cells| (cells[0].row, cells[0].end));
        for (before, _) in &mut self.skipped {
            *before -= rows.partition_point(|row| row < before) as u32;
        }
    }

    /// Moves the cells of new keys to the columns that `find` gives them.
    pub fn settle(&mut self, mut find: impl FnMut(&[u8], &Cell) -> Option<ColumnId>) {
        self.new_keys.retain(|key, cells| {
            let Some(id) = find(key, &cells[0]) else { return true };
            self.columns.resize_with(self.columns.len().max(id.index() + 1), Vec::new);
            self.columns[id.index()] = std::mem::take(cells);
            false
        });
    }
}
