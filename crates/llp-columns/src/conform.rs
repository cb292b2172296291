//! Gives batches the types that later rows have needed, where that takes no second look at the input.

use std::collections::HashMap;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type};
use arrow_array::{
    Array, ArrayRef, ListArray, MapArray, RecordBatch, RecordBatchOptions, StructArray,
};
use arrow_schema::{DataType, Fields, SchemaRef};
use llp_select::{ColumnType, Scalar};

use crate::decode::NullArrays;

/// Whether no text of the one type is source in the other. Their arrays would not tell.
pub(crate) fn keeps_text(earlier: &ColumnType, later: &ColumnType) -> bool {
    match (earlier, later) {
        (ColumnType::Scalar(Scalar::Text), ColumnType::Scalar(Scalar::Raw)) => false,
        (ColumnType::Scalar(Scalar::Raw), ColumnType::Scalar(Scalar::Text)) => false,
        (ColumnType::List(a), ColumnType::List(b)) | (ColumnType::Map(a), ColumnType::Map(b)) => {
            keeps_text(a, b)
        }
        (ColumnType::Struct(own), ColumnType::Struct(all)) => {
            let all = HashMap::<_, _>::from_iter(all.iter().map(|(name, it)| (name, it)));
            own.iter().all(|(name, own)| all.get(name).is_none_or(|later| keeps_text(own, later)))
        }
        _ => true,
    }
}

fn fields(
    own: &Fields,
    arrays: &[ArrayRef],
    wanted: &Fields,
    length: usize,
    nulls: &mut NullArrays,
) -> Option<Vec<ArrayRef>> {
    let mut own = HashMap::<_, _>::from_iter(own.iter().map(|it| it.name()).zip(arrays));
    let all = wanted.iter().map(|field| match own.remove(field.name()) {
        Some(values) => array(values, field.data_type(), nulls),
        None => Some(nulls.get(field.data_type(), length)),
    });
    all.collect::<Option<_>>().filter(|_| own.is_empty())
}

fn array(values: &ArrayRef, wanted: &DataType, nulls: &mut NullArrays) -> Option<ArrayRef> {
    let (length, valid) = (values.len(), values.nulls().cloned());
    Some(match (values.data_type(), wanted) {
        (own, _) if own == wanted => Arc::clone(values),
        _ if values.null_count() == length => nulls.get(wanted, length),
        (DataType::Int64, DataType::Float64) => {
            let ints = values.as_primitive::<Int64Type>();
            ints.iter()
                .flatten()
                .all(|it| it.unsigned_abs() < 1 << f64::MANTISSA_DIGITS)
                .then_some(())?;
            Arc::new(ints.unary::<_, Float64Type>(|it| it as f64))
        }
        (DataType::Struct(own), DataType::Struct(all)) => {
            let arrays = fields(own, values.as_struct().columns(), all, length, nulls)?;
            Arc::new(StructArray::new(all.clone(), arrays, valid))
        }
        (DataType::Map(..), DataType::Struct(all)) if values.as_map().entries().is_empty() => {
            Arc::new(StructArray::new(
                all.clone(),
                fields(&Fields::empty(), &[], all, length, nulls)?,
                valid,
            ))
        }
        (DataType::List(_), DataType::List(item)) => {
            let list = values.as_list::<i32>();
            let items = array(list.values(), item.data_type(), nulls)?;
            Arc::new(ListArray::new(Arc::clone(item), list.offsets().clone(), items, valid))
        }
        (DataType::Map(..), DataType::Map(entry, _)) => {
            let map = values.as_map();
            let entries = array(&(Arc::new(map.entries().clone()) as _), entry.data_type(), nulls)?;
            Arc::new(MapArray::new(
                Arc::clone(entry),
                map.offsets().clone(),
                entries.as_struct().clone(),
                valid,
                false,
            ))
        }
        _ => return None,
    })
}

/// `None` if its rows must be read again for that schema.
pub fn conform(batch: &RecordBatch, schema: &SchemaRef) -> Option<RecordBatch> {
    if Arc::ptr_eq(batch.schema_ref(), schema) {
        return Some(batch.clone());
    }
    let (own, length) = (batch.schema_ref().fields(), batch.num_rows());
    let arrays = fields(own, batch.columns(), schema.fields(), length, &mut NullArrays::default())?;
    let options = RecordBatchOptions::new().with_row_count(Some(length));
    RecordBatch::try_new_with_options(Arc::clone(schema), arrays, &options).ok()
}
