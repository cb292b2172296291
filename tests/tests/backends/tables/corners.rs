//! Cases that the random tests reach only by luck.

use llp::{Backend, Grammar, Input, OnOutgrow, RejectionKind, TableSink};
use llp_tests::tables::{header, rows, spec};
use serde_json::json;

use super::Engines;
use crate::harness::builtin;

on_every_backend!(
    lists_and_indices,
    places_of_nothing,
    an_error_after_the_limit_is_not_met,
    decimals_and_epochs,
    rows_with_changing_keys,
    values_that_end_together,
    filters_under_a_header,
    a_whole_table_grows
);

fn lists_and_indices(backend: Backend) {
    let jsonl = Engines::new(&builtin("jsonl"), backend);
    jsonl.gives("{\"d\":1}\n{\"d\":2}", &["c:[][]=[].d"], "c:int[][] [[[[1]]],[[[2]]]]");
    jsonl.gives(r#"{"c":1,"c":2}"#, &["a=.c[0]", "b=.c[1]"], "a:int b:text [[2,null]]");
    jsonl.gives(r#"[{"k":1,"v":[2]}]"#, &["a:int[]=[0][.k==0].v"], "a:int[] [[null]]");
    jsonl.gives(r#"{"a":[1],"b":[null]}"#, &["a:[]=Array[0]"], "a:int[] [[[1,null]]]");
    jsonl.gives(r#"{"x":{"a":1,"b":2,"a":3}}"#, &[], r#"x:struct(a:int b:int) [[{"a":3,"b":2}]]"#);
    jsonl.gives(r#"{"(":1}"#, &[r#"a:struct("(" int)=."#], r#"a:struct((:int) [[{"(":1}]]"#);
}

fn places_of_nothing(backend: Backend) {
    Engines::new(&builtin("jsonl"), backend).gives("", &["a=$line", "b=$offset"], "a:int b:int []");
    let source = r#"ignore = /\n/. S -> A "b" A "b". A -> "a"?."#;
    let engines = Engines::new(&Grammar::builder().compile(source).unwrap(), backend);
    engines.gives("b\nb", &["rows=A", "a=$line"], "a:int [[1],[2]]");
}

fn an_error_after_the_limit_is_not_met(backend: Backend) {
    for (grammar, good, bad) in [
        ("jsonl", "{\"a\":1}\n{\"a\":2}\n", ["bad", "}", "{,", "\u{1}"]),
        ("json", "[{\"a\":1},{\"a\":2}", ["x", ",]", "", "{"]),
        ("csv", "a\n1\n2\n", ["\"x\"y", "3,4", "\"", "a\"\n\""]),
    ] {
        let engines = Engines::new(&builtin(grammar), backend);
        for rest in bad {
            engines.gives(&format!("{good}{rest}"), &["limit=2"], "a:int [[1],[2]]");
        }
    }
}

fn decimals_and_epochs(backend: Backend) {
    let jsonl = Engines::new(&builtin("jsonl"), backend);
    for (named, good, same, bad) in [
        ("decimal(4,2)", "-1.5e1 99.990 0e99", "-15.00 99.99 0.00", "100 0.001 1e-3 true \"\""),
        ("decimal(38,0)", "1e37", "10000000000000000000000000000000000000", "1e38 1e999999999999"),
        (
            "epoch(s)",
            "1700000000.25 -1",
            "2023-11-14T22:13:20.25Z 1969-12-31T23:59:59Z",
            "1700000000000",
        ),
        ("epoch(ms)", "1700000000123", "2023-11-14T22:13:20.123Z", "1e18 \"x\""),
    ] {
        let (words, lines) = ([format!("a:{named}=.")], |values: &str| values.replace(' ', "\n"));
        let pulled = jsonl.pull(lines(good), &words);
        let wanted = match named.starts_with("epoch") {
            true => {
                jsonl.pull(format!("\"{}\"", same.replace(' ', "\"\n\"")), &["a:timestamp=."]).rows
            }
            false => same.split(' ').map(|it| json!([it])).collect(),
        };
        assert_eq!((pulled.rows, pulled.rejection), (wanted, None));
        for value in bad.split(' ') {
            assert_eq!(
                jsonl.pull(value, &words).rejection.unwrap().0,
                RejectionKind::Value,
                "{value}"
            );
        }
    }
}

fn rows_with_changing_keys(backend: Backend) {
    let jsonl = Engines::new(&builtin("jsonl"), backend);
    let lines = |count| String::from_iter((0..count).map(|at| format!("{{\"k{at}\":{at}}}\n")));
    assert_eq!(jsonl.pull(lines(1025), &[""; 0]).header.split(' ').count(), 1025);
    let pulled = jsonl.pull(lines(20_000), &["type:k1=float"]);
    assert_eq!(pulled.header, "k1:float value:map(int)");
    assert_eq!(
        [&pulled.rows[1], &pulled.rows[19_999]],
        [&json!([1.0, {}]), &json!([null, {"k19999": 19_999}])]
    );
}

/// No token closes a list here, so one mark ends many.
fn values_that_end_together(backend: Backend) {
    let source = r#"ignore = / /. n = /[0-9]/. k = /[a-z]/. S -> (V ";")*. V -> n | L | O.
        L -> "!" V. O -> "@" M. M -> k V. keys { M by k gives V. } lists { L of V. }"#;
    let engines = Engines::new(&Grammar::compile(source).unwrap(), backend);
    engines.gives(
        "@a!@b!!1; @a!@c2;",
        &[],
        r#"a:struct(b:int[][] c:int)[] [[[{"b":[[1]],"c":null}]],[[{"b":null,"c":2}]]]"#,
    );
    let deep = engines.pull(format!("@a{}1;", "!".repeat(40)), &[""; 0]);
    assert_eq!(deep.header, format!("a:text{}", "[]".repeat(32)));
    assert!(deep.rows[0].to_string().contains("[\"!!!!!!!!1\"]"));
}

fn filters_under_a_header(backend: Backend) {
    let (csv, words) =
        (Engines::new(&builtin("csv"), backend), [r#"rows=Record[.b=="y"]"#, "a", "at=$line"]);
    csv.gives("a,b\n1,x\n2,y\n3,\"y\"", &words, "a:int at:int [[2,3],[3,4]]");
    assert_eq!(csv.pull("a,b\n1,x\n2\n", &words).rejection.unwrap().0, RejectionKind::Value);
}

/// Late rows give what they would among the first, and only some changes take a second reading.
fn a_whole_table_grows(backend: Backend) {
    struct Restarts(usize);
    impl TableSink for Restarts {
        fn restart(&mut self) -> std::io::Result<()> {
            self.0 += 1;
            Ok(())
        }
    }
    let engine = &Engines::new(&builtin("jsonl"), backend).others[0].0;
    let (spec, early) = (
        spec(engine.grammar(), &[""; 0]).unwrap(),
        "{\"a\":[{\"b\":1}],\"c\":null,\"d\":{},\"e\":\"x\"}\n",
    );
    for (late, restarts) in [
        (r#"{"a":[{"b":0.5,"f":[1]}],"g":1}"#, 0),
        (r#"{"c":{"h":1},"d":{"i":true}}"#, 0),
        (r#"{"a":[{"b":"x"}]}"#, 1),
        (r#"{"e":[]}"#, 1),
    ] {
        let (text, mut seen) = (early.repeat(12_000) + late, Restarts(0));
        let mut reader =
            engine.table_reader([Input::from(&text)], &spec, OnOutgrow::Restart).unwrap();
        let (long, short) = (
            reader.read_all(&mut seen).unwrap(),
            engine.table(&[early, late].concat(), &spec).unwrap(),
        );
        assert_eq!((header(&long.schema), seen.0), (header(&short.schema), restarts));
        assert_eq!(rows(&long.batches)[11_999..], rows(&short.batches));
    }
}
