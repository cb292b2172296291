//! Finding stops with AVX-512: a block is one vector, and one compress lists its stops.

use std::arch::x86_64::*;

use super::avx2::Avx2;
use super::rules::{ByteSet, Side};
use super::stops::{BLOCK, Layer, Sets, Stops};
use crate::Simd;

/// There is one only if the CPU has the features of `Simd::Avx512`.
#[derive(Clone, Copy)]
pub(super) struct Avx512(Avx2);

impl Avx512 {
    pub fn of(simd: Simd) -> Option<Self> {
        Avx2::of(simd).filter(|_| simd == Simd::Avx512).map(Self)
    }

    pub fn find(
        self,
        sets: &Sets<Self>,
        side: Side,
        blocks: &[[u8; BLOCK]],
        out: &mut Stops,
    ) -> (usize, usize) {
        #[target_feature(enable = "avx512bw,avx512vbmi,avx512vbmi2,bmi1,bmi2,pclmulqdq,popcnt")]
        fn find(
            layer: Avx512,
            sets: &Sets<Avx512>,
            side: Side,
            blocks: &[[u8; BLOCK]],
            out: &mut Stops,
        ) -> (usize, usize) {
            sets.find(layer, side, blocks, out)
        }
        // SAFETY: `self` shows that the CPU has these.
        unsafe { find(self, sets, side, blocks, out) }
    }
}

impl Layer for Avx512 {
    /// By ASCII byte: its high bit is set if it is a member.
    type Set = [__m512i; 2];
    type Block = __m512i;

    fn set(bytes: ByteSet, _: ByteSet, _: ByteSet) -> Self::Set {
        bytemuck::cast(std::array::from_fn::<u8, 128, _>(|it| u8::from(bytes.has(it as u8)) << 7))
    }

    #[inline(always)]
    fn load(self, bytes: &[u8; BLOCK]) -> __m512i {
        bytemuck::cast(*bytes)
    }

    #[inline(always)]
    fn equal(self, block: __m512i, byte: u8) -> u64 {
        // SAFETY: `self` shows that the CPU has AVX-512.
        unsafe { _mm512_cmpeq_epi8_mask(block, _mm512_set1_epi8(byte.cast_signed())) }
    }

    #[inline(always)]
    fn within(self, block: __m512i, &[low, high]: &Self::Set, _: u64) -> u64 {
        // SAFETY: `self` shows that the CPU has AVX-512.
        unsafe {
            let found = _mm512_permutex2var_epi8(low, block, high);
            _mm512_movepi8_mask(_mm512_andnot_si512(block, found))
        }
    }

    #[inline(always)]
    fn beyond_ascii(self, block: __m512i) -> u64 {
        // SAFETY: `self` shows that the CPU has AVX-512.
        unsafe { _mm512_movepi8_mask(block) }
    }

    #[inline(always)]
    fn parity(self, bits: u64) -> u64 {
        self.0.parity(bits)
    }

    #[inline(always)]
    fn count(self, bits: u8) -> usize {
        self.0.count(bits)
    }

    #[inline(always)]
    fn list(self, mask: &[u8; 8], offset: u16, out: &mut [u16; BLOCK]) -> usize {
        let indices: __m512i = bytemuck::cast(std::array::from_fn::<u8, BLOCK, _>(|it| it as u8));
        let mask = u64::from_le_bytes(*mask);
        // SAFETY: `self` shows that the CPU has AVX-512.
        *out = bytemuck::cast(unsafe {
            let (found, offset) = (
                _mm512_mask_compress_epi8(indices, mask, indices),
                _mm512_set1_epi16(offset.cast_signed()),
            );
            [
                _mm512_add_epi16(_mm512_cvtepu8_epi16(_mm512_castsi512_si256(found)), offset),
                _mm512_add_epi16(_mm512_cvtepu8_epi16(_mm512_extracti64x4_epi64(found, 1)), offset),
            ]
        });
        mask.count_ones() as usize
    }
}
