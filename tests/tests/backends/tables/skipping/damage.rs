//! Random damage to one row of a clean file makes no row that the file did not have.
//!
//! The oracles are the rows that were written, and small readers that skip nothing.

use std::ops::Range;

use llp::{Backend, Engine};
use llp_tests::random::Rng;
use llp_tests::tables::{rows, spec};
use serde_json::Value;

use super::row_ends::csv;
use crate::harness::{builtin, cases};
use crate::tables::Engines;

on_every_backend!(csv_with_line_breaks, csv_of_single_lines, other_formats, many_bad_bytes);

type Row = Vec<String>;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Damage {
    Dropped,
    Inserted,
    Replaced,
    NotUtf8,
    Truncated,
    StrayQuote,
    LostQuote,
}

/// A file whose row number `hit` has been damaged.
struct Case {
    clean: Vec<Row>,
    hit: usize,
    damage: Damage,
    text: Vec<u8>,
    /// That of the damaged row, and the place of the damage.
    span: Range<usize>,
    at: usize,
}

impl Case {
    /// `rows` have their sources, without the line ends.
    fn new(rng: &mut Rng, header: &str, rows: Vec<(Row, String)>) -> Self {
        use Damage::*;
        let (hit, ending) = (rng.usize(2..rows.len()), rng.choice(["\n", "\n", "\r\n"]).unwrap());
        let join =
            |rows: &[(Row, String)]| String::from_iter(rows.iter().flat_map(|it| [&it.1, ending]));
        let mut row = rows[hit].1.clone().into_bytes();
        let all = [Dropped, Inserted, Replaced, NotUtf8, Truncated, StrayQuote, LostQuote];
        let (damage, mut at) = (rng.choice(all).unwrap(), rng.usize(..row.len()));
        let byte = rng.choice(*b"x7 ,\"\n\\]{").unwrap();
        match damage {
            Dropped => _ = row.remove(at),
            Inserted => row.insert(at, byte),
            Replaced => row[at] = byte,
            NotUtf8 => row.insert(at, rng.choice(*b"\xE9\xFF\xA0").unwrap()),
            Truncated => {
                let rest = row[at..].iter().take_while(|&&byte| byte != b'\n').count();
                row.drain(at..if rng.bool() { at + rest } else { row.len() });
            }
            StrayQuote => row.insert(at, b'"'),
            LostQuote => {
                at = rng
                    .choice(Vec::from_iter((0..row.len()).filter(|&it| row[it] == b'"')))
                    .unwrap_or(at);
                row.remove(at);
            }
        }
        let before = header.to_owned() + &join(&rows[..hit]);
        let text = [before.as_bytes(), &row, ending.as_bytes(), join(&rows[hit + 1..]).as_bytes()]
            .concat();
        let (clean, span) =
            (rows.into_iter().map(|it| it.0).collect(), before.len()..before.len() + row.len());
        Self { clean, hit, damage, text, at: span.start + at, span }
    }

    /// The rows that llp keeps. For the first seeds, under every setting and in partitions too.
    fn kept(&self, engines: &Engines, seed: u64, columns: &[&str]) -> Vec<Row> {
        let (words, engine): (_, &Engine) = ([columns, &["skip"]].concat(), &engines.reference);
        let found = match seed < if engines.is_gpu { 4 } else { 25 } {
            true => engines.pull(&self.text, &words).rows,
            false => {
                let spec = spec(engine.grammar(), &words).unwrap();
                rows(&engine.table(&self.text, &spec).unwrap().batches)
            }
        };
        let field = |value: &Value| value.as_str().unwrap_or_default().to_owned();
        found.iter().map(|row| row.as_array().unwrap().iter().map(field).collect()).collect()
    }

    /// Each row that is kept is clean or `excused`, and all are kept but the damaged one and so many after it.
    #[track_caller]
    fn check(&self, kept: &[Row], excused: &[Row], may_lose: usize) {
        let context = || {
            format!("{:?} at {} of {}\n{kept:?}", self.damage, self.at, self.text.escape_ascii())
        };
        let invented = kept.iter().find(|row| !self.clean.contains(row) && !excused.contains(row));
        assert_eq!(invented, None, "{}", context());
        let mut wanted =
            self.clean[..self.hit].iter().chain(self.clean.iter().skip(self.hit + 1 + may_lose));
        assert_eq!(wanted.find(|row| !kept.contains(row)), None, "{}", context());
    }
}

/// The records before the first error, each with its end, and whether there is none.
fn read_csv(mut text: &[u8]) -> (Vec<(Row, usize)>, bool) {
    let (length, mut records, mut fields) = (text.len(), Vec::new(), Vec::new());
    while !text.is_empty() {
        let mut field = Vec::new();
        if text[0] == b'"' {
            while let [b'"', rest @ ..] = text {
                let Some(end) = rest.iter().position(|&byte| byte == b'"') else {
                    return (records, false);
                };
                text = &rest[end + 1..];
                field.extend(&rest[..end + usize::from(text.starts_with(b"\""))]);
            }
        } else {
            field.extend(text.iter().take_while(|byte| !b",\r\n".contains(byte)));
            text = &text[field.len()..];
        }
        let (Ok(field), Some((&end, rest))) = (String::from_utf8(field), text.split_first()) else {
            return (records, false);
        };
        fields.push(field);
        text = rest;
        match end {
            b',' => {}
            b'\r' | b'\n' => records.push((std::mem::take(&mut fields), length - text.len())),
            _ => return (records, false),
        }
    }
    (records, true)
}

const COLUMNS: [&str; 3] = ["a:text=.a", "b:text=.b", "c:text=.c"];

/// With `most_lines` above 1, the first row has a line break. Inner lines often have the header's width.
fn csv_rows(rng: &mut Rng, count: usize, most_lines: usize) -> Vec<(Row, String)> {
    let quotes_all = rng.usize(..4) == 0;
    let mut row = |index: usize| {
        let mut value = |least_lines: usize| {
            let lines = if rng.bool() { least_lines } else { rng.usize(least_lines..=most_lines) };
            let all = ["x", "y z", "p,q", "p,q,r", "p,q,r", "é", "say \"hi\" now", ""];
            Vec::from_iter((0..lines).filter_map(|_| rng.choice(all))).join("\n")
        };
        let row =
            vec![format!("r{index}"), value(if index == 0 { most_lines } else { 1 }), value(1)];
        let quoted = |field: &String| match quotes_all || field.contains([',', '"', '\n']) {
            true => format!("\"{}\"", field.replace('"', "\"\"")),
            false => field.clone(),
        };
        let source = Vec::from_iter(row.iter().map(quoted)).join(",");
        (row, source)
    };
    (0..count).map(&mut row).collect()
}

fn damaged_csv(backend: Backend, most_lines: usize) {
    let (engines, mut told) = (Engines::new(&csv(), backend), 0);
    let count = if backend == Backend::Sequential { 2500 } else { cases(backend, 25, 4) };
    for seed in 0..count {
        let rng = &mut Rng::with_seed(seed);
        let rows = csv_rows(rng, 9, most_lines);
        let sources = Vec::from_iter(rows.iter().map(|it| it.1.clone()));
        let case = Case::new(rng, "a,b,c\n", rows);
        let kept = case.kept(&engines, seed, &COLUMNS);
        // No reader can doubt what comes before the first error.
        let (records, is_valid) = read_csv(&case.text);
        let is_unseen = is_valid || records.last().is_some_and(|it| it.1 > case.span.start + 1);
        let mut excused = Vec::from_iter(records.into_iter().map(|it| it.0));
        if is_unseen {
            let invented =
                kept.iter().find(|row| !case.clean.contains(row) && !excused.contains(row));
            assert!(!is_valid || invented.is_none(), "{}", case.text.escape_ascii());
            continue;
        }
        // If an inner line starts with a valid row whose quotes the damage has moved, the file is also one
        // with a row that is cut short.
        let line = case.text[..case.at].iter().rposition(|&byte| byte == b'\n').unwrap() + 1;
        let opens = |at: usize| case.text[at] == b'"' && b",\n".contains(&case.text[at - 1]);
        let is_broken = case.text[case.at] == b'\n' && most_lines == 1;
        if is_broken || line > case.span.start && (opens(case.at) || opens(case.at - 1)) {
            let later = read_csv(&case.text[if is_broken { case.at + 1 } else { line }..]).0;
            excused.extend(later.into_iter().map(|it| it.0));
        }
        // With all its quotes, and none stray at its start or end, the row's end can be told.
        let quotes = |text: &[u8]| text.iter().filter(|&&byte| byte == b'"').count();
        let is_told = case.damage == Damage::NotUtf8
            || quotes(&case.text[case.span.clone()]) == quotes(sources[case.hit].as_bytes());
        let up_to_quote =
            1 + sources[case.hit + 1..].iter().take_while(|it| !it.contains('"')).count();
        told += u64::from(is_told);
        case.check(&kept, &excused, if is_told || most_lines == 1 { 0 } else { up_to_quote });
    }
    assert!(told > count / 10 || backend.is_gpu(), "{told}");
}

fn csv_with_line_breaks(backend: Backend) {
    damaged_csv(backend, 3);
}

fn csv_of_single_lines(backend: Backend) {
    damaged_csv(backend, 1);
}

/// A grammar, a column that names a row, and a row's source around that name. The inner lines could be rows.
const FORMATS: [(&str, &str, [&str; 2]); 5] = [
    ("jsonl", "k:text=.k", [r#"{"k": ""#, r#"", "l": [{"k": "inner"}, 1]}"#]),
    (
        "json-seq",
        "k:text=.k",
        ["{\n  \"k\": \"", "\",\n  \"l\": [\n    {\"k\": \"inner\"}\n  ]\n}"],
    ),
    ("turtle", "k:text=Subject", ["<", "> <p> 1 ;\n  <q> \"\"\"a\n<inner> <p> <o> .\nb\"\"\" ."]),
    ("fastq", "k:text=id", ["@", "\nACGTAC\n+\n@inner"]),
    ("pgn", "k:text=.Event", ["[Event \"", "\"]\n\n1. e4 {a\nb} e5\n2. d4 1-0\n"]),
];

fn other_formats(backend: Backend) {
    for (name, column, [start, end]) in FORMATS {
        let engines = Engines::new(&builtin(name), backend);
        for seed in 0..if backend == Backend::Sequential { 400 } else { cases(backend, 8, 2) } {
            let row = |index| (vec![format!("row{index}")], format!("{start}row{index}{end}"));
            let case = Case::new(&mut Rng::with_seed(seed), "", (0..6).map(row).collect());
            let kept = case.kept(&engines, seed, &[column]);
            let is_renamed = |row: &&Row| !case.clean.contains(row) && row[0] != "inner";
            let mut excused = Vec::from_iter(kept.iter().filter(is_renamed).take(1).cloned());
            // Without its quotes, the line is a statement like any other.
            let row = String::from_utf8_lossy(&case.text[case.span.clone()]);
            if name == "turtle" && row.replace("\\\"", "").matches("\"\"\"").count() < 2 {
                excused.push(vec!["inner".into()]);
            }
            // A comment that is not closed runs into the next game, and so do tags with no game.
            let is_open = row.rfind('{') > row.rfind('}') || !row.contains("1-0");
            case.check(&kept, &excused, usize::from(name == "pgn" && is_open));
        }
    }
}

fn many_bad_bytes(backend: Backend) {
    let (rng, mut text, mut wanted) = (&mut Rng::with_seed(0), b"a,b,c\n".to_vec(), Vec::new());
    for (index, (row, source)) in csv_rows(rng, 6000, 3).into_iter().enumerate() {
        match source.split_once('é').filter(|_| index > 1) {
            Some((before, after)) => {
                text.extend([before.as_bytes(), b"\xE9", after.as_bytes()].concat())
            }
            None => {
                text.extend(source.bytes());
                wanted.push(Value::from(&row[..1]));
            }
        }
        text.push(b'\n');
    }
    let pulled = Engines::new(&csv(), backend).pull(&text, &[COLUMNS[0], "skip"]);
    assert_eq!(pulled.rejects.len(), 6000 - wanted.len());
    assert!(pulled.rows == wanted);
}
