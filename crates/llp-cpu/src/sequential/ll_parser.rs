//! A table-driven LL(k) parser that is fed tokens.
//!
//! As in the parallel engines, each token fed triggers the step of the token k − 1 places back.

use llp_device::Numbers;
use llp_grammar::{Symbol, TerminalId};

use super::predictor::{Predictor, Stacked};

#[derive(Clone)]
pub struct LlParser {
    stack: Vec<Stacked>,
    /// Up to k − 1 tokens from before the last call, then that call's.
    window: Vec<u16>,
    /// The steps at the start of the last call that had no token to consume.
    idle: usize,
    productions: Vec<u16>,
    /// Where the productions of each other step of the last call start, and where they end.
    bounds: Vec<u32>,
}

impl LlParser {
    /// Goes on from a stack, top first, with the up to k − 1 tokens that no step has consumed.
    pub fn resume(
        table: &Predictor,
        stack: impl Iterator<Item = Symbol>,
        window: Vec<u16>,
    ) -> Self {
        let mut stack: Vec<Stacked> = stack.map(|symbol| table.stacked(symbol)).collect();
        stack.reverse();
        Self { stack, window, idle: 0, productions: Vec::new(), bounds: Vec::new() }
    }

    /// Returns how many steps succeeded. The step that fails leaves no trace.
    pub fn feed(&mut self, table: &Predictor, terminals: Numbers<'_>) -> usize {
        let Self { stack, window, productions, bounds, .. } = self;
        window.drain(..window.len().saturating_sub(table.k - 1));
        self.idle = (table.k - 1 - window.len()).min(terminals.len());
        window.extend(terminals.iter());
        productions.clear();
        bounds.clear();
        bounds.push(0);
        for lookahead in window.windows(table.k) {
            let before = productions.len();
            if !consume(table, stack, productions, lookahead) {
                for production in productions.drain(before..).rev() {
                    let (lhs, body) = table.production(production);
                    stack.truncate(stack.len() - body.len());
                    stack.push(lhs);
                }
                break;
            }
            bounds.push(productions.len() as u32);
        }
        self.idle + bounds.len() - 1
    }

    /// The token that a step of the last call consumed, and its productions.
    #[inline]
    pub fn step(&self, index: usize) -> (Option<TerminalId>, &[u16]) {
        let Some(index) = index.checked_sub(self.idle) else { return (None, &[]) };
        let range = self.bounds[index] as usize..self.bounds[index + 1] as usize;
        (Some(TerminalId(self.window[index].into())), &self.productions[range])
    }

    /// Those of the last call.
    pub fn productions(&self) -> &[u16] {
        &self.productions
    }

    /// Top first.
    pub fn stack(&self, table: &Predictor) -> impl Iterator<Item = Symbol> {
        self.stack.iter().rev().map(|&symbol| table.symbol(symbol))
    }

    pub fn stack_bytes(&self) -> usize {
        size_of_val(&self.stack[..])
    }

    pub fn shrink_to_fit(&mut self) {
        self.stack.shrink_to_fit();
    }
}

#[inline]
fn consume(
    table: &Predictor,
    stack: &mut Vec<Stacked>,
    productions: &mut Vec<u16>,
    lookahead: &[u16],
) -> bool {
    while let Some(top) = stack.pop() {
        if top.0 == u32::from(lookahead[0]) {
            return true;
        }
        let predicted = if table.is_terminal(top) { None } else { table.predict(top, lookahead) };
        let Some(production) = predicted else {
            stack.push(top);
            break;
        };
        productions.push(production);
        // Bodies are too short for a call to `memcpy` to pay.
        table.production(production).1.iter().for_each(|&symbol| stack.push(symbol));
    }
    false
}
