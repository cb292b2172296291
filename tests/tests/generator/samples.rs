//! Random samples are sentences, of about the size asked for and within the depth.

use std::collections::BTreeSet;
use std::path::Path;

use llp_compile::sample::{self, Error, Format, Options};
use llp_compile::{build_lexer, load, read};
use llp_grammar::{Grammar, TerminalId};
use llp_tests::earley::recognise;
use llp_tests::grammar;
use llp_tests::munch::TokenSet;
use llp_tests::random::Rng;
use serde_json::Value;

use crate::{seeded, seeds};

fn draw(grammar: &Grammar, options: Options) -> Result<Vec<u8>, Error> {
    let lexer = build_lexer(&mut grammar.clone()).unwrap();
    let mut out = Vec::new();
    let written = sample::write(grammar, lexer.as_ref(), &options, &mut out)?;
    assert_eq!(written.bytes, out.len() as u64);
    Ok(out)
}

fn sized(size: u64, seed: u64, format: Format) -> Options {
    Options { size, seed, format, depth: None }
}

fn builtin(name: &str) -> Grammar {
    read(&load(Path::new(name)).unwrap(), false).unwrap()
}

#[test]
fn samples_of_random_grammars_are_sentences() {
    for seed in seeds(800) {
        let (text, mut rng) = seeded(seed);
        let grammar = grammar(&text);
        let options = Options {
            depth: rng.bool().then(|| rng.u32(..4)),
            ..sized(rng.u64(..40), seed, Format::U8)
        };
        let numbers = draw(&grammar, options).expect(&text);
        let numbered = numbers.iter().map(|&number| TerminalId(number.into())).collect();
        let literal = |byte: &u8| {
            let named = grammar.terminals.iter().position(|t| t.literal == Some(vec![*byte]));
            TerminalId::new(named.unwrap())
        };
        let spelled = draw(&grammar, Options { format: Format::Text, ..options }).expect(&text);
        let lexed = spelled.iter().filter(|&&byte| byte != b' ').map(literal).collect();
        for tokens in [numbered, lexed] as [Vec<_>; 2] {
            assert!(tokens.len() < 400, "{} tokens for {options:?}\n{text}", tokens.len());
            assert_eq!(recognise(&grammar, &tokens), Ok(()), "{options:?}\n{text}");
        }
    }
}

#[test]
fn text_lexes_as_the_tokens_that_were_drawn() {
    let mut written = 0;
    for seed in seeds(200) {
        let set = TokenSet::random(&mut Rng::with_seed(seed));
        let grammar = grammar(&set.source()).into_lexer_only();
        let lexer = build_lexer(&mut grammar.clone()).unwrap();
        let mut text = Vec::new();
        let count =
            sample::write(&grammar, lexer.as_ref(), &sized(40, seed, Format::Text), &mut text);
        let (lexed, count) = (set.lex(&text), count.unwrap().tokens);
        assert_eq!((lexed.stuck_at, lexed.tokens.len() as u64), (None, count), "{}", set.source());
        written += count;
    }
    assert!(written > 1000, "{written}");
}

#[test]
fn samples_of_built_in_grammars_have_the_size_asked_for() {
    for name in llp_grammars::ALL.iter().map(|builtin| builtin.name) {
        for (seed, size) in (0..).zip([2000, 50_000, 1_000_000]) {
            let length =
                draw(&builtin(name), sized(size, seed, Format::Text)).unwrap().len() as u64;
            assert!(length.abs_diff(size) < 500 + size / 50, "{name}: {length} for {size}");
        }
    }
}

#[test]
fn samples_of_contextual_grammars_are_accepted() {
    for name in ["fastq", "vcf", "pgn", "turtle", "access-log"] {
        let grammar = llp::Grammar::builtin(name).unwrap();
        let engine = llp::Engine::open(&grammar, llp::Backend::Sequential).unwrap();
        for seed in 0..4 {
            let text = draw(&builtin(name), sized(20_000, seed, Format::Text)).unwrap();
            engine.check(&text).unwrap_or_else(|error| panic!("{name}, seed {seed}: {error}"));
        }
    }
}

#[test]
fn samples_use_every_terminal_and_differ_by_seed() {
    for name in llp_grammars::ALL.iter().map(|builtin| builtin.name) {
        let grammar = builtin(name);
        let with_seed = |seed| draw(&grammar, sized(200_000, seed, Format::U8)).unwrap();
        let samples: Vec<_> = (0..8).map(with_seed).collect();
        let used: BTreeSet<u8> = samples.concat().into_iter().collect();
        let in_rules =
            grammar.productions.iter().flat_map(|rule| &rule.rhs).filter_map(|it| it.terminal());
        assert_eq!(used, in_rules.map(|id| id.0 as u8).collect(), "{name}");
        assert_eq!(samples[1], with_seed(1), "{name}");
        assert_ne!(samples[1], samples[2], "{name}");
    }
}

fn nesting(value: &Value) -> u32 {
    match value {
        Value::Array(items) => 1 + items.iter().map(nesting).max().unwrap_or(0),
        Value::Object(members) => 1 + members.values().map(nesting).max().unwrap_or(0),
        _ => 0,
    }
}

#[test]
fn nesting_reaches_the_depth_and_stays_within_it() {
    let grammar = grammar(
        r#"key = /"[a-z]{12}"/. number = /[1-9]/.
           V -> number | "[" (V ("," V)*)? "]" | "{" (key ":" V ("," key ":" V)*)? "}"."#,
    );
    for depth in 1..6 {
        let options = Options { depth: Some(depth), ..sized(100_000, 1, Format::Text) };
        let value = serde_json::from_slice(&draw(&grammar, options).unwrap()).unwrap();
        assert_eq!(nesting(&value), depth);
    }
}

#[test]
fn a_grammar_without_a_list_grows_by_nesting() {
    let text = draw(&grammar(r#"S -> "(" S ")" | ."#), sized(200_000, 0, Format::Text)).unwrap();
    assert_eq!(String::from_utf8(text).unwrap(), "(".repeat(100_000) + &")".repeat(100_000));
}

#[test]
fn precedence_declarations_are_obeyed() {
    let grammar = grammar(
        r#"precedence { nonassoc "<". left "+". } S -> (E ";")*. E -> E "<" E | E "+" E | "n"."#,
    );
    let text = String::from_utf8(draw(&grammar, sized(20_000, 0, Format::Text)).unwrap()).unwrap();
    assert_eq!(text.split(';').map(|line| line.matches('<').count()).max(), Some(1));
}

#[test]
fn impossible_samples_are_refused() {
    let text = |source: &str| draw(&grammar(source), sized(100, 0, Format::Text));
    assert!(matches!(text("a. S -> a."), Err(Error::NoText(_))));
    assert!(matches!(text("a = /a+/. S -> a a."), Err(Error::Inseparable(..))));
    let doubling: String = (0..60).map(|n| format!("A{n} -> A{0} A{0}.\n", n + 1)).collect();
    assert!(matches!(text(&(doubling + r#"A60 -> "a"."#)), Err(Error::TooLong)));
}
