//! Inputs that are very deep, very long in one token, or endless.

use std::io::{self, Read};

use llp::{Backend, Batch, Emit, Engine, Error, Input, RejectionKind};

use crate::harness::{Failure, builtin, open};

on_every_backend!(
    ten_million_levels,
    one_mismatched_closer_among_ten_million,
    a_string_of_100_megabytes,
    endless_nesting_is_refused,
    a_long_stream_fits_a_small_budget,
);

const LEVELS: u64 = 10_000_000;

fn deep_arrays() -> Vec<u8> {
    [b"[".repeat(LEVELS as usize), b"]".repeat(LEVELS as usize)].concat()
}

/// The preorder is `Array [` for each level, and then every `]` from the innermost outwards.
fn ten_million_levels(backend: Backend) {
    let mut next = 0_u64;
    let report = open(&builtin("json"), backend).stream(&deep_arrays(), Emit::Tree, |batch| {
        let Batch::Nodes(nodes) = batch else { panic!("not nodes") };
        for node in nodes.iter() {
            let (parent, start) = match next.checked_sub(2 * LEVELS) {
                Some(closer) => (2 * (LEVELS - 1 - closer), Some(LEVELS + closer)),
                None if next % 2 == 1 => (next - 1, Some(next / 2)),
                None => (next.saturating_sub(2), None),
            };
            let found = (node.index, node.parent, node.span.as_ref().map(|span| span.start));
            assert!(found == (next, parent, start), "{node:?}");
            next += 1;
        }
        Ok(())
    });
    assert_eq!((report.unwrap().tokens, next), (2 * LEVELS, 3 * LEVELS));
}

fn one_mismatched_closer_among_ten_million(backend: Backend) {
    let engine = open(&builtin("json"), backend);
    let mut text = deep_arrays();
    // Now every window of tokens is valid, and only matching can find the error.
    let (opener, closer) = (1_234_567, 2 * LEVELS - 1 - 1_234_567);
    text.splice(opener..=opener, *br#"{"a":"#);
    let error = Failure::from(engine.check(&text).unwrap_err());
    assert_eq!((error.token, error.offset), (closer + 2, closer + 4));
    assert_eq!((error.found.as_str(), error.expected.join(" ")), (r#""]""#, r#""," "}""#.into()));
    assert_eq!(error.line_and_column, Some((1, closer + 5)));
    text[closer as usize + 4] = b'}';
    assert_eq!(engine.check(&text).unwrap().tokens, 2 * LEVELS + 2);
}

fn a_string_of_100_megabytes(backend: Backend) {
    let engine = open(&builtin("json"), backend);
    let text = format!("[\"{}\",1]", r#"é [1, 2] \"\\ {}"#.repeat(6_000_000));
    let end = text.len() as u64;
    assert!(end > 100_000_000);
    let spans: Vec<_> = engine.tokens(&text).unwrap().into_iter().map(|token| token.span).collect();
    assert_eq!(spans, [0..1, 1..end - 3, end - 3..end - 2, end - 2..end - 1, end - 1..end]);

    let unclosed = Input::reader(&text.as_bytes()[..text.len() - 4]);
    let Err(Error::Rejected(error)) = engine.check(unclosed) else { panic!("not rejected") };
    assert_eq!((error.kind, error.token, error.offset), (RejectionKind::Lexical, 1, 1));
    let excerpt = error.excerpt.unwrap();
    assert_eq!((excerpt.line, excerpt.column), (1, 2));
    assert!(excerpt.before.len() + excerpt.text.len() + excerpt.after.len() < 1000);
}

fn on_a_budget(backend: Backend) -> Engine {
    Engine::builder(&builtin("json")).backend(backend).memory(8 << 20).open().unwrap()
}

fn endless_nesting_is_refused(backend: Backend) {
    let mut openers = io::repeat(b'[').take(1 << 30);
    let error = on_a_budget(backend).check(Input::reader(&mut openers)).unwrap_err();
    assert!(matches!(&error, Error::Limit(message) if message.contains("memory")), "{error}");
    assert!(openers.limit() > (1 << 30) - (64 << 20), "the refusal came late");
}

fn a_long_stream_fits_a_small_budget(backend: Backend) {
    const LINES: u64 = 1_000_000;
    let lines = "{\"wind\": [7.5, \"é\"]},\n".repeat(LINES as usize);
    let input = Input::reader(b"[".chain(lines.as_bytes()).chain(&b" \"\xc3\xa9\" }"[..]));
    let error =
        Failure::from(on_a_budget(backend).stream(input, Emit::Tree, |_| Ok(())).unwrap_err());
    assert_eq!((error.token, error.offset), (10 * LINES + 2, lines.len() as u64 + 7));
    assert_eq!(error.line_and_column, Some((LINES + 1, 6)));
}
