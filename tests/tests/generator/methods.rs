//! Which method and window a grammar gets.

use std::path::Path;

use llp_compile::{Options, SEARCH_LIMIT, compile, load};
use llp_grammar::Method;
use llp_tests::grammar;

use crate::{build, llp_table, method, seeded, seeds, window};

#[test]
fn built_in_grammars_compile_without_warnings() {
    for builtin in llp_grammars::ALL {
        let source = load(Path::new(builtin.name)).unwrap();
        let compiled = compile(&source, &Options::default()).unwrap();
        assert_eq!(compiled.grammar.warnings, [], "{}", builtin.name);
        assert_eq!(compiled.note, None, "{}", builtin.name);
    }
}

#[test]
fn the_search_finds_the_smallest_window() {
    let mut windows: Vec<_> =
        (0..=SEARCH_LIMIT).flat_map(|q| (1..=SEARCH_LIMIT).map(move |k| (q, k))).collect();
    windows.sort_by_key(|&(q, k)| (q + k, k));
    let mut beyond_the_first_three = 0;
    for seed in seeds(1000) {
        let (text, _) = seeded(seed);
        let grammar = grammar(&text);
        if grammar.terminals.len() > 4 {
            continue;
        }
        let smallest = windows.iter().copied().find(|&(q, k)| llp_table(&grammar, q, k).is_some());
        for options in [method(Method::Llp), Options::default()] {
            let found = build(&text, &options).ok();
            assert_eq!(found.and_then(|c| Some((c.lookback?, c.lookahead))), smallest, "{text}");
        }
        beyond_the_first_three += usize::from(smallest.is_some_and(|(q, k)| q + k > 2));
    }
    assert!(beyond_the_first_three > 30, "{beyond_the_first_three}");
}

#[test]
fn auto_goes_on_to_the_weakest_lr_class() {
    let cases = [
        (r#"n. E -> E "+" n ";" | n. "#, Method::Lr0),
        (r#"n. E -> E "+" T | T. T -> T "*" n | n."#, Method::Slr),
        (r#"id. S -> L "=" R | R. L -> "*" R | id. R -> L."#, Method::Lalr),
        ("a b c d e. S -> a A d | b B d | a B e | b A e. A -> c A | c. B -> c B | c.", Method::Lr1),
    ];
    for (text, class) in cases {
        let compiled = build(text, &Options::default()).unwrap();
        assert_eq!(compiled.method, class, "{text}");
        assert!(compiled.note.is_some_and(|note| !note.contains('\n')), "{text}");
    }
}

#[test]
fn options_override_the_file() {
    let text = r#"params { lookback = 2. lookahead = 2. } S -> "[" S "]" S | ."#;
    let chosen = |options: Options| {
        let compiled = build(text, &options).unwrap();
        (compiled.method, compiled.lookback, compiled.lookahead)
    };
    assert_eq!(chosen(Options::default()), (Method::Llp, Some(2), 2));
    assert_eq!(chosen(window(0, 1)), (Method::Llp, Some(0), 1));
    let only_q = Options { lookback: Some(1), ..Options::default() };
    assert_eq!(chosen(only_q), (Method::Llp, Some(1), 2));
    assert_eq!(chosen(method(Method::Nested)), (Method::Nested, None, 1));
    assert_eq!(chosen(method(Method::Lalr)), (Method::Lalr, None, 1));
}

#[test]
fn a_named_method_or_window_is_never_swapped_for_another() {
    let even = "a. S -> a a S | .";
    for options in [method(Method::Llp), window(1, 1), method(Method::Lr0)] {
        assert!(build(even, &options).unwrap_err().is_conflict(), "{options:?}");
    }
    let in_file = format!("params {{ method = llp. }} {even}");
    assert!(build(&in_file, &Options::default()).unwrap_err().is_conflict());
}
