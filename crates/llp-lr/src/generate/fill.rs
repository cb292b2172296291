//! Fills the table one terminal a task, settling what precedence and `%expect` settle.

use std::cmp::Ordering;

use llp_grammar::{Associativity, Diagnostic, Grammar, Precedence, ProductionId, Rank, TerminalId};
use rustc_hash::FxHashSet;

use super::automaton::{Automaton, ReductionId};
use super::budget::Budget;
use super::lookahead::Flow;
use super::rules::Rules;
use crate::StateId;
use crate::table::{Dense, Entry, Lookup};

/// More than this many conflicts are not told apart, and `%expect` cannot allow them.
const MAX_CLASHES: usize = 1 << 20;

pub(crate) enum Lookaheads<'a> {
    /// LR(0): a state reduces whatever comes next, so precedence has nothing to go by.
    All,
    /// Precedence may settle only what is a conflict for `lalr` too. Preferring a reduction that
    /// no sentence makes there would change the language.
    Slr {
        follow: &'a Flow,
        lalr: Option<&'a Flow>,
    },
    Lalr(&'a Flow),
    Canonical,
}

/// A table entry with more than one action left.
#[derive(Clone, Copy)]
pub(crate) struct Clash {
    pub state: StateId,
    pub terminal: TerminalId,
    pub shifts: bool,
    pub first: ProductionId,
    pub second: Option<ProductionId>,
    pub reductions: u32,
}

pub(crate) struct Filled {
    /// A clash holds yacc's choice: the shift, or else the earliest production.
    pub table: Dense,
    /// In the states that can still be reached, ordered by state.
    pub clashes: Vec<Clash>,
    overflowed: bool,
}

#[derive(Default)]
struct Column {
    entries: Vec<(StateId, Entry)>,
    clashes: Vec<Clash>,
    overflowed: bool,
}

pub(crate) fn fill(
    rules: &Rules<'_>,
    automaton: &Automaton,
    lookaheads: &Lookaheads<'_>,
) -> Result<Filled, Diagnostic> {
    let budget = Budget::default();
    let terminals = (0..rules.terminals).map(TerminalId::new);
    let columns: Vec<Column> = terminals
        .map(|terminal| column(rules, automaton, lookaheads, terminal, &budget))
        .collect::<Result<_, _>>()?;
    let mut table = Dense::new(automaton.len(), rules.width());
    for state in automaton.states() {
        for &(column, target) in &automaton.transitions[automaton.outgoing(state)] {
            table.set(state, column as usize, Entry::go(table.view().row(target)));
        }
    }
    let (mut clashes, mut overflowed) = (Vec::new(), false);
    for (terminal, column) in columns.into_iter().enumerate() {
        column.entries.into_iter().for_each(|(state, entry)| table.set(state, terminal, entry));
        clashes.extend(column.clashes);
        overflowed |= column.overflowed;
    }
    if !clashes.is_empty() && !overflowed {
        let reachable = reachable(automaton, &table);
        clashes.retain(|clash| reachable[clash.state.index()]);
    }
    clashes.sort_by_key(|clash| clash.state);
    Ok(Filled { table, clashes, overflowed })
}

fn column(
    rules: &Rules<'_>,
    automaton: &Automaton,
    lookaheads: &Lookaheads<'_>,
    terminal: TerminalId,
    budget: &Budget,
) -> Result<Column, Diagnostic> {
    budget.work(automaton.reductions.len())?;
    let (reductions, genuine) = match *lookaheads {
        Lookaheads::All => {
            ((0..automaton.reductions.len()).map(ReductionId::new).collect(), Some(Vec::new()))
        }
        Lookaheads::Slr { follow, lalr } => {
            let genuine = lalr.map(|flow| flow.column(terminal, budget)).transpose()?;
            (follow.column(terminal, budget)?, Some(genuine.unwrap_or_default()))
        }
        Lookaheads::Lalr(flow) => (flow.column(terminal, budget)?, None),
        Lookaheads::Canonical => (automaton.reductions_on(terminal), None),
    };
    let is_genuine = |id| genuine.as_ref().is_none_or(|ids| ids.binary_search(id).is_ok());
    let of_terminal = rules.grammar.terminals.get(terminal.index()).and_then(|t| t.precedence);
    let state_of = |id: &ReductionId| automaton.reductions[id.index()].0;
    let mut column = Column::default();
    let mut left = Vec::new();
    for group in reductions.chunk_by(|a, b| state_of(a) == state_of(b)) {
        let state = state_of(&group[0]);
        let mut shifts = automaton.transition(state, terminal.index()).is_some();
        let mut forbidden = false;
        left.clear();
        for id in group {
            let production = automaton.reductions[id.index()].1;
            if rules.grammar.production(production).not_before.contains(&terminal) {
                continue;
            }
            let contest = of_terminal.filter(|_| shifts && is_genuine(id));
            match contest.and_then(|token| winner(precedence(rules.grammar, production)?, token)) {
                None => left.push(production),
                Some(Winner::Shift) => {}
                Some(Winner::Reduce) => {
                    shifts = false;
                    left.push(production);
                }
                Some(Winner::Neither) => (shifts, forbidden) = (false, true),
            }
        }
        if forbidden {
            column.entries.push((state, Entry::ERROR));
        } else if let (false, Some(&first)) =
            (shifts, left.iter().min_by_key(|&&it| rules.seniority(it)))
        {
            column.entries.push((state, Entry::reduce(first)));
        }
        if left.len() + usize::from(shifts) > 1 {
            column.overflowed |= column.clashes.len() > MAX_CLASHES / rules.terminals;
            let (first, second, reductions) = (left[0], left.get(1).copied(), left.len() as u32);
            let clash = Clash { state, terminal, shifts, first, second, reductions };
            column.clashes.extend((!column.overflowed).then_some(clash));
        }
    }
    Ok(column)
}

enum Winner {
    Shift,
    Reduce,
    Neither,
}

fn winner(production: Precedence, terminal: Precedence) -> Option<Winner> {
    Some(match (production.level.cmp(&terminal.level), terminal.associativity) {
        (Ordering::Greater, _) | (Ordering::Equal, Associativity::Left) => Winner::Reduce,
        (Ordering::Less, _) | (Ordering::Equal, Associativity::Right) => Winner::Shift,
        (Ordering::Equal, Associativity::NonAssociative) => Winner::Neither,
        (Ordering::Equal, Associativity::Unspecified) => return None,
    })
}

fn precedence(grammar: &Grammar, production: ProductionId) -> Option<Precedence> {
    let rule = grammar.production(production);
    match rule.rank {
        Rank::Named(precedence) => precedence,
        Rank::OfLastTerminal => {
            let last = rule.rhs.iter().rev().find_map(|symbol| symbol.terminal())?;
            grammar.terminals[last.index()].precedence
        }
    }
}

/// Precedence removes shifts, and with them perhaps every way into a state.
fn reachable(automaton: &Automaton, table: &Dense) -> Vec<bool> {
    let mut seen = vec![false; automaton.len()];
    let mut pending = vec![StateId(0)];
    seen[0] = true;
    while let Some(state) = pending.pop() {
        for &(column, target) in &automaton.transitions[automaton.outgoing(state)] {
            let kept =
                table.view().entry(table.view().row(state), column as usize).target().is_some();
            if kept && !std::mem::replace(&mut seen[target.index()], true) {
                pending.push(target);
            }
        }
    }
    seen
}

impl Filled {
    /// Shift/reduce and reduce/reduce conflicts as yacc counts them: the copies that canonical
    /// LR(1) makes of one LALR state count once.
    pub fn counts(&self, automaton: &Automaton) -> (usize, usize) {
        let mut seen = FxHashSet::default();
        let distinct =
            self.clashes.iter().filter(|c| seen.insert((automaton.items(c.state), c.terminal)));
        distinct.fold((0, 0), |(shift, reduce), clash| {
            (shift + usize::from(clash.shifts), reduce + clash.reductions as usize - 1)
        })
    }

    pub fn is_as_expected(&self, grammar: &Grammar, automaton: &Automaton) -> bool {
        let (shift_reduce, reduce_reduce) = self.counts(automaton);
        let expected = grammar.expected_conflicts;
        !self.overflowed
            && expected.shift_reduce.is_none_or(|most| shift_reduce <= most)
            && expected.reduce_reduce.is_none_or(|most| reduce_reduce <= most)
    }

    /// By production: whether some state that can be reached reduces it.
    pub fn reduced(&self, rules: &Rules<'_>, automaton: &Automaton) -> Vec<bool> {
        let (table, reachable) = (self.table.view(), reachable(automaton, &self.table));
        let mut reduced = vec![false; rules.grammar.productions.len()];
        for &(state, production) in automaton.reductions.iter().filter(|it| reachable[it.0.index()])
        {
            let mut entries =
                (0..rules.terminals).map(|column| table.entry(table.row(state), column));
            if let Some(slot) = reduced.get_mut(production.index()).filter(|is_known| !**is_known) {
                *slot = entries.any(|entry| entry.production() == Some(production));
            }
        }
        reduced
    }
}
