//! `--emit table` in each format, and what it does with files.

use std::fs;

use crate::python::python;
use crate::support::Folder;

const ODD: &str = r#"{"n":1,"x":0.1,"s":"é\u001b\n日本","b":true,"d":"2024-02-29","t":"2024-02-29T01:02:03.5+01:00","l":[1,null]}
{"n":-20,"x":1e300,"s":"","l":[]}
"#;
const ODD_COLUMNS: &str = "jsonl --column n=.n --column x=.x --column s=.s --column b=.b --column d:date=.d --column t:timestamp=.t --column l:int[]=.l[]";

fn sales(rows: usize) -> String {
    let row = |n: usize| {
        format!(
            "{n},\"c, {}\",{}\n",
            n % 97,
            if n.is_multiple_of(7) { "".into() } else { format!("{n}.5") }
        )
    };
    "id,city,sum\n".to_owned() + &(0..rows).map(row).collect::<String>()
}

#[test]
fn text_is_aligned_and_json_lines_have_nulls() {
    let folder = Folder::new();
    let text = "  n       x  s              b     d           t                         l
  1     0.1  é\\u{1b}\\n日本  true  2024-02-29  2024-02-29T00:02:03.500Z  [1,null]
-20  1e+300                 null  null        null                      []
";
    assert_eq!(folder.run(ODD_COLUMNS, ODD).ok().text(), text);
    let lines = r#"{"n":1,"x":0.1,"s":"é\u001b\n日本","b":true,"d":"2024-02-29","t":"2024-02-29T00:02:03.500Z","l":[1,null]}
{"n":-20,"x":1e+300,"s":"","b":null,"d":null,"t":null,"l":[]}
"#;
    assert_eq!(folder.run(&format!("{ODD_COLUMNS} --format jsonl"), ODD).ok().text(), lines);
    assert_eq!(folder.run(&format!("{ODD_COLUMNS} --format null"), ODD).ok().text(), "");
    assert_eq!(
        folder.run("csv --type a=float --format jsonl", "a\nNaN").ok().text(),
        "{\"a\":\"NaN\"}\n"
    );
}

#[test]
fn pyarrow_polars_and_duckdb_open_the_files() {
    let folder = Folder::new();
    for extension in ["parquet", "arrow"] {
        folder.run(&format!("{ODD_COLUMNS} -o odd.{extension}"), ODD).ok();
        folder.run(&format!("{ODD_COLUMNS} -o none.{extension}"), "").ok();
        folder
            .run(&format!("csv --emit table --memory 8MiB -o sales.{extension}"), sales(100_000))
            .ok();
    }
    let script = r#"
import duckdb, polars, pyarrow.ipc, pyarrow.parquet
for name in ["odd", "none", "sales"]:
    table = pyarrow.ipc.open_file(f"{name}.arrow").read_all()
    table.validate(full=True)
    for other in [pyarrow.parquet.read_table(f"{name}.parquet"), polars.read_parquet(f"{name}.parquet").to_arrow(),
            polars.read_ipc(f"{name}.arrow").to_arrow(), duckdb.sql(f"from '{name}.parquet'").to_arrow_table()]:
        assert other.cast(table.schema).equals(table)
    print(table.num_rows, *table.schema.types, ascii([str(column[-1 if name == "sales" else 0]) for column in table if len(column)]))
print(pyarrow.parquet.ParquetFile("sales.parquet").num_row_groups)
"#;
    let types = "int64 double string bool date32[day] timestamp[us, tz=UTC] list<item: int64>";
    let no_types = "string string string string date32[day] timestamp[us] list<item: int64>";
    let first = r"['1', '0.1', '\xe9\x1b\n\u65e5\u672c', 'True', '2024-02-29', '2024-02-29 00:02:03.500000+00:00', '[1, None]']";
    let wanted = format!(
        "2 {types} {first}\n0 {no_types} []\n100000 int64 string double ['99999', 'c, 89', '99999.5']\n3\n"
    );
    assert_eq!(python(&folder, script), wanted);
}

#[test]
fn the_bytes_depend_on_no_backend_thread_or_chunk() {
    let folder = Folder::new();
    folder.write("good.csv", sales(90_000)).write("bad.csv", sales(90_000) + "\"");
    for (format, file, code) in ["text", "jsonl", "arrow", "parquet"]
        .into_iter()
        .flat_map(|it| [(it, "good", 0), (it, "bad", 1)])
    {
        let run = |options: &str| {
            let outcome = folder.run(
                &format!("csv {file}.csv --emit table --memory 32MiB --format {format} {options}"),
                "",
            );
            (outcome.code, outcome.stderr, outcome.stdout)
        };
        let wanted = run("--backend sequential");
        assert!(wanted.0 == code && wanted.2.len() > 200_000, "{format}: {}", wanted.1);
        for options in
            ["--backend cpu --threads 3 --chunk-size 10001", "--backend cpu", "--backend vulkan"]
        {
            assert!(run(options) == wanted, "{file} as {format} with {options}");
        }
    }
}

#[test]
fn a_file_starts_again_and_a_stream_names_the_cure() {
    let folder = Folder::new();
    let late = sales(12_000) + "x,y,1\n";
    folder.write("late.csv", &late).shell("gzip -k late.csv").ok();
    for input in ["late.csv", "late.csv.gz"] {
        folder.run(&format!("csv {input} --emit table -o out.jsonl --report report.json"), "").ok();
        assert!(
            folder.read("out.jsonl").starts_with("{\"id\":\"0\",\"city\":\"c, 0\",\"sum\":null}\n")
        );
        assert_eq!(
            (folder.read("out.jsonl").lines().count(), folder.read("report.json").lines().count()),
            (12_001, 1)
        );
    }
    fs::remove_file(folder.path("out.jsonl")).unwrap();
    folder.run("csv late.csv --emit table", "").exits(2, "--type 'id=text'");
    folder.run("csv --emit table -o out.arrow", &late).exits(2, "<stdin>:12002:1");
    folder
        .run("csv late.csv --type id=int -o out.parquet --report report.json", "")
        .exits(1, "`x` is no int");
    let error = &folder.json("report.json")["error"];
    assert_eq!((error["kind"].as_str(), error["line"].as_u64()), (Some("value"), Some(12_002)));
    assert_eq!(folder.names(), ["late.csv", "late.csv.gz", "report.json"]);
    folder.run("csv --type id=text -o out.jsonl", &late).ok();
}

#[test]
fn json_lines_on_a_stream_have_no_schema_to_outgrow() {
    let folder = Folder::new();
    let text = "{\"v\":null,\"n\":1}\n".repeat(10_050) + "{\"v\":5,\"n\":2.5,\"k\":true}\n";
    folder.write("in.jsonl", &text).run("jsonl in.jsonl --emit table -o out.jsonl", "").ok();
    let last = "{\"v\":5,\"n\":2.5,\"k\":true}";
    assert_eq!(folder.read("out.jsonl").lines().last(), Some(last));
    for (input, given) in [("in.jsonl", ""), ("", &text[..])] {
        let out = folder.run(&format!("jsonl {input} --emit table --format jsonl"), given).ok();
        assert_eq!((out.text().lines().count(), out.text().lines().last()), (10_051, Some(last)));
    }
    let late = sales(12_000) + "x,y,1\n";
    let out = folder
        .run("csv --emit table --format jsonl", &late)
        .exits(0, "`id` is text only in its later rows");
    assert!(out.text().lines().last().unwrap().starts_with("{\"id\":\"x\","));
}

#[test]
fn several_inputs_make_one_table_or_none() {
    let folder = Folder::new();
    folder.write("a.csv", "x,y\n1,2\n").write("b.csv", "y,z\n3.5,q\n").write("bad.csv", "\"");
    let lines = "{\"x\":1,\"y\":2.0,\"z\":null}\n{\"x\":null,\"y\":3.5,\"z\":\"q\"}\n";
    assert_eq!(
        folder.run("csv a.csv b.csv --emit table --format jsonl --quiet", "").ok().text(),
        lines
    );
    folder
        .run("csv a.csv bad.csv b.csv --emit table -o out.parquet", "")
        .exits(1, "b.csv: accepted");
    assert!(!folder.path("out.parquet").exists());
}

#[test]
fn a_long_value_is_written_in_pieces() {
    let (folder, long) = (Folder::new(), "é\u{1}".repeat(400_000));
    folder.write("long.csv", format!("a,b\nx,1\n{long},22\ny,3\n"));
    let lines = folder.run("csv long.csv --emit table --format jsonl", "").ok().text().to_owned();
    let rows = [("x", 1), (&long, 22), ("y", 3)].map(|(a, b)| serde_json::json!({"a": a, "b": b}));
    assert!(
        lines.lines().map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap()).eq(rows)
    );
    let text =
        format!("{:62} b\n{:62} 1\n{}  22\n{:62} 3\n", "a", "x", "é\\u{1}".repeat(400_000), "y");
    assert!(folder.run("csv long.csv --emit table", "").ok().text() == text);
}

#[test]
fn a_wide_table_is_charged_to_the_budget() {
    let folder = Folder::new();
    let member = |at| format!("\"k{at}\":1");
    let keys =
        |count| format!("{{{}}}\n", Vec::from_iter((0..count).map(member)).join(",")).repeat(2);
    folder
        .run("jsonl --emit table --memory 4MiB -o out.arrow", keys(4000))
        .exits(2, "more than 1536 columns needs more");
    let sparse = String::from_iter((0..900).map(|at| format!("{{{}}}\n", member(at))));
    folder
        .run("jsonl --emit table --memory 4MiB -o out.parquet", &sparse)
        .exits(2, "the Parquet footer needs more");
    assert_eq!(folder.names(), [""; 0]);
    folder.run("jsonl --emit table -o out.parquet", sparse).ok();
    folder.run("json --emit table", "[{}]").exits(0, "the table has no columns");
}

#[test]
fn usage_is_checked_before_any_input_is_read() {
    let folder = Folder::new();
    for (arguments, saying) in [
        ("json missing.json --rows Membr", "did you mean `Member`?"),
        ("json missing.json --column a=.a --emit tree", "make a table, and not --emit tree"),
        ("json missing.json --emit table --format npy", "a table is written as"),
        ("json missing.json --emit tree --format parquet", "needs --emit table"),
        ("json missing.json --emit table --input u8", "a table needs text input"),
    ] {
        assert!(!folder.run(arguments, "").exits(2, saying).stderr.contains("missing.json"));
    }
    folder.run("jsonl --column a=.b", "{}").exits(0, "warning: the key `.b` never occurred");
    folder.run("jsonl --column a=.b --quiet", "{}").ok();
}

#[test]
fn llp_bench_times_a_table() {
    let folder = Folder::new();
    folder.write("sales.csv", sales(2000));
    folder
        .bench("csv sales.csv --column s=.sum --runs 1 --backend cpu,vulkan --json out.json")
        .ok();
    let figures = folder.json("out.json");
    let stages = figures["backends"][1]["breakdown"]["stages"].to_string();
    assert!(figures["emit"] == "table" && stages.contains("select hits"), "{figures}");
}
