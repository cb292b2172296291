//! Copies batches of nodes onto the end of a tree, on all threads.

use std::convert::identity;
use std::ops::Range;

use llp_device::{EXTERNAL, Numbers, Spans};
use llp_host::{Bypass, Slots, extend_by, vectorised};

use super::index::{GROUP, Tally, least};
use super::{Offsets, Tree};
use crate::engine::COPY_TASK;
use crate::{Batch, Engine, Nodes, Tokens};

/// This many parents are worked out at a time, in the first-level cache.
const STRIP: usize = 64 * GROUP;

/// A part of a batch, and its places in the tree.
struct Task<'a> {
    nodes: &'a Nodes<'a>,
    /// The nodes and tokens of the tree before it.
    before: (usize, usize),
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

impl Task<'_> {
    /// Its first group may have nodes of earlier tasks, and is left to be set afterwards.
    #[inline(always)]
    fn copy(mut self) {
        let (nodes, (first, tokens)) = (self.nodes, self.before);
        let lead = nodes.len().min(GROUP - first % GROUP);
        if (first + lead).is_multiple_of(GROUP) && lead > 0 {
            self.tallies.write([Tally::default()].into_iter());
            self.least_parents.write([0].into_iter());
        }
        let tokens = (tokens + nodes.kinds.slice(0..lead).count_from(nodes.productions)) as u32;
        let (start, out) = ((lead, tokens), (self.kinds, self.tallies));
        match nodes.kinds {
            Numbers::U8(narrow) => copy_kinds(narrow, nodes.productions, start, out),
            Numbers::U16(wide) => copy_kinds(wide, nodes.productions, start, out),
        }
        copy_parents(nodes, lead, (self.parents, self.least_parents));
        copy_spans(&nodes.leaves, self.starts, self.ends);
    }
}

/// The groups start after `lead` nodes, and so many `tokens` of the tree.
#[inline(always)]
fn copy_kinds<K: Copy + Into<u16>>(
    kinds: &[K],
    productions: u16,
    (lead, mut tokens): (usize, u32),
    (out, mut tallies): (Slots<'_, u16>, Slots<'_, Tally>),
) {
    Bypass::new(out).write(kinds, K::into);
    tallies.write(kinds[lead..].as_chunks::<GROUP>().0.iter().map(|group| {
        let mut wide = [0; GROUP];
        wide.iter_mut().zip(group).for_each(|(out, &kind)| *out = kind.into());
        let tally = Tally::new(tokens, &wide, productions);
        tokens = tally.after();
        tally
    }));
}

#[inline(always)]
fn copy_parents(
    nodes: &Nodes<'_>,
    lead: usize,
    (out, mut leasts): (Slots<'_, u32>, Slots<'_, u32>),
) {
    let (mut out, mut strip, origin) = (Bypass::new(out), [0; STRIP], nodes.origin as u32);
    // The last parent from before the stretch, as the batch and the tree have it. In a long list the
    // next is the same.
    let (mut usual, mut resolved) = (0, origin);
    let (lead, rest) = nodes.parents.split_at(lead);
    for (index, relative) in [lead].into_iter().chain(rest.chunks(STRIP)).enumerate() {
        let (parents, mut any) = (&mut strip[..relative.len()], 0);
        for (out, &parent) in parents.iter_mut().zip(relative) {
            any |= if parent == usual { 0 } else { parent };
            *out = if parent == usual { resolved } else { parent.wrapping_add(origin) };
        }
        if any >= EXTERNAL {
            (usual, resolved) = resolve_external(relative, nodes.external, parents);
        }
        out.write(parents, identity);
        if index > 0 {
            leasts.write(parents.as_chunks::<GROUP>().0.iter().map(|group| least(group)));
        }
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
    let (mut out_starts, mut out_ends) = (Bypass::new(out_starts), Bypass::new(out_ends));
    out_starts.write(starts, |offset| offset.wrapping_add(base));
    out_ends.write(ends, |offset| offset.wrapping_add(base));
}
