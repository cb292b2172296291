//! Explains two stacks that share a lookback and a lookahead.

use llp_grammar::{Diagnostic, Grammar, ProductionId, Symbol};
use llp_tables::{Budget, Exceeded, Goal, ItemId, Items, Pair, Sets, Witness};

use super::example::Finder;
use super::{Causes, Conflict, ConflictKind, brief, group, show_examples, show_word};
use crate::Window;

pub(super) fn causes(grammar: &Grammar, window: Window) -> Result<Causes, Exceeded> {
    let budget = Budget::default();
    let first = Sets::first(grammar, window.k, budget)?;
    let last = Sets::last(grammar, window.q, budget)?;
    let items = Items::new(grammar, &last, &first, budget, Goal::Causes)?;
    // The cause is the two symbols at which the stacks part, whatever lies above them.
    let cause = |ids: [ItemId; 2]| {
        let prefixes = ids.map(|id| items.prefix(id));
        let mut parting = prefixes.each_ref().map(|p| p.get(common(&prefixes)).copied());
        parting.sort_unstable();
        parting
    };
    let groups = group(items.conflicts().map(|(pair, ids)| (cause(ids), (pair, ids))));
    let finder = Finder::new(grammar);
    Ok(Causes::first_of(groups.into_iter(), |((pair, ids), count)| {
        let (prefixes, witnesses) =
            (ids.map(|id| items.prefix(id)), ids.map(|id| items.witness(id)));
        let mut conflict = explain(grammar, &finder, window, pair, &prefixes, &witnesses);
        if count > 1 {
            conflict.diagnostic.notes.push("other pairs have the same cause".to_owned());
        }
        conflict
    }))
}

fn common([one, other]: &[Vec<Symbol>; 2]) -> usize {
    one.iter().zip(other).take_while(|(a, b)| a == b).count()
}

/// The production that put the symbol `depth` below the top on the stack; `None` for the added one.
fn pusher(grammar: &Grammar, witness: &Witness, depth: usize) -> Option<ProductionId> {
    let mut pushed = 0;
    let holds = |&&(production, dot): &&(ProductionId, usize)| {
        pushed += grammar.production(production).rhs.len() - dot;
        pushed > depth
    };
    witness.path.iter().find(holds).map(|&(production, _)| production)
}

fn explain(
    grammar: &Grammar,
    finder: &Finder<'_>,
    window: Window,
    pair: Pair,
    prefixes: &[Vec<Symbol>; 2],
    witnesses: &[Witness; 2],
) -> Conflict {
    let ahead = show_word(grammar, pair.lookahead);
    let place = if pair.lookback.is_empty() {
        format!("before {ahead}")
    } else {
        format!("between {} and {ahead}", show_word(grammar, pair.lookback))
    };
    let mut fault = Diagnostic::error(format!("not {window}: two steps are possible {place}"));
    let depth = common(prefixes);
    let pushers = witnesses.each_ref().map(|witness| pusher(grammar, witness, depth));
    for ((lead, prefix), pusher) in ["the parser may be", "or"].iter().zip(prefixes).zip(pushers) {
        let symbol = prefix[depth.min(prefix.len() - 1)];
        let name = grammar.symbol_name(symbol);
        fault = match pusher {
            Some(id) => {
                fault.at(grammar.production(id).span, format!("{lead} in here, before `{name}`"))
            }
            None => {
                let edge = if symbol.terminal().is_some() { "end" } else { "start" };
                let span = grammar.nonterminal(grammar.start).span;
                fault.at(span, format!("{lead} at the {edge} of the whole input"))
            }
        };
    }
    let examples = finder.for_pair(pair, witnesses);
    let pops = prefixes.each_ref().map(|p| format!("pops {}", brief(&grammar.show_symbols(p))));
    fault = fault.note(match &examples {
        Some(examples) => show_examples(grammar, examples, pops),
        None => format!("one step {}, and the other {}", pops[0], pops[1]),
    });
    let mut productions: Vec<ProductionId> = pushers.into_iter().flatten().collect();
    productions.dedup();
    Conflict {
        lookback: pair.lookback.terminals().collect(),
        lookahead: pair.lookahead.terminals().collect(),
        examples: examples.into_iter().flatten().collect(),
        ..Conflict::new(ConflictKind::Llp, productions, fault)
    }
}
