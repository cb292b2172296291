//! What the rules alone say about where nodes can stand.

use std::collections::BTreeSet;

use llp_grammar::{Grammar, KindId, Kinds, NodeKind, NonterminalId, Symbol};
use llp_tables::graph;

/// A node's children as the production has them; none for a token.
pub(crate) fn body(grammar: &Grammar, kind: KindId) -> &[Symbol] {
    match grammar.decode(kind) {
        NodeKind::Rule(id) => &grammar.production(id).rhs,
        NodeKind::Token(_) => &[],
    }
}

pub(crate) fn is_helper(grammar: &Grammar, symbol: Symbol) -> bool {
    symbol.nonterminal().is_some_and(|rule| grammar.nonterminal(rule).helper)
}

pub(crate) fn symbol_of(grammar: &Grammar, kind: KindId) -> Symbol {
    match grammar.decode(kind) {
        NodeKind::Rule(id) => Symbol::Nonterminal(grammar.production(id).lhs),
        NodeKind::Token(terminal) => Symbol::Terminal(terminal),
    }
}

pub(crate) fn is_named(grammar: &Grammar, symbol: Symbol) -> bool {
    !is_helper(grammar, symbol) && !grammar.symbol_name(symbol).starts_with('"')
}

/// The symbols in `first`, and in the productions of those that are `entered`, in order.
pub(crate) fn symbols_below(
    grammar: &Grammar,
    first: impl IntoIterator<Item = Symbol, IntoIter: DoubleEndedIterator>,
    entered: impl Fn(Symbol) -> bool,
) -> Vec<Symbol> {
    let (mut seen, mut all) = (BTreeSet::new(), Vec::new());
    let mut pending: Vec<_> = first.into_iter().rev().collect();
    while let Some(symbol) = pending.pop() {
        if seen.insert(symbol) {
            all.push(symbol);
            let kinds = grammar.kinds_of(symbol).filter(|_| entered(symbol));
            let inside: Vec<_> = kinds.flat_map(|kind| body(grammar, kind)).collect();
            pending.extend(inside.into_iter().rev());
        }
    }
    all
}

pub(crate) fn bodies(grammar: &Grammar, kinds: &Kinds) -> Vec<Symbol> {
    kinds.iter().flat_map(|&kind| body(grammar, kind)).copied().collect()
}

/// The symbols that these nodes can have as children, and the helpers that lead to them.
pub(crate) fn children(grammar: &Grammar, kinds: &Kinds) -> Vec<Symbol> {
    symbols_below(grammar, bodies(grammar, kinds), |it| is_helper(grammar, it))
}

/// The rules and named terminals that these nodes can have as children.
pub(crate) fn named_children(grammar: &Grammar, kinds: &Kinds) -> Vec<Symbol> {
    let mut all = children(grammar, kinds);
    all.retain(|&symbol| is_named(grammar, symbol));
    all
}

/// Whether one of these nodes can have `child` twice.
pub(crate) fn can_repeat(grammar: &Grammar, kinds: &Kinds, child: Symbol) -> bool {
    // By nonterminal, up to 2. A helper uses only itself and earlier helpers.
    let mut most = vec![0; grammar.nonterminals.len()];
    let in_kind = |most: &[usize], kind| {
        let count = |&symbol: &Symbol| {
            usize::from(symbol == child) + symbol.nonterminal().map_or(0, |id| most[id.index()])
        };
        body(grammar, kind).iter().map(count).sum::<usize>().min(2)
    };
    for (index, _) in grammar.nonterminals.iter().enumerate().filter(|(_, rule)| rule.helper) {
        for _ in 0..2 {
            let own = grammar.kinds_of(Symbol::Nonterminal(NonterminalId::new(index)));
            most[index] = own.map(|kind| in_kind(&most, kind)).max().unwrap_or(0);
        }
    }
    kinds.iter().any(|&kind| in_kind(&most, kind) == 2)
}

/// The named symbols in a loop of the start rule, or of the nearest rule below it that has one.
/// Terminals count only where no rule does.
pub(crate) fn repeated(grammar: &Grammar) -> Vec<Symbol> {
    let productions = |rule: Symbol| grammar.kinds_of(rule).map(|kind| body(grammar, kind));
    let start = Symbol::Nonterminal(grammar.start);
    let (mut level, mut seen) = (vec![start], BTreeSet::from([start]));
    while !level.is_empty() {
        let own = symbols_below(grammar, level.clone(), |symbol| {
            level.contains(&symbol) || is_helper(grammar, symbol)
        });
        let is_own = |symbol: &&Symbol| level.contains(symbol) || is_helper(grammar, **symbol);
        let (mut looped, mut lists) = (Vec::new(), vec![start]);
        for &rule in own.iter().filter(is_own) {
            let loops = |rhs: &&[Symbol]| [rhs.first(), rhs.last()].contains(&Some(&rule));
            looped.extend(productions(rule).filter(loops).flatten());
            lists.extend(productions(rule).any(|rhs| loops(&rhs)).then_some(rule));
        }
        let mut items = symbols_below(grammar, looped, |symbol| is_helper(grammar, symbol));
        items.retain(|&symbol| is_named(grammar, symbol) && !lists.contains(&symbol));
        if items.iter().any(|symbol| symbol.nonterminal().is_some()) {
            items.retain(|symbol| symbol.nonterminal().is_some());
        }
        if !items.is_empty() {
            return items;
        }
        let is_rule = |it: &Symbol| it.nonterminal().is_some() && !is_helper(grammar, *it);
        level = own.into_iter().filter(is_rule).filter(|&rule| seen.insert(rule)).collect();
    }
    Vec::new()
}

/// Facts by kind.
pub(crate) struct Shapes {
    /// It always has exactly one child.
    pub is_wrapper: Vec<bool>,
    /// It may be a list or null, or a wrapper of one.
    pub wraps_list_or_null: Vec<bool>,
    /// A key can find something from it.
    pub has_keys: Vec<bool>,
    /// It is a token with attributes, or may have one as a child.
    pub has_attributes: Vec<bool>,
}

impl Shapes {
    pub fn new(grammar: &Grammar) -> Self {
        let (meanings, count) = (&grammar.meanings, grammar.kind_count());
        let kinds = || (0..count).map(KindId::new);
        let is_one_node = |&symbol: &Symbol| {
            let all = symbols_below(grammar, [symbol], |it| is_helper(grammar, it));
            let helpers = all.into_iter().filter(|&it| is_helper(grammar, it));
            helpers.flat_map(|it| grammar.kinds_of(it)).all(|kind| body(grammar, kind).len() == 1)
        };
        let is_wrapper: Vec<_> = kinds()
            .map(|kind| matches!(body(grammar, kind), [only] if is_one_node(only)))
            .collect();

        // The nodes of the graph are the kinds, and then the nonterminals.
        let node = |symbol: &Symbol| match *symbol {
            Symbol::Terminal(terminal) => grammar.token_kind(terminal).index(),
            Symbol::Nonterminal(rule) => count + rule.index(),
        };
        let reaching = |passes: &dyn Fn(KindId) -> bool, goals: Vec<usize>| {
            let inside = |kind| body(grammar, kind).iter().filter(move |_| passes(kind)).map(node);
            let alternatives = grammar.nonterminals.iter().map(|rule| &rule.productions);
            let edges: Vec<Vec<usize>> = (kinds().map(|kind| inside(kind).collect()))
                .chain(alternatives.map(|ids| ids.iter().map(|id| id.index()).collect()))
                .collect();
            graph::reachable(&graph::reversed(&edges), goals.into_iter())
        };
        let lists = meanings.lists.keys().map(|id| id.index());
        let goals = lists.chain(meanings.nulls.iter().map(|kind| kind.index())).collect();
        let wraps_list_or_null = reaching(&|kind| is_wrapper[kind.index()], goals);

        let goals = meanings.keyed.keys().map(|id| id.index()).collect();
        let leads_to_key = reaching(&|kind| !grammar.is_list(kind), goals);
        let has_keys = |kind| {
            !grammar.is_list(kind)
                && grammar.keyed(kind).is_none_or(|keyed| keyed.value.is_none())
                && body(grammar, kind).iter().any(|symbol| leads_to_key[node(symbol)])
        };
        let has_attributes = |kind| {
            meanings.attributes.as_ref().is_some_and(|attributes| {
                let below = children(grammar, &Kinds::from([kind]));
                let mut near = below.into_iter().flat_map(|it| grammar.kinds_of(it)).chain([kind]);
                near.any(|kind| attributes.tokens.contains(&kind))
            })
        };
        let (has_keys, has_attributes) =
            (kinds().map(has_keys).collect(), kinds().map(has_attributes).collect());
        Self { is_wrapper, wraps_list_or_null, has_keys, has_attributes }
    }

    pub fn any_has_keys(&self, kinds: &Kinds) -> bool {
        kinds.iter().any(|kind| self.has_keys[kind.index()])
    }

    pub fn any_has_attributes(&self, kinds: &Kinds) -> bool {
        kinds.iter().any(|kind| self.has_attributes[kind.index()])
    }
}
