//! Joins contexts where offering both sets of terminals changes no token of any sentence.
//!
//! The fewer there are, the smaller the lexer is, and the sooner the middle of a text shows its
//! state. Of Turtle's contexts two are left: one after a string, where `@base` is a language, and one
//! for all the rest.

use super::{ContextId, Contexts, Edges, Rivals};
use crate::lexer::CodeSet;

/// Past this many edges copied, the rest stay apart.
const MAX_WORK: usize = 4_000_000;

#[derive(Clone)]
struct Group {
    edges: Edges,
    offered: CodeSet,
    /// What some member must not offer.
    barred: CodeSet,
}

struct Partition {
    /// By context: an earlier one of its group, or itself.
    leaders: Vec<usize>,
    groups: Vec<Group>,
    work: usize,
}

pub(super) fn merge(contexts: &Contexts, rivals: &Rivals<'_>) -> Vec<Edges> {
    let group = |context: ContextId| {
        let (offered, mut barred) = (contexts.offered(context).clone(), CodeSet::new());
        rivals.of(context).for_each(|rival| barred.union_with(&rival.codes));
        barred.difference_with(&offered);
        Group { edges: contexts.edges[context.index()].clone(), offered, barred }
    };
    let groups: Vec<_> = contexts.ids().map(group).collect();
    let mut partition = Partition { leaders: (0..groups.len()).collect(), groups, work: 0 };
    let mut kept = Vec::new();
    for context in 0..partition.leaders.len() {
        let is_placed = partition.leader(context) != context
            || kept.iter().any(|&earlier| partition.try_join(earlier, context));
        kept.extend((!is_placed).then_some(context));
    }
    kept.retain(|&context| partition.leader(context) == context);
    let renumber = |&(on, to): &(_, ContextId)| {
        let leader = partition.leader(to.index());
        (on, ContextId::new(kept.partition_point(|&context| context < leader)))
    };
    kept.iter().map(|&it| partition.groups[it].edges.iter().map(renumber).collect()).collect()
}

impl Partition {
    fn leader(&self, mut context: usize) -> usize {
        while self.leaders[context] != context {
            context = self.leaders[context];
        }
        context
    }

    /// Also joins what they lead to on the same terminal. On failure nothing changes.
    fn try_join(&mut self, one: usize, other: usize) -> bool {
        let (mut pending, mut undo) = (vec![(one, other)], Vec::new());
        while let Some((one, other)) = pending.pop() {
            let (one, other) = (self.leader(one), self.leader(other));
            let (first, second) = (one.min(other), one.max(other));
            let Ok([into, from]) = self.groups.get_disjoint_mut([first, second]) else { continue };
            self.work += 1;
            if self.work > MAX_WORK
                || !into.offered.is_disjoint(&from.barred)
                || !from.offered.is_disjoint(&into.barred)
            {
                for (first, second, group) in undo.into_iter().rev() {
                    (self.groups[first], self.leaders[second]) = (group, second);
                }
                return false;
            }
            self.work += into.edges.len() + from.edges.len();
            undo.push((first, second, into.clone()));
            self.leaders[second] = first;
            into.offered.union_with(&from.offered);
            into.barred.union_with(&from.barred);
            for &(terminal, to) in &from.edges {
                match into.edges.binary_search_by_key(&terminal, |edge| edge.0) {
                    Ok(at) => pending.push((into.edges[at].1.index(), to.index())),
                    Err(at) => into.edges.insert(at, (terminal, to)),
                }
            }
        }
        true
    }
}
