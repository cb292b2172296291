//! One budget for the stack, the kept text and the chunks.

use llp::{Backend, Batch, Emit, Engine, Error, Grammar, Input, Setting};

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

/// The lexer is stuck after the long number, whose start has left memory.
fn a_long_token_may_back_up_a_little(backend: Backend) {
    let grammar = Grammar::compile(r#"number = /1+(\.+2)?/. S -> number "."* "x"."#).unwrap();
    let builder = Engine::builder(&grammar).backend(backend).memory(1 << 20).chunk_size(4096);
    let text = "1".repeat((2 << 20) - 50) + &".".repeat(100) + "x";
    assert_eq!(builder.open().unwrap().check(Input::reader(text.as_bytes())).unwrap().tokens, 102);
}
