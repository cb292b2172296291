//! Finding stops with the 16-byte vectors that every CPU of the target has: a set is a few ranges.

use wide::{i8x16, u16x8};

use super::rules::ByteSet;
use super::stops::{BLOCK, Layer};
use crate::lex::cuts::SET_BITS;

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

/// By mask: the places of its set bits.
static PLACES: [u16x8; 256] = {
    let (mut table, mut mask) = ([u16x8::from_array([0; 8]); 256], 0);
    while mask < 256 {
        let (mut places, mut at) = ([0; 8], 0);
        while at < 8 {
            (places[at], at) = (SET_BITS[mask][at] as u16, at + 1);
        }
        (table[mask], mask) = (u16x8::from_array(places), mask + 1);
    }
    table
};

impl Layer for Portable {
    type Set = Vec<ByteRange>;
    type Block = [i8x16; 4];

    fn set(ByteSet(mut rest): ByteSet) -> Self::Set {
        let mut ranges = Vec::new();
        while rest != 0 {
            let first = rest.trailing_zeros();
            let length = (rest >> first).trailing_ones();
            let [shift, limit] = [128 - first, 128 + length].map(|it| i8x16::splat(it as i8));
            ranges.push(ByteRange { shift, limit });
            rest &= u128::MAX.checked_shl(first + length).unwrap_or(0);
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
    fn within(self, block: Self::Block, set: &Self::Set) -> u64 {
        let mut found = [i8x16::splat(0); 4];
        for range in set {
            for (found, quarter) in found.iter_mut().zip(block) {
                *found |= range.limit.simd_gt(quarter + range.shift);
            }
        }
        bits(found)
    }

    #[inline(always)]
    fn parity(self, bits: u64) -> u64 {
        [1, 2, 4, 8, 16, 32].into_iter().fold(bits, |bits, by| bits ^ bits << by)
    }

    #[inline(always)]
    fn list(self, bits: u64, first: u16, out: &mut [u16; BLOCK]) -> usize {
        static COUNTS: [u8; 256] = {
            let (mut counts, mut mask) = ([0; 256], 0_usize);
            while mask < 256 {
                (counts[mask], mask) = (mask.count_ones() as u8, mask + 1);
            }
            counts
        };
        let (mut count, mut offset) = (0, u16x8::splat(first));
        for byte in bits.to_le_bytes().map(usize::from) {
            // SAFETY: before the bits of byte n there are at most 8n.
            unsafe { out.as_mut_ptr().add(count).cast::<u16x8>().write_unaligned(PLACES[byte] + offset) };
            (count, offset) = (count + usize::from(COUNTS[byte]), offset + u16x8::splat(8));
        }
        count
    }
}
