//! Builds tree nodes without branches, by cutting each step into *stencils* of one fixed shape.
//!
//! A stencil pops some owners, then makes up to four nodes and pushes up to four owners. Each of
//! those eight values is the last owner popped or a node at a fixed distance, so it takes two
//! vector stores. With n nodes made so far and the owner o on top, JSON's `{` is:
//!
//! ```text
//! pop 1     nodes   Object  "{"      owners of   "}"  members
//!           parents o       n                    n    n
//! ```

use llp_block::{EXTERNAL, Width};
use llp_tables::{Owner, Step};

use super::Parse;
use super::actions::narrowed;

const SLOTS: usize = 4;

/// Each value is the popped owner where `inherits` is all ones, or else a distance from n.
#[derive(Clone, Copy, Default)]
#[repr(C, align(16))]
struct Values {
    distances: [u32; SLOTS],
    inherits: [u32; SLOTS],
}

#[derive(Clone, Copy, Default)]
#[repr(C, align(128))]
struct Stencil {
    parents: Values,
    owners: Values,
    kinds: [u8; 2 * SLOTS],
    /// At least 1.
    pops: usize,
    /// Each at most `SLOTS`.
    nodes: usize,
    pushes: usize,
    kind_bytes: usize,
}

#[derive(Default)]
pub(super) struct Stencils(Vec<Stencil>);

impl Values {
    /// `made` is the count of the step's nodes that earlier stencils made.
    fn new(owners: impl Iterator<Item = Owner>, made: usize) -> Self {
        let mut values = Self::default();
        for (slot, owner) in owners.enumerate() {
            match owner {
                Owner::Made(node) => {
                    values.distances[slot] = u32::from(node).wrapping_sub(made as u32)
                }
                Owner::Popped(_) => values.inherits[slot] = u32::MAX,
            }
        }
        values
    }

    #[inline]
    fn fill(&self, node: u32, popped: u32) -> [u32; SLOTS] {
        std::array::from_fn(|slot| {
            let inherits = self.inherits[slot];
            node.wrapping_add(self.distances[slot]) & !inherits | popped & inherits
        })
    }
}

impl Stencils {
    /// Returns the numbers of the step's stencils.
    pub fn add(&mut self, step: &Step, width: Width) -> Vec<u32> {
        let first = self.0.len() as u32;
        let Some(last) = step.owners_popped.checked_sub(1) else { return Vec::new() };
        // An LL step is done with one popped symbol before it pops the next, and pushes last.
        let (mut made, mut pushed, mut current, mut removed) = (0, 0, 0, 0);
        while made < step.nodes.len() || pushed < step.owners_pushed.len() || removed <= last {
            current = match step.nodes.get(made).map(|node| node.parent) {
                Some(Owner::Popped(depth)) => depth.into(),
                Some(Owner::Made(_)) => current,
                None => last,
            };
            let is_in_reach = |owner: Owner| !matches!(owner, Owner::Popped(depth) if usize::from(depth) != current);
            let nodes =
                step.nodes[made..].iter().take(SLOTS).take_while(|node| is_in_reach(node.parent));
            let nodes: Vec<_> = nodes.collect();
            let may_push = current == last && made + nodes.len() == step.nodes.len();
            let rest = if may_push { &step.owners_pushed[pushed..] } else { &[] };
            let mut owners =
                rest[..if rest.len() > SLOTS { SLOTS - 1 } else { rest.len() }].to_vec();
            pushed += owners.len();
            // The popped owner goes back on top if the next stencil may need it.
            let keeps = !may_push || pushed < step.owners_pushed.len();
            owners.extend(keeps.then_some(Owner::Popped(current as u16)));

            let kinds = narrowed(&nodes.iter().map(|node| node.kind).collect::<Vec<_>>(), width);
            self.0.push(Stencil {
                parents: Values::new(nodes.iter().map(|node| node.parent), made),
                owners: Values::new(owners.iter().copied(), made),
                kinds: std::array::from_fn(|at| kinds.get(at).copied().unwrap_or(0)),
                pops: current + 1 - removed,
                nodes: nodes.len(),
                pushes: owners.len(),
                kind_bytes: kinds.len(),
            });
            (made, removed) = (made + nodes.len(), current + usize::from(!keeps));
        }
        (first..self.0.len() as u32).collect()
    }

    pub fn apply(&self, numbers: &[u32], out: &mut Parse) {
        let (mut node, mut depth, mut kind_bytes) =
            (out.parents.len(), out.owners.len(), out.items.len());
        let kinds = out.items.with_room(numbers.len() * 2 * SLOTS).as_mut_ptr();
        let parents = out.parents.with_room(numbers.len() * SLOTS).as_mut_ptr();
        let owners = out.owners.with_room(numbers.len() * SLOTS).as_mut_ptr();
        for &number in numbers {
            let stencil = &self.0[number as usize];
            let popped = if let Some(lower) = depth.checked_sub(stencil.pops) {
                depth = lower;
                // SAFETY: a stencil pops at least one owner, so this is below the old top.
                unsafe { owners.add(depth).read() }
            } else {
                std::hint::cold_path();
                out.owners_popped += stencil.pops - depth;
                depth = 0;
                EXTERNAL + out.owners_popped as u32 - 1
            };
            // SAFETY: each array has room for `SLOTS` items a stencil, and grows by no more.
            unsafe {
                kinds.add(kind_bytes).cast::<[u8; 2 * SLOTS]>().write(stencil.kinds);
                parents
                    .add(node)
                    .cast::<[u32; SLOTS]>()
                    .write(stencil.parents.fill(node as u32, popped));
                owners
                    .add(depth)
                    .cast::<[u32; SLOTS]>()
                    .write(stencil.owners.fill(node as u32, popped));
            }
            (node, depth, kind_bytes) =
                (node + stencil.nodes, depth + stencil.pushes, kind_bytes + stencil.kind_bytes);
        }
        out.parents.set_len(node);
        out.owners.set_len(depth);
        out.items.set_len(kind_bytes);
    }
}
