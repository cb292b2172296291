//! JSON output, files and pipes.

use std::fs;
use std::io::Read;
use std::path::Path;
use std::process::{Command, Output, Stdio};

use serde_json::{Value, json};

fn command(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_llp-gen"));
    command.args(arguments.split(' ')).current_dir(folder);
    command
}

/// Runs with `grammar` saved as `g.llp`.
fn run(grammar: &str, arguments: &str) -> Output {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("g.llp"), grammar).unwrap();
    command(folder.path(), arguments).output().unwrap()
}

fn run_json(grammar: &str, arguments: &str) -> (i32, Value) {
    let output = run(grammar, &format!("{arguments} --json"));
    (output.status.code().unwrap(), serde_json::from_slice(&output.stdout).unwrap())
}

#[test]
fn check_reports_the_method_window_and_conflicts() {
    let summary = |grammar: &str, flags: &str| {
        let (status, report) = run_json(grammar, &format!("check g.llp{flags}"));
        let conflicts = report["conflicts"].as_array().unwrap().len();
        json!([status, report["method"], report["q"], report["k"], conflicts])
    };
    let two_back = "a b. A -> a b b B. B -> b | A.";
    assert_eq!(summary(two_back, ""), json!([0, "llp", 2, 1, 0]));
    assert_eq!(summary(two_back, " -q 1 -k 1"), json!([1, "llp", 1, 1, 1]));
    assert_eq!(summary("a. S -> a a S | .", ""), json!([0, "nested", null, 1, 0]));
    assert_eq!(summary("a. S -> S a | .", " --method lalr"), json!([0, "lalr", null, 1, 0]));
    assert_eq!(summary("a. S -> S a S | .", ""), json!([1, "lalr", null, 1, 1]));
    assert_eq!(summary("S -> Missing.", ""), json!([2, null, null, null, 0]));
}

#[test]
fn the_table_has_one_object_for_each_pair() {
    let grammar = r#"a. E -> T R. R -> "+" T R | . T -> a | "[" E "]"."#;
    let (status, table) = run_json(grammar, "show table g.llp -q 1 -k 1");
    let opening = json!({"lookback": ["⊢"], "lookahead": ["\"[\""], "pop": ["E"],
                         "push": ["E", "\"]\"", "R"], "productions": [0, 4]});
    assert_eq!((status, table.as_array().unwrap().len()), (0, 12));
    assert!(table.as_array().unwrap().contains(&opening));
}

#[test]
fn control_characters_in_a_grammar_never_reach_the_terminal() {
    let grammar = "p = /\u{1b}\\[2J\u{9b}/. S -> (\"\u{1b}[1m\" | \"\\n\u{85}\u{7f}\" | p)*. # \u{1b}\nU -> .";
    let shown = "terminals productions first follow last before ll items psls table states";
    let each = shown.split(' ').map(|what| format!("show {what} g.llp"));
    for arguments in each.chain(["check g.llp".to_owned()]) {
        for flag in ["", " --json"] {
            let output = run(grammar, &format!("{arguments}{flag}"));
            assert!(output.status.success(), "{arguments}");
            let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
            assert!(!text.contains(|c: char| c.is_control() && c != '\n'), "{text:?}");
        }
        assert_ne!(run_json(grammar, &arguments).1, json!([]), "{arguments}");
    }
}

#[test]
fn printed_built_ins_are_grammar_files() {
    let list = String::from_utf8(run("", "list").stdout).unwrap();
    assert_eq!(list.lines().count(), llp_grammars::ALL.len());
    for name in list.lines().map(|line| line.split(' ').next().unwrap()) {
        let source = String::from_utf8(run("", &format!("print {name}")).stdout).unwrap();
        assert_eq!(run_json(&source, "check g.llp"), run_json("", &format!("check {name}")));
    }
}

#[test]
fn token_samples_are_little_endian() {
    let sample =
        |format| run("a b c. S -> c a b.", &format!("sample g.llp --format {format}")).stdout;
    assert_eq!(sample("names"), b"c\na\nb\n");
    assert_eq!(sample("u8"), [2, 0, 1]);
    assert_eq!(sample("u16"), [2, 0, 0, 0, 1, 0]);
    assert_eq!(sample("u32"), [2, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0]);
    let npy = sample("npy");
    assert!(npy.starts_with(b"\x93NUMPY") && String::from_utf8_lossy(&npy).contains("(3,)"));
    assert_eq!(npy[128..], sample("u16"));
}

#[test]
fn a_failed_sample_leaves_the_older_file() {
    let folder = tempfile::tempdir().unwrap();
    let (folder, out) = (folder.path(), folder.path().join("out"));
    fs::write(folder.join("g.llp"), "a = /a+/. S -> a a.").unwrap();
    fs::write(&out, "older").unwrap();
    assert_eq!(command(folder, "sample g.llp -o out").output().unwrap().status.code(), Some(2));
    assert_eq!(fs::read(&out).unwrap(), b"older");
    assert!(command(folder, "sample json -o out").status().unwrap().success());
    assert_eq!(fs::read(&out).unwrap(), run("", "sample json").stdout);
    assert_eq!(fs::read_dir(folder).unwrap().count(), 2);
}

#[test]
fn a_huge_sample_streams_and_ends_quietly_with_its_reader() {
    let mut sample = command(Path::new("."), "sample json --size 1TB");
    let mut child = sample.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut vec![0; 1 << 20]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &b""[..]));
}
