//! The index that moving down and sideways needs, built on all threads.
//!
//! A subtree ends at the first later node whose parent lies before its root. Each task finds the ends
//! within its own nodes. Only the ancestors of its last node are left open, and those are closed in
//! order by the later tasks' nodes with parents from before them.

use llp_device::Numbers;
use llp_host::{Slots, Workers};

use super::append::extend_pair;
use crate::engine::COPY_TASK;

#[derive(Clone, Default)]
pub(super) struct Links {
    /// By node: the index after its last descendant.
    pub subtree_ends: Vec<u32>,
    /// By node, and once more at the end: the tokens before it.
    pub tokens_before: Vec<u32>,
}

struct Unsettled {
    /// Each parent from before the task, with its first child in the task; the last of those first.
    adoptions: Vec<(u32, u32)>,
    /// The last node and its ancestors in the task, upwards.
    open: Vec<u32>,
}

impl Links {
    /// Replaces what it holds. Kinds from `productions` on are tokens.
    pub fn build(&mut self, kinds: &[u16], parents: &[u32], productions: u16, workers: &Workers) {
        let (mut tokens, mut unsettled) = (0, Vec::new());
        self.subtree_ends.clear();
        self.tokens_before.clear();
        llp_host::reserve(&mut self.tokens_before, kinds.len() + 1);
        extend_pair(
            &mut self.subtree_ends,
            &mut self.tokens_before,
            kinds.len(),
            |mut ends, mut counts| {
                let tasks =
                    (0..).step_by(COPY_TASK).zip(kinds.chunks(COPY_TASK)).map(|(first, kinds)| {
                        let before = tokens;
                        tokens += Numbers::U16(kinds).count_from(productions) as u32;
                        (first, kinds, before, ends.take(kinds.len()), counts.take(kinds.len()))
                    });
                unsettled = workers.map(tasks, |(first, kinds, mut before, ends, mut counts)| {
                    counts.write(kinds.iter().map(|&kind| {
                        let own = before;
                        before += u32::from(kind >= productions);
                        own
                    }));
                    find_ends(first as u32, &parents[first..][..kinds.len()], ends)
                });
            },
        );
        self.tokens_before.push(tokens);

        let mut path: Vec<u32> = Vec::new();
        for Unsettled { adoptions, open } in unsettled {
            for &(parent, child) in adoptions.iter().rev() {
                while let Some(node) = path.pop_if(|node| *node > parent) {
                    self.subtree_ends[node as usize] = child;
                }
            }
            path.extend(open.iter().rev());
        }
        path.into_iter().for_each(|node| self.subtree_ends[node as usize] = kinds.len() as u32);
    }
}

/// `parents` are those of the nodes from `first` on.
fn find_ends(first: u32, parents: &[u32], mut slots: Slots<'_, u32>) -> Unsettled {
    let (count, mut adoptions) = (parents.len() as u32, Vec::<(u32, u32)>::new());
    let ends = slots.write((0..count).map(|place| first + place + 1));
    for (place, &parent) in parents.iter().enumerate().rev() {
        if let Some(above) = parent.checked_sub(first) {
            ends[above as usize] = ends[above as usize].max(ends[place]);
        } else {
            adoptions.pop_if(|(later, _)| *later == parent);
            adoptions.push((parent, first + place as u32));
        }
    }
    let upwards = |&node: &u32| {
        Some(parents[(node - first) as usize]).filter(|&parent| parent >= first && node > 0)
    };
    Unsettled { adoptions, open: std::iter::successors(Some(first + count - 1), upwards).collect() }
}
