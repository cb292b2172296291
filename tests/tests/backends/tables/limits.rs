//! Tables within a small budget, and rows that do not fit it.

use llp::{Backend, Engine, Error, Grammar, Input, Method, Setting};
use llp_tests::tables::spec;

use super::Engines;
use crate::harness::builtin;

on_every_backend!(
    many_rows_fit_a_small_budget,
    a_huge_row_is_refused,
    deep_and_wide,
    tokens_that_the_host_lexes
);

fn count_rows(
    grammar: &Grammar,
    backend: Backend,
    text: &str,
    words: &[&str],
) -> Result<usize, Error> {
    let engine = Engine::builder(grammar).backend(backend).memory(4 << 20).open()?;
    let batches = engine.table_batches(Input::reader(text.as_bytes()), &spec(grammar, words)?)?;
    batches.map(|batch| Ok(batch?.num_rows())).sum()
}

fn json_by_each_method(backend: Backend) -> impl Iterator<Item = Grammar> {
    let methods =
        [Method::Llp, Method::Lalr].into_iter().filter(move |it| !(it.is_lr() && backend.is_gpu()));
    methods.map(|method| Grammar::builder().method(method).builtin("json").unwrap())
}

fn many_rows_fit_a_small_budget(backend: Backend) {
    let (count, padding) = (if backend.is_gpu() { 20_000 } else { 400_000 }, "x".repeat(5 << 20));
    // No row holds a long string, so their text is not needed.
    let (other, items) = (format!(r#""other":"{padding}""#), r#"{"a":[1]},"#.repeat(count));
    let text = format!(r#"{{{other},"items":[{items}1],{other},{other},"items":[2,3],{other}}}"#);
    for grammar in json_by_each_method(backend) {
        assert_eq!(
            count_rows(&grammar, backend, &text, &["rows=.items[]", "a=.a[0]"]).unwrap(),
            count + 3
        );
    }
    if !backend.is_gpu() {
        let left = Grammar::compile(r#"L -> L R | . R -> "a" | "(" L ")"."#).unwrap();
        let mixed = Grammar::builder()
            .method(Method::Lr1)
            .compile(r#"L -> (R | "b" "b")*. R -> "a"."#)
            .unwrap();
        assert_eq!(count_rows(&left, backend, &"a(a)".repeat(count), &[]).unwrap(), 2 * count);
        assert_eq!(count_rows(&mixed, backend, &"abb".repeat(count), &[]).unwrap(), count);
    }
}

fn a_huge_row_is_refused(backend: Backend) {
    let long = "x".repeat(5 << 20);
    for grammar in json_by_each_method(backend) {
        for row in [
            format!(r#"{{"a":"{long}"}}"#),
            format!(r#""{long}""#),
            format!(r#""{}""#, &long[..2 << 20]),
        ] {
            let error =
                count_rows(&grammar, backend, &format!("[1,2,{row},3]"), &["a:raw=."]).unwrap_err();
            assert_eq!(error.setting(), Some(Setting::Memory), "{error}");
            assert!(error.to_string().starts_with("the row at byte 5 needs more"), "{error}");
        }
    }
}

fn deep_and_wide(backend: Backend) {
    let json = Engines::new(&builtin("json"), backend);
    // Whether the innermost member is a row depends on every bracket around it.
    for (outer, rows) in [("[", 1), ("{\"b\":[", 0)] {
        let closer = if rows == 1 { "]" } else { "]}" };
        let text =
            format!("{outer}{}{{\"a\":7}}{}{closer}", "[".repeat(100_000), "]".repeat(100_000));
        let pulled = json.pull(text, &["rows=Member", "key=string"]);
        assert_eq!(pulled.rows, [serde_json::json!([if rows == 1 { "a" } else { "b" }])]);
    }
    let members: Vec<_> = (0..300).map(|at| format!("\"k{at}\":{{\"v\":{at}}}")).collect();
    let words: Vec<_> = (0..300).rev().map(|at| format!("c{at}=.k{at}.v")).collect();
    let pulled = json.pull(format!("[{{{0}}},{{{0}}}]", members.join(",")), &words);
    assert_eq!(pulled.rows, vec![(0..300).rev().collect::<serde_json::Value>(); 2]);

    let text = format!(
        "[{{{}}}]",
        (0..70_000).map(|at| format!("\"{at}\":0")).collect::<Vec<_>>().join(",")
    );
    let engine = &json.others[0].0;
    let table = |text: &str| engine.table(text, &spec(engine.grammar(), &[""; 0]).unwrap());
    assert_eq!(llp_tests::tables::header(&table(&text).unwrap().schema), "value:map(int)");

    let object = |count, value: &str| {
        format!(
            "{{{}}}",
            Vec::from_iter((0..count).map(|at| format!("\"k{at}\":{value}"))).join(",")
        )
    };
    let error = table(&object(350, &object(200, "0"))).unwrap_err();
    assert!(matches!(&error, Error::Limit(it) if it.contains("limit of 65536 columns")), "{error}");
    // 8,000 fields in one column are too many, and 400 are not.
    let schema = table(&object(1, &object(20, &object(20, &object(20, "0"))))).unwrap().schema;
    let header = llp_tests::tables::header(&schema);
    assert_eq!((header.matches(":text").count(), header.contains(":int")), (400, false));
}

/// A device is stuck on `aa`, and the rule's nine symbols are more than an op stores at once.
fn tokens_that_the_host_lexes(backend: Backend) {
    let source = r#"key = /a|c/. long = /a+b/. S -> R*. R -> "(" P P P P P P P P P P ")". P -> key V. V -> key | long.
        keys { P by key gives V. }"#;
    let engines = Engines::new(&Grammar::compile(source).unwrap(), backend);
    let text = format!("({}caab{}c)", "cc".repeat(4), "a".repeat(9)).repeat(300);
    let pulled = engines.pull(&text, &["a:[]=.a", "c=.c[4]"]);
    assert_eq!(pulled.rows, vec![serde_json::json!([["a", "a", "a", "a", "c"], "aab"]); 300]);
    let repairs = engines.others[0].0.check(&text).unwrap().lexer_repairs;
    assert_eq!(repairs > 0, backend != Backend::Sequential);
}
