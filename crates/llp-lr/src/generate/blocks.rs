//! Proves that each declared block can be parsed apart from what surrounds it.

use llp_grammar::{Diagnostic, Grammar, NameRole, NonterminalId, Span, Symbol, TerminalId};

use super::automaton::Automaton;
use super::rules::Rules;
use crate::table::Block;

/// Each block costs a pass over the grammar.
const MAX_BLOCKS: usize = 64;

pub(crate) fn check(rules: &Rules<'_>, automaton: &Automaton) -> Result<Vec<Block>, Diagnostic> {
    let grammar = rules.grammar;
    let mut blocks: Vec<Block> = Vec::new();
    for &(id, span) in &grammar.blocks {
        if blocks.iter().any(|block| block.nonterminal == id) {
            continue;
        }
        if blocks.len() == MAX_BLOCKS {
            let message = format!("more blocks than the limit of {MAX_BLOCKS}");
            return Err(Diagnostic::error(message).at(span, ""));
        }
        let refuse = |(place, reason): Fault| {
            let name = &grammar.nonterminal(id).name;
            Diagnostic::error(format!("`{name}` cannot be a block"))
                .at(place, reason)
                .at(span, "declared a block here")
        };
        let (opener, closer) = delimiters(grammar, id).map_err(refuse)?;
        let block = Block { nonterminal: id, opener, closer };
        let inside = inside(grammar, id);
        balanced(grammar, block, &inside).map_err(refuse)?;
        certain(rules, automaton, block).map_err(refuse)?;
        keeps_its_names(grammar, block, &inside).map_err(refuse)?;
        blocks.push(block);
    }
    Ok(blocks)
}

/// A run is checked when it is parsed, so the declaration only has to be of use.
pub(crate) fn check_runs(rules: &Rules<'_>, automaton: &Automaton) -> Result<(), Diagnostic> {
    let Some(runs) = &rules.grammar.runs else { return Ok(()) };
    let column = rules.column(Symbol::Nonterminal(runs.item));
    if automaton.states().any(|state| automaton.target(state, column) == Some(state)) {
        return Ok(());
    }
    let name = &rules.grammar.nonterminal(runs.item).name;
    Err(Diagnostic::error(format!("`{name}` cannot be split into runs"))
        .at(runs.span, format!("no rule has the list `{name}*`")))
}

type Fault = (Span, String);

fn delimiters(grammar: &Grammar, id: NonterminalId) -> Result<(TerminalId, TerminalId), Fault> {
    let mut pair = None;
    for rule in grammar.nonterminal(id).productions.iter().map(|&id| grammar.production(id)) {
        let reason = match rule.rhs[..] {
            [Symbol::Terminal(opener), .., Symbol::Terminal(closer)] if opener != closer => {
                if *pair.get_or_insert((opener, closer)) == (opener, closer) {
                    continue;
                }
                "this has other delimiters than the first alternative"
            }
            _ => "this must start with one terminal and end with another",
        };
        return Err((rule.span, reason.to_owned()));
    }
    pair.ok_or_else(|| (grammar.nonterminal(id).span, "this has no alternatives".to_owned()))
}

/// The block and the nonterminals that can occur in it.
fn inside(grammar: &Grammar, block: NonterminalId) -> Vec<NonterminalId> {
    let mut seen = vec![false; grammar.nonterminals.len()];
    seen[block.index()] = true;
    let mut found = vec![block];
    let mut next = 0;
    while let Some(&id) = found.get(next) {
        let rules = grammar.nonterminal(id).productions.iter();
        let used = rules.flat_map(|&rule| &grammar.production(rule).rhs);
        let used = used.filter_map(|symbol| symbol.nonterminal());
        found.extend(used.filter(|id| !std::mem::replace(&mut seen[id.index()], true)));
        next += 1;
    }
    found
}

/// Counting delimiters must find the block's end.
fn balanced(grammar: &Grammar, block: Block, inside: &[NonterminalId]) -> Result<(), Fault> {
    let rules = inside.iter().flat_map(|&id| &grammar.nonterminal(id).productions);
    for rule in rules.map(|&id| grammar.production(id)) {
        let own = usize::from(rule.lhs == block.nonterminal);
        let mut terminals = rule.rhs[own..rule.rhs.len() - own].iter().filter_map(|s| s.terminal());
        let depth = terminals.try_fold(0_usize, |depth, id| {
            (depth + usize::from(id == block.opener)).checked_sub(usize::from(id == block.closer))
        });
        if depth != Some(0) {
            let [opener, closer] = [block.opener, block.closer].map(|id| grammar.terminal_name(id));
            return Err((rule.span, format!("{opener} and {closer} do not pair up here")));
        }
    }
    Ok(())
}

/// The opener alone must say that the block starts, and the closer which production it was.
fn certain(rules: &Rules<'_>, automaton: &Automaton, block: Block) -> Result<(), Fault> {
    let grammar = rules.grammar;
    let is_own = |item| rules.lhs(item) == Some(block.nonterminal);
    for items in automaton.states().map(|state| automaton.items(state)) {
        let opens = |item| is_own(item) && rules.dot(item) == 1;
        let closes = items.iter().copied().find(|&item| is_own(item) && rules.next(item).is_none());
        let (rival, verb, delimiter) = if items.iter().any(|&item| opens(item)) {
            (items.iter().find(|&&item| !opens(item)), "start", block.opener)
        } else if let Some(closing) = closes {
            (items.iter().find(|&&item| item != closing), "end", block.closer)
        } else {
            continue;
        };
        if let Some(rival) = rival.and_then(|&item| rules.production(item)) {
            let name = grammar.terminal_name(delimiter);
            let reason = format!("the {name} that would {verb} the block may belong here instead");
            return Err((grammar.production(rival).span, reason));
        }
    }
    Ok(())
}

/// What follows a block is parsed before it, and so cannot see what it declares.
fn keeps_its_names(grammar: &Grammar, block: Block, inside: &[NonterminalId]) -> Result<(), Fault> {
    let Some(names) = &grammar.names else { return Ok(()) };
    if [block.opener, block.closer].iter().any(|id| [names.plain, names.bound].contains(id)) {
        return Err((names.span, "a delimiter cannot be reclassified".to_owned()));
    }
    if names.roles.get(&block.nonterminal) == Some(&NameRole::Scope) {
        return Ok(());
    }
    match inside.iter().find(|id| names.roles.contains_key(id)) {
        None => Ok(()),
        Some(&id) => {
            let reason = "this acts on names, so the block must be a `scope` in `names`";
            Err((grammar.nonterminal(id).span, reason.to_owned()))
        }
    }
}
