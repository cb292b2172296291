//! Finding stops with AVX2: any set of bytes is one shuffle.

use std::arch::x86_64::*;

use super::rules::{ByteSet, Side};
use super::stops::{BLOCK, Layer, Sets, Stops};
use crate::Simd;

/// There is one only if the CPU has the features of `Simd::Avx2`.
#[derive(Clone, Copy)]
pub(super) struct Avx2(());

impl Avx2 {
    pub fn of(simd: Simd) -> Option<Self> {
        (simd != Simd::Portable && simd.is_available()).then_some(Self(()))
    }

    pub fn find(
        self,
        sets: &Sets<Self>,
        side: Side,
        blocks: &[[u8; BLOCK]],
        out: &mut Stops,
    ) -> (usize, usize) {
        #[target_feature(enable = "avx2,bmi1,bmi2,pclmulqdq,popcnt")]
        fn find(
            sets: &Sets<Avx2>,
            side: Side,
            blocks: &[[u8; BLOCK]],
            out: &mut Stops,
        ) -> (usize, usize) {
            sets.find(Avx2(()), side, blocks, out)
        }
        // SAFETY: `self` shows that the CPU has these.
        unsafe { find(sets, side, blocks, out) }
    }

    #[inline(always)]
    fn bits(self, [low, high]: [__m256i; 2]) -> u64 {
        // SAFETY: `self` shows that the CPU has AVX2.
        let [low, high] = unsafe { [_mm256_movemask_epi8(low), _mm256_movemask_epi8(high)] };
        u64::from(low.cast_unsigned()) | u64::from(high.cast_unsigned()) << 32
    }
}

/// By a byte's high four bits: its bit in a set's entry for the low four.
const ROW_BITS: [u8; 16] = [1, 2, 4, 8, 16, 32, 64, 128, 1, 1, 1, 1, 1, 1, 1, 1];

impl Layer for Avx2 {
    type Set = __m256i;
    /// The bytes, and their row bits.
    type Block = [[__m256i; 2]; 2];

    fn set(bytes: ByteSet, _: ByteSet, _: ByteSet) -> __m256i {
        let entry =
            |low| (0..8).fold(0, |rows, row| rows | u8::from(bytes.has(16 * row + low)) << row);
        bytemuck::cast([std::array::from_fn::<u8, 16, _>(|low| entry(low as u8)); 2])
    }

    #[inline(always)]
    fn load(self, bytes: &[u8; BLOCK]) -> Self::Block {
        let (bytes, rows): ([__m256i; 2], _) =
            (bytemuck::cast(*bytes), bytemuck::cast([ROW_BITS; 2]));
        let mut bits = bytes;
        for half in &mut bits {
            // SAFETY: `self` shows that the CPU has AVX2.
            *half = unsafe {
                _mm256_shuffle_epi8(
                    rows,
                    _mm256_and_si256(_mm256_srli_epi16(*half, 4), _mm256_set1_epi8(15)),
                )
            };
        }
        [bytes, bits]
    }

    #[inline(always)]
    fn equal(self, [mut bytes, _]: Self::Block, byte: u8) -> u64 {
        for half in &mut bytes {
            // SAFETY: `self` shows that the CPU has AVX2.
            *half = unsafe { _mm256_cmpeq_epi8(*half, _mm256_set1_epi8(byte.cast_signed())) };
        }
        self.bits(bytes)
    }

    /// A shuffle gives no rows for a byte that is not ASCII.
    #[inline(always)]
    fn within(self, [mut bytes, bits]: Self::Block, set: &__m256i, _: u64) -> u64 {
        for (half, bit) in bytes.iter_mut().zip(bits) {
            // SAFETY: `self` shows that the CPU has AVX2.
            *half = unsafe {
                _mm256_cmpeq_epi8(_mm256_and_si256(_mm256_shuffle_epi8(*set, *half), bit), bit)
            };
        }
        self.bits(bytes)
    }

    #[inline(always)]
    fn beyond_ascii(self, [bytes, _]: Self::Block) -> u64 {
        self.bits(bytes)
    }

    #[inline(always)]
    fn parity(self, bits: u64) -> u64 {
        // SAFETY: `self` shows that the CPU multiplies without carries.
        unsafe {
            let product =
                _mm_clmulepi64_si128(_mm_cvtsi64_si128(bits.cast_signed()), _mm_set1_epi8(-1), 0);
            _mm_cvtsi128_si64(product).cast_unsigned()
        }
    }

    #[inline(always)]
    fn count(self, bits: u8) -> usize {
        usize::from(bits).count_ones() as usize
    }
}
