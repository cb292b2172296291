//! The cells of some rows, column by column.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use llp_grammar::index_type;
use llp_host::Simd;
use llp_select::{DecoderId, Decoders};

use crate::store::Store;
use crate::tape::{Node, NodeId};
use crate::{Fault, LeftOut, Skipped};

index_type!(ColumnId);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct CellKind(pub u16);

impl CellKind {
    pub const VALUE: Self = Self(0);
    pub const NULL: Self = Self(1);
    /// A list or an object. `decoder` is the number of its tape, and `end` its index there.
    pub const NESTED: Self = Self(2);
    /// A list of the column's path begins, or an item of one. `decoder` counts the lists around that.
    pub const LIST: Self = Self(3);
    pub const ITEM: Self = Self(4);
    /// It stands for the cells of a parent, which are `start..end` among the store's inherited ones.
    pub const INHERITED: Self = Self(5);

    #[inline(always)]
    pub fn null_if(is_null: bool) -> Self {
        Self(is_null.into())
    }
}

/// One match of a column's path. Offsets count from the start of its `Source`.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Cell {
    /// Inside a list or a map, that is the index of its item.
    pub row: u32,
    pub start: u32,
    pub end: u32,
    pub decoder: u16,
    pub kind: CellKind,
}

impl Cell {
    #[inline(always)]
    pub fn is_null(&self) -> bool {
        self.kind == CellKind::NULL
    }

    /// Makes it null if it is a plain value with this source.
    #[inline]
    pub fn find_null(&mut self, bytes: &[u8], marker: &[u8]) {
        if self.kind == CellKind::VALUE && bytes[self.start as usize..self.end as usize] == *marker
        {
            self.kind = CellKind::NULL;
        }
    }
}

/// The input that cells lie in, and the means to decode it.
#[derive(Clone, Copy)]
pub(crate) struct Source<'s> {
    pub bytes: &'s [u8],
    pub offset: u64,
    pub decoders: &'s Arc<Decoders>,
    pub store: &'s Store,
    pub simd: Simd,
}

impl<'s> Source<'s> {
    /// With what a gatherer has stored.
    pub fn with_store(self, store: &'s Store) -> Self {
        Self { bytes: if store.text.is_empty() { self.bytes } else { &store.text }, store, ..self }
    }

    /// For a nested cell: its node, and then all those inside that.
    #[inline]
    pub fn subtree(&self, cell: &Cell) -> Option<&'s [Node]> {
        let is_nested = cell.kind == CellKind::NESTED;
        let rest = is_nested
            .then(|| &self.store.tapes[usize::from(cell.decoder)][NodeId(cell.end).index()..])?;
        Some(&rest[..rest[0].size as usize])
    }

    /// A nested cell as a plain value.
    #[inline]
    pub fn flat(&self, cell: &Cell) -> Cell {
        self.subtree(cell).map_or(*cell, |nodes| nodes[0].flat(cell.row))
    }

    /// The cells that a cell stands for, if it is inherited.
    pub fn inherited(&self, cell: &Cell) -> Option<&'s [Cell]> {
        let is_inherited = cell.kind == CellKind::INHERITED;
        is_inherited.then(|| &self.store.inherited[cell.start as usize..cell.end as usize])
    }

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
    /// What is wrong with the row after these.
    pub fault: Option<Fault>,
    /// The rows with a wrong count of fields, and that count.
    pub ragged: Vec<(u32, u64)>,
    /// The bad rows that have been taken out, each after so many others.
    pub skipped: VecDeque<(u32, Skipped)>,
    pub left_out: LeftOut,
}

fn in_rows<'c>(cells: &'c [Cell], rows: &Range<u32>) -> &'c [Cell] {
    let before = |row: u32| cells.partition_point(|cell| cell.row < row);
    &cells[before(rows.start)..before(rows.end)]
}

impl Cells {
    /// Keeps the memory.
    pub fn reset(&mut self, columns: usize) {
        self.rows.clear();
        self.columns.resize_with(columns, Vec::new);
        self.columns.iter_mut().for_each(Vec::clear);
        (self.fault, self.ragged, self.skipped, self.left_out) = Default::default();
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
        for cells in &mut self.columns {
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
        for (before, _) in &mut self.skipped {
            *before -= rows.partition_point(|row| row < before) as u32;
        }
    }
}
