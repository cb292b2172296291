//! Tokens that depend on their place, against an Earley parser that lexes by its own expected sets.

use llp::{Backend, Emit, Engine, Grammar, Method, RejectionKind, Summarizer, Verdict};
use llp_grammar::TerminalId;
use llp_tests::contextual::Language;
use llp_tests::random::{self, Rng};
use llp_tests::{derivation, model_of};

use crate::harness::{Failure, Matrix, Outcome, cases, contextual_language, open};

on_every_backend!(
    random_grammars,
    a_bracket_a_million_tokens_back_decides,
    a_repair_at_every_token_is_linear,
    repairs_stay_near_their_places,
    errors_name_the_token_that_is_there,
);

/// After a `)`, only the stack knows whether `xx` is one token or two.
const DEEP: &str = r#"params { lexer = contextual. }
    ignore = / +/. one = /x/. many = /x+/.
    S -> ("a" A | "b" B)*.
    A -> N one*. B -> N many*.
    N -> "(" (A | "." | "!" B) ")"."#;

fn compile(source: &str, method: Method) -> Grammar {
    Grammar::builder().method(method).compile(source).unwrap_or_else(|error| panic!("{error}"))
}

fn methods(backend: Backend) -> Vec<Method> {
    let all = [Method::Nested, Method::Llp, Method::Ll, Method::Lalr, Method::Lr1];
    all.into_iter().filter(|method| method.runs_on_gpu() || !backend.is_gpu()).collect()
}

/// `DEEP` is not LLP, and `Lr1` follows the stack with the same code as `Lalr`.
fn deep_methods(backend: Backend) -> impl Iterator<Item = Method> {
    methods(backend).into_iter().filter(|method| !matches!(method, Method::Llp | Method::Lr1))
}

fn agrees_with_earley(
    language: &Language,
    grammar: &Grammar,
    matrix: &Matrix,
    text: &[u8],
) -> bool {
    let context = format!("\n{}{}\n{}", language.source, grammar.method(), text.escape_ascii());
    let ((tokens, rejection), outcome) = (language.read(text), matrix.agree(text));
    let found =
        outcome.failure().map(|it| (it.token as usize, it.offset as usize, it.expected.clone()));
    let names = |ids: &[_]| ids.iter().map(|&id| language.model.terminal_name(id).into()).collect();
    assert_eq!(found, rejection.map(|it| (it.token, it.offset, names(&it.expected))), "{context}");
    let [Outcome::Tokens(lexed), Outcome::Parse(left)] =
        [Emit::Tokens, Emit::LeftParse].map(|emit| matrix.reference(text.into(), emit))
    else {
        return false;
    };
    let lexed =
        lexed.iter().map(|it| (it.terminal.0, it.span.start as usize, it.span.end as usize));
    assert!(lexed.eq(tokens.iter().map(|it| (it.terminal, it.start, it.end))), "{context}");
    let terminals: Vec<_> = tokens.iter().map(|token| TerminalId(token.terminal)).collect();
    let replayed = derivation::replay(&model_of(&language.source, grammar), &left, &terminals);
    replayed.unwrap_or_else(|why| panic!("{why}{context}"));
    true
}

fn random_grammars(backend: Backend) {
    let (rng, methods) = (&mut Rng::with_seed(backend as u64), methods(backend));
    let (mut accepted, mut rejected, mut repaired) = (0, 0, 0);
    let count = cases(backend, 200, 24) * scale();
    for round in 0..count as usize {
        let makers = [random::bracketed_grammar, random::ebnf_grammar, random::lookahead_grammar];
        let (language, grammar) =
            contextual_language(rng, makers[round % 3], methods[round % methods.len()]);
        let (matrix, engine) =
            (Matrix::new(&grammar, backend, &language.source), open(&grammar, backend));
        for size in [0, 3, 5, 8, 8, 14, 14, 30] {
            let text = language.text(rng, size);
            if !agrees_with_earley(&language, &grammar, &matrix, &text) {
                rejected += 1;
                continue;
            }
            let report = engine.check(&text).unwrap();
            (accepted, repaired) = (accepted + 1, repaired + u64::from(report.lexer_repairs > 0));
            if let Ok(summarizer) = Summarizer::new(&grammar) {
                let verdict = summarizer.verdict(&summarizer.summarize(&text));
                let is_right =
                    matches!(verdict, Verdict::Accepted { tokens, .. } if tokens == report.tokens);
                assert!(is_right || verdict == Verdict::Unlexed, "{}", language.source);
            }
        }
    }
    assert!(accepted > 2 * count && rejected > count, "{accepted} and {rejected}");
    assert!(repaired > 0 || backend != Backend::Cpu);
}

/// `LLP_CONTEXTUAL_SCALE` multiplies the random cases, for a longer run.
fn scale() -> u64 {
    std::env::var("LLP_CONTEXTUAL_SCALE").map_or(1, |scale| scale.parse().unwrap())
}

/// The names of the last `count` tokens.
fn last_tokens(engine: &Engine, text: &str, count: usize) -> String {
    let tokens = engine.tokens(text).unwrap();
    let last = tokens[tokens.len() - count..].iter();
    last.map(|it| engine.grammar().terminal_name(it.terminal)).collect::<Vec<_>>().join(" ")
}

fn a_bracket_a_million_tokens_back_decides(backend: Backend) {
    const LEVELS: usize = 500_000;
    for method in deep_methods(backend) {
        let engine = open(&compile(DEEP, method), backend);
        let inside = format!("{}.{}", "(".repeat(LEVELS), ")".repeat(LEVELS));
        for (lead, wanted) in [("", r#"one one ")""#), ("!", r#"")" many ")""#)] {
            let text = format!("a({lead}({lead}{inside} xx)");
            assert_eq!(
                last_tokens(&engine, &(text + ")"), 4),
                format!(r#"{wanted} ")""#),
                "{method}"
            );
        }
    }
}

/// Reading the stack, or doing a job again, for each of these tokens would never finish.
fn a_repair_at_every_token_is_linear(backend: Backend) {
    const LEVELS: usize = 300_000;
    for method in deep_methods(backend) {
        let engine = open(&compile(DEEP, method), backend);
        let deep = format!("a{}.{}", "(".repeat(LEVELS), ")xx".repeat(LEVELS));
        let long = "a((((.)xx)xx)xx)xx".repeat(LEVELS / 4);
        for (text, tokens) in [(deep, 2 + 4 * LEVELS), (long, 18 * LEVELS / 4)] {
            assert_eq!(engine.check(&text).unwrap().tokens, tokens as u64, "{method}");
            let tree = engine.tree(&text).unwrap();
            assert!(tree.nodes().all(|node| node.name() != "many"), "{method}");
        }
    }
}

fn repairs_stay_near_their_places(backend: Backend) {
    let plain = "a(.)x b(.)xx ".repeat(30_000);
    let wrong = format!("{plain}a((((.)xx))) ").repeat(3) + &plain;
    let stuck = ["c".repeat(400_000).as_str(); 4].join(&"a".repeat(100));
    let backing_up = Grammar::compile(r#"T -> ("a" | "c" | more)*. more = /a+b/."#).unwrap();
    for (grammar, text) in [(compile(DEEP, Method::Nested), wrong), (backing_up, stuck)] {
        let (engine, sequential) = (open(&grammar, backend), open(&grammar, Backend::Sequential));
        let report = engine.check(&text).unwrap();
        assert_eq!(report.lexer_repairs, if backend == Backend::Sequential { 0 } else { 3 });
        assert!(engine.tree(&text).unwrap() == sequential.tree(&text).unwrap());
        // Tokens that the host lexes go to a GPU as they are, one byte each.
        let sent = report.profile.map_or(0, |profile| profile.input_bytes);
        assert!(sent < 5 * text.len() as u64, "{sent} bytes for {}", text.len());
    }
}

fn errors_name_the_token_that_is_there(backend: Backend) {
    let source = r#"params { lexer = contextual. } ignore = / +/.
        key = /[a-z]+/. value = /[a-z0-9]+/. text = /'[a-z]*'/.
        S -> (key "=" (value | text) | "[[" key "]]" | "[" key "]")*."#;
    for method in methods(backend) {
        let matrix = Matrix::new(&compile(source, method), backend, source);
        let cases = [
            ("a = 1 2", RejectionKind::Syntax, 6, "value"),
            ("a = = b", RejectionKind::Syntax, 4, r#""=""#),
            ("[[a] ", RejectionKind::Syntax, 3, r#""]""#),
            ("[[a]", RejectionKind::Syntax, 3, r#""]""#),
            ("a =", RejectionKind::Syntax, 3, "⊣"),
            ("a = 'b1'", RejectionKind::Lexical, 4, "'b1"),
            ("a ?", RejectionKind::Lexical, 2, "?"),
        ];
        for (text, kind, offset, found) in cases {
            let outcome = matrix.agree(text);
            let failure: &Failure = outcome.failure().expect(text);
            assert_eq!(
                (failure.kind, failure.offset, &failure.found[..]),
                (kind, offset, found),
                "{text}"
            );
        }
    }
}

#[test]
fn a_document_lexes_by_context() {
    let engine = open(&compile(DEEP, Method::Lalr), Backend::Cpu);
    let mut document = engine.document("a((.)xx)").unwrap();
    document.edit(2..2, "!").unwrap();
    assert_eq!(document.tree().unwrap(), engine.tree("a(!(.)xx)").unwrap());
    assert!(document.tree().unwrap().nodes().any(|node| node.name() == "many"));
    assert!(document.edit(0..1, "x").is_err());
}
