//! The `cpu` backend, with any vector set, thread count and chunk size, gives what `sequential` does.
//!
//! The first bytes choose those and a grammar. The rest is repeated as the items of a list, since the
//! vector kernels need a hundred kilobytes to fill their lanes, and is then damaged in one place.

#![no_main]

use std::sync::LazyLock;

use libfuzzer_sys::fuzz_target;
use llp::{
    Backend, Batch, Emit, Engine, Error, Grammar, Input, Method, Node, Production, Simd, Token,
};

/// A grammar, and how its list opens, goes on and closes.
struct Language(Grammar, [&'static str; 3]);

static LANGUAGES: LazyLock<Vec<Language>> = LazyLock::new(|| {
    let builtin = |name| Grammar::builtin(name).unwrap();
    let nested = |name| Grammar::builder().method(Method::Nested).builtin(name).unwrap();
    // More than 256 terminals take the wide kernels, and `a+b` backs up without bound.
    let words: Vec<_> = (0..300).map(|number| format!("\"w{number}\"")).collect();
    let wide = format!(
        r#"ignore = /\s+/. long = /a+b/. S -> I*. I -> "(" I* ")" | "a" | long | {}."#,
        words.join(" | ")
    );
    vec![
        Language(builtin("json"), ["[", ",", "]"]),
        Language(nested("json"), ["[", ",", "]"]),
        Language(builtin("jsonl"), ["", "\n", ""]),
        Language(builtin("csv"), ["", "\n", ""]),
        Language(builtin("sexp"), ["(", " ", ")"]),
        Language(builtin("xml"), ["<a>", "", "</a>"]),
        Language(builtin("arithmetic"), ["(", "+", ")"]),
        Language(builtin("expr"), ["(", "+", ")"]),
        Language(builtin("block"), ["", "\n", ""]),
        Language(builtin("graphql"), ["", "\n", ""]),
        Language(builtin("c"), ["", "\n", ""]),
        Language(Grammar::compile(&wide).unwrap(), ["(", " ", ")"]),
    ]
});

const EMITS: [Emit; 5] = [Emit::Check, Emit::Tokens, Emit::LeftParse, Emit::RightParse, Emit::Tree];
const SIZES: [usize; 8] = [0, 0, 0, 300, 5000, 40_000, 140_000, 280_000];
const CHUNKS: [usize; 4] = [997, 20_000, 140_000, usize::MAX];

#[derive(Default, PartialEq)]
struct Outcome {
    productions: Vec<Production>,
    tokens: Vec<Token>,
    nodes: Vec<Node>,
    verdict: String,
}

fn outcome(engine: &Engine, input: Input<'_>, emit: Emit) -> Outcome {
    let mut outcome = Outcome::default();
    let end = engine.stream(input, emit, |batch| {
        match batch {
            Batch::Productions(productions) => outcome.productions.extend(productions),
            Batch::Tokens(tokens) => outcome.tokens.extend(tokens),
            Batch::Nodes(nodes) => outcome.nodes.extend(nodes),
            _ => unreachable!(),
        }
        Ok(())
    });
    outcome.verdict = match end {
        Ok(report) => format!("{} tokens", report.tokens),
        Err(Error::Rejected(error)) => {
            format!("{} {} {error} {:?}", error.token, error.offset, error.excerpt)
        }
        Err(other) => panic!("{other}"),
    };
    outcome
}

fn pick<T>(choices: &[T], byte: u8) -> &T {
    &choices[usize::from(byte) % choices.len()]
}

fuzz_target!(|bytes: &[u8]| {
    let &[language, emit, simd, threads, chunk, size, depth, place, damage, ref item @ ..] = bytes
    else {
        return;
    };
    let Language(grammar, [open, separator, close]) = pick(&LANGUAGES, language);
    let (size, emit) = (*pick(&SIZES, size), *pick(&EMITS, emit));
    let (depth, copies) = (1 + size / 8 * usize::from(depth > 200), 1 + size / (item.len() + 1));
    let items = vec![item; copies].join(separator.as_bytes());
    let mut text = [open.repeat(depth).as_bytes(), &items, close.repeat(depth).as_bytes()].concat();
    if place > 127 {
        text.insert(text.len() * usize::from(place - 128) / 127, damage);
    }

    let available: Vec<_> = Simd::ALL.iter().copied().filter(|simd| simd.is_available()).collect();
    let chunk_size = if size == 0 { 1 + usize::from(chunk) } else { *pick(&CHUNKS, chunk) };
    let builder = Engine::builder(grammar).backend(Backend::Cpu).simd(*pick(&available, simd));
    let cpu = builder.threads(1 + usize::from(threads % 3)).chunk_size(chunk_size).open().unwrap();
    let input = if threads > 127 { Input::reader(&text[..]) } else { Input::bytes(&text) };
    let found = outcome(&cpu, input, emit);
    let wanted =
        outcome(&Engine::open(grammar, Backend::Sequential).unwrap(), Input::bytes(&text), emit);
    assert!(found == wanted, "{} against {}", found.verdict, wanted.verdict);
});
