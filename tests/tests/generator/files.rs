//! Grammar files as people save them, and as alpacc reads them.

use llp_compile::{Compiled, Options, compile};
use llp_grammar::{Dialect, Grammar, Method, Source, TerminalId};
use llp_tables::lexer::{Code, DfaState};

const GRAMMAR: &str = "# Größen → 値\nignore = /[ \\t]+/.\nword = /[a-zé]+/.\n\n\
                       List -> \"«\" (Item (\"、\" Item)*)? \"»\".  # 😀\nItem [Größe] -> word | List.\n";

fn compiled(bytes: &[u8], dialect: Dialect) -> Compiled {
    let source = Source::decode("test", bytes, dialect);
    compile(&source, &Options::default())
        .unwrap_or_else(|failure| panic!("{}", failure.diagnostics()[0].render(&source, false)))
}

fn productions(grammar: &Grammar) -> Vec<String> {
    let show = |(id, _)| format!("{}: {}", grammar.node_name(id), grammar.show_production(id));
    grammar.live_productions().map(show).collect()
}

/// The name of the token that is exactly `text`.
fn token<'a>(compiled: &'a Compiled, text: &[u8]) -> Option<&'a str> {
    let dfa = &compiled.lexer.as_ref().unwrap().dfa;
    let end = text.iter().fold(DfaState::START, |state, &byte| dfa.step(state, byte));
    match dfa.accepts[end.index()] {
        Code::NONE => None,
        Code::SKIP => Some("ignore"),
        Code(code) => {
            Some(compiled.grammar.terminal_name(TerminalId((code - Code::FIRST_TERMINAL).into())))
        }
    }
}

#[test]
fn every_way_of_saving_reads_the_same() {
    let plain = compiled(GRAMMAR.as_bytes(), Dialect::Llp);
    assert_eq!(productions(&plain.grammar)[1], "Größe: Item -> word");
    let texts = [
        GRAMMAR.to_owned(),
        GRAMMAR.replace('\n', "\r\n"),
        GRAMMAR.replace('\n', "\r"),
        GRAMMAR.replace(" -> ", "\t->\t"),
        GRAMMAR.replace(" -> ", "\u{a0}→ "),
        GRAMMAR.trim_end().to_owned(),
        format!("{GRAMMAR}# no line end"),
    ];
    for text in texts.iter().flat_map(|text| [text.clone(), format!("\u{feff}{text}")]) {
        let utf16 = |bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
        for bytes in [text.clone().into_bytes(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)] {
            let saved = compiled(&bytes, Dialect::Llp);
            assert_eq!(productions(&saved.grammar), productions(&plain.grammar), "{bytes:?}");
            assert_eq!(token(&saved, "café".as_bytes()), Some("word"));
            assert_eq!(token(&saved, "、".as_bytes()), Some("\"、\""));
        }
    }
}

#[test]
fn names_may_hold_combining_marks() {
    let saved = compiled("Gro\u{308}ße -> शब्द. शब्द = /x/.".as_bytes(), Dialect::Llp);
    assert_eq!(productions(&saved.grammar), ["Gro\u{308}ße: Gro\u{308}ße -> शब्द"]);
}

#[test]
fn another_encoding_is_refused_where_it_shows() {
    let source = Source::decode("test", b"S -> A.\r\nA -> \"caf\xe9\".", Dialect::Llp);
    let failure = compile(&source, &Options::default()).unwrap_err();
    assert_eq!(failure.to_string(), "the grammar is not valid UTF-8");
    assert_eq!(source.position(failure.diagnostics()[0].labels[0].span.start), (2, 10));
}

#[test]
fn alp_patterns_follow_their_own_dialect() {
    let cases: [(&str, &[u8], &[u8]); 11] = [
        ("a.b", b"a.b", b"axb"),
        ("-?1", b"-1", b"-"),
        ("a{2}", b"a{2}", b"aa"),
        ("^a", b"^a", b"a"),
        ("[^a]", b"^", b"b"),
        (r"a\sb", b"a b", b"a\tb"),
        ("a b | c\n d", b"cd", b"a b"),
        (r"\xFF\x2e", b"\xff.", "ÿ.".as_bytes()),
        (r"[\x80-\xFF]+", b"\x80\xfe", b"a"),
        (r"[æ-ø]\/", "ð/".as_bytes(), b"\xf0/"),
        (r#"(\\"|\(|\n)+"#, b"\\\"(\n", b"\""),
    ];
    for (pattern, matched, unmatched) in cases {
        let lexer = compiled(format!("t = /{pattern}/.").as_bytes(), Dialect::Alpacc);
        assert_eq!(
            [matched, unmatched].map(|text| token(&lexer, text)),
            [Some("t"), None],
            "{pattern}"
        );
    }
}

#[test]
fn alp_rules_keep_their_defaults_and_literals() {
    let window = |compiled: &Compiled| (compiled.method, compiled.lookback, compiled.lookahead);
    let rules = r#"Path' [Step] -> "\" Path' | "\n" Path'. Path' -> ."#;
    let bare = compiled(rules.as_bytes(), Dialect::Alpacc);
    assert_eq!(window(&bare), (Method::Llp, Some(0), 1));
    assert_eq!(
        [b"\\", &b"\\n"[..]].map(|text| token(&bare, text)),
        [Some(r#""\""#), Some(r#""\n""#)]
    );
    let text = format!("params {{ lookahead = 2. length = 16. }} {rules}");
    assert_eq!(window(&compiled(text.as_bytes(), Dialect::Alpacc)), (Method::Llp, Some(0), 2));
}

#[test]
fn a_file_without_rules_is_a_lexer() {
    for dialect in [Dialect::Llp, Dialect::Alpacc] {
        let lexer = compiled(b"ignore = /,/. if = /if/. name = /[a-z]+/.", dialect);
        assert!(lexer.grammar.lexer_only && !lexer.method.is_lr());
        let names = [&b","[..], b"if", b"iffy"].map(|text| token(&lexer, text).unwrap());
        assert_eq!(names, ["ignore", "if", "name"]);
    }
}
