//! The `greedy` block: an optional part that can start with such a terminal is never passed over
//! before it.

use crate::{Grammar, Symbol, TerminalId, uses};

/// Forbids the empty production of each such helper before `terminal`.
pub(crate) fn apply(grammar: &mut Grammar, terminal: TerminalId) {
    let count = grammar.nonterminals.len();
    let (mut can_be_empty, mut can_start) = (vec![false; count], vec![false; count]);
    let users = uses::users(grammar);
    let mut pending = Vec::from_iter(0..grammar.productions.len());
    while let Some(rule) = pending.pop().map(|index| &grammar.productions[index]) {
        let is_empty = |it: &&Symbol| it.nonterminal().is_some_and(|id| can_be_empty[id.index()]);
        let (lhs, empties) = (rule.lhs.index(), rule.rhs.iter().take_while(is_empty).count());
        let starts = rule.rhs.iter().take(empties + 1).any(|&symbol| match symbol {
            Symbol::Terminal(id) => id == terminal,
            Symbol::Nonterminal(id) => can_start[id.index()],
        });
        let found = (can_be_empty[lhs] || empties == rule.rhs.len(), can_start[lhs] || starts);
        if found != (can_be_empty[lhs], can_start[lhs]) {
            (can_be_empty[lhs], can_start[lhs]) = found;
            pending.extend(&users[lhs]);
        }
    }
    for rule in grammar.productions.iter_mut().filter(|rule| rule.rhs.is_empty()) {
        if grammar.nonterminals[rule.lhs.index()].helper && can_start[rule.lhs.index()] {
            rule.not_before.push(terminal);
        }
    }
}
