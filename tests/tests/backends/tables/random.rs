//! Random grammars, declarations, paths and inputs, against the naive walk.

use llp::{Backend, Grammar, Method};
use llp_grammar::{Dialect, Source, TerminalId};
use llp_tests::paths::{Path, Step, Walk};
use llp_tests::random::{self, Rng};
use llp_tests::tables::spec;
use serde_json::{Value, json};

use super::Engines;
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
        if llp_grammar::read(&Source::new("random.llp", &longer, Dialect::Llp)).is_ok() {
            source = longer;
        }
    }
    source
}

fn path(model: &llp_grammar::Grammar, rng: &mut Rng) -> Path {
    let (names, keys) = (names(model), &model.meanings.key_terminals);
    let length = [0, 1, 1, 1, 1, 2, 2, 2, 3, 4][rng.usize(..10)];
    let step = |_| match rng.usize(..8) {
        0..3 if !keys.is_empty() => Step::Key(
            model.terminal_name(*rng.choice(keys.keys()).unwrap()).trim_matches('"').into(),
        ),
        3 => Step::Items(None),
        4 => Step::Items(Some(rng.usize(..3))),
        _ => Step::Name(rng.choice(&names).unwrap().clone()),
    };
    Path((0..length).map(step).collect())
}

fn spell(model: &llp_grammar::Grammar, tokens: &[TerminalId], rng: &mut Rng) -> String {
    let word = |token| {
        String::from_utf8(random::spell(model, &[token])).unwrap() + ["", "", " "][rng.usize(..3)]
    };
    tokens.iter().copied().map(word).collect()
}

#[derive(Debug, Default)]
struct Counts {
    cells: usize,
    by_key: usize,
    refused: usize,
    rejected: usize,
}

fn check(source: &str, grammar: &Grammar, backend: Backend, rng: &mut Rng, counts: &mut Counts) {
    println!("{source}{grammar:?}");
    let (model, engines) = (llp_tests::grammar(source), Engines::new(grammar, backend));
    for size in [0, 8, 30, 90, 200, 2500] {
        let tokens = random::sentence(&model, rng, size);
        let text = spell(&model, &tokens, rng);
        let tree = engines.reference.tree(&text).unwrap();
        let walk = Walk { grammar: &model, text: &text };
        let drafts = (0..4).map(|_| path(&model, rng));
        let (rows, nodes) = drafts
            .map(|it| (it.clone(), walk.rows(tree.root(), &it)))
            .max_by_key(|it| it.1.len().min(3))
            .unwrap();
        let mut words = vec![format!("rows={rows}"), "row:raw=.".into()];
        if let Err(refusal) = spec(grammar, &words) {
            assert!(
                nodes.is_empty() && refusal.to_string().contains("never match"),
                "{rows}: {refusal}"
            );
            continue;
        }
        let mut wanted: Vec<_> = nodes.iter().map(|&node| vec![json!(walk.raw(node))]).collect();
        for number in 0..10 {
            let (column, is_list) = (path(&model, rng), rng.bool());
            let found: Vec<_> = nodes.iter().map(|&row| walk.cells(row, &column)).collect();
            let count: usize = found.iter().map(Vec::len).sum();
            words.push(format!("c{number}:raw{}={column}", if is_list { "[]" } else { "" }));
            if let Err(refusal) = spec(grammar, &words) {
                assert!(
                    count == 0 && refusal.to_string().contains("never match"),
                    "{words:?}: {refusal}"
                );
                counts.refused += usize::from(words.pop().is_some());
                continue;
            }
            counts.cells += count;
            counts.by_key +=
                if column.0.iter().any(|it| matches!(it, Step::Key(_))) { count } else { 0 };
            for (row, cells) in wanted.iter_mut().zip(found) {
                let mut values = cells.into_iter().map(|cell| json!(walk.raw(cell)));
                row.push(if is_list {
                    values.collect()
                } else {
                    values.next().unwrap_or_default()
                });
            }
        }
        let pulled = engines.pull(&text, &words);
        assert_eq!(pulled.rejection, None);
        assert_eq!(Value::from(pulled.rows), Value::from(wanted), "{words:?} on {text}");
        let near_miss = random::near_miss(&model, rng, &tokens);
        counts.rejected +=
            engines.pull(spell(&model, &near_miss, rng), &words).rejection.iter().len();
    }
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
    assert!(
        counts.cells > 5000 && counts.by_key > 100 && counts.refused > 100 && counts.rejected > 20,
        "{counts:?}"
    );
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
    assert!(
        counts.cells > 5000 && counts.by_key > 100 && counts.refused > 100 && counts.rejected > 20,
        "{counts:?}"
    );
}
