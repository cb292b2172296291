//! Rewrites rules to remove left recursion and common prefixes. None is shown before the file has
//! been read again with it, and found to be better.

mod writer;

use indexmap::IndexMap;
use llp_grammar::{Grammar, NonterminalId, Source};
use llp_tables::LlConflict;

use crate::choose::{is_written_for_lr, parallel_class};
use crate::generator::{Generator, ahead};
use crate::left_recursion::cycles;
use crate::misfit::Misfit;
use crate::search::{Effort, SEARCH_LIMIT};
use writer::Writer;

/// A list of more changes would not be followed.
const MAX_CHANGES: usize = 8;

/// New rules in place of all those of one name.
pub(crate) struct Rewrite {
    rules: Vec<String>,
    /// The whole file with them, read.
    result: Grammar,
}

impl Rewrite {
    fn new(grammar: &Grammar, rule: NonterminalId, rules: Vec<String>) -> Option<Self> {
        let name = &grammar.nonterminal(rule).name;
        let source = llp_grammar::replace_rules(&grammar.source, name, &rules.join("\n"))?;
        Some(Self { rules, result: llp_grammar::read(&source).ok()? })
    }

    /// Each rule on a new line.
    pub fn indented(&self) -> String {
        self.rules.iter().map(|rule| format!("\n  {rule}")).collect()
    }
}

/// Changes with which a grammar runs on every backend.
pub struct WayToGpu {
    /// Each takes the place of the rules with its name.
    pub rules: Vec<String>,
    /// The rules that nothing uses afterwards.
    pub unused: Vec<String>,
    /// What the grammar then is, such as `LLP(1,1)`.
    pub class: String,
}

/// For a grammar that no parallel method fits.
pub fn way_to_gpu(grammar: &Grammar) -> Option<WayToGpu> {
    if is_written_for_lr(grammar) || grammar.names.is_some() {
        return None;
    }
    let (mut current, mut changes) = (llp_grammar::read(&grammar.source).ok()?, IndexMap::new());
    for _ in 0..MAX_CHANGES {
        let misfit = Generator::new(&current).least_ll(1..=SEARCH_LIMIT, Effort::Glance).err()?;
        let (name, rewrite) = match misfit {
            Misfit::LeftRecursion(rule) => {
                let name = owner(&current, rule);
                (name, without_left_recursion(&current.source, name)?)
            }
            Misfit::NotLl { k, conflict } => {
                let name = owner(&current, conflict.nonterminal);
                (name, without_common_prefix(&current.source, name, k)?)
            }
            _ => return None,
        };
        changes.insert(name.to_owned(), rewrite.rules);
        current = rewrite.result;
        if let Some(class) = parallel_class(&current) {
            let dropped = current.nonterminals.iter().zip(&grammar.nonterminals);
            let dropped =
                dropped.filter(|(now, was)| !now.helper && !now.reachable && was.reachable);
            let unused: Vec<String> = dropped.map(|(now, _)| now.name.clone()).collect();
            let used = changes.into_iter().filter(|(name, _)| !unused.contains(name));
            return Some(WayToGpu { rules: used.flat_map(|it| it.1).collect(), unused, class });
        }
    }
    None
}

/// The name of the rule in which a helper is written, or a rule's own.
pub(crate) fn owner(grammar: &Grammar, id: NonterminalId) -> &str {
    &grammar.nonterminal(grammar.written_in(id)).name
}

fn named(grammar: &Grammar, name: &str) -> Option<NonterminalId> {
    grammar.nonterminals.iter().position(|rule| rule.name == name).map(NonterminalId::new)
}

/// `A -> A x | y` is `A -> y x*`.
pub(crate) fn without_left_recursion(source: &Source, name: &str) -> Option<Rewrite> {
    let cycle_of = |grammar: &Grammar| {
        let start =
            |cycle: &[_]| cycle.first().map(|it: &crate::left_recursion::Corner| it.production);
        let is_own = |id| owner(grammar, grammar.production(id).lhs) == name;
        cycles(grammar).into_iter().find(|cycle| start(cycle).is_some_and(is_own))
    };
    let grammar = llp_grammar::read(source).ok()?;
    let (rule, cycle) = (named(&grammar, name)?, cycle_of(&grammar)?);
    let rules = Writer::new(&grammar, &[])?.as_repetition(rule, &cycle)?;
    Rewrite::new(&grammar, rule, rules).filter(|rewrite| cycle_of(&rewrite.result).is_none())
}

/// `A -> x y | B` with `B -> x z` is `A -> x (y | z)`. Afterwards the rule has no LL(k) conflict.
pub(crate) fn without_common_prefix(source: &Source, name: &str, k: usize) -> Option<Rewrite> {
    let conflicts_of = |grammar: &Grammar| {
        let (_, ll) = ahead(grammar, k, Effort::Glance.ll_budget(k)).ok()?;
        let mut conflicts: Vec<LlConflict> = ll.conflicts().collect();
        conflicts.sort_unstable_by_key(|conflict| conflict.productions);
        conflicts.dedup_by_key(|conflict| conflict.productions);
        conflicts.retain(|conflict| owner(grammar, conflict.nonterminal) == name);
        Some(conflicts)
    };
    let grammar = llp_grammar::read(source).ok()?;
    let (rule, conflicts) = (named(&grammar, name)?, conflicts_of(&grammar)?);
    let rules = Writer::new(&grammar, &conflicts)?.factored(rule)?;
    let helps = |it: &Rewrite| conflicts_of(&it.result).is_some_and(|left| left.is_empty());
    Rewrite::new(&grammar, rule, rules).filter(helps)
}
