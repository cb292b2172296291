//! Replaces each step by a list of numbers, with no branch on the lists' lengths.

use llp_device::Unit;

use crate::Simd;
use crate::buffer::Buffer;

/// A list of up to this many bytes is copied blindly.
pub(super) const INLINE: usize = 16;

/// The vector kernel takes this many steps at once; pad with `StepId::FAIL`, whose lists are empty.
pub(super) const GROUP: usize = 64;

/// A list's first bytes, and where all of them are.
#[derive(Clone, Copy)]
#[repr(C, align(32))]
struct List {
    inline: [u8; INLINE],
    length: usize,
    start: usize,
}

#[derive(Default)]
pub(super) struct Expansion {
    /// The bytes in a number: 1, 2 or 4.
    pub size: usize,
    /// By step.
    lists: Vec<List>,
    bytes: Vec<u8>,
    longest: usize,
    /// If steps and numbers are bytes, lists are short, and the CPU has AVX-512.
    #[cfg(target_arch = "x86_64")]
    planes: Option<super::avx512::Planes>,
}

impl Expansion {
    pub fn empty(size: usize) -> Self {
        Self { size, ..Self::default() }
    }

    /// Numbers take the fewest bytes that hold any below `bound`.
    pub fn new<L: IntoIterator<Item = u32>>(
        lists: impl Iterator<Item = L>,
        bound: usize,
        _simd: Simd,
    ) -> Self {
        let mut all =
            Self::empty([1, 2].into_iter().find(|size| bound <= 1 << (8 * size)).unwrap_or(4));
        lists.for_each(|list| all.push(list));
        #[cfg(target_arch = "x86_64")]
        if _simd == Simd::Avx512 {
            let lists: Vec<_> = all.lists.iter().map(|list| all.whole(list).to_vec()).collect();
            all.planes = super::avx512::Planes::new(&lists);
        }
        all
    }

    /// Adds the list of the next step. Planes do not grow.
    pub fn push(&mut self, list: impl IntoIterator<Item = u32>) {
        let start = self.bytes.len();
        for number in list {
            match self.size {
                1 => self.bytes.push(number as u8),
                2 => self.bytes.extend((number as u16).to_ne_bytes()),
                _ => self.bytes.extend(number.to_ne_bytes()),
            }
        }
        let (length, mut inline) = (self.bytes.len() - start, [0; INLINE]);
        inline.iter_mut().zip(&self.bytes[start..]).for_each(|(out, &byte)| *out = byte);
        self.lists.push(List { inline, length, start });
        self.longest = self.longest.max(length);
    }

    fn whole(&self, list: &List) -> &[u8] {
        &self.bytes[list.start..][..list.length]
    }

    /// Appends the lists of `steps`, which are whole groups if there are planes.
    pub fn expand<S: Unit>(&self, steps: &[S], out: &mut Buffer<u8>) {
        #[cfg(target_arch = "x86_64")]
        if let Some(planes) = self.planes.as_ref().filter(|_| size_of::<S>() == 1) {
            // SAFETY: there are planes only with `Simd::Avx512`, which `Cpu::new` checked.
            return unsafe { planes.expand(bytemuck::cast_slice(steps), out) };
        }
        assert!(crate::are_below(steps, self.lists.len()));
        match self.longest {
            0 => {}
            1..=INLINE => self.copy::<S, false>(steps, out),
            _ => self.copy::<S, true>(steps, out),
        }
    }

    /// The steps are known to have lists.
    fn copy<S: Unit, const MAY_BE_LONG: bool>(&self, steps: &[S], out: &mut Buffer<u8>) {
        // SAFETY: `expand` has checked the steps.
        let mut rest = steps.iter().map(|step| unsafe { self.lists.get_unchecked(step.index()) });
        loop {
            let (room, mut written) = (out.room(rest.len() * INLINE).as_mut_ptr(), 0);
            let long = rest.find(|list| {
                // SAFETY: there is room for `INLINE` bytes a step, and none so far took more.
                unsafe { room.add(written).cast::<[u8; INLINE]>().write(list.inline) };
                written += list.length;
                MAY_BE_LONG && list.length > INLINE
            });
            let Some(list) = long else { return out.keep(written) };
            out.keep(written - list.length);
            out.extend(self.whole(list));
        }
    }
}
