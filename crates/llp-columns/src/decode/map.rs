//! Maps: objects whose keys are data.

use std::collections::BTreeSet;
use std::sync::Arc;

use arrow_array::{ArrayRef, MapArray, StringArray, StructArray};
use arrow_buffer::OffsetBuffer;
use arrow_schema::{DataType, Field, FieldRef, Fields};
use llp_select::ColumnType;

use super::{
    ArrayDecoder, Batch, Cure, Decoded, Entries, Failure, Name, Objects, Part, ScalarDecoder, both,
    unless,
};
use crate::Cause;
use crate::fault::not_utf8;
use crate::infer::Findings;

pub(crate) struct MapDecoder {
    objects: Objects,
    pub is_named: bool,
    /// Its objects have had no members, and it is a map only for want of one.
    pub is_blank: bool,
    /// The keys that have columns of their own.
    pub left_out: BTreeSet<Vec<u8>>,
    value: Box<dyn ArrayDecoder>,
    fields: Fields,
    entries: FieldRef,
}

impl MapDecoder {
    pub fn new(objects: Objects, value: Box<dyn ArrayDecoder>) -> Self {
        let fields = Fields::from(vec![
            Field::new("key", DataType::Utf8, false),
            Field::new("value", value.data_type(), true),
        ]);
        let entries = Field::new("entries", DataType::Struct(fields.clone()), false).into();
        Self {
            objects,
            is_named: false,
            is_blank: false,
            left_out: BTreeSet::new(),
            value,
            fields,
            entries,
        }
    }
}

fn keys(entries: &Entries<'_>, part: Part<'_>) -> Result<ArrayRef, Failure> {
    let names = Vec::from_iter(entries.outer.names.iter().map(|name| str::from_utf8(name).ok()));
    let Some(bad) = entries.keys.iter().position(|id| names[id.index()].is_none()) else {
        let all = entries.keys.iter().map(|id| names[id.index()].unwrap_or_default());
        return Ok(Arc::new(StringArray::from_iter_values(all)));
    };
    let cell = &entries.cells[entries.cells.partition_point(|cell| (cell.row as usize) < bad)];
    let what = not_utf8(format!("a key in `{}`", part.name));
    Err(part.misfit(cell, Cause::Misfit, what, Cure::None))
}

impl ArrayDecoder for MapDecoder {
    fn data_type(&self) -> DataType {
        DataType::Map(Arc::clone(&self.entries), false)
    }

    fn column_type(&self) -> ColumnType {
        ColumnType::Map(self.value.column_type().into())
    }

    fn decode(&self, part: Part<'_>, batch: &mut Batch) -> Result<Decoded, Failure> {
        let entries = self.objects.entries(part, &|key| !self.left_out.contains(key));
        let stray = entries.outer.stray.map(|cell| part.wrong_kind(&cell, "map", self.is_named));
        let is_first = self.is_blank && !entries.keys.is_empty();
        let own_news = if is_first { part.news(batch, Findings::has_keys) } else { Ok(None) };
        let inner = keys(&entries, part)
            .and_then(|keys| Ok((keys, self.value.decode(entries.within(part), batch)?)));
        let inner = unless(stray, inner.map_err(|it| it.in_row(&entries.offsets, part.rows.start)));
        let (own_news, (keys, Decoded { array, news })) = both(own_news, inner)?;
        let pairs = StructArray::new(self.fields.clone(), vec![keys, array], None);
        let (field, offsets) =
            (Arc::clone(&self.entries), OffsetBuffer::new(entries.offsets.into()));
        let array = Arc::new(MapArray::new(field, offsets, pairs, entries.outer.nulls, false));
        let news =
            if self.is_blank { own_news } else { news.map(|it| Findings::of_values(*it).into()) };
        Ok(Decoded { array, news })
    }

    fn visit_scalars(&self, name: Name<'_>, visit: &mut dyn FnMut(Name<'_>, &ScalarDecoder)) {
        self.value.visit_scalars(name, visit);
    }
}
