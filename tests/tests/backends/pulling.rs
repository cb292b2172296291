//! The iterator of batches, and what can be done with a batch.

use std::io::{self, Read};

use llp::{Backend, Batch, Emit, Engine, Input, OwnedBatch};
use llp_tests::random::Rng;

use crate::harness::{EMITS, Transcript, builtin, open};

on_every_backend!(
    batches_outlive_their_iterator,
    stopping_early_is_no_error,
    a_batch_can_be_cut_anywhere
);

fn list() -> String {
    format!("[{}0]", r#"{"é": [1, "two"]}, "#.repeat(3000))
}

fn batches_outlive_their_iterator(backend: Backend) {
    let engine =
        Engine::builder(&builtin("json")).backend(backend).chunk_size(5000).open().unwrap();
    for (text, emit) in
        [list(), list() + "]"].iter().flat_map(|text| EMITS.map(|emit| (text, emit)))
    {
        let mut batches = engine.batches(Input::reader(text.as_bytes()), emit).unwrap();
        assert!(batches.report().is_none());
        let mut items: Vec<_> = batches.by_ref().collect();
        assert!(batches.next().is_none());
        let end = match items.pop_if(|last| last.is_err()) {
            Some(last) => Err(last.unwrap_err()),
            None => Ok(batches.report().unwrap().clone()),
        };
        drop(batches);
        engine.check("[]").unwrap();
        let kept: Vec<OwnedBatch<'_>> = items.into_iter().map(Result::unwrap).collect();
        let read = move || {
            let mut transcript = Transcript::default();
            kept.iter().for_each(|owned| transcript.add(owned.batch()));
            transcript
        };
        let found = std::thread::scope(|scope| scope.spawn(read).join().unwrap()).ended(end);
        found.assert_is(&Transcript::of(&engine, text.into(), emit), &format!("{emit:?}"));
    }
}

fn stopping_early_is_no_error(backend: Backend) {
    let engine =
        Engine::builder(&builtin("jsonl")).backend(backend).chunk_size(1000).open().unwrap();
    let mut endless = io::repeat(b'\n').take(u64::MAX);
    let mut batches = engine.batches(Input::reader(&mut endless), Emit::Tokens).unwrap();
    assert!(batches.by_ref().take(3).all(|batch| !batch.unwrap().batch().is_empty()));
    assert!(batches.report().is_none());
    drop(batches);
    assert!(u64::MAX - endless.limit() < 1 << 20);
    assert_eq!(engine.check("[1]\n2").unwrap().tokens, 5);
}

fn a_batch_can_be_cut_anywhere(backend: Backend) {
    let (engine, text, rng) = (open(&builtin("json"), backend), list(), &mut Rng::with_seed(0));
    for emit in EMITS {
        let mut found = Transcript::default();
        let end = engine.stream(&text, emit, |mut rest| {
            while !rest.is_empty() {
                let first;
                (first, rest) = rest.split_at(rng.usize(..=rest.len().min(9)));
                found.add(first);
            }
            Ok(())
        });
        found
            .ended(end)
            .assert_is(&Transcript::of(&engine, (&text).into(), emit), &format!("{emit:?}"));
    }
}

#[test]
fn a_batch_shows_its_rows() {
    let engine = open(&builtin("csv"), Backend::Cpu);
    let owned = engine.batches("a", Emit::Tokens).unwrap().next().unwrap().unwrap();
    assert_eq!(format!("{owned:?}"), "Tokens([Token { terminal: Terminal(0), span: 0..1 }])");
    let Batch::Tokens(tokens) = owned.batch() else { panic!("not tokens") };
    assert_eq!((tokens.span(), (&tokens).into_iter().len()), (Some(0..1), 1));
}
