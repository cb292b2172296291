//! A synchroniser that also knows which terminals can follow one another.
//!
//! In CSV the lexer alone cannot tell an opening quote from a closing one, however far back it looks.
//! But with the wrong one, a plain field would touch a quoted field, which no sentence has.

use indexmap::IndexSet;
use llp_grammar::TerminalId;

use super::{Code, LexState, Lexer, Synchroniser};
use crate::{Machine, StateId, StepId, graph};

/// The states of the lexer or the parser, times the terminals.
const MOST_STATES: usize = 4096;

/// By terminal: those that can come next, as far as the machine's states show.
fn followers(machine: &Machine) -> Vec<Vec<bool>> {
    let terminals = || (0..machine.columns).map(TerminalId::new);
    let after = |first| {
        let cells = (0..machine.states()).map(|state| machine.cell(StateId::new(state), first));
        let states: IndexSet<_> =
            cells.filter(|it| it.step() != StepId::FAIL).map(|it| it.next()).collect();
        // A closer goes to a state from the stack, and has the dead one in its cell.
        let leads_on = |state, next| {
            state == StateId::DEAD || machine.cell(state, next).step() != StepId::FAIL
        };
        terminals().map(|next| states.iter().any(|&state| leads_on(state, next))).collect()
    };
    terminals().map(after).collect()
}

impl Synchroniser {
    /// Whether the machine reads terminals, and that is quick.
    pub fn can_sharpen(lexer: &Lexer, machine: &Machine) -> bool {
        let states = lexer.transducer.states().max(machine.states());
        machine.windows.is_none() && states * machine.columns <= MOST_STATES
    }

    /// Its subsets hold if the text is a sentence, so they are good for guesses only.
    pub fn sharpened(lexer: &Lexer, machine: &Machine) -> Self {
        let (transducer, classes, count) =
            (&lexer.transducer, lexer.dfa.classes, lexer.transducer.states());
        // The last terminal is one of the grammar's, or in place of `⊣`, unknown.
        let unknown = machine.columns - 1;
        let row = |state: usize| transducer.cells[state * classes..][..classes].iter();
        let parts = |&cell: &u32| ((cell & 0xffff) as usize, (cell >> 16) as u16);
        let terminal = |code: u16| {
            code.checked_sub(Code::FIRST_TERMINAL)
                .filter(|_| code < transducer.first_list)
                .map(usize::from)
        };
        let within: Vec<Vec<_>> = (0..count)
            .map(|state| row(state).map(parts).filter(|it| it.1 == 0).map(|it| it.0).collect())
            .collect();
        let (earlier, follows) = (graph::reversed(&within), followers(machine));
        // By last terminal and state: whether the token that is being read can still turn out right.
        let is_hopeful = |last: usize| {
            let fits = |code| {
                code != 0 && (last == unknown || terminal(code).is_none_or(|it| follows[last][it]))
            };
            graph::reachable(
                &earlier,
                (1..count).filter(|&state| row(state).map(parts).any(|it| fits(it.1))),
            )
        };
        let is_hopeful: Vec<_> = (0..machine.columns).map(is_hopeful).collect();

        let next = |state: usize, class: usize| {
            let (to, code) = parts(&transducer.cells[state % count * classes + class]);
            let last = if code < Code::FIRST_TERMINAL {
                state / count
            } else {
                terminal(code).unwrap_or(unknown)
            };
            if to != 0 && is_hopeful[last][to] { last * count + to } else { 0 }
        };
        Self::of(transducer, classes, count * machine.columns, next, |state| {
            LexState::new(state % count)
        })
    }
}
