//! Shows the rewrites that remove left recursion and common prefixes.

use llp_grammar::{Diagnostic, Grammar, NonterminalId, ProductionId, Symbol};

use super::{Causes, Conflict, ConflictKind};
use crate::left_recursion::{Corner, cycles};

/// A rewrite with more symbols than this would not be read.
const MAX_SYMBOLS: usize = 200;
const MAX_LABELS: usize = 6;

type Choices = Vec<Vec<Symbol>>;

pub(super) fn left_recursion(grammar: &Grammar) -> Causes {
    Causes::first_of(cycles(grammar).into_iter(), |cycle| {
        let rule = grammar.production(cycle[0].production).lhs;
        let name = |id| &grammar.nonterminal(id).name;
        let mut fault = Diagnostic::error(format!("`{}` is left-recursive", name(rule)));
        for corner in cycle.iter().take(MAX_LABELS) {
            let production = grammar.production(corner.production);
            let (from, to) = (name(production.lhs), name(corner.target));
            let hidden =
                if corner.position > 0 { ", since what is before it can be empty" } else { "" };
            fault = fault.at(production.span, format!("`{from}` can start with `{to}`{hidden}"));
        }
        fault = fault.help(match as_repetition(grammar, rule, &cycle) {
            Some(rewritten) => format!("write it as a repetition:\n  {rewritten}"),
            None => "make each trip round this cycle start with a token".to_owned(),
        });
        let productions = cycle.iter().map(|corner| corner.production).collect();
        Conflict::new(ConflictKind::LeftRecursion, productions, fault)
    })
}

fn bodies(grammar: &Grammar, rule: NonterminalId) -> impl Iterator<Item = &Vec<Symbol>> {
    grammar.nonterminal(rule).productions.iter().map(|&id| &grammar.production(id).rhs)
}

fn size(choices: &Choices) -> usize {
    choices.iter().map(|choice| choice.len() + 1).sum()
}

/// `A -> A x | y` is `A -> y x*`. The other rules of a longer cycle are written out first.
fn as_repetition(grammar: &Grammar, rule: NonterminalId, cycle: &[Corner]) -> Option<String> {
    if grammar.nonterminal(rule).helper || cycle.iter().any(|corner| corner.position > 0) {
        return None;
    }
    let mut choices: Choices = bodies(grammar, rule).cloned().collect();
    for inner in cycle.iter().map(|corner| corner.target).filter(|&inner| inner != rule) {
        let inner_size: usize = bodies(grammar, inner).map(|body| body.len() + 1).sum();
        if size(&choices).max(inner_size) > MAX_SYMBOLS {
            return None;
        }
        let write_out = |choice: Vec<Symbol>| match choice.split_first() {
            Some((&first, rest)) if first == Symbol::Nonterminal(inner) => {
                bodies(grammar, inner).map(|body| [body, rest].concat()).collect()
            }
            _ => vec![choice],
        };
        choices = choices.into_iter().flat_map(write_out).collect();
    }
    if size(&choices) > MAX_SYMBOLS {
        return None;
    }
    let (loops, starts): (Choices, Choices) =
        choices.into_iter().partition(|choice| choice.first() == Some(&Symbol::Nonterminal(rule)));
    let rests: Choices = loops.iter().filter(|c| c.len() > 1).map(|c| c[1..].to_vec()).collect();
    Some(show_rule(
        grammar,
        rule,
        [show_group(grammar, &starts, ""), show_group(grammar, &rests, "*")],
    ))
}

/// `A -> x y | x z` is `A -> x (y | z)`.
pub(super) fn common_prefix(grammar: &Grammar, productions: [ProductionId; 2]) -> Option<String> {
    let [one, other] = productions.map(|id| grammar.production(id));
    let first = one.rhs.first().filter(|&first| other.rhs.first() == Some(first))?;
    let (family, unrelated): (Choices, Choices) =
        bodies(grammar, one.lhs).cloned().partition(|body| body.first() == Some(first));
    if grammar.nonterminal(one.lhs).helper || size(&family) > MAX_SYMBOLS {
        return None;
    }
    let agree = |at: &usize| family.iter().all(|body| body.get(*at) == one.rhs.get(*at));
    let prefix = &one.rhs[..(0..one.rhs.len()).take_while(agree).count()];
    let rests: Choices = family.iter().map(|body| body[prefix.len()..].to_vec()).collect();
    let shown = show_rule(
        grammar,
        one.lhs,
        [grammar.show_symbols(prefix), show_group(grammar, &rests, "")],
    );
    Some(if unrelated.is_empty() { shown } else { shown + "  # the other alternatives stay" })
}

fn show_rule(grammar: &Grammar, rule: NonterminalId, parts: [String; 2]) -> String {
    format!("{} -> {}.", grammar.nonterminal(rule).name, parts.join(" ").trim())
}

/// One of `choices`, with `mark` after it, in the syntax of a grammar file.
fn show_group(grammar: &Grammar, choices: &Choices, mark: &str) -> String {
    let filled: Vec<&Vec<Symbol>> = choices.iter().filter(|choice| !choice.is_empty()).collect();
    let mark = if mark.is_empty() && filled.len() < choices.len() { "?" } else { mark };
    let shown: Vec<String> = filled.iter().map(|choice| grammar.show_symbols(choice)).collect();
    match filled[..] {
        [] => String::new(),
        [only] if only.len() == 1 || mark.is_empty() => format!("{}{mark}", shown[0]),
        _ => format!("({}){mark}", shown.join(" | ")),
    }
}
