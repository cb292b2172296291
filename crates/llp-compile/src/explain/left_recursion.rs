//! Explains rules that can start with themselves.

use llp_grammar::{Diagnostic, Grammar};

use super::{Causes, Conflict, ConflictKind};
use crate::left_recursion::cycles;
use crate::rewrite;

const MAX_LABELS: usize = 6;

pub(super) fn causes(grammar: &Grammar) -> Causes {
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
        let cure = rewrite::without_left_recursion(&grammar.source, name(rule));
        fault = fault.help(match &cure {
            Some(rewrite) => format!("write it as a repetition:{}", rewrite.indented()),
            None => "make each trip round this cycle start with a token".to_owned(),
        });
        let productions = cycle.iter().map(|corner| corner.production).collect();
        Conflict {
            has_cure: cure.is_some(),
            ..Conflict::new(ConflictKind::LeftRecursion, productions, fault)
        }
    })
}
