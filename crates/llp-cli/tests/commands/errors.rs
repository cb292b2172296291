use serde_json::json;

use crate::support::Folder;

#[test]
fn a_syntax_error_shows_its_place_and_what_was_expected() {
    let folder = Folder::new();
    folder.write("in.json", "[\r\n\t\"日本\", ] \r\n");
    let run = folder.run("json in.json --report r.json", "").exits(1, "");
    let message = r#"error: unexpected "]"
 --> in.json:2:8
  |
2 | \t"日本", ] 
  |           ^
  = expected string, number, "{", "[", "true", "false" or "null"
"#;
    assert_eq!(run.stderr, message);
    let report = folder.json("r.json");
    assert_eq!((&report["accepted"], &report["tokens"]), (&json!(false), &json!(3)));
    let expected = ["string", "number", "\"{\"", "\"[\"", "\"true\"", "\"false\"", "\"null\""];
    let error = json!({
        "kind": "syntax", "token": 3, "offset": 14, "line": 2, "column": 8, "found": "\"]\"",
        "expected": expected, "message": "unexpected \"]\"",
    });
    assert_eq!(report["error"], error);
}

#[test]
fn the_end_of_input_is_spelled_out() {
    let folder = Folder::new();
    folder.run("json", "").exits(1, "unexpected end of input\n --> <stdin>:1:1");
    folder.run("sums.llp --report r.json", "a]").exits(1, "expected \"+\" or end of input");
    assert_eq!(folder.json("r.json")["error"]["expected"], json!(["\"+\"", "⊣"]));
}

#[test]
fn a_lexical_error_is_at_the_start_of_its_token() {
    let folder = Folder::new();
    folder.run("json --report r.json", "[1, tru]").exits(1, "<stdin>:1:5");
    let error = &folder.json("r.json")["error"];
    assert_eq!((&error["kind"], &error["offset"]), (&json!("lexical"), &json!(4)));
    folder.run("json", b"\"caf\xe9\"").exits(1, "not valid UTF-8").exits(1, "--encoding");
}

#[test]
fn a_long_line_gets_a_short_excerpt() {
    let half = "1,".repeat(500_000);
    let run = Folder::new().run("json", format!("[{half}}}{half}")).exits(1, "<stdin>:1:1000002");
    assert!(run.stderr.len() < 400, "{}", run.stderr);
}

#[test]
fn a_long_list_of_expected_terminals_is_cut() {
    let folder = Folder::new();
    let words: Vec<_> = (0..100).map(|number| format!("\"w{number}\"")).collect();
    folder.write("words.llp", format!("S -> {}.", words.join(" | ")));
    folder.run("words.llp --report r.json", "").exits(1, "\"w19\" or 80 others");
    assert_eq!(folder.json("r.json")["error"]["expected"], json!(words));
}

#[test]
fn messages_hold_no_control_characters() {
    let folder = Folder::new();
    let name = "\x1b[2J\u{9b}.json";
    folder.write(name, "[\"\u{9b}\u{202e}\", \x1b[31m\x07");
    let run = folder.run(&format!("json {name} missing{name} --report r.json"), "");
    for text in [run.text(), &run.stderr, &folder.read("r.json")] {
        assert!(
            text.contains(".json") && text.bytes().all(|byte| matches!(byte, b' '..=b'~' | b'\n')),
            "{text:?}"
        );
    }
}

#[test]
fn binary_streams_name_the_token() {
    let folder = Folder::new();
    folder.run("sums.llp --input u8 --report r.json", [1, 1]).exits(1, "<stdin>, token 1");
    assert_eq!(folder.json("r.json")["error"]["line"], json!(null));
    folder.run("sums.llp --input u8", [1, 0, 9]).exits(1, "out of range");
    folder.run("sums.llp --input u16", [1, 0, 0]).exits(1, "cut off");
    folder.run("sums.llp --input npy", "plain text").exits(2, "not a usable .npy file");
}

/// Each of the two fits the budget, and together they do not.
#[test]
fn the_engine_and_the_writer_draw_on_one_budget() {
    let folder = Folder::new();
    let nested = |levels: usize, bytes: usize| {
        format!("{}\"{}\"{}", "[".repeat(levels), "x".repeat(bytes), "]".repeat(levels))
    };
    let run = |input| folder.run("json --emit tree --with-text --memory 16MiB -o out.arrow", input);
    run(nested(550_000, 1)).ok();
    run(nested(1, 11_000_000)).ok();
    run(nested(550_000, 11_000_000)).exits(2, "raise --memory");
}

#[test]
fn endless_nesting_is_refused_by_the_budget() {
    let script = r#"yes '[' | "$RUN" json --memory 4MiB --report r.json"#;
    let folder = Folder::new();
    folder.shell(script).exits(2, "raise it (--memory)");
    assert!(folder.json("r.json")["failure"].as_str().unwrap().contains("memory"));
}
