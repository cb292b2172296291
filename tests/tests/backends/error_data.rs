//! Errors as data for programs.

use std::error::Error as _;
use std::io;

use llp::{Backend, Emit, Engine, Error, Grammar, Input, Position, Setting};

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
fn a_failed_write_is_the_source() {
    let full = |_: llp::Batch<'_>| Err(io::ErrorKind::StorageFull.into());
    let error: Error =
        open(&builtin("json"), Backend::Cpu).stream("1", Emit::Tree, full).unwrap_err();
    let source = error.source().and_then(|source| source.downcast_ref::<io::Error>());
    assert_eq!(source.map(io::Error::kind), Some(io::ErrorKind::StorageFull));
}
