//! Input that stalls: what has come is parsed, and what it decides is handed over.

use std::cell::RefCell;
use std::io::{self, Read};

use llp::{Backend, Emit, Engine, Grammar, Input, InputFormat, Method};
use llp_tests::random::{self, Rng};

use crate::harness::{EMITS, Row, Transcript, builtin, cases, contextual_language, open};

on_every_backend!(
    a_line_is_answered_before_the_next_is_awaited,
    an_error_waits_for_nothing,
    a_stall_inside_a_character_changes_no_error,
    stalls_change_no_result,
    stalls_change_no_token_of_a_contextual_lexer
);

/// Gives one part for each read, and notes how many rows had come before each.
struct Stalling<'a> {
    parts: std::slice::Iter<'a, &'a [u8]>,
    rest: &'a [u8],
    transcript: &'a RefCell<Transcript>,
    rows_at_stalls: &'a mut Vec<usize>,
}

impl Read for Stalling<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.rest.is_empty() {
            self.rows_at_stalls.push(self.transcript.borrow().rows.len());
            self.rest = self.parts.next().copied().unwrap_or_default();
        }
        self.rest.read(buffer)
    }
}

/// Also returns the count of rows at each wait after the first.
fn live(
    engine: &Engine,
    parts: &[&[u8]],
    format: InputFormat,
    emit: Emit,
) -> (Transcript, Vec<usize>) {
    let (transcript, mut counts) = (RefCell::default(), Vec::new());
    let reader = Stalling {
        parts: parts.iter(),
        rest: &[],
        transcript: &transcript,
        rows_at_stalls: &mut counts,
    };
    let end = engine.stream(Input::reader(reader).format(format).unbuffered(true), emit, |batch| {
        transcript.borrow_mut().add(batch);
        Ok(())
    });
    (transcript.into_inner().ended(end), counts.split_off(1))
}

fn a_line_is_answered_before_the_next_is_awaited(backend: Backend) {
    let jsonl: &[&[u8]] = &[b"1\n", b"{\"a\": [true]}\n", b"\"x\"\r\n"];
    for (name, lines) in [("jsonl", jsonl), ("csv", &[b"a,\"b\"\n", b",2\r\n"])] {
        let engine = open(&builtin(name), backend);
        for emit in [Emit::Tokens, Emit::Tree] {
            let (transcript, counts) = live(&engine, lines, InputFormat::Text, emit);
            transcript.assert_is(&Transcript::of(&engine, (&lines.concat()).into(), emit), name);
            let is_line_end = |row: &Row| match row {
                Row::Token(_, text) | Row::Node(_, text) => {
                    text.as_ref().is_some_and(|text| text.ends_with(b"\n"))
                }
                Row::Production(_) => false,
            };
            let ends = (1..).zip(&transcript.rows).filter(|(_, row)| is_line_end(row));
            assert_eq!(counts, ends.map(|(count, _)| count).collect::<Vec<_>>(), "{name} {emit:?}");
        }
    }
    // A number may go on, and `[` may yet be an empty array or not.
    let json = open(&builtin("json"), backend);
    let counts =
        |emit| live(&json, &[b"[", b"12", b"3,", b"null", b"]"], InputFormat::Text, emit).1;
    assert_eq!(counts(Emit::Tokens), [1, 1, 3, 4, 5]);
    assert_eq!(counts(Emit::LeftParse), [1, 1, 4, 5, 6]);
    assert_eq!(counts(Emit::RightParse), [0, 0, 1, 2, 6]);
}

fn an_error_waits_for_nothing(backend: Backend) {
    let engine = open(&builtin("jsonl"), backend);
    for (line, offset) in [(&b"{\"a\":\n"[..], 7), (b"[1,]", 5), (b"[?", 3), (b"[[1]}", 6)] {
        let (transcript, counts) =
            live(&engine, &[b"1\n", line, b"2\n"], InputFormat::Text, Emit::Check);
        assert_eq!(transcript.end.unwrap().unwrap_err().offset, offset);
        assert_eq!(counts.len(), 1, "it waited after {}", line.escape_ascii());
    }
}

fn a_stall_inside_a_character_changes_no_error(backend: Backend) {
    let engine = open(&builtin("jsonl"), backend);
    for text in ["[1,😀".as_bytes(), b"[1,\xf0\x9f", b"[1,\xc3]", b"[\"\xe2\x82\""] {
        let message = |transcript: Transcript| transcript.end.unwrap().unwrap_err().message;
        let (found, _) =
            live(&engine, &text.chunks(1).collect::<Vec<_>>(), InputFormat::Text, Emit::Check);
        assert_eq!(message(found), message(Transcript::of(&engine, text.into(), Emit::Check)));
    }
}

fn stalls_change_no_result(backend: Backend) {
    let mut previewed = 0;
    for seed in 0..cases(backend, 240, 30) {
        let rng = &mut Rng::with_seed(seed);
        let source =
            if seed % 3 == 1 { random::bracketed_grammar(rng) } else { random::ebnf_grammar(rng) };
        let builder = match seed % 3 {
            0 => Grammar::builder().lookback(2).lookahead(3),
            1 => Grammar::builder().method(Method::Nested),
            _ => {
                Grammar::builder().method(if backend.is_gpu() { Method::Llp } else { Method::Lr1 })
            }
        };
        let (model, Ok(grammar)) = (llp_tests::grammar(&source), builder.compile(&source)) else {
            continue;
        };
        let engine =
            Engine::builder(&grammar).backend(backend).chunk_size(rng.usize(1..9)).open().unwrap();
        for emit in EMITS.into_iter().filter(|_| !model.terminals.is_empty()) {
            let sentence = random::sentence(&model, rng, 20);
            let tokens =
                if rng.bool() { random::near_miss(&model, rng, &sentence) } else { sentence };
            let (bytes, format) = match rng.bool() {
                true => (random::spell(&model, &tokens), InputFormat::Text),
                false => (
                    tokens.iter().flat_map(|id| (id.0 as u16).to_le_bytes()).collect(),
                    InputFormat::U16,
                ),
            };
            let parts: Vec<&[u8]> = bytes.chunks(rng.usize(1..6)).collect();
            previewed += usize::from(agrees_with_whole(&engine, &parts, format, emit, &source));
        }
    }
    assert!(previewed > 0);
}

fn stalls_change_no_token_of_a_contextual_lexer(backend: Backend) {
    let rng = &mut Rng::with_seed(0);
    let methods = [Method::Nested, Method::Llp, Method::Lr1];
    let methods = methods.into_iter().filter(|method| method.runs_on_gpu() || !backend.is_gpu());
    for method in methods.cycle().take(cases(backend, 90, 8) as usize) {
        let (language, grammar) = contextual_language(rng, random::bracketed_grammar, method);
        let builder = Engine::builder(&grammar).backend(backend);
        let engine = builder.chunk_size(rng.usize(1..9)).open().unwrap();
        for emit in EMITS {
            let text = language.text(rng, 14);
            let parts: Vec<&[u8]> = text.chunks(rng.usize(1..6)).collect();
            agrees_with_whole(&engine, &parts, InputFormat::Text, emit, &language.source);
        }
    }
}

/// Returns whether rows were shown early that an error then withheld from the whole input.
fn agrees_with_whole(
    engine: &Engine,
    parts: &[&[u8]],
    format: InputFormat,
    emit: Emit,
    source: &str,
) -> bool {
    let (mut found, _) = live(engine, parts, format, emit);
    let mut wanted = Transcript::of(engine, Input::bytes(&parts.concat()).format(format), emit);
    let mut is_previewed = false;
    if let (Some(Err(found_error)), Some(Err(error))) = (&mut found.end, &mut wanted.end) {
        // Less may have come after the error.
        for error in [found_error, error] {
            error.excerpt = None;
            error.fault.iter_mut().for_each(|fault| fault.excerpt.after.clear());
        }
        is_previewed = found.rows.len() > wanted.rows.len();
        found.rows.truncate(wanted.rows.len());
    }
    found.assert_is(&wanted, &format!("{emit:?} of {parts:?}\n{source}"));
    is_previewed
}
