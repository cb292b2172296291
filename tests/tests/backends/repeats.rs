//! Long input that repeats itself, from which `cpu` learns its leaps and phrases, and then input that
//! departs from what it has learnt.

use llp::{Backend, Emit, Engine, Grammar, InputFormat, Method, Simd};
use llp_tests::random::{self, Rng};

use crate::harness::{EMITS, Outcome, Sample, builtin, open};

/// Enough for one thread to choose its leaps, and to begin a book.
const LONG: usize = 300_000;

/// Engines with each set of vector instructions. Each keeps what it has learnt from input to input.
struct Learners {
    reference: Engine,
    engines: Vec<(Simd, Engine)>,
    emit: Emit,
}

impl Learners {
    fn new(grammar: &Grammar, emit: Emit) -> Self {
        let engine = |&simd: &Simd| {
            let builder = Engine::builder(grammar).backend(Backend::Cpu).simd(simd);
            (simd, builder.threads(1).open().unwrap())
        };
        let engines = Simd::ALL.iter().filter(|simd| simd.is_available()).map(engine).collect();
        Self { reference: open(grammar, Backend::Sequential), engines, emit }
    }

    /// Returns whether the input is accepted.
    fn agree(&self, sample: Sample<'_>, context: &str) -> bool {
        let wanted = Outcome::of(&self.reference, sample.input(false), self.emit);
        for (simd, engine) in &self.engines {
            let found = Outcome::of(engine, sample.input(false), self.emit);
            assert!(
                found == wanted,
                "{context}, {simd}, {:?}\n{}",
                self.emit,
                found.difference(&wanted)
            );
        }
        wanted.failure().is_none()
    }
}

#[test]
fn damaged_text_on_cpu() {
    let cases = [
        (
            "json",
            [
                "[",
                "{\n      \"name\": \"a \\\"long\\\" text, \\u00e9 é \\\\\",\n      \"n\": [1234567.125, true, 10]\n},",
                "0]",
            ],
        ),
        (
            "jsonl",
            [
                "",
                "{\"a\":\"some words of a text\",\"b\":[[],{\"c\":\"http:\\/\\/example.org\"}]}\n",
                "",
            ],
        ),
        (
            "csv",
            ["", "a plain field,\"quoted, with \"\" and a\nbreak in Kraków\",,1234567\r\n", ""],
        ),
        ("sexp", ["", "(define-something \"a string that goes on for a while\" 1234567890)\n", ""]),
        (
            "fastq",
            ["", "@read one\nACGTACGTACGTTTGACCAGTAGGACCA\n+\nIIIIIIIIIIHHHHGGGG##FFFFFFFF\n", ""],
        ),
    ];
    let (mut accepted, mut rejected) = (0, 0);
    for (seed, (name, [head, item, tail])) in (0..).zip(cases) {
        let (grammar, rng) = (builtin(name), &mut Rng::with_seed(seed));
        let text =
            |size: usize| [head, &item.repeat(size / item.len()), tail].concat().into_bytes();
        for emit in [Emit::Tree, Emit::Check] {
            let learners = Learners::new(&grammar, emit);
            assert!(learners.agree((&text(LONG)).into(), name));
            for round in 0..150 {
                // Too many failures in a row in long text would make the engine give up its leaps.
                let mut damaged = text(if round % 30 == 0 { LONG } else { 12_000 });
                for _ in 0..rng.usize(1..=2) {
                    let (place, bytes) =
                        (rng.usize(..damaged.len()), b"\"\"\\\\ \n\t,0a1u[}\x80\xc3;@");
                    let new =
                        vec![bytes[rng.usize(..bytes.len())]; [0, 1, 1, 2, 70][rng.usize(..5)]];
                    damaged.splice(place..place + rng.usize(..2), new);
                }
                let is_accepted =
                    learners.agree((&damaged).into(), &format!("{name}, round {round}"));
                *(if is_accepted { &mut accepted } else { &mut rejected }) += 1;
            }
        }
    }
    assert!(accepted > 200 && rejected > 200, "{accepted} and {rejected}");
}

#[test]
fn phrases_of_random_grammars_on_cpu() {
    let (mut tried, mut rejected) = (0, 0);
    for seed in 0..40 {
        let rng = &mut Rng::with_seed(seed);
        let method = [Method::Llp, Method::Llp, Method::Nested][seed as usize % 3];
        let make = [random::bracketed_grammar, random::ebnf_grammar][seed as usize % 2];
        // One grammar in four has so many terminals that a word holds only four.
        let padding: String =
            (0..300 * usize::from(seed % 8 < 2)).map(|n| format!("| \"<{n}>\"")).collect();
        let draw = || {
            let item = make(rng);
            let source = |padding| format!("All -> (\"«\" S \"»\" {padding})*.\n{item}");
            let model = llp_tests::grammar(&item);
            (0..3).find(|_| random::sentence(&model, rng, 30).len() > 20)?;
            // Refusing a grammar takes long if it is padded, or if q and k are searched for.
            let most = if padding.is_empty() { 2 } else { 1 };
            let builder =
                Grammar::builder().method(method).lookahead(most.min(1 + seed as usize % 2));
            let builder = if method == Method::Llp { builder.lookback(most) } else { builder };
            builder.compile(&source("")).ok()?;
            Some((source(&padding), model, builder.compile(&source(&padding)).ok()?))
        };
        let (source, model, grammar) =
            std::iter::repeat_with(draw).take(5000).flatten().next().unwrap();
        let items: Vec<_> =
            [3, 12, 40, 40, 300].map(|size| random::sentence(&model, rng, size)).into();
        let spelled = |tokens: &[_]| {
            ["«".as_bytes(), &random::spell(&model, tokens), "»".as_bytes()].concat()
        };
        let text = |rng: &mut Rng, size: usize| {
            let mut text = Vec::new();
            while text.len() < size {
                text.extend(spelled(&items[rng.usize(..items.len())]));
            }
            text
        };
        let long = text(rng, LONG / 2);
        for emit in [Emit::Tree, EMITS[1 + seed as usize % 4]] {
            let learners = Learners::new(&grammar, emit);
            assert!(learners.agree((&long).into(), &source));
            for item in items.iter().cycle().take(20) {
                let miss = spelled(&random::near_miss(&model, rng, item));
                let damaged = [text(rng, 500), miss, text(rng, 500)].concat();
                rejected += usize::from(!learners.agree((&damaged).into(), &source));
                tried += 1;
            }
        }
    }
    assert!(2 * rejected > tried, "only {rejected} of {tried} are rejected");
}

/// Each pair of brackets cancels within a phrase, within the register of symbols, or in neither.
#[test]
fn a_wrong_closer_at_any_depth_on_cpu() {
    let learners = Learners::new(&builtin("json"), Emit::LeftParse);
    let nest = |depth: usize| "[{\"a\":".repeat(depth) + "1" + &"}]".repeat(depth) + ",";
    let all: String = (0..40).map(nest).collect();
    assert!(learners.agree((&format!("[{}0]", all.repeat(100))).into(), "nests"));
    for (place, _) in all.match_indices("}]").step_by(7) {
        let text = format!("[{}]}}{}0]", &all[..place], &all[place + 2..]);
        assert!(!learners.agree((&text).into(), "swapped closers"));
    }
}

/// This lexer gives terminals in one byte, and a token stream has them in two.
#[test]
fn text_and_tokens_share_no_words_on_cpu() {
    let keywords: Vec<_> = (0..150).map(|n| format!("\"k{n};\"")).collect();
    let grammar = Grammar::compile(&format!("S -> K*. K -> {}.", keywords.join(" | "))).unwrap();
    let (text, tokens) = ("k0;".repeat(LONG / 2), vec![0; LONG / 2]);
    let learners = Learners::new(&grammar, Emit::LeftParse);
    for sample in [(&text).into(), Sample::new(&tokens, InputFormat::U8)].repeat(2) {
        assert!(learners.agree(sample, "one terminal"));
    }
}
