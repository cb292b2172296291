//! Copies batches of nodes onto the end of a tree, on all threads.

use std::ops::Range;

use llp_device::{EXTERNAL, Numbers, Spans};
use llp_host::{Slots, Workers, extend_by};

use super::{Offsets, Tree};
use crate::engine::COPY_TASK;
use crate::{Batch, Nodes, Tokens};

impl Tree {
    /// Returns false if the tree would be too large.
    pub(crate) fn append(&mut self, batches: &[Batch<'_>], workers: &Workers) -> bool {
        let parts = batches.iter().flat_map(|batch| batch.parts(COPY_TASK));
        let parts: Vec<Nodes<'_>> = parts
            .filter_map(|part| if let Batch::Nodes(nodes) = part { Some(nodes) } else { None })
            .collect();
        let nodes = parts.iter().map(Nodes::len).sum::<usize>();
        if u32::try_from(self.len() + nodes).is_err() {
            return false;
        }
        let mut tokens = 0;
        for Nodes { leaves, .. } in &parts {
            self.starts.note_steps(tokens, leaves, |span| span.start);
            self.ends.note_steps(tokens, leaves, |span| span.end);
            tokens += leaves.len();
        }
        let Self { kinds, parents, starts, ends, .. } = self;
        extend_pair(kinds, parents, nodes, |mut kinds, mut parents| {
            extend_pair(&mut starts.low, &mut ends.low, tokens, |mut starts, mut ends| {
                let tasks = parts.iter().map(|part| {
                    let (nodes, tokens) = (part.len(), part.leaves.len());
                    (
                        part,
                        kinds.take(nodes),
                        parents.take(nodes),
                        starts.take(tokens),
                        ends.take(tokens),
                    )
                });
                workers.map_if(nodes > COPY_TASK, tasks, |(part, kinds, parents, starts, ends)| {
                    copy_nodes(part, kinds, parents);
                    copy_spans(&part.leaves, starts, ends);
                });
            });
        });
        true
    }
}

impl Offsets {
    /// Notes where the high half steps up among tokens that will come `distance` after the last.
    fn note_steps(&mut self, distance: usize, tokens: &Tokens<'_>, side: fn(Range<u64>) -> u64) {
        let high = |index| (side(tokens.span_at(index)) >> 32) as usize;
        if tokens.len().checked_sub(1).is_some_and(|last| high(last) > self.steps.len()) {
            for index in 0..tokens.len() {
                self.steps.resize(high(index), self.low.len() + distance + index);
            }
        }
    }
}

pub(super) fn extend_pair<A, B>(
    first: &mut Vec<A>,
    second: &mut Vec<B>,
    count: usize,
    fill: impl FnOnce(Slots<'_, A>, Slots<'_, B>),
) {
    extend_by(first, count, |first| extend_by(second, count, |second| fill(first, second)));
}

fn copy_nodes(nodes: &Nodes<'_>, mut kinds: Slots<'_, u16>, mut parents: Slots<'_, u32>) {
    match nodes.kinds {
        Numbers::U8(narrow) => kinds.write(narrow.iter().map(|&kind| kind.into())),
        Numbers::U16(wide) => kinds.write(wide.iter().copied()),
    };
    // Few parents are external, so a pass that vectorises comes first.
    let origin = nodes.origin as u32;
    let written = parents.write(nodes.parents.iter().map(|parent| parent.wrapping_add(origin)));
    for (out, parents) in written.chunks_mut(32).zip(nodes.parents.chunks(32)) {
        if parents.iter().fold(0, |any, parent| any | parent) >= EXTERNAL {
            for (out, parent) in out.iter_mut().zip(parents).filter(|pair| *pair.1 >= EXTERNAL) {
                *out = nodes.external[(parent - EXTERNAL) as usize] as u32;
            }
        }
    }
}

fn copy_spans(tokens: &Tokens<'_>, mut out_starts: Slots<'_, u32>, mut out_ends: Slots<'_, u32>) {
    let (base, starts, ends) = match tokens.rest.spans {
        Spans::Bytes { base, starts: [_, starts @ ..], ends: [_, ends @ ..], .. } => {
            (base as u32, starts, ends)
        }
        _ => Default::default(),
    };
    let one_by_one = || (0..tokens.len() - starts.len()).map(|index| tokens.span_at(index));
    out_starts.write(one_by_one().map(|span| span.start as u32));
    out_ends.write(one_by_one().map(|span| span.end as u32));
    out_starts.write(starts.iter().map(|offset| offset.wrapping_add(base)));
    out_ends.write(ends.iter().map(|offset| offset.wrapping_add(base)));
}
