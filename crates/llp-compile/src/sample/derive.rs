//! Draws a derivation from the top down, one piece of the spine at a time.

use std::collections::VecDeque;
use std::io::Write;

use fastrand::Rng;
use llp_grammar::{NonterminalId, Symbol};

use super::output::{Mark, Obstacle, Output};
use super::plan::{Plan, Slot};
use super::{Error, Options, Written};

const FLUSH_BYTES: usize = 256 << 10;
const MAX_BUFFERED_BYTES: usize = 256 << 20;
/// How many pieces can be taken back.
const HISTORY: usize = 8;
const FAILURES_PER_PIECE: usize = 8;
const MAX_FAILURES: usize = 4096;
/// An element of the spine has up to 2 to the power of this many free choices.
const MAX_ALLOWANCE_LOG: u32 = 10;
/// This many choices past its allowance, an element takes only shortest derivations.
const GRACE: u64 = 256;
/// The spine is ended if this many pieces in a row are empty.
const MAX_EMPTY_PIECES: u32 = 1 << 17;

/// A symbol still to derive.
#[derive(Clone, Copy)]
struct Task {
    symbol: Symbol,
    depth: u32,
    /// Recursion has nested since the last level.
    nested: bool,
    on_spine: bool,
    shares: bool,
    /// The count of choices at which it should start to finish.
    deadline: u64,
}

impl Task {
    fn child(self, slot: Slot) -> Self {
        let nested = slot.nests || slot.recurs && self.nested;
        Self { symbol: slot.symbol, nested, on_spine: false, shares: slot.shares, ..self }
    }
}

/// What it takes to draw a piece again.
struct Piece {
    mark: Mark,
    task: Task,
    waiting: usize,
    owed: u64,
}

pub(super) struct Deriver<'a> {
    plan: &'a Plan,
    output: Output<'a>,
    rng: Rng,
    size: u64,
    choices: u64,
    /// The spine and what follows it, last first.
    waiting: Vec<Task>,
    /// The fewest tokens that those need.
    owed: u64,
    /// The rest of the present piece, last first.
    stack: Vec<Task>,
    history: VecDeque<Piece>,
}

impl<'a> Deriver<'a> {
    pub fn new(plan: &'a Plan, output: Output<'a>, options: &Options) -> Self {
        let (rng, size) = (Rng::with_seed(!options.seed), options.size);
        let (choices, waiting, owed, stack, history) = Default::default();
        Self { plan, output, rng, size, choices, waiting, owed, stack, history }
    }

    pub fn run(mut self, out: &mut dyn Write) -> Result<Written, Error> {
        let symbol = Symbol::Nonterminal(self.plan.start);
        let (nested, shares) = (false, false);
        self.wait(Task { symbol, depth: 0, nested, on_spine: true, shares, deadline: 0 });
        let (mut failures, mut empty_pieces) = (0, 0);
        // Trouble is over once every piece that it touched has left the history.
        let mut since_failure = 0;
        while let Some(mut task) = self.begin_piece() {
            task.on_spine &= empty_pieces < MAX_EMPTY_PIECES && failures < MAX_FAILURES / 2;
            let before = self.output.written().tokens;
            match self.piece(task, failures) {
                Ok(()) => {
                    since_failure += 1;
                    failures = if since_failure > HISTORY { 0 } else { failures };
                    let is_empty = self.output.written().tokens == before;
                    empty_pieces = if is_empty { empty_pieces + 1 } else { 0 };
                }
                Err(obstacle)
                    if failures == MAX_FAILURES || matches!(obstacle, Obstacle::TooLong) =>
                {
                    return Err(self.output.explain(obstacle));
                }
                Err(_) => {
                    (failures, since_failure) = (failures + 1, 0);
                    let reach = (1 + failures / FAILURES_PER_PIECE).min(self.history.len());
                    for _ in 0..self.rng.usize(1..=reach) {
                        self.take_back();
                    }
                }
            }
            if let Some(oldest) = self.history.front()
                && self.output.buffered() > FLUSH_BYTES
            {
                self.output.flush(&oldest.mark, out)?;
            }
        }
        let mut end = Mark::default();
        self.output.save(&mut end);
        self.output.flush(&end, out)?;
        Ok(end.written)
    }

    fn least_tokens(&self, symbol: Symbol) -> u64 {
        symbol.nonterminal().map_or(1, |id| self.plan.rules[id.index()].least_tokens)
    }

    fn wait(&mut self, task: Task) {
        self.owed += self.least_tokens(task.symbol);
        self.waiting.push(task);
    }

    fn begin_piece(&mut self) -> Option<Task> {
        let task = self.waiting.pop()?;
        let oldest = (self.history.len() == HISTORY).then(|| self.history.pop_front()).flatten();
        let mut mark = oldest.map(|piece| piece.mark).unwrap_or_default();
        self.output.save(&mut mark);
        self.history.push_back(Piece { mark, task, waiting: self.waiting.len(), owed: self.owed });
        self.owed -= self.least_tokens(task.symbol);
        Some(task)
    }

    fn take_back(&mut self) {
        let Some(piece) = self.history.pop_back() else { return };
        self.output.rewind(&piece.mark);
        self.waiting.truncate(piece.waiting);
        self.waiting.push(piece.task);
        self.owed = piece.owed;
    }

    /// Derives a task up to where the spine goes on, or whole if it does not.
    fn piece(&mut self, mut task: Task, failures: usize) -> Result<(), Obstacle> {
        let plan = self.plan;
        let Written { bytes, tokens } = self.output.written();
        let room = self.size.saturating_sub(bytes + self.owed * (bytes / tokens.max(1)).max(1));
        // Smaller pieces meet fewer obstacles, but an obstacle may need a choice to get round it.
        let allowance = (1 << self.rng.u32(..=MAX_ALLOWANCE_LOG)).min(room / 2);
        let allowance = if failures < FAILURES_PER_PIECE { allowance } else { self.rng.u64(..16) };
        task.deadline = self.choices + allowance;
        self.stack.clear();
        let spine = task.symbol.nonterminal().filter(|_| task.on_spine && room > 0);
        match spine.map(|id| (id, &plan.rules[id.index()].growing)) {
            Some((id, growing)) if !growing.is_empty() && self.enter(&mut task, id) => {
                let (body, at) = growing[self.rng.usize(..growing.len())];
                let body = &plan.bodies[body.index()];
                body[at + 1..].iter().rev().for_each(|&slot| self.wait(task.child(slot)));
                self.wait(Task { on_spine: true, ..task.child(body[at]) });
                self.stack.extend(body[..at].iter().rev().map(|&slot| task.child(slot)));
            }
            _ => self.stack.push(task),
        }
        while let Some(task) = self.stack.pop() {
            match task.symbol {
                Symbol::Terminal(id) => self.output.token(id, &mut self.rng)?,
                Symbol::Nonterminal(id) => self.expand(task, id)?,
            }
        }
        if self.waiting.is_empty() { self.output.end() } else { Ok(()) }
    }

    /// Counts the level that `task` may be, and says whether it may still recur.
    #[inline]
    fn enter(&self, task: &mut Task, id: NonterminalId) -> bool {
        if !self.plan.rules[id.index()].is_level {
            return true;
        }
        task.depth += u32::from(std::mem::take(&mut task.nested));
        task.depth < self.plan.depth
    }

    #[inline]
    fn expand(&mut self, mut task: Task, id: NonterminalId) -> Result<(), Obstacle> {
        let rule = &self.plan.rules[id.index()];
        let may_recur = self.enter(&mut task, id);
        self.choices += 1;
        if task.shares {
            task.deadline -= self.rng.u64(..=task.deadline.saturating_sub(self.choices) * 3 / 4);
        }
        let body = if self.choices <= task.deadline + GRACE {
            let is_free = may_recur && self.choices <= task.deadline;
            let bodies = if is_free { &rule.free } else { &rule.finishing };
            bodies[self.rng.usize(..bodies.len())]
        } else if rule.least_tokens == 0 {
            return Ok(());
        } else if self.output.buffered() > MAX_BUFFERED_BYTES {
            return Err(Obstacle::TooLong);
        } else {
            rule.shortest
        };
        self.stack
            .extend(self.plan.bodies[body.index()].iter().rev().map(|&slot| task.child(slot)));
        Ok(())
    }
}
