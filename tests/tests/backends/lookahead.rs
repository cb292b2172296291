//! LL(k) grammars that are not LLP: with the nested method, and with the ll method.

use llp::{Backend, Engine, Error, Grammar, Method, Setting};
use llp_tests::random::{self, Rng};

use crate::harness::{Outcome, Subject, cases, gpu, open};

on_every_backend!(random_nested_grammars, hundreds_of_columns);

const FORMS: &str = r#"ignore = / +/.
    S -> E*. E -> "x" | "(" "f" E E ")" | "(" "l" "(" E* ")" E ")" | "(" ")" | "(" "(" "x" ")" ")"."#;

fn check_random(backend: Backend, method: Method, makers: &[fn(&mut Rng) -> String], count: u64) {
    let (rng, mut rejected) = (&mut Rng::with_seed(backend as u64), 0);
    let mut by_lookahead = [0; 5];
    for round in 0..count as usize {
        // Every other grammar gets more lookahead than it needs.
        let builder = Grammar::builder().method(method);
        let builder = if round % 2 == 0 { builder } else { builder.lookahead(2 + round / 2 % 3) };
        let (source, grammar) = std::iter::repeat_with(|| makers[round % makers.len()](rng))
            .find_map(|it| Some((builder.compile(&it).ok().filter(|it| it.lookahead() > 1)?, it)))
            .map(|(grammar, source)| (source, grammar))
            .unwrap();
        by_lookahead[grammar.lookahead()] += 1;
        let sizes = [0, 2, 5, 14, 45, 150, if round % 4 == 0 { 80_000 } else { 8 }];
        rejected += Subject::new(&source, &grammar, backend).check_random(rng, &sizes);
    }
    assert!(rejected as u64 > 2 * count && !by_lookahead[2..].contains(&0), "{by_lookahead:?}");
}

fn random_nested_grammars(backend: Backend) {
    check_random(backend, Method::Nested, &[random::lookahead_grammar], cases(backend, 80, 12));
}

#[test]
fn random_grammars_with_the_ll_method() {
    let makers = [random::plain_grammar, random::ebnf_grammar, random::lookahead_grammar];
    for backend in [Backend::Sequential, Backend::Cpu] {
        check_random(backend, Method::Ll, &makers, 60);
    }
}

/// The terminals fit a byte, and the columns do not.
fn hundreds_of_columns(backend: Backend) {
    let letters = || ('a'..='q').map(|letter| format!("\"{letter}\""));
    let pairs =
        letters().flat_map(|first| letters().map(move |second| format!("{first} {second}")));
    let source = format!(r#"S -> P*. P -> "(" S ")" | {}."#, pairs.collect::<Vec<_>>().join(" | "));
    let grammar = Grammar::builder().method(Method::Nested).compile(&source).unwrap();
    let subject = Subject::new(&source, &grammar, backend);
    assert!(subject.check_random(&mut Rng::with_seed(0), &[6, 30, 100, 80_000]) > 0);
}

#[test]
fn a_grammar_that_leaves_lr_keeps_its_results_and_its_documents() {
    let (nested, text) = (Grammar::compile(FORMS).unwrap(), "(f x ()) (l (x ((x))) x)");
    assert_eq!((nested.method(), nested.lookahead()), (Method::Nested, 2));
    let lr = Grammar::builder().method(Method::Lalr).compile(FORMS).unwrap();
    let (nested, lr) = (open(&nested, gpu()), open(&lr, Backend::Cpu));
    for emit in crate::harness::EMITS {
        assert_eq!(Outcome::of(&nested, text.into(), emit), Outcome::of(&lr, text.into(), emit));
    }
    assert_eq!(nested.document(text).unwrap().tree().unwrap(), lr.tree(text).unwrap());
}

#[test]
fn the_ll_method_is_the_last_resort_and_runs_on_no_gpu() {
    let source = r#"S -> A "x" "y" | B "x" "z" | "o" S S. A -> "a". B -> "a". T -> "t"."#;
    let source = source.replace(r#""o" S S"#, r#""o" S "p" S "q" | "q" S S"#);
    let grammar = Grammar::compile(&source).unwrap();
    assert_eq!((grammar.method(), grammar.lookahead()), (Method::Ll, 3));
    assert_eq!(open(&grammar, Backend::Auto).check("qaxyaxz").unwrap().tokens, 7);
    let refusal: Error = Engine::open(&grammar, gpu()).unwrap_err();
    assert_eq!(refusal.setting(), Some(Setting::Backend));
}
