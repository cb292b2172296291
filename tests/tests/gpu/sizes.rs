//! Grammars too large for the short forms of the tables.

use llp::{Emit, Grammar, InputFormat, Method};
use llp_gpu::Preset;
use llp_tests::random::{self, Rng};

use crate::rig::{Rig, as_u16, builder, settings};

fn list(count: usize, item: impl Fn(usize) -> String, separator: &str) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(separator)
}

fn compile(source: &str, method: Method) -> Grammar {
    Grammar::builder().method(method).compile(source).unwrap_or_else(|error| panic!("{error}"))
}

#[test]
fn hundreds_of_terminals_take_sixteen_bits() {
    let source = format!(
        r#"ignore = / /. S -> {} | ."#,
        list(150, |n| format!(r#""<{n}" S "{n}>" S"#), " | ")
    );
    let nest =
        list(150, |n| format!("<{n}"), " ") + " " + &list(150, |n| format!("{}>", 149 - n), " ");
    let text = list(20, |_| nest.clone(), " ");
    for method in [Method::Llp, Method::Nested] {
        let rig = Rig::with_limits(
            &compile(&source, method),
            "150 kinds of bracket",
            &[false],
            Some(9001),
        );
        rig.accepts(&text);
        rig.rejects(&text.replacen(" 77>", " 78>", 1));
    }
}

#[test]
fn one_token_can_push_pop_and_emit_many_symbols() {
    let chain = list(30, |n| format!(r#"E{n} -> E{} ("+{n}" E{})*."#, n + 1, n + 1), "\n");
    let source = format!(r#"{chain} E30 -> "x" | "(" E0 ")"."#);
    let tails = list(40, |n| format!("T{n}"), " ");
    let empty = list(40, |n| format!("T{n} -> ."), " ");
    let brackets = format!(r#"S -> "(" S {tails} ")" S | "[" S "]" S | . {empty}"#);
    for (source, method) in [(&source, Method::Nested), (&brackets, Method::Llp)] {
        let (rules, mut rng) = (llp_tests::grammar(source), Rng::with_seed(1));
        let rig = Rig::new(&compile(source, method), source);
        let sentence = random::sentence(&rules, &mut rng, 20_000);
        assert!(sentence.len() > 300);
        assert!(rig.agree(&as_u16(sentence.iter().map(|id| id.0)), InputFormat::U16).0);
    }
}

/// Runs of the usual length would take more turns of a loop than lavapipe allows.
#[test]
fn hundreds_of_productions_for_each_token() {
    let source =
        format!(r#"S -> A0*. {} A900 -> "x"."#, list(900, |n| format!("A{n} -> A{}.", n + 1), " "));
    let grammar = Grammar::builder().lookback(1).lookahead(1).compile(&source).unwrap();
    Rig::with_limits(&grammar, "a chain of 900 rules", &[false], None).accepts(&"x".repeat(300));
}

/// Even the shortest run then pops, pushes, makes or marks some 15,000 things.
#[test]
fn steps_of_nearly_the_largest_size() {
    let many = "Z ".repeat(980);
    let nest = "(".repeat(40) + &")".repeat(40);
    for (rules, text) in [
        (format!(r#"S -> I*. I -> "x" {many}."#), "x".repeat(40)),
        (format!(r#"S -> "(" S {many} ")" | ."#), nest.clone()),
        (format!(r#"S -> ("(" S {many} ")")?."#), nest),
    ] {
        let grammar = Grammar::compile(&format!("{rules} Z -> .")).unwrap();
        Rig::with_limits(&grammar, &rules, &[false], None).accepts(&text);
        let spec = llp::TableSpec::builder(&grammar).rows("Z").column("z=.").build().unwrap();
        for preset in [Preset::Hardware, Preset::Software] {
            let table = builder(&grammar, settings(preset, false))
                .open()
                .unwrap()
                .table(&text, &spec)
                .unwrap();
            assert_eq!(table.batches.iter().map(|batch| batch.num_rows()).sum::<usize>(), 40 * 980);
        }
    }
}

/// No stretch of bytes tells how far into a token it is.
#[test]
fn a_lexer_with_hundreds_of_candidate_states() {
    let source = "block = /[ab]{300}/. S -> block*.";
    let mut rig = Rig::with_limits(
        &Grammar::compile(source).unwrap_or_else(|error| panic!("{error}")),
        source,
        &[false],
        None,
    );
    rig.emits = &[Emit::Tokens];
    rig.accepts(&"aab".repeat(10_000));
}

#[test]
fn a_parser_with_hundreds_of_candidate_states() {
    let rules =
        list(300, |n| format!(r#"C{n} -> "x" C{} | "(" C0 ")" C{n} | ."#, (n + 1) % 300), " ");
    let text = list(700, |n| "x".repeat(n % 9) + if n % 5 < 2 { "(" } else { "(x)" }, "")
        + &"x)".repeat(280);
    Rig::with_limits(&compile(&rules, Method::Nested), "a counter", &[false], None).accepts(&text);
}

#[test]
fn lists_inside_lists_find_the_same_parent() {
    let source = r#"S -> ("a" ("b" ("c" ("d" | "(" S ")")*)*)*)* "z"."#;
    let inner = list(
        40,
        |n| ["a", "ab", "abcdddddddddddd", "abcdcdbbbbbbbbbbbc"][n * n % 7 % 4].into(),
        "",
    );
    let text = format!("{inner}abc({inner}z)dddddddddddddddddddd{inner}z");
    for chunk in [None, Some(57)] {
        Rig::with_limits(&compile(source, Method::Nested), source, &[true], chunk).accepts(&text);
    }
}
