//! Explains two productions that share a lookahead.

use llp_grammar::{Diagnostic, Grammar};
use llp_tables::{Budget, Exceeded, LlConflict};
use rustc_hash::FxHashMap;

use super::example::Finder;
use super::{Causes, Conflict, ConflictKind, brief, group, show_examples, show_word};
use crate::generator::ahead;
use crate::rewrite;

pub(super) fn causes(grammar: &Grammar, k: usize) -> Result<Causes, Exceeded> {
    let (_, ll) = ahead(grammar, k, Budget::default())?;
    let mut cases: Vec<LlConflict> = ll.conflicts().collect();
    // A lookahead that reaches the end of input proves the most, and makes the shortest examples.
    let ends = |case: &LlConflict| case.lookahead.terminals().next_back() == Some(grammar.end());
    cases.sort_by_key(|case| (case.nonterminal, !ends(case), case.lookahead.len()));
    // Alternatives that start alike have one cure, however many they are.
    let cause = |case: &LlConflict| {
        (case.nonterminal, case.productions.map(|id| grammar.production(id).rhs.first()))
    };
    let groups = group(cases.into_iter().map(|case| (cause(&case), case)));
    let finder = Finder::new(grammar);
    let mut cures = FxHashMap::default();
    Ok(Causes::first_of(groups.into_iter(), |(case, count)| {
        let name = rewrite::owner(grammar, case.nonterminal);
        let cure = cures.entry(name).or_insert_with(|| {
            rewrite::without_common_prefix(&grammar.source, name, k).map(|it| it.indented())
        });
        explain(grammar, &finder, k, (case, count), cure.as_deref())
    }))
}

fn explain(
    grammar: &Grammar,
    finder: &Finder<'_>,
    k: usize,
    (LlConflict { nonterminal, lookahead, productions }, count): (LlConflict, usize),
    cure: Option<&str>,
) -> Conflict {
    let (rule, seen) = (grammar.nonterminal(nonterminal), show_word(grammar, lookahead));
    let mut fault =
        Diagnostic::error(format!("not LL({k}): {seen} does not decide what `{}` is", rule.name));
    let [one, other] = productions.map(|id| grammar.production(id));
    if rule.helper {
        let can_skip = one.rhs.is_empty() || other.rhs.is_empty();
        let text = if can_skip { "this can be taken or left" } else { "two choices here fit" };
        fault = fault.at(rule.span, format!("{text} at {seen}"));
    } else {
        fault = fault.at(one.span, format!("this fits {seen}")).at(other.span, "and so does this");
    }
    let examples = finder.for_choice(lookahead, productions);
    let needs = productions.map(|id| format!("needs {}", brief(&grammar.show_production(id))));
    match &examples {
        Some([first, second]) if first == second => {
            let [one, other] = productions.map(|id| brief(&grammar.show_production(id)));
            let input = first.show(grammar);
            fault = fault.note(format!(
                "the grammar is ambiguous:\n  {input}\n      can use {one}\n      or {other}"
            ));
        }
        Some(examples) => fault = fault.note(show_examples(grammar, examples, needs)),
        None => {}
    }
    if count > 1 {
        fault = fault.note(format!("{count} entries of the table have this cause"));
    }
    let can_be_empty = |rhs: &[_]| rhs.is_empty();
    fault = fault.help(match cure {
        Some(rules) => format!("take the common prefix out:{rules}"),
        None if can_be_empty(&one.rhs) || can_be_empty(&other.rhs) => format!(
            "what follows `{}` can start like it; end it with a token of its own, or merge the two",
            rule.name
        ),
        None => "write out the rules that these start with, then take the common prefix out".into(),
    });
    Conflict {
        lookahead: lookahead.terminals().collect(),
        examples: examples.into_iter().flatten().collect(),
        has_cure: cure.is_some(),
        ..Conflict::new(ConflictKind::Ll, productions.into(), fault)
    }
}
