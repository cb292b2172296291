//! Runs the examples in Markdown files, which are also the snapshots of the messages.
//!
//! A block that starts with `# NAME.EXT` is saved under that name, and only a grammar keeps the line.
//! Any other `llp` block must pass `llp-gen check`. In a `console` block each `$` line is run, and
//! must print what follows it. `LLP_BLESS=1` writes what was printed into the files.

use std::path::Path;
use std::process::Command;
use std::{env, fs};

fn shell(folder: &Path, line: &str) -> String {
    let commands = Path::new(env!("CARGO_BIN_EXE_llp-gen")).parent().unwrap().to_owned();
    let inherited = env::var_os("PATH").unwrap_or_default();
    let path = env::join_paths([commands].into_iter().chain(env::split_paths(&inherited))).unwrap();
    let script = format!("exec 2>&1; {line}");
    let output =
        Command::new("sh").args(["-c", &script]).env("PATH", path).current_dir(folder).output();
    let output = output.unwrap();
    let printed = String::from_utf8(output.stdout).unwrap();
    let mut shown: String =
        printed.trim_end().lines().map(|line| format!("{}\n", line.trim_end())).collect();
    if !output.status.success() {
        shown += &format!("[exit {}]\n", output.status.code().expect("no signal ends a command"));
    }
    shown
}

/// The block as it should read.
fn run_block(folder: &Path, block: &str) -> String {
    let (language, body) = block.split_once('\n').unwrap();
    let named = body.strip_prefix("# ").and_then(|rest| rest.split_once('\n'));
    let named = named.filter(|(name, _)| name.contains('.') && !name.contains(' '));
    if let Some((name, rest)) = named {
        fs::write(folder.join(name), if language == "llp" { body } else { rest }).unwrap();
    } else if language == "llp" {
        fs::write(folder.join("example.llp"), body).unwrap();
        assert_eq!(shell(folder, "llp-gen check example.llp > /dev/null"), "", "{body}");
    } else if language == "console" {
        let lines = block.lines().filter_map(|line| line.strip_prefix("$ "));
        return lines.fold("console\n".to_owned(), |shown, line| {
            format!("{shown}$ {line}\n{}", shell(folder, line))
        });
    }
    block.to_owned()
}

fn replay(file: &str) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(file);
    let (text, folder) = (fs::read_to_string(&path).unwrap(), tempfile::tempdir().unwrap());
    assert!(text.contains("```console\n$ "), "{file} has no example");
    let run = |(index, part): (usize, &str)| {
        if index % 2 == 0 { part.to_owned() } else { run_block(folder.path(), part) }
    };
    let parts: Vec<String> = text.split("```").enumerate().map(run).collect();
    if env::var_os("LLP_BLESS").is_some() {
        return fs::write(&path, parts.join("```")).unwrap();
    }
    for (written, printed) in text.split("```").zip(&parts) {
        assert!(written == printed, "{file} has\n{written}\nbut the output is\n{printed}");
    }
}

#[test]
fn messages_for_bad_files() {
    replay("tests/commands/llp_gen/bad-files.md");
}

#[test]
fn messages_for_conflicts() {
    replay("tests/commands/llp_gen/conflicts.md");
}

#[test]
fn messages_for_first_drafts() {
    replay("tests/commands/llp_gen/first-drafts.md");
}

#[test]
fn messages_for_declarations() {
    replay("tests/commands/llp_gen/declarations.md");
}

#[test]
fn sets_and_tables() {
    replay("tests/commands/llp_gen/show.md");
}

#[test]
fn messages_for_tables() {
    replay("tests/commands/llp_gen/tables.md");
}

#[test]
fn the_readme() {
    replay("../../README.md");
}

#[test]
fn the_table_manual() {
    replay("../../docs/tables.md");
}

#[test]
fn the_pages_on_files_as_they_come() {
    replay("../../docs/csv.md");
    replay("../../docs/bad-rows.md");
}

#[test]
fn the_grammar_reference() {
    replay("../../docs/grammar.md");
}

#[test]
fn the_guide() {
    replay("../../docs/writing-grammars.md");
}

#[test]
fn the_command_reference() {
    replay("../../docs/llp-gen.md");
}

#[test]
fn the_worked_example_and_the_limits() {
    replay("../../docs/architecture.md");
    replay("../../docs/limits.md");
}

#[test]
fn the_lr_manual() {
    replay("../../docs/lr.md");
}
