//! Token streams, chunk borders, failing readers and sinks, and engines that are shared.

use std::io::{self, Read};

use llp::{Backend, Batch, Emit, Engine, Error, Input, InputFormat, NodeKind};

use crate::harness::{Matrix, Outcome, Sample, Trickle, builtin, open};

on_every_backend!(
    token_formats,
    damaged_token_streams,
    every_chunk_size,
    batches_give_token_text,
    failing_readers_and_sinks,
    one_engine_on_several_threads,
    the_report_names_what_ran,
);

fn json(backend: Backend) -> Engine {
    open(&builtin("json"), backend)
}

fn numbers(names: &str, width: usize) -> Vec<u8> {
    let grammar = builtin("json");
    let number = |name| u64::from(grammar.terminal(name).unwrap().0).to_le_bytes();
    names.split(' ').flat_map(|name| number(name).into_iter().take(width)).collect()
}

fn npy(descr: &str, count: usize, data: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': '{descr}', 'fortran_order': False, 'shape': ({count},), }}");
    [b"\x93NUMPY\x01\x00\x76\x00", format!("{header:117}\n").as_bytes(), data].concat()
}

fn token_formats(backend: Backend) {
    let matrix = Matrix::new(&builtin("json"), backend, "json");
    let names = r#""[" number "," "{" string ":" "null" "}" "]""#;
    let from_text = matrix.reference(r#"[1,{"a":null}]"#.into(), Emit::LeftParse);
    let wanted = matrix.agree(Sample::new(&numbers(names, 1), InputFormat::U8));
    let forms = [
        (InputFormat::Names, names.into()),
        (InputFormat::Names, b" [ number ,\r\n{ string\t: null } ]\n".into()),
        (InputFormat::U16, numbers(names, 2)),
        (InputFormat::U32, numbers(names, 4)),
        (InputFormat::Npy, npy("|u1", 9, &numbers(names, 1))),
        (InputFormat::Npy, npy("<i8", 9, &numbers(names, 8))),
    ];
    for (format, bytes) in &forms {
        let sample = Sample::new(bytes, *format);
        assert_eq!(matrix.agree(sample), wanted, "{sample}");
        assert_eq!(matrix.reference(sample, Emit::LeftParse), from_text, "{sample}");
    }
}

fn damaged_token_streams(backend: Backend) {
    let matrix = Matrix::new(&builtin("json"), backend, "json");
    let start = |width| numbers(r#""[" number"#, width);
    let count = builtin("json").terminal_count() as u8;
    let cases = [
        // The first number out of range is the one that stands for the end of input inside llp.
        (InputFormat::U8, [start(1), vec![count]].concat(), "out of range"),
        (InputFormat::U8, [start(1), vec![255]].concat(), "out of range"),
        (InputFormat::U16, [start(2), vec![6, 1]].concat(), "out of range"),
        (InputFormat::U32, [start(4), vec![6, 0, 1, 0]].concat(), "out of range"),
        (InputFormat::U16, [start(2), vec![6]].concat(), "cut off"),
        (InputFormat::Npy, npy("<u4", 3, &start(4)), "cut off"),
        (InputFormat::Names, b"[ number numbr".into(), "numbr"),
    ];
    for (format, bytes, words) in cases {
        let outcome = matrix.agree(Sample::new(&bytes, format));
        let error = outcome.failure().unwrap();
        assert!(error.token == 2 && error.message.contains(words), "{error:?}");
    }
    let syntax_first = [numbers(r#""[" "," number"#, 1), vec![255]].concat();
    assert_eq!(
        matrix.agree(Sample::new(&syntax_first, InputFormat::U8)).failure().unwrap().token,
        1
    );
}

/// Cuts fall inside a character, an escape, a token, a lookahead, and a run of white space.
fn every_chunk_size(backend: Backend) {
    let grammar = builtin("json");
    let reference = open(&grammar, Backend::Sequential);
    let valid = "{\"😀\\u00e9\":[-1e3,\r\n     \"\"],\"\":true}";
    let texts = [
        valid,
        &valid.replace("],", ","),
        &valid.replace("true", "tru"),
        &valid[..valid.len() - 1],
    ];
    for size in 1..=valid.len() + 1 {
        let engine = Engine::builder(&grammar).backend(backend).chunk_size(size).open().unwrap();
        for text in texts {
            for emit in [Emit::Tree, Emit::LeftParse] {
                let found =
                    Outcome::of(&engine, Input::reader(Trickle::new(text.as_bytes())), emit);
                assert_eq!(
                    found,
                    Outcome::of(&reference, text.into(), emit),
                    "chunks of {size}: {text}"
                );
            }
        }
    }
}

fn batches_give_token_text(backend: Backend) {
    let text = format!(
        "[{}null]",
        r#""longer than one chunk of this input, by some way",-12.5,"#.repeat(20)
    );
    let engine = Engine::builder(&builtin("json")).backend(backend).chunk_size(32).open().unwrap();
    let (mut rebuilt, mut batches) = (Vec::new(), 0);
    let streamed = engine.stream(Input::reader(text.as_bytes()), Emit::Tree, |batch| {
        let Batch::Nodes(nodes) = batch else { panic!("not nodes") };
        for node in nodes.iter().filter(|node| matches!(node.kind, NodeKind::Token(_))) {
            rebuilt.extend_from_slice(&nodes.text(node.span.unwrap()).unwrap());
        }
        batches += 1;
        Ok(())
    });
    streamed.unwrap();
    assert_eq!(String::from_utf8(rebuilt).unwrap(), text);
    assert!(batches >= 10, "results came in {batches} batches");
}

struct Broken;

impl Read for Broken {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(io::Error::other("the disk is gone"))
    }
}

fn failing_readers_and_sinks(backend: Backend) {
    let engine = Engine::builder(&builtin("json")).backend(backend).chunk_size(64).open().unwrap();
    let text = format!("[{}1]", "1,".repeat(200));
    let wanted = open(&builtin("json"), Backend::Sequential).tree(&text).unwrap();

    // What was read before the failure is a whole document, and still must not be accepted.
    let error = engine.check(Input::reader(text.as_bytes().chain(Broken))).unwrap_err();
    assert!(
        matches!(&error, Error::Input(cause) if cause.to_string() == "the disk is gone"),
        "{error}"
    );
    assert!(engine.tree(&text).unwrap() == wanted);

    let mut calls = 0;
    let full = engine.stream(&text, Emit::Tree, |_| {
        calls += 1;
        Err(io::ErrorKind::StorageFull.into())
    });
    assert!(
        matches!(full, Err(Error::Output(cause)) if cause.kind() == io::ErrorKind::StorageFull)
    );
    assert_eq!(calls, 1);
    assert!(engine.tree(&text).unwrap() == wanted);
}

fn one_engine_on_several_threads(backend: Backend) {
    let (engine, reference) = (json(backend), json(Backend::Sequential));
    std::thread::scope(|scope| {
        for thread in 1..=4 {
            let (engine, reference) = (&engine, &reference);
            scope.spawn(move || {
                for round in 0..6 {
                    let items = format!("{{\"{round}\":[{thread}]}},").repeat(500 * thread + round);
                    let text = format!("[{items}{}]", if round % 3 == 2 { "" } else { "0" });
                    let outcome = |engine| Outcome::of(engine, (&text).into(), Emit::Tree);
                    assert!(
                        outcome(engine) == outcome(reference),
                        "thread {thread}, round {round}"
                    );
                }
            });
        }
    });
}

fn the_report_names_what_ran(backend: Backend) {
    let report = json(backend).check("[1, 2]").unwrap();
    assert_eq!((report.backend, report.adapter.is_some()), (backend, backend.is_gpu()));
    assert_eq!((report.tokens, report.lookback, report.lookahead), (5, Some(1), 3));
    assert_eq!((report.lexer_repairs, report.retries), (0, 0));
    assert_eq!(report.profile.is_some_and(|profile| profile.jobs > 0), backend.is_gpu());
}

#[test]
fn auto_keeps_small_input_on_the_cpu() {
    let report = json(Backend::Auto).check("[1, 2]").unwrap();
    assert_eq!((report.backend, report.adapter), (Backend::Cpu, None));
}
