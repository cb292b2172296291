//! Finds the parents of all the nodes of a phrase at once.
//!
//! Each parent is one of the top few owners, or a node at a fixed distance from the first. So a
//! phrase's *mould* picks from a window of eight values, and adds a distance. For JSON's `1},`:
//!
//! ```text
//! window    n  o₁ o₂ o₃ o₄ …             n nodes so far; o₁ is the top owner
//! nodes     Number  number  "}"  ","
//! parents   o₁      n + 0   o₃   o₄
//! ```

use llp_tables::{Owner, Step};
use wide::{u16x8, u32x8};

use super::owners::{FLOOR, Parents};
use crate::Simd;

const NODES: usize = 16;
const PUSHES: usize = 8;
/// With the count of nodes, these make the window.
const POPS: usize = FLOOR - 1;

#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(super) struct Mould {
    /// By node: its parent's place in the window, and what to add to that.
    picks: [u8; NODES],
    distances: [u8; NODES],
    /// Distances from n. Below them the last owner popped is pushed `heirs` times.
    owners: [u8; PUSHES],
    pops: u8,
    nodes: u8,
    heirs: u8,
    pushes: u8,
}

impl Mould {
    pub fn fits(nodes: usize, pops: usize, pushes: usize) -> bool {
        nodes <= NODES && pops <= POPS && pushes <= PUSHES
    }

    /// # Panics
    /// If the step does not fit.
    pub fn new(step: &Step) -> Self {
        let (nodes, pops, pushes) =
            (step.nodes.len(), step.owners_popped, step.owners_pushed.len());
        assert!(Self::fits(nodes, pops, pushes));
        let (mut picks, mut distances, mut owners) = ([0; NODES], [0; NODES], [0; PUSHES]);
        for (at, node) in step.nodes.iter().enumerate() {
            (picks[at], distances[at]) = match node.parent {
                Owner::Made(distance) => (POPS as u8, distance as u8),
                Owner::Popped(depth) => ((POPS - 1 - usize::from(depth)) as u8, 0),
            };
        }
        let made = step.owners_pushed.iter().filter_map(|owner| match *owner {
            Owner::Made(distance) => Some(distance as u8),
            Owner::Popped(_) => None,
        });
        let heirs = pushes - owners.iter_mut().zip(made).map(|(slot, made)| *slot = made).count();
        let [pops, nodes, heirs, pushes] = [pops, nodes, heirs, pushes].map(|count| count as u8);
        Self { picks, distances, owners, pops, nodes, heirs, pushes }
    }
}

/// Appends the parents of these phrases' nodes.
pub(super) fn cast(_simd: Simd, moulds: &[Mould], phrases: &[u16], out: &mut Parents) {
    #[cfg(target_arch = "x86_64")]
    if _simd != Simd::Portable {
        // SAFETY: `Cpu::new` checked the CPU.
        return unsafe { cast_with_avx2(moulds, phrases, out) };
    }
    cast_with(moulds, phrases, out, |mould, window, made, parents, owners| {
        window[POPS] = made;
        for ((parent, &pick), &distance) in
            parents.iter_mut().zip(&mould.picks).zip(&mould.distances)
        {
            // SAFETY: `new` picks within the window.
            *parent = unsafe { window.get_unchecked(usize::from(pick)) } + u32::from(distance);
        }
        let distances = u32x8::from(u16x8::from_u8x16_low(bytemuck::cast([mould.owners; 2])));
        *owners = (u32x8::splat(made) + distances).to_array();
    });
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn cast_with_avx2(moulds: &[Mould], phrases: &[u16], out: &mut Parents) {
    use std::arch::x86_64::*;

    cast_with(moulds, phrases, out, |mould, window, made, parents, owners| {
        let widen =
            |eight: &[u8; 8]| _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(i64::from_le_bytes(*eight)));
        let made = _mm256_set1_epi32(made.cast_signed());
        // One wide load would wait for the stores of the phrase before to leave the core.
        let owner = |at: usize| {
            // SAFETY: it reads through a reference.
            let owner = unsafe { std::ptr::from_ref(&window[at]).read_volatile() };
            _mm256_set1_epi32(owner.cast_signed())
        };
        let low = _mm256_blend_epi32(
            _mm256_blend_epi32(owner(0), owner(1), 2),
            _mm256_blend_epi32(owner(2), owner(3), 8),
            12,
        );
        let high = _mm256_blend_epi32(
            _mm256_blend_epi32(owner(4), owner(5), 32),
            _mm256_blend_epi32(owner(6), made, 128),
            192,
        );
        let window = _mm256_blend_epi32(low, high, 240);
        let halves = mould.picks.as_chunks().0.iter().zip(mould.distances.as_chunks().0);
        for (parents, (picks, distances)) in parents.as_chunks_mut::<8>().0.iter_mut().zip(halves) {
            let picked = _mm256_permutevar8x32_epi32(window, widen(picks));
            *parents = bytemuck::cast(_mm256_add_epi32(picked, widen(distances)));
        }
        *owners = bytemuck::cast(_mm256_add_epi32(made, widen(&mould.owners)));
    });
}

/// `fill` gets a mould, the top owners with a free place above them, and the count of nodes.
#[inline(always)]
fn cast_with(
    moulds: &[Mould],
    phrases: &[u16],
    out: &mut Parents,
    fill: impl Fn(&Mould, &mut [u32; FLOOR], u32, &mut [u32; NODES], &mut [u32; PUSHES]),
) {
    let (mut node, mut depth, parents, owners) =
        out.open(phrases.len() * NODES, (phrases.len() + 2) * PUSHES);
    for &phrase in phrases {
        let mould = &moulds[usize::from(phrase)];
        let (pops, mut made) = (usize::from(mould.pops), [0; PUSHES]);
        // SAFETY: a mould adds at most `NODES` parents and `PUSHES` owners. There is room for that,
        // for the owners that are written past the top, and for a window below the bottom.
        unsafe {
            if depth < pops {
                std::hint::cold_path();
                Parents::borrow(owners, depth, pops, &mut out.owners_popped);
                depth = pops;
            }
            let window = &mut *owners.add(depth).sub(POPS).cast();
            fill(mould, window, node as u32, &mut *parents.add(node).cast(), &mut made);
            depth -= pops;
            // The first heir is in place already, so the next phrase seldom waits for this one.
            owners.add(depth + 1).cast::<[u32; PUSHES]>().write([owners.add(depth).read(); PUSHES]);
            owners.add(depth + usize::from(mould.heirs)).cast::<[u32; PUSHES]>().write(made);
        }
        (node, depth) = (node + usize::from(mould.nodes), depth + usize::from(mould.pushes));
    }
    out.close(node, depth);
}
