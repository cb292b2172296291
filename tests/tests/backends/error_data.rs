//! Errors as data for programs.

use std::error::Error as _;
use std::io;

use llp::{Advice, Backend, Emit, Engine, Error, Grammar, Input, Position, Setting};

use crate::harness::{builtin, open};

#[test]
fn a_grammar_error_has_spans() {
    let error = Grammar::compile("\u{feff}List -> Item*.\r\nItem -> \"é\" Lisst.").unwrap_err();
    let [fault] = &error.faults()[..] else { panic!("{error}") };
    assert!(!fault.is_warning && error.to_string().contains(&fault.message));
    assert_eq!(&error.text()[fault.labels[0].span.clone()], "Lisst");
    assert_eq!(fault.labels[0].position, Position { line: 2, column: 13 });
    assert!(Grammar::builtin("none").unwrap_err().faults()[0].labels.is_empty());
}

#[test]
fn an_error_names_its_setting_and_shows_no_flag() {
    let builder = || Engine::builder(&builtin("json"));
    let small = builder().memory(1 << 20).open().unwrap();
    let no_patterns = open(&Grammar::compile("a. S -> a.").unwrap(), Backend::Cpu);
    let errors = [
        (builder().threads(0).open().err(), Setting::Threads),
        (builder().chunk_size(0).open().err(), Setting::ChunkSize),
        (builder().memory(1).open().err(), Setting::Memory),
        (Engine::open(&builtin("c"), Backend::Vulkan).err(), Setting::Backend),
        (small.check(&"[".repeat(1 << 20)).err(), Setting::Memory),
        (small.check(Input::from("1").encoding(" (--memory)")).err(), Setting::Encoding),
        (no_patterns.check("a").err(), Setting::InputFormat),
    ];
    for (error, setting) in errors {
        let error = error.unwrap();
        assert_eq!(error.setting(), Some(setting), "{error}");
        assert!(setting == Setting::Encoding || !error.to_string().contains("--"), "{error}");
    }
    assert_eq!(small.check("[").unwrap_err().setting(), None);
}

#[test]
fn advice_is_data_and_the_input_is_never_taken_for_it() {
    let engine = open(&builtin("jsonl"), Backend::Cpu);
    let spec = llp::TableSpec::builder(engine.grammar()).build().unwrap();
    let text = "{\"a\": 1}\n".repeat(10_000) + "{\"--encoding\": 1}";
    let error = engine.table_batches(&text, &spec).unwrap().find_map(Result::err).unwrap();
    let column_type = Advice::ColumnType { column: "--encoding".into(), type_name: "int".into() };
    let message = error.message().unwrap();
    assert!(message.advice().eq(&[column_type, Advice::Change(Setting::Column), Advice::Restart]));
    assert_eq!(
        message.spelled(|_| "X".into()),
        "the key `--encoding` is in none of the first rows; give it a column with X, choose columns with X, or X"
    );

    let grammar = r#"hints { at "b" "try " set "x=1" " or " set "y". } S -> "a" "b"."#;
    let checked = open(&Grammar::compile(grammar).unwrap(), Backend::Cpu).check("b");
    let Err(Error::Rejected(rejection)) = checked else { panic!("{checked:?}") };
    assert_eq!(rejection.help.unwrap(), r#"try set("x", "1") or set("y", …)"#);
}

#[test]
fn a_failed_write_is_the_source() {
    let full = |_: llp::Batch<'_>| Err(io::ErrorKind::StorageFull.into());
    let error: Error =
        open(&builtin("json"), Backend::Cpu).stream("1", Emit::Tree, full).unwrap_err();
    let source = error.source().and_then(|source| source.downcast_ref::<io::Error>());
    assert_eq!(source.map(io::Error::kind), Some(io::ErrorKind::StorageFull));
}
