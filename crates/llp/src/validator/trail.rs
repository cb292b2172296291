//! What the automaton does over each block of a text, found by all threads on a guess.
//!
//! A lane guesses that its first line starts between rows, and again after it gets lost. Each block
//! keeps the state that it was entered in and the one that it led to. That holds whether the guess
//! was right or not, so one thread can follow the true state from block to block:
//!
//! ```text
//! guessed    ? ─ a │ a ─ b │ b ─ lost │ ? ─ c │ c ─ d
//! followed   read  │ taken │ read     │ read  │ taken, if the true state is c
//! ```

use std::ops::Range;

use llp_host::Workers;

use super::automaton::{Automaton, Row};
use crate::input::LineEnds;

pub(super) const BLOCK: usize = 128;
const LANES: usize = 8;
const TASK_BLOCKS: usize = 3 << 10;

#[derive(Clone, Copy, Default)]
pub(super) struct Passage {
    pub entry: Row,
    pub exit: Row,
}

#[derive(Default)]
pub(super) struct Trail {
    /// The offset of the first block.
    start: u64,
    pub passages: Vec<Passage>,
}

impl Trail {
    pub fn span(&self) -> Range<u64> {
        self.start..self.offset(self.passages.len())
    }

    pub fn offset(&self, block: usize) -> u64 {
        self.start + (block * BLOCK) as u64
    }

    /// The block that `offset` lies in, or would.
    pub fn block(&self, offset: u64) -> usize {
        offset.saturating_sub(self.start) as usize / BLOCK
    }

    /// `text` starts at `start` in the state `first`, and its lines are guessed to start in `guess`.
    pub fn survey(
        &mut self,
        automaton: &Automaton,
        (text, start, ends): (&[u8], u64, LineEnds),
        [first, guess]: [Row; 2],
        workers: &Workers,
    ) {
        let blocks = text.as_chunks::<BLOCK>().0;
        self.start = start;
        self.passages.clear();
        self.passages.resize(blocks.len(), Passage::default());
        let tasks = match blocks.len().div_ceil(TASK_BLOCKS) {
            ..=1 => 1,
            tasks => tasks.next_multiple_of(workers.threads()),
        };
        let size = blocks.len().div_ceil(tasks).next_multiple_of(LANES).max(LANES);
        let tasks = blocks.chunks(size).zip(self.passages.chunks_mut(size)).enumerate();
        workers.map(tasks, |(task, (blocks, passages))| {
            let (stride, mut rows) = (blocks.len() / LANES, [Row::LOST; LANES]);
            rows[0] = if task == 0 { first } else { Row::LOST };
            for turn in 0..stride {
                let some: [_; LANES] = std::array::from_fn(|lane| blocks[lane * stride + turn]);
                let exits = automaton.run_lanes(rows, &some);
                for (lane, (row, exit)) in rows.iter_mut().zip(exits).enumerate() {
                    passages[lane * stride + turn] = Passage { entry: *row, exit };
                    *row = exit;
                    if exit == Row::LOST
                        && let line @ 1.. = ends.last_line(&some[lane])
                    {
                        *row = automaton.run(guess, &some[lane][line..]);
                    }
                }
            }
        });
    }
}
