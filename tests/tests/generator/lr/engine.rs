//! LR parsing through the public library: the same results as LL, memory, and edited blocks.

use llp::{Backend, Batch, Emit, Engine, Error, Grammar, Input, InputFormat, Method, Reparsed};
use llp_tests::random::Rng;

fn engine(grammar: &Grammar, backend: Backend, chunk: usize) -> Engine {
    Engine::builder(grammar).backend(backend).threads(3).chunk_size(chunk).open().unwrap()
}

/// Everything that arrives, and then the error.
fn transcript(engine: &Engine, text: &[u8], emit: Emit) -> (Vec<String>, Option<String>) {
    let mut lines = Vec::new();
    let outcome = engine.stream(Input::reader(text), emit, |batch| {
        match batch {
            Batch::Productions(all) => lines.extend(all.iter().map(|one| format!("{one:?}"))),
            Batch::Tokens(all) => lines
                .extend(all.iter().map(|one| format!("{one:?} {:?}", all.text(one.span.clone())))),
            Batch::Nodes(all) => {
                lines.extend(all.iter().map(|one| {
                    format!("{one:?} {:?}", one.span.clone().map(|span| all.text(span)))
                }))
            }
            _ => unreachable!(),
        }
        Ok(())
    });
    (lines, outcome.err().map(describe))
}

fn describe(error: Error) -> String {
    let Error::Rejected(fault) = error else { panic!("{error}") };
    format!(
        "{:?}",
        (fault.kind, fault.token, fault.offset, &fault.found, &fault.expected, &fault.excerpt)
    )
}

#[test]
fn results_and_errors_equal_those_of_the_ll_methods() {
    let samples: [(&str, &[u8]); 3] = [
        ("json", include_bytes!("../../../../bench-data/sample.json")),
        ("expr", include_bytes!("../../../../bench-data/sample.expr")),
        ("block", include_bytes!("../../../../bench-data/sample.block")),
    ];
    let mut rng = Rng::with_seed(8);
    let mut rejected = 0;
    for (name, sample) in samples {
        let ll = Engine::open(&Grammar::builtin(name).unwrap(), Backend::Sequential).unwrap();
        let lr = [(Method::Lalr, true), (Method::Lr1, false)].map(|(method, compact)| {
            Grammar::builder().method(method).compact_tables(compact).builtin(name).unwrap()
        });
        let engines = [
            engine(&lr[0], Backend::Sequential, 7),
            engine(&lr[1], Backend::Cpu, 1),
            engine(&lr[0], Backend::Cpu, 1 << 20),
        ];
        for round in 0..12 {
            let mut text = sample.to_vec();
            let at = rng.usize(..text.len());
            match round {
                0 => {}
                1..4 => text.truncate(at),
                _ => text[at] = b"\x01,]()1"[rng.usize(..6)],
            }
            for emit in [Emit::Check, Emit::Tokens, Emit::LeftParse, Emit::RightParse, Emit::Tree] {
                let (wanted, first) =
                    (transcript(&ll, &text, emit), transcript(&engines[0], &text, emit));
                assert_eq!(first.1, wanted.1, "{name}, {emit:?}");
                assert!(wanted.1.is_some() || first.0 == wanted.0, "{name}, {emit:?}");
                assert!(
                    engines[1..].iter().all(|other| transcript(other, &text, emit) == first),
                    "{name}, {emit:?}"
                );
                rejected += usize::from(wanted.1.is_some());
            }
        }
    }
    assert!(rejected > 50, "{rejected}");
}

#[test]
fn large_trees_equal_those_of_the_ll_methods_for_text_and_tokens() {
    let text = format!("[{}0]", r#"{"a": [1, [], null]}, "#.repeat(20_000));
    let ll = Engine::open(&Grammar::builtin("json").unwrap(), Backend::Sequential).unwrap();
    let lr = engine(
        &Grammar::builder().method(Method::Slr).builtin("json").unwrap(),
        Backend::Cpu,
        50_000,
    );
    let tokens: Vec<u8> =
        ll.tokens(&text).unwrap().iter().map(|token| token.terminal.0 as u8).collect();
    for (bytes, format) in [(text.as_bytes(), InputFormat::Text), (&tokens, InputFormat::U8)] {
        let tree = |engine: &Engine| engine.tree(Input::reader(bytes).format(format)).unwrap();
        assert!(tree(&lr) == tree(&ll), "{format:?}");
    }
}

#[test]
fn what_cannot_stream_is_refused_by_the_memory_budget() {
    let limit = |rules: &str, text: &str, emit| {
        let grammar =
            Grammar::compile(&format!(r#"ignore = / +/. {rules} Sum -> Sum "+" "1" | "1"."#))
                .unwrap();
        let outcomes = [Backend::Sequential, Backend::Cpu].map(|backend| {
            let engine = Engine::builder(&grammar).backend(backend).memory(1 << 20).open().unwrap();
            match engine.stream(Input::reader(text.as_bytes()), emit, |_| Ok(())) {
                Ok(_) => String::new(),
                Err(Error::Limit(message)) if message.concerns(llp::Setting::Memory) => {
                    message.to_string()
                }
                Err(other) => panic!("{other}"),
            }
        });
        assert_eq!(outcomes[0], outcomes[1]);
        outcomes[0].clone()
    };
    let (left, star) = (r#"List -> List Sum ";" | ."#, r#"List -> (Sum ";")*."#);
    let long = "1+1;".repeat(500_000);
    for emit in [Emit::Check, Emit::Tokens] {
        assert_eq!(limit(star, &long, emit), "");
    }
    assert_eq!(limit(left, &long, Emit::RightParse), "");
    assert!(limit(star, &long, Emit::RightParse).contains("open lists"));
    assert!(limit(left, &long, Emit::LeftParse).contains("not the left parse"));
    assert!(limit(left, &long, Emit::Tree).contains("not the tree"));
    let sparse = format!("1;{}", " ".repeat(1000)).repeat(2000);
    assert!(limit(left, &sparse, Emit::Tree).contains("its text"));
}

/// `/` and `*` are tokens too, so an unclosed comment is no error, and `*/` can close it from afar.
const COMMENTED: &str = r#"
    params { method = lalr. }
    blocks { Block }
    names { reclassify word kind. name Name. define Kind. scope Block. }
    ignore = /\s+|\/\*([^*]|\*+[^*\/])*\*+\//.
    word = /[a-zé]+/.
    kind.
    Items -> Items Item | .
    Item -> Kind | word | kind | "/" | "*" | Block.
    Kind -> "!" Name.
    Name -> word | kind.
    Block -> "{" Items "}".
"#;

#[test]
fn an_edited_document_equals_a_fresh_parse() {
    let engine = engine(&Grammar::compile(COMMENTED).unwrap(), Backend::Cpu, 1 << 20);
    let pieces = ["a", " b ", "é", "!a ", "!", "{", "}", "{ a }", "/*", "*/", "/", "?", ""];
    let mut rng = Rng::with_seed(9);
    let mut outcomes = [0; 3];
    for round in 0..300 {
        let mark = ["", "\u{feff}"][round % 2];
        let mut document =
            engine.document(format!("{mark}{{ a b }} !a {{ a {{ !b b }} b }}{{ b a }}")).unwrap();
        for _ in 0..20 {
            let mut text = document.text().to_owned();
            let start = text.floor_char_boundary(rng.usize(..=text.len()));
            let range = start..text.floor_char_boundary(start + rng.usize(..3));
            let piece = pieces[rng.usize(..pieces.len())];
            text.replace_range(range.clone(), piece);
            match (document.edit(range, piece), engine.check(&text)) {
                (Ok(reparsed), Ok(_)) => {
                    assert_eq!(document.text(), text);
                    outcomes[usize::from(reparsed == Reparsed::Everything)] += 1;
                }
                (Err(ours), Err(whole)) => {
                    assert_eq!(describe(ours), describe(whole), "{text}");
                    outcomes[2] += 1;
                }
                other => panic!("{other:?}: {text}"),
            }
            assert_eq!(document.tree().unwrap(), engine.tree(document.text()).unwrap(), "{text}");
            assert!(
                document.blocks().eq(engine.document(document.text()).unwrap().blocks()),
                "{text}"
            );
            for (index, span) in document.blocks().enumerate() {
                assert_eq!(
                    document.block_tree(index).unwrap().root().span(),
                    span.start as u64..span.end as u64
                );
            }
        }
    }
    assert!(outcomes.iter().all(|&count| count > 800), "{outcomes:?}");
}

#[test]
fn a_document_refuses_what_does_not_fit_it() {
    let is_usage = |error: Option<Error>| matches!(error, Some(Error::Usage(_)));
    let open = |grammar| Engine::open(&grammar, Backend::Cpu).unwrap();
    assert!(is_usage(open(Grammar::builtin("json").unwrap()).document("1").err()));
    assert!(is_usage(open(Grammar::compile("a. S -> S a | a.").unwrap()).document("").err()));
    let mut document = open(Grammar::compile(COMMENTED).unwrap()).document("{é}").unwrap();
    assert!(is_usage(document.edit(1..2, "a").err()));
    assert!(is_usage(document.edit(3..9, "a").err()));
    assert!(is_usage(document.block_tree(1).err()));
    assert_eq!(document.text(), "{é}");
}
