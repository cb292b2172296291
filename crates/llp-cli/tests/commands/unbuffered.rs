//! Pipes that stay open.

use std::io::{BufRead, BufReader, Write};
use std::sync::mpsc;
use std::time::Duration;

use crate::support::{Folder, Outcome};

/// Only a run that waits for more input takes this long.
const HUNG: Duration = Duration::from_secs(60);

/// Writes each part, and waits for its lines of output while the pipe stays open.
fn converse(options: &str, turns: &[(&[u8], &[&str])]) {
    let folder = Folder::new();
    let mut child = folder.start(&format!("{options} --unbuffered"));
    let (mut stdin, stdout) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
    let (sender, lines) = mpsc::channel();
    std::thread::spawn(move || {
        BufReader::new(stdout).lines().try_for_each(|line| sender.send(line.unwrap()))
    });
    for (part, answers) in turns {
        stdin.write_all(part).unwrap();
        for answer in *answers {
            assert_eq!(lines.recv_timeout(HUNG).as_deref(), Ok(*answer), "{options}");
        }
    }
    drop(stdin);
    Outcome::of(child).ok();
    assert_eq!(lines.iter().count(), 0);
}

#[test]
fn each_line_is_written_as_it_comes() {
    let first = ["Lines", "  Number", "    number 0..1 1", "  newline 1..2 \\n"];
    let second = ["  Array", "    \"[\" 2..3", "    \"]\" 3..4", "  newline 4..5 \\n"];
    for backend in ["cpu", "sequential", "vulkan"] {
        converse(
            &format!("jsonl --emit tree --backend {backend}"),
            &[(b"1\n", &first), (b"[]\n", &second)],
        );
    }
    let token = r#"{"terminal":"\"a\"","start":0,"end":1,"text":"a"}"#;
    converse("left.llp --quiet --emit tokens --format jsonl --with-text", &[(b"a", &[token])]);
}

#[test]
fn packed_input_is_unpacked_as_it_comes() {
    let pack = |line: &str| zstd::encode_all(line.as_bytes(), 1).unwrap();
    let rows = |start| [format!(r#"{{"terminal":"line","start":{start},"end":{}}}"#, start + 1)];
    let ([first], [second]) = (rows(0), rows(2));
    converse(
        "lines.llp --emit tokens --format jsonl",
        &[(&pack("a\n"), &[&first]), (&pack("b\n"), &[&second])],
    );
}

#[test]
fn an_error_ends_the_run_while_the_pipe_is_open() {
    let folder = Folder::new();
    let mut child = folder.start("jsonl --emit left-parse --unbuffered");
    let mut stdin = child.stdin.take().unwrap();
    stdin.write_all(b"1\n[1\n").unwrap();
    let (sender, outcome) = mpsc::channel();
    std::thread::spawn(move || sender.send(Outcome::of(child)));
    let outcome = outcome.recv_timeout(HUNG).unwrap().exits(1, "<stdin>:2:3");
    assert!(outcome.text().starts_with("0\n10\n4\n"), "{}", outcome.text());
}

#[test]
fn every_format_keeps_its_bytes() {
    let (folder, input) = (Folder::new(), "{\"a\": [1, \"é\"]}\n".repeat(9000));
    for format in ["text", "jsonl", "npy", "arrow", "dot"] {
        let run =
            |more| folder.run(&format!("jsonl --emit tree --format {format} {more}"), &input).ok();
        assert!(run("--unbuffered").stdout == run("").stdout, "{format}");
    }
}
