//! Inputs long enough that `cpu` cuts each chunk into several shares, and fills every lane.

use llp::{Backend, Emit, Engine, Grammar, Method, Simd};
use llp_tests::munch::TokenSet;
use llp_tests::random::{self, Rng};

use crate::harness::{Matrix, Outcome, Sample, Subject, builtin, open};

on_every_backend!(steps_of_any_size);

/// Two full shares and a part of a third.
const LONG: usize = 300_000;

#[test]
fn random_token_sets_on_cpu() {
    let mut unrepaired = 0;
    for seed in 0..60 {
        let rng = &mut Rng::with_seed(seed);
        let set = TokenSet::random(rng);
        let grammar = Grammar::compile(&set.source()).unwrap();
        let sequential = open(&grammar, Backend::Sequential);
        // Long random text nearly always has an error, so it is built from pieces that have none.
        let pieces =
            (0..40).map(|_| set.input(rng, 30)).filter(|piece| sequential.check(piece).is_ok());
        let mut text = Vec::new();
        for piece in pieces.collect::<Vec<_>>() {
            let longer = [&text[..], &piece].concat();
            if sequential.check(&longer.repeat(3)).is_ok() {
                text = longer;
            }
        }
        let text = text.repeat(LONG / text.len().max(1));
        let tokens =
            |engine: &Engine| Outcome::of(engine, Sample::from(&text).input(false), Emit::Tokens);
        let wanted = tokens(&sequential);
        for &simd in Simd::ALL.iter().filter(|simd| simd.is_available()) {
            let builder = Engine::builder(&grammar).backend(Backend::Cpu).simd(simd);
            let engine = builder.threads(1 + seed as usize % 2).open().unwrap();
            assert!(tokens(&engine) == wanted, "{simd}\n{}", set.source());
            let is_clean = engine.check(&text).is_ok_and(|report| report.lexer_repairs == 0);
            unrepaired += usize::from(simd == Simd::Portable && is_clean && !text.is_empty());
        }
    }
    assert!(unrepaired > 30, "only {unrepaired} inputs were lexed in parallel");
}

/// Nothing near a lane's start says whether it is inside quotes, and a wrong guess stays wrong.
#[test]
fn text_that_defeats_guessing_on_cpu() {
    let rng = &mut Rng::with_seed(0);
    let fields: Vec<String> =
        (0..6000).map(|_| format!("\"{}\"", ",".repeat(rng.usize(..400)))).collect();
    let text: String =
        fields.iter().map(|field| format!("{field},{}", ",".repeat(rng.usize(..200)))).collect();
    let grammar = builtin("csv");
    Matrix::new(&grammar, Backend::Cpu, "csv").agree(&text);
    let engine = Engine::builder(&grammar).backend(Backend::Cpu).chunk_size(LONG).open().unwrap();
    let tokens = engine.tokens(&text).unwrap();
    let pieces =
        tokens.iter().map(|token| &text[token.span.start as usize..token.span.end as usize]);
    assert!(pieces.filter(|piece| *piece != ",").eq(&fields));
}

#[test]
fn random_nested_grammars_on_cpu() {
    for seed in 0..16 {
        let rng = &mut Rng::with_seed(seed);
        let source =
            [random::bracketed_grammar, random::unsynchronised_grammar][seed as usize % 2](rng);
        let grammar = Grammar::builder().method(Method::Nested).compile(&source).unwrap();
        Subject::new(&source, &grammar, Backend::Cpu).check_random(rng, &[LONG / 2]);
    }
}

/// One token here takes twenty productions, pops and pushes: more than any fixed shape holds.
fn steps_of_any_size(backend: Backend) {
    let levels = (0..20)
        .map(|n| format!("E{n} -> E{} R{n}. R{n} -> \"o{n}.\" E{} R{n} | .\n", n + 1, n + 1));
    let last = r#"E20 -> "a" | "(" E0 ")" | ("<" E0 "a" "a" "a" "a" "a" "a" "a" "a" "a" ">")."#;
    let source = levels.collect::<String>() + last;
    let ladder = (0..20).map(|n| format!("L{n} -> L{} \"!{n}.\".\n", n + 1)).collect::<String>();
    let ladder =
        format!(r#"S -> ("[" L0 "]" "b" "c" "d" "e" "f")+. {ladder} L20 -> "a" | "(" L0 ")"."#);
    for (source, method) in
        [(&source, Method::Nested), (&ladder, Method::Llp), (&ladder, Method::Nested)]
    {
        let grammar = Grammar::builder().method(method).compile(source).unwrap();
        let rejected = Subject::new(source, &grammar, backend)
            .check_random(&mut Rng::with_seed(0), &[1, 60, 200, 5000]);
        assert!(rejected > 0);
    }
}
