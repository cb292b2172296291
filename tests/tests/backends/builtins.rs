//! The built-in grammars: their samples, the cases in `tests/cases`, and random token streams.

use std::fs;
use std::path::Path;

use llp::{Backend, Engine, Grammar, Method};
use llp_grammars::Builtin;
use llp_tests::random::Rng;
use serde_json::Value;

use crate::harness::{Matrix, Outcome, Subject, builtin};

on_every_backend!(samples, cases, random_streams);

/// Each grammar with its window, as docs/builtins.md lists them. No window means `nested`.
const PARALLEL: [(&str, Option<(usize, usize)>); 15] = [
    ("json", Some((1, 3))),
    ("jsonl", Some((1, 3))),
    ("csv", Some((1, 1))),
    ("sexp", Some((1, 1))),
    ("xml", Some((1, 1))),
    ("arithmetic", Some((2, 1))),
    ("expr", None),
    ("block", None),
    ("graphql", None),
    ("fastq", Some((2, 1))),
    ("vcf", Some((4, 3))),
    ("pgn", None),
    ("turtle", None),
    ("access-log", Some((5, 3))),
    ("json-seq", Some((1, 3))),
];

/// In a case, this stands where the input must be rejected.
const ERROR_MARK: char = '‸';

#[test]
fn methods_are_as_documented() {
    for (name, window) in PARALLEL {
        let grammar = builtin(name);
        assert_eq!(grammar.method(), window.map_or(Method::Nested, |_| Method::Llp), "{name}");
        assert_eq!(grammar.lookback().map(|q| (q, grammar.lookahead())), window, "{name}");
        assert_eq!(grammar.warnings(false), [""; 0], "{name}");
    }
}

#[test]
fn operators_nest_by_precedence() {
    let text = "-a ^ b ^ c * f(x)[0] - y - z < 1";
    let tree = Engine::open(&builtin("expr"), Backend::Auto).unwrap().tree(text).unwrap();
    let operations = tree.nodes().filter(|node| node.children().count() > 1);
    let found: Vec<_> = operations.map(|node| (node.name(), node.text(text).unwrap())).collect();
    let wanted = [
        ("Comparison", text),
        ("Sum", "-a ^ b ^ c * f(x)[0] - y - z"),
        ("Product", "-a ^ b ^ c * f(x)[0]"),
        ("Negation", "-a ^ b ^ c"),
        ("Power", "a ^ b ^ c"),
        ("Power", "b ^ c"),
        ("Postfix", "f(x)[0]"),
        ("Call", "(x)"),
        ("Index", "[0]"),
    ];
    assert_eq!(found, wanted);
}

fn samples(backend: Backend) {
    for (name, _) in PARALLEL {
        let path =
            Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("../bench-data/sample.{name}"));
        let text = fs::read_to_string(path).unwrap().replace("\r\n", "\n");
        let matrix = Matrix::new(&builtin(name), backend, name);
        for text in [text.replace('\n', "\r\n"), text] {
            assert_eq!(matrix.agree(&text).failure(), None, "{name}");
        }
    }
}

fn cases(backend: Backend) {
    let all: Value = serde_json::from_str(include_str!("../../cases/builtins.json")).unwrap();
    for (name, _) in PARALLEL {
        let matrix = Matrix::new(&builtin(name), backend, name);
        for case in all[name].as_array().unwrap().iter().map(|case| case.as_str().unwrap()) {
            let wanted = case.split_once(ERROR_MARK).map(|(before, _)| {
                let line = 1 + before.matches('\n').count() as u64;
                let column = 1 + before.rsplit('\n').next().unwrap().chars().count() as u64;
                (before.len() as u64, Some((line, column)))
            });
            let outcome: Outcome = matrix.agree(&case.replace(ERROR_MARK, ""));
            let found = outcome.failure().map(|error| (error.offset, error.line_and_column));
            assert_eq!(found, wanted, "{name}: {case:?}");
        }
    }
}

fn random_streams(backend: Backend) {
    for (name, _) in PARALLEL {
        // The oracles know nothing of `greedy`, which only bare queries after definitions need.
        let source = Builtin::named(name).unwrap().source.replace(" | %added Selections", "");
        let subject = Subject::new(&source, &Grammar::compile(&source).unwrap(), backend);
        let rounds = crate::harness::cases(backend, 6, 1) as usize;
        let sizes = [[4, 9, 15, 40, 120].repeat(rounds), vec![30_000]].concat();
        subject.check_random(&mut Rng::with_seed(backend as u64), &sizes);
    }
}
