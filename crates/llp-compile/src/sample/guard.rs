//! Follows a sample through an LR table. Settling conflicts by precedence can forbid sentences
//! that the rules derive, such as `a < b < c`.

use llp_grammar::{ExpectedConflicts, Grammar, TerminalId};
use llp_lr::{Action, StateId, Tables};

use super::undo::UndoStack;

/// The table, for a grammar that may have conflicts settled for it.
pub(super) fn tables(grammar: &Grammar) -> Option<Tables> {
    let settles = grammar.terminals.iter().any(|terminal| terminal.precedence.is_some())
        || grammar.productions.iter().any(|rule| !rule.not_before.is_empty())
        || grammar.expected_conflicts != ExpectedConflicts::default();
    let method = grammar.params.method.filter(|method| method.is_lr());
    settles.then(|| llp_lr::build(grammar, method, llp_lr::Options::default()).ok())?
}

pub(super) struct Guard<'a> {
    grammar: &'a Grammar,
    tables: &'a Tables,
    pub stack: UndoStack<StateId>,
}

impl<'a> Guard<'a> {
    pub fn new(grammar: &'a Grammar, tables: &'a Tables) -> Self {
        Self { grammar, tables, stack: UndoStack::new(vec![StateId(0)]) }
    }

    /// Whether the parser takes `terminal`, which may be the end marker.
    pub fn feed(&mut self, terminal: TerminalId) -> bool {
        loop {
            let rule = match self.stack.top().and_then(|&top| self.tables.action(top, terminal)) {
                None => return false,
                Some(Action::Accept) => return true,
                Some(Action::Shift(state)) => {
                    self.stack.push(state);
                    return true;
                }
                Some(Action::Reduce(production)) => self.grammar.production(production),
            };
            self.stack.pop(rule.rhs.len());
            let Some(state) = self.stack.top().and_then(|&top| self.tables.goto(top, rule.lhs))
            else {
                return false;
            };
            self.stack.push(state);
        }
    }
}
