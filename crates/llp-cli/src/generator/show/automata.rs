//! The states and tables of the nested and LR methods.

use anyhow::Result;
use llp_compile::{lr_tables, nested_tables};
use llp_grammar::{Grammar, Symbol, TerminalId};
use llp_lr::Action;
use llp_tables::{Machine, StateId, StepId};

use super::View;
use crate::generator::rows::{Printer, symbols, terminals};

impl View<'_> {
    pub(super) fn nested_states(&self, printer: &mut Printer<'_>) -> Result<()> {
        let machine = self.or_refuse(nested_tables(self.grammar, &self.options))?.machine;
        let states = machine.held.iter().enumerate().skip(StateId::START.index());
        let rows = states.map(|(state, held)| [state.into(), symbols(self.grammar, held)]);
        Ok(printer.print(["state", "stack"], rows)?)
    }

    pub(super) fn nested_table(&self, printer: &mut Printer<'_>) -> Result<()> {
        let machine = self.or_refuse(nested_tables(self.grammar, &self.options))?.machine;
        let names = column_names(self.grammar, &machine);
        let cells = machine.cells.iter().enumerate();
        let rows = cells.filter(|(_, cell)| cell.step() != StepId::FAIL).map(|(index, cell)| {
            let step = &machine.steps[cell.step().index()];
            [
                (index / machine.columns).into(),
                names[index % machine.columns].as_str().into(),
                (cell.next() != StateId::DEAD).then_some(cell.next().0).into(),
                step.pushes.first().copied().into(),
                step.productions.as_slice().into(),
            ]
        });
        Ok(printer.print(["state", "terminal", "next", "resume", "productions"], rows)?)
    }

    pub(super) fn lr_states(&self, printer: &mut Printer<'_>) -> Result<()> {
        let tables = self.or_refuse(lr_tables(self.grammar, &self.options))?;
        let items = tables
            .states()
            .flat_map(|state| tables.items(state).into_iter().map(move |item| (state, item)));
        let rows = items.map(|(state, item)| {
            let ahead = item.lookaheads.iter().copied();
            let ahead = (ahead.len() > 0).then(|| terminals(self.grammar, ahead));
            [
                state.0.into(),
                item.production.map(|id| id.0).into(),
                item.show(self.grammar).into(),
                ahead.into(),
            ]
        });
        Ok(printer.print(["state", "production", "item", "lookaheads"], rows)?)
    }

    pub(super) fn lr_table(&self, printer: &mut Printer<'_>) -> Result<()> {
        let grammar = self.grammar;
        let tables = &self.or_refuse(lr_tables(grammar, &self.options))?;
        let rows = tables.states().flat_map(|state| {
            let actions =
                (0..=grammar.terminals.len()).map(TerminalId::new).filter_map(move |id| {
                    let (action, target) = match tables.action(state, id)? {
                        Action::Shift(next) => ("shift", Some(next.0)),
                        Action::Reduce(production) => ("reduce", Some(production.0)),
                        Action::Accept => ("accept", None),
                    };
                    Some((Symbol::Terminal(id), action, target))
                });
            let gotos = self.nonterminals().filter_map(move |id| {
                Some((Symbol::Nonterminal(id), "goto", Some(tables.goto(state, id)?.0)))
            });
            actions.chain(gotos).map(move |(symbol, action, target)| {
                [state.0.into(), grammar.symbol_name(symbol).into(), action.into(), target.into()]
            })
        });
        Ok(printer.print(["state", "symbol", "action", "target"], rows)?)
    }
}

/// A column's terminal, or with lookahead the first window that has that column.
fn column_names(grammar: &Grammar, machine: &Machine) -> Vec<String> {
    let terminals = || (0..=grammar.terminals.len()).map(TerminalId::new);
    let Some(windows) = &machine.windows else {
        return terminals().map(|id| grammar.terminal_name(id).to_owned()).collect();
    };
    let (mut names, mut pending) =
        (vec![String::new(); machine.columns], vec![(windows.root, vec![])]);
    while let Some((row, window)) = pending.pop() {
        if let Some(name) = names.get_mut(row as usize) {
            if name.is_empty() {
                *name = grammar.show_terminals(&window);
            }
            continue;
        }
        let cells = &windows.trie[(row * windows.width) as usize..];
        let next = [grammar.begin()].into_iter().chain(terminals()).zip(cells).collect::<Vec<_>>();
        pending
            .extend(next.into_iter().rev().map(|(id, &row)| (row, [&window[..], &[id]].concat())));
    }
    names
}
