//! Tables as JSON values, so that tests can compare and print them.

use llp::arrow_array::cast::AsArray;
use llp::arrow_array::types::{Date32Type, Float64Type, Int64Type, TimestampMicrosecondType};
use llp::arrow_array::{Array, RecordBatch};
use llp::arrow_schema::{DataType, Schema};
use llp::{Error, Grammar, OnError, TableSpec};
use serde_json::Value;

/// `words` are `rows=PATH`, `type:NAME=TYPE`, `skip` and columns.
pub fn spec(grammar: &Grammar, words: &[impl AsRef<str>]) -> Result<TableSpec, Error> {
    let builder =
        words.iter().map(AsRef::as_ref).fold(TableSpec::builder(grammar), |builder, word| {
            match (word.strip_prefix("rows="), word.strip_prefix("type:")) {
                (Some(path), _) => builder.rows(path),
                (_, Some(name_and_type)) => builder.column_type(name_and_type),
                _ if word == "skip" => builder.on_error(OnError::Skip),
                _ => builder.column(word),
            }
        });
    builder.build()
}

fn value(array: &dyn Array, index: usize) -> Value {
    match array.data_type() {
        _ if array.is_null(index) => Value::Null,
        DataType::Utf8 => array.as_string::<i32>().value(index).into(),
        DataType::Boolean => array.as_boolean().value(index).into(),
        DataType::Int64 => array.as_primitive::<Int64Type>().value(index).into(),
        DataType::Float64 => array.as_primitive::<Float64Type>().value(index).into(),
        DataType::Date32 => {
            array.as_primitive::<Date32Type>().value_as_date(index).unwrap().to_string().into()
        }
        DataType::Timestamp(..) => {
            let time = array.as_primitive::<TimestampMicrosecondType>().value_as_datetime(index);
            time.unwrap().to_string().into()
        }
        _ => {
            let items = array.as_list::<i32>().value(index);
            (0..items.len()).map(|item| value(&items, item)).collect()
        }
    }
}

/// An array for each row. Each batch is validated, since strings are built without checks.
pub fn rows<'b>(batches: impl IntoIterator<Item = &'b RecordBatch>) -> Vec<Value> {
    let of_batch = |batch: &'b RecordBatch| {
        batch.columns().iter().for_each(|array| array.to_data().validate_full().unwrap());
        (0..batch.num_rows())
            .map(|row| batch.columns().iter().map(|array| value(array, row)).collect())
    };
    batches.into_iter().flat_map(of_batch).collect()
}

/// Such as `id:int tags:text[]`.
pub fn header(schema: &Schema) -> String {
    fn name(data_type: &DataType) -> String {
        match data_type {
            DataType::Utf8 => "text".into(),
            DataType::Boolean => "bool".into(),
            DataType::Int64 => "int".into(),
            DataType::Float64 => "float".into(),
            DataType::Date32 => "date".into(),
            DataType::Timestamp(_, zone) => zone.as_deref().unwrap_or("local").to_lowercase(),
            DataType::List(item) => name(item.data_type()) + "[]",
            other => panic!("a table has no {other}"),
        }
    }
    let fields = schema.fields().iter().map(|it| format!("{}:{}", it.name(), name(it.data_type())));
    fields.collect::<Vec<_>>().join(" ")
}
