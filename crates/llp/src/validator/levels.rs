//! Where a grammar is between rows: the repetitions at the top of its start rule.

use llp_grammar::{Grammar, NonterminalId, Shortest, Symbol};
use llp_tables::graph;
use rustc_hash::FxHashSet;

/// How far a parser is from any row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Rest {
    Inside,
    /// A row could end here, and could go on.
    Open,
    Between,
}

#[derive(Default)]
pub(super) struct TopLevel {
    /// Those that stand in the rules which lead to a repetition, and in its own.
    pub symbols: FxHashSet<Symbol>,
    /// With one of these next, the parser is between rows.
    pub starters: FxHashSet<NonterminalId>,
    /// By nonterminal: the most that the parser is at rest with that next, if it can be empty.
    pub if_empty: Vec<Rest>,
}

impl TopLevel {
    /// `None` if the grammar repeats nothing, or only inside rules that nest, as JSON does.
    pub fn new(grammar: &Grammar) -> Option<Self> {
        let bodies = |id: NonterminalId| {
            grammar.nonterminal(id).productions.iter().map(|&it| &grammar.production(it).rhs[..])
        };
        let children = |id| bodies(id).flatten().filter_map(|symbol| symbol.nonterminal());
        let repeats = |id| {
            let own = Some(&Symbol::Nonterminal(id));
            bodies(id).any(|body| body.first() == own || body.last() == own)
        };
        let ids = || (0..grammar.nonterminals.len()).map(NonterminalId::new);
        let edges: Vec<Vec<usize>> =
            ids().map(|id| children(id).map(|it| it.index()).collect()).collect();
        let components = graph::components(&edges);
        let nests = |id: NonterminalId| {
            children(id).any(|it| components[it.index()] == components[id.index()])
        };
        let is_named = |id: &NonterminalId| !grammar.nonterminal(*id).helper;

        // Named rules are entered only until some repetition is found.
        let (mut top, mut seen, mut loops) = (Self::default(), FxHashSet::default(), Vec::new());
        let mut named = vec![grammar.start];
        while loops.is_empty() && !named.is_empty() {
            let mut pending = std::mem::take(&mut named);
            top.starters.extend(pending.iter().filter(|&&id| id == grammar.start || repeats(id)));
            while let Some(id) = pending.pop() {
                if seen.insert(id) && (repeats(id) || !is_named(&id) || !nests(id)) {
                    top.symbols
                        .extend(bodies(id).flatten().copied().chain([Symbol::Nonterminal(id)]));
                    match repeats(id) {
                        true => loops.push(id),
                        false => children(id).for_each(|it| {
                            if is_named(&it) { &mut named } else { &mut pending }.push(it)
                        }),
                    }
                }
            }
        }
        for &id in &loops {
            let only = |body: &[Symbol]| {
                let mut rules = body
                    .iter()
                    .filter_map(|it| it.nonterminal())
                    .filter(|it| *it != id && is_named(it));
                rules.next().filter(|_| rules.next().is_none())
            };
            top.starters.extend(bodies(id).filter_map(only).chain([id]));
        }
        let lengths = Shortest::new(grammar).length;
        let rest = |id: NonterminalId| match lengths[id.index()] {
            0 if !is_named(&id)
                && !repeats(id)
                && top.symbols.contains(&Symbol::Nonterminal(id)) =>
            {
                Rest::Between
            }
            0 => Rest::Open,
            _ => Rest::Inside,
        };
        top.if_empty = ids().map(rest).collect();
        (!loops.is_empty()).then_some(top)
    }
}
