//! LL(1) grammars whose recursion, other than tail recursion, passes through brackets.

use std::collections::BTreeSet;

use fastrand::Rng;
use llp_grammar::{Grammar, Symbol, TerminalId};

use super::{file, first_usable, letter, nonterminal, pick};

/// The last opener shares its closer with the first.
const BRACKETS: [(char, char); 3] = [('(', ')'), ('[', ']'), ('<', ')')];

/// A bracketed LL(1) grammar of up to five rules, with at least one pair of brackets.
pub fn bracketed_grammar(rng: &mut Rng) -> String {
    first_usable(|| draft(rng), |grammar| has_bracket(grammar) && is_ll1(grammar))
}

/// The same, but not LL(1). It may be LL(k).
pub fn lookahead_grammar(rng: &mut Rng) -> String {
    first_usable(|| draft(rng), |grammar| has_bracket(grammar) && !is_ll1(grammar))
}

fn has_bracket(grammar: &Grammar) -> bool {
    grammar.terminals.iter().any(|terminal| terminal.name.contains([')', ']']))
}

/// A bracketed LL(1) grammar whose tokens permute the state, so that no stretch of input,
/// however long, reveals the state it was entered in.
pub fn unsynchronised_grammar(rng: &mut Rng) -> String {
    let draft = || {
        let states = rng.usize(2..=5);
        let [after_a, after_b, inside, after_closer] = [(); 4].map(|()| {
            let mut permutation: Vec<String> = (0..states).map(nonterminal).collect();
            rng.shuffle(&mut permutation);
            permutation
        });
        let rule = |state: usize| {
            let mut choices = vec![
                format!(r#""a" {}"#, after_a[state]),
                format!(r#""b" {}"#, after_b[state]),
                format!(r#""(" {} ")" {}"#, inside[state], after_closer[state]),
            ];
            choices.extend(rng.bool().then(String::new));
            choices
        };
        file(&(0..states).map(rule).collect::<Vec<_>>())
    };
    first_usable(draft, is_ll1)
}

/// Rules are sorted into layers. Outside brackets, a rule names later layers anywhere and its own
/// layer only at its end.
fn draft(rng: &mut Rng) -> String {
    let count = rng.usize(1..=5);
    let letters = rng.usize(2..=6);
    let mut layers: Vec<usize> = (0..count).map(|_| rng.usize(..3)).collect();
    layers.sort_unstable();
    let mut rules = Vec::new();
    for &layer in &layers {
        let own_layer = layers.partition_point(|&other| other < layer);
        let later_layers = layers.partition_point(|&other| other <= layer);
        let mut choices = Vec::new();
        for _ in 0..rng.usize(1..=3) {
            let mut terms = Vec::new();
            for _ in 0..rng.usize(1..=3) {
                terms.push(match rng.usize(..10) {
                    0..3 => {
                        let (opener, closer) = pick(rng, &BRACKETS);
                        let inner = (0..pick(rng, &[0, 1, 1, 1, 2]))
                            .map(|_| nonterminal(rng.usize(..count)) + " ");
                        format!("\"{opener}\" {}\"{closer}\"", inner.collect::<String>())
                    }
                    3..6 if later_layers < count => nonterminal(rng.usize(later_layers..count)),
                    _ => letter(rng.usize(..letters)),
                });
            }
            terms.extend(rng.bool().then(|| nonterminal(rng.usize(own_layer..count))));
            choices.push(terms.join(" "));
        }
        choices.extend(rng.bool().then(String::new));
        rules.push(choices);
    }
    file(&rules)
}

/// Whether one token of lookahead always picks the production.
pub fn is_ll1(grammar: &Grammar) -> bool {
    type Set = BTreeSet<TerminalId>;
    let nullable = crate::earley::nullable(grammar);
    let starters = |symbols: &[Symbol], first: &[Set], beyond: &Set| {
        let mut set = Set::new();
        for symbol in symbols {
            match *symbol {
                Symbol::Terminal(terminal) => set.extend([terminal]),
                Symbol::Nonterminal(id) => set.extend(&first[id.index()]),
            }
            if !symbol.nonterminal().is_some_and(|id| nullable[id.index()]) {
                return set;
            }
        }
        &set | beyond
    };
    let mut first = vec![Set::new(); grammar.nonterminals.len()];
    let mut follow = first.clone();
    follow[grammar.start.index()].insert(grammar.end());
    loop {
        let before = (first.clone(), follow.clone());
        for (_, rule) in grammar.live_productions() {
            let found = starters(&rule.rhs, &first, &Set::new());
            first[rule.lhs.index()].extend(found);
            for (at, symbol) in rule.rhs.iter().enumerate() {
                let Some(id) = symbol.nonterminal() else { continue };
                let found = starters(&rule.rhs[at + 1..], &first, &follow[rule.lhs.index()]);
                follow[id.index()].extend(found);
            }
        }
        if first == before.0 && follow == before.1 {
            break;
        }
    }
    let mut cells = BTreeSet::new();
    grammar.live_productions().all(|(_, rule)| {
        let lookaheads = starters(&rule.rhs, &first, &follow[rule.lhs.index()]);
        lookaheads.into_iter().all(|terminal| cells.insert((rule.lhs, terminal)))
    })
}
