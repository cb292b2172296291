//! One value of a table as text.

use crate::escape::{MOST_GROWTH, Style};
use arrow_array::cast::AsArray;
use arrow_array::types::{Date32Type, Float64Type, Int64Type, TimestampMicrosecondType};
use arrow_array::{Array, ArrayRef};
use arrow_schema::DataType;

use crate::run::output::buffer::Buffer;

/// Long text is escaped in pieces, so that the room for the worst case stays small.
const PIECE: usize = 16 << 10;

/// Is offered the buffer again and again within a long value, and may empty it.
pub type Spill<'s> = &'s mut dyn FnMut(&mut Buffer);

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

/// In JSON if that is the `style`. Otherwise only the items of a list have quotes.
pub fn put_value(
    array: &ArrayRef,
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
        DataType::Timestamp(_, zone) => {
            let time = array.as_primitive::<TimestampMicrosecondType>().value_as_datetime(index);
            let zone = if zone.is_some() { "Z" } else { "" };
            quoted(&format!("{:?}{zone}", time.unwrap_or_default()), buffer);
        }
        _ => {
            let lists = array.as_list::<i32>();
            let [first, end] = [index, index + 1].map(|at| lists.value_offsets()[at] as usize);
            buffer.put(b"[");
            for item in first..end {
                buffer.put(&b","[..usize::from(item > first)]);
                put_value(lists.values(), item, Style::Json, buffer, spill);
                spill(buffer);
            }
            buffer.put(b"]");
        }
    }
}
