//! Builds tree nodes without branches, by cutting each step into *stencils* of one fixed shape.
//!
//! A stencil pops some owners, then makes up to four nodes and pushes up to four owners. Each of
//! those eight values is the last owner popped or a node at a fixed distance, so a few vector
//! stores write them all. With n nodes made so far and the owner o on top, JSON's `{` is:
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

type Values = [u32; SLOTS];

#[derive(Clone, Copy)]
#[repr(C, align(128))]
struct Stencil {
    /// Distances from n, but the popped owner where `inherits` is all ones.
    parents: Values,
    inherits: Values,
    /// Distances from n. Below them the popped owner is pushed `heirs` times.
    owners: Values,
    /// `nodes` in each slot.
    growth: Values,
    kinds: [u8; 2 * SLOTS],
    pops: usize,
    /// Each at most `SLOTS`.
    nodes: usize,
    heirs: usize,
    pushes: usize,
    kind_bytes: usize,
}

#[derive(Default)]
pub(super) struct Stencils(Vec<Stencil>);

fn values(values: impl Iterator<Item = u32>) -> Values {
    let mut values = values.fuse();
    [(); SLOTS].map(|()| values.next().unwrap_or(0))
}

fn is_popped(owner: &Owner) -> bool {
    matches!(owner, Owner::Popped(_))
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
            // The popped owner goes back on top if the next stencil may need it.
            let keeps = !may_push || rest.iter().skip(SLOTS).any(is_popped);
            let mut owners = rest[..rest.len().min(SLOTS - usize::from(keeps))].to_vec();
            pushed += owners.len();
            owners.extend(keeps.then_some(Owner::Popped(current as u16)));

            // Only helpers pass an owner on, and they are expanded before any rule below them.
            let heirs = owners.partition_point(is_popped);
            let distance = |owner: &Owner| match *owner {
                Owner::Made(node) => u32::from(node).wrapping_sub(made as u32),
                Owner::Popped(_) => 0,
            };
            let kinds = narrowed(&nodes.iter().map(|node| node.kind).collect::<Vec<_>>(), width);
            self.0.push(Stencil {
                parents: values(nodes.iter().map(|node| distance(&node.parent))),
                inherits: values(
                    nodes.iter().map(|node| u32::from(is_popped(&node.parent)).wrapping_neg()),
                ),
                owners: values(owners[heirs..].iter().map(distance)),
                growth: [nodes.len() as u32; SLOTS],
                heirs,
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
        let owners = out.owners.with_room((numbers.len() + 2) * SLOTS).as_mut_ptr();
        let mut made = [node as u32; SLOTS];
        let plus = |a: Values, b: Values| -> Values {
            std::array::from_fn(|slot| a[slot].wrapping_add(b[slot]))
        };
        for &number in numbers {
            let stencil = &self.0[number as usize];
            // SAFETY: each array grows by at most `SLOTS` items a stencil. There is room for that,
            // and for the owners that are written past the top.
            unsafe {
                if depth < stencil.pops {
                    std::hint::cold_path();
                    out.owners_popped += stencil.pops - depth;
                    depth = stencil.pops;
                    owners.write(EXTERNAL + out.owners_popped as u32 - 1);
                }
                depth -= stencil.pops;
                let (popped, own) = (owners.add(depth).read(), plus(made, stencil.parents));
                let parent =
                    |slot: usize| own[slot] ^ ((own[slot] ^ popped) & stencil.inherits[slot]);
                kinds.add(kind_bytes).cast::<[u8; 2 * SLOTS]>().write(stencil.kinds);
                parents.add(node).cast::<Values>().write(std::array::from_fn(parent));
                // The first heir is in place already, and the new nodes have a store of their own:
                // so the next load seldom has to wait for this one.
                owners.add(depth + 1).cast::<Values>().write([popped; SLOTS]);
                owners
                    .add(depth + stencil.heirs)
                    .cast::<Values>()
                    .write(plus(made, stencil.owners));
            }
            made = plus(made, stencil.growth);
            (node, depth, kind_bytes) =
                (node + stencil.nodes, depth + stencil.pushes, kind_bytes + stencil.kind_bytes);
        }
        out.parents.set_len(node);
        out.owners.set_len(depth);
        out.items.set_len(kind_bytes);
    }
}
