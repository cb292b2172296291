//! Reads the shaders' buffers in the plainest way, and compares them with what a twin expects.

use std::cell::Cell as Counter;
use std::fmt::Debug;
use std::ops::Range;

use llp_gpu::{Bindings, Snapshot};
use llp_shaders::args::{BitStack, Ladder, Lexed, Offsets, Sets, Strips};
use llp_shaders::packed::Cell;
use llp_shaders::{CUT_BIAS, Constants, KNOWN, Status};

/// The buffers at one moment.
#[derive(Clone, Copy)]
pub struct Memory<'s> {
    pub all: &'s Bindings<Vec<u32>>,
    pub c: &'s Constants,
}

pub struct Twin<'s> {
    snapshot: &'s Snapshot,
    pub c: &'s Constants,
    pub before: Memory<'s>,
    pub after: Memory<'s>,
    compared: Counter<usize>,
}

/// Item `index` of those with `bits` each, from the lowest bit of the first word on.
pub fn field(words: &[u32], bits: u32, index: u32) -> u32 {
    (0..bits)
        .map(|bit| index * bits + bit)
        .rev()
        .fold(0, |value, at| value << 1 | words[at as usize / 32] >> (at % 32) & 1)
}

/// The lowest `count` bits, the lowest first.
pub fn bits_of(value: u32, count: u32) -> impl DoubleEndedIterator<Item = u32> {
    (0..count).map(move |bit| value >> bit & 1)
}

/// The top `count` bits of a stack, with the top lowest.
pub fn top_of(stack: &[u32], count: u32) -> u32 {
    stack[stack.len() - count as usize..].iter().fold(0, |value, bit| value << 1 | bit)
}

impl<'s> Memory<'s> {
    pub fn scratch(self, at: u32) -> u32 {
        self.all.scratch[at as usize]
    }

    pub fn status(self, at: u32) -> u32 {
        self.all.status[at as usize]
    }

    pub fn table(self, at: u32) -> &'s [u32] {
        &self.all.table[at as usize..]
    }

    pub fn output(self, at: u32) -> &'s [u32] {
        &self.all.output[at as usize..]
    }

    pub fn strip(self, strips: Strips, run: u32) -> Vec<u32> {
        let (tile, first) = (
            self.c.tile,
            strips.at + run / self.c.tile * strips.words * self.c.tile + run % self.c.tile,
        );
        (0..strips.words).map(|word| self.scratch(first + word * tile)).collect()
    }

    pub fn transition(self, columns: u32, state: u32, column: u32) -> Cell {
        Cell::unpack(&[field(self.table(0), self.c.cell_bits, state * columns + column)], self.c)
    }

    pub fn tokens(self) -> u32 {
        self.status(Status::TOKENS)
    }

    /// The tokens of each run.
    pub fn runs(self) -> impl Iterator<Item = (u32, Range<usize>)> + use<> {
        let (tokens, length) = (self.tokens(), self.c.token_run);
        (0..tokens.div_ceil(length).max(1))
            .map(move |run| (run, (run * length) as usize..tokens.min((run + 1) * length) as usize))
    }

    pub fn input_units(self) -> Vec<u32> {
        (0..self.tokens()).map(|token| field(&self.all.input, self.c.unit_bits, token)).collect()
    }

    pub fn steps(self) -> Vec<u32> {
        let (tile, quads) = (self.c.tile, self.c.token_run * self.c.unit_bits / 128);
        let step = |token: u32| {
            let (run, bit) =
                (token / self.c.token_run, token % self.c.token_run * self.c.unit_bits);
            let quad = (run / tile * quads + bit / 128) * tile + run % tile;
            field(
                &self.all.steps[4 * quad as usize..],
                self.c.unit_bits,
                bit % 128 / self.c.unit_bits,
            )
        };
        (0..self.tokens()).map(step).collect()
    }

    /// Once they are scanned.
    pub fn items(self, offsets: Offsets, run: u32) -> Range<u32> {
        let end = |run| {
            self.scratch(offsets.groups + run / self.c.workgroup) + self.scratch(offsets.runs + run)
        };
        run.checked_sub(1).map_or(0, end)..end(run)
    }

    pub fn terminals(self, lexed: Lexed) -> Vec<u32> {
        let of_run = |run| {
            let words = self.strip(lexed.terminals, run);
            (0..self.items(lexed.tokens, run).len() as u32)
                .map(move |index| field(&words, self.c.unit_bits, index))
        };
        (0..lexed.runs).flat_map(of_run).collect()
    }

    /// The place of the first bit of a run's bitmaps.
    pub fn first_place(self, run: u32) -> u32 {
        CUT_BIAS + run * self.c.byte_run - 32 * u32::from(self.c.cut_lists)
    }

    pub fn spans(self, lexed: Lexed) -> Vec<[u32; 2]> {
        let (mut spans, mut start) = (Vec::new(), 0);
        for run in 0..lexed.runs {
            let (cuts, ends) = (self.strip(lexed.cuts, run), self.strip(lexed.ends, run));
            for bit in (0..32 * lexed.cuts.words).filter(|&bit| field(&cuts, 1, bit) == 1) {
                let place = self.first_place(run) + bit;
                spans.extend((field(&ends, 1, bit) == 1).then_some([start, place]));
                start = place;
            }
        }
        // Words past the job's end hold anything.
        spans[..self.tokens() as usize].to_vec()
    }

    pub fn group_level(self) -> u32 {
        self.c.workgroup.ilog2().div_ceil(self.c.fan_bits)
    }

    /// The depth and the low of a node.
    pub fn node(self, ladder: Ladder, level: u32, node: u32) -> [i32; 2] {
        let at = ladder.at + 2 * (ladder.span - (ladder.span >> level) + node);
        [at + Status::DEPTH, at + Status::LOW].map(|at| self.scratch(at) as i32)
    }

    /// What a run pops and pushes, once the ladder is scanned.
    pub fn moves(self, ladder: Ladder, run: u32) -> (usize, usize) {
        let depths = |run| {
            self.node(ladder, 0, run)
                .map(|it| it + self.node(ladder, self.group_level(), run / self.c.workgroup)[0])
        };
        let (start, [end, low]) =
            (run.checked_sub(1).map_or(0, |earlier| depths(earlier)[0]), depths(run));
        ((start - low) as usize, (end - low) as usize)
    }

    /// Bottom first, as every stack here is.
    pub fn pushed_bits(self, pushes: Strips, run: u32, count: usize) -> Vec<u32> {
        self.strip(pushes, run)
            .into_iter()
            .flat_map(|word| bits_of(word, 32).rev())
            .take(count)
            .collect()
    }

    /// The stack before the job, with zeros under it.
    pub fn carried(self, stack: BitStack) -> Vec<u32> {
        let depth = (self.status(stack.ladder.totals + Status::LOW) as i32).unsigned_abs()
            + stack.carry_bits
            + 9000;
        let bit = |down| {
            if down < stack.carry_bits {
                field(&self.all.carry[stack.carry as usize..], 1, down)
            } else {
                0
            }
        };
        (0..depth).rev().map(bit).collect()
    }

    /// Calls `visit` with the stack before each run, and returns the stack after the last.
    pub fn replay(
        self,
        stack: BitStack,
        mut visit: impl FnMut(u32, Range<usize>, &[u32]),
    ) -> Vec<u32> {
        let mut bits = self.carried(stack);
        for (run, tokens) in self.runs() {
            visit(run, tokens, &bits);
            let (popped, pushed) = self.moves(stack.ladder, run);
            bits.truncate(bits.len() - popped);
            bits.extend(self.pushed_bits(stack.pushes, run, pushed));
        }
        bits
    }

    pub fn members(self, sets: Sets, id: u32, known: u32) -> Vec<u32> {
        if id == KNOWN {
            return vec![known];
        }
        let index = self.table(sets.index + 2 * id);
        self.table(index[0])[..index[1] as usize].to_vec()
    }

    pub fn candidates(self, sets: Sets, run: u32, known: u32) -> Vec<u32> {
        self.members(sets, self.scratch(sets.of_run + run), known)
    }

    /// The first `size` slots of the function at `at`, whose words are `stride` apart.
    pub fn function(self, at: u32, stride: u32, size: usize) -> Vec<u32> {
        let per_word = 32 / self.c.slot_bits;
        let image = |slot| {
            field(&[self.scratch(at + slot / per_word * stride)], self.c.slot_bits, slot % per_word)
        };
        (0..size as u32).map(image).collect()
    }
}

/// A state that is no candidate gets the slot of the one before it.
pub fn slot_of(candidates: &[u32], state: u32) -> u32 {
    candidates.iter().rposition(|&member| member <= state).unwrap_or(0) as u32
}

impl<'s> Twin<'s> {
    pub fn new(snapshot: &'s Snapshot) -> Self {
        let c = &snapshot.constants;
        let [before, after] = [&snapshot.before, &snapshot.after].map(|all| Memory { all, c });
        Self { snapshot, c, before, after, compared: Counter::new(0) }
    }

    pub fn compared(&self) -> usize {
        self.compared.get()
    }

    #[track_caller]
    pub fn same<T: PartialEq + Debug>(&self, found: T, wanted: T) {
        assert_eq!(
            found,
            wanted,
            "value {} of {:?}\n{:?}",
            self.compared(),
            self.snapshot.args,
            self.c
        );
        self.compared.set(self.compared() + 1);
    }

    /// `words` start with these items.
    #[track_caller]
    pub fn same_fields(&self, words: &[u32], bits: u32, wanted: &[u32]) {
        for (&item, index) in wanted.iter().zip(0..) {
            self.same(field(words, bits, index), item);
        }
    }

    /// The first half of a scan, of each run's count.
    #[track_caller]
    pub fn same_counts(&self, offsets: Offsets, counts: &[u32]) {
        for (group, index) in counts.chunks(self.c.workgroup as usize).zip(0..) {
            let mut sum = 0;
            for (count, run) in group.iter().zip(index * self.c.workgroup..) {
                sum += count;
                self.same(self.after.scratch(offsets.runs + run), sum);
            }
            self.same(self.after.scratch(offsets.groups + index), sum);
        }
    }

    /// The same of what each run pops and pushes.
    #[track_caller]
    pub fn same_moves(&self, ladder: Ladder, moves: &[(usize, usize)]) {
        let (lanes, top) = (self.c.workgroup, self.after.group_level());
        for (group, index) in moves.chunks(lanes as usize).zip(0..) {
            let (mut depth, mut lows) = (0, Vec::new());
            for (&(popped, pushed), run) in group.iter().zip(index * lanes..) {
                lows.push(depth - popped as i32);
                depth += pushed as i32 - popped as i32;
                self.same(self.after.node(ladder, 0, run), [depth, depth - pushed as i32]);
            }
            for level in 1..=top {
                let runs = lanes.min(1 << (level * self.c.fan_bits));
                for (lows, node) in lows.chunks(runs as usize).zip(index * lanes / runs..) {
                    self.same(Some(&self.after.node(ladder, level, node)[1]), lows.iter().min());
                }
            }
            self.same(self.after.node(ladder, top, index)[0], depth);
        }
    }

    /// The most that a run needs of a list is told only if it is over half the room.
    #[track_caller]
    pub fn same_need(&self, at: u32, need: usize, list: Strips) {
        self.same(
            self.after.status(at),
            if need as u32 > list.words / 2 { need as u32 } else { 0 },
        );
    }
}
