//! Sets, verdicts and whole tables against the brute-force oracle.

use llp_grammar::{Grammar, NonterminalId, TerminalId};
use llp_tables::{Budget, LlpTable, Sets};
use llp_tests::grammar;

use crate::brute_force::{Parser, Set, Table};
use crate::{llp_table, seeded, seeds};

const MAX_CONFIGURATIONS: usize = 1 << 18;

fn plain_sets(grammar: &Grammar, sets: &Sets) -> Vec<Set> {
    let of = |id| sets.of(id).iter().map(|word| word.terminals().collect()).collect();
    (0..grammar.nonterminals.len()).map(NonterminalId::new).map(of).collect()
}

fn plain_table(table: &LlpTable) -> Table {
    let rows = table.entries.iter().map(|entry| {
        let (pair, step) = (entry.pair, table.steps[entry.step].clone());
        let key = (pair.lookback.terminals().collect(), pair.lookahead.terminals().collect());
        (key, [(step.pop, step.push, step.productions)].into())
    });
    rows.collect()
}

#[test]
fn sets_equal_the_textbook_fixpoints() {
    for seed in seeds(600) {
        let (text, mut rng) = seeded(seed);
        let (forwards, length, budget) = (grammar(&text), rng.usize(1..=3), Budget::default());
        let first = Sets::first(&forwards, length, budget).unwrap();
        let follow = first.around(&forwards, budget).unwrap();
        let oracle = Parser::new(&forwards, length);
        assert_eq!(plain_sets(&forwards, &first), oracle.first, "FIRST {length}\n{text}");
        assert_eq!(plain_sets(&forwards, &follow), oracle.follow, "FOLLOW {length}\n{text}");

        let mut mirror = forwards.clone();
        mirror.productions.iter_mut().for_each(|rule| rule.rhs.reverse());
        let oracle = Parser::new(&mirror, length);
        let edge = |&id: &TerminalId| if id == mirror.end() { mirror.begin() } else { id };
        let words = |set: &Set| set.iter().map(|word| word.iter().map(edge).collect()).collect();
        let expected: Vec<Set> = oracle.follow.iter().map(words).collect();
        let last = Sets::last(&forwards, length, budget).unwrap();
        let before = last.around(&forwards, budget).unwrap();
        assert_eq!(plain_sets(&forwards, &last), oracle.first, "LAST {length}\n{text}");
        assert_eq!(plain_sets(&forwards, &before), expected, "BEFORE {length}\n{text}");
    }
}

#[test]
fn verdicts_and_tables_equal_the_steps_of_an_ll_parser() {
    let (mut fitting, mut clashing, mut not_ll) = (0, 0, 0);
    for seed in seeds(6000) {
        let (text, mut rng) = seeded(seed);
        let grammar = grammar(&text);
        // The oracle's cost grows with the count of terminals to the power of q + k.
        let widest = if grammar.terminals.len() <= 4 { 3 } else { 2 };
        let (q, k) = (rng.usize(..=widest), rng.usize(1..=widest));
        let (oracle, context) = (Parser::new(&grammar, k), format!("({q},{k})\n{text}"));
        let table = llp_table(&grammar, q, k).as_ref().map(plain_table);
        if !oracle.is_ll() {
            assert_eq!(table, None, "{context}");
            not_ll += 1;
            continue;
        }
        let has_clash = |found: &Table| found.values().any(|steps| steps.len() > 1);
        let found = oracle.explore(q, |found, visited| {
            let is_whole = table.as_ref().is_some_and(|table| found.len() >= table.len());
            has_clash(found) || is_whole || visited == MAX_CONFIGURATIONS
        });
        if let Some(table) = table {
            assert_eq!(table, found, "{context}");
            fitting += 1;
        } else {
            assert!(has_clash(&found), "an invented conflict at {context}");
            clashing += 1;
        }
    }
    assert!(fitting > 2000 && clashing > 500 && not_ll > 500, "{fitting} {clashing} {not_ll}");
}
