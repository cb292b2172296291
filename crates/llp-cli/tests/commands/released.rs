//! What format version 1 gives for every built-in grammar, result and format, byte for byte.
//!
//! `released.txt` was written by the `llp-run` of commit 47c4c0f, and is never written by a later
//! one. To add cases, build that commit and run this test with `LLP_RECORD_WITH` set to its path.

use std::fmt::Write;
use std::fs;

use serde_json::Value;

use crate::support::{Folder, Outcome, RUN};

const RECORDED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/commands/released.txt");
const SAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../bench-data");

const GRAMMARS: [&str; 10] =
    ["json", "jsonl", "csv", "sexp", "xml", "arithmetic", "expr", "block", "graphql", "c"];
/// These have gained terminals, which lengthen Arrow's dictionaries and lists of what is expected. For
/// those cases their released text stands in, and `grown_grammars_only_add` compares the two.
const GROWN: [(&str, &str); 2] = [
    ("sexp", include_str!("version-1/sexp.llp")),
    ("graphql", include_str!("version-1/graphql.llp")),
];
const EMITS: [&str; 5] = ["check", "tokens", "left-parse", "right-parse", "tree"];
const FORMATS: [&str; 6] = ["text", "jsonl", "npy", "arrow", "dot", "null"];

const C: &str = "typedef int T;\nT f(T *p) { if (p) return p[0] + 1; else return sizeof(T); }\n";

/// Later reports may have more.
const REPORT_FIELDS: &str =
    "accepted input backend adapter method q k tokens lexer_repairs retries notes error failure";
const ERROR_FIELDS: &str = "kind token offset line column found expected message";

fn folder() -> Folder {
    let folder = Folder::new();
    for name in GRAMMARS {
        let sample = match name {
            "c" => C.to_owned(),
            _ => fs::read_to_string(format!("{SAMPLES}/sample.{name}")).unwrap(),
        };
        let cut = sample.floor_char_boundary(sample.len() * 2 / 3);
        folder.write(&format!("good.{name}"), &sample);
        folder.write(&format!("bad.{name}"), format!("{}\"\u{1}", &sample[..cut]));
    }
    for (name, text) in GROWN {
        folder.write(&format!("{name}-1.llp"), text);
    }
    // These reach past the first mebibyte of output and the first record batch.
    let line = |n: usize| format!("{{\"n\": [{n}, \"{}\"], \"\": null}}\n", "é\\\\ ".repeat(n % 7));
    let long: String = (0..6000).map(line).collect();
    folder.write("long.jsonl", &long).write("long-bad.jsonl", long + "[1,]");
    folder.write("long.c", C.repeat(600));
    folder.write("deep.json", "[{\"a\":".repeat(9000) + "1" + &"}]".repeat(9000));
    // Text that ends record batches early, grows as it is mended, and is longer than a chunk.
    let wide =
        |n: usize| [&b"\xff\xe2\x82 \xe2\x82\xac\t\"".repeat(n * n % 900)[..], b"\n"].concat();
    let giant = b"\xf0\x9f\x98\x80\x80\x80\x80\x80\\x".repeat(300_000);
    folder.write("wide", [(0..3000).flat_map(wide).collect(), giant, b"\nlast".to_vec()].concat());
    // Long tokens end record batches.
    let longer = |n: usize| [&"é".repeat(200_000 * n).into_bytes()[..], b"\xff\nx\n"].concat();
    folder.write("wider", [7, 22, 1, 9, 9, 9].map(longer).concat());
    folder.write("names", "[ number , { string : null } ]").write("numbers", [5, 1, 3, 9, 6]);
    folder
}

fn results_of(grammar_and_inputs: &str, emits: &[&str]) -> Vec<String> {
    let mut cases = Vec::new();
    for emit in emits {
        for format in FORMATS {
            let case = format!("{grammar_and_inputs} --emit {emit} --format {format}");
            let has_text = matches!(*emit, "tokens" | "tree") && !matches!(format, "npy" | "null");
            cases.extend(has_text.then(|| format!("{case} --with-text")));
            cases.push(case);
        }
    }
    // The report is compared by its fields.
    cases.retain(|case| !case.contains("check --format jsonl"));
    cases
}

fn small_cases() -> Vec<String> {
    let each = GRAMMARS.map(|name| results_of(&format!("{name} good.{name}"), &EMITS));
    let others = [
        "json good.json good.json",
        "json good.json bad.json good.json",
        "json names --input names",
        "json numbers --input u8",
    ];
    [each.concat(), others.map(|case| results_of(case, &EMITS)).concat()].concat()
}

fn large_cases() -> Vec<String> {
    [
        results_of("jsonl long.jsonl long.jsonl", &EMITS[1..]),
        results_of("jsonl long-bad.jsonl", &EMITS[1..]),
        results_of("json deep.json", &EMITS[3..]),
        results_of("c long.c", &EMITS[1..]),
        results_of("lines.llp wide", &["tokens", "tree"]),
        vec!["lines.llp wider wide --emit tree --format arrow --with-text".into()],
    ]
    .concat()
}

fn report_cases() -> Vec<String> {
    let each = GRAMMARS.map(|name| format!("{name} good.{name} bad.{name} --format jsonl"));
    let others = ["jsonl long-bad.jsonl missing", "json names good.json --input names"];
    each.into_iter().chain(others.map(|case| format!("{case} --format jsonl"))).collect()
}

fn run(program: &str, folder: &Folder, arguments: &str) -> Outcome {
    Outcome::of(folder.command(program).args(arguments.split_whitespace()).spawn().unwrap())
}

fn digest(outcome: &Outcome) -> String {
    let mut checksum = flate2::Crc::new();
    checksum.update(&outcome.stdout);
    format!("exit {}, {} bytes, crc {:08x}", outcome.code, outcome.stdout.len(), checksum.sum())
}

fn reports(outcome: &Outcome) -> String {
    let keep = |value: &mut Value, fields: &str| {
        value.as_object_mut().unwrap().retain(|key, _| fields.split(' ').any(|name| name == key));
    };
    let mut reports = outcome.json_lines();
    for report in &mut reports {
        keep(report, REPORT_FIELDS);
        report.get_mut("error").into_iter().for_each(|error| keep(error, ERROR_FIELDS));
    }
    format!("exit {}, {}", outcome.code, Value::from(reports))
}

#[track_caller]
fn compare(cases: &[String], options: &str, show: fn(&Outcome) -> String) {
    let (folder, recorded) = (folder(), fs::read_to_string(RECORDED).unwrap());
    for case in cases {
        let wanted = recorded.lines().find_map(|line| line.strip_prefix(&format!("{case}\t")));
        let (name, rest) = case.split_once(' ').unwrap();
        let shows_growth = rest.contains("--format arrow") || rest.contains(" bad.");
        let stands_in = shows_growth && GROWN.iter().any(|(grown, _)| *grown == name);
        let outcome = run(
            RUN,
            &folder,
            &format!("{name}{} {rest} {options}", if stands_in { "-1.llp" } else { "" }),
        );
        assert_eq!(Some(&*show(&outcome)), wanted, "{case} {options}\n{}", outcome.stderr);
    }
}

#[test]
fn reports_keep_their_fields() {
    if let Ok(released) = std::env::var("LLP_RECORD_WITH") {
        let (folder, mut lines) = (folder(), String::new());
        for case in [small_cases(), large_cases()].concat() {
            writeln!(lines, "{case}\t{}", digest(&run(&released, &folder, &case))).unwrap();
        }
        for case in report_cases() {
            writeln!(lines, "{case}\t{}", reports(&run(&released, &folder, &case))).unwrap();
        }
        fs::write(RECORDED, lines).unwrap();
    }
    compare(&report_cases(), "", reports);
}

#[test]
fn every_builtin_in_every_format() {
    compare(&small_cases(), "", digest);
}

#[test]
fn grown_grammars_only_add() {
    let folder = folder();
    for (name, _) in GROWN {
        let both = |rest: &str| {
            ["-1.llp", ""].map(|end| run(RUN, &folder, &format!("{name}{end} {rest}")))
        };
        for emit in &EMITS[1..] {
            let [old, new] = both(&format!("good.{name} --emit {emit} --format arrow")).map(|it| {
                let reader = arrow_ipc::reader::FileReader::try_new(
                    std::io::Cursor::new(it.ok().stdout),
                    None,
                );
                reader.unwrap().map(Result::unwrap).collect::<Vec<_>>()
            });
            assert!(!old.is_empty() && old == new, "{name} {emit}");
        }
        let [mut old, mut new] =
            both(&format!("bad.{name} --format jsonl")).map(|it| it.json_lines().remove(0));
        let [before, after] = [&mut old, &mut new].map(|it| it["error"]["expected"].take());
        assert!(
            old == new && after.as_array().unwrap().starts_with(before.as_array().unwrap()),
            "{name}"
        );
    }
}

#[test]
fn large_results() {
    compare(&large_cases(), "", digest);
}

#[test]
fn large_results_in_small_chunks() {
    compare(&large_cases(), "--chunk-size 20001 --threads 3", digest);
}

#[test]
fn large_results_in_sequence() {
    compare(&large_cases(), "--backend sequential", digest);
}

#[test]
fn large_results_from_a_gpu() {
    let mut cases = large_cases();
    cases.retain(|case| case.starts_with("jsonl long.jsonl") && !case.contains("null"));
    compare(&cases, "--backend vulkan", digest);
}
