use std::fs::{self, File};
use std::sync::Arc;

use ::parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use arrow_array::builder::{Float64Builder, ListBuilder, MapBuilder, StringBuilder};
use arrow_array::{
    ArrayRef, Decimal128Array, ListArray, StringArray, StructArray, TimestampMillisecondArray,
    TimestampNanosecondArray,
};
use arrow_buffer::OffsetBuffer;
use arrow_ipc::reader::FileReader;
use arrow_schema::Field;
use arrow_select::concat::concat_batches;
use clap::Parser;
use llp_host::Workers;

use super::*;

fn structs(fields: Vec<(&str, ArrayRef)>, valid: &[bool]) -> ArrayRef {
    let (fields, arrays, _) = StructArray::from(table(fields)).into_parts();
    Arc::new(StructArray::new(fields, arrays, Some(valid.into())))
}

fn table(columns: Vec<(&str, ArrayRef)>) -> RecordBatch {
    let columns = columns.into_iter().map(|(name, array)| (name, array, true));
    RecordBatch::try_from_iter_with_nullable(columns).unwrap()
}

/// Three rows, the last of which has this text.
fn nested(text: &str) -> RecordBatch {
    let lists = ListBuilder::new(Float64Builder::new());
    let mut maps = MapBuilder::new(None, StringBuilder::new(), lists);
    maps.append(true).unwrap();
    maps.append(false).unwrap();
    maps.keys().extend([Some("a\"b"), Some("c")]);
    maps.values().extend([Some(vec![Some(0.5), None]), None]);
    maps.append(true).unwrap();
    let prices = Decimal128Array::from(vec![Some(-5), None, Some(10i128.pow(37))]);
    let prices: ArrayRef = Arc::new(prices.with_precision_and_scale(38, 2).unwrap());
    let names = Arc::new(StringArray::from(vec![None, None, Some(text)]));
    let items = structs(vec![("price", prices.clone()), ("name", names)], &[true, false, true]);
    let item = Arc::new(Field::new_list_field(items.data_type().clone(), true));
    let (offsets, valid) = (OffsetBuffer::from_lengths([2, 0, 1]), vec![true, false, true]);
    let items = Arc::new(ListArray::new(item, offsets, items, Some(valid.into())));
    let ms = TimestampMillisecondArray::from(vec![Some(1), None, Some(i64::MAX)]);
    let ns = TimestampNanosecondArray::from(vec![Some(-1), None, None]);
    let times: Vec<(_, ArrayRef)> =
        vec![("ms", Arc::new(ms.with_timezone("UTC"))), ("ns", Arc::new(ns.with_timezone("UTC")))];
    table(vec![
        ("price", prices),
        ("at", structs(times, &[true, false, true])),
        ("order", structs(vec![("tags", Arc::new(maps.finish())), ("items", items)], &[true; 3])),
    ])
}

fn written(format: &str, batches: &[RecordBatch]) -> tempfile::TempPath {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    let name = path.to_str().unwrap();
    let args = Args::parse_from(["llp-run", "json", "--format", format, "-o", name]);
    let tasks = Tasks::new(&Arc::new(Workers::new(Some(2))));
    let file = args.create_output().unwrap();
    let mut output = TableOutput::new(&args, file, tasks.clone(), Meter::new(32 << 20));
    batches.iter().for_each(|batch| output.add(batch).unwrap());
    output.finish().unwrap().unwrap().commit().unwrap();
    path
}

#[test]
fn nested_columns_come_back_from_binary_files_that_do_not_depend_on_the_batches() {
    // The long text makes a row group of its own.
    for whole in [nested("Zoë"), nested(&"long".repeat(1 << 20))] {
        for format in ["parquet", "arrow"] {
            let path = written(format, &[whole.slice(0, 1), whole.slice(1, 2)]);
            let file = File::open(&path).unwrap();
            let read: Result<Vec<_>, _> = match format {
                "arrow" => FileReader::try_new(file, None).unwrap().collect(),
                _ => ParquetRecordBatchReaderBuilder::try_new(file)
                    .unwrap()
                    .build()
                    .unwrap()
                    .collect(),
            };
            assert!(
                concat_batches(whole.schema_ref(), &read.unwrap()).unwrap() == whole,
                "{format}"
            );
            let in_one = written(format, std::slice::from_ref(&whole));
            assert!(fs::read(path).unwrap() == fs::read(in_one).unwrap(), "{format}");
        }
    }
}

#[test]
fn nested_columns_are_json_in_lines() {
    let whole = nested("Zoë");
    let lines =
        |format| fs::read_to_string(written(format, &[whole.slice(0, 2), whole.slice(2, 1)]));
    let (json, text) = (lines("jsonl").unwrap(), lines("text").unwrap());
    let expected = r#"{"price":-0.05,"at":{"ms":"1970-01-01T00:00:00.001Z","ns":"1969-12-31T23:59:59.999999999Z"},"order":{"tags":{},"items":[{"price":-0.05,"name":null},null]}}
{"price":null,"at":null,"order":{"tags":null,"items":null}}
{"price":BIG,"at":{"ms":9223372036854775807,"ns":null},"order":{"tags":{"a\"b":[0.5,null],"c":null},"items":[{"price":BIG,"name":"Zoë"}]}}
"#;
    assert_eq!(json, expected.replace("BIG", &format!("1{:035}.00", 0)));
    assert!(json.lines().all(|line| serde_json::from_str::<serde_json::Value>(line).is_ok()));
    let second = format!(r#"{:>39}  {:60}  {{"tags":null,"items":null}}"#, "null", "null");
    assert_eq!(text.lines().nth(2), Some(&*second));
}

#[test]
fn json_lines_take_a_struct_that_gains_a_field() {
    let row = |names: &[&'static str]| {
        let text: ArrayRef = Arc::new(StringArray::from(vec!["x"]));
        table(vec![("s", structs(names.iter().map(|&it| (it, text.clone())).collect(), &[true]))])
    };
    // So many small batches are joined.
    let batches = [vec![row(&["a"])], vec![row(&["a", "b"]); 1000]].concat();
    let expected =
        "{\"s\":{\"a\":\"x\"}}\n".to_owned() + &"{\"s\":{\"a\":\"x\",\"b\":\"x\"}}\n".repeat(1000);
    assert_eq!(fs::read_to_string(written("jsonl", &batches)).unwrap(), expected);
}
