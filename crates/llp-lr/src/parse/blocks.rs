//! Block-parallel parsing, after Jangda.
//!
//! One thread parses what lies outside the blocks. When it shifts an opener whose closer is in the
//! chunk, it notes the state, takes the goto as if the block had been reduced, and carries on after
//! the closer. The noted blocks go to the workers in tasks meanwhile, and their reductions are slotted
//! in by reference afterwards.

use std::ops::Range;
use std::sync::mpsc;

use llp_host::Workers;

use super::delimiters::{self, Pair};
use super::dictionary::NameId;
use super::machine::Machine;
use super::names::Bindings;
use super::tasks::{Failure, Site, Task, Tasks};
use super::{Context, Lexemes, ParseError, Token, item_runs};
use crate::table::{BlockEdge, Lookup};

/// What is worth a task, and how much work a task gets.
pub(super) struct Plan<'a> {
    pub threads: Option<&'a Workers>,
    /// Larger blocks are entered, so that the blocks inside them spread over the threads.
    pub block_tokens: Range<usize>,
    /// `None` leaves runs alone.
    pub run_tokens: Option<Range<usize>>,
    pub task_tokens: usize,
}

impl Plan<'_> {
    /// Copying this many bytes costs far less than parsing a token.
    pub const COPIED_BYTES_PER_TOKEN: usize = 16;
}

/// The parser of all that no task parses.
struct Outer<'a, L, T, X, F> {
    context: Context<'a, L, T, X>,
    plan: &'a Plan<'a>,
    machine: &'a mut Machine,
    bindings: &'a mut Bindings,
    /// The next token.
    at: usize,
    /// What the next task will get, and how many tokens that is.
    sites: Vec<Site>,
    gathered: usize,
    launch: F,
}

impl<L: Lookup, T: Token, X: Lexemes, F: FnMut(Vec<Site>, &Bindings)> Outer<'_, L, T, X, F> {
    fn parse(&mut self, pairs: &[Pair]) -> Result<(), ParseError> {
        for &pair in pairs {
            let length = pair.close + 1 - pair.open;
            if pair.open + 1 >= self.at && self.plan.block_tokens.contains(&length) {
                self.advance_over_runs(pair.open + 1)?;
                let version = self.bindings.history.len();
                let site = self.context.step_over(self.machine, pair, version);
                self.defer(site);
            }
        }
        self.advance_over_runs(self.context.chunk.tokens.len())
    }

    fn advance_over_runs(&mut self, end: usize) -> Result<(), ParseError> {
        let Context { tables, chunk, .. } = self.context;
        if let (Some(runs), Some(lengths)) = (&tables.runs, &self.plan.run_tokens) {
            for run in item_runs::find(runs, chunk.tokens, self.at..end, lengths.clone()) {
                self.advance(run.tokens.start + 1)?;
                let site = self.context.guess_run(runs, self.machine, self.bindings, &run);
                self.defer(site);
            }
        }
        self.advance(end)
    }

    fn advance(&mut self, end: usize) -> Result<(), ParseError> {
        let start = std::mem::replace(&mut self.at, end);
        self.context.run(self.machine, self.bindings, start..end)
    }

    fn defer(&mut self, site: Option<Site>) {
        let Some(site) = site else { return };
        self.at = site.pair.close + 1;
        self.gathered += self.at - site.pair.open;
        self.sites.push(site);
        // Each task gets its own copy of the names.
        let copy_cost = self.bindings.dictionary.bytes() / Plan::COPIED_BYTES_PER_TOKEN;
        if self.gathered >= self.plan.task_tokens.max(copy_cost) {
            self.flush();
        }
    }

    fn flush(&mut self) {
        if std::mem::take(&mut self.gathered) > 0 {
            (self.launch)(std::mem::take(&mut self.sites), self.bindings);
        }
    }
}

impl<L: Lookup, T: Token, X: Lexemes> Context<'_, L, T, X> {
    pub fn run_by_block(
        self,
        machine: &mut Machine,
        bindings: &mut Bindings,
        tasks: &mut Tasks,
        plan: &Plan<'_>,
    ) -> Result<(), Failure> {
        const TASKS_PER_STRETCH: usize = 32;
        let stretch_tokens = plan.task_tokens.saturating_mul(TASKS_PER_STRETCH);
        let pairs = delimiters::pairs(self.tables, self.chunk.tokens, stretch_tokens, plan.threads);
        let (sender, done) = mpsc::channel();
        let work = |(mut task, bindings, changes): (Task, Bindings, Vec<NameId>)| {
            self.do_task(&mut task, bindings, &changes);
            _ = sender.send(task);
        };
        let mut lead = |hand_in: &dyn Fn(_)| {
            let launch = |sites: Vec<Site>, bindings: &Bindings| {
                let changes = bindings.history[sites[0].version..].to_vec();
                let machine = tasks.spare.pop().unwrap_or_default();
                let task = Task { sites, machine, failure: None };
                hand_in((task, Bindings::with(bindings.dictionary.clone()), changes));
            };
            let (context, sites) = (self, Vec::new());
            let mut outer =
                Outer { context, plan, machine, bindings, at: 0, sites, gathered: 0, launch };
            let outcome = outer.parse(&pairs);
            outer.flush();
            outcome
        };
        let outcome = match plan.threads {
            Some(workers) => {
                workers.lead(|_, task| work(task), |crew| lead(&|task| crew.post(task)))
            }
            None => lead(&work),
        };
        tasks.done.extend(done.try_iter());
        tasks.settle(machine, outcome, self.chunk.first)
    }

    /// Replaces the opener on top of the stack by its block, if it does open one.
    fn step_over(self, outer: &mut Machine, pair: Pair, version: usize) -> Option<Site> {
        let row = outer.stack[outer.top];
        let BlockEdge::Opens(block) = self.tables.edges[self.table.state(row).index()] else {
            return None;
        };
        // The reduction of a block that ends a chunk belongs to the next chunk.
        let [closer, _, ..] = self.chunk.tokens[pair.close..] else { return None };
        if closer.index() != block.closer.index() {
            return None;
        }
        let column = self.tables.goto_column(block.nonterminal);
        outer.stack[outer.top] = self.table.go(outer.stack[outer.top - 1], column);
        let (max_depth, outer_written) = (outer.max_depth - outer.top, outer.written);
        Some(Site { pair, row, items: None, max_depth, outer_written, version, reductions: 0..0 })
    }

    pub fn run_block(
        self,
        machine: &mut Machine,
        bindings: &mut Bindings,
        site: &Site,
    ) -> Result<(), ParseError> {
        machine.restart(site.row, site.max_depth);
        self.run(machine, bindings, site.pair.open + 1..site.pair.close + 1)?;
        let state = self.table.state(machine.stack[machine.top]);
        let BlockEdge::Closes(production) = self.tables.edges[state.index()] else {
            unreachable!("the delimiters in a block were proved to pair up");
        };
        machine.emit(production.0 as u16);
        bindings.close_scope(0, false);
        Ok(())
    }
}
