//! Decoders that only check cells.

use std::sync::Arc;

use arrow_array::{ArrayRef, NullArray};
use arrow_schema::DataType;
use llp_select::{ColumnType, Scalar, Shape};

use super::members::own_text;
use super::{ArrayDecoder, Batch, Cure, Decoded, Failure, Name, Part, ScalarDecoder, unless};
use crate::Cause;
use crate::cells::{Cell, CellKind};
use crate::tape::NodeId;

/// For a key that would have made a list, had it stood twice in the first rows.
pub(crate) struct Single(pub Box<dyn ArrayDecoder>);

impl ArrayDecoder for Single {
    fn data_type(&self) -> DataType {
        self.0.data_type()
    }

    fn column_type(&self) -> ColumnType {
        self.0.column_type()
    }

    fn decode(&self, part: Part<'_>, batch: &mut Batch) -> Result<Decoded, Failure> {
        let repeat = part.repeat().map(|cell| {
            let what = format!("`{}` stands twice here, and in none of the first rows", part.name);
            part.misfit(cell, Cause::Outgrown, what, Cure::WiderType)
        });
        unless(repeat, self.0.decode(part, batch))
    }

    fn visit_scalars(&self, name: Name<'_>, visit: &mut dyn FnMut(Name<'_>, &ScalarDecoder)) {
        self.0.visit_scalars(name, visit);
    }
}

/// Takes what some inferred type would: values whose scalars are all good text.
pub(crate) struct TextCheck {
    /// If not, it takes everything.
    pub is_on: bool,
}

/// Those in the cells, each as a row of its own; and the row that each was in.
fn texts(part: Part<'_>) -> (Vec<Cell>, Vec<u32>) {
    let (mut cells, mut rows) = (Vec::new(), Vec::new());
    for cell in part.values() {
        let mut add = |text: Cell| {
            cells.push(Cell { row: rows.len() as u32, ..text });
            rows.push(cell.row);
        };
        let Some(nodes) = part.source.subtree(cell) else {
            add(*cell);
            continue;
        };
        for (at, node) in (0..).zip(nodes) {
            let own = node.cell(0, cell.decoder, NodeId(cell.end + at));
            match node.shape {
                Shape::Scalar => add(own),
                _ => own_text(part.source, &own).into_iter().for_each(&mut add),
            }
        }
    }
    (cells, rows)
}

impl ArrayDecoder for TextCheck {
    fn data_type(&self) -> DataType {
        DataType::Null
    }

    fn column_type(&self) -> ColumnType {
        ColumnType::Inferred
    }

    fn decode(&self, part: Part<'_>, batch: &mut Batch) -> Result<Decoded, Failure> {
        let text = ScalarDecoder::of_text(Scalar::Text);
        if self.is_on && part.cells.iter().any(|cell| cell.kind == CellKind::NESTED) {
            let (cells, rows) = texts(part);
            let inner = Part { cells: &cells, rows: &(0..rows.len() as u32), ..part };
            text.decode(inner, batch).map_err(|mut failure| {
                if let Failure::Misfit(misfit) = &mut failure {
                    misfit.row = rows[misfit.row as usize];
                }
                failure
            })?;
        } else if self.is_on {
            text.decode(part, batch)?;
        }
        Ok((Arc::new(NullArray::new(part.rows.len())) as ArrayRef).into())
    }

    fn visit_scalars(&self, _: Name<'_>, _: &mut dyn FnMut(Name<'_>, &ScalarDecoder)) {}
}
