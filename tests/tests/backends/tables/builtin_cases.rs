//! Chess games, access logs, Turtle and VCF as programs really write them.

use llp::{Backend, Grammar};
use serde_json::{Value, json};

use super::Engines;
use crate::harness::builtin;

on_every_backend!(
    games_without_results,
    unclear_ends_of_games,
    drops_and_evaluations,
    quotes_in_tags,
    joined_games,
    paths_with_spaces,
    hosts_and_users,
    fields_after_the_common_format,
    escapes_name_characters,
    empty_samples
);

#[track_caller]
fn rows(engines: &Engines, text: impl AsRef<[u8]>, columns: &[&str]) -> Value {
    let pulled = engines.pull(text, columns);
    assert_eq!(pulled.rejection, None);
    pulled.rows.into()
}

/// The text from the error on.
#[track_caller]
fn rejected_at<'t>(engines: &Engines, text: &'t str) -> &'t str {
    let (_, offset, _) = engines.pull(text, &[""; 0]).rejection.expect(text);
    &text[offset as usize..]
}

const GAME: [&str; 4] = ["e:text=.Event", "w:text=.White", "r:text=result", "m:text[]=Move/san"];

/// In the first two it ends a game.
const BLANK_LINES: [&str; 4] = [
    "[White \"Ann\"]\n\n[White \"Bo\"]\n\n1. e4 1-0\n",
    "[Event \"a\"]\r\n[White \"Ann\"]\r\n\r\n[Event \"b\"]\r\n[White \"Bo\"]\r\n\r\n1. e4 1-0\r\n",
    "[Event \"a\"]\n\n[EventDate \"?\"]\n\n[White \"Ann\"]\n\n\n\n1. e4 1-0\n\n",
    "[Black \"Bo\"]\r\n\r\n[Event \"a\"]\r\n\r\n[White \"Ann\"]\r\n\r\n1. e4 1-0\r\n",
];

fn pgn_with_results(backend: Backend) -> Engines {
    Engines::new(&Grammar::builder().set("need_results", "true").builtin("pgn").unwrap(), backend)
}

fn games_without_results(backend: Backend) {
    let pgn = Engines::new(&builtin("pgn"), backend);
    let one = json!([["a", "Ann", "1-0", ["e4"]]]);
    let wanted = [
        json!([[null, "Ann", null, []], [null, "Bo", "1-0", ["e4"]]]),
        json!([["a", "Ann", null, []], ["b", "Bo", "1-0", ["e4"]]]),
        one.clone(),
        one,
    ];
    for (text, wanted) in BLANK_LINES.into_iter().zip(wanted) {
        assert_eq!(rows(&pgn, text, &GAME), wanted, "{text}");
    }
    assert_eq!(rows(&pgn, "1. e4 e5", &GAME), json!([[null, null, null, ["e4", "e5"]]]));
    assert_eq!(
        rows(
            &pgn,
            "[Event \"a\"]\n[Event \"b\"] {c} [White \"Bo\"] 1. e4\n[White \"Cy\"] 1. d4",
            &GAME
        ),
        json!([["a", null, null, []], ["b", "Bo", null, ["e4"]], [null, "Cy", null, ["d4"]]])
    );
    let sample = include_str!("../../../../bench-data/sample.pgn");
    assert_eq!(rows(&pgn, sample, &[]), rows(&pgn_with_results(backend), sample, &[]));
    let names = rows(&pgn, "[Event \"a\"] [ECO \"b\"]", &["k:[]=Tag/name"]);
    assert_eq!(names, json!([[["Event", "ECO"]]]));
    assert_eq!(rows(&pgn, "[Event \"a\"] *", &["rows=Tag"]), json!([["Event", "a"]]));
}

fn unclear_ends_of_games(backend: Backend) {
    let pgn = pgn_with_results(backend);
    assert!(rejected_at(&pgn, BLANK_LINES[1]).starts_with("\"b\"]"));
    assert_eq!(rows(&pgn, BLANK_LINES[2], &GAME), json!([["a", "Ann", "1-0", ["e4"]]]));
    // A CR that was doubled makes no blank line.
    let doubled = "[Event \"a\"]\r\r\n[White \"Ann\"]\r\r\n\r\r\n1. e4 1-0\r\r\n";
    assert_eq!(rows(&pgn, doubled, &GAME), json!([["a", "Ann", "1-0", ["e4"]]]));
}

fn both_pgns(backend: Backend) -> [Engines; 2] {
    [Engines::new(&builtin("pgn"), backend), pgn_with_results(backend)]
}

fn drops_and_evaluations(backend: Backend) {
    for pgn in both_pgns(backend) {
        let moves = |text: &str| rows(&pgn, text, &["m:text[]=Move/san"]);
        assert_eq!(moves("1. N@f3 *"), json!([[["N@f3"]]]));
        assert_eq!(
            moves("1. P@e4 @e5 (1... R@a1) 2. Q@f7#! *"),
            json!([[["P@e4", "@e5", "Q@f7#"]]])
        );
        assert_eq!(moves("1. Qh5++- *"), json!([[["Qh5+"]]]));
        for mark in "+- -+ +/- -/+ += =+ +/= =/+ +-- --+ = ~ ± ∓ ⩲ ⩱ ∞".split(' ') {
            let text = format!("1. e4 {mark} e5!{mark} (1... c5{mark}) 2. Nf3{mark} Qh4+ {mark} *");
            assert_eq!(moves(&text), json!([[["e4", "e5", "Nf3", "Qh4+"]]]), "{mark}");
        }
    }
}

fn quotes_in_tags(backend: Backend) {
    for pgn in both_pgns(backend) {
        let tags = |text: &str| rows(&pgn, text, &GAME[..2]);
        assert_eq!(tags(r#"[Event "The "Big" Cup"] *"#), json!([[r#"The "Big" Cup"#, null]]));
        assert_eq!(
            tags(r#"[Event ""A" b [c]" ] [White "Ann \"5" "Rook""] * [Event ""][White "\\"] *"#),
            json!([[r#""A" b [c]"#, r#"Ann "5" "Rook""#], ["", "\\"]])
        );
        assert_eq!(rejected_at(&pgn, r#"[Event "a" [White "Ann"] *"#), r#"[White "Ann"] *"#);
    }
}

fn joined_games(backend: Backend) {
    for pgn in both_pgns(backend) {
        let wanted = json!([["a", null, "*", ["e4"]], ["b", null, "0-1", []]]);
        for text in [
            "[Event \"a\"]\n1. e4 *\n\n\u{FEFF}[Event \"b\"]\n0-1\n".as_bytes(),
            "\u{FEFF}[Event \"a\"] 1. e4 *\u{FEFF}\u{FEFF}\r\n[Event \"b\"] 0-1".as_bytes(),
            b"[Event \"a\"] 1. e4 {R\xE9ti} * [Event \"b\"] 0-1",
        ] {
            assert_eq!(rows(&pgn, text, &GAME), wanted);
        }
    }
}

const TIME: &str = "[03/Mar/2026:09:15:02 +0000]";

fn paths_with_spaces(backend: Backend) {
    let log = Engines::new(&builtin("access-log"), backend);
    for (request, path, protocol) in [
        ("/my file.pdf HTTP/1.1", "/my file.pdf", Some("HTTP/1.1")),
        ("/My Docs/a  b/Plan B HTTP/2.0", "/My Docs/a  b/Plan B", Some("HTTP/2.0")),
        ("/learn HTML é HTTP/1.0", "/learn HTML é", Some("HTTP/1.0")),
        (r#"/?q=a \"b\x22 C\\ HTTP/1.1"#, r#"/?q=a "b" C\"#, Some("HTTP/1.1")),
        ("/my Big file.pdf", "/my Big file.pdf", None),
        ("/a b RTSP/1.0", "/a b", Some("RTSP/1.0")),
        ("/a  HTTP/1.0", "/a", Some("HTTP/1.0")),
        ("/a HTTP/1.0 ", "/a", Some("HTTP/1.0")),
    ] {
        assert_eq!(
            rows(&log, format!("h - - {TIME} \"GET {request}\" 200 5\n"), &[]),
            json!([["h", null, "2026-03-03 09:15:02", "GET", path, protocol, 200, 5, null, null]]),
        );
    }
}

fn hosts_and_users(backend: Backend) {
    let log = Engines::new(&builtin("access-log"), backend);
    let line = |start| format!("{start} {TIME} \"GET / HTTP/1.1\" 200 5 \"r\" \"a\"\n");
    for (start, virtual_host, host, user) in [
        ("example.org:443 192.0.2.1 - -", Some("example.org:443"), Some("192.0.2.1"), None),
        ("www 2001:db8::1 id ada", Some("www"), Some("2001:db8::1"), Some("ada")),
        (
            "example.org a.example.net - A B",
            Some("example.org"),
            Some("a.example.net"),
            Some("A B"),
        ),
        ("www.example.com:80 h1 - -", Some("www.example.com:80"), Some("h1"), None),
        ("h1, h2 - -", None, Some("h1, h2"), None),
        ("www unknown, ::1, h3 - ada", Some("www"), Some("unknown, ::1, h3"), Some("ada")),
        ("h - John Smith", None, Some("h"), Some("John Smith")),
        ("h z.li Zoë Q. Li", None, Some("h"), Some("Zoë Q. Li")),
        ("- - -", None, None, None),
    ] {
        assert_eq!(
            rows(&log, line(start), &[]),
            json!([[host, user, "2026-03-03 09:15:02", "GET", "/", "HTTP/1.1", 200, 5, "r", "a"]]),
        );
        assert_eq!(rows(&log, line(start), &["v:text=VirtualHost"]), json!([[virtual_host]]));
    }
    // Nothing tells which word is the client.
    assert!(rejected_at(&log, &line("www client - ada")).starts_with("ada"));
}

fn fields_after_the_common_format(backend: Backend) {
    let log = Engines::new(&builtin("access-log"), backend);
    let line = |end| format!("h - - {TIME} \"GET / HTTP/1.1\" 200 5 {end}");
    let columns = ["b:int=Bytes", "r:text=Referer", "a:text=Agent", "x:text=extra"];
    let text = ["1234", "\"192.0.2.1, ::1\"", "\"-\"", "0.4 up=\"a b\"", "\"r\" \"a\" 7"].map(line);
    assert_eq!(
        rows(&log, text.join("\r\n"), &columns),
        json!([
            [5, null, null, "1234"],
            [5, null, null, "192.0.2.1, ::1"],
            [5, null, null, null],
            [5, null, null, "0.4 up=\"a b\""],
            [5, "r", "a", "7"]
        ])
    );
    // These would leave a referer and an agent out of their columns.
    assert_eq!(rejected_at(&log, &line("0.4 \"r\" \"a\"")), " \"r\" \"a\"");
}

fn escapes_name_characters(backend: Backend) {
    let turtle = Engines::new(&builtin("turtle"), backend);
    let triple = |(open, close), escape: &str| format!("<a:s> <a:p> {open}{escape}{close} .\n");
    let (iri, string) = (("<", ">"), ("\"", "\""));
    for quotes in [iri, string, ("'", "'"), ("'''", "'''"), ("\"\"\"", "\"\"\"")] {
        for escape in
            [r"\uD800", r"\udfff", r"\U0000DBFF", r"\uDE00\uD83D", r"\U00110000", r"\UFFFFFFFF"]
        {
            assert!(turtle.pull(triple(quotes, escape), &[""; 0]).rejection.is_some(), "{escape}");
        }
    }
    let columns = ["i:text=Object/iriref", "s:text=Object/string"];
    let edges = ['\u{100}', '\u{FFF}', '\u{1000}', '\u{D7FF}', '\u{E000}', '\u{10000}', char::MAX];
    let (mut text, mut wanted) = (String::new(), Vec::new());
    for character in ('\0'..='\u{FF}').chain(edges) {
        let code = u32::from(character);
        let short = (code <= 0xFFFF).then(|| format!("\\u{code:04x}"));
        for escape in short.into_iter().chain([format!("\\U{code:08X}")]) {
            text += &triple(string, &escape);
            wanted.push(json!([null, character]));
            if character <= ' ' || "<>\"{}|^`\\".contains(character) {
                assert!(turtle.reference.check(&triple(iri, &escape)).is_err(), "{escape}");
            } else {
                text += &triple(iri, &escape);
                wanted.push(json!([character, null]));
            }
        }
    }
    assert_eq!(rows(&turtle, text, &columns), Value::from(wanted));
    for escape in [r"\u0020", r"\u003c", r"\U0000003E"] {
        assert!(rejected_at(&turtle, &triple(iri, escape)).starts_with("<\\"));
    }
    let pairs = [iri, string].map(|quotes| triple(quotes, r"\uD83D\ude00")).concat();
    assert_eq!(rows(&turtle, pairs, &columns), json!([["😀", null], [null, "😀"]]));
}

fn empty_samples(backend: Backend) {
    let vcf = Engines::new(&builtin("vcf"), backend);
    let record = |samples| format!("1\t2\t.\tA\tC\t.\t.\t.\tLAA\t{samples}");
    let records = ["\t1\t2", "1\t\t2", "1\t2\t", "\t\t"].map(record);
    for newline in ["\n", "\r\n  \r\n"] {
        let text = format!("#CHROM{newline}{}", records.join(newline));
        assert_eq!(
            rows(&vcf, text, &["all:text[]=sample", "last:int=sample[2]"]),
            json!([
                [[null, "1", "2"], 2],
                [["1", null, "2"], 2],
                [["1", "2", null], null],
                [[null, null, null], null]
            ])
        );
    }
}
