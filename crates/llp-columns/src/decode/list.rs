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
        let (mut cells, mut stray) = (Vec::with_capacity(part.cells.len()), None);
        let (mut offsets, mut valid) =
            (vec![0; part.rows.len() + 1], Validity::new(part.rows.len()));
        let (mut count, mut last_row) = (0_u32, None);
        for cell in part.cells {
            let (slot, is_first) = (
                (cell.row - part.rows.start) as usize,
                last_row.replace(cell.row) != Some(cell.row),
            );
            let (before, list) =
                (count, part.source.subtree(cell).filter(|it| it[0].shape == Shape::List));
            let mut add = |item: Cell| {
                cells.push(Cell { row: count, ..item });
                count += 1;
            };
            match (self, cell.kind, list) {
                (Self::Cells { depth, .. }, CellKind::LIST, _) if cell.decoder == depth => {}
                (Self::Cells { depth, .. }, CellKind::ITEM, _) if cell.decoder == depth => {
                    count += 1
                }
                (Self::Cells { has_item_markers: true, .. }, ..) => {
                    cells.push(Cell { row: count - 1, ..*cell })
                }
                (Self::Cells { .. }, ..) => add(*cell),
                (_, CellKind::NULL, _) => continue,
                (Self::Inferred, ..) if !is_first => continue,
                (.., Some(nodes)) => children(cell, nodes, 0).for_each(|(_, item)| add(item)),
                (Self::Named, ..) => add(*cell),
                (Self::Inferred, ..) => {
                    stray = stray.or_else(|| (!part.is_missing(cell)).then_some(*cell));
                    continue;
                }
            }
            offsets[slot + 1] += (count - before) as i32;
            valid.set(slot);
        }
        (1..offsets.len()).for_each(|at| offsets[at] += offsets[at - 1]);
        let nulls =
            valid.finish().filter(|_| !matches!(self, Self::Cells { is_never_null: true, .. }));
        Items { cells, rows: 0..count, offsets, nulls, stray }
    }
}

impl Items {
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
