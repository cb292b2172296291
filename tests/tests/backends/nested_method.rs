//! The nested method: bracketed LL(1) grammars that need not be LLP.

use llp::{Backend, Error, Grammar, Method};
use llp_tests::random::{self, Rng};

use crate::harness::{Failure, Subject, cases, open};

on_every_backend!(
    known_grammars,
    random_grammars,
    unsynchronised_grammars,
    the_first_token_decides_a_million_levels,
);

fn compile(source: &str) -> Grammar {
    let compiled = Grammar::builder().method(Method::Nested).compile(source);
    compiled.unwrap_or_else(|error| panic!("{source}\n{error}"))
}

fn known_grammars(backend: Backend) {
    let not_llp = [r#"D -> | E D. E -> "a" | "(" L ")". L -> | E L."#, r#"S -> "a" "a" S | ."#];
    for source in not_llp {
        let grammar = Grammar::compile(source).unwrap();
        assert_eq!(grammar.method(), Method::Nested, "{source}");
        let subject = Subject::new(source, &grammar, backend);
        assert!(subject.check_random(&mut Rng::with_seed(0), &[0, 2, 6, 12, 30, 100, 30_000]) > 0);
    }
}

fn check_random(backend: Backend, make: fn(&mut Rng) -> String, count: u64) {
    let mut rejected = 0;
    for seed in 0..count {
        let rng = &mut Rng::with_seed(1000 * backend as u64 + seed);
        let source = make(rng);
        let sizes = [0, 5, 14, 45, 150, if seed % 4 == 0 { 20_000 } else { 8 }];
        rejected += Subject::new(&source, &compile(&source), backend).check_random(rng, &sizes);
    }
    assert!(rejected as u64 > 2 * count, "only {rejected} near misses are rejected");
}

fn random_grammars(backend: Backend) {
    check_random(backend, random::bracketed_grammar, cases(backend, 150, 20));
}

fn unsynchronised_grammars(backend: Backend) {
    check_random(backend, random::unsynchronised_grammar, cases(backend, 60, 12));
}

fn the_first_token_decides_a_million_levels(backend: Backend) {
    const LEVELS: usize = 1_000_000;
    let source = r#"S -> "x" X | "y" Y.  X -> "(" X ")" P | "a".  Y -> "(" Y ")" Q | "a".
                    P -> "p" | .  Q -> "q" | ."#;
    let engine = open(&compile(source), backend);
    let nest = |first: &str, last: &str| {
        format!("{first}{}a{}{last}", "(".repeat(LEVELS), ")".repeat(LEVELS))
    };
    let readings = [("x", "p", [0, 2, 3, 7, 6]), ("y", "q", [1, 4, 5, 9, 8])];
    for (first, last, [start, deeper, leaf, empty, suffix]) in readings {
        let wanted =
            [vec![start], vec![deeper; LEVELS], vec![leaf], vec![empty; LEVELS - 1], vec![suffix]];
        let found = engine.left_parse(&nest(first, last)).unwrap();
        assert!(found.iter().map(|production| production.0).eq(wanted.concat()), "after {first}");
    }
    let error: Error = engine.check(&nest("x", "q")).unwrap_err();
    let Failure { token, expected, .. } = error.into();
    assert_eq!((token, expected.join(" ")), (2 * LEVELS as u64 + 2, r#""p" ⊣"#.to_owned()));
}
