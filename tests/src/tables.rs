//! Tables as JSON values, so that tests can compare and print them.

use llp::arrow_array::cast::AsArray;
use llp::arrow_array::types::{
    Date32Type, Decimal128Type, Float64Type, Int64Type, TimestampMicrosecondType,
    TimestampNanosecondType,
};
use llp::arrow_array::{Array, RecordBatch};
use llp::arrow_schema::{DataType, Fields, Schema, TimeUnit};
use llp::{Error, Grammar, OnError, TableSpec};
use serde_json::{Map, Value};

/// `words` are `rows=PATH`, `type:NAME=TYPE`, `limit=N`, `skip` and columns.
pub fn spec(grammar: &Grammar, words: &[impl AsRef<str>]) -> Result<TableSpec, Error> {
    let builder =
        words.iter().map(AsRef::as_ref).fold(TableSpec::builder(grammar), |builder, word| {
            match (word.split_once('='), word.strip_prefix("type:")) {
                (_, Some(name_and_type)) => builder.column_type(name_and_type),
                (Some(("rows", path)), _) => builder.rows(path),
                (Some(("limit", count)), _) => builder.limit(count.parse().unwrap()),
                _ if word == "skip" => builder.on_error(OnError::Skip),
                _ => builder.column(word),
            }
        });
    builder.build()
}

/// Structs and maps are objects, and decimals are strings.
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
        DataType::Decimal128(..) => {
            array.as_primitive::<Decimal128Type>().value_as_string(index).into()
        }
        DataType::Timestamp(TimeUnit::Nanosecond, _) => {
            let time = array.as_primitive::<TimestampNanosecondType>().value_as_datetime(index);
            time.unwrap().to_string().into()
        }
        DataType::Timestamp(..) => {
            let time = array.as_primitive::<TimestampMicrosecondType>().value_as_datetime(index);
            time.unwrap().to_string().into()
        }
        DataType::Struct(fields) => {
            let members = fields.iter().zip(array.as_struct().columns());
            members.map(|(field, values)| (field.name().clone(), value(values, index))).collect()
        }
        DataType::Map(..) => {
            let entries = array.as_map().value(index);
            let (keys, values) = (entries.column(0).as_string::<i32>(), entries.column(1));
            let object: Map<_, _> =
                (0..keys.len()).map(|at| (keys.value(at).into(), value(values, at))).collect();
            assert_eq!(object.len(), keys.len(), "a map has a key twice: {keys:?}");
            object.into()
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

fn type_name(data_type: &DataType) -> String {
    match data_type {
        DataType::Utf8 => "text".into(),
        DataType::Boolean => "bool".into(),
        DataType::Int64 => "int".into(),
        DataType::Float64 => "float".into(),
        DataType::Date32 => "date".into(),
        DataType::Decimal128(digits, scale) => format!("decimal({digits},{scale})"),
        DataType::Timestamp(unit, zone) => {
            let unit = if *unit == TimeUnit::Nanosecond { "(ns)" } else { "" };
            zone.as_deref().unwrap_or("local").to_lowercase() + unit
        }
        DataType::List(item) => type_name(item.data_type()) + "[]",
        DataType::Struct(fields) => format!("struct({})", field_names(fields)),
        DataType::Map(entries, _) => match entries.data_type() {
            DataType::Struct(pair) => format!("map({})", type_name(pair[1].data_type())),
            other => panic!("a map has no {other}"),
        },
        other => panic!("a table has no {other}"),
    }
}

fn field_names(fields: &Fields) -> String {
    let named = fields.iter().map(|it| format!("{}:{}", it.name(), type_name(it.data_type())));
    named.collect::<Vec<_>>().join(" ")
}

/// Such as `id:int tags:text[] user:struct(name:text visits:map(int))`.
pub fn header(schema: &Schema) -> String {
    field_names(schema.fields())
}
