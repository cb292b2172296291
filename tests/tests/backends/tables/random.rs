//! Random grammars, declarations, paths and inputs, against the naive walk.

use llp::{Backend, Grammar, Method};
use llp_grammar::{Dialect, Source, TerminalId};
use llp_tests::paths::Walk;
use llp_tests::random::{self, Rng};

use super::Engines;
use super::queries::{Counts, Queries};
use crate::harness::cases;

on_every_backend!(ll_grammars);

#[test]
fn lr_grammars_on_the_cpu() {
    [Backend::Sequential, Backend::Cpu].into_iter().for_each(lr_grammars);
}

fn names(model: &llp_grammar::Grammar) -> Vec<String> {
    let rules = model.nonterminals.iter().filter(|rule| !rule.helper).map(|rule| &rule.name);
    // Rules twice, since they lead on.
    rules.clone().chain(rules).chain(model.terminals.iter().map(|it| &it.name)).cloned().collect()
}

/// What wraps such a node is a list to the step `[]`, and a struct to a type.
fn has_list_with_key(model: &llp_grammar::Grammar) -> bool {
    model.meanings.lists.keys().any(|id| model.meanings.keyed.contains_key(id))
}

/// Adds those of some random declarations that the grammar can have.
fn declare(mut source: String, rng: &mut Rng) -> String {
    let names = names(&llp_tests::grammar(&source));
    let literals: Vec<_> = names.iter().filter(|name| name.starts_with('"')).cloned().collect();
    for _ in 0..rng.usize(..12) {
        let [a, b] = [(); 2].map(|()| rng.choice(&names).unwrap());
        let keys =
            rng.choose_multiple(&literals, 3).into_iter().cloned().collect::<Vec<_>>().join(" ");
        let longer = source.clone()
            + &match rng.usize(..10) {
                0..3 => format!("keys {{ {a} by {keys} gives {b}. }}\n"),
                3..6 => format!("keys {{ {a} by {keys}. }}\n"),
                6..8 => format!("lists {{ {a} of {b}. }}\n"),
                8 => format!("values {{ {a} is null. }}\n"),
                _ => format!("values {{ {a} is null if empty. }}\n"),
            };
        let model = llp_grammar::read(&Source::new("random.llp", &longer, Dialect::Llp));
        if model.is_ok_and(|it| !has_list_with_key(&it)) {
            source = longer;
        }
    }
    source
}

fn spell(model: &llp_grammar::Grammar, tokens: &[TerminalId], rng: &mut Rng) -> String {
    let word = |token| {
        String::from_utf8(random::spell(model, &[token])).unwrap() + ["", "", " "][rng.usize(..3)]
    };
    tokens.iter().copied().map(word).collect()
}

fn check(source: &str, grammar: &Grammar, backend: Backend, rng: &mut Rng, counts: &mut Counts) {
    println!("{source}{grammar:?}");
    let (model, engines) = (llp_tests::grammar(source), Engines::new(grammar, backend));
    let keys = model.meanings.key_terminals.keys();
    let keys = Vec::from_iter(keys.map(|&id| model.terminal_name(id).trim_matches('"').into()));
    for size in [0, 8, 30, 90, 200, 1000] {
        let tokens = random::sentence(&model, rng, size);
        let text = spell(&model, &tokens, rng);
        let tree = engines.reference.tree(&text).unwrap();
        let walk = Walk { grammar: &model, text: &text };
        let queries = Queries { engines: &engines, walk, names: &names(&model), keys: &keys };
        if let Some(words) = queries.check(&[tree.root()], rng, counts) {
            let near_miss = spell(&model, &random::near_miss(&model, rng, &tokens), rng);
            counts.add("rejected", engines.pull(near_miss, &words).rejection.iter().len());
        }
    }
}

fn assert_enough(counts: &Counts) {
    counts.assert_over(1000, &["name", "items"]);
    counts.assert_over(20, &["key", ".*", "..key", "filter", "^", "^^", "$key", "$offset"]);
    counts.assert_over(20, &["[][]", "null list", "struct", "refused", "rejected"]);
}

/// A grammar with long sentences, for which `compile` gives tables.
fn fitting(
    rng: &mut Rng,
    make: fn(&mut Rng) -> String,
    compile: impl Fn(&str) -> Option<Grammar>,
) -> (String, Grammar) {
    loop {
        let source = make(rng);
        let model = llp_tests::grammar(&source);
        let is_long = (0..3).any(|_| random::sentence(&model, rng, 30).len() >= 20);
        if is_long
            && model.nonterminals.iter().filter(|it| !it.helper).count() > 1
            && compile(&source).is_some()
        {
            let source = declare(source, rng);
            return (source.clone(), compile(&source).unwrap());
        }
    }
}

fn ll_grammars(backend: Backend) {
    let (rng, mut counts) = (&mut Rng::with_seed(backend as u64 + 20), Counts::default());
    for round in 0..cases(backend, 160, 24) as usize {
        let (make, builder): (fn(&mut Rng) -> String, _) = match round % 4 {
            0 if round % 12 == 4 => {
                (random::lookahead_grammar, Grammar::builder().method(Method::Nested))
            }
            0 if round % 12 == 8 => {
                (random::lookahead_grammar, Grammar::builder().method(Method::Ll))
            }
            0 => (random::bracketed_grammar, Grammar::builder().method(Method::Nested)),
            1 => {
                (random::plain_grammar, Grammar::builder().lookback(2).lookahead(1 + round / 4 % 3))
            }
            _ => {
                (random::ebnf_grammar, Grammar::builder().lookback(2).lookahead(1 + round / 4 % 3))
            }
        };
        let (source, grammar) = fitting(rng, make, |source| builder.compile(source).ok());
        check(&source, &grammar, backend, rng, &mut counts);
    }
    assert_enough(&counts);
}

fn lr_grammars(backend: Backend) {
    let (rng, mut counts) = (&mut Rng::with_seed(10 + backend as u64), Counts::default());
    for round in 0..120 {
        let make =
            [random::plain_grammar, random::ebnf_grammar, random::bracketed_grammar][round % 3];
        let builder = Grammar::builder().method([Method::Lalr, Method::Lr1][round % 2]);
        let (source, grammar) = fitting(rng, make, |source| builder.compile(source).ok());
        check(&source, &grammar, backend, rng, &mut counts);
    }
    assert_enough(&counts);
}
