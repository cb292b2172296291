//! Bad rows are left out: which, with what report, and at what cost to their neighbours.

mod damage;
mod row_ends;

use llp::{Backend, Engine, Error, Grammar, Input, Method, RejectionKind};
use llp_tests::random::Rng;
use llp_tests::tables::{rows, spec};
use serde_json::{Value, json};

use super::{Engines, Pulled};
use crate::harness::{Trickle, builtin, cases, open};

on_every_backend!(
    damaged_lines,
    damaged_reads,
    rows_that_span_lines,
    grammars_of_every_shape,
    bad_values,
    what_cannot_be_skipped
);

/// The rows, and the line and text of each reject.
#[track_caller]
fn skip(engines: &Engines, text: impl AsRef<[u8]>, words: &[&str]) -> (Value, Vec<(u64, String)>) {
    let (text, words) = (text.as_ref(), [words, &["skip"]].concat());
    let pulled = engines.pull(text, &words);
    assert_eq!(pulled.rejection, None, "{}", text.escape_ascii());
    for reject in &pulled.rejects {
        assert!(text[reject.offset as usize..].starts_with(&reject.text), "{reject:?}");
    }
    // Tiny reads end the text at hand in every place. They would change a sample, or a head.
    if text.len() < 20_000 && !pulled.header.is_empty() && words.len() > 1 {
        let (engine, input) =
            (&engines.others[0].0, Input::reader(Trickle::new(text)).unbuffered(true));
        let trickled = Pulled::of(engine, input, &spec(engine.grammar(), &words).unwrap());
        assert_eq!((&trickled.rows, &trickled.rejects), (&pulled.rows, &pulled.rejects));
    }
    let rejects =
        pulled.rejects.iter().map(|it| (it.line, String::from_utf8_lossy(&it.text).into()));
    (pulled.rows.into(), rejects.collect())
}

fn lines_of(rejects: &[(u64, String)]) -> Vec<u64> {
    rejects.iter().map(|reject| reject.0).collect()
}

/// A format with its columns and a maker of lines.
type Format = (&'static str, &'static [&'static str], fn(&mut Rng) -> String);

const FORMATS: [Format; 2] = [
    ("jsonl", &["n:int=.n", "s:text[]=.s[]"], |rng| {
        let (n, depth) = (rng.u32(..999), rng.usize(..4));
        let text = rng.choice(["é", "a\\\"", "[{", ""]).unwrap();
        format!(
            r#"{{"n": {n}, "s": ["{text}", 1.5e3], "x": {}null{}}}"#,
            "[".repeat(depth),
            "]".repeat(depth)
        )
    }),
    (
        "access-log",
        &["time:timestamp(%d/%b/%Y:%T %z)=time", "path:text=Path", "n:int=Bytes"],
        |rng| {
            let (day, n) = (rng.u32(10..29), rng.u32(..999));
            format!(
                r#"::1 - - [{day}/Oct/2000:13:55:36 -0700] "GET /{n} HTTP/1.0" 200 {n} "-" "a \"b\"""#
            )
        },
    ),
];

fn damage(line: &mut Vec<u8>, rng: &mut Rng) {
    let (at, byte) = (rng.usize(..line.len()), rng.choice(*b"\"\"[]{},:\\ x7\n\0\xff").unwrap());
    match rng.usize(..5) {
        0 => line.truncate(at),
        1 => _ = line.drain(..at),
        2 => _ = line.remove(at),
        3 => line.insert(at, byte),
        _ => line[at] = byte,
    }
}

/// What skipping means, with parses that skip nothing: the rows of the good lines, and the bad lines.
fn line_by_line(engine: &Engine, text: &[u8], words: &[&str]) -> (Vec<Value>, Vec<u64>) {
    let (spec, mut kept, mut bad) =
        (spec(engine.grammar(), words).unwrap(), Vec::new(), Vec::new());
    for (line, number) in text.split_inclusive(|&byte| byte == b'\n').zip(1..) {
        match engine.table(line, &spec) {
            Ok(table) => kept.extend(rows(&table.batches)),
            Err(Error::Rejected(_)) => bad.push(number),
            Err(other) => panic!("{other}"),
        }
    }
    (kept, bad)
}

fn damaged_lines(backend: Backend) {
    for (name, words, make) in FORMATS {
        let (engines, mut skipped) = (Engines::new(&builtin(name), backend), 0);
        for seed in 0..cases(backend, 30, 4) {
            let rng = &mut Rng::with_seed(seed);
            let (count, one_in) =
                if seed == 0 { (12_000, 200) } else { (rng.usize(1..40), rng.usize(1..6)) };
            let (ending, mut text) = (rng.choice(["\n", "\n", "\r\n"]).unwrap(), Vec::new());
            for _ in 0..count {
                let mut line = make(rng).into_bytes();
                if rng.usize(..one_in) == 0 {
                    damage(&mut line, rng);
                }
                text.extend(line.iter().chain(ending.as_bytes()));
            }
            text.truncate(text.len() - rng.usize(..2) * ending.len());
            let (kept, bad) = line_by_line(&engines.reference, &text, words);
            let (rows, rejects) = skip(&engines, &text, words);
            // A row that a line end has broken is one reject.
            let lines =
                rejects.iter().flat_map(|(line, text)| (*line..).take(text.lines().count()));
            let shown = text[..text.len().min(3000)].escape_ascii();
            assert_eq!(Vec::from_iter(lines), bad, "{name} {seed}\n{shown}");
            assert!(rows == Value::from(kept), "{name} {seed}");
            skipped += bad.len();
        }
        assert!(skipped > 30, "{name}: {skipped}");
    }
}

/// With a small budget, these have too many shapes for a state each.
#[test]
fn rows_that_nest_in_every_way() {
    type Brackets = &'static [(&'static str, &'static str)];
    fn value(rng: &mut Rng, depth: usize, (brackets, comma): (Brackets, &str)) -> String {
        let Some(depth) = depth.checked_sub(rng.usize(1..3)) else { return "12".into() };
        let (open, close) = rng.choice(brackets).unwrap();
        let count = 1 + usize::from(rng.usize(..5) == 0 && *close != "}");
        let items = Vec::from_iter((0..count).map(|_| value(rng, depth, (brackets, comma))));
        format!("{open}{}{close}", items.join(comma))
    }
    let languages: [(_, _, (Brackets, _)); 3] = [
        ("jsonl", ["", ""], (&[("[", "]"), ("{\"é\":", "}"), ("{\"a\":[],\"b\":", "}")], ",")),
        ("sexp", ["(", ")"], (&[("(", ")"), ("[\n ", "]"), (" '(", ")")], " ")),
        ("turtle", ["<s> <p> ", " ."], (&[("(", ")"), ("[ a 1 ;\n <p> (", ")]")], " ")),
    ];
    for (name, [start, end], shape) in languages {
        let (rng, grammar) = (&mut Rng::with_seed(0), builtin(name));
        let (mut text, mut kept) = (String::new(), Vec::new());
        for _ in 0..1500 {
            let mut row = format!("{start}{}{end}", value(rng, 24, shape));
            let places = Vec::from_iter(row.match_indices([')', ']', '}']).map(|(at, _)| at));
            match rng.choice(places).filter(|_| rng.usize(..20) == 0) {
                Some(at) => {
                    row.replace_range(at..=at, if &row[at..=at] == "]" { ")" } else { "]" })
                }
                None => kept.push(json!([row.trim_end_matches(" .")])),
            }
            text += &(row + "\n");
        }
        let spec = spec(&grammar, &["r:raw=.", "skip"]).unwrap();
        for (memory, chunk) in [(2 << 20, 1 << 20), (8 << 20, 333), (1 << 30, 1 << 20)] {
            let engine =
                Engine::builder(&grammar).backend(Backend::Cpu).memory(memory).chunk_size(chunk);
            let table = engine.open().unwrap().table(&text, &spec).unwrap();
            assert!(rows(&table.batches) == kept, "{name} in {memory} bytes");
        }
    }
}

fn damaged_reads(backend: Backend) {
    let engines = Engines::new(&builtin("fastq"), backend);
    for seed in 0..cases(backend, 60, 5) {
        let rng = &mut Rng::with_seed(seed);
        let (mut text, mut kept, mut is_after_damage) = (String::new(), Vec::new(), false);
        for index in 0..if seed == 0 { 6000 } else { rng.usize(1..20) } {
            let longest = if rng.usize(..50) == 0 { 3000 } else { 60 };
            let sequence: String =
                (0..rng.usize(1..longest)).map(|_| rng.choice(['A', 'C']).unwrap()).collect();
            // It may look like any other line of a read.
            let quality: String =
                sequence.chars().map(|_| rng.choice(['@', '+', 'A']).unwrap()).collect();
            let mut lines =
                vec![format!("@r{index}"), sequence.clone(), "+".into(), quality.clone()];
            is_after_damage = !is_after_damage && rng.usize(..if seed == 0 { 100 } else { 3 }) == 0;
            match rng.usize(..8) {
                _ if !is_after_damage => kept.push(json!([format!("r{index}"), sequence, quality])),
                0 | 1 => lines.truncate(rng.usize(1..4)),
                2 => _ = lines.remove(1),
                3 => lines[0].replace_range(..1, "#"),
                4 => lines[1].push('7'),
                5 => lines[3].push('A'),
                6 => _ = lines[3].pop(),
                _ => lines[3].push_str(" x"),
            }
            text += &(lines.join("\n") + "\n");
        }
        let words = ["id:text=id", "sequence:text=sequence", "quality:text=quality"];
        let (rows, _) = skip(&engines, &text, &words);
        assert!(rows == Value::from(kept), "{seed}\n{}", &text[..text.len().min(3000)]);
    }
}

fn rows_that_span_lines(backend: Backend) {
    let run = |grammar: Grammar, text: &str, words: &[&str]| {
        let (rows, rejects) = skip(&Engines::new(&grammar, backend), text, words);
        (rows, lines_of(&rejects))
    };
    // The moves after the error would make a game.
    let games = "[Event \"a\"]\n\n1. e4 e9\n2. d4 1-0\n\n[Event \"b\"]\n1. c4 {open\n[Event \"c\"]\n1. b3 *\n";
    assert_eq!(run(builtin("pgn"), games, &["e:text=.Event"]), (json!([["c"]]), vec![1, 6]));
    let values =
        "{\n  \"n\": 1,,\n  \"inner\":\n    {\"n\": 9}\n}\n{\n  \"n\": 2\n} {\"n\": 3}\n[\n";
    assert_eq!(run(builtin("json-seq"), values, &["n:int=.n"]), (json!([[2], [3]]), vec![1, 9]));
    let triples = "<a> <p> ? ;\n  <x> <y> <z> .\n<b> <p>\n  <o> .\n";
    assert_eq!(run(builtin("turtle"), triples, &["s:text=Subject"]), (json!([["b"]]), vec![1]));

    // A record that could end at any line is bad as a whole.
    let fasta = r#"params { lexer = contextual. } newline = /\n/. id = /[a-z]+/. bases = /[ACGT]+/.
        File -> Record*. Record -> ">" id newline (bases newline)*. input { resume at ">". }"#;
    for method in [Method::Nested, Method::Lalr] {
        let grammar = Grammar::builder().method(method).compile(fasta).unwrap();
        let found =
            run(grammar, ">a\nAC\n>b\nAC\nA?\nGG\n>c\nT\nT\n", &["id:text=id", "b:text[]=bases"]);
        assert_eq!(found, (json!([["a", ["AC"]], ["c", ["T", "T"]]]), vec![3]), "{method}");
    }

    // Each line opens a quote, closes the one before, and so never ends a row.
    let engines = Engines::new(&builtin("csv"), backend);
    let count = cases(backend, 30_000, 300);
    let endless = format!("a,b\n1,2\n{}", "x\",\"y\n".repeat(count as usize));
    let (rows, rejects) = skip(&engines, endless, &[]);
    assert_eq!((rows, lines_of(&rejects)), (json!([[1, 2]]), vec![3]));
    let (rows, rejects) = skip(&engines, "a,b\r1,\"x\r2,y\r3\r4,z", &["a:int=.a"]);
    assert_eq!((rows, rejects), (json!([[2], [4]]), vec![(2, "1,\"x".into()), (4, "3".into())]));
}

fn grammars_of_every_shape(backend: Backend) {
    const TOKENS: &str = r"ignore = / +/. newline = /\n/. n = /[0-9]+/.";
    const ROW: &str = r#"Row -> n ("," n)*."#;
    for (rules, [head, tail]) in [
        ("File -> (Row newline)*.", ["", "\n"]),
        ("File -> (Row newline)+.", ["", "\n"]),
        ("File -> Row (newline Row)*.", ["", ""]),
        ("File -> File Row newline | .", ["", "\n"]),
        ("File -> Rows. Rows -> Row newline Rows | .", ["", "\n"]),
        (r#"File -> "begin" newline (Row newline)+ "end"."#, ["begin\n", "\nend"]),
        (r#"File -> Part*. Part -> "[" newline (Row newline)*."#, ["[\n", "\n[\n"]),
        (
            r#"ignore = nested "(" ")". ignore = /^#.*\n/. File -> (Row newline)*."#,
            ["#x\n((((((\n))))))", "\n"],
        ),
    ] {
        let grammar = Grammar::compile(&format!("{TOKENS} {rules} {ROW}")).unwrap();
        let text = format!("{head}0\n1,,\n2, 3\n?\n,\n4{tail}");
        let (rows, rejects) =
            skip(&Engines::new(&grammar, backend), &text, &["rows=Row", "n:int[]=n"]);
        assert_eq!(rows, json!([[[0]], [[2, 3]], [[4]]]), "{rules}");
        assert!(rejects.iter().map(|it| &it.1).eq(["1,,", "?", ","]), "{rules}: {rejects:?}");
    }

    let tags = r#"open = /<[a-z]+>/. close = /<\/[a-z]+>/. newline = /\n/.
        File -> (Row newline)*. Row -> open Row* close.
        closers { close after "</" repeats open after "<" until ">". }"#;
    let engines = Engines::new(&Grammar::compile(tags).unwrap(), backend);
    let (rows, rejects) = skip(&engines, "<a></a>\n<b><c></b></c>\n<d></d>\n", &["t:text=open"]);
    assert_eq!((rows, lines_of(&rejects)), (json!([["<a>"], ["<d>"]]), vec![2]));

    // A line is bad as a whole, however many rows it has.
    let engines = Engines::new(&builtin("jsonl"), backend);
    let (rows, rejects) = skip(&engines, "[1,2]\n[3,4,]\n[5] 6\n[7]", &["rows=[]", "n:int=."]);
    assert_eq!((rows, lines_of(&rejects)), (json!([[1], [2], [7]]), vec![2, 3]));
}

fn bad_values(backend: Backend) {
    let engines = Engines::new(&builtin("json"), backend);
    let (rows, rejects) = skip(
        &engines,
        "[{\"n\": 1},\n {\"n\": \"x\",\n  \"new\": 1}, {\"n\": 3}]",
        &["type:n=int"],
    );
    assert_eq!(
        (rows, rejects),
        (json!([[1], [3]]), vec![(2, "{\"n\": \"x\",\n  \"new\": 1}".into())])
    );

    // Rejects of both kinds come in order, past the sample too, and a bad row does not decide a type.
    let line = |n: u64| match n % 1000 {
        1 => "{\"n\": 0.5, \"m\": \"text\"}\n".to_owned(),
        2 => "{\n".to_owned(),
        _ => format!("{{\"n\": {n}, \"m\": {n}}}\n"),
    };
    let text: String = (1..=12_000).map(line).collect();
    let pulled = Engines::new(&builtin("jsonl"), backend).pull(&text, &["type:n=int", "skip"]);
    assert_eq!((&pulled.header[..], pulled.rows.len()), ("n:int m:int", 12_000 - 24));
    assert!(
        pulled
            .rejects
            .iter()
            .map(|it| it.line)
            .eq((0..12).flat_map(|n| [1000 * n + 1, 1000 * n + 2]))
    );

    let bytes =
        Grammar::compile(r"ignore = /\n/. line = /(?-u)[^\n]+/. File -> Row*. Row -> line.")
            .unwrap();
    let (rows, rejects) = skip(&Engines::new(&bytes, backend), b"a\n\xff\nb\n\xfe\n", &[]);
    assert_eq!((rows, lines_of(&rejects)), (json!([["a"], ["b"]]), vec![2, 4]));
}

fn what_cannot_be_skipped(backend: Backend) {
    let error = |name, text: &str| {
        let Pulled { rejection, rejects, .. } =
            Engines::new(&builtin(name), backend).pull(text, &["skip"]);
        let (kind, offset, shown) = rejection.unwrap();
        (kind, offset, shown.split(':').next().unwrap().to_owned(), rejects.len())
    };
    // The second line would pass for the document, and for the header.
    assert_eq!(
        error("json", "[1,,\n[2]\n"),
        (RejectionKind::Syntax, 3, "line 1, column 4".into(), 0)
    );
    assert_eq!(
        error("csv", "\n\"a\"x,b\n1,2\n"),
        (RejectionKind::Syntax, 4, "line 2, column 4".into(), 0)
    );
    assert_eq!(
        error("vcf", "##a\n1\t2\n"),
        (RejectionKind::Syntax, 8, "line 3, column 1".into(), 1)
    );
    let late = format!("{}[\n[\n0.5\n[\n", "1\n".repeat(10_000));
    assert_eq!(
        error("jsonl", &late),
        (RejectionKind::Inference, 20_004, "line 10003, column 1".into(), 2)
    );
}

#[test]
fn rejects_that_wait_for_a_row_take_no_memory() {
    let engine = Engine::builder(&builtin("jsonl")).memory(4 << 20).open().unwrap();
    let text = format!("\"x\"\n{}1\n", format!("[{}\n", " ".repeat(60)).repeat(100_000));
    let pulled =
        Pulled::of(&engine, (&text).into(), &spec(engine.grammar(), &["n:int=.", "skip"]).unwrap());
    assert_eq!(pulled.rows, [json!([1])]);
    assert!(pulled.rejects.iter().map(|it| it.line).eq(1..=100_001));
}

#[test]
fn an_open_quote_holds_no_more_than_its_limit() {
    let line = format!("2,{}\n", "x".repeat(997));
    let text = format!("a,b\n1,\"x\n{}", line.repeat(40_000));
    let run = |memory: usize| {
        let engine = Engine::builder(&builtin("csv")).memory(memory << 20).open().unwrap();
        let mut messages = Vec::new();
        let input = Input::from(&text).on_skip(|reject| {
            messages.push(reject.message);
            Ok(())
        });
        let table = engine.table(input, &spec(engine.grammar(), &["a:int=.a", "skip"]).unwrap());
        table.map(|table| (table.row_count(), messages))
    };
    assert_eq!(
        run(256).unwrap(),
        (40_000, vec!["this row has not ended within the limit of 32 MiB".into()])
    );
    assert_eq!(run(16).unwrap_err().setting(), Some(llp::Setting::Memory));
}

#[test]
fn rows_of_ever_new_shapes_fit_a_small_budget() {
    let (rng, mut text) = (&mut Rng::with_seed(0), String::new());
    for index in 0..3000 {
        let shape: Vec<_> =
            (0..30).map(|_| rng.choice([["[", "]"], ["{\"\":", "}"]]).unwrap()).collect();
        let [open, close] = [0, 1].map(|side| Vec::from_iter(shape.iter().map(|it| it[side])));
        let value = if index % 10 == 0 { "" } else { "1" };
        text += &format!(
            "[{index},{value},{}0{}]\n",
            open.concat(),
            String::from_iter(close.into_iter().rev())
        );
    }
    let small = Engine::builder(&builtin("jsonl")).memory(1 << 20).open().unwrap();
    for engine in [small, open(&builtin("jsonl"), Backend::Cpu)] {
        let pulled = Pulled::of(
            &engine,
            (&text).into(),
            &spec(engine.grammar(), &["n:int=[0]", "skip"]).unwrap(),
        );
        assert!(pulled.rows.into_iter().eq((0..3000).filter(|n| n % 10 > 0).map(|n| json!([n]))));
    }
}
