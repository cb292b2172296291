//! The validator's work grows no faster than its text.

use std::cell::Cell;
use std::io::Read;

use llp_host::{Meter, Workers};

use super::RowValidator;
use crate::Grammar;
use crate::input::{Filter, Sequel};

thread_local! {
    /// The bytes that have been lexed or moved, and the levels that have been put on stacks.
    pub(super) static WORK: Cell<usize> = const { Cell::new(0) };
}

/// For each byte of `count` bad lines.
fn work(name: &str, line: &str, count: usize) -> f64 {
    const PAGE: usize = 64 << 10;
    let (grammar, text) = (Grammar::builtin(name).unwrap(), line.repeat(count));
    let mut validator = RowValidator::new(&grammar, 0, None, &Meter::new(1 << 30)).unwrap();
    let (mut rest, workers) = (text.as_bytes(), Workers::new(Some(1)));
    WORK.set(0);
    while !rest.is_empty() || !validator.is_empty() {
        validator.fill(PAGE, &mut |out| rest.read(out).unwrap()).unwrap();
        let sequel = if rest.is_empty() { Sequel::End } else { Sequel::More };
        assert_eq!(validator.decide(PAGE, sequel, &workers).unwrap(), 0);
        validator.hand_on(&mut [], &workers);
    }
    WORK.get() as f64 / text.len() as f64
}

#[test]
fn rows_that_never_end_take_linear_work() {
    for (name, line) in [
        ("json-seq", "{\"a\":[\n"),
        ("sexp", "(a [\n"),
        ("jsonl", "{\"a\":[\n"),
        ("csv", "x\",\"y\n"),
        ("pgn", "[Event \"a\"] {\n"),
    ] {
        let [few, many] = [25_000, 100_000].map(|count| work(name, line, count));
        assert!(many < 1.25 * few && many < 15.0, "{name}: {few:.1} and then {many:.1}");
    }
}
