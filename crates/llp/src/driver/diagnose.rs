//! Finds the exact place of a syntax error, on the host, once an engine has said there is one.

use llp_block::{Carry, Numbers};
use llp_grammar::{Symbol, TerminalId};
use llp_tables::{Machine, Role, Rules, Selector, StateId, StepId};
use rustc_hash::FxHashSet;

/// The index of the first terminal whose step fails.
pub(super) fn first_failure(
    machine: &Machine,
    carry: &Carry,
    terminals: Numbers<'_>,
) -> Option<usize> {
    let (mut state, mut below, mut pushed) = (carry.state, carry.stack.iter().copied(), Vec::new());
    terminals.iter().position(|terminal| {
        let cell = machine.cell(state, TerminalId(terminal.into()));
        let step = &machine.steps[cell.step().index()];
        let mut pop = || pushed.pop().or_else(|| below.next_back());
        state = match &machine.selector {
            Selector::Nested { roles, .. } if roles[usize::from(terminal)] == Role::Closer => {
                pop().map_or(StateId::DEAD, |back| StateId(back.into()))
            }
            _ => cell.next(),
        };
        let fits = step.pops.iter().all(|&symbol| pop() == Some(symbol));
        pushed.extend(&step.pushes);
        cell.step() == StepId::FAIL || !fits
    })
}

/// A stack: symbols of its own, top last, over the given stack less its first `used` symbols.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Guess {
    own: Vec<Symbol>,
    used: usize,
}

/// How many of `terminals` some sentence can go on with from `stack` (top first), and exactly what
/// can come after those. It tries every production, so lookahead plays no part.
pub(super) fn viable_prefix(
    rules: &Rules,
    mut stack: impl Iterator<Item = Symbol>,
    mut terminals: impl Iterator<Item = TerminalId>,
) -> (usize, Vec<TerminalId>) {
    let mut seen_of_stack = Vec::new();
    let mut guesses = vec![Guess::default()];
    let mut viable = 0;
    loop {
        let terminal = terminals.next();
        let (mut tried, mut expected, mut survivors) =
            (FxHashSet::default(), Vec::new(), Vec::new());
        while let Some(mut guess) = guesses.pop() {
            if !tried.insert(guess.clone()) {
                continue;
            }
            let top = guess.own.pop().or_else(|| {
                seen_of_stack
                    .extend((guess.used == seen_of_stack.len()).then(|| stack.next()).flatten());
                seen_of_stack.get(guess.used).copied().inspect(|_| guess.used += 1)
            });
            match top {
                Some(Symbol::Terminal(possible)) => {
                    expected.push(possible);
                    survivors.extend((Some(possible) == terminal).then_some(guess));
                }
                Some(Symbol::Nonterminal(rule)) => {
                    guesses.extend(rules.alternatives[rule.index()].iter().map(|id| {
                        let own = guess.own.iter().chain(rules.rhs[id.index()].iter().rev());
                        Guess { own: own.copied().collect(), used: guess.used }
                    }));
                }
                None => {}
            }
        }
        if survivors.is_empty() {
            expected.sort_unstable();
            expected.dedup();
            return (viable, expected);
        }
        (guesses, viable) = (survivors, viable + 1);
    }
}
