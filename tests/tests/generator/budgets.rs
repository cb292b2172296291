//! Grammars that are large, deep or made to blow up.

use llp_compile::{Compiled, Failure, Options};
use llp_grammar::Method;

use crate::{build, method, window};

fn each(count: usize, part: impl Fn(usize) -> String) -> String {
    (0..count).map(part).collect()
}

/// Builds on a stack far smaller than a main thread's, where recursion on the input would show.
fn on_a_small_stack(text: &str, options: &Options) -> Result<Compiled, Failure> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(1 << 20);
        thread.spawn_scoped(scope, || build(text, options)).unwrap().join().unwrap()
    })
}

/// The message, and the text that it points at.
fn refusal<'a>(text: &'a str, options: &Options) -> (String, &'a str) {
    let failure = on_a_small_stack(text, options).map(|compiled| compiled.method).unwrap_err();
    assert!(!failure.is_conflict(), "{failure}");
    (failure.to_string(), &text[failure.diagnostics()[0].labels[0].span.range()])
}

#[test]
fn forty_optional_items_fit_a_small_window_and_name_the_limit_at_a_huge_one() {
    let text = format!("Options -> {}.", each(40, |n| format!("\"o{n}\"? ")));
    assert_eq!(build(&text, &Options::default()).unwrap().method, Method::Llp);
    let (message, blamed) = refusal(&text, &window(4, 4));
    assert!(message.contains("`Options`") && message.contains("limit of"), "{message}");
    assert!(blamed.starts_with("\"o"), "{blamed}");
}

#[test]
fn an_exponential_pattern_is_named() {
    let text = "word = /[c-z]+/. late = /(a|b)*a(a|b){30}/. number = /[0-9]+/.";
    let (message, blamed) = refusal(text, &Options::default());
    assert!(message.contains("DFA states"), "{message}");
    assert_eq!(blamed, "/(a|b)*a(a|b){30}/");
}

#[test]
fn an_exponential_empty_derivation_names_the_limit() {
    let text = each(40, |n| format!("A{n} -> A{0} A{0}.\n", n + 1)) + "A40 -> .";
    for options in [Options::default(), method(Method::Lalr)] {
        let (message, blamed) = refusal(&text, &options);
        assert!(message.contains("1000000 productions to derive the empty string"), "{message}");
        assert_eq!(blamed, "A21");
    }
}

#[test]
fn deep_nesting_in_the_file_is_refused() {
    let (open, close) = ("(".repeat(100_000), ")".repeat(100_000));
    for text in [format!("S -> {open}\"a\"{close}."), format!("a = /{open}a{close}/.")] {
        let (message, _) = refusal(&text, &Options::default());
        assert!(message.contains("nest"), "{message}");
    }
}

#[test]
fn long_chains_of_rules_need_no_stack() {
    let chain = |link: &str| {
        each(10_000, |n| format!("A{n} -> {}.\n", link.replace('_', &format!("A{}", n + 1))))
            + r#"A10000 -> "z"."#
    };
    for link in ["_", r#"_ "a""#] {
        let (message, _) = refusal(&chain(link), &Options::default());
        assert!(message.contains("past the limit of"), "{message}");
    }
    // Only the ll method needs no state for each link.
    let compiled = on_a_small_stack(&chain(r#""a" _"#), &Options::default());
    assert_eq!(compiled.unwrap().method, Method::Ll);
}

#[test]
fn a_list_of_hundreds_of_terminals_has_a_pair_for_every_two() {
    let text = format!("S -> ({}\"k\")*.", each(499, |n| format!("\"k{n}\" | ")));
    let table = crate::llp_table(&llp_tests::grammar(&text), 1, 1).unwrap();
    assert_eq!(table.entries.len(), 501 * 501);
}

#[test]
fn a_search_for_brackets_that_is_cut_short_says_so() {
    let nested = |pairs| {
        let rule = format!("S -> {}\"x\".", each(pairs, |n| format!("\"<{n}\" S \"{n}>\" | ")));
        build(&rule, &method(Method::Nested)).map(|compiled| compiled.method)
    };
    assert!(nested(100).is_ok());
    let failure = nested(520).unwrap_err();
    assert!(failure.diagnostics()[0].help.iter().any(|help| help.contains("reached its limit")));
}

#[test]
fn hundreds_of_terminals_and_thousands_of_productions_are_llp() {
    let record = |n| {
        format!("Record -> \"k{n}\" Body{n}.\n{}", {
            each(9, |m| format!("Body{n} -> \"v{m}\" \";\".\n"))
        })
    };
    let compiled = build(&format!("S -> Record*.\n{}", each(400, record)), &Options::default());
    let Compiled { grammar, method, .. } = compiled.unwrap();
    assert_eq!(
        (method, grammar.terminals.len(), grammar.productions.len()),
        (Method::Llp, 410, 4003)
    );
}
