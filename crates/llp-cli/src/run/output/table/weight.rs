//! About how many bytes some values take. It depends on the values alone, and adds up over rows.

use std::ops::Range;

use arrow_array::Array;
use arrow_array::cast::AsArray;
use arrow_schema::DataType;

/// What a value weighs beside its text.
const SLOT: usize = 8;

/// How the values are to be written.
#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    Binary,
    /// Each struct spells out the names of its fields.
    Text,
}

pub fn weight(array: &dyn Array, slots: Range<usize>, form: Form) -> usize {
    let inside = |offsets: &[i32]| offsets[slots.start] as usize..offsets[slots.end] as usize;
    let own = match array.data_type() {
        DataType::Utf8 => inside(array.as_string::<i32>().value_offsets()).len(),
        DataType::Decimal128(..) => SLOT * slots.len(),
        DataType::List(_) => {
            let lists = array.as_list::<i32>();
            weight(lists.values(), inside(lists.value_offsets()), form)
        }
        DataType::Map(..) => {
            let maps = array.as_map();
            let entries = inside(maps.value_offsets());
            weight(maps.keys(), entries.clone(), form) + weight(maps.values(), entries, form)
        }
        DataType::Struct(fields) => {
            let children = array.as_struct().columns().iter();
            let values: usize = children.map(|child| weight(child, slots.clone(), form)).sum();
            if form == Form::Binary {
                return values;
            }
            let names: usize = fields.iter().map(|field| field.name().len()).sum();
            let nulls = array.nulls().map(|all| all.slice(slots.start, slots.len()).null_count());
            return values + names * (slots.len() - nulls.unwrap_or(0));
        }
        _ => 0,
    };
    own + SLOT * slots.len()
}
