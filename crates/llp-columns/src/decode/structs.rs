//! Structs, among them the one whose fields are a table's default columns.

use std::sync::Arc;

use arrow_array::StructArray;
use arrow_schema::{DataType, Field, Fields};
use foldhash::fast::RandomState;
use indexmap::IndexMap;
use llp_select::ColumnType;

use super::{
    ArrayDecoder, BYTES_PER_NULL, Batch, Cure, Decoded, Failure, Growth, Members, Name, Objects,
    Part, ScalarDecoder,
};
use crate::Cause;
use crate::fault::late_key;
use crate::infer::Findings;

/// What becomes of the keys that have no field.
pub(crate) enum OtherKeys {
    /// The type was named, and takes only its own.
    LeftOut,
    /// It was inferred, and they outgrow it.
    Outgrow,
    /// This looks at the cells of each, and its arrays are dropped.
    Checked(Box<dyn ArrayDecoder>),
    /// They go into one more field, which has this name. Its decoder takes the objects themselves.
    Map(Vec<u8>, Box<dyn ArrayDecoder>),
}

/// What the findings say of a field's key.
#[derive(Clone, Copy)]
pub(crate) struct Presence {
    pub is_named: bool,
    pub has_occurred: bool,
}

struct Member {
    decoder: Box<dyn ArrayDecoder>,
    leaves: usize,
    presence: Presence,
}

pub(crate) struct StructDecoder {
    objects: Objects,
    members: IndexMap<Vec<u8>, Member, RandomState>,
    others: OtherKeys,
    fields: Fields,
}

impl StructDecoder {
    pub fn new(
        objects: Objects,
        members: impl IntoIterator<Item = (Vec<u8>, Box<dyn ArrayDecoder>, Presence)>,
        others: OtherKeys,
    ) -> Self {
        let member = |(key, decoder, presence): (_, Box<dyn ArrayDecoder>, _)| {
            (key, Member { leaves: decoder.leaves(), decoder, presence })
        };
        let own = Self {
            objects,
            members: members.into_iter().map(member).collect(),
            others,
            fields: Fields::empty(),
        };
        let field = |(key, it): (&[u8], &dyn ArrayDecoder)| {
            Field::new(String::from_utf8_lossy(key), it.data_type(), true)
        };
        Self { fields: own.decoders().map(field).collect(), ..own }
    }

    /// By field.
    fn decoders(&self) -> impl Iterator<Item = (&[u8], &dyn ArrayDecoder)> {
        let map = if let OtherKeys::Map(name, map) = &self.others {
            Some((&name[..], &**map))
        } else {
            None
        };
        self.members.iter().map(|(key, it)| (&key[..], &*it.decoder)).chain(map)
    }

    /// What is wrong with the cells of a key that has no field.
    fn check_other(&self, part: Part<'_>, batch: &mut Batch) -> Option<Failure> {
        match &self.others {
            OtherKeys::LeftOut | OtherKeys::Map(..) => None,
            OtherKeys::Checked(check) => check.decode(part, batch).err(),
            OtherKeys::Outgrow => {
                let what = late_key(part.name);
                let cure =
                    if self.objects == Objects::Rows { Cure::NewColumn } else { Cure::WiderType };
                Some(part.misfit(part.cells.first()?, Cause::Outgrown, what, cure))
            }
        }
    }
}

impl ArrayDecoder for StructDecoder {
    fn data_type(&self) -> DataType {
        DataType::Struct(self.fields.clone())
    }

    fn column_type(&self) -> ColumnType {
        let field = |(key, it): (&[u8], &dyn ArrayDecoder)| {
            (String::from_utf8_lossy(key).into_owned(), it.column_type())
        };
        ColumnType::Struct(self.decoders().map(field).collect())
    }

    fn decode(&self, part: Part<'_>, batch: &mut Batch) -> Result<Decoded, Failure> {
        let takes_all = matches!(self.others, OtherKeys::Outgrow | OtherKeys::Checked(_));
        let sorted =
            if takes_all || !self.members.is_empty() { part } else { Part { cells: &[], ..part } };
        let Members { outer, cells, .. } =
            self.objects.members(sorted, &|key| takes_all || self.members.contains_key(key));
        let is_named = !matches!(self.others, OtherKeys::Outgrow);
        let mut failure = outer.stray.map(|cell| part.wrong_kind(&cell, "struct", is_named));
        let (length, mut news) = (part.rows.len(), None::<Box<Findings>>);
        let leaves_out =
            !is_named && self.objects == Objects::Rows && batch.growth == Growth::RefusedInColumns;
        let mut of_field = vec![&[][..]; self.members.len()];
        for (key, cells) in outer.names.iter().zip(&cells) {
            match self.members.get_index_of(&**key) {
                Some(index) => of_field[index] = cells,
                // The first is enough for a warning.
                None if leaves_out && news.is_some() => {}
                None if leaves_out => {
                    news.get_or_insert_default()
                        .keys
                        .get_or_insert_default()
                        .insert(key, Findings::default());
                }
                None if let Some(own) =
                    self.check_other(Part { cells, name: part.name.field(key), ..part }, batch) =>
                {
                    failure = Some(own.or(failure));
                }
                None => {}
            }
        }
        let mut arrays = Vec::with_capacity(self.fields.len());
        for (((key, member), cells), field) in self.members.iter().zip(of_field).zip(&self.fields) {
            let nulls = length.saturating_sub(cells.len())
                * if cells.is_empty() { member.leaves } else { 1 };
            batch.spend(nulls * BYTES_PER_NULL)?;
            if cells.is_empty() {
                arrays.push(batch.nulls.get(field.data_type(), length));
                continue;
            }
            match member.decoder.decode(Part { cells, name: part.name.field(key), ..part }, batch) {
                Ok(decoded) => {
                    arrays.push(decoded.array);
                    let Presence { is_named, has_occurred } = member.presence;
                    if let Some(own) = decoded.news.or_else(|| (!has_occurred).then(Box::default)) {
                        let own = Findings { is_named, has_cells: true, ..*own };
                        news.get_or_insert_default().keys.get_or_insert_default().insert(key, own);
                    }
                }
                Err(own) => failure = Some(own.or(failure)),
            }
        }
        if let OtherKeys::Map(name, map) = &self.others {
            let decoded = super::unless(
                failure.take(),
                map.decode(Part { name: part.name.field(name), ..part }, batch),
            )?;
            arrays.push(decoded.array);
            decoded.news.into_iter().for_each(|own| news.get_or_insert_default().add(&own, 0));
        }
        failure.map_or(Ok(()), Err)?;
        let nulls = outer.nulls.filter(|_| self.objects == Objects::Values);
        let array = StructArray::try_new_with_length(self.fields.clone(), arrays, nulls, length);
        Ok(Decoded { array: Arc::new(array.expect("the decoders give the fields")), news })
    }

    fn visit_scalars(&self, name: Name<'_>, visit: &mut dyn FnMut(Name<'_>, &ScalarDecoder)) {
        self.decoders().for_each(|(key, decoder)| decoder.visit_scalars(name.field(key), visit));
    }
}
