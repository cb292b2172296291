//! The driver's state is a value: a clone taken anywhere goes on alike on any other backend.

use llp::internal::stepping::{Driver, Turn};
use llp::{Backend, Emit, Engine, Grammar, Input, InputFormat, Method};
use llp_tests::munch::TokenSet;
use llp_tests::random::{self, Rng};

use crate::harness::{EMITS, Sample, Transcript, builtin, contextual_language, gpu, open};

struct Relay {
    engines: Vec<Engine>,
    context: String,
    is_lexer_only: bool,
    /// How many clones went on, and how many inputs were rejected.
    counts: [usize; 2],
}

/// Returns whether the input goes on.
fn take_turn(driver: &mut Driver<'_>, transcript: &mut Transcript) -> bool {
    let Turn { batches, end } = driver.advance();
    batches.iter().for_each(|owned| transcript.add(owned.batch()));
    if let Some(end) = end {
        *transcript = std::mem::take(transcript).ended(end);
    }
    transcript.end.is_none()
}

impl Relay {
    fn new(grammar: &Grammar, chunks: &[usize], rng: &mut Rng, context: &str) -> Self {
        let mut backends = vec![Backend::Sequential, Backend::Cpu];
        backends.extend((!grammar.method().is_lr()).then(gpu));
        let engines = backends.into_iter().map(|backend| {
            let builder = Engine::builder(grammar).backend(backend).threads(rng.usize(1..4));
            builder.chunk_size(chunks[rng.usize(..chunks.len())]).open().unwrap()
        });
        Self {
            engines: engines.collect(),
            context: context.into(),
            is_lexer_only: false,
            counts: [0; 2],
        }
    }

    /// After each action, a clone may take over on another backend. Now and then the driver that
    /// it came from goes on too, and must end alike.
    fn check(&mut self, sample: Sample<'_>, emit: Emit, rng: &mut Rng) {
        let context = format!("{emit:?}\n{}\n{sample}", self.context);
        let wanted = Transcript::of(
            &open(self.engines[0].grammar(), Backend::Sequential),
            sample.input(false),
            emit,
        );
        let (mut at, piped) = (rng.usize(..self.engines.len()), rng.bool());
        let mut driver = Driver::start(&self.engines[at], sample.input(piped), emit).unwrap();
        let mut transcript = Transcript::default();
        while take_turn(&mut driver, &mut transcript) {
            if rng.bool() {
                continue;
            }
            let state = driver.state();
            if rng.usize(..16) == 0 {
                let mut own = transcript.clone();
                while take_turn(&mut driver, &mut own) {}
                own.assert_is(&wanted, &context);
            }
            let rest = Input::reader(&sample.bytes[state.bytes_read() as usize..]);
            at = (at + rng.usize(1..self.engines.len())) % self.engines.len();
            driver = Driver::resume(&self.engines[at], state, rest);
            let grammar = self.engines[0].grammar();
            let is_for_device = at > 0 && !grammar.method().is_lr() && !self.is_lexer_only;
            if matches!(wanted.end, Some(Ok(_))) && !driver.state().is_parsed_by_device() {
                // Once `⊣` is consumed there is nothing left to parse.
                assert!(!is_for_device || !take_turn(&mut driver, &mut transcript), "{context}");
                if transcript.end.is_some() {
                    break;
                }
            }
            self.counts[0] += 1;
        }
        transcript.assert_is(&wanted, &context);
        self.counts[1] += usize::from(matches!(wanted.end, Some(Err(_))));
    }
}

#[test]
fn random_grammars_on_gpu_and_cpu() {
    let mut counts = [[0; 2]; 3];
    // Few random grammars fit `llp` or LR, and all of the bracketed ones fit `nested`.
    for seed in (0..900).filter(|seed| seed % 3 != 1 || *seed < 60) {
        let (rng, kind) = (&mut Rng::with_seed(seed), seed as usize % 3);
        let method = [Method::Llp, Method::Nested, Method::Lr1][kind];
        let source =
            if kind == 1 { random::bracketed_grammar(rng) } else { random::ebnf_grammar(rng) };
        let model = llp_tests::grammar(&source);
        let Ok(grammar) = Grammar::builder().method(method).compile(&source) else { continue };
        let mut relay = Relay::new(&grammar, &[1, 2, 3, 7], rng, &source);
        for emit in EMITS.into_iter().filter(|_| !model.terminals.is_empty()) {
            let sentence = random::sentence(&model, rng, 20);
            let tokens =
                if rng.bool() { random::near_miss(&model, rng, &sentence) } else { sentence };
            let (bytes, format) = match rng.bool() {
                true => (random::spell(&model, &tokens), InputFormat::Text),
                false => (tokens.iter().map(|id| id.0 as u8).collect(), InputFormat::U8),
            };
            relay.check(Sample::new(&bytes, format), emit, rng);
        }
        counts[kind] = [0, 1].map(|at| counts[kind][at] + relay.counts[at]);
    }
    assert!(counts.iter().all(|&[clones, rejected]| clones > 500 && rejected > 20), "{counts:?}");
}

/// With three tokens of lookahead, `sequential` takes tokens that a machine has no state for.
#[test]
fn every_damaged_place_in_json_on_gpu_and_cpu() {
    let (rng, text) = (&mut Rng::with_seed(0), "{\"é\": [1.5,\n[], {\"\":null}]}");
    let mut relay = Relay::new(&builtin("json"), &[1, 2, 3], rng, "json");
    for place in 0..text.len() {
        for damage in [b']', b':', b'?'] {
            let mut bytes = Vec::from(text);
            bytes[place] = damage;
            relay.check((&bytes).into(), EMITS[rng.usize(..EMITS.len())], rng);
        }
    }
    relay.check(
        Sample::new(b"[ number ,\n{ string : [ ] } }", InputFormat::Names),
        Emit::Tree,
        rng,
    );
    assert!(relay.counts[1] > 50, "{:?}", relay.counts);
}

#[test]
fn lexers_that_back_up_on_gpu_and_cpu() {
    for seed in 0..20 {
        let rng = &mut Rng::with_seed(seed);
        let set = TokenSet::random(rng);
        let mut relay =
            Relay::new(&Grammar::compile(&set.source()).unwrap(), &[2, 5, 11], rng, &set.source());
        relay.is_lexer_only = true;
        relay.check((&set.input(rng, 60)).into(), Emit::Tokens, rng);
    }
    let source = r#"long = /a+b/. S -> ("a" | "c" | long)*."#;
    let rng = &mut Rng::with_seed(0);
    let mut relay = Relay::new(&Grammar::compile(source).unwrap(), &[7, 30], rng, source);
    for ending in ["c", "b", "?", ""] {
        relay.check(
            (&(("a".repeat(100) + "c").repeat(2) + "aaa" + ending)).into(),
            Emit::Tree,
            rng,
        );
    }
}

#[test]
fn contextual_lexers_on_gpu_and_cpu() {
    let (rng, mut clones) = (&mut Rng::with_seed(0), 0);
    for method in [Method::Nested, Method::Llp, Method::Lr1].repeat(6) {
        let (language, grammar) = contextual_language(rng, random::bracketed_grammar, method);
        let mut relay = Relay::new(&grammar, &[1, 3, 7], rng, &language.source);
        relay.is_lexer_only = true;
        for emit in EMITS {
            relay.check((&language.text(rng, 14)).into(), emit, rng);
        }
        clones += relay.counts[0];
    }
    assert!(clones > 200, "{clones}");
}

/// A reader's earlier pages are gone by the end, and only the state knows their lines.
#[test]
fn many_pages_on_gpu_and_cpu() {
    let rng = &mut Rng::with_seed(0);
    let lines = "{\"é\": [1, \"two\"]}\n".repeat(20_000) + "[1 2]";
    let c = "typedef int T;\nT f(T *p) { { int T; T * p; } return p[0]; }\n".repeat(5000);
    for (name, text) in [("jsonl", &lines), ("c", &c), ("c", &(c.clone() + "T T T;"))] {
        let mut relay = Relay::new(&builtin(name), &[50_000, 70_001], rng, name);
        for emit in EMITS {
            relay.check(text.into(), emit, rng);
        }
    }
}
