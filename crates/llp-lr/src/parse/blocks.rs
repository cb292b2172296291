//! Block-parallel parsing, after Jangda.
//!
//! One thread parses what lies outside the blocks. When it shifts an opener whose closer is in the
//! chunk, it notes the state, takes the goto as if the block had been reduced, and carries on after
//! the closer. The noted blocks go to rayon in batches meanwhile, and their reductions are slotted
//! in by reference afterwards.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use super::delimiters::{self, Pair};
use super::dictionary::NameId;
use super::machine::Machine;
use super::names::Bindings;
use super::{Context, Lexemes, ParseError, Token};
use crate::table::{BlockEdge, Lookup, Row};

/// A block that the outer parser stepped over.
#[derive(Clone, Debug)]
pub(super) struct Site {
    pub pair: Pair,
    /// The state after the opener.
    pub row: Row,
    pub max_depth: usize,
    /// How many reductions the outer parser had made.
    pub outer_written: usize,
    /// How long the history of names was.
    pub version: usize,
    /// Where the block's reductions are in the output of its batch.
    pub reductions: Range<usize>,
}

/// Consecutive blocks that one task parses.
#[derive(Debug, Default)]
pub(super) struct Batch {
    /// After an error, these end with the block that has it.
    pub sites: Vec<Site>,
    pub machine: Machine,
    error: Option<ParseError>,
}

/// Which blocks are worth a task, and how much work a task gets.
pub(super) struct Plan {
    /// Larger blocks are entered, so that the blocks inside them spread over the threads.
    pub block_tokens: Range<usize>,
    pub batch_tokens: usize,
}

/// The batches of the last chunk in order, and used machines whose buffers are warm.
#[derive(Debug, Default)]
pub(super) struct Batches {
    pub done: Vec<Batch>,
    spare: Vec<Machine>,
}

impl Batches {
    pub fn recycle(&mut self) {
        self.spare.extend(self.done.drain(..).map(|batch| batch.machine));
    }

    pub fn sites(&self) -> impl Iterator<Item = (&Site, &[u16])> {
        self.done.iter().flat_map(|Batch { sites, machine, .. }| {
            sites.iter().map(|site| (site, &machine.out[site.reductions.clone()]))
        })
    }

    /// Keeps the first error, and the reductions that a sequential parser makes before it.
    fn settle(
        &mut self,
        outer: &mut Machine,
        outcome: Result<(), ParseError>,
        first: u64,
    ) -> Result<(), ParseError> {
        self.done.sort_unstable_by_key(|batch| batch.sites[0].pair);
        let failed = self.done.iter().position(|batch| batch.error.is_some());
        self.done.truncate(failed.map_or(usize::MAX, |index| index + 1));
        let Some(Batch { sites, error, .. }) = self.done.last_mut() else { return outcome };
        let last = sites.last_mut().expect("no batch is empty");
        if let Some(error) = error.take() {
            outer.written = last.outer_written;
            return Err(error);
        }
        // A block is reduced on the token after it, and so not at all if that one is wrong.
        if outcome.as_ref().is_err_and(|error| error.token() == first + last.pair.close as u64 + 1)
        {
            last.reductions.end -= 1;
        }
        outcome
    }
}

impl<L: Lookup, T: Token, X: Lexemes> Context<'_, L, T, X> {
    pub fn run_by_block(
        self,
        outer: &mut Machine,
        bindings: &mut Bindings,
        batches: &mut Batches,
        plan: &Plan,
    ) -> Result<(), ParseError> {
        /// Copying this many bytes of names costs far less than parsing a token.
        const BYTES_PER_TOKEN: usize = 32;
        const BATCHES_PER_PIECE: usize = 32;
        let tokens = self.chunk.tokens;
        let done = Mutex::new(std::mem::take(&mut batches.done));
        // The outer parser is the critical path, so it takes one of the pool's threads and does not
        // compete with all of them.
        let outcome = rayon::scope(|scope| {
            let piece_tokens = plan.batch_tokens.saturating_mul(BATCHES_PER_PIECE);
            let pairs = delimiters::pairs(self.tables, tokens, piece_tokens);
            let mut launch = |sites: Vec<Site>, bindings: &Bindings| {
                let Some(first) = sites.first() else { return };
                let changes = bindings.history[first.version..].to_vec();
                let bindings = Bindings::with(bindings.dictionary.clone());
                let machine = batches.spare.pop().unwrap_or_default();
                let (mut batch, done) = (Batch { sites, machine, error: None }, &done);
                scope.spawn(move |_| {
                    self.run_batch(&mut batch, bindings, &changes);
                    done.lock().unwrap_or_else(PoisonError::into_inner).push(batch);
                });
            };
            let (mut at, mut sites, mut gathered) = (0, Vec::new(), 0);
            let outcome = pairs.iter().try_for_each(|&pair| {
                let length = pair.close + 1 - pair.open;
                if pair.open + 1 < at || !plan.block_tokens.contains(&length) {
                    return Ok(());
                }
                self.run(outer, bindings, at..pair.open + 1)?;
                at = pair.open + 1;
                let Some(site) = self.step_over(outer, pair, bindings.history.len()) else {
                    return Ok(());
                };
                sites.push(site);
                (at, gathered) = (pair.close + 1, gathered + length);
                if gathered >= plan.batch_tokens.max(bindings.dictionary.bytes() / BYTES_PER_TOKEN)
                {
                    launch(std::mem::take(&mut sites), bindings);
                    gathered = 0;
                }
                Ok(())
            });
            launch(sites, bindings);
            outcome.and_then(|()| self.run(outer, bindings, at..tokens.len()))
        });
        batches.done = done.into_inner().unwrap_or_else(PoisonError::into_inner);
        batches.settle(outer, outcome, self.chunk.first)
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
        Some(Site { pair, row, max_depth, outer_written, version, reductions: 0..0 })
    }

    /// `bindings` are as they stand after `changes`, which start at the first block.
    fn run_batch(self, batch: &mut Batch, mut bindings: Bindings, changes: &[NameId]) {
        bindings.dictionary.toggle_all(changes);
        batch.machine.clear_output();
        let (first_version, mut replayed) = (batch.sites[0].version, 0);
        for (index, site) in batch.sites.iter_mut().enumerate() {
            bindings.dictionary.toggle_all(&changes[replayed..site.version - first_version]);
            replayed = site.version - first_version;
            let start = batch.machine.written;
            let outcome = self.run_block(&mut batch.machine, &mut bindings, site);
            site.reductions = start..batch.machine.written;
            if let Err(error) = outcome {
                batch.error = Some(error);
                return batch.sites.truncate(index + 1);
            }
        }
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
