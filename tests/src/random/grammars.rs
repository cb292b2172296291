//! Small context-free grammars of no particular class.

use fastrand::Rng;

use super::{file, first_usable, letter, nonterminal, pick};

struct Shape {
    nonterminals: usize,
    letters: usize,
    /// Most alternatives of a rule start with different letters, so LL grammars are common.
    guarded: bool,
}

/// A grammar of up to four rules. It may be ambiguous, cyclic or left-recursive.
pub fn plain_grammar(rng: &mut Rng) -> String {
    first_usable(|| draft(rng, 0), |_| true)
}

/// Like [`plain_grammar`], with at least one helper made by `* + ? ( )`.
pub fn ebnf_grammar(rng: &mut Rng) -> String {
    first_usable(|| draft(rng, 2), |grammar| grammar.nonterminals.iter().any(|rule| rule.helper))
}

fn draft(rng: &mut Rng, group_depth: usize) -> String {
    let shape = Shape {
        nonterminals: rng.usize(1..=if group_depth == 0 { 4 } else { 3 }),
        letters: rng.usize(2..=5) + group_depth,
        guarded: rng.usize(..3) > 0,
    };
    let rules: Vec<_> =
        (0..shape.nonterminals).map(|_| alternatives(rng, &shape, group_depth, 3)).collect();
    file(&rules)
}

fn alternatives(rng: &mut Rng, shape: &Shape, group_depth: usize, most: usize) -> Vec<String> {
    let first_guard = rng.usize(..shape.letters);
    let mut choices = Vec::new();
    for index in 0..rng.usize(1..=most) {
        let mut terms = Vec::new();
        if shape.guarded && rng.usize(..5) > 0 {
            terms.push(letter((first_guard + index) % shape.letters));
        }
        terms.extend((0..rng.usize(..=most)).map(|_| term(rng, shape, group_depth)));
        let choice = terms.join(" ");
        if !choices.contains(&choice) {
            choices.push(choice);
        }
    }
    choices
}

fn term(rng: &mut Rng, shape: &Shape, group_depth: usize) -> String {
    let atom = match rng.usize(..10) {
        0..2 if group_depth > 0 => {
            format!("({})", alternatives(rng, shape, group_depth - 1, 2).join(" | "))
        }
        0..6 => letter(rng.usize(..shape.letters)),
        _ => nonterminal(rng.usize(..shape.nonterminals)),
    };
    if group_depth == 0 { atom } else { atom + pick(rng, &["", "", "", "", "*", "+", "?"]) }
}
