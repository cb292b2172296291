//! The first rows, which wait until their types have been inferred.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use llp_select::Decoders;

use crate::cells::{Cell, CellKind, Cells, ColumnId, Source};
use crate::store::Store;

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
    pub store: Store,
    size: Size,
}

#[derive(Default)]
pub(crate) struct Sample {
    pub parts: VecDeque<SamplePart>,
    size: Size,
}

impl Size {
    /// With what is inside it. A parent's cells count for each of its rows.
    #[inline]
    fn of_cell(cell: &Cell, source: Source<'_>) -> Self {
        let Some(inherited) = source.inherited(cell) else {
            let inside = source.subtree(cell).map_or(0, |nodes| nodes.len() - 1);
            return Self { cells: inside.max(1), ..Self::default() };
        };
        let of = |cell| Self {
            bytes: source.raw(&source.flat(cell)).len(),
            ..Self::of_cell(cell, source)
        };
        inherited.iter().map(of).fold(Self::default(), Self::plus)
    }

    fn of(cells: &Cells, rows: &Range<u32>, source: Source<'_>) -> Self {
        let spans = &cells.rows[rows.start as usize..rows.end as usize];
        let bytes = spans.iter().map(|&[start, end]| (end - start) as usize).sum();
        let all = (0..cells.columns.len()).flat_map(|id| cells.column(ColumnId::new(id), rows));
        let of_rows = Self { rows: spans.len(), bytes, cells: 0 };
        all.map(|cell| Self::of_cell(cell, source)).fold(of_rows, Self::plus)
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
        let (cells, store, size) = Default::default();
        Self { decoders: Arc::clone(decoders), cells, store, size }
    }

    /// Of all these rows, unless they are too few, or no sample could take them whole.
    pub fn of(cells: &Cells, source: Source<'_>) -> Option<Self> {
        let (mut part, rows) = (Self::new(source.decoders), 0..cells.row_count());
        let (size, least) = (
            Size::of(cells, &rows, source),
            LEAST_CELLS + LEAST_CELLS_A_COLUMN * cells.columns.len(),
        );
        if size.cells < least || size.is_full() {
            return None;
        }
        part.add(cells, &rows, size, source);
        Some(part)
    }

    /// The rows have this `size`. It copies them whole, or only their cells if those are shorter.
    fn add(&mut self, cells: &Cells, rows: &Range<u32>, size: Size, source: Source<'_>) {
        let first = self.cells.row_count();
        let all = (0..cells.columns.len()).flat_map(|id| cells.column(ColumnId::new(id), rows));
        let own = all.filter(|cell| cell.kind != CellKind::INHERITED);
        let is_by_cell =
            own.map(|cell| source.raw(&source.flat(cell)).len()).sum::<usize>() < size.bytes / 2;
        let spans = &cells.rows[rows.start as usize..rows.end as usize];
        let copy_row = |&[start, end]: &[u32; 2]| {
            self.store.copy_text(source, [start, if is_by_cell { start } else { end }])
        };
        let copies = Vec::from_iter(spans.iter().map(copy_row));
        let Cells { rows: own_rows, columns, .. } = &mut self.cells;
        own_rows.extend(copies.iter().map(|it| it.from.map(|offset| it.offset(offset))));
        columns.resize_with(columns.len().max(cells.columns.len()), Vec::new);
        for (id, own) in (0..).map(ColumnId).zip(columns) {
            own.extend(cells.column(id, rows).iter().map(|cell| {
                let index = cell.row - rows.start;
                Cell {
                    row: first + index,
                    ..self.store.copy(source, cell, Some(copies[index as usize]))
                }
            }));
        }
        self.size = self.size.plus(size);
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
    pub fn end_of_room(&self, cells: &Cells, first: u32, source: Source<'_>) -> u32 {
        let of_row =
            |&[start, end]: &[u32; 2]| Size { rows: 1, bytes: (end - start) as usize, cells: 0 };
        let mut sizes = Vec::from_iter(cells.rows.iter().map(of_row));
        for cell in cells.columns.iter().flatten() {
            if let Some(size) = sizes.get_mut(cell.row as usize) {
                *size = size.plus(Size::of_cell(cell, source));
            }
        }
        let mut size = self.size;
        let taken = sizes.into_iter().skip(first as usize).take_while(|&more| {
            let has_room = !size.is_full();
            size = size.plus(more);
            has_room
        });
        first + taken.count() as u32
    }

    pub fn add(&mut self, cells: &Cells, rows: &Range<u32>, source: Source<'_>) {
        if self.parts.back().is_none_or(|last| !last.decoders.is_like(source.decoders)) {
            self.parts.push_back(SamplePart::new(source.decoders));
        }
        let size = Size::of(cells, rows, source);
        self.parts.back_mut().expect("it has a part now").add(cells, rows, size, source);
        self.size = self.size.plus(size);
    }

    /// False, and adds nothing, if it would end within the part.
    pub fn add_part(&mut self, part: SamplePart) -> bool {
        let size = Some(self.size.plus(part.size)).filter(|size| !size.is_full());
        self.parts.extend(size.map(|_| part));
        size.map(|size| self.size = size).is_some()
    }
}
