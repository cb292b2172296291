//! AVX-512 helpers that the lexer and the parser share.

use std::arch::x86_64::*;

/// Looks up 64 bytes in a table of 256.
#[inline]
#[target_feature(enable = "avx512f,avx512bw,avx512vbmi")]
pub(crate) fn look_up(table: &[__m512i; 4], indices: __m512i) -> __m512i {
    let low = _mm512_permutex2var_epi8(table[0], indices, table[1]);
    let high = _mm512_permutex2var_epi8(table[2], indices, table[3]);
    _mm512_mask_blend_epi8(_mm512_movepi8_mask(indices), low, high)
}

/// In each quarter, turns `N` rows of 16 bytes into 16 columns of `N`, one after another.
///
/// Interleaving the two halves of the rows rotates the bits of a byte's row and column by one, so
/// log₂ N rounds swap them.
#[inline]
#[target_feature(enable = "avx512f,avx512bw")]
pub(crate) fn transpose<const N: usize>(mut rows: [__m512i; N]) -> [__m512i; N] {
    for _ in 0..N.ilog2() {
        let before = rows;
        for index in 0..N / 2 {
            rows[2 * index] = _mm512_unpacklo_epi8(before[index], before[index + N / 2]);
            rows[2 * index + 1] = _mm512_unpackhi_epi8(before[index], before[index + N / 2]);
        }
    }
    rows
}
