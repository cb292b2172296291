//! The nested method: LL(k) grammars whose recursion, other than tail recursion, is bracketed.
//!
//! A state is the part of the LL stack above the innermost open bracket, down to the symbol that
//! holds its closer. Every string that a symbol derives opens as many more brackets than it closes
//! as any other; that number, the symbol's *weight*, says where to cut the stack after an opener.

mod brackets;
mod windows;

use indexmap::IndexSet;
use llp_grammar::{Grammar, NonterminalId, Production, ProductionId, Symbol, TerminalId};
use rustc_hash::FxBuildHasher;

use crate::budget::Meter;
use crate::machine::StepPool;
use crate::{Budget, Cell, Exceeded, LlStep, LlTable, Machine, Role, Selector, StateId, Step};
use brackets::Weights;
use windows::Column;
pub use windows::{Recent, Windows};

/// The most states that can follow one token; a GPU thread follows each of them.
const MAX_CANDIDATES: usize = 4096;

/// Why an LL(k) grammar does not fit.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// The nonterminal at `position` leads back to this production, with more to come after it and
    /// no bracket around it.
    Recursion {
        production: ProductionId,
        position: usize,
        /// The search for brackets ran out of budget, so there may be some that it missed.
        gave_up: bool,
    },
    /// With the declared brackets, this production opens or closes more than its siblings do.
    Unbalanced(ProductionId),
    /// This bracket can come without its partner.
    Stray(TerminalId),
    /// Something follows this closer in a production that does not hold its opener.
    Trailing {
        closer: TerminalId,
        production: ProductionId,
    },
    Budget(Exceeded),
}

impl From<Exceeded> for Refusal {
    fn from(exceeded: Exceeded) -> Self {
        Self::Budget(exceeded)
    }
}

/// `ll` must have no conflicts. Brackets that are not declared are inferred.
pub fn build(grammar: &Grammar, ll: &LlTable, budget: Budget) -> Result<Machine, Refusal> {
    let mut work = Meter::new(budget.work, "operations on nested states");
    let (columns, windows) = windows::columns(grammar, ll, &mut work)?;
    let attempt = &mut |weights: &Weights| machine(grammar, &columns, weights, &mut work);
    Ok(Machine { lookahead: ll.k(), windows, ..brackets::search(grammar, budget, attempt)? })
}

fn machine(
    grammar: &Grammar,
    all_columns: &[Column],
    weights: &Weights,
    work: &mut Meter,
) -> Result<Machine, Refusal> {
    let (columns, mut roles) = (all_columns.len(), weights.roles());
    let role_of = |column: &Column| column.terminal.map_or(Role::Plain, |it| roles[it.index()]);
    roles = all_columns.iter().map(role_of).collect();
    let mut states = IndexSet::<Vec<Symbol>, FxBuildHasher>::default();
    states.insert(Vec::new());
    states.insert(vec![Symbol::Nonterminal(grammar.start), Symbol::Terminal(grammar.end())]);
    let mut cells = vec![Cell::default(); columns];
    let mut pool = StepPool::new();
    let mut candidates = vec![Vec::new(); columns];
    while let Some(stack) = states.get_index(cells.len() / columns).cloned() {
        let rule = stack.iter().find_map(|symbol| symbol.nonterminal()).unwrap_or(grammar.start);
        Machine::check_size(states.len(), columns, rule)?;
        let is_first = cells.len() == columns * StateId::START.index();
        for (index, (column, &role)) in all_columns.iter().zip(&roles).enumerate() {
            let choose = |rule| column.choice(rule);
            let ll_step = match column.terminal {
                None => is_first.then(LlStep::default),
                terminal => LlStep::consuming(grammar, &stack, terminal, choose)?,
            };
            let (Some(ll_step), terminal) = (ll_step, column.terminal.unwrap_or_default()) else {
                work.spend(2, rule)?;
                cells.push(Cell::default());
                continue;
            };
            let mut after = [&ll_step.push[..], &stack[ll_step.pop.len()..]].concat();
            work.spend(16 + 2 * (after.len() + ll_step.productions.len()), rule)?;
            let mut step = Step::from_ll(grammar, &ll_step);
            if role == Role::Opener {
                let inside = weights.through_closer(&after).ok_or(Refusal::Stray(terminal))?;
                // A rule that ends in the closer of an outer bracket and has no symbols left.
                if inside == after.len() {
                    return Err(Refusal::Stray(terminal));
                }
                let back = StateId::new(states.insert_full(after.split_off(inside)).0);
                step.pushes.push(back.0 as u16);
                for closer in closers_of(grammar, &after, &roles, work)? {
                    candidates[closer.index()].push(back);
                }
            } else if role == Role::Closer && !after.is_empty() {
                return Err(trailing(grammar, terminal, weights));
            }
            let next = StateId::new(states.insert_full(after).0);
            candidates[index].extend((next != StateId::DEAD).then_some(next));
            cells.push(Cell::new(pool.add(grammar, step)?, next));
        }
    }
    for (index, column) in all_columns.iter().enumerate() {
        if let Some(closer) = column.terminal.filter(|_| roles[index] == Role::Closer) {
            candidates[index] = candidates[closer.index()].clone();
        }
        let following = &mut candidates[index];
        following.sort_unstable();
        following.dedup();
        Exceeded::check(following.len(), MAX_CANDIDATES, "states after one token", grammar.start)?;
    }
    Ok(Machine {
        lookahead: 1,
        columns,
        windows: None,
        cells,
        steps: pool.finish(),
        held: states.into_iter().collect(),
        initial_stack: Vec::new(),
        selector: Selector::Nested { roles, candidates },
    })
}

/// For a closer that leaves symbols of its bracket on the stack.
fn trailing(grammar: &Grammar, closer: TerminalId, weights: &Weights) -> Refusal {
    let is_culprit = |(_, rule): &(ProductionId, &Production)| {
        let ends = weights.through_closer(&rule.rhs).filter(|&length| length < rule.rhs.len());
        ends.is_some_and(|length| rule.rhs[length - 1] == Symbol::Terminal(closer))
    };
    let culprit = grammar.live_productions().find(is_culprit);
    culprit
        .map_or(Refusal::Stray(closer), |(production, _)| Refusal::Trailing { closer, production })
}

/// The closers that can end `inside`. Nothing may follow a closer there, so it is always last.
fn closers_of(
    grammar: &Grammar,
    inside: &[Symbol],
    roles: &[Role],
    work: &mut Meter,
) -> Result<Vec<TerminalId>, Exceeded> {
    let mut seen: IndexSet<Symbol, FxBuildHasher> = inside.last().copied().into_iter().collect();
    let mut next = 0;
    while let Some(&symbol) = seen.get_index(next) {
        next += 1;
        let Some(rule): Option<NonterminalId> = symbol.nonterminal() else { continue };
        let productions = &grammar.nonterminal(rule).productions;
        work.spend(productions.len(), rule)?;
        seen.extend(productions.iter().filter_map(|&id| grammar.production(id).rhs.last()));
    }
    let terminals = seen.into_iter().filter_map(Symbol::terminal);
    Ok(terminals.filter(|terminal| roles[terminal.index()] == Role::Closer).collect())
}
