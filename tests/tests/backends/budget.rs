//! One budget for the stack, the kept text and the chunks.

use llp::{Backend, Batch, Emit, Engine, Error, Grammar, Input, InputFormat, Setting};

use crate::harness::builtin;

on_every_backend!(
    one_part_may_take_nearly_all,
    memory_that_is_given_back_is_used_again,
    a_long_token_may_back_up_a_little
);

const BUDGET: usize = 16 << 20;

fn engine(grammar: &Grammar, backend: Backend) -> Engine {
    Engine::builder(grammar).backend(backend).memory(BUDGET).open().unwrap()
}

fn nested(levels: usize, inner: &str) -> String {
    "[".repeat(levels) + inner + &"]".repeat(levels)
}

fn string(bytes: usize) -> String {
    format!("\"{}\"", "x".repeat(bytes))
}

/// Whether the text of every token was to be had.
fn keeps_text(engine: &Engine, text: &str) -> Result<bool, Error> {
    let mut is_kept = true;
    engine.stream(Input::reader(text.as_bytes()), Emit::Tree, |batch| {
        let Batch::Nodes(nodes) = batch else { panic!("not nodes") };
        is_kept &= nodes.tokens().into_iter().all(|token| nodes.text(token.span).is_some());
        Ok(())
    })?;
    Ok(is_kept)
}

/// A level of a tree takes 20 to 24 bytes.
fn one_part_may_take_nearly_all(backend: Backend) {
    let (engine, levels, bytes) = (engine(&builtin("json"), backend), BUDGET / 30, BUDGET * 4 / 5);
    assert!(keeps_text(&engine, &nested(levels, "1")).unwrap());
    assert!(keeps_text(&engine, &nested(1, &string(bytes))).unwrap());
    assert!(!keeps_text(&engine, &nested(levels, &string(bytes))).unwrap());
    let refusal = keeps_text(&engine, &nested(BUDGET / 20, "1")).unwrap_err();
    assert_eq!(refusal.setting(), Some(Setting::Memory), "{refusal}");
}

fn memory_that_is_given_back_is_used_again(backend: Backend) {
    let (deep, long) = (nested(BUDGET / 30, "1"), string(BUDGET * 3 / 4));
    let text = format!("[{deep},{long},{deep}]");
    assert!(keeps_text(&engine(&builtin("json"), backend), &text).unwrap());
}

#[test]
fn chunks_grow_again_once_there_is_room() {
    let (engine, items) = (engine(&builtin("json"), Backend::Cpu), "1,".repeat(500_000));
    let longest_batch = |first: &str| {
        let text = format!("[{first},{items}1]");
        let batches = engine.batches(Input::reader(text.as_bytes()), Emit::Tokens).unwrap();
        batches.map(|owned| owned.unwrap().batch().len()).max().unwrap()
    };
    assert_eq!(longest_batch(&string(BUDGET * 15 / 16)), longest_batch("1"));
}

#[test]
fn chunks_leave_room_for_an_lr_parser() {
    let grammar = builtin("c");
    let numbers =
        [r#""int""#, "identifier", r#"";""#].map(|name| grammar.terminal(name).unwrap().0);
    let streams = [
        (InputFormat::Names, b"int identifier ;".to_vec()),
        (InputFormat::U32, numbers.map(u32::to_le_bytes).concat()),
    ];
    for (format, bytes) in &streams {
        for (mebibytes, backend) in [1, 16, 1024]
            .into_iter()
            .flat_map(|size| [(size, Backend::Cpu), (size, Backend::Sequential)])
        {
            let builder = Engine::builder(&grammar).backend(backend).memory(mebibytes << 20);
            let engine = builder.threads(64).chunk_size(usize::MAX).open().unwrap();
            assert_eq!(engine.tokens(Input::bytes(bytes).format(*format)).unwrap().len(), 3);
        }
    }
}

#[test]
fn the_copies_of_a_long_name_count() {
    let engine = engine(&builtin("c"), Backend::Cpu);
    let check = |bytes| {
        engine.check(Input::reader(format!("typedef int {};", "x".repeat(bytes)).as_bytes()))
    };
    assert_eq!(check(BUDGET / 10).unwrap().tokens, 4);
    assert_eq!(check(BUDGET / 2).unwrap_err().setting(), Some(Setting::Memory));
}

/// The lexer is stuck after the long number, whose start has left memory.
fn a_long_token_may_back_up_a_little(backend: Backend) {
    let grammar = Grammar::compile(r#"number = /1+(\.+2)?/. S -> number "."* "x"."#).unwrap();
    let builder = Engine::builder(&grammar).backend(backend).memory(1 << 20).chunk_size(4096);
    let text = "1".repeat((2 << 20) - 50) + &".".repeat(100) + "x";
    assert_eq!(builder.open().unwrap().check(Input::reader(text.as_bytes())).unwrap().tokens, 102);
}
