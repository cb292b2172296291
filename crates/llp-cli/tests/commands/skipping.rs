//! `--on-error skip`, `--rejects`, and inputs in several dialects.

use serde_json::{Value, json};

use crate::support::Folder;

fn lines(folder: &Folder, name: &str) -> Vec<Value> {
    folder.read(name).lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn rejects_are_listed_once_and_counted() {
    let folder = Folder::new();
    // The last row makes the table start again.
    let rows = [
        &b"\xef\xbb\xbf{\"n\":\n\"\xff\x1b\"\r\n"[..],
        &b"{\"n\": 1}\n".repeat(11_000),
        b"{\"n\": 0.5}",
    ];
    folder.write("in", rows.concat());
    let run = folder.run("jsonl in --on-error skip --rejects bad --report report -o out.jsonl", "");
    assert_eq!(
        run.exits(0, "skipped 2 bad rows of in, the first on line 1").stderr.lines().count(),
        1
    );
    assert_eq!(
        (lines(&folder, "out.jsonl").len(), &folder.json("report")["skipped"]),
        (11_001, &json!(2))
    );
    let bad = lines(&folder, "bad");
    assert_eq!(
        bad[0],
        json!({"offset": 3, "line": 1, "message": "unexpected newline", "text": "{\"n\":"})
    );
    assert_eq!(
        (bad.len(), &bad[1]["offset"], &bad[1]["text"]),
        (2, &json!(9), &json!("\"\u{fffd}\u{1b}\""))
    );

    folder.write("one", "1\n[\n").write("two", "]\n2");
    folder.run("jsonl one two --on-error skip --rejects bad --quiet", "").ok();
    let places = lines(&folder, "bad").into_iter().map(|it| json!([it["input"], it["line"]]));
    assert!(places.eq([json!(["one", 2]), json!(["two", 1])]));
    folder.run("jsonl --on-error skip --rejects bad", "1").ok();
    assert_eq!(folder.read("bad"), "");
}

#[test]
fn misuse_and_failure_leave_no_file() {
    let folder = Folder::new();
    folder.run("jsonl --emit table --rejects bad", "").exits(2, "--rejects needs --on-error skip");
    folder.run("jsonl --emit tree --on-error skip", "").exits(2, "not --emit tree");
    folder.run("jsonl --on-error skip --rejects x -o x", "").exits(2, "two outputs");
    folder
        .run("json --on-error skip --rejects bad", "[1,,]")
        .exits(1, "only bad values can be skipped");
    folder.run("csv --on-error skip --rejects bad", "\"a\n1").exits(1, "header");
    let many = "[\n".repeat(10_000);
    folder
        .run("jsonl --on-error skip --rejects /dev/full", &many)
        .exits(2, "cannot write /dev/full");
    let cut_off = crate::inputs::gzip("1\n[\n2\n".repeat(1000).as_bytes());
    folder
        .run("jsonl --on-error skip --rejects bad", &cut_off[..cut_off.len() - 9])
        .exits(2, "cut off");
    assert_eq!(folder.names(), [""; 0]);
    folder.run("jsonl --emit tree --on-error fail", "1").ok();
}

#[test]
fn each_input_has_its_own_delimiter() {
    let folder = Folder::new();
    folder.write("commas", "n,s\n0.5,x\n").write("semicolons", "s;n\ny,z;1,5\n");
    let rows =
        [json!({"n": 0.5, "s": "x"}), json!({"n": 1.5, "s": "y,z"}), json!({"n": 0.5, "s": "x"})];
    let run = folder.run("csv commas semicolons commas --type n=float --format jsonl", "");
    assert_eq!(run.exits(0, "the delimiter of semicolons is `;`").json_lines(), rows);
    let run = folder.run("csv semicolons commas --column n:float=.n --format jsonl --quiet", "");
    assert_eq!(run.ok().json_lines(), [json!({"n": 1.5}), json!({"n": 0.5})]);
    let reports = folder.run("csv commas semicolons --format jsonl --quiet", "").ok().json_lines();
    assert_eq!([&reports[0]["tokens"], &reports[1]["tokens"]], [8, 8]);

    let either = "a,b;c\n1,2;3\n";
    folder.run("csv --emit table", either).exits(2, "--set delimiter=',' or --set delimiter=';'");
    folder
        .run("csv", either)
        .exits(0, "warning: <stdin>: its first lines fit more than one delimiter");
    let run = folder.run("csv --emit table --format jsonl --set delimiter=;", either).ok();
    assert_eq!(run.json_lines(), [json!({"a,b": 1.2, "c": 3})]);
}

#[test]
fn an_indented_document_is_no_damage() {
    let folder = Folder::new();
    for document in ["{\n\"a\": [\n1,\n2\n]\n}\n", "[\n  {\"a\": 1},\n  {\"a\": 2}\n]\n"] {
        folder.run("jsonl --on-error skip -o out.jsonl", document).exits(1, "`json`");
    }
    assert_eq!(folder.names(), [""; 0]);
    let run =
        folder.run("jsonl --on-error skip --format jsonl", "{\n{\"a\": 1}\n{\n \"a\": 2\n}\n");
    assert_eq!(run.exits(0, "skipped 2 bad rows").json_lines(), [json!({"a": 1})]);
}
