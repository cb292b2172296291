//! Works out exactly which terminals could have come in place of a wrong one.
//!
//! Every class stops before shifting the first wrong token, but the weaker ones reduce on it first.
//! Those reductions are undone, and each terminal is then tried from where the last shift left off.

use llp_grammar::TerminalId;
use rustc_hash::FxHashMap;

use super::ParseError;
use super::machine::Machine;
use crate::Tables;
use crate::table::{Entry, Lookup, Row};

/// Terminals that have made the same reductions so far, and the stack that those left.
struct Trial<'a> {
    terminals: Vec<TerminalId>,
    kept: &'a [Row],
    pushed: Vec<Row>,
}

impl Trial<'_> {
    fn top(&self) -> Row {
        *self.pushed.last().or(self.kept.last()).expect("the first state is never popped")
    }

    fn reduce(&mut self, tables: &Tables, table: impl Lookup, production: usize) {
        let rule = tables.rules[production];
        let from_pushed = self.pushed.len().min(rule.length as usize);
        self.pushed.truncate(self.pushed.len() - from_pushed);
        self.kept = &self.kept[..self.kept.len() - (rule.length as usize - from_pushed)];
        self.pushed.push(table.go(self.top(), rule.goto_column as usize));
    }
}

impl Machine {
    #[cold]
    pub(super) fn reject(
        &mut self,
        tables: &Tables,
        table: impl Lookup,
        token: u64,
        terminal: usize,
    ) -> ParseError {
        for &production in self.out[self.settled..self.written].iter().rev() {
            self.top -= 1;
            for &column in tables.body(production) {
                self.stack[self.top + 1] = table.go(self.stack[self.top], column as usize);
                self.top += 1;
            }
        }
        self.written = self.settled;
        let expected = expected(tables, table, &self.stack[..=self.top]);
        ParseError::Syntax { token, found: TerminalId::new(terminal), expected }
    }
}

/// Terminals are tried together, so that a deep stack is not unwound once for each.
fn expected(tables: &Tables, table: impl Lookup, stack: &[Row]) -> Vec<TerminalId> {
    let terminals = (0..=tables.end.0).map(TerminalId).collect();
    let mut trials = vec![Trial { terminals, kept: stack, pushed: Vec::new() }];
    let mut expected = Vec::new();
    while let Some(mut trial) = trials.pop() {
        let mut shared: FxHashMap<Row, Entry> = FxHashMap::default();
        // Pushing more states than there are is a loop, which settled conflicts can make.
        while trial.pushed.len() <= tables.state_count() {
            let row = trial.top();
            if let Some(production) = shared.get(&row).and_then(|entry| entry.production()) {
                trial.reduce(tables, table, production.index());
                continue;
            }
            let entry = |terminal: &TerminalId| table.entry(row, terminal.index());
            expected.extend(trial.terminals.iter().filter(|id| entry(id).target().is_some()));
            trial.terminals.retain(|id| entry(id).production().is_some());
            let Some(first) = trial.terminals.first().map(entry) else { break };
            let others: Vec<_> = trial.terminals.extract_if(.., |id| entry(id) != first).collect();
            if !others.is_empty() {
                trials.push(Trial { terminals: others, pushed: trial.pushed.clone(), ..trial });
            }
            shared.insert(row, first);
        }
    }
    expected.sort_unstable();
    expected
}
