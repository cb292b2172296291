//! The `sequential` backend for LL grammars. It shares no tables with the parallel engines.

use llp_device::{Numbers, TokenSlice};
use llp_cpu::{LlParser, TreeBuilder};
use llp_grammar::TerminalId;
use llp_tables::Tables;

use super::outbox::{Outbox, Steps};
use super::{Devices, HostParser, Outlet, Stop};
use crate::Emit;

/// Tokens in one batch, which keeps the productions in cache and their count small.
const BATCH: usize = 4096;

pub(super) struct Sequential<'e> {
    parser: LlParser<'e>,
    tree: Option<TreeBuilder<'e>>,
    outbox: Outbox<'e>,
    tables: &'e Tables,
    emit: Emit,
    memory: usize,
}

impl<'e> Sequential<'e> {
    pub fn new(devices: &'e Devices, tables: &'e Tables, emit: Emit) -> Self {
        let memory = devices.options.memory;
        Self {
            parser: LlParser::new(devices.predictor(tables)),
            tree: (emit == Emit::Tree).then(|| TreeBuilder::new(&tables.rules)),
            outbox: Outbox::new(&tables.rules, tables.ll.k(), emit, memory),
            tables,
            emit,
            memory,
        }
    }

    /// `tokens` are those of `terminals`, or none for `⊣`.
    fn parse(
        &mut self,
        terminals: Numbers<'_>,
        tokens: TokenSlice<'_>,
        out: &mut Outlet<'_, '_>,
    ) -> Result<(), Stop> {
        let count = self.parser.feed(terminals);
        let good = tokens.slice(0..count.min(tokens.len()));
        let mut steps =
            Steps { count, tokens: good, items: Numbers::default(), parents: &[], external: &[] };
        let mut stack_bytes = self.parser.stack_bytes();
        if let Some(tree) = &mut self.tree {
            tree.extend((0..count).map(|index| self.parser.step(index)));
            (steps.items, steps.parents, steps.external) =
                (Numbers::U16(&tree.kinds), &tree.parents, &tree.external);
            stack_bytes += tree.stack_bytes();
        } else if matches!(self.emit, Emit::LeftParse | Emit::RightParse) {
            steps.items = Numbers::U16(self.parser.productions());
        }
        if stack_bytes > self.memory / 2 {
            return Err(Stop::over_budget("the input's nesting", self.memory));
        }
        self.outbox.push(steps, |back| self.parser.step(count - 1 - back), out)?;
        if count < terminals.len() {
            return Err(self.outbox.reject(self.parser.stack(), tokens.iter().nth(count), out));
        }
        Ok(())
    }
}

impl HostParser for Sequential<'_> {
    fn feed(&mut self, tokens: TokenSlice<'_>, out: &mut Outlet<'_, '_>) -> Result<(), Stop> {
        (0..tokens.len()).step_by(BATCH).try_for_each(|start| {
            let batch = tokens.slice(start..tokens.len().min(start + BATCH));
            self.parse(batch.terminals, batch, out)
        })
    }

    fn finish(&mut self, out: &mut Outlet<'_, '_>) -> Result<(), Stop> {
        let ends = vec![self.tables.rules.end().0 as u16; self.tables.ll.k()];
        self.parse(Numbers::U16(&ends), TokenSlice::default(), out)?;
        self.outbox.finish(out)
    }

    fn expected_next(&mut self, out: &mut Outlet<'_, '_>) -> Result<Vec<TerminalId>, Stop> {
        self.outbox.expected_next(self.parser.stack(), out)
    }

    fn places(&self, starts: &mut Vec<u64>) {
        self.outbox.places(starts);
    }
}
