//! `-o` is written whole or not at all.

use std::fs;
use std::io::Write;
use std::os::unix::fs::{PermissionsExt, symlink};

use crate::support::{Folder, Outcome, RUN, long_json};

#[track_caller]
fn assert_untouched(folder: &Folder) {
    assert_eq!(folder.read("out"), "older");
    assert_eq!(folder.names(), ["in.json", "out"]);
}

fn with_older_output() -> Folder {
    let folder = Folder::new();
    folder.write("out", "older").write("in.json", long_json(100_000));
    folder
}

#[test]
fn rejected_input_keeps_the_older_file() {
    let folder = with_older_output();
    for format in ["text", "jsonl", "npy", "arrow", "dot"] {
        for (inputs, file) in [("-", "out"), ("-", "new"), ("in.json - in.json", "out")] {
            let arguments = format!("json {inputs} --emit tree --format {format} -o {file}");
            folder.run(&arguments, long_json(100_000) + "]").exits(1, "unexpected");
            assert_untouched(&folder);
        }
    }
}

#[test]
fn a_full_disk_keeps_the_older_file() {
    let folder = with_older_output();
    for format in ["text", "npy", "arrow"] {
        // With its signal ignored, a file size limit fails a write as a full disk does.
        let run = format!(
            r#"trap '' XFSZ; ulimit -f 3000; "$RUN" json in.json --emit tree --format {format} -o out"#
        );
        folder.shell(&run).exits(2, "cannot write out: File too large");
        assert_untouched(&folder);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_device_is_an_error() {
    let folder = Folder::new();
    folder.run("json --emit tree -o /dev/full", "1").exits(2, "No space left");
    folder.run("json --report /dev/full", "1").exits(2, "No space left");
    folder
        .shell(r#"echo 1 | "$RUN" json --emit tree > /dev/full"#)
        .exits(2, "standard output: No space left");
}

#[test]
fn a_signal_keeps_the_older_file() {
    // A shell has its background jobs ignore Ctrl-C, and their children inherit that.
    const HEEDING_CTRL_C: &str = "import os, signal, sys
signal.signal(signal.SIGINT, signal.SIG_DFL)
os.execv(sys.argv[1], sys.argv[1:])";
    let folder = with_older_output();
    for signal in ["TERM", "INT"] {
        let arguments = "json --emit tree --chunk-size 64KiB -o out --report r.json".split(' ');
        let mut python = folder.command("python3");
        let mut child = python.args(["-c", HEEDING_CTRL_C, RUN]).args(arguments).spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        // Once a pipe has taken this much, megabytes of output have been written.
        stdin.write_all(format!("[{}", "1,".repeat(500_000)).as_bytes()).unwrap();
        folder.shell(&format!("kill -{signal} {}", child.id())).ok();
        // The input stays open, so only the signal can end the run.
        assert!(!child.wait().unwrap().success());
        assert_untouched(&folder);
    }
}

#[test]
fn links_and_permissions_survive() {
    let folder = with_older_output();
    fs::set_permissions(folder.path("out"), fs::Permissions::from_mode(0o640)).unwrap();
    for (link, target) in [("link", "out"), ("dangling", "new")] {
        symlink(target, folder.path(link)).unwrap();
        folder.run(&format!("json --emit left-parse -o {link}"), "1").ok();
        assert!(folder.path(link).is_symlink());
        assert_eq!(folder.read(target), "3\n");
    }
    let mode = |name| folder.path(name).metadata().unwrap().permissions().mode() & 0o777;
    assert_eq!((mode("out"), mode("new")), (0o640, mode("in.json")));
}

#[test]
fn open_descriptors_and_pipes_are_written_in_place() {
    let folder = with_older_output();
    let script = r#"
        echo 1 | "$RUN" json --emit left-parse -o /dev/stdout >> out
        echo null | "$RUN" json --emit left-parse -o /dev/fd/3 3>> out
        mkfifo pipe
        cat pipe >> out &
        echo true | "$RUN" json --emit left-parse -o pipe
        wait"#;
    folder.shell(script).ok();
    assert_eq!(folder.read("out"), "older3\n6\n4\n");
}

#[cfg(target_os = "linux")]
#[test]
fn no_output_takes_its_name_unless_all_do() {
    let folder = with_older_output();
    for outputs in [
        "--rejects /dev/full -o out",
        "--rejects /dev/full -o new.parquet --report out",
        "--report /dev/full -o out --rejects new",
        "-o /dev/full --rejects out --report new",
        "-o /dev/full --format parquet --rejects new --report out",
    ] {
        let run = folder.run(&format!("jsonl --on-error skip --emit table {outputs}"), "1\n?\n");
        run.exits(2, "cannot write /dev/full: No space left");
        assert_untouched(&folder);
    }
}

#[test]
fn a_rename_that_fails_undoes_the_others() {
    let folder = with_older_output();
    for outputs in ["-o taken --report out --rejects new", "--rejects taken --report new -o out"] {
        let mut child = folder.start(&format!("jsonl --on-error skip --emit table {outputs}"));
        let mut stdin = child.stdin.take().unwrap();
        // Once a pipe has taken this much, the outputs have been created.
        stdin.write_all(("?\n".to_owned() + &"12345678\n".repeat(300_000)).as_bytes()).unwrap();
        fs::create_dir(folder.path("taken")).unwrap();
        drop(stdin);
        Outcome::of(child).exits(2, "cannot write taken");
        fs::remove_dir(folder.path("taken")).unwrap();
        assert_untouched(&folder);
    }
}

#[test]
fn only_the_reader_of_the_results_may_end_the_run() {
    let folder = with_older_output();
    for side in ["--rejects", "--report"] {
        let mut child =
            folder.start(&format!("jsonl --on-error skip --emit table -o out {side} -"));
        drop(child.stdout.take());
        child.stdin.take().unwrap().write_all(b"1\n?\n").unwrap();
        Outcome::of(child).exits(2, "cannot write to standard output: Broken pipe");
        assert_untouched(&folder);
    }
}
