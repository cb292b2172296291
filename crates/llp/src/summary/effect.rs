//! What a stretch of tokens does to the parser, whatever its state and stack.

use llp_device::{Brackets, Numbers};
use llp_grammar::TerminalId;
use llp_tables::{Machine, Recent, Role, Selector, StateId, StepId};

use crate::Grammar;
use crate::driver::MOST_ALIASES;

/// One way through a leg.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Path {
    from: StateId,
    to: StateId,
    brackets: Brackets,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Effect {
    count: u64,
    /// The first tokens, as they are. They leave few states possible.
    lead: Vec<TerminalId>,
    recent: Recent,
    /// The rest, once the lead is full. With the nested method, each closer that has no opener here
    /// ends a leg, since the state after it is unknown. One leg with no paths is a syntax error.
    legs: Vec<Vec<Path>>,
}

fn paths_from(states: &[StateId]) -> Vec<Path> {
    states.iter().map(|&from| Path { from, to: from, brackets: Brackets::default() }).collect()
}

impl Effect {
    pub fn new(machine: &Machine) -> Self {
        let mut effect = Self::default();
        effect.start_if_led(machine);
        effect
    }

    /// No tokens yet, at the start of input.
    pub fn at_start(machine: &Machine) -> Self {
        let mut paths = paths_from(&[StateId::START]);
        paths[0].brackets.pushes.clone_from(&machine.initial_stack);
        Self { legs: vec![paths], ..Self::default() }
    }

    fn start_if_led(&mut self, machine: &Machine) {
        match (&machine.selector, &self.lead[..]) {
            (&Selector::Window { history, blind, .. }, lead) if lead.len() == history => {
                let state =
                    lead.iter().fold(blind, |state, &token| machine.cell(state, token).next());
                self.legs.push(paths_from(&[state]));
            }
            (Selector::Nested { candidates, .. }, lead) if lead.len() == machine.lookahead => {
                let recent = &mut Recent::default();
                let columns = lead.iter().map(|token| machine.column(recent, token.0 as u16));
                let last = columns.fold(None, |_, column| Some(column));
                self.legs.extend(last.map(|column| paths_from(&candidates[column.index()])));
            }
            _ => {}
        }
    }

    pub fn extend(&mut self, grammar: &Grammar, terminals: Numbers<'_>) {
        let machine = &grammar.ll_tables().expect("`Summarizer::new` has checked").machine;
        terminals.iter().for_each(|terminal| self.push(machine, TerminalId(terminal.into())));
    }

    fn push(&mut self, machine: &Machine, token: TerminalId) {
        self.count += 1;
        let column = machine.column(&mut self.recent, token.0 as u16);
        let Some(paths) = self.legs.last_mut() else {
            self.lead.push(token);
            return self.start_if_led(machine);
        };
        paths.retain_mut(|path| {
            let cell = machine.cell(path.to, column);
            let step = &machine.steps[cell.step().index()];
            path.to = cell.next();
            cell.step() != StepId::FAIL && path.brackets.apply(&step.pops, &step.pushes)
        });
        if let Selector::Nested { roles, candidates } = &machine.selector
            && roles[column.index()] == Role::Closer
            && !self.close()
        {
            self.legs.push(paths_from(&candidates[column.index()]));
        }
        self.simplify_error();
    }

    /// Returns each path to the state that its opener pushed. False if the opener is not here.
    fn close(&mut self) -> bool {
        self.legs.last_mut().into_iter().flatten().all(|path| {
            path.brackets.pushes.pop().map(|back| path.to = StateId(back.into())).is_some()
        })
    }

    /// Equal effects are then equal values, however they were put together.
    fn simplify_error(&mut self) {
        if self.legs.last().is_some_and(Vec::is_empty) {
            self.legs.drain(..self.legs.len() - 1);
        }
    }

    pub fn append(&mut self, machine: &Machine, later: &Self) {
        let count = self.count + later.count;
        later.lead.iter().for_each(|&token| self.push(machine, token));
        for (index, leg) in later.legs.iter().enumerate() {
            if index > 0 && !self.close() {
                self.legs.extend_from_slice(&later.legs[index..]);
                break;
            }
            let Some(paths) = self.legs.last_mut() else { break };
            paths.retain_mut(|path| {
                leg.iter().find(|onward| onward.from == path.to).is_some_and(|onward| {
                    path.to = onward.to;
                    path.brackets.append(&onward.brackets)
                })
            });
        }
        self.count = count;
        if !later.legs.is_empty() {
            self.recent = later.recent;
        }
        self.simplify_error();
    }

    /// The count of tokens, if a stretch that began `at_start` is a sentence.
    pub fn finish(mut self, machine: &Machine, grammar: &llp_grammar::Grammar) -> Option<u64> {
        for _ in 0..=MOST_ALIASES {
            if let count @ Some(_) = self.clone().end(machine, grammar.end()) {
                return count;
            }
            self.push(machine, grammar.end_alias?);
        }
        None
    }

    fn end(mut self, machine: &Machine, end: TerminalId) -> Option<u64> {
        let count = self.count;
        (0..machine.lookahead).for_each(|_| self.push(machine, end));
        let is_closed = |path: &Path| path.brackets == Brackets::default();
        matches!(&self.legs[..], [paths] if paths.iter().any(is_closed)).then_some(count)
    }
}
