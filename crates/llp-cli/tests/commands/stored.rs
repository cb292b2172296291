//! What users have stored stays good: grammar files, results, reports, and the numbers in them.
//!
//! Earlier versions wrote the files in `version-1`. Never write them again to make a test pass.

use std::fs;
use std::io::Cursor;

use arrow_ipc::reader::FileReader;
use llp::{Grammar, NodeKind, Production, Terminal};
use serde_json::Value;

use crate::support::{Folder, Outcome, RUN};

const STORED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/commands/version-1");

fn stored(name: &str) -> Vec<u8> {
    fs::read(format!("{STORED}/{name}")).unwrap()
}

fn run(arguments: &str) -> Outcome {
    let folder = Folder::new();
    let mut command = folder.command(RUN);
    Outcome::of(command.current_dir(STORED).args(arguments.split(' ')).spawn().unwrap())
}

#[test]
fn a_stored_grammar_gives_the_stored_results() {
    for emit in ["tokens", "left-parse", "tree"] {
        let both = |format| {
            let now = run(&format!("sexp.llp good.sexp --emit {emit} --format {format}"));
            [now.ok().stdout, stored(&format!("{emit}.{format}"))]
        };
        for [now, then] in ["jsonl", "npy"].map(both) {
            assert_eq!(now.escape_ascii().to_string(), then.escape_ascii().to_string());
        }
        // The bytes around the columns are Arrow's to choose.
        let [now, then] = both("arrow").map(|bytes| {
            let reader = FileReader::try_new(Cursor::new(bytes), None).unwrap();
            reader.map(Result::unwrap).collect::<Vec<_>>()
        });
        assert_eq!(now, then);
    }
}

/// Later reports may have more fields.
fn assert_has_fields(now: &Value, then: &Value) {
    let Some(fields) = then.as_object() else { return assert_eq!(now, then) };
    for (name, value) in fields {
        assert_has_fields(now.get(name).unwrap_or_else(|| panic!("no {name} in {now}")), value);
    }
}

#[test]
fn reports_keep_their_fields() {
    let now = run("sexp.llp good.sexp bad.sexp missing --format jsonl").exits(2, "").json_lines();
    let then = String::from_utf8(stored("reports.jsonl")).unwrap();
    assert_eq!(now.len(), then.lines().count());
    for (now, then) in now.iter().zip(then.lines()) {
        assert_has_fields(now, &serde_json::from_str(then).unwrap());
    }
}

fn checksum(bytes: impl AsRef<[u8]>) -> String {
    let mut crc = flate2::Crc::new();
    crc.update(bytes.as_ref());
    format!("{:08x}", crc.sum())
}

/// A line of `numbers.txt`: the counts, and the checksums of that many terminals' names, of that
/// many productions' names, and of a sample's left parse, which tells productions of one name apart.
fn numbers(name: &str, counts: Option<[usize; 2]>) -> String {
    let grammar = Grammar::builtin(name).unwrap();
    let [terminals, productions] =
        counts.unwrap_or([grammar.terminal_count(), grammar.production_count()]);
    let names = |count: usize, kind: fn(u32) -> NodeKind| {
        let all: Vec<_> = (0..count as u32).map(|number| grammar.node_name(kind(number))).collect();
        format!("{count} {}", checksum(all.join("\n")))
    };
    let folder = if name == "c" { "." } else { "../../../../../bench-data" };
    format!(
        "{name} {} {} {}",
        names(terminals, |number| NodeKind::Token(Terminal(number))),
        names(productions, |number| NodeKind::Rule(Production(number))),
        checksum(run(&format!("{name} {folder}/sample.{name} --emit left-parse")).ok().stdout)
    )
}

#[test]
fn builtins_keep_their_numbers_and_new_ones_come_after() {
    let lines = String::from_utf8(stored("numbers.txt")).unwrap();
    let mut unlisted: Vec<_> = llp_grammars::ALL.iter().map(|builtin| builtin.name).collect();
    for line in lines.lines() {
        let words: Vec<_> = line.split(' ').collect();
        let counts = [words[1], words[3]].map(|count| count.parse().unwrap());
        assert_eq!(numbers(words[0], Some(counts)), line);
        unlisted.retain(|name| *name != words[0]);
    }
    let new: Vec<_> = unlisted.iter().map(|name| numbers(name, None)).collect();
    assert!(new.is_empty(), "add to numbers.txt:\n{}", new.join("\n"));
}
