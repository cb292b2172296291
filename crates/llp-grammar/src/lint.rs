//! Finds rules that derive nothing and rules that nothing uses.

use crate::lower::MAX_FAULTS;
use crate::{Diagnostic, Grammar, uses};

pub(crate) fn check(grammar: &mut Grammar) -> Result<(), Vec<Diagnostic>> {
    let productive = productive(grammar);
    let barren = grammar.nonterminals.iter().zip(productive).filter(|(s, ok)| !ok && !s.helper);
    let faults: Vec<Diagnostic> = barren
        .take(MAX_FAULTS)
        .map(|(symbol, _)| {
            Diagnostic::error(format!("`{}` derives nothing", symbol.name))
                .at(symbol.span, "each alternative needs a rule that never ends")
                .help("add an alternative that stops the recursion")
        })
        .collect();
    if !faults.is_empty() {
        return Err(faults);
    }
    mark_reachable(grammar);
    let start = &grammar.nonterminals[grammar.start.index()].name;
    let unused = grammar.nonterminals.iter().filter(|symbol| !symbol.reachable && !symbol.helper);
    grammar.warnings.extend(unused.take(MAX_FAULTS).map(|symbol| {
        Diagnostic::warning(format!("`{}` is unreachable", symbol.name))
            .at(symbol.span, format!("the start symbol `{start}` never leads here"))
    }));
    Ok(())
}

pub(crate) fn productive(grammar: &Grammar) -> Vec<bool> {
    let mut productive = vec![false; grammar.nonterminals.len()];
    for index in uses::bottom_up(grammar) {
        productive[grammar.productions[index].lhs.index()] = true;
    }
    productive
}

fn mark_reachable(grammar: &mut Grammar) {
    grammar.nonterminals.iter_mut().for_each(|symbol| symbol.reachable = false);
    let mut pending = vec![grammar.start];
    while let Some(id) = pending.pop() {
        let symbol = &mut grammar.nonterminals[id.index()];
        if !std::mem::replace(&mut symbol.reachable, true) {
            let bodies =
                symbol.productions.iter().flat_map(|p| &grammar.productions[p.index()].rhs);
            pending.extend(bodies.filter_map(|used| used.nonterminal()));
        }
    }
}
