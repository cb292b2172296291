//! Copies batches of nodes onto the end of a tree, on all threads.

use std::ops::Range;

use llp_device::{EXTERNAL, Numbers, Spans};
use llp_host::{Slots, extend_by, vectorised};

use super::index::{GROUP, Tally, least};
use super::{Offsets, Tree};
use crate::engine::COPY_TASK;
use crate::{Batch, Engine, Nodes, Tokens};

/// This many nodes are still in the first-level cache when their groups are worked out.
const STRIP: usize = 64 * GROUP;

/// A part of a batch, and its places in the tree.
struct Task<'a> {
    nodes: &'a Nodes<'a>,
    /// The nodes and tokens of the tree before it.
    before: (usize, usize),
    /// The last parent from before its stretch, as the batch and the tree have it. In a long list
    /// the next is the same.
    usual_parent: (u32, u32),
    kinds: Slots<'a, u16>,
    parents: Slots<'a, u32>,
    starts: Slots<'a, u32>,
    ends: Slots<'a, u32>,
    /// For the groups that it fills up.
    tallies: Slots<'a, Tally>,
    least_parents: Slots<'a, u32>,
}

impl Tree {
    /// Returns false if the tree would be too large.
    pub(crate) fn append(&mut self, batches: &[Batch<'_>], engine: &Engine) -> bool {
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
        let (first, productions) = (self.len(), self.productions);
        let (mut next, groups) =
            ((first, self.starts.low.len()), (first + nodes) / GROUP - first / GROUP);
        let (Self { kinds, parents, starts, ends, index, .. }, mut shared) = (self, Vec::new());
        extend_pair(kinds, parents, nodes, |mut kinds, mut parents| {
            extend_pair(&mut starts.low, &mut ends.low, tokens, |mut starts, mut ends| {
                extend_pair(
                    &mut index.tallies,
                    &mut index.least_parents,
                    groups,
                    |mut tallies, mut least| {
                        let tasks = parts.iter().map(|part| {
                            let (before, nodes, tokens) = (next, part.len(), part.leaves.len());
                            next = (before.0 + nodes, before.1 + tokens);
                            let groups = before.0 / GROUP..next.0 / GROUP;
                            shared.extend(groups.clone().take(1));
                            Task {
                                nodes: part,
                                before,
                                usual_parent: (0, part.origin as u32),
                                kinds: kinds.take(nodes),
                                parents: parents.take(nodes),
                                starts: starts.take(tokens),
                                ends: ends.take(tokens),
                                tallies: tallies.take(groups.len()),
                                least_parents: least.take(groups.len()),
                            }
                        });
                        let simd = engine.0.simd;
                        let copy = |task: Task<'_>| {
                            vectorised(
                                simd,
                                #[inline(always)]
                                || task.copy(),
                            )
                        };
                        engine.0.workers.map_if(nodes > COPY_TASK, tasks, copy);
                    },
                );
            });
        });
        shared.into_iter().for_each(|group| index.set(group, (kinds, parents), productions));
        true
    }

    /// Makes the tree fit to be walked, after its last nodes.
    pub(crate) fn finish(&mut self) {
        self.index.finish((&self.kinds, &self.parents), self.productions);
    }
}

impl<'a> Task<'a> {
    /// Its first group may have nodes of earlier tasks, and is left to be set afterwards.
    #[inline(always)]
    fn copy(mut self) {
        let (nodes, (first, tokens)) = (self.nodes, self.before);
        let lead = nodes.len().min(GROUP - first % GROUP);
        self.copy_nodes(0..lead);
        if (first + lead).is_multiple_of(GROUP) && lead > 0 {
            self.tallies.write([Tally::default()].into_iter());
            self.least_parents.write([0].into_iter());
        }
        let mut tokens = (tokens + nodes.kinds.slice(0..lead).count_from(nodes.productions)) as u32;
        for start in (lead..nodes.len()).step_by(STRIP) {
            let (kinds, parents) = self.copy_nodes(start..nodes.len().min(start + STRIP));
            self.least_parents
                .write(parents.as_chunks::<GROUP>().0.iter().map(|group| least(group)));
            self.tallies.write(kinds.as_chunks::<GROUP>().0.iter().map(|group| {
                let tally = Tally::new(tokens, group, nodes.productions);
                tokens = tally.after();
                tally
            }));
        }
        copy_spans(&nodes.leaves, self.starts, self.ends);
    }

    #[inline(always)]
    fn copy_nodes(&mut self, range: Range<usize>) -> (&'a [u16], &'a [u32]) {
        let (nodes, relative) = (self.nodes, &self.nodes.parents[range.clone()]);
        let kinds = match nodes.kinds.slice(range) {
            Numbers::U8(narrow) => self.kinds.write(narrow.iter().map(|&kind| kind.into())),
            Numbers::U16(wide) => self.kinds.write(wide.iter().copied()),
        };
        let (origin, (usual, resolved), mut any) = (nodes.origin as u32, self.usual_parent, 0);
        let parents = self.parents.write(relative.iter().map(|&parent| {
            any |= if parent == usual { 0 } else { parent };
            if parent == usual { resolved } else { parent.wrapping_add(origin) }
        }));
        if any >= EXTERNAL {
            self.usual_parent = resolve_external(relative, nodes.external, parents);
        }
        (kinds, parents)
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

fn extend_pair<A, B>(
    first: &mut Vec<A>,
    second: &mut Vec<B>,
    count: usize,
    fill: impl FnOnce(Slots<'_, A>, Slots<'_, B>),
) {
    extend_by(first, count, |first| extend_by(second, count, |second| fill(first, second)));
}

/// Mends the parents that lie before their stretch, and returns the last in both its forms.
#[inline(always)]
fn resolve_external(relative: &[u32], external: &[u64], parents: &mut [u32]) -> (u32, u32) {
    let mut last = (0, 0);
    for (parents, relative) in parents.chunks_mut(GROUP).zip(relative.chunks(GROUP)) {
        if relative.iter().fold(0, |any, parent| any | parent) >= EXTERNAL {
            for (out, &parent) in
                parents.iter_mut().zip(relative).filter(|pair| *pair.1 >= EXTERNAL)
            {
                *out = external[(parent - EXTERNAL) as usize] as u32;
                last = (parent, *out);
            }
        }
    }
    last
}

#[inline(always)]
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
