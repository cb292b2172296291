//! Grammars whose verdicts and tables were worked out independently.

use std::collections::BTreeSet;

use llp_compile::{Options, Window};
use llp_grammar::Method;
use llp_tests::grammar;

use crate::{build, llp_table, method, window};

const JSON: &str = r#"s n t f u.
    V -> "{" M "}" | "[" L "]" | s | n | t | f | u.
    M -> | s ":" V N.   N -> | "," s ":" V N.
    L -> | V K.         K -> | "," V K."#;

fn pairs(text: &str, q: usize, k: usize) -> Option<usize> {
    let count = llp_table(&grammar(text), q, k).map(|table| table.entries.len());
    assert_eq!(build(text, &window(q, k)).is_ok(), count.is_some(), "({q},{k}) {text}");
    count
}

fn smallest(text: &str) -> Option<Window> {
    let compiled = build(text, &method(Method::Llp)).ok()?;
    Some(Window { q: compiled.lookback?, k: compiled.lookahead })
}

#[test]
fn the_expression_grammar_has_twelve_pairs() {
    let grammar = grammar(r#"a. E -> T R. R -> "+" T R | . T -> a | "[" E "]"."#);
    let table = llp_table(&grammar, 1, 1).unwrap();
    let rows = table.entries.iter().map(|entry| {
        let (pair, step) = (entry.pair, &table.steps[entry.step]);
        let [back, ahead] = [pair.lookback, pair.lookahead]
            .map(|word| grammar.show_terminals(&word.terminals().collect::<Vec<_>>()));
        let [pop, push] = [&step.pop, &step.push].map(|symbols| grammar.show_symbols(symbols));
        let productions: Vec<u32> = step.productions.iter().map(|id| id.0).collect();
        format!("{back}; {ahead}; {pop}; {push}; {productions:?}").replace('"', "")
    });
    let expected = [
        (&["⊢", "["][..], "a; E; R; [0, 3]"),
        (&["⊢", "["], "[; E; E ] R; [0, 4]"),
        (&["+"], "a; T; ε; [3]"),
        (&["+"], "[; T; E ]; [4]"),
        (&["a", "]"], "+; R; T R; [1]"),
        (&["a", "]"], "]; R ]; ε; [2]"),
        (&["a", "]"], "⊣; R ⊣; ε; [2]"),
    ];
    let expected = expected
        .iter()
        .flat_map(|(backs, rest)| backs.iter().map(move |back| format!("{back}; {rest}")));
    assert_eq!(table.entries.len(), 12);
    assert_eq!(rows.collect::<BTreeSet<_>>(), expected.collect());
}

#[test]
fn small_grammars_have_their_counts_of_pairs() {
    let two_back = "a b. A -> a b b B. B -> b | A.";
    assert_eq!(pairs(two_back, 1, 1), None);
    assert_eq!(pairs(two_back, 2, 1), Some(7));
    assert_eq!(pairs(r#"S -> "[" S "]" | ."#, 1, 1), Some(6));
    assert_eq!(pairs(r#"S -> "[" S "]" S | ."#, 0, 1), Some(3));
}

#[test]
fn some_grammars_are_never_llp() {
    for text in ["a. S -> a a S | .", "a b. S -> a S B | b. B -> ."] {
        for (q, k) in (0..=8).flat_map(|q| (1..=8).map(move |k| (q, k))) {
            assert_eq!(pairs(text, q, k), None, "({q},{k}) {text}");
        }
    }
}

#[test]
fn lookbacks_of_different_paths_are_not_mixed() {
    assert!(pairs("b c. S -> b S c b | .", 2, 1).is_some());
    assert!(pairs("a b. S -> a b a | b S.", 3, 1).is_some());
}

#[test]
fn json_needs_one_back_and_three_ahead() {
    let counts = [(0, 3), (1, 2), (3, 2), (1, 3), (2, 3), (3, 3)].map(|(q, k)| pairs(JSON, q, k));
    assert_eq!(counts, [None, None, None, Some(682), Some(2400), Some(8415)]);
    assert_eq!(smallest(JSON), Some(Window { q: 1, k: 3 }));
}

#[test]
fn common_formats_have_small_windows() {
    let csv = r#"field newline. Table -> (Record newline)*. Record -> field ("," field)*."#;
    let xml = "open close text. Element -> open (Element | text)* close.";
    let sexp = r#"atom. Form -> atom | "(" Form* ")"."#;
    let sums = r#"n. E -> T ("+" T | "-" T)*. T -> F ("*" F)*. F -> n | "(" E ")"."#;
    for text in [csv, xml, sexp, sums] {
        assert!(pairs(text, 1, 1).is_some(), "{text}");
    }
    let negation = format!(r#"{sums} F -> "-" F."#);
    assert_eq!(smallest(&negation), Some(Window { q: 2, k: 1 }));
}

#[test]
fn equal_groups_share_a_helper() {
    let apart = r#"a. S -> "(" A ")" | "[" "(" B ")" "]". A -> a A | . B -> a B | ."#;
    assert_eq!(smallest(apart), None);
    assert!(smallest(r#"a. S -> "(" a* ")" | "[" "(" a* ")" "]"."#).is_some());
}

#[test]
fn bracketed_grammars_that_are_not_llp_are_nested() {
    let list = r#"a. D -> | E D. E -> a | "(" L ")". L -> | E L."#;
    let calls = r#"n. E -> T ("+" T)*. T -> n ("(" (E ("," E)*)? ")")? | "(" E ")"."#;
    let blocks =
        r#"x. B -> S*. S -> x | "while" x "{" B "}" | "if" x "{" B "}" ("else" "{" B "}")?."#;
    for text in [list, calls, blocks, "a. S -> a a S | ."] {
        assert_eq!(pairs(text, 3, 3), None, "{text}");
        assert_eq!(build(text, &Options::default()).unwrap().method, Method::Nested, "{text}");
    }
}
