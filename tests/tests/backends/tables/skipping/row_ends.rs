//! A bad row of several lines is left out whole, and its neighbours stay.

use llp::{Backend, Grammar, RejectionKind};
use serde_json::{Value, json};

use super::{lines_of, skip};
use crate::harness::builtin;
use crate::tables::{Engines, Pulled};

on_every_backend!(
    bytes_that_are_not_utf8,
    stray_quotes,
    quotes_that_never_close,
    indented_documents,
    wrapped_rows,
    lengths_that_differ
);

pub fn csv() -> Grammar {
    let builder = Grammar::builder().set("delimiter", ",").set("quote", "\"");
    builder.set("header", "true").builtin("csv").unwrap()
}

/// The first column of the rows, and the lines of the rejects.
#[track_caller]
fn firsts(engines: &Engines, text: impl AsRef<[u8]>, column: &str) -> (Value, Vec<u64>) {
    let (rows, rejects) = skip(engines, text, &[column]);
    (rows.as_array().unwrap().iter().map(|row| row[0].clone()).collect(), lines_of(&rejects))
}

fn bytes_that_are_not_utf8(backend: Backend) {
    let engines = Engines::new(&builtin("csv"), backend);
    let (rows, rejects) = skip(&engines, b"id,t\n1,\"caf\xE9\nParis, FR\"\n2,x\n", &[]);
    assert_eq!(
        (rows, rejects),
        (json!([[2, "x"]]), vec![(2, "1,\"caf\u{fffd}\nParis, FR\"".into())])
    );
    let text = b"id,t\n1,\"caf\xE9\n\"\n2,x\n3,\"y\"\n";
    assert_eq!(firsts(&engines, text, "id:text=.id"), (json!(["2", "3"]), vec![2]));
    // However long the value is, and wherever its characters are cut.
    let long = ["€".repeat(700), "a,b\n".repeat(300)].concat();
    let text = [b"id,t\n0,x\n\xC3,\"", long.as_bytes(), b"\xF0\x9F\"\n2,x"].concat();
    assert_eq!(
        firsts(&Engines::new(&csv(), backend), text, "id:text=.id"),
        (json!(["0", "2"]), vec![3])
    );

    let engines = Engines::new(&builtin("turtle"), backend);
    for string in [&b"\"\"\"caf\xE9\n<x> <y> <z> .\n\"\"\""[..], b"'''a\n<x> <y> <z> .\n\xE9'''"] {
        let text = [b"<a> <p> ", string, b" .\n  <b> <p> \"\"\"c\"\"\" .\n"].concat();
        assert_eq!(firsts(&engines, &text, "s:text=Subject"), (json!(["b"]), vec![1]));
        assert!(engines.pull(&text, &["skip"]).rejects[0].message.contains("UTF-8 at `\\xE9`"));
        assert!(engines.pull(&text, &["s=Subject"]).rejection.is_some());
    }

    // It needs no declaration.
    let notes = r"note = /\{[^}]*\}/. word = /[a-z]+/. newline = /\n/. File -> (Row newline)*. Row -> word note?.";
    let engines = Engines::new(&Grammar::compile(notes).unwrap(), backend);
    assert_eq!(firsts(&engines, b"a{\xFF\nb\n}\nc\n", "w:text=word"), (json!(["c"]), vec![1]));
}

fn stray_quotes(backend: Backend) {
    let engines = Engines::new(&csv(), backend);
    for row in [
        "1,\"a\"x\nParis, FR\nend\"",
        "1,\"say \"hi\" now\nParis, FR\nb,c\"",
        "1,\"a\nParis, FR\nb\"x",
        "1,\"a\nb\"c,d\nParis, FR\ne,f\"",
        "\"1\"x,\"a\nParis, FR\n\"",
        "\"1,\"a\r\nParis, FR\r\nb,c\"",
        "\"1\"x\na,b\n\",\"c\nd,e\nf\"",
        "1,\"Up\" again",
    ] {
        let text = format!("id,t\n0,x\n{row}\n2,x\n3,\"\"\n4,\",\"\n5,\"y\"\n");
        let wanted = (json!(["0", "2", "3", "4", "5"]), vec![3]);
        assert_eq!(firsts(&engines, text, "id:text=.id"), wanted, "{row}");
    }
    // Each of these ends on its own line.
    let text = "id,t\n0,x\n1,\"Up\" again\n2,x\n3,\"Up\" again\n4,x\n5,\"a\"b\"\n6,12\"\n";
    assert_eq!(firsts(&engines, text, "id:text=.id"), (json!(["0", "2", "4", "6"]), vec![3, 5, 7]));

    let engines = Engines::new(&builtin("turtle"), backend);
    for start in ["<a> ? \"\"\"", "<a> <p> \"\"\"\\q"] {
        let text =
            format!("{start}\n<x> <y> <z> .\n<u> <v> <w> .\n\"\"\" .\n<b> <p> \"\"\"\nc\"\"\" .\n");
        assert_eq!(firsts(&engines, text, "s:text=Subject"), (json!(["b"]), vec![1]), "{start}");
    }
}

fn quotes_that_never_close(backend: Backend) {
    let engines = Engines::new(&csv(), backend);
    let ids = |text: &str| {
        let Pulled { rows, rejects, .. } = engines.pull(text, &["id:text=.id", "skip"]);
        let lines = Vec::from_iter(rejects.iter().map(|it| it.line));
        (Value::from_iter(rows.iter().map(|row| row[0].clone())), lines)
    };
    assert_eq!(ids("id,t\n0,x\n1,\"a\n2,x\n3,\"y\"\n"), (json!(["0", "2", "3"]), vec![3]));
    // In a file with line breaks in quotes, the lines before the next quote could be anything.
    assert_eq!(ids("id,t\n0,\"x\ny\"\n1,\"a\nParis, FR\n3,\"y\"\n"), (json!(["0", "3"]), vec![4]));
    assert_eq!(
        ids("id,t\n0,x\n1,\"a\nParis, FR\n3,\"y\nz\"\n4,x"),
        (json!(["0", "3", "4"]), vec![3])
    );
    assert_eq!(ids("id,t\n0,\"x\ny\"\n1,\"a\nParis, FR\n"), (json!(["0"]), vec![4]));
    let text = "id,t,u\n0,\"x\ny\",z\n1,\"a\nParis, FR,\"Bo\"\n2,x,y\n";
    assert_eq!(ids(text), (json!(["0", "2"]), vec![4]));
}

fn indented_documents(backend: Backend) {
    let engines = Engines::new(&builtin("jsonl"), backend);
    let long = format!("[\n{}  2\n]\n", "  1,\n".repeat(1000));
    for text in [
        "{\n\"a\": [\n1,\n2\n]\n}\n",
        "\n[\n  {\"a\": 1},\n  {\"a\": 2}\n]",
        "{\"items\": [\r\n{\"a\": 1}\r\n]}\r\n",
        "{\n  \"a\": 1\n}\n{\n  \"a\": 2\n}\n",
        "{\n  \"a\": 1,\n  \"b\": [\n    2\n",
        "{\"a\": 1,\n \"b\": 2}\n",
        &long,
    ] {
        let pulled = engines.pull(text, &["skip"]);
        assert_eq!((pulled.rows.len(), pulled.rejects.len()), (0, 0), "{text}");
        assert_eq!(pulled.rejection.unwrap().0, RejectionKind::Syntax);
    }
}

fn wrapped_rows(backend: Backend) {
    let engines = Engines::new(&builtin("jsonl"), backend);
    let numbers = |text: &[u8]| firsts(&engines, text, "n:int=.n");
    assert_eq!(numbers(b"{\"n\":\n{\"n\":[\n{\"n\":1}\n{\"n\":2}\n"), (json!([1, 2]), vec![1, 2]));
    assert_eq!(numbers(b"{\"n\":\n0}\n{\"n\":1}\n"), (json!([1]), vec![1]));
    let text = b"{\"n\":1}\n{\n \"\xE9\": [\n  {\"n\":8},\n  {\"n\":9}\n ]\n}\n{\"n\":2}";
    assert_eq!(numbers(text), (json!([1, 2]), vec![2]));
    assert_eq!(numbers(b"{\"n\":1}\n[\n{\"n\":9}\n],?\n{\"n\":2}"), (json!([1, 2]), vec![2]));

    let engines = Engines::new(&builtin("json-seq"), backend);
    let text = "{\"a\":[\n{\"n\":8},\n{\"n\":9}\n],?}\n{\"n\":1}\n{\"a\":[\n{\"n\":2}\n{\"n\":3}\n";
    assert_eq!(firsts(&engines, text, "n:int=.n"), (json!([1, 2, 3]), vec![1, 6]));

    for lexer in ["plain", "contextual"] {
        let lists = format!(
            r#"params {{ lexer = {lexer}. }} n = /[0-9]+/. newline = /\n/. File -> (Row newline)*.
            Row -> n | "(" Row ("," Row)* ")". input {{ bad rows span newline. }}"#
        );
        let engines = Engines::new(&Grammar::compile(&lists).unwrap(), backend);
        let found = firsts(&engines, "1\n(2,\n3\n)\n(\n4\n5\n", "n:text=n");
        assert_eq!(found, (json!(["1", "4", "5"]), vec![2, 5]), "{lexer}");
    }
}

fn lengths_that_differ(backend: Backend) {
    let engines = Engines::new(&builtin("fastq"), backend);
    let good = "@g\nACG\n+\nIII\n".repeat(40);
    let text = format!("{good}@r\nACGT\n+\nII\n{good}@w\nAC\nGT\n+\nII\nII\n{good}@r\nACGT\n+\nII");
    let pulled = engines.pull(&text, &["skip"]);
    let rejects = Vec::from_iter(pulled.rejects.iter().map(|it| (it.line, &it.message[..])));
    let short = "this quality has 2 bytes, and its sequence has 4";
    assert_eq!(
        (pulled.rows.len(), rejects.len(), rejects[0], rejects[2]),
        (120, 3, (161, short), (491, short))
    );
    assert!(rejects[1].1.contains("wrapped"));
    // An empty read has a quality line too.
    assert_eq!(engines.pull(format!("@e\n\n+\nII\n{good}"), &["skip"]).rows.len(), 40);
    assert_eq!(engines.pull(&text, &["id=id"]).rejection.unwrap().1, good.len() as u64 + 10);
}
