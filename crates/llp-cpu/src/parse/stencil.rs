//! Finds the parents of tree nodes without branches, by cutting each step into *stencils* of one fixed shape.
//!
//! A stencil pops some owners, then makes up to four nodes and pushes up to four owners. Each of
//! those eight values is the last owner popped or a node at a fixed distance, so a few vector
//! stores write them all. With n nodes made so far and the owner o on top, JSON's `{` is:
//!
//! ```text
//! pop 1     nodes   Object  "{"      owners of   "}"  members
//!           parents o       n                    n    n
//! ```

use llp_device::{EXTERNAL, Unit};
use llp_host::vectorised;
use llp_tables::{Owner, Step};

use super::expansion::Expansion;
use super::owners::Parents;
use crate::Simd;
use crate::buffer::Buffer;

const SLOTS: usize = 4;

type Values = [u32; SLOTS];

#[derive(Clone, Copy, Default)]
#[repr(C, align(128))]
struct Stencil {
    /// Distances from n, but the popped owner where `inherits` is all ones.
    parents: Values,
    inherits: Values,
    /// Distances from n. Below them the popped owner is pushed `heirs` times.
    owners: Values,
    /// `nodes` in each slot.
    growth: Values,
    pops: usize,
    /// Each at most `SLOTS`.
    nodes: usize,
    heirs: usize,
    pushes: usize,
}

pub(super) struct Stencils {
    all: Vec<Stencil>,
    /// The numbers of each step's stencils; `None` if each step has one, with its own number.
    of_step: Option<Expansion>,
    simd: Simd,
}

fn values(values: impl Iterator<Item = u32>) -> Values {
    let mut values = values.fuse();
    [(); SLOTS].map(|()| values.next().unwrap_or(0))
}

fn is_popped(owner: &Owner) -> bool {
    matches!(owner, Owner::Popped(_))
}

fn stencils_of(step: &Step) -> Vec<Stencil> {
    let Some(last) = step.owners_popped.checked_sub(1) else { return vec![Stencil::default()] };
    let mut stencils = Vec::new();
    // An LL step is done with one popped symbol before it pops the next, and pushes last.
    let (mut made, mut pushed, mut current, mut removed) = (0, 0, 0, 0);
    while made < step.nodes.len() || pushed < step.owners_pushed.len() || removed <= last {
        current = match step.nodes.get(made).map(|node| node.parent) {
            Some(Owner::Popped(depth)) => depth.into(),
            Some(Owner::Made(_)) => current,
            None => last,
        };
        let is_in_reach =
            |owner: Owner| !matches!(owner, Owner::Popped(depth) if usize::from(depth) != current);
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
        stencils.push(Stencil {
            parents: values(nodes.iter().map(|node| distance(&node.parent))),
            inherits: values(
                nodes.iter().map(|node| u32::from(is_popped(&node.parent)).wrapping_neg()),
            ),
            owners: values(owners[heirs..].iter().map(distance)),
            growth: [nodes.len() as u32; SLOTS],
            heirs,
            pops: current + 1 - removed,
            nodes: nodes.len(),
            pushes: owners.len(),
        });
        (made, removed) = (made + nodes.len(), current + usize::from(!keeps));
    }
    stencils
}

impl Stencils {
    pub fn new(steps: &[Step], simd: Simd) -> Self {
        let mut all = Vec::new();
        let mut numbers: Vec<Vec<u32>> = Vec::new();
        for step in steps {
            let first = all.len() as u32;
            all.extend(stencils_of(step));
            numbers.push((first..all.len() as u32).collect());
        }
        Self {
            of_step: (all.len() > steps.len())
                .then(|| Expansion::new(numbers.into_iter(), all.len(), simd)),
            all,
            simd,
        }
    }

    pub fn link<S: Unit>(&self, steps: &[S], scratch: &mut Buffer<u8>, out: &mut Parents) {
        let Some(of_step) = &self.of_step else {
            return self.dispatch(steps.iter().map(|&step| step.index()), out);
        };
        scratch.clear();
        of_step.expand(steps, scratch);
        match of_step.size {
            1 => self.dispatch(scratch.as_slice().iter().map(|&number| number.into()), out),
            2 => self.dispatch(scratch.view::<u16>().iter().map(|&number| number.into()), out),
            _ => self.dispatch(scratch.view::<u32>().iter().map(|&number| number as usize), out),
        }
    }

    fn dispatch(&self, numbers: impl ExactSizeIterator<Item = usize>, out: &mut Parents) {
        vectorised(
            self.simd,
            #[inline(always)]
            || apply(&self.all, numbers, out),
        );
    }
}

#[inline(always)]
fn apply(all: &[Stencil], numbers: impl ExactSizeIterator<Item = usize>, out: &mut Parents) {
    let (mut node, mut depth, parents, owners) =
        out.open(numbers.len() * SLOTS, (numbers.len() + 2) * SLOTS);
    let mut made = [node as u32; SLOTS];
    let plus = |a: Values, b: Values| -> Values {
        std::array::from_fn(|slot| a[slot].wrapping_add(b[slot]))
    };
    for number in numbers {
        let stencil = &all[number];
        debug_assert!(stencil.nodes.max(stencil.heirs).max(stencil.pushes) <= SLOTS);
        // SAFETY: each array grows by at most `SLOTS` items a stencil. There is room for that, and
        // for the owners that are written past the top.
        unsafe {
            if depth < stencil.pops {
                std::hint::cold_path();
                out.owners_popped += stencil.pops - depth;
                depth = stencil.pops;
                owners.write(EXTERNAL + out.owners_popped as u32 - 1);
            }
            depth -= stencil.pops;
            let (popped, own) = (owners.add(depth).read(), plus(made, stencil.parents));
            let parent = |slot: usize| own[slot] ^ ((own[slot] ^ popped) & stencil.inherits[slot]);
            parents.add(node).cast::<Values>().write(std::array::from_fn(parent));
            // The first heir is in place already, and the new nodes have a store of their own: so
            // the next load seldom has to wait for this one.
            owners.add(depth + 1).cast::<Values>().write([popped; SLOTS]);
            owners.add(depth + stencil.heirs).cast::<Values>().write(plus(made, stencil.owners));
        }
        made = plus(made, stencil.growth);
        (node, depth) = (node + stencil.nodes, depth + stencil.pushes);
    }
    out.close(node, depth);
}
