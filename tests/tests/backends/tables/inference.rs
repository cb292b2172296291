//! Rows that come after the types have been inferred.

use std::io::{Seek, Write};

use llp::{Backend, Input, RejectionKind};
use llp_tests::tables::{header, rows, spec};
use serde_json::{Value, json};

use super::Engines;
use crate::harness::{Trickle, builtin, open};

on_every_backend!(
    a_late_row_widens_or_stops,
    several_inputs_make_one_table,
    a_late_offset_is_not_taken_for_local_time,
    a_named_type_drops_no_value,
    a_stalled_pipe_gives_its_rows
);

/// The rows that types are inferred from.
const FIRST_ROWS: usize = 10_000;

fn a_late_row_widens_or_stops(backend: Backend) {
    let [jsonl, xml] = ["jsonl", "xml"].map(|name| Engines::new(&builtin(name), backend));
    for (engines, [start, early, late], wider, last, cure) in [
        (
            &jsonl,
            ["", "{\"a\":1}\n", "{\"a\":2.5}"],
            "a:float",
            json!([2.5]),
            Some(r#"column_type("a=float")"#),
        ),
        (
            &jsonl,
            ["", "{\"a\":1.50}\n", "{\"a\":\"2\"}"],
            "a:text",
            json!(["2"]),
            Some(r#"column_type("a=text")"#),
        ),
        (
            &jsonl,
            ["", "{\"a\":1}\n", "{\"b\":true}"],
            "a:int b:bool",
            json!([null, true]),
            Some(r#"column_type("b=bool")"#),
        ),
        (
            &xml,
            ["<r>", "<i><a><b>1</b></a></i>", "<i><a><b>1</b><c>2</c></a></i></r>"],
            "a:struct(b:int c:int)",
            json!([{"b": 1, "c": 2}]),
            Some(r#"column_type("a=struct(b int, c int)")"#),
        ),
        (
            &jsonl,
            ["", "{\"a\":\"x\"}\n", "{\"a\":[]}"],
            "a:text",
            json!(["[]"]),
            Some(r#"column_type("a=raw")"#),
        ),
        (&jsonl, ["", "{\"a\":null}\n", "{\"a\":5}"], "a:int", json!([5]), None),
        (
            &xml,
            ["<r>", "<i><a>1</a></i>", "<i><a>1</a><a>2</a></i></r>"],
            "a:int[]",
            json!([[1, 2]]),
            Some(r#"column_type("a=int[]")"#),
        ),
    ] {
        let (engine, none) = (&engines.others[0].0, [""; 0]);
        let within = engines.pull([start, &early.repeat(FIRST_ROWS - 1), late].concat(), &none);
        assert_eq!((within.header.as_str(), within.rejection), (wider, None));

        let text = [start, &early.repeat(FIRST_ROWS), late].concat();
        let pulled = engines.pull(&text, &none);
        assert_eq!(pulled.rows.len(), FIRST_ROWS + usize::from(cure.is_none()));
        if let Some(cure) = cure {
            let (kind, offset, message) = pulled.rejection.unwrap();
            assert!(kind == RejectionKind::Inference && message.contains(cure), "{message}");
            assert!(offset as usize > text.len() - late.len());
            let word = format!("type:{}", cure.split('"').nth(1).unwrap());
            assert_eq!(engines.pull(&text, &[word]).rows.len(), FIRST_ROWS + 1);
        }

        let mut file = tempfile::tempfile().unwrap();
        file.write_all(format!("skipped{text}").as_bytes()).unwrap();
        file.seek(std::io::SeekFrom::Start(7)).unwrap();
        for input in
            [Input::from(&text), Input::file(file), Input::reader(Trickle::new(text.as_bytes()))]
        {
            let table = engine.table(input, &spec(engine.grammar(), &none).unwrap()).unwrap();
            let rows = rows(&table.batches);
            assert_eq!((header(&table.schema).as_str(), rows.len()), (wider, FIRST_ROWS + 1));
            assert_eq!((&rows[0], &rows[FIRST_ROWS]), (&within.rows[0], &last));
        }
    }
    // An integer that is no float is passed before the column has to be one.
    let text = "1\n".repeat(FIRST_ROWS) + "9007199254740993\n0.5";
    let engine = &jsonl.others[0].0;
    let table = engine.table(&text, &spec(engine.grammar(), &["a=."]).unwrap()).unwrap();
    assert_eq!(rows(&table.batches)[FIRST_ROWS..], [json!(["9007199254740993"]), json!(["0.5"])]);
}

fn a_late_offset_is_not_taken_for_local_time(backend: Backend) {
    let csv = Engines::new(&builtin("csv"), backend);
    let text = format!("t\n{}2024-01-01T10:00+02:00", "2024-01-01T10:00\n".repeat(FIRST_ROWS));
    for (words, saying) in
        [(&["t:timestamp=.t"], "had none in the first rows"), (&["t=.t"], "an offset, unlike `t`")]
    {
        let (kind, _, message) = csv.pull(&text, words).rejection.unwrap();
        assert!(kind == RejectionKind::Inference && message.contains(saying), "{message}");
    }
    let engine = &csv.others[0].0;
    let table = engine.table(&text, &spec(engine.grammar(), &["t:timestamp=.t"]).unwrap()).unwrap();
    assert!(table.schema.field(0).data_type().to_string().contains("UTC"));
}

fn a_named_type_drops_no_value(backend: Backend) {
    let [json, xml, csv] = ["json", "xml", "csv"].map(|name| Engines::new(&builtin(name), backend));
    xml.gives("<r><p><a>1</a><a>2</a></p></r>", &["type:a=float"], "a:float[] [[[1.0,2.0]]]");
    let text = r#"[{"a":[1,2],"b":[]},{"a":3},{"a":null}]"#;
    json.gives(
        text,
        &["type:a=int[]", "type:b=[]"],
        "a:int[] b:text[] [[[1,2],[]],[[3],null],[null,null]]",
    );
    assert_eq!(json.pull(text, &["type:b=[]"]).warnings, [""; 0]);
    csv.gives(
        "a,a,a_2,,column_4",
        &[],
        "a:text a_3:text a_2:text column_4_2:text column_4:text []",
    );
    let [short, full] = [
        ("2024-03,2024-03-01 07", ["d:date(%Y-%m)=.d", "t:timestamp(%F %H)=.t"]),
        ("2024-03-01,2024-03-01T07:00", ["d:date=.d", "t:timestamp=.t"]),
    ]
    .map(|(row, words)| csv.pull(format!("d,t\n{row}"), &words));
    assert!(short == full && full.rows.len() == 1, "{short:?}");
}

fn several_inputs_make_one_table(backend: Backend) {
    let engine = open(&builtin("csv"), backend);
    for count in [1, FIRST_ROWS + 5] {
        let first = format!("a,b\n{}", "1,x\n".repeat(count));
        let inputs = [first.as_str(), "", "c,a\ntrue,2.5"].map(Input::from);
        let table =
            engine.table_of_all(inputs, &spec(engine.grammar(), &[""; 0]).unwrap()).unwrap();
        assert_eq!(
            (header(&table.schema).as_str(), table.reports.len()),
            ("a:float b:text c:bool", 3)
        );
        let last = Value::from(&rows(&table.batches)[count - 1..]);
        assert_eq!(last, json!([[1.0, "x", null], [2.5, null, true]]));
    }
}

/// Gives one line for each read, and counts them.
struct Lines<'l>(std::slice::Iter<'l, &'l str>, &'l std::cell::Cell<usize>);

impl std::io::Read for Lines<'_> {
    fn read(&mut self, mut buffer: &mut [u8]) -> std::io::Result<usize> {
        self.1.set(self.1.get() + 1);
        buffer.write(self.0.next().map_or(b"", |line| line.as_bytes()))
    }
}

fn a_stalled_pipe_gives_its_rows(backend: Backend) {
    let lr = llp::Grammar::builder().method(llp::Method::Lalr).builtin("jsonl").unwrap();
    for grammar in [builtin("jsonl")].into_iter().chain((!backend.is_gpu()).then_some(lr)) {
        let (engine, reads) = (open(&grammar, backend), std::cell::Cell::new(0));
        // The first read is for a byte-order mark.
        let lines = [" ", "{\"a\":1}\n", "{\"a\":2,\"b\":[0,0,0,0,0,0,0,0,0]}\n", "{\"a\":3}\n"];
        let input = Input::reader(Lines(lines.iter(), &reads)).unbuffered(true);
        let batches = engine.table_batches(input, &spec(&grammar, &["a=.a"]).unwrap()).unwrap();
        let seen: Vec<_> =
            batches.map(|batch| (json!(rows([&batch.unwrap()])), reads.get())).collect();
        assert_eq!(seen, [(json!([[1]]), 2), (json!([[2]]), 3), (json!([[3]]), 4)]);
    }
}
