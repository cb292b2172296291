use serde_json::json;

use crate::support::Folder;

#[test]
fn an_accepted_input_is_silent_and_reported() {
    let folder = Folder::new();
    assert_eq!(folder.run("json --report r.json", "[1, 2]").ok().text(), "");
    let expected = json!({
        "accepted": true, "input": "<stdin>", "backend": "cpu", "adapter": null, "method": "llp",
        "q": 1, "k": 3, "tokens": 5, "skipped": 0, "lexer_repairs": 0, "retries": 0, "notes": [],
        "backend_reason": "the input is too small to repay starting a GPU",
    });
    assert_eq!(folder.json("r.json"), expected);
    assert_eq!(folder.run("json --format jsonl", "[1, 2]").ok().json_lines(), [expected]);
}

#[test]
fn named_methods_and_windows_are_used() {
    let folder = Folder::new();
    for (options, method, q, k) in [
        ("", "llp", Some(1), 1),
        ("-q 2 -k 3", "llp", Some(2), 3),
        ("--method nested", "nested", None, 1),
        ("--method slr", "slr", None, 1),
        ("--method lalr --compact-tables", "lalr", None, 1),
        ("--method lr1 --backend sequential", "lr1", None, 1),
    ] {
        let run =
            folder.run(&format!("sums.llp --emit left-parse --report r.json {options}"), "a+[a]");
        assert_eq!(run.ok().text(), "0\n3\n1\n4\n0\n3\n2\n2\n");
        let report = folder.json("r.json");
        assert_eq!(json!([report["method"], report["q"], report["k"]]), json!([method, q, k]));
    }
}

#[test]
fn auto_says_in_one_line_that_it_ended_at_lr() {
    let folder = Folder::new();
    let run = folder.run("left.llp --emit right-parse", "a+a").exits(0, "note: using ");
    assert_eq!((run.text(), run.stderr.lines().count()), ("1\n0\n", 1));
    assert!(run.stderr.contains("left"), "{}", run.stderr);
    folder.run("left.llp --quiet", "a+a").ok();
    folder.run("left.llp --method lalr", "a+a").ok();
    folder.run("left.llp --backend vulkan", "a+a").exits(2, "LR parsing runs on the CPU only");
}

#[test]
fn bad_usage_exits_with_2() {
    let folder = Folder::new();
    folder.write("broken.llp", "S -> T.").write("in.json", "1");
    for (arguments, saying) in [
        ("", "Usage:"),
        ("jsno", "did you mean the built-in `json`"),
        ("broken.llp", "broken.llp:1:6"),
        ("left.llp --method llp", "left"),
        ("json -k 1", "error"),
        ("json missing.json", "cannot read missing.json: No such file"),
        ("json .", "cannot read .: Is a directory"),
        ("json - -", "only once"),
        ("json --backend cuda", "possible values"),
        ("json --chunk-size 0", "at least 1"),
        ("json --threads 0", "from 1 to 1024"),
        ("json --memory 1KiB", "at least 1 MiB"),
        ("json --memory lots", "a size such as"),
        ("json --encoding klingon", "unknown encoding"),
        ("json --encoding utf-8 --input u8", "no encoding"),
        ("json --emit tokens --format dot", "--emit tree"),
        ("json -o out.npy", "need --emit"),
        ("json --emit left-parse --with-text", "--with-text needs"),
        ("json --emit tree --input u8 --with-text", "--with-text needs"),
        ("json -o no/such/out", "cannot write no/such/out"),
        ("json --report no/such/out", "cannot write no/such/out"),
        ("json in.json -o ./in.json", "both an input and an output"),
        ("sums.llp --report sums.llp", "both an input and an output"),
        ("json -o out --report out", "two outputs"),
    ] {
        assert_eq!(folder.run(arguments, "1").exits(2, saying).text(), "");
    }
    assert_eq!(folder.names(), ["in.json"]);
}

#[test]
fn the_lexer_can_run_alone() {
    let run = Folder::new().run("json --lexer-only --emit tokens --format jsonl", "] 1").ok();
    let terminals: Vec<_> =
        run.json_lines().iter().map(|token| token["terminal"].clone()).collect();
    assert_eq!(terminals, ["\"]\"", "number"]);
}

#[test]
fn an_adapter_that_went_unused_is_mentioned() {
    Folder::new().run("json --adapter radeon", "1").exits(0, "--adapter had no effect");
}

#[test]
fn an_extension_that_names_no_format_is_mentioned() {
    let folder = Folder::new();
    folder.run("json --emit tree -o tree.json", "1").exits(0, "will not be .json");
    folder.run("json --emit tree --format jsonl -o tree.gz", "1").exits(0, "will not be .gz");
    folder.run("json --emit tree --format jsonl -o tree.json", "1").ok();
}

#[test]
fn a_table_is_not_written_as_text_under_the_name_of_another_format() {
    let folder = Folder::new();
    for name in ["out.tsv", "out.csv", "out.json", "OUT.CSV", "out.xlsx", "out.jsonl.gz"] {
        let run = folder.run(&format!("jsonl --emit table -o {name}"), "1");
        run.exits(2, "give --format parquet, arrow, jsonl or text");
    }
    folder.run("jsonl --column a=. -o out.tsv", "1").exits(2, "cannot be written as .tsv");
    assert_eq!(folder.names(), [""; 0]);
    for (options, name) in [("--format text", "out.tsv"), ("", "out.txt"), ("", "out")] {
        folder.run(&format!("jsonl --column a=. {options} -o {name}"), "1").ok();
        assert_eq!(folder.read(name), "a\n1\n");
    }
}

#[test]
fn a_report_on_standard_output_follows_the_results() {
    let run = Folder::new().run("json --emit left-parse --report -", "1").ok();
    assert!(run.text().starts_with("3\n{\"accepted\":true,"), "{}", run.text());
}

#[test]
fn options_beyond_the_machine_do_no_harm() {
    let folder = Folder::new();
    for backend in ["sequential", "cpu", "vulkan"] {
        let options =
            format!("json --emit left-parse --memory 900TiB --chunk-size 1TiB --backend {backend}");
        assert_eq!(folder.run(&options, "1").ok().text(), "3\n");
    }
}

#[test]
fn the_portable_instructions_can_be_forced() {
    let run = Folder::new().run("json --emit left-parse --backend cpu --simd portable", "null");
    assert_eq!(run.ok().text(), "6\n");
}
