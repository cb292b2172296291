//! The tasks that parse blocks and runs, and the joining of their results.

use std::ops::Range;

use super::delimiters::Pair;
use super::dictionary::NameId;
use super::machine::Machine;
use super::names::Bindings;
use super::{Context, Lexemes, ParseError, Token};
use crate::table::{Lookup, Row};

/// A block or run that the outer parser stepped over.
#[derive(Clone, Debug)]
pub(super) struct Site {
    /// Its first and last tokens.
    pub pair: Pair,
    /// The state after a block's opener, or before a run.
    pub row: Row,
    /// For a run, how many items it is taken to have.
    pub items: Option<usize>,
    pub max_depth: usize,
    /// How many reductions the outer parser had made.
    pub outer_written: usize,
    /// How long the history of names was.
    pub version: usize,
    /// Where its reductions are in the output of its task.
    pub reductions: Range<usize>,
}

#[derive(Clone, Debug)]
pub(super) enum Failure {
    Rejected(ParseError),
    WrongGuess,
}

/// Consecutive sites that one task parses.
#[derive(Clone, Debug)]
pub(super) struct Task {
    /// After a failure, these end with the one that failed.
    pub sites: Vec<Site>,
    pub machine: Machine,
    pub failure: Option<Failure>,
}

/// The tasks of the last chunk in order, and used machines whose buffers are warm.
#[derive(Clone, Debug, Default)]
pub(super) struct Tasks {
    pub done: Vec<Task>,
    pub spare: Vec<Machine>,
}

impl Tasks {
    pub fn bytes(&self) -> usize {
        self.done.iter().map(|task| &task.machine).chain(&self.spare).map(Machine::bytes).sum()
    }

    pub fn recycle(&mut self) {
        self.spare.extend(self.done.drain(..).map(|task| task.machine));
    }

    pub fn sites(&self) -> impl Iterator<Item = (&Site, &[u16])> {
        self.done.iter().flat_map(|Task { sites, machine, .. }| {
            sites.iter().map(|site| (site, &machine.out[site.reductions.clone()]))
        })
    }

    /// Keeps the first failure, and the reductions that a sequential parser makes before it.
    pub fn settle(
        &mut self,
        outer: &mut Machine,
        outcome: Result<(), ParseError>,
        first_token: u64,
    ) -> Result<(), Failure> {
        self.done.sort_unstable_by_key(|task| task.sites[0].pair);
        let failed = self.done.iter().position(|task| task.failure.is_some());
        self.done.truncate(failed.map_or(usize::MAX, |index| index + 1));
        if let Some(Task { sites, failure, .. }) = self.done.last_mut() {
            let last = sites.last_mut().expect("no task is empty");
            if let Some(failure) = failure.take() {
                outer.written = last.outer_written;
                return Err(failure);
            }
            // A block is reduced on the token after it, and so not at all if that one is wrong.
            let next = first_token + last.pair.close as u64 + 1;
            if matches!(outcome, Err(ParseError::Syntax { token, .. }) if token == next) {
                last.reductions.end -= 1;
            }
        }
        outcome.map_err(Failure::Rejected)
    }
}

impl<L: Lookup, T: Token, X: Lexemes> Context<'_, L, T, X> {
    /// `bindings` are as they stand after `changes`, which start at the first site.
    pub fn do_task(self, task: &mut Task, mut bindings: Bindings, changes: &[NameId]) {
        let Task { sites, machine, failure } = task;
        bindings.dictionary.toggle_all(changes);
        machine.clear_output();
        let (first_version, mut replayed) = (sites[0].version, 0);
        for (index, site) in sites.iter_mut().enumerate() {
            bindings.dictionary.toggle_all(&changes[replayed..site.version - first_version]);
            replayed = site.version - first_version;
            let start = machine.written;
            *failure = match site.items {
                None => self.run_block(machine, &mut bindings, site).err().map(Failure::Rejected),
                Some(items) if self.confirm_run(machine, &mut bindings, site, items) => None,
                Some(_) => Some(Failure::WrongGuess),
            };
            site.reductions = start..machine.written;
            if failure.is_some() {
                return sites.truncate(index + 1);
            }
        }
    }
}
