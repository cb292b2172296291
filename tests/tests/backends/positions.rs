//! Lines, columns and excerpts of errors far into an input, against a plain count.

use llp::{Backend, Engine, Error, Input, RejectionKind};
use llp_tests::random::Rng;

use crate::harness::{Matrix, builtin, cases};

on_every_backend!(planted_errors, the_first_of_many_errors, an_error_before_a_long_gap);

fn line_and_column(before: &str) -> (u64, u64) {
    let last_line = before.rsplit('\n').next().unwrap();
    (1 + before.matches('\n').count() as u64, 1 + last_line.chars().count() as u64)
}

/// The start of an array, up to and including a comma, and its count of tokens.
fn items(rng: &mut Rng, count: usize) -> (String, u64) {
    let choices = [("1,", 2), ("\"é😀\",\r\n", 2), ("\t[ ],", 3), ("{\"€\":\n\nnull} , ", 6)];
    let (mut text, mut tokens) = (String::from("[0,"), 3);
    for (item, length) in (0..count).map(|_| rng.choice(choices).unwrap()) {
        text += item;
        tokens += length;
    }
    (text, tokens)
}

fn planted_errors(backend: Backend) {
    let matrix = Matrix::new(&builtin("json"), backend, "json");
    let rng = &mut Rng::with_seed(backend as u64);
    // Each fault follows a few good tokens. The last two show only when brackets are matched.
    let faults = [
        ("", 0, "]", RejectionKind::Syntax),
        ("", 0, "?", RejectionKind::Lexical),
        ("", 0, "\"a\n\"", RejectionKind::Lexical),
        ("\"a\"", 1, ":1", RejectionKind::Syntax),
        ("[[1]]", 5, "}", RejectionKind::Syntax),
    ];
    for round in 0..cases(backend, 40, 10) as usize {
        let (good, good_tokens, bad, kind) = faults[round % faults.len()];
        let count = rng.usize(..[300, 60_000][round % 2]);
        let (before, tokens) = items(rng, count);
        let before = before + good;
        let text = format!("{before}{bad},{}0]", &items(rng, count).0[1..]);
        let error = matrix.agree(&text).failure().cloned().unwrap();
        let wanted = (kind, tokens + good_tokens, before.len() as u64);
        assert_eq!((error.kind, error.token, error.offset), wanted, "{bad}");
        assert_eq!(error.line_and_column, Some(line_and_column(&before)), "{bad}");
    }
}

/// Later errors are cheaper to find than the first, and other threads reach them sooner.
fn the_first_of_many_errors(backend: Backend) {
    let matrix = Matrix::new(&builtin("json"), backend, "json");
    let (before, tokens) = items(&mut Rng::with_seed(0), 40_000);
    for later in [",,", "?", "]"] {
        let text = format!("{before}0}}{}", format!(",1{later}").repeat(50_000));
        let error = matrix.agree(&text).failure().cloned().unwrap();
        assert_eq!((error.token, error.offset), (tokens + 1, before.len() as u64 + 1), "{later}");
    }
}

/// The lookahead that reveals the error arrives long after its line has left memory.
fn an_error_before_a_long_gap(backend: Backend) {
    let engine = Engine::builder(&builtin("json")).backend(backend).memory(1 << 20).open().unwrap();
    let text = format!("[\"é\",\n 1 }}{}]", " \n".repeat(2_000_000));
    let Err(Error::Rejected(error)) = engine.check(Input::reader(text.as_bytes())) else {
        panic!("not rejected")
    };
    assert_eq!((error.token, error.offset), (4, 10));
    let excerpt = error.excerpt.unwrap();
    assert_eq!((excerpt.line, excerpt.column), (2, 4));
    assert_eq!((excerpt.before.as_str(), excerpt.text.as_str()), (" 1 ", "}"));
}
