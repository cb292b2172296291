//! The first rows, which wait until their types have been inferred.

use std::ops::Range;

use crate::cells::{Cell, Cells, ColumnId, Source};

/// The sample ends with the row that reaches one of these.
pub(crate) const MOST_ROWS: usize = 10_000;
const MOST_BYTES: usize = 4 << 20;
const MOST_CELLS: usize = 1 << 18;

/// Cells with a copy of their text, since the input moves on.
#[derive(Default)]
pub(crate) struct Sample {
    pub cells: Cells,
    pub text: Vec<u8>,
    cell_count: usize,
}

impl Sample {
    pub fn is_full(&self) -> bool {
        self.cells.rows.len() >= MOST_ROWS
            || self.text.len() >= MOST_BYTES
            || self.cell_count >= MOST_CELLS
    }

    /// How many of the first rows of `cells` it has room for.
    pub fn room(&self, cells: &Cells) -> u32 {
        let mut counts = vec![0; cells.rows.len() + 1];
        let all = cells.columns.iter().chain(cells.new_keys.values()).flatten();
        all.for_each(|cell| counts[cell.row as usize] += 1);
        let (mut bytes, mut cell_count) = (self.text.len(), self.cell_count);
        let rows = cells.rows.iter().zip(counts).take(MOST_ROWS - self.cells.rows.len());
        let taken = rows.take_while(|&(&[start, end], count)| {
            let has_room = bytes < MOST_BYTES && cell_count < MOST_CELLS;
            (bytes, cell_count) = (bytes + (end - start) as usize, cell_count + count);
            has_room
        });
        taken.count() as u32
    }

    pub fn add(&mut self, cells: &Cells, rows: &Range<u32>, source: Source<'_>) {
        let first = self.cells.row_count();
        for &[start, end] in &cells.rows[rows.start as usize..rows.end as usize] {
            let at = self.text.len() as u32;
            self.text.extend_from_slice(&source.bytes[start as usize..end as usize]);
            self.cells.rows.push([at, at + (end - start)]);
        }
        let Cells { rows: own_rows, columns, .. } = &mut self.cells;
        columns.resize_with(columns.len().max(cells.columns.len()), Vec::new);
        for (id, own) in (0..).map(ColumnId).zip(columns) {
            let moved = cells.column(id, rows).iter().map(|cell| {
                let row = first + cell.row - rows.start;
                let ([from, _], [to, last]) =
                    (cells.rows[cell.row as usize], own_rows[row as usize]);
                // An empty cell lies at the next token, which may be past its row.
                let shift = |offset: u32| (offset - from + to).min(last);
                Cell { row, start: shift(cell.start), end: shift(cell.end), ..*cell }
            });
            self.cell_count += moved.len();
            own.extend(moved);
        }
    }
}
