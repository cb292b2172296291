//! Tokens, brackets and errors on the borders of runs, workgroups and levels of the scans.

use llp::{Emit, Grammar, InputFormat, Method};

use crate::rig::{Rig, json, records, token_stream};

const METHODS: [Method; 2] = [Method::Llp, Method::Nested];

#[test]
fn a_document_of_many_workgroups() {
    let text = records(2500);
    for method in METHODS {
        let grammar = json(method);
        let rig = Rig::new(&grammar, method.name());
        rig.accepts(&text);
        assert!(rig.agree(&token_stream(&grammar, &text), InputFormat::U16).0);
    }
}

#[test]
fn inputs_shorter_than_a_run() {
    for method in METHODS {
        let rig = Rig::new(&json(method), method.name());
        ["1", " [] ", r#"{"a":[1,2]}"#].into_iter().for_each(|text| rig.accepts(text));
        ["", "  ", "]", "[", "1 2", "[1,]", "[1}", "[tru]"]
            .into_iter()
            .for_each(|text| rig.rejects(text));
    }
}

/// The pattern is repeated past several workgroups, and its length is odd. So each of its bytes
/// falls on borders of runs, and with every shift, on each border of a workgroup.
#[test]
fn every_byte_of_a_token_falls_on_every_border() {
    let source =
        r#"ignore = / +/. text = /'[^']*'/. S -> ("<" | "<?" | "<?php" | "p" | "é" | text)*."#;
    let pattern = "<?p<?php'<? 'é <";
    assert_eq!(pattern.len() % 2, 1);
    let grammar = Grammar::compile(source).unwrap();
    for (lowered, bytes) in [(false, 70_000), (true, 1000)] {
        let mut rig = Rig::with_limits(&grammar, source, &[lowered], None);
        rig.emits = &[Emit::Tokens];
        for shift in 0..pattern.len() {
            rig.accepts(&(" ".repeat(shift) + &pattern.repeat(bytes / pattern.len())));
        }
    }
}

#[test]
fn tokens_and_gaps_longer_than_a_workgroup() {
    let (string, gap) = ("1, ".repeat(50_000), " ".repeat(150_000));
    let text = format!(r#"{gap}["{string}",{gap}"{string}"]"#);
    for chunk in [None, Some(70_001)] {
        Rig::with_limits(&json(Method::Llp), "json", &[false, true], chunk).accepts(&text);
    }
}

#[test]
fn deep_nesting_matches_across_runs_and_chunks() {
    let opener = |level: usize| if level * level % 7 < 3 { ("[", "]") } else { (r#"{"k":"#, "}") };
    let (openers, mut closers): (String, Vec<&str>) = (0..9000).map(opener).unzip();
    closers.reverse();
    let good = format!("{openers}0{}", closers.concat());
    closers[7001] = if closers[7001] == "]" { "}" } else { "]" };
    let bad = format!("{openers}0{}", closers.concat());
    for (method, chunk) in METHODS.into_iter().flat_map(|m| [(m, None), (m, Some(4999))]) {
        let rig = Rig::with_limits(&json(method), method.name(), &[false, true], chunk);
        rig.accepts(&good);
        rig.rejects(&bad);
        rig.rejects(&format!("{good}]]"));
    }
}

/// Each run leaves one bracket open, so a run of closers needs a search for each of them.
#[test]
fn closers_whose_openers_are_all_in_different_runs() {
    let text = format!("{}0{}", format!("[{}", "1,".repeat(150)).repeat(600), "]".repeat(600));
    for method in METHODS {
        Rig::with_limits(&json(method), method.name(), &[false], None).accepts(&text);
    }
}

#[test]
fn an_error_at_each_place_is_the_same_error() {
    let text = records(4);
    for method in METHODS {
        let grammar = json(method);
        let mut rig = Rig::with_limits(&grammar, method.name(), &[true], None);
        rig.emits = &[Emit::LeftParse];
        let (tokens, closer) = (token_stream(&grammar, &text), grammar.terminal(r#""}""#).unwrap());
        for at in (0..tokens.len()).step_by(2) {
            let mut edited = tokens.clone();
            edited[at] = closer.0 as u8;
            assert_eq!(rig.agree(&edited, InputFormat::U16).0, edited == tokens);
        }
    }
}
