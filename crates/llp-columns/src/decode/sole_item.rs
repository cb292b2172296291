//! Lists that have no brackets and never a second item, as `3` in VCF's `DP=3`, are read as that item.

use arrow_schema::DataType;
use llp_select::{ColumnType, Shape};

use super::{ArrayDecoder, Batch, Cure, Decoded, Failure, Name, Part, ScalarDecoder, unless};
use crate::infer::Findings;
use crate::tape::{Node, children};
use crate::{Cause, shown};

/// Whether a list has no source but that of its one item, or none.
pub(crate) fn is_bare(nodes: &[Node]) -> bool {
    match nodes {
        [list] => list.start == list.end,
        [list, item, ..] => {
            (item.start, item.end, item.size + 1) == (list.start, list.end, list.size)
        }
        [] => false,
    }
}

pub(crate) struct SoleItem(pub Box<dyn ArrayDecoder>);

impl ArrayDecoder for SoleItem {
    fn data_type(&self) -> DataType {
        self.0.data_type()
    }

    fn column_type(&self) -> ColumnType {
        self.0.column_type()
    }

    fn decode(&self, part: Part<'_>, batch: &mut Batch) -> Result<Decoded, Failure> {
        let (mut cells, mut stray) = (Vec::with_capacity(part.cells.len()), None);
        for cell in part.values() {
            match part.source.subtree(cell).filter(|it| it[0].shape == Shape::List && is_bare(it)) {
                Some(nodes) => cells.extend(children(cell, nodes, cell.row).map(|(_, item)| item)),
                None => stray = stray.or_else(|| (!part.is_missing(cell)).then_some(cell)),
            }
        }
        let stray = stray.map(|cell| {
            let (value, name) = (shown(part.source.raw(&part.source.flat(cell))), part.name);
            let what = format!("`{value}` is no single item, as `{name}` was in the first rows");
            part.misfit(cell, Cause::Outgrown, what, Cure::WiderType)
        });
        let Decoded { array, news } =
            unless(stray, self.0.decode(Part { cells: &cells, ..part }, batch))?;
        Ok(Decoded { array, news: news.map(|it| Findings::of_items(it).into()) })
    }

    fn visit_scalars(&self, name: Name<'_>, visit: &mut dyn FnMut(Name<'_>, &ScalarDecoder)) {
        self.0.visit_scalars(name, visit);
    }
}
