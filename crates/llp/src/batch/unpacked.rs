//! A batch as plain columns, a few rows at a time, for loops that must be tight.

use std::ops::Range;

use llp_device::{EXTERNAL, Numbers, Spans};

use super::{Batch, Nodes, Tokens, resolve};

/// The columns of this many rows fit the first-level cache.
const ROWS: usize = 512;

/// Consecutive rows of a batch.
pub struct Unpacked<'a> {
    /// By row: its production, terminal or node kind.
    pub numbers: &'a [u16],
    /// For nodes: the index of the first.
    pub first: u64,
    /// By node.
    pub parents: &'a [u64],
    /// By token.
    pub starts: &'a [u64],
    /// By token.
    pub ends: &'a [u64],
}

impl Unpacked<'_> {
    /// Of each token.
    #[inline]
    pub fn spans(&self) -> impl Iterator<Item = Range<u64>> {
        self.starts.iter().zip(self.ends).map(|(&start, &end)| start..end)
    }

    /// From the start of the first token to the end of the last.
    pub fn text_bytes(&self) -> u64 {
        self.starts.first().zip(self.ends.last()).map_or(0, |(start, end)| end - start)
    }
}

impl Batch<'_> {
    #[doc(hidden)]
    #[inline]
    pub fn unpack(&self, mut receive: impl FnMut(&Unpacked<'_>)) {
        let mut columns =
            Columns { numbers: [0; ROWS], parents: [0; ROWS], starts: [0; ROWS], ends: [0; ROWS] };
        self.parts(ROWS).for_each(|part| receive(&columns.fill(&part)));
    }
}

struct Columns {
    numbers: [u16; ROWS],
    parents: [u64; ROWS],
    starts: [u64; ROWS],
    ends: [u64; ROWS],
}

impl Columns {
    fn fill(&mut self, part: &Batch<'_>) -> Unpacked<'_> {
        let (first, nodes, tokens) = match part {
            Batch::Productions(productions) => {
                widen(productions.numbers, &mut self.numbers);
                self.numbers[productions.numbers.len()..part.len()].fill(productions.repeated.0);
                (0, 0, 0)
            }
            Batch::Tokens(tokens) => {
                let (earlier, rest) = self.numbers.split_at_mut(tokens.earlier.len());
                earlier
                    .iter_mut()
                    .zip(tokens.earlier)
                    .for_each(|(out, token)| *out = token.terminal);
                widen(tokens.rest.terminals, rest);
                (0, 0, self.fill_spans(tokens))
            }
            Batch::Nodes(nodes) => {
                widen(nodes.kinds, &mut self.numbers);
                self.fill_parents(nodes);
                (nodes.first, nodes.len(), self.fill_spans(&nodes.leaves))
            }
        };
        let (numbers, parents) = (&self.numbers[..part.len()], &self.parents[..nodes]);
        Unpacked {
            numbers,
            first,
            parents,
            starts: &self.starts[..tokens],
            ends: &self.ends[..tokens],
        }
    }

    /// Few parents are external, so a pass that vectorises comes first.
    fn fill_parents(&mut self, nodes: &Nodes<'_>) {
        add(nodes.origin, nodes.parents, &mut self.parents);
        for (out, parents) in self.parents.chunks_mut(32).zip(nodes.parents.chunks(32)) {
            if parents.iter().fold(0, |any, parent| any | parent) >= EXTERNAL {
                for (out, &parent) in out.iter_mut().zip(parents) {
                    *out = resolve(parent, nodes.origin, nodes.external);
                }
            }
        }
    }

    fn fill_spans(&mut self, tokens: &Tokens<'_>) -> usize {
        let mut one_by_one = tokens.len();
        if let Spans::Bytes { base, starts: [_, starts @ ..], ends: [_, ends @ ..], .. } =
            tokens.rest.spans
        {
            one_by_one -= starts.len();
            add(base, starts, &mut self.starts[one_by_one..]);
            add(base, ends, &mut self.ends[one_by_one..]);
        }
        for index in 0..one_by_one {
            Range { start: self.starts[index], end: self.ends[index] } = tokens.span_at(index);
        }
        tokens.len()
    }
}

fn widen(numbers: Numbers<'_>, out: &mut [u16]) {
    match numbers {
        Numbers::U8(narrow) => {
            out.iter_mut().zip(narrow).for_each(|(out, &number)| *out = number.into())
        }
        Numbers::U16(wide) => out[..wide.len()].copy_from_slice(wide),
    }
}

fn add(base: u64, relative: &[u32], out: &mut [u64]) {
    out.iter_mut().zip(relative).for_each(|(out, &offset)| *out = base.wrapping_add(offset.into()));
}
