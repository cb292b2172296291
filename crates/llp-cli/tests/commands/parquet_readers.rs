//! Other programs read our Parquet files. `cargo xtask old-readers` runs these tests with their oldest
//! supported versions too.

use std::fs::File;

use parquet::basic::ColumnOrder;
use parquet::file::reader::{FileReader, SerializedFileReader};

use crate::python::python;
use crate::support::Folder;

const TYPES: [(&str, &str); 8] = [
    ("text", r#""é\n""#),
    ("raw", "1.50"),
    ("int", "-7"),
    ("float", "2.5"),
    ("bool", "true"),
    ("date", r#""2024-02-29""#),
    ("timestamp", r#""2024-02-29T01:02:03.5""#),
    ("timestamp", r#""2024-02-29T01:02:03+01:00""#),
];

const READERS: &str = r#"
import duckdb, polars, pyarrow.dataset, pyarrow.ipc, pyarrow.parquet
def tables(name):
    return [pyarrow.parquet.read_table(name), polars.read_parquet(name).to_arrow(),
        duckdb.sql(f"from '{name}'").to_arrow_table()]
"#;

/// Writes `all` and `none`, with a column of each type and of a list of it.
fn write_every_type(folder: &Folder, extension: &str) {
    let (mut columns, mut values) = (String::new(), Vec::new());
    for (at, (name, value)) in TYPES.into_iter().enumerate() {
        columns += &format!(" --column v{at}:{name}=.v{at} --column l{at}:{name}[]=.l{at}[]");
        values.push(format!(r#""v{at}": {value}, "l{at}": [{value}, null]"#));
    }
    for (name, input) in [("all", format!("{{{}}}\n{{}}\n", values.join(","))), ("none", "".into())]
    {
        folder.run(&format!("jsonl {columns} -o {name}.{extension}"), input).ok();
    }
}

#[test]
fn every_column_has_the_type_defined_order() {
    let folder = Folder::new();
    write_every_type(&folder, "parquet");
    for name in ["all.parquet", "none.parquet"] {
        let reader = SerializedFileReader::new(File::open(folder.path(name)).unwrap()).unwrap();
        let orders = reader.metadata().file_metadata().column_orders().unwrap();
        assert_eq!(orders.len(), 2 * TYPES.len());
        assert!(orders.iter().all(|it| matches!(it, ColumnOrder::TYPE_DEFINED_ORDER(_))));
    }
}

#[test]
fn every_type_is_read_back() {
    let folder = Folder::new();
    write_every_type(&folder, "parquet");
    write_every_type(&folder, "arrow");
    let script = r#"
for name in ["all", "none"]:
    wanted = pyarrow.ipc.open_file(f"{name}.arrow").read_all()
    print(wanted.shape, [it.cast(wanted.schema).equals(wanted) for it in tables(f"{name}.parquet")])
"#;
    let wanted = "(2, 16) [True, True, True]\n(0, 16) [True, True, True]\n";
    assert_eq!(python(&folder, &[READERS, script].concat()), wanted);
}

#[test]
fn a_table_with_no_columns_opens_and_keeps_its_rows() {
    let folder = Folder::new();
    for (grammar, input, rows) in [("jsonl", "", 0), ("csv", "", 0), ("json", "[{}, {}]", 2)] {
        folder.run(&format!("{grammar} --emit table --quiet -o out.parquet"), input).ok();
        let script =
            "print(*{(*it.shape, it['value'].null_count) for it in tables('out.parquet')})";
        assert_eq!(python(&folder, &[READERS, script].concat()), format!("({rows}, 1, {rows})\n"));
    }
}

#[test]
fn float_statistics_skip_row_groups_and_lose_no_row() {
    let folder = Folder::new();
    for (name, values) in
        [("plain", "1.5\n-2"), ("zero", "0"), ("minus", "-0.0"), ("some", "1\nNaN"), ("nan", "NaN")]
    {
        let run = format!("csv --type x=float -o {name}.parquet");
        folder.run(&run, format!("x\n{values}\n")).ok();
    }
    let script = r#"
for name in ["plain", "zero", "minus", "some", "nan"]:
    path = f"{name}.parquet"
    bounds = pyarrow.parquet.read_metadata(path).row_group(0).column(0).statistics
    (fragment,) = pyarrow.dataset.dataset(path).get_fragments()
    kept = fragment.split_by_row_group(pyarrow.dataset.field("x") > 9)
    # To these two, NaN is the greatest number.
    above = [len(duckdb.sql(f"from '{path}' where x > 9").fetchall()),
        len(polars.scan_parquet(path).filter(polars.col("x") > 9).collect())]
    print(bounds.min, bounds.max, len(kept), *above)
"#;
    let wanted =
        "-2.0 1.5 0 0 0\n-0.0 0.0 0 0 0\n-0.0 0.0 0 0 0\nNone None 1 1 1\nNone None 1 1 1\n";
    assert_eq!(python(&folder, &[READERS, script].concat()), wanted);
}

#[test]
fn a_long_row_is_a_row_group_of_its_own() {
    let folder = Folder::new();
    let (short, long) = ("{\"s\": \"a\", \"l\": [1]}\n".repeat(3), "x".repeat(3 << 20));
    let list = "7,".repeat(1000);
    folder.write("in", format!("{short}{{\"s\": \"{long}\", \"l\": [{list}8]}}\n{short}"));
    let run = "jsonl in --column s=.s --column l:int[]=.l[] --memory 32MiB --format parquet";
    let file = folder.run(run, "").ok().stdout;
    assert!(folder.run(&format!("{run} --chunk-size 40000"), "").ok().stdout == file);
    folder.write("out.parquet", file);
    let script = r#"
rows = [{"s": "a", "l": [1]}] * 3
rows = [*rows, {"s": "x" * (3 << 20), "l": [7] * 1000 + [8]}, *rows]
footer = pyarrow.parquet.read_metadata("out.parquet")
print([it.to_pylist() == rows for it in tables("out.parquet")], footer.num_row_groups)
"#;
    assert_eq!(python(&folder, &[READERS, script].concat()), "[True, True, True] 3\n");
}
