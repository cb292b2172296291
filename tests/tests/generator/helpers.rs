//! Merged helpers, against Earley on each alternative as it is written.

use llp_compile::Options;
use llp_grammar::{Dialect, Grammar, Method, Source, TerminalId};
use llp_tables::{Budget, LlTable, Sets};
use llp_tests::earley::recognise;
use llp_tests::random::{self, Rng};

use crate::{build, seeds};

fn merged(text: &str) -> Option<Grammar> {
    llp_grammar::read_merged(&Source::new("test.llp", text, Dialect::Llp))
}

fn is_ll1(grammar: &Grammar) -> bool {
    let first = Sets::first(grammar, 1, Budget::default()).unwrap();
    LlTable::new(grammar, &first, Budget::default()).unwrap().conflicts().next().is_none()
}

#[test]
fn an_alternative_keeps_its_language_and_loses_its_conflicts() {
    let mut count = 0;
    for seed in seeds(1500) {
        let rng = &mut Rng::with_seed(seed);
        // With its nonterminals as letters, an alternative is a regular expression.
        let rule = random::ebnf_grammar(rng).lines().next().unwrap()[4..].replace('.', "");
        let letters = rule.replace('S', "\"s\"").replace('A', "\"a\"").replace('B', "\"b\"");
        let text = format!("S -> \"a\" ({letters}){}.", ["", "*", "+"][seed as usize % 3]);
        let written = llp_tests::grammar(&text);
        let Some(merged) = merged(&text) else {
            assert!(is_ll1(&written), "{text}");
            continue;
        };
        assert!(is_ll1(&merged), "{text}");
        for size in 0..12 {
            let sentence = random::sentence([&written, &merged][size % 2], rng, size);
            let tokens: [Vec<TerminalId>; 2] =
                [random::near_miss(&written, rng, &sentence), sentence];
            for tokens in tokens {
                assert_eq!(recognise(&merged, &tokens), recognise(&written, &tokens), "{text}");
            }
        }
        count += 1;
    }
    assert!(count > 200, "{count}");
}

#[test]
fn only_a_grammar_that_fits_nothing_as_written_is_merged() {
    let chosen = |text: &str| {
        let compiled = build(text, &Options::default()).unwrap();
        (compiled.method, compiled.lookahead, compiled.grammar.has_merged_helpers)
    };
    let trailing = r#"V -> "[" V ("," V)* ","? "]" | "x" | "f" "[" V "]"."#;
    assert_eq!(chosen(trailing), (Method::Nested, 2, false));
    assert!(chosen(r#"S -> "v" "x"? "x"? ";"."#).2);
    let spaced = r#"V -> "[" "n"* (V "n"* ("," "n"* V "n"*)* ("," "n"*)?)? "]" | "x"."#;
    assert!(matches!(chosen(spaced), (Method::Llp | Method::Nested, _, true)));
}

#[test]
fn what_follows_a_closer_stays_beside_its_opener() {
    let text = r#"V -> "[" V? V? ","? ","? "]" "y"? "y"? | "x"."#;
    assert!(build(text, &crate::method(Method::Nested)).unwrap().grammar.has_merged_helpers);
}
