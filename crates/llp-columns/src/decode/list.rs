//! Lists: of the items in a node, or of what a path finds.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::ListArray;
use arrow_buffer::{NullBuffer, OffsetBuffer};
use arrow_schema::{DataType, Field, FieldRef};
use llp_select::{ColumnType, Shape};

use super::nulls::Validity;
use super::{ArrayDecoder, Batch, Decoded, Failure, Name, Part, ScalarDecoder, unless};
use crate::cells::{Cell, CellKind};
use crate::infer::Findings;
use crate::tape::children;

/// Where the items of a row's list are.
#[derive(Clone, Copy, Debug)]
pub(crate) enum ItemSource {
    /// They are its cells. With item markers, each of those begins one; otherwise each value is one.
    Cells { depth: u16, has_item_markers: bool, is_never_null: bool },
    /// In its cell, which must be a list.
    Inferred,
    /// In its cells. One that is no list is its own item, as it is for the step `[]`.
    Named,
}

pub(crate) struct Items {
    /// Each has the index of its item as its row.
    pub cells: Vec<Cell>,
    pub rows: Range<u32>,
    offsets: Vec<i32>,
    nulls: Option<NullBuffer>,
    /// The first cell that is no list, and should be.
    stray: Option<Cell>,
}

impl ItemSource {
    /// For a key that stands several times in a row.
    pub const REPEATS: Self =
        Self::Cells { depth: 0, has_item_markers: false, is_never_null: false };

    pub fn items(self, part: Part<'_>) -> Items {
        let mut stray = None;
        let has_markers =
            || part.cells.iter().fold(0, |most, cell| most.max(cell.kind.0)) >= CellKind::LIST.0;
        let items = match self {
            Self::Cells { .. } if !has_markers() => Items::of_all(part),
            Self::Cells { depth, has_item_markers, .. } => Items::by(part, |cell, _, items| {
                match cell.kind {
                    CellKind::LIST if cell.decoder == depth => {}
                    CellKind::ITEM if cell.decoder == depth => items.rows.end += 1,
                    _ if has_item_markers => {
                        items.cells.push(Cell { row: items.rows.end - 1, ..*cell })
                    }
                    _ => items.push(*cell),
                }
                true
            }),
            Self::Named => Items::by(part, |cell, _, items| {
                if !cell.is_null() && !items.push_items(part, cell) {
                    items.push(*cell);
                }
                !cell.is_null()
            }),
            Self::Inferred => Items::by(part, |cell, is_first, items| {
                let is_list = is_first && items.push_items(part, cell);
                if !is_list
                    && is_first
                    && stray.is_none()
                    && !cell.is_null()
                    && !part.is_missing(cell)
                {
                    stray = Some(*cell);
                }
                is_list
            }),
        };
        let nulls =
            items.nulls.filter(|_| !matches!(self, Self::Cells { is_never_null: true, .. }));
        Items { nulls, stray, ..items }
    }
}

/// A row with no cells has been left with 0 as its end.
fn fill_gaps(offsets: &mut [i32]) {
    let mut most = 0;
    for offset in offsets {
        most = most.max(*offset);
        *offset = most;
    }
}

impl Items {
    /// Each cell is one.
    fn of_all(part: Part<'_>) -> Self {
        let (mut offsets, mut valid) =
            (vec![0; part.rows.len() + 1], Validity::new(part.rows.len()));
        let mut cells = part.cells.to_vec();
        for (index, cell) in cells.iter_mut().enumerate() {
            let row = std::mem::replace(&mut cell.row, index as u32);
            offsets[(row - part.rows.start) as usize + 1] = index as i32 + 1;
        }
        (0..part.rows.len()).filter(|row| offsets[row + 1] > 0).for_each(|row| valid.set(row));
        fill_gaps(&mut offsets);
        Self { rows: 0..cells.len() as u32, cells, offsets, nulls: valid.finish(), stray: None }
    }

    /// `add` gets each cell, and whether it is the first of its row. It says whether the row has a list.
    #[inline(always)]
    fn by(part: Part<'_>, mut add: impl FnMut(&Cell, bool, &mut Self) -> bool) -> Self {
        let cells = Vec::with_capacity(part.cells.len());
        let mut items = Self { cells, rows: 0..0, offsets: Vec::new(), nulls: None, stray: None };
        let (mut offsets, mut valid, mut last) =
            (vec![0; part.rows.len() + 1], Validity::new(part.rows.len()), usize::MAX);
        let mut run = 0..0;
        for cell in part.cells {
            let slot = (cell.row - part.rows.start) as usize;
            if add(cell, std::mem::replace(&mut last, slot) != slot, &mut items) {
                if slot > run.end {
                    valid.set_all(std::mem::replace(&mut run, slot..slot));
                }
                run.end = slot + 1;
            }
            offsets[slot + 1] = items.rows.end as i32;
        }
        valid.set_all(run);
        fill_gaps(&mut offsets);
        Self { offsets, nulls: valid.finish(), ..items }
    }

    #[inline(always)]
    fn push(&mut self, item: Cell) {
        self.cells.push(Cell { row: self.rows.end, ..item });
        self.rows.end += 1;
    }

    /// Those of a cell. False if it is no list.
    #[inline(always)]
    fn push_items(&mut self, part: Part<'_>, cell: &Cell) -> bool {
        let list = part.source.subtree(cell).filter(|it| it[0].shape == Shape::List);
        list.map(|nodes| children(cell, nodes, 0).for_each(|(_, item)| self.push(item))).is_some()
    }

    pub fn within<'p>(&'p self, outer: Part<'p>) -> Part<'p> {
        Part { cells: &self.cells, rows: &self.rows, ..outer }
    }
}

pub(crate) struct ListDecoder {
    /// `None` for the repeats of a key, which have the findings of the key itself.
    source: Option<ItemSource>,
    item: Box<dyn ArrayDecoder>,
    field: FieldRef,
}

impl ListDecoder {
    pub fn new(source: Option<ItemSource>, item: Box<dyn ArrayDecoder>) -> Self {
        Self { source, field: Field::new_list_field(item.data_type(), true).into(), item }
    }
}

impl ArrayDecoder for ListDecoder {
    fn data_type(&self) -> DataType {
        DataType::List(Arc::clone(&self.field))
    }

    fn column_type(&self) -> ColumnType {
        ColumnType::List(self.item.column_type().into())
    }

    fn decode(&self, part: Part<'_>, batch: &mut Batch) -> Result<Decoded, Failure> {
        let items = self.source.unwrap_or(ItemSource::REPEATS).items(part);
        let stray = items.stray.map(|cell| part.wrong_kind(&cell, "list", false));
        let decoded = self.item.decode(items.within(part), batch);
        let Decoded { array, news } =
            unless(stray, decoded.map_err(|it| it.in_row(&items.offsets, part.rows.start)))?;
        let offsets = OffsetBuffer::new(items.offsets.into());
        let array = Arc::new(ListArray::new(Arc::clone(&self.field), offsets, array, items.nulls));
        let wrap =
            |news| if self.source.is_some() { Findings::of_items(news).into() } else { news };
        Ok(Decoded { array, news: news.map(wrap) })
    }

    fn visit_scalars(&self, name: Name<'_>, visit: &mut dyn FnMut(Name<'_>, &ScalarDecoder)) {
        self.item.visit_scalars(name, visit);
    }
}
