//! What the productions alone say about a few tokens: where an error is, and which steps are sure.

use llp_device::{Carry, Numbers};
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
    let mut recent = carry.recent;
    terminals.iter().position(|terminal| {
        let column = machine.column(&mut recent, terminal);
        let cell = machine.cell(state, column);
        let step = &machine.steps[cell.step().index()];
        let mut pop = || pushed.pop().or_else(|| below.next_back());
        state = match &machine.selector {
            Selector::Nested { roles, .. } if roles[column.index()] == Role::Closer => {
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
#[derive(Clone, Default)]
struct Guess {
    own: Vec<Symbol>,
    used: usize,
    /// The productions that led here, for each terminal.
    steps: Vec<Vec<u16>>,
    /// What the productions of the last step forbid.
    forbidden: Vec<TerminalId>,
}

/// Follows every production, so lookahead plays no part.
struct Explorer<'r, S> {
    rules: &'r Rules,
    /// Top first, after `seen`.
    stack: S,
    seen: Vec<Symbol>,
    guesses: Vec<Guess>,
}

impl<'r, S: Iterator<Item = Symbol>> Explorer<'r, S> {
    fn new(rules: &'r Rules, stack: S) -> Self {
        Self { rules, stack, seen: Vec::new(), guesses: vec![Guess::default()] }
    }

    /// Keeps the guesses that can go on with `terminal`. Returns all that could have come.
    fn advance(&mut self, terminal: Option<TerminalId>) -> Vec<TerminalId> {
        let (mut tried, mut expected) = (FxHashSet::default(), Vec::new());
        let mut pending = std::mem::take(&mut self.guesses);
        for guess in &mut pending {
            guess.steps.push(Vec::new());
            guess.forbidden.clear();
        }
        while let Some(mut guess) = pending.pop() {
            if !tried.insert((guess.own.clone(), guess.used, guess.forbidden.clone())) {
                continue;
            }
            match self.pop(&mut guess) {
                Some(Symbol::Terminal(possible)) if guess.forbidden.contains(&possible) => {}
                Some(Symbol::Terminal(possible)) => {
                    expected.push(possible);
                    self.guesses.extend((Some(possible) == terminal).then_some(guess));
                }
                Some(Symbol::Nonterminal(rule)) => {
                    pending.extend(self.rules.alternatives[rule.index()].iter().map(|id| {
                        let mut next = guess.clone();
                        next.own.extend(self.rules.rhs[id.index()].iter().rev());
                        next.forbidden.extend(&self.rules.not_before[id.index()]);
                        next.steps.last_mut().into_iter().for_each(|step| step.push(id.0 as u16));
                        next
                    }));
                }
                None => {}
            }
        }
        expected.sort_unstable();
        expected.dedup();
        expected
    }

    fn pop(&mut self, guess: &mut Guess) -> Option<Symbol> {
        guess.own.pop().or_else(|| {
            self.seen.extend((guess.used == self.seen.len()).then(|| self.stack.next()).flatten());
            self.seen.get(guess.used).copied().inspect(|_| guess.used += 1)
        })
    }
}

/// How many of `terminals` some sentence can go on with from `stack` (top first), and exactly what
/// can come after those.
pub(super) fn viable_prefix(
    rules: &Rules,
    stack: impl Iterator<Item = Symbol>,
    mut terminals: impl Iterator<Item = TerminalId>,
) -> (usize, Vec<TerminalId>) {
    let (mut explorer, mut viable) = (Explorer::new(rules, stack), 0);
    loop {
        let expected = explorer.advance(terminals.next());
        if explorer.guesses.is_empty() {
            return (viable, expected);
        }
        viable += 1;
    }
}

/// The ways in which a symbol can take a terminal, each as what it then leaves, top last; and whether
/// it can be empty before that terminal.
pub(crate) type Moves = (Vec<Vec<Symbol>>, bool);

pub(crate) fn moves(rules: &Rules, symbol: Symbol, terminal: TerminalId) -> Moves {
    let mut explorer = Explorer::new(rules, [symbol, Symbol::Terminal(terminal)].into_iter());
    explorer.advance(Some(terminal));
    let (own, past): (Vec<_>, Vec<_>) = explorer.guesses.into_iter().partition(|it| it.used == 1);
    (own.into_iter().map(|guess| guess.own).collect(), !past.is_empty())
}

/// The productions of as many of the first steps as are the same in every sentence that goes on
/// with `terminals`. `None` if none does.
pub(super) fn certain_steps(
    rules: &Rules,
    stack: impl Iterator<Item = Symbol>,
    terminals: impl Iterator<Item = TerminalId>,
) -> Option<Vec<Vec<u16>>> {
    let mut explorer = Explorer::new(rules, stack);
    terminals.for_each(|terminal| _ = explorer.advance(Some(terminal)));
    explorer.guesses.into_iter().map(|guess| guess.steps).reduce(|mut common, other| {
        common.truncate(common.iter().zip(&other).take_while(|(a, b)| a == b).count());
        common
    })
}
