//! Finding stops with the 16-byte vectors that every CPU of the target has: a set is a few ranges.

use wide::i8x16;

use super::rules::ByteSet;
use super::stops::{BLOCK, Layer};

#[derive(Clone, Copy)]
pub(super) struct Portable;

/// Adding `shift` takes a range of bytes to the signed ones below `limit`.
pub(super) struct ByteRange {
    shift: i8x16,
    limit: i8x16,
}

#[inline(always)]
fn bits(quarters: [i8x16; 4]) -> u64 {
    quarters.iter().rev().fold(0, |bits, quarter| bits << 16 | u64::from(quarter.to_bitmask()))
}

impl Layer for Portable {
    type Set = Vec<ByteRange>;
    type Block = [i8x16; 4];

    fn set(bytes: ByteSet, common: ByteSet, told: ByteSet) -> Self::Set {
        let (mut ranges, ByteSet(mut rest)) = (Vec::new(), bytes | told);
        while rest != 0 {
            let first = rest.trailing_zeros();
            let length = (rest >> first).trailing_ones();
            let [shift, limit] = [128 - first, 128 + length].map(|it| i8x16::splat(it as i8));
            let later = rest & u128::MAX.unbounded_shl(first + length);
            let is_common = ByteSet(rest - later) & bytes & common != ByteSet::EMPTY;
            ranges.extend(is_common.then_some(ByteRange { shift, limit }));
            rest = later;
        }
        ranges
    }

    #[inline(always)]
    fn load(self, bytes: &[u8; BLOCK]) -> Self::Block {
        bytemuck::cast(*bytes)
    }

    #[inline(always)]
    fn equal(self, block: Self::Block, byte: u8) -> u64 {
        bits(block.map(|quarter| quarter.simd_eq(i8x16::splat(byte.cast_signed()))))
    }

    #[inline(always)]
    fn within(self, block: Self::Block, set: &Self::Set, told: u64) -> u64 {
        let mut found = [i8x16::splat(0); 4];
        for range in set {
            for (found, quarter) in found.iter_mut().zip(block) {
                *found |= range.limit.simd_gt(quarter + range.shift);
            }
        }
        bits(found) & !told
    }

    #[inline(always)]
    fn beyond_ascii(self, block: Self::Block) -> u64 {
        bits(block.map(|quarter| quarter.simd_lt(i8x16::splat(0))))
    }

    #[inline(always)]
    fn parity(self, bits: u64) -> u64 {
        [1, 2, 4, 8, 16, 32].into_iter().fold(bits, |bits, by| bits ^ bits << by)
    }

    /// Not every CPU has an instruction for it.
    #[inline(always)]
    fn count(self, bits: u8) -> usize {
        static COUNTS: [u8; 256] = {
            let (mut counts, mut mask) = ([0; 256], 0_usize);
            while mask < 256 {
                (counts[mask], mask) = (mask.count_ones() as u8, mask + 1);
            }
            counts
        };
        COUNTS[usize::from(bits)].into()
    }
}
