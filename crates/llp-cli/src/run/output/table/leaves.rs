//! The leaves of nested columns: the arrays of plain values, each of which is a column in Parquet.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, ListArray, StructArray};
use arrow_schema::{DataType, Field, FieldRef, Fields};

/// The index of a column, and then that of a field in each struct on the way. A map's entries are a
/// struct too.
pub type LeafPath = Vec<usize>;

pub fn leaf_count(fields: &Fields) -> usize {
    fields.iter().map(|field| struct_within(field.data_type()).map_or(1, leaf_count)).sum()
}

/// The fields of the first struct below any lists and maps.
pub fn struct_within(data_type: &DataType) -> Option<&Fields> {
    match data_type {
        DataType::Struct(fields) => Some(fields),
        DataType::List(item) | DataType::Map(item, _) => struct_within(item.data_type()),
        _ => None,
    }
}

/// In depth-first order, which is Parquet's.
pub fn leaf_paths(fields: &Fields) -> Vec<LeafPath> {
    let of_field = |(index, field): (usize, &FieldRef)| {
        let below = struct_within(field.data_type()).map_or_else(|| vec![Vec::new()], leaf_paths);
        below.into_iter().map(move |rest| [vec![index], rest].concat())
    };
    fields.iter().enumerate().flat_map(of_field).collect()
}

/// A view of `array` in which each struct has only the field that `path` names. A map must have
/// both keys and values, so it becomes a list of its entries.
pub fn pruned(array: &dyn Array, path: &[usize]) -> ArrayRef {
    let nulls = array.nulls().cloned();
    let (item, offsets, items): (_, _, &dyn Array) = match array.data_type() {
        DataType::Struct(fields) => {
            let child = pruned(array.as_struct().column(path[0]), &path[1..]);
            let fields = [field_for(&child, &fields[path[0]])];
            return Arc::new(StructArray::new(fields.into(), vec![child], nulls));
        }
        DataType::List(item) => {
            let lists = array.as_list::<i32>();
            (item, lists.offsets(), lists.values())
        }
        DataType::Map(entry, _) => (entry, array.as_map().offsets(), array.as_map().entries()),
        _ => return array.slice(0, array.len()),
    };
    let items = pruned(items, path);
    Arc::new(ListArray::new(field_for(&items, item), offsets.clone(), items, nulls))
}

/// `original` with the type of a pruned array.
pub fn field_for(pruned: &dyn Array, original: &Field) -> FieldRef {
    Arc::new(Field::new(original.name(), pruned.data_type().clone(), original.is_nullable()))
}

/// How many values the leaf of a pruned array has in these slots.
pub fn value_count(pruned: &dyn Array, first: usize, end: usize) -> usize {
    match (pruned.as_struct_opt(), pruned.as_list_opt::<i32>()) {
        (Some(structs), _) => value_count(structs.column(0), first, end),
        (_, Some(lists)) => {
            let offsets = lists.value_offsets();
            value_count(lists.values(), offsets[first] as usize, offsets[end] as usize)
        }
        _ => end - first,
    }
}
