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
            (Vec::with_capacity(part.rows.len() + 1), Validity::new(part.rows.len()));
        let mut count = 0;
        for row in part.cells.chunk_by(|a, b| a.row == b.row) {
            let slot = (row[0].row - part.rows.start) as usize;
            while offsets.len() <= slot {
                offsets.push(count as i32);
            }
            let is_there = match self {
                Self::Cells { depth, has_item_markers, .. } => {
                    count = of_path(row, (depth, has_item_markers), count, &mut cells);
                    true
                }
                Self::Named => {
                    let values = row.iter().filter(|cell| !cell.is_null());
                    for cell in values.clone() {
                        if !of_list(part, cell, &mut cells) {
                            cells.push(Cell { row: cells.len() as u32, ..*cell });
                        }
                    }
                    count = cells.len() as u32;
                    values.count() > 0
                }
                Self::Inferred if of_list(part, &row[0], &mut cells) => {
                    count = cells.len() as u32;
                    true
                }
                Self::Inferred => {
                    stray = stray.or_else(|| {
                        Some(row[0]).filter(|it| !it.is_null() && !part.is_missing(it))
                    });
                    false
                }
            };
            if is_there {
                valid.set(slot);
            }
        }
        offsets.resize(part.rows.len() + 1, count as i32);
        let nulls =
            valid.finish().filter(|_| !matches!(self, Self::Cells { is_never_null: true, .. }));
        Items { cells, rows: 0..count, offsets, nulls, stray }
    }
}

/// Adds the items of a cell. False if it is no list.
#[inline(always)]
fn of_list(part: Part<'_>, cell: &Cell, out: &mut Vec<Cell>) -> bool {
    let Some(nodes) = part.source.subtree(cell).filter(|it| it[0].shape == Shape::List) else {
        return false;
    };
    for (_, item) in children(cell, nodes, 0) {
        out.push(Cell { row: out.len() as u32, ..item });
    }
    true
}

/// Adds the cells of one row, after so many items. Returns the count of all.
#[inline(always)]
fn of_path(
    row: &[Cell],
    (depth, has_item_markers): (u16, bool),
    mut count: u32,
    out: &mut Vec<Cell>,
) -> u32 {
    for cell in row {
        match cell.kind {
            CellKind::LIST if cell.decoder == depth => {}
            CellKind::ITEM if cell.decoder == depth => count += 1,
            _ => {
                count += u32::from(!has_item_markers);
                out.push(Cell { row: count - 1, ..*cell });
            }
        }
    }
    count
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
