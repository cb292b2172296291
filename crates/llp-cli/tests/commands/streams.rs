//! Standard output and error as pipes and as terminals.

use std::io::{Read, Write};

use crate::support::{Folder, Outcome, RUN, long_json};

#[test]
fn output_before_an_error_depends_on_no_engine_option() {
    let folder = Folder::new();
    folder.write("bad.json", long_json(40_000) + "]");
    for format in ["text", "jsonl", "dot", "arrow"] {
        let run = |options| {
            folder
                .run(&format!("json bad.json --emit tree --format {format} {options}"), "")
                .exits(1, "")
        };
        let first = run("--backend sequential");
        assert!(first.stdout.len() > 1 << 20);
        assert!(format == "arrow" || first.stdout.ends_with(b"\n"));
        for options in ["--backend cpu", "--chunk-size 777", "--threads 3 --chunk-size 50000"] {
            let other = run(options);
            assert!(
                other.stdout == first.stdout && other.stderr == first.stderr,
                "{format} {options}"
            );
        }
    }
    assert_eq!(folder.run("json bad.json --emit tree --format npy", "").exits(1, "").text(), "");
    assert_eq!(
        folder.run("json --emit tree --chunk-size 1", "[1,2,3,4,5,]").exits(1, "").text(),
        ""
    );
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let folder = Folder::new();
    folder.write("in.json", long_json(100_000));
    for format in ["text", "jsonl", "npy", "arrow", "dot"] {
        let mut child = folder.start(&format!("json in.json --emit tree --format {format}"));
        child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
        Outcome::of(child).ok();
    }
    let endless = r#"yes 1 | "$RUN" jsonl --emit tokens --format jsonl | head -n 1"#;
    assert_eq!(folder.shell(endless).text(), "{\"terminal\":\"number\",\"start\":0,\"end\":1}\n");
}

#[test]
fn a_file_that_shrinks_is_an_io_error() {
    let folder = Folder::new();
    folder.write("in.jsonl", "1\n".repeat(2 << 20));
    let mut child = folder.start("jsonl in.jsonl --emit tokens --chunk-size 64KiB");
    // The run cannot get far while its output is not read.
    child.stdout.as_mut().unwrap().read_exact(&mut [0; 10]).unwrap();
    std::fs::File::options()
        .write(true)
        .open(folder.path("in.jsonl"))
        .unwrap()
        .set_len(1 << 20)
        .unwrap();
    Outcome::of(child).exits(2, "cannot read in.jsonl: the file shrank");
}

/// What a shell command shows on a terminal.
fn on_terminal(folder: &Folder, command: &str) -> String {
    let spawn = "import pty, sys; pty.spawn(['sh', '-c', 'stty cols 80 rows 24;' + sys.argv[1]])";
    let mut python = folder.command("python3");
    python.args(["-c", spawn, command]).env("RUN", RUN).env("TERM", "xterm").env("NO_COLOR", "1");
    Outcome::of(python.spawn().unwrap()).ok().text().to_owned()
}

/// More than a pipe holds comes first, so the pause starts only once the run has.
const SLOW_INPUT: &str = "(printf '[%100000s' 1; sleep 1.2; echo ']')";

#[test]
fn a_long_run_on_a_terminal_shows_its_progress() {
    let shown = on_terminal(&Folder::new(), &format!("{SLOW_INPUT} | $RUN json"));
    assert!(shown.contains("B/s"), "{shown:?}");
}

#[test]
fn a_long_run_shows_no_progress_elsewhere() {
    Folder::new().shell(&format!("{SLOW_INPUT} | $RUN json")).ok();
}

#[test]
fn a_terminal_gets_a_verdict_and_no_binary_output() {
    let folder = Folder::new();
    folder.write("in.json", "[1]");
    assert_eq!(on_terminal(&folder, "$RUN json in.json"), "in.json: accepted\r\n");
    assert!(
        on_terminal(&folder, "$RUN json in.json --emit tree --format npy")
            .starts_with("error: binary")
    );
}

#[test]
fn a_closed_standard_error_changes_no_status() {
    let mut child = Folder::new().start("json");
    drop(child.stderr.take());
    child.stdin.take().unwrap().write_all(b"[1,]").unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(1));
}
