//! One value of a table as text.

use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::types::{
    ArrowTimestampType, Date32Type, Decimal128Type, Float64Type, Int64Type,
    TimestampMicrosecondType, TimestampMillisecondType, TimestampNanosecondType,
    TimestampSecondType,
};
use arrow_array::{Array, ArrayRef};
use arrow_schema::{DataType, Fields, TimeUnit};

use super::leaves::struct_within;
use crate::escape::{self, MOST_GROWTH, Style};
use crate::run::output::buffer::Buffer;

/// Long text is escaped in pieces, so that the room for the worst case stays small.
const PIECE: usize = 16 << 10;

/// Is offered the buffer again and again within a long value, and may empty it.
pub type Spill<'s> = &'s mut dyn FnMut(&mut Buffer);

/// The names of some fields, escaped once. For each: what stands before its value in JSON, and the
/// keys of the outermost struct in that value.
#[derive(Default)]
pub struct Keys(Vec<(String, Keys)>);

impl Keys {
    pub fn new(fields: &Fields) -> Self {
        let keys = fields.iter().enumerate().map(|(at, field)| {
            let (comma, name) = (if at == 0 { "" } else { "," }, escape::json_string(field.name()));
            (
                format!("{comma}{name}:"),
                struct_within(field.data_type()).map(Self::new).unwrap_or_default(),
            )
        });
        Self(keys.collect())
    }

    pub fn of_field(&self, index: usize) -> &Self {
        &self.0[index].1
    }
}

pub fn put_text(mut text: &str, style: Style, buffer: &mut Buffer, spill: Spill<'_>) {
    while !text.is_empty() {
        let length = text.floor_char_boundary(PIECE);
        buffer.write(length * MOST_GROWTH, |formatter| {
            formatter.put_text(text.as_bytes(), length, style)
        });
        text = &text[length..];
        if !text.is_empty() {
            spill(buffer);
        }
    }
}

/// A row or a struct, in JSON.
pub fn put_object(
    (fields, keys): (&[ArrayRef], &Keys),
    index: usize,
    buffer: &mut Buffer,
    spill: Spill<'_>,
) {
    buffer.put(b"{");
    for (array, (key, inner)) in fields.iter().zip(&keys.0) {
        buffer.put(key.as_bytes());
        put_value((array, inner), index, Style::Json, buffer, spill);
    }
    buffer.put(b"}");
}

fn items(offsets: &[i32], index: usize) -> Range<usize> {
    offsets[index] as usize..offsets[index + 1] as usize
}

/// In ISO 8601, or else as its number: a year past 262,142 is in no calendar here.
fn time<T: ArrowTimestampType>(array: &ArrayRef, index: usize) -> Result<String, i64> {
    let times = array.as_primitive::<T>();
    let zone = if times.timezone().is_some() { "Z" } else { "" };
    times.value_as_datetime(index).map(|time| format!("{time:?}{zone}")).ok_or(times.value(index))
}

/// In JSON if that is the `style`. Otherwise only what is inside a list, struct or map has quotes.
pub fn put_value(
    (array, keys): (&ArrayRef, &Keys),
    index: usize,
    style: Style,
    buffer: &mut Buffer,
    spill: Spill<'_>,
) {
    let mut quoted = |text: &str, buffer: &mut Buffer| {
        let quote: &[u8] = if style == Style::Json { b"\"" } else { b"" };
        buffer.put(quote);
        put_text(text, style, buffer, spill);
        buffer.put(quote);
    };
    match array.data_type() {
        _ if array.is_null(index) => buffer.put(b"null"),
        DataType::Utf8 => quoted(array.as_string::<i32>().value(index), buffer),
        DataType::Boolean => {
            buffer.put(if array.as_boolean().value(index) { b"true" } else { b"false" })
        }
        DataType::Int64 => {
            let value = array.as_primitive::<Int64Type>().value(index);
            buffer.put(itoa::Buffer::new().format(value).as_bytes());
        }
        DataType::Float64 => match array.as_primitive::<Float64Type>().value(index) {
            value if value.is_finite() => {
                buffer.put(zmij::Buffer::new().format_finite(value).as_bytes())
            }
            // JSON has no such numbers, and null would say that there was no value.
            value => quoted(&value.to_string(), buffer),
        },
        DataType::Date32 => {
            let date = array.as_primitive::<Date32Type>().value_as_date(index);
            quoted(&format!("{:?}", date.unwrap_or_default()), buffer);
        }
        DataType::Decimal128(..) => {
            buffer.put(array.as_primitive::<Decimal128Type>().value_as_string(index).as_bytes())
        }
        DataType::Timestamp(unit, _) => {
            let time = match unit {
                TimeUnit::Second => time::<TimestampSecondType>(array, index),
                TimeUnit::Millisecond => time::<TimestampMillisecondType>(array, index),
                TimeUnit::Microsecond => time::<TimestampMicrosecondType>(array, index),
                TimeUnit::Nanosecond => time::<TimestampNanosecondType>(array, index),
            };
            match time {
                Ok(text) => quoted(&text, buffer),
                Err(number) => buffer.put(itoa::Buffer::new().format(number).as_bytes()),
            }
        }
        DataType::Struct(_) => {
            put_object((array.as_struct().columns(), keys), index, buffer, spill);
            spill(buffer);
        }
        DataType::Map(..) => {
            let maps = array.as_map();
            let entries = items(maps.value_offsets(), index);
            buffer.put(b"{");
            for entry in entries.clone() {
                buffer.put(&b","[..usize::from(entry > entries.start)]);
                put_value((maps.keys(), keys.of_field(0)), entry, Style::Json, buffer, spill);
                buffer.put(b":");
                put_value((maps.values(), keys.of_field(1)), entry, Style::Json, buffer, spill);
                spill(buffer);
            }
            buffer.put(b"}");
        }
        _ => {
            let lists = array.as_list::<i32>();
            let items = items(lists.value_offsets(), index);
            buffer.put(b"[");
            for item in items.clone() {
                buffer.put(&b","[..usize::from(item > items.start)]);
                put_value((lists.values(), keys), item, Style::Json, buffer, spill);
                spill(buffer);
            }
            buffer.put(b"]");
        }
    }
}
