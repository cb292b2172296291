//! The lexer against a brute-force longest match.

use llp::{Backend, Batch, Emit, Grammar, RejectionKind};
use llp_tests::munch::TokenSet;
use llp_tests::random::Rng;

use crate::harness::{Matrix, Outcome, builtin, cases, open};

on_every_backend!(
    backing_up,
    random_token_sets,
    token_borders_at_every_offset,
    a_programming_language,
    ten_million_a,
);

fn pieces<'a>(matrix: &Matrix, text: &'a str) -> Vec<&'a str> {
    let Outcome::Tree(tree) = matrix.agree(text) else { panic!("{text:?} is rejected") };
    tree.root().children().map(|token| token.text(text).unwrap()).collect()
}

fn backing_up(backend: Backend) {
    let cases: [(&str, &[&[&str]]); 3] = [
        (
            r#"T -> ("<" | "<?" | "<?php" | "p" | "h")*."#,
            &[&["<?", "p"], &["<?", "p", "h"], &["<?", "p", "h", "<?php", "<"]],
        ),
        (r#"more = /a+b/. T -> ("a" | more)*."#, &[&["a", "a"], &["aaab", "a", "a", "a", "a"]]),
        (
            r#"whole = /[0-9]+/. decimal = /[0-9]+\.[0-9]+/. T -> (whole | decimal | "..")*."#,
            &[&["1", "..", "2"], &["1.5", "..", "22", "..", ".."]],
        ),
    ];
    for (source, inputs) in cases {
        let grammar = Grammar::compile(source).unwrap();
        let matrix = Matrix::new(&grammar, backend, source);
        for &wanted in inputs {
            assert_eq!(pieces(&matrix, &wanted.concat()), wanted);
        }
        // Only backing up without bound may need the host.
        let report = open(&grammar, backend).check(&inputs.concat().concat()).unwrap();
        assert!(report.lexer_repairs == 0 || source.contains("a+b"), "{source}");
    }
}

fn random_token_sets(backend: Backend) {
    let (mut tokens, mut errors) = (0, 0);
    let count = cases(backend, 120, 24);
    for seed in 0..count {
        let rng = &mut Rng::with_seed(1000 * backend as u64 + seed);
        let set = TokenSet::random(rng);
        let source = set.source();
        let grammar = Grammar::compile(&source).unwrap_or_else(|error| panic!("{source}{error}"));
        let matrix = Matrix::new(&grammar, backend, &source);
        for size in [3, 12, 45, 200, if seed % 4 == 0 { 12_000 } else { 900 }] {
            let mut input = set.input(rng, size);
            if rng.usize(..5) == 0 {
                // This may cut a character in two.
                input.remove(rng.usize(..input.len()));
            }
            let (wanted, outcome) = (set.lex(&input), matrix.agree(&input));
            let context = format!("\n{source}{}", input.escape_ascii());
            let found = outcome.failure().map(|error| (error.kind, error.token, error.offset));
            let stuck = |at| (RejectionKind::Lexical, wanted.tokens.len() as u64, at as u64);
            assert_eq!(found, wanted.stuck_at.map(stuck), "{context}");
            errors += u64::from(found.is_some());
            if let Outcome::Tokens(found) = matrix.reference((&input).into(), Emit::Tokens) {
                let found = found
                    .iter()
                    .map(|t| (t.terminal.0, t.span.start as usize, t.span.end as usize));
                assert!(
                    found.eq(wanted.tokens.iter().map(|t| (t.terminal, t.start, t.end))),
                    "{context}"
                );
                tokens += wanted.tokens.len() as u64;
            }
        }
    }
    assert!(tokens > 200 * count && errors > count / 2, "{tokens} tokens and {errors} errors");
}

/// The item's length is odd, so its borders fall on every offset of any power-of-two run, tile or
/// workgroup that is up to 32 KiB long.
fn token_borders_at_every_offset(backend: Backend) {
    let item = [r#""é\"\\""#, ",", "-1e5", ","];
    let (length, count) = (item.concat().len(), 1 << 15);
    assert_eq!(length % 2, 0);
    let text = format!("[{}0]", (item.concat() + " ").repeat(count));
    let tokens = open(&builtin("json"), backend).tokens(&text).unwrap();
    let found =
        tokens.iter().map(|token| &text[token.span.start as usize..token.span.end as usize]);
    let items = item.into_iter().cycle().take(item.len() * count);
    assert!(found.eq(["["].into_iter().chain(items).chain(["0", "]"])));
}

fn a_programming_language(backend: Backend) {
    let rng = &mut Rng::with_seed(0);
    let word = |index: usize| {
        let prefix = ["in", "un", "re", "de", "con"][index / 10];
        let stem = ["t", "to", "st", "form", "fer", "line", "do", "d", "turn", "tu"][index % 10];
        format!("{prefix}{stem}")
    };
    let keywords: Vec<String> = (0..50).map(word).collect();
    let source = format!(
        r#"ignore = /\s+|\/\/[^\n]*|\/\*([^*]|\*+[^*\/])*\*+\//.
           name = /[\p{{XID_Start}}_]\p{{XID_Continue}}*/.
           string = /"([^"\\]|\\.)*"/.
           number = /[0-9]+(\.[0-9]+)?/.
           T -> (name | string | number | "/" | "*" | "..." | "." | "{}")*."#,
        keywords.join(r#"" | ""#)
    );
    let mut vocabulary: Vec<(String, String)> = Vec::new();
    for keyword in &keywords {
        vocabulary.push((keyword.clone(), format!("\"{keyword}\"")));
    }
    let others = [
        ("größe", "name"),
        ("変数", "name"),
        ("𐐀_1", "name"),
        ("intö", "name"),
        ("in", "name"),
        (r#""/* \" // ""#, "string"),
        ("3.25", "number"),
        ("/", r#""/""#),
        ("...", r#""...""#),
    ];
    for _ in 0..5 {
        vocabulary.extend(others.map(|(text, name)| (text.to_owned(), name.to_owned())));
    }
    let gaps = [" ", " ", "\n\t", "\u{2003}", " /* \" ** / */", " // \" /* ü\n"];
    let matrix = Matrix::new(&Grammar::compile(&source).unwrap(), backend, &source);
    for count in [2, 20, 20_000] {
        let chosen: Vec<_> = (0..count).map(|_| rng.choice(&vocabulary).unwrap()).collect();
        let text: String =
            chosen.iter().flat_map(|(text, _)| [text, rng.choice(gaps).unwrap()]).collect();
        let Outcome::Tree(tree) = matrix.agree(&text) else { panic!("rejected") };
        let found = tree.root().children().map(|node| (node.text(&text).unwrap(), node.name()));
        assert!(found.eq(chosen.iter().map(|(text, name)| (text.as_str(), name.as_str()))));
    }
}

/// A lexer that rescans to the end for each token would need 5 × 10¹³ steps, and never finish.
fn ten_million_a(backend: Backend) {
    const COUNT: u64 = 10_000_000;
    let grammar = Grammar::compile(r#"T -> ("a" | more)*. more = /a+b/."#).unwrap();
    let (engine, text) = (open(&grammar, backend), "a".repeat(COUNT as usize));
    let mut next = 0;
    let report = engine.stream(&text, Emit::Tokens, |batch| {
        let Batch::Tokens(tokens) = batch else { panic!("not tokens") };
        for token in tokens.iter() {
            assert!(token.terminal.0 == 0 && token.span == (next..next + 1), "{token:?}");
            next += 1;
        }
        Ok(())
    });
    assert_eq!((next, report.unwrap().tokens), (COUNT, COUNT));
    let whole = engine.tokens(&(text + "b")).unwrap();
    assert_eq!((whole.len(), whole[0].terminal.0, &whole[0].span), (1, 1, &(0..COUNT + 1)));
}
