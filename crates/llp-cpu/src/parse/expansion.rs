//! Replaces each step by a list of numbers, with no branch on the lists' lengths.

use llp_device::Unit;

use crate::Simd;
use crate::buffer::Buffer;

/// A list of up to this many bytes is copied blindly.
const INLINE: usize = 16;

/// The vector kernel takes this many steps at once; pad with `StepId::FAIL`, whose lists are empty.
pub(super) const GROUP: usize = 64;

pub(super) struct Expansion {
    /// The bytes in a number: 1, 2 or 4.
    pub size: usize,
    /// By step.
    lists: Vec<Vec<u8>>,
    inline: Vec<[u8; INLINE]>,
    lengths: Vec<usize>,
    /// If steps and numbers are bytes, lists are short, and the CPU has AVX-512.
    #[cfg(target_arch = "x86_64")]
    planes: Option<super::avx512::Planes>,
}

impl Expansion {
    /// Numbers take the fewest bytes that hold any below `bound`.
    pub fn new(lists: impl Iterator<Item = Vec<u32>>, bound: usize, _simd: Simd) -> Self {
        let size = [1, 2].into_iter().find(|size| bound <= 1 << (8 * size)).unwrap_or(4);
        let bytes = |number: u32| match size {
            1 => vec![number as u8],
            2 => (number as u16).to_ne_bytes().to_vec(),
            _ => number.to_ne_bytes().to_vec(),
        };
        let lists: Vec<Vec<u8>> =
            lists.map(|list| list.into_iter().flat_map(bytes).collect()).collect();
        let inline = |list: &Vec<u8>| std::array::from_fn(|at| list.get(at).copied().unwrap_or(0));
        Self {
            size,
            inline: lists.iter().map(inline).collect(),
            lengths: lists.iter().map(Vec::len).collect(),
            #[cfg(target_arch = "x86_64")]
            planes: super::avx512::Planes::new(&lists).filter(|_| _simd == Simd::Avx512),
            lists,
        }
    }

    /// Appends the lists of `steps`, which are whole groups.
    pub fn expand<S: Unit>(&self, steps: &[S], out: &mut Buffer<u8>) {
        #[cfg(target_arch = "x86_64")]
        if let Some(planes) = self.planes.as_ref().filter(|_| size_of::<S>() == 1) {
            // SAFETY: there are planes only with `Simd::Avx512`, which `Cpu::new` checked.
            return unsafe { planes.expand(bytemuck::cast_slice(steps), out) };
        }
        let (inline, mut rest) = (&self.inline[..self.lengths.len()], steps.iter());
        loop {
            let (room, mut written) = (out.room(rest.len() * INLINE).as_mut_ptr(), 0);
            let long = rest.find(|step| {
                let length = self.lengths[step.index()];
                // SAFETY: there is room for `INLINE` bytes a step, and none so far took more.
                unsafe { room.add(written).cast::<[u8; INLINE]>().write(inline[step.index()]) };
                written += length;
                length > INLINE
            });
            let Some(list) = long.map(|step| &self.lists[step.index()]) else {
                return out.keep(written);
            };
            out.keep(written - list.len());
            out.extend(list);
        }
    }
}
