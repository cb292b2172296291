//! Each stage against a plain CPU twin.
//!
//! A real parse is run with copies of every buffer from before and after each dispatch. The twin
//! works out in sequence, with vectors and no search, what the dispatch should have left.

mod lex;
mod memory;
mod nested;
mod parse;
mod select;
mod states;
mod tree;

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use llp::{Emit, Engine, Grammar, Input, InputFormat, Method, Report};
use llp_gpu::{Event, Observer, Preset, Settings, Snapshot};
use llp_shaders::{Args, Stage};
use llp_tests::tables::spec;

use crate::rig::{builder, json, records, settings, token_stream};
use memory::Twin;

/// Returns how many values were compared.
fn compare(snapshot: &Snapshot) -> usize {
    let twin = Twin::new(snapshot);
    match snapshot.args {
        Args::Scan(args) => states::scan(&twin, args),
        Args::Jump(args) => states::jump(&twin, args),
        Args::LexFunctions(args) => lex::functions(&twin, args),
        Args::LexCascade(args) => {
            lex::compose(&twin, args.cascade, args.first_level..=args.last_level)
        }
        Args::LexCuts(args) => lex::cuts(&twin, args),
        Args::LexTerminals(args) => lex::terminals(&twin, args),
        Args::LexSpans(args) => lex::spans(&twin, args),
        Args::Lookup(args) => parse::lookup(&twin, args),
        Args::Match(args) => parse::matching(&twin, args),
        Args::Leftovers(args) => parse::leftovers(&twin, args),
        Args::Edges(args) => parse::edges(&twin, args),
        Args::Emit(args) => parse::emit(&twin, args),
        Args::NestedWindows(args) => nested::windows(&twin, args),
        Args::NestedShape(args) => nested::shape(&twin, args),
        Args::NestedFunctions(args) => nested::functions(&twin, args),
        Args::NestedSpines(args) => nested::spines(&twin, args),
        Args::NestedSteps(args) => nested::steps(&twin, args),
        Args::TreeOwners(args) => tree::owners(&twin, args),
        Args::TreeFetch(args) => tree::fetch(&twin, args),
        Args::TreeParents(args) => tree::parents(&twin, args),
        Args::TreeLeftovers(args) => tree::leftovers(&twin, args),
        Args::SelectShape(args) => select::shape(&twin, args),
        Args::SelectKeys(args) => select::keys(&twin, args),
        Args::SelectFunctions(args) => select::functions(&twin, args),
        Args::SelectPushes(args) => select::pushes(&twin, args),
        Args::SelectHits(args) => select::hits(&twin, args),
        Args::SelectMarks(args) => select::marks(&twin, args),
    }
    twin.compared()
}

struct Bench {
    settings: Settings,
    compared: HashMap<Stage, usize>,
}

impl Bench {
    /// The first run gives the jobs their room, so the second has none that overflows.
    fn check(&mut self, grammar: &Grammar, chunk: usize, parse: impl Fn(&Engine) -> Report) {
        let snapshots = Arc::new(Mutex::new(Vec::new()));
        let seen = Arc::clone(&snapshots);
        let on_event = Arc::new(move |event| {
            if let Event::Dispatched(snapshot) = event {
                seen.lock().unwrap().push(snapshot);
            }
        });
        let observer = Some(Observer { wants_snapshots: true, on_event });
        let engine = builder(grammar, Settings { observer, ..self.settings.clone() })
            .chunk_size(chunk)
            .open()
            .unwrap();
        parse(&engine);
        snapshots.lock().unwrap().clear();
        assert_eq!(parse(&engine).profile.unwrap().repeated_jobs, 0);
        for snapshot in snapshots.lock().unwrap().iter() {
            *self.compared.entry(snapshot.args.stage()).or_default() += compare(snapshot);
        }
    }
}

/// `count` records make a chunk.
fn every_stage_agrees(settings: Settings, count: usize) {
    let mut bench = Bench { settings, compared: HashMap::new() };
    let stream =
        |engine: &Engine, input: Input<'_>, emit| engine.stream(input, emit, |_| Ok(())).unwrap();
    let part = format!(r#"[[[{{"t\u0065xt": {}}}]]]"#, records(count));
    let text = format!(r#"{{"a": [{part},{part}], "b": [{part}]}}"#);
    let chunk = text.len() / 2 + 1;
    for grammar in [json(Method::Llp), json(Method::Nested)] {
        bench.check(&grammar, chunk, |engine| stream(engine, Input::from(&text), Emit::Tree));
        let tokens = token_stream(&grammar, &text);
        let input = || Input::bytes(&tokens).format(InputFormat::U16);
        bench.check(&grammar, tokens.len() / 4 + 1, |engine| {
            stream(engine, input(), Emit::LeftParse)
        });
    }
    let grammar = json(Method::Llp);
    let paths = [
        "id:int[]=.a[][][][].text[].id",
        "on:raw[]=.b[][][][].text[].inner.on",
        "all:raw[]=.b[][][][].text[].list[]",
    ];
    let table = llp::TableSpec::builder(&grammar).rows(".");
    let table = paths.iter().fold(table, |table, path| table.column(path)).build().unwrap();
    bench.check(&grammar, chunk, |engine| engine.table(&text, &table).unwrap().reports.remove(0));

    // Lists of cuts, a state that stays in doubt, long steps, and keys of several terminals.
    let source = r#"ignore = / +/. text = /'[^']*'/. S -> (A | "<?" | "<?php" | "p" | text)*. A -> B. B -> C. C -> "<"."#;
    let doubtful = "<?p<?php'<? ' <".repeat(8 * count);
    bench.check(&Grammar::compile(source).unwrap(), usize::MAX, |engine| {
        stream(engine, Input::from(&doubtful), Emit::Tree)
    });
    let ahead = r#"S -> E*. E -> "(" "a" S ")" | "(" "a" "b" ")" "c" | "(" "c" ")"."#;
    let ahead = Grammar::builder().method(Method::Nested).compile(ahead).unwrap();
    assert_eq!(ahead.lookahead(), 3);
    let text = "(a(ab)c(a(c)))(c)".repeat(8 * count);
    bench
        .check(&ahead, text.len() / 2 + 1, |engine| stream(engine, Input::from(&text), Emit::Tree));
    let tokens = token_stream(&ahead, &text);
    bench.check(&ahead, tokens.len() / 4 + 1, |engine| {
        stream(engine, Input::bytes(&tokens).format(InputFormat::U16), Emit::LeftParse)
    });
    let xml = Grammar::builtin("xml").unwrap();
    let pages = format!("<r>{}</r>", r#"<p n="1"><t>x</t><u/></p>"#.repeat(4 * count));
    let table = spec(&xml, &["t=.t", "n=.@n"]).unwrap();
    bench.check(&xml, usize::MAX, |engine| engine.table(&pages, &table).unwrap().reports.remove(0));

    for stage in Stage::ALL {
        assert!(
            bench.compared.get(stage).is_some_and(|&count| count > 0),
            "{stage:?} was not compared"
        );
    }
}

#[test]
fn with_lowered_limits() {
    every_stage_agrees(settings(Preset::Hardware, true), 12);
    every_stage_agrees(settings(Preset::Software, true), 12);
}

#[test]
fn with_the_preset_for_hardware() {
    every_stage_agrees(settings(Preset::Hardware, false), 2000);
}

#[test]
fn with_the_preset_for_software() {
    every_stage_agrees(settings(Preset::Software, false), 1000);
}

#[test]
fn in_the_forms_for_other_platforms() {
    every_stage_agrees(
        Settings {
            all_workarounds: true,
            separate_memory: true,
            ..settings(Preset::Hardware, true)
        },
        12,
    );
}
