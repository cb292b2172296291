//! The first rows, which wait until their types have been inferred.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use llp_select::Decoders;

use crate::cells::{Cell, Cells, ColumnId, Source};

/// The sample ends with the row that reaches one of these.
const MOST: Size = Size { rows: 10_000, bytes: 4 << 20, cells: 1 << 18 };
/// A part is worth its vectors with so many cells, and so many more for each column.
const LEAST_CELLS: usize = 512;
const LEAST_CELLS_A_COLUMN: usize = 8;

/// Counts of rows, of their bytes and of their cells.
#[derive(Clone, Copy, Default)]
struct Size {
    rows: usize,
    bytes: usize,
    cells: usize,
}

/// Some rows with a copy of their text, since the input moves on.
pub(crate) struct SamplePart {
    pub decoders: Arc<Decoders>,
    pub cells: Cells,
    pub text: Vec<u8>,
    size: Size,
}

#[derive(Default)]
pub(crate) struct Sample {
    pub parts: VecDeque<SamplePart>,
    size: Size,
}

impl Size {
    fn of(cells: &Cells, rows: &Range<u32>) -> Self {
        let spans = &cells.rows[rows.start as usize..rows.end as usize];
        let columns =
            (0..cells.columns.len()).map(|id| cells.column(ColumnId::new(id), rows).len());
        let bytes = spans.iter().map(|&[start, end]| (end - start) as usize).sum();
        Self { rows: spans.len(), bytes, cells: columns.sum() }
    }

    fn plus(self, more: Self) -> Self {
        Self {
            rows: self.rows + more.rows,
            bytes: self.bytes + more.bytes,
            cells: self.cells + more.cells,
        }
    }

    fn is_full(self) -> bool {
        self.rows >= MOST.rows || self.bytes >= MOST.bytes || self.cells >= MOST.cells
    }
}

impl SamplePart {
    fn new(decoders: &Arc<Decoders>) -> Self {
        let (cells, text, size) = Default::default();
        Self { decoders: Arc::clone(decoders), cells, text, size }
    }

    /// Of all these rows, unless they are too few, or no sample could take them whole.
    pub fn of(cells: &Cells, source: Source<'_>) -> Option<Self> {
        let (mut part, rows) = (Self::new(source.decoders), 0..cells.row_count());
        let (size, least) =
            (Size::of(cells, &rows), LEAST_CELLS + LEAST_CELLS_A_COLUMN * cells.columns.len());
        (size.cells >= least && !size.is_full())
            .then(|| part.add(cells, &rows, source))
            .map(|_| part)
    }

    /// Returns the size of the rows. It copies them whole, or only their cells if those are shorter.
    fn add(&mut self, cells: &Cells, rows: &Range<u32>, source: Source<'_>) -> Size {
        let (size, first) = (Size::of(cells, rows), self.cells.row_count());
        let all = (0..cells.columns.len()).flat_map(|id| cells.column(ColumnId::new(id), rows));
        let is_by_cell =
            all.map(|cell| (cell.end - cell.start) as usize).sum::<usize>() < size.bytes / 2;
        let mut copy = |start: u32, end: u32| {
            let at = self.text.len() as u32;
            self.text.extend_from_slice(&source.bytes[start as usize..end as usize]);
            [at, at + (end - start)]
        };
        let Cells { rows: own_rows, columns, .. } = &mut self.cells;
        let spans = &cells.rows[rows.start as usize..rows.end as usize];
        own_rows.extend(
            spans.iter().map(|&[start, end]| copy(start, if is_by_cell { start } else { end })),
        );
        columns.resize_with(columns.len().max(cells.columns.len()), Vec::new);
        for (id, own) in (0..).map(ColumnId).zip(columns) {
            own.extend(cells.column(id, rows).iter().map(|cell| {
                let row = first + cell.row - rows.start;
                let ([from, until], [to, last]) =
                    (cells.rows[cell.row as usize], own_rows[row as usize]);
                // An empty cell lies at the next token, which may be past its row.
                let [start, end] = match is_by_cell {
                    true => copy(cell.start.min(until), cell.end.min(until)),
                    false => [cell.start, cell.end].map(|offset| (offset - from + to).min(last)),
                };
                Cell { row, start, end, ..*cell }
            }));
        }
        self.size = self.size.plus(size);
        size
    }
}

impl Sample {
    pub fn is_empty(&self) -> bool {
        self.size.rows == 0
    }

    pub fn is_full(&self) -> bool {
        self.size.is_full()
    }

    /// Where the rows of `cells` end that it has room for, from `first` on.
    pub fn end_of_room(&self, cells: &Cells, first: u32) -> u32 {
        let mut counts = vec![0; cells.rows.len() + 1];
        let all = cells.columns.iter().chain(cells.new_keys.values()).flatten();
        all.for_each(|cell| counts[cell.row as usize] += 1);
        let mut size = self.size;
        let taken = cells.rows.iter().zip(counts).skip(first as usize).take_while(
            |&(&[start, end], cells)| {
                let has_room = !size.is_full();
                size = size.plus(Size { rows: 1, bytes: (end - start) as usize, cells });
                has_room
            },
        );
        first + taken.count() as u32
    }

    pub fn add(&mut self, cells: &Cells, rows: &Range<u32>, source: Source<'_>) {
        if self.parts.back().is_none_or(|last| !last.decoders.is_like(source.decoders)) {
            self.parts.push_back(SamplePart::new(source.decoders));
        }
        let added = self.parts.back_mut().map(|last| last.add(cells, rows, source));
        self.size = self.size.plus(added.unwrap_or_default());
    }

    /// False, and adds nothing, if it would end within the part.
    pub fn add_part(&mut self, part: SamplePart) -> bool {
        let size = Some(self.size.plus(part.size)).filter(|size| !size.is_full());
        self.parts.extend(size.map(|_| part));
        size.map(|size| self.size = size).is_some()
    }
}
