//! Follows a sample through an LR table. Settling conflicts by precedence can forbid sentences
//! that the rules derive, such as `a < b < c`.

use llp_grammar::{ExpectedConflicts, Grammar, TerminalId};
use llp_lr::{Action, StateId, Tables};

/// The table, for a grammar that may have conflicts settled for it.
pub(super) fn tables(grammar: &Grammar) -> Option<Tables> {
    let settles = grammar.terminals.iter().any(|terminal| terminal.precedence.is_some())
        || grammar.expected_conflicts != ExpectedConflicts::default();
    let method = grammar.params.method.filter(|method| method.is_lr());
    settles.then(|| llp_lr::build(grammar, method, llp_lr::Options::default()).ok())?
}

pub(super) struct Guard<'a> {
    grammar: &'a Grammar,
    tables: &'a Tables,
    stack: Vec<StateId>,
    /// What undoes each recent change: a state to push again, or `None` to pop.
    trail: Vec<Option<StateId>>,
    forgotten: u64,
}

impl<'a> Guard<'a> {
    pub fn new(grammar: &'a Grammar, tables: &'a Tables) -> Self {
        Self { grammar, tables, stack: vec![StateId(0)], trail: Vec::new(), forgotten: 0 }
    }

    /// Whether the parser takes `terminal`, which may be the end marker.
    pub fn feed(&mut self, terminal: TerminalId) -> bool {
        loop {
            let rule = match self.stack.last().and_then(|&top| self.tables.action(top, terminal)) {
                None => return false,
                Some(Action::Accept) => return true,
                Some(Action::Shift(state)) => {
                    self.push(state);
                    return true;
                }
                Some(Action::Reduce(production)) => self.grammar.production(production),
            };
            let kept = self.stack.len() - rule.rhs.len();
            self.trail.extend(self.stack.drain(kept..).rev().map(Some));
            let Some(state) = self.tables.goto(self.stack[kept - 1], rule.lhs) else {
                return false;
            };
            self.push(state);
        }
    }

    fn push(&mut self, state: StateId) {
        self.stack.push(state);
        self.trail.push(None);
    }

    pub fn changes(&self) -> u64 {
        self.forgotten + self.trail.len() as u64
    }

    pub fn undo_to(&mut self, changes: u64) {
        for change in self.trail.drain((changes - self.forgotten) as usize..).rev() {
            match change {
                Some(state) => self.stack.push(state),
                None => _ = self.stack.pop(),
            }
        }
    }

    pub fn forget_before(&mut self, changes: u64) {
        self.trail.drain(..(changes - self.forgotten) as usize);
        self.forgotten = changes;
    }
}
