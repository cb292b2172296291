//! LLP(q,k) on known and random grammars.

use llp::{Backend, Emit, Grammar, Method};
use llp_tests::random::{self, Rng};

use crate::harness::{Outcome, Subject, cases};

on_every_backend!(known_grammars, random_grammars, hundreds_of_terminals);

/// Grammar, q, k, a sentence and its left parse.
const KNOWN: [(&str, usize, usize, &str, &[u32]); 6] = [
    (
        r#"E -> T R. R -> "+" T R | . T -> "a" | "[" E "]"."#,
        1,
        1,
        "a+[a+a]",
        &[0, 3, 1, 4, 0, 3, 1, 3, 2, 2],
    ),
    (r#"A -> "a" "b" "b" B. B -> "b" | A."#, 2, 1, "abbabbb", &[0, 2, 0, 1]),
    (r#"S -> "[" S "]" | ."#, 1, 1, "[[]]", &[0, 0, 1]),
    (r#"S -> "[" S "]" S | ."#, 0, 1, "[[]][]", &[0, 0, 1, 1, 0, 1, 1]),
    (r#"S -> "b" S "c" "b" | ."#, 2, 1, "bbcbcb", &[0, 0, 1]),
    (r#"S -> "a" "b" "a" | "b" S."#, 3, 1, "bbaba", &[1, 1, 0]),
];

fn compile(source: &str, q: usize, k: usize) -> Result<Grammar, llp::GrammarError> {
    Grammar::builder().method(Method::Llp).lookback(q).lookahead(k).compile(source)
}

fn known_grammars(backend: Backend) {
    for (source, q, k, sentence, left_parse) in KNOWN {
        let subject = Subject::new(source, &compile(source, q, k).unwrap(), backend);
        let found = subject.matrix.reference(sentence.into(), Emit::LeftParse);
        assert_eq!(found, Outcome::Parse(left_parse.to_vec()), "{source}");
        subject.matrix.agree(sentence);
        subject.check_random(&mut Rng::with_seed(0), &[0, 6, 30, 3000]);
    }
}

fn random_grammars(backend: Backend) {
    let (mut inputs, mut rejected) = (0, 0);
    for (q, k) in (0..=3).flat_map(|q| (1..=3).map(move |k| (q, k))) {
        // Each backend gets grammars of its own.
        let rng = &mut Rng::with_seed(100 * backend as u64 + (4 * k + q) as u64);
        for round in 0..cases(backend, 24, 4) {
            let make = if round % 2 == 0 { random::plain_grammar } else { random::ebnf_grammar };
            let (source, grammar) = fitting_grammar(rng, make, q, k);
            let sizes = [0, 4, 12, 40, 150, if round % 4 < 2 { 5000 } else { 8 }];
            rejected += Subject::new(&source, &grammar, backend).check_random(rng, &sizes);
            inputs += sizes.len();
        }
    }
    assert!(2 * rejected > inputs, "only {rejected} of {inputs} near misses are rejected");
}

/// An LLP(q,k) grammar with long sentences, if possible one that needs the whole window.
fn fitting_grammar(
    rng: &mut Rng,
    make: fn(&mut Rng) -> String,
    q: usize,
    k: usize,
) -> (String, Grammar) {
    let mut fitting = 0;
    for _ in 0..100_000 {
        let source = make(rng);
        let model = llp_tests::grammar(&source);
        if (0..3).all(|_| random::sentence(&model, rng, 30).len() < 20) {
            continue;
        }
        let Ok(grammar) = compile(&source, q, k) else { continue };
        let less_fits = (q > 0 && compile(&source, q - 1, k).is_ok())
            && (k == 1 || compile(&source, q, k - 1).is_ok());
        fitting += 1;
        if !less_fits || fitting == 8 {
            return (source, grammar);
        }
    }
    panic!("no random grammar is LLP({q},{k})");
}

/// Terminals, productions and steps all pass what one byte can number.
fn hundreds_of_terminals(backend: Backend) {
    let mut source = String::from("ignore = / +/.\nItems -> Item*.\n");
    for tag in 0..150 {
        source +=
            &format!("Item -> \"<{tag}>\" Body{tag} \"</{tag}>\".\nBody{tag} -> \"={tag};\" Item");
        source.extend((0..12).map(|choice| format!(" | \"v{};\"", (tag + choice) % 40)));
        source += ".\n";
    }
    let grammar = compile(&source, 1, 1).unwrap();
    assert!(grammar.terminal_count() > 400 && grammar.production_count() > 2000);
    let subject = Subject::new(&source, &grammar, backend);
    assert!(subject.check_random(&mut Rng::with_seed(1), &[0, 9, 30, 100, 200, 20_000]) > 0);
}
