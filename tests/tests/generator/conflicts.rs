//! What a conflict claims is true: its examples are sentences that show it, and its cures work.

use std::collections::BTreeSet;

use llp_compile::{Conflict, ConflictKind, Example, MAX_CONFLICTS, Options, Window};
use llp_grammar::{Grammar, TerminalId};
use llp_tests::earley::recognise;
use llp_tests::{grammar, random};

use crate::brute_force::Parser;
use crate::{build, method, seeded, seeds, window};

fn tokens(example: &Example) -> Vec<TerminalId> {
    [&example.before[..], &example.after].concat()
}

fn check_examples(grammar: &Grammar, conflict: &Conflict, Window { q, k }: Window) {
    let context = conflict.diagnostic.render(&grammar.source, false) + grammar.source.text();
    let [one, other] = &conflict.examples[..] else { panic!("two examples are due\n{context}") };
    for example in [one, other] {
        assert_eq!(recognise(grammar, &tokens(example)), Ok(()), "{context}");
        let ahead = [&example.after[..], &[grammar.end()]].concat();
        assert_eq!(ahead[..k.min(ahead.len())], conflict.lookahead, "{context}");
    }
    let oracle = Parser::new(grammar, k);
    if conflict.kind == ConflictKind::Ll {
        let rule = grammar.production(conflict.productions[0]).lhs;
        let choices = &oracle.choices[&(rule, conflict.lookahead.clone())];
        let claimed: BTreeSet<_> = conflict.productions.iter().copied().collect();
        assert!(claimed.len() == 2 && claimed.is_subset(choices), "{context}");
        return;
    }
    let steps = [one, other].map(|example| {
        let back = [&[grammar.begin()], &example.before[..]].concat();
        assert_eq!(back[back.len().saturating_sub(q)..], conflict.lookback, "{context}");
        oracle.steps(&tokens(example)).swap_remove(example.before.len())
    });
    assert_ne!(steps[0], steps[1], "{context}");
}

#[test]
fn examples_are_sentences_that_show_the_conflict() {
    let (mut ll, mut llp) = (0, 0);
    for seed in seeds(1200) {
        let (text, mut rng) = seeded(seed);
        let (q, k) = (rng.usize(..=2), rng.usize(1..=2));
        let Err(failure) = build(&text, &window(q, k)) else { continue };
        let verdict = failure.verdict().expect(&text);
        assert!((1..=MAX_CONFLICTS).contains(&verdict.conflicts.len()), "{text}");
        for conflict in &verdict.conflicts {
            assert!(!conflict.diagnostic.labels.is_empty(), "{text}");
            match conflict.kind {
                ConflictKind::Ll => ll += 1,
                ConflictKind::Llp => llp += 1,
                _ => continue,
            }
            check_examples(&verdict.grammar, conflict, Window { q, k });
        }
        if let Some((advised, window)) = verdict.alternative {
            let (lookback, lookahead) = (window.map(|w| w.q), window.map(|w| w.k));
            let options = Options { lookback, lookahead, ..method(advised) };
            assert!(build(&text, &options).is_ok(), "{options:?}\n{text}");
        }
    }
    assert!(ll > 200 && llp > 200, "{ll} {llp}");
}

/// Puts a suggested rule in place of those with its name.
fn rewritten(old: &Grammar, conflict: &Conflict, rule: &str) -> Grammar {
    let cured = old.production(conflict.productions[0]);
    let kept = old.productions.iter().filter(|p| p.lhs != cured.lhs);
    let lines = kept.map(|p| {
        let rhs = old.show_symbols(&p.rhs).replace('ε', "");
        format!("{} -> {rhs}.\n", old.nonterminal(p.lhs).name)
    });
    grammar(&format!("Start -> S.\n{}{rule}", lines.collect::<String>()))
}

#[test]
fn suggested_rewrites_keep_the_language() {
    let (mut repetitions, mut prefixes) = (0, 0);
    for seed in seeds(1000) {
        let rng = &mut random::Rng::with_seed(seed);
        let text = random::plain_grammar(rng);
        let Err(failure) = build(&text, &window(1, 1)) else { continue };
        let verdict = failure.verdict().unwrap();
        let (old, conflict) = (&verdict.grammar, &verdict.conflicts[0]);
        let help = conflict.diagnostic.help.first();
        let Some((_, rule)) = help.and_then(|help| help.split_once(":\n")) else { continue };
        let new = &rewritten(old, conflict, rule);
        for (from, to) in [(old, new), (new, old)] {
            let same = |&id: &TerminalId| {
                let found = to.terminals.iter().position(|t| t.name == from.terminal_name(id));
                TerminalId::new(found.unwrap())
            };
            for size in 0..12 {
                let sentence: Vec<_> = random::sentence(from, rng, size).iter().map(same).collect();
                assert_eq!(recognise(to, &sentence), Ok(()), "{rule}\n{text}");
            }
        }
        let name = &old.nonterminal(old.production(conflict.productions[0]).lhs).name;
        let left = build(new.source.text(), &window(1, 1)).err();
        let mut left = left.iter().flat_map(|it| it.verdict()).flat_map(|it| &it.conflicts);
        let is_same =
            |it: &&Conflict| it.kind == conflict.kind && new.node_name(it.productions[0]) == name;
        assert!(left.find(is_same).is_none(), "{rule}\n{text}");
        *if conflict.kind == ConflictKind::Ll { &mut prefixes } else { &mut repetitions } += 1;
    }
    assert!(repetitions > 50 && prefixes > 20, "{repetitions} {prefixes}");
}
