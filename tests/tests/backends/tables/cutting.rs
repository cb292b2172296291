//! A text that is read in partitions gives the table, the rejects and the error of the whole.

use std::collections::BTreeMap;

use llp::internal::split::{Distance, Entry, Outline, Partition, Splitter, TypeStatistics};
use llp::{Backend, Engine, Error, Grammar, Input, Method, Reject, TableSpec};
use llp_tests::random::{self, Rng};
use llp_tests::tables::{header, rows, spec};
use serde_json::Value;

use crate::harness::{builtin, cases, contextual_language, open};

on_every_backend!(
    every_cut,
    guesses_hold_among_short_rows,
    long_rows_and_tokens,
    late_types,
    first_errors,
    repairs,
    bad_rows
);

/// The header, rows and rejects of a table, or its error.
type Outcome = Result<(String, Vec<Value>, Vec<Reject>), String>;

#[derive(Debug, Default)]
pub struct Counts {
    partitions: usize,
    /// Those whose entries no summary gave, and those whose entries were guessed.
    late: usize,
    guessed: usize,
}

fn shown(error: Error) -> String {
    match error {
        Error::Rejected(it) => {
            format!("{:?} {} {} {it} {:?} {:?}", it.kind, it.offset, it.token, it.excerpt, it.fault)
        }
        other => panic!("{other}"),
    }
}

fn whole(engine: &Engine, text: &[u8], spec: &TableSpec) -> Outcome {
    let mut rejects = Vec::new();
    let input = Input::bytes(text).on_skip(|reject| {
        rejects.push(reject);
        Ok(())
    });
    let table = engine.table(input, spec).map_err(shown)?;
    Ok((header(&table.schema), rows(&table.batches), rejects))
}

/// Everything passes through its stored form, as it would between processes.
fn in_partitions(splitter: &Splitter, text: &[u8], block: usize, counts: &mut Counts) -> Outcome {
    let open = &mut |offset: u64| Ok(Input::bytes(&text[offset as usize..]));
    let outline = splitter.outline(text.len() as u64, block as u64, open).unwrap();
    let outline: &Outline = &splitter.load(&splitter.store(&outline)).unwrap();
    let summarize = |span: std::ops::Range<u64>| {
        let summary = splitter.summarize(text[span.start as usize..span.end as usize].into());
        (span.start, splitter.store_summary(&summary.unwrap()))
    };
    let summaries: BTreeMap<_, _> =
        splitter.spans_to_summarize(outline).into_iter().map(summarize).collect();
    let guesses = splitter.spans_to_guess_in(outline).into_iter();
    let guesses =
        Vec::from_iter(guesses.filter_map(|span| splitter.guess(outline, span, open).unwrap()));
    // Nothing that a wrong guess leads to is used, but its survey must not panic.
    for guess in &guesses {
        _ = splitter.survey((outline, guess, Distance::default()), None, open, &mut |_| Ok(()));
    }

    let (mut next, mut before, mut followed) =
        (Some(splitter.first_entry(outline)), Distance::default(), Vec::new());
    let (mut surveys, mut rejects, mut statistics) =
        (Vec::new(), Vec::new(), TypeStatistics::default());
    while let Some(entry) = next {
        let is_among =
            |all: &[Entry]| all.iter().any(|it| splitter.store(it) == splitter.store(&entry));
        counts.guessed += usize::from(is_among(&guesses));
        if !is_among(&followed) {
            let later =
                summaries.range(entry.offset()..).map(|it| splitter.load_summary(it.1).unwrap());
            followed = splitter.follow(outline, &entry, later);
            counts.late += usize::from(!surveys.is_empty());
        }
        let entry: Entry = splitter.load(&splitter.store(&entry)).unwrap();
        let on_skip = &mut |reject| {
            rejects.push(reject);
            Ok(())
        };
        let survey =
            splitter.survey((outline, &entry, before), None, open, on_skip).map_err(shown)?;
        statistics.add(
            &splitter.load_statistics(&splitter.store_statistics(&survey.statistics)).unwrap(),
        );
        (next, before) = (survey.next.clone(), before.then(survey.distance));
        surveys.push((entry, survey));
    }
    while let Some((entry, survey)) =
        surveys.iter_mut().find(|(_, it)| !it.statistics.fits(&statistics))
    {
        *survey = splitter
            .survey((outline, entry, Distance::default()), Some(&statistics), open, &mut |_| Ok(()))
            .unwrap();
        statistics.add(&survey.statistics);
    }
    counts.partitions += surveys.len();
    let read = surveys.iter().flat_map(|(_, survey)| {
        let partition: Partition = splitter.load(&splitter.store(&survey.partition)).unwrap();
        splitter.read((outline, &partition), &statistics, open).unwrap()
    });
    let (schema, batches) = (splitter.conclude(&statistics).unwrap().0, Vec::from_iter(read));
    assert!(batches.iter().all(|batch| batch.schema() == schema));
    Ok((header(&schema), rows(&batches), rejects))
}

#[track_caller]
pub fn check(
    engine: &Engine,
    reference: &Engine,
    text: &[u8],
    spec: &TableSpec,
    block: usize,
) -> Counts {
    let (wanted, mut counts) = (whole(reference, text, spec), Counts::default());
    let splitter = Splitter::new(engine, spec);
    let sniffed = splitter.fit(&mut |_| Ok(text.into()));
    // An error in the first lines comes again.
    let splitter = sniffed.and_then(|it| splitter.for_dialect(&it)).unwrap_or(splitter);
    let found = in_partitions(&splitter, text, block, &mut counts);
    let context = || {
        format!("blocks of {block} on {engine:?}\n{}", text[..text.len().min(2000)].escape_ascii())
    };
    match (&found, &wanted) {
        (Ok((header, rows, rejects)), Ok(wanted)) => {
            let same = rows.iter().zip(&wanted.1).take_while(|(a, b)| a == b).count();
            assert_eq!(
                (header, rows.get(same)),
                (&wanted.0, wanted.1.get(same)),
                "row {same}, {}",
                context()
            );
            assert_eq!(*rejects, wanted.2, "{}", context());
        }
        _ => assert_eq!(found.err(), wanted.err(), "{}", context()),
    }
    counts
}

/// The counts for each block size.
#[track_caller]
fn cut(
    grammar: &Grammar,
    backend: Backend,
    text: &str,
    words: &[&str],
    blocks: &[usize],
) -> Vec<Counts> {
    let (engine, reference) = (open(grammar, backend), open(grammar, Backend::Sequential));
    let spec = spec(grammar, words).unwrap();
    blocks.iter().map(|&block| check(&engine, &reference, text.as_bytes(), &spec, block)).collect()
}

/// With summaries, no partition waits for another.
#[track_caller]
fn assert_parallel(backend: Backend, counts: &[Counts]) {
    let is_good =
        |it: &Counts| it.partitions > 1 && (it.late == 0 || backend == Backend::Sequential);
    assert!(counts.iter().all(is_good), "{counts:?}");
}

fn every_cut(backend: Backend) {
    let items = r#"{"n": 1, "s": "é\"]日本"}, {"s": null, "items": [{"n": 0}]}, {"\u006e": 2.5}"#;
    let json = format!(
        "\u{feff}{{\"other\": [{items}], \"items\": [{items}], \"last\": {{\"items\": [7]}}}}"
    );
    let xml = "<?xml version='1.0'?><!-- <p> --><w><q><p><t>no</t></p></q>\n<p id='é>'><t>a &amp; <![CDATA[</t>]]></t></p><p/><?x <p>?><p><t>日本</t></p></w>";
    let csv = "Title\r\n\r\nn,s\r\n1,\"a\r\n2,b\"\r\n2,\"\"\"\"\r\n,\r\n3,é\r\n4,\"\n\n\"\r5,12\"";
    let fastq = "@a x\nAC\n+\n@@\n@b\n\n+\n\n@c\nACGT\n+c\n+@+A\n\n@d\nA\n+\n@";
    let pgn = "[Event \"a]\"]\n[White \"é\"]\n\n1. e4 {x ( [} (1. d4 (1. c4)) e5 1-0\n\n%[\n[Event \"b\"]\n1. a3 *\n";
    let texts: [(_, &str, &[&str]); 6] = [
        ("json", &json, &["rows=.items[]"]),
        ("xml", xml, &["rows=.w.p", "t=.t", "id=.@id"]),
        ("csv", csv, &[]),
        ("fastq", fastq, &[]),
        ("pgn", pgn, &[]),
        ("sexp", "(a (b \"c)\")) [d ; )\n e] (f) 'g (h (i (j)))", &["all:raw=."]),
    ];
    for (name, text, words) in texts {
        let blocks = Vec::from_iter(
            (1..text.len())
                .step_by(if backend.is_gpu() { 37 } else { 1 })
                .skip(backend.is_gpu().into()),
        );
        let counts = cut(&builtin(name), backend, text, words, &blocks);
        assert_parallel(backend, &counts);
    }
    let by_number = cut(
        &builtin("json"),
        backend,
        "[[1, 2], [3, [4], 5, 6], [7]]",
        &["rows=[1][]"],
        &[2, 5, 9],
    );
    assert!(by_number.iter().all(|it| it.partitions > 2));
}

fn guesses_hold_among_short_rows(backend: Backend) {
    let texts: [(_, [&str; 3], &[&str]); 7] = [
        (
            "json",
            ["{\"meta\": [1], \"items\": [", r#"{"a": [{"b": "]"}, {}], "items": [2]}, "#, "0]}"],
            &["rows=.items[]"],
        ),
        ("jsonl", ["", "{\"a\": [[1], \"é\"]}\r\n", ""], &[]),
        ("csv", ["a,b\n", "1,\"x\r\n2,y\"\r\n3,z\r\n", ""], &[]),
        (
            "xml",
            ["<all><rows>", "<row k='1'><a><b>é</b></a></row>\n", "</rows></all>"],
            &["rows=.all.rows.row"],
        ),
        ("fastq", ["", "@id x\nACGT\n+\n@+@A\n", ""], &[]),
        ("pgn", ["", "[Event \"a\"]\n\n1. e4 {a} (1. d4 (1. c4)) e5 1-0\n\n", ""], &[]),
        ("sexp", ["", "(a (b \"c\") [d])\n", ""], &["all:raw=."]),
    ];
    for (name, [start, row, end], words) in texts {
        let text = [start, &row.repeat(40_000 / row.len()), end].concat();
        for it in cut(
            &builtin(name),
            backend,
            &text,
            words,
            &[4001, 5003, 9973][..cases(backend, 3, 1) as usize],
        ) {
            let wanted = if backend == Backend::Sequential { 0 } else { it.partitions - 1 };
            assert!(it.partitions > 3 && it.guessed == wanted, "{name}: {it:?}");
        }
    }
}

fn long_rows_and_tokens(backend: Backend) {
    let (long, many) = ("é\\\"x ".repeat(30_000), "[1,2],".repeat(20_000));
    let rows = r#"{"n": 1, "s": "a"},"#.repeat(4000);
    let json = format!(
        r#"{{"a": [{rows}"{long}"], "items": [{rows}{{"s": "{long}", "x": [{many}0], "n": 2}},{rows}3], "b": [{rows}4]}}"#
    );
    let blocks = &[30_011, 170_001];
    for method in [Method::Llp, Method::Nested] {
        let grammar = Grammar::builder().method(method).builtin("json").unwrap();
        assert_parallel(
            backend,
            &cut(&grammar, backend, &json, &["rows=.items[]", "n=.n", "s=.s"], blocks),
        );
    }
    let rows = format!("<row body='{}'/><row body='b'>text</row>", "x".repeat(3000)).repeat(100);
    let xml = format!("<all k='{}'><not>{rows}</not>{rows}</all>", "y".repeat(40_000));
    assert_parallel(backend, &cut(&builtin("xml"), backend, &xml, &["rows=.all.row"], blocks));
    let csv = format!("a,b\n{0}2,\"{1}\"\n{0}", "1,x\n".repeat(30_000), "3,y\n".repeat(40_000));
    assert_parallel(backend, &cut(&builtin("csv"), backend, &csv, &[], blocks));
    // Only the key's end shows that its escapes spell no wanted one.
    let json = format!(
        r#"{{"{}": [{rows:?}], "items": [1, 2]}}"#,
        r"\u0069".repeat(900),
        rows = "z".repeat(9000)
    );
    cut(&builtin("json"), backend, &json, &["rows=.items[]"], &[2500]);
}

fn late_types(backend: Backend) {
    let plain = |count: usize| "{\"a\": 1, \"b\": 2, \"c\": null}\n".repeat(count);
    let (huge, late) =
        ("{\"a\": 9007199254740993}\n", "{\"a\": 1.5, \"b\": 0.5, \"c\": true, \"d\": 1}\n");
    let text = format!("{}{huge}{}{late}", plain(11_000), plain(3000));
    let grammar = builtin("jsonl");
    let schema =
        open(&grammar, backend).table(&text, &spec(&grammar, &[""; 0]).unwrap()).unwrap().schema;
    let types = Vec::from_iter(schema.fields().iter().map(|it| it.data_type().to_string()));
    assert_eq!(types, ["Utf8", "Float64", "Boolean", "Int64"]);
    assert_parallel(backend, &cut(&grammar, backend, &text, &[], &[50_000, 350_000]));
}

fn first_errors(backend: Backend) {
    let (rng, mut kinds) = (&mut Rng::with_seed(0), BTreeMap::new());
    let formats: [(_, [&str; 3], &[&str]); 3] = [
        ("json", ["[", "{\"n\": 12, \"s\": [\"é\"]},\n", "{}]"], &["n:int=.n"]),
        ("csv", ["n,s\n1,a\n2,b\n", "12,\"é\r\n\"\r\n", ""], &["n:int=.n"]),
        ("xml", ["<all>", "<row><n>12</n><é/></row>\n", "</all>"], &["n:int=.n"]),
    ];
    for (name, [start, row, end], words) in formats {
        let grammar = builtin(name);
        let (engine, reference) = (open(&grammar, backend), open(&grammar, Backend::Sequential));
        let spec = spec(&grammar, words).unwrap();
        for _ in 0..cases(backend, 150, 6) {
            let mut text = [start, &row.repeat(rng.usize(5..60)), end].concat().into_bytes();
            for _ in 0..3 {
                let at = rng.usize(start.len()..text.len());
                text[at] = rng.choice(*b"x.\"],<\n").unwrap();
            }
            check(&engine, &reference, &text, &spec, rng.usize(text.len() / 12 + 1..text.len()));
            if let Err(Error::Rejected(error)) = reference.table(&text, &spec) {
                *kinds.entry(error.kind.name()).or_insert(0) += 1;
            }
        }
    }
    assert!(kinds.len() == 3 || backend.is_gpu() && kinds.len() == 2, "{kinds:?}");
}

fn repairs(backend: Backend) {
    let source = r#"ignore = /\s+/. ignore = nested "/*" "*/". word = /[a-z]+/. All -> Row*. Row -> word ";"."#;
    let deep = format!("{}x{}", "/* ".repeat(7), " */".repeat(7));
    let text = format!("{0}{deep}{0}{deep}{0}", "ab; /* c */ d;\n".repeat(300));
    let counts = cut(&Grammar::compile(source).unwrap(), backend, &text, &[], &[901]);
    assert!(
        counts[0].partitions > 12 && (counts[0].late == 2 || backend == Backend::Sequential),
        "{counts:?}"
    );

    let (rng, mut partitions) = (&mut Rng::with_seed(backend as u64), 0);
    for round in 0..cases(backend, 90, 6) as usize {
        let makers = [random::bracketed_grammar, random::ebnf_grammar, random::lookahead_grammar];
        let method = [Method::Nested, Method::Llp][round % 2];
        let (language, grammar) = contextual_language(rng, makers[round % 3], method);
        let (engine, reference) = (open(&grammar, backend), open(&grammar, Backend::Sequential));
        for size in [14, 30, 200] {
            let name = &rng.choice(&language.model.terminals).unwrap().name;
            let Ok(spec) = spec(&grammar, &[&format!("rows={name}"), "it:raw=."]) else { continue };
            let text = language.text(rng, size);
            partitions +=
                check(&engine, &reference, &text, &spec, 1 + text.len() / rng.usize(2..7))
                    .partitions;
        }
    }
    assert!(partitions as u64 > cases(backend, 300, 15), "{partitions}");
}

fn bad_rows(backend: Backend) {
    let rng = &mut Rng::with_seed(0);
    let formats: [(_, _, _, &[&str]); 4] = [
        ("jsonl", "", "{\"n\": 12, \"s\": \"é\"}\n", &["n:int=.n", "skip"]),
        ("csv", "n,s\n1,a\n2,b\n", "12,\"two\n3,lines\"\n4,x\n", &["n:int=.n", "s=.s", "skip"]),
        ("fastq", "", "@id x\nACGT\n+\n@+@A\n", &["skip"]),
        ("pgn", "", "[Event \"a\"]\n\n1. e4 {a\n[Event b} e5\n2. d4 1-0\n\n", &["skip"]),
    ];
    for (name, start, row, words) in formats {
        let (grammar, mut all) = (builtin(name), Counts::default());
        let (engine, reference) = (open(&grammar, backend), open(&grammar, Backend::Sequential));
        let (spec, rounds) = (spec(&grammar, words).unwrap(), cases(backend, 40, 3));
        for round in 0..rounds {
            let count = if round == 0 { 9000 } else { rng.usize(40..200) };
            let mut text = [start, &row.repeat(count)].concat().into_bytes();
            for _ in 0..count / rng.usize(3..30) {
                let at = rng.usize(start.len()..text.len());
                text[at] = rng.choice(*b"x\"\"{},\n\n\xff").unwrap();
            }
            let counts = check(&engine, &reference, &text, &spec, text.len() / rng.usize(3..12));
            (all.partitions, all.guessed) =
                (all.partitions + counts.partitions, all.guessed + counts.guessed);
        }
        assert!(
            all.partitions as u64 > 2 * rounds
                && (all.guessed + rounds as usize >= all.partitions * 19 / 20 || name != "jsonl"),
            "{name}: {all:?}"
        );
    }
}

#[test]
fn a_start_state_that_is_damaged_or_foreign_is_refused() {
    let (json, text) = (builtin("json"), format!("[{}0]", "{\"a\": 1},".repeat(30)));
    let engine = open(&json, Backend::Cpu);
    let [own, other] =
        ["a=.a", "b=.b"].map(|it| Splitter::new(&engine, &spec(&json, &[it]).unwrap()));
    let outline = own.outline(text.len() as u64, 100, &mut |_| Ok(Input::from(&text))).unwrap();
    let summary = own.summarize(text[..100].into()).unwrap();
    let entries = own.follow(&outline, &own.first_entry(&outline), [summary.clone()]);
    let mut stored = own.store(&entries[0]);
    assert_eq!(own.load::<Entry>(&stored).unwrap().offset(), 100);
    let refusal =
        |splitter: &Splitter, bytes: &[u8]| splitter.load::<Entry>(bytes).unwrap_err().to_string();
    assert_eq!(refusal(&other, &stored), "the stored start state is for another grammar or table");
    assert_eq!(
        refusal(&own, &own.store_summary(&summary)),
        "these bytes are no stored start state"
    );
    assert!(other.load_summary(&own.store_summary(&summary)).is_err());
    stored[30] ^= 4;
    assert_eq!(refusal(&own, &stored), "the stored start state is damaged");
}
