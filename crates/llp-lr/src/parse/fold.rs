//! Keeps the stack of a long list short, for a parser whose reductions are not wanted.
//!
//! A list is right-recursive, `H -> X H`, so its items pile up until it ends. Once an inner `H` is
//! sure to be reduced, the `X` under it is sure to go with it, and may as well go now:
//!
//! ```text
//! [ X X X X   becomes   [ X
//! ```

use super::machine::Machine;
use crate::Tables;
use crate::table::{Lookup, Row};

impl Machine {
    pub(super) fn fold_lists(&mut self, tables: &Tables, table: impl Lookup) {
        let mut top = 0;
        for level in 1..=self.top {
            top += 1;
            self.move_level(level, top);
            let Some((dropped, kept)) = spare_levels(tables, table, &self.stack[..=top]) else {
                continue;
            };
            // The list still starts where its first item did.
            let first = top + 1 - kept;
            self.stack[first - dropped] = self.stack[first];
            (first + 1..=top).for_each(|level| self.move_level(level, level - dropped));
            top -= dropped;
        }
        self.top = top;
    }
}

/// How many levels can go, and how many lie above them.
pub(super) fn spare_levels(
    tables: &Tables,
    table: impl Lookup,
    stack: &[Row],
) -> Option<(usize, usize)> {
    let sure = |row| tables.sure[table.state(row).index()];
    let inner = sure(*stack.last()?)?;
    let base = stack.len() - 1 - inner.dot;
    let rule = tables.rules[usize::from(inner.production)];
    let outer = sure(table.go(stack[base], rule.goto_column as usize))?;
    let is_tail = outer.is_complete
        && tables.rules[usize::from(outer.production)].goto_column == rule.goto_column;
    if !is_tail || rule.has_role {
        return None;
    }
    // Errors are explained by walking the stack again, so it must stay a path in the automaton.
    let (dropped, first_symbol) = (outer.dot - 1, tables.body(inner.production)[0] as usize);
    let is_path =
        table.entry(stack[base - dropped], first_symbol).target() == Some(stack[base + 1]);
    is_path.then_some((dropped, inner.dot))
}
