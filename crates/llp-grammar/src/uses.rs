//! Which productions use which nonterminals.

use crate::Grammar;

/// By nonterminal: the index of each production that has it, once for each time.
pub(crate) fn users(grammar: &Grammar) -> Vec<Vec<usize>> {
    let mut users = vec![Vec::new(); grammar.nonterminals.len()];
    for (index, rule) in grammar.productions.iter().enumerate() {
        for used in rule.rhs.iter().filter_map(|symbol| symbol.nonterminal()) {
            users[used.index()].push(index);
        }
    }
    users
}

/// The indices of the productions that derive some text. Each comes after a production for every
/// nonterminal in it.
pub(crate) fn bottom_up(grammar: &Grammar) -> Vec<usize> {
    let (mut users, mut waiting) = (users(grammar), vec![0_usize; grammar.productions.len()]);
    users.iter().flatten().for_each(|&user| waiting[user] += 1);
    let mut ready = Vec::from_iter((0..waiting.len()).rev().filter(|&it| waiting[it] == 0));
    let mut order = Vec::new();
    while let Some(index) = ready.pop() {
        order.push(index);
        for user in std::mem::take(&mut users[grammar.productions[index].lhs.index()]) {
            waiting[user] -= 1;
            ready.extend((waiting[user] == 0).then_some(user));
        }
    }
    order
}
