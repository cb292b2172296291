//! What a grammar offers to paths.

use llp_grammar::{Grammar, KindId, Kinds};

use crate::shape::{Shapes, is_named, named_children, symbol_of};

/// A name that a path can use, and the steps that can follow it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Offer<'g> {
    pub name: &'g str,
    /// Such as `.KEY` and `[]`.
    pub steps: Vec<&'static str>,
    pub children: Vec<&'g str>,
}

/// Rules and labels, and then named terminals.
pub fn offers(grammar: &Grammar) -> Vec<Offer<'_>> {
    let (shapes, meanings) = (Shapes::new(grammar), &grammar.meanings);
    let mut named = indexmap::IndexMap::<&str, Kinds>::new();
    for kind in (0..grammar.kind_count()).map(KindId::new) {
        let symbol = symbol_of(grammar, kind);
        let is_reachable = symbol.nonterminal().is_none_or(|it| grammar.nonterminal(it).reachable);
        let names: Vec<_> = grammar.names_of(kind).collect();
        for name in names.into_iter().rev().filter(|_| is_reachable && is_named(grammar, symbol)) {
            named.entry(name).or_default().insert(kind);
        }
    }
    let offer = |(name, kinds): (_, Kinds)| {
        let is_record = meanings.header.as_ref().is_some_and(|it| kinds.is_subset(&it.record));
        let steps = [
            (".KEY", is_record || shapes.any_has_keys(&kinds)),
            (".@KEY", shapes.any_has_attributes(&kinds)),
            ("[]", kinds.iter().any(|&kind| grammar.is_list(kind))),
        ];
        let children = named_children(grammar, &kinds).into_iter();
        Offer {
            name,
            steps: steps
                .into_iter()
                .filter_map(|(step, is_there)| is_there.then_some(step))
                .collect(),
            children: children.map(|child| grammar.symbol_name(child)).collect(),
        }
    };
    named.into_iter().map(offer).collect()
}
