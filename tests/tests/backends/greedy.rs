//! A grammar with a `greedy` block, against one that spells out the same language.

use llp::{Backend, Grammar, Method, Production};
use llp_grammar::TerminalId;
use llp_tests::{earley, random};

use crate::harness::{Matrix, cases, open};

on_every_backend!(the_optional_part_takes_the_token);

/// After `t`, braces hold an `f`; by themselves they hold a `q`.
const GREEDY: &str = r#"greedy { "{" }
    S -> ("t" "d"* ("{" "f" "}")? | "s" | "{" "q" "}")*."#;
const SPELLED_OUT: &str = r#"S -> "t" T | Rest. T -> "d" T | "{" "f" "}" S | "t" T | "s" S | .
    Rest -> "s" S | "{" "q" "}" S | ."#;

fn the_optional_part_takes_the_token(backend: Backend) {
    let model = llp_tests::grammar(SPELLED_OUT);
    let methods = [Method::Nested, Method::Ll, Method::Lalr];
    for method in methods.into_iter().filter(|it| it.runs_on_gpu() || !backend.is_gpu()) {
        let matrix = Matrix::new(
            &Grammar::builder().method(method).compile(GREEDY).unwrap(),
            backend,
            GREEDY,
        );
        for seed in 0..cases(backend, 100, 15) {
            let rng = &mut random::Rng::with_seed(seed);
            let sentence = random::sentence(&model, rng, 10);
            for tokens in [random::near_miss(&model, rng, &sentence), sentence] {
                let names = |ids: Vec<TerminalId>| {
                    Vec::from_iter(ids.iter().map(|&id| model.terminal_name(id).to_owned()))
                };
                let wanted = earley::recognise(&model, &tokens)
                    .err()
                    .map(|it| (it.token as u64, names(it.expected)));
                let outcome = matrix.agree(&random::spell(&model, &tokens));
                assert_eq!(
                    outcome.failure().map(|it| (it.token, it.expected.clone())),
                    wanted,
                    "{method} {tokens:?}"
                );
            }
        }
    }
}

#[test]
fn what_is_added_is_numbered_last() {
    let before = Grammar::compile(r#"S -> ("a" | "b")* T. T -> "c" "d"?."#).unwrap();
    let after =
        Grammar::compile(r#"S -> ("a" | %added "x" | "b")* T. T -> %added "y" "d"+ | "c" "d"?."#)
            .unwrap();
    let parse =
        |grammar: &Grammar, text: &str| open(grammar, Backend::Cpu).left_parse(text).unwrap();
    assert_eq!(parse(&after, "abcd"), parse(&before, "abcd"));
    assert_eq!(parse(&after, "xydd"), [0, 7, 2, 8, 10, 9].map(Production));
    assert_eq!(["\"d\"", "\"x\""].map(|name| after.terminal(name).unwrap().0), [3, 4]);
}
