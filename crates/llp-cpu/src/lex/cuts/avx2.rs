//! Packing by shuffles, eight codes at a time.

use std::arch::x86_64::*;

use llp_tables::lexer::Code;

use super::{Room, SET_BITS};

#[inline]
#[target_feature(enable = "avx2")]
fn load_eight(bytes: &[u8; 8]) -> __m128i {
    _mm_cvtsi64_si128(i64::from_le_bytes(*bytes))
}

/// # Safety
/// `kept` and `places` are at least as long as `codes`.
#[target_feature(enable = "avx2,popcnt")]
pub(super) unsafe fn gather(codes: &[u8], kept: &mut [u8], places: &mut [u16]) -> usize {
    let (mut count, mut offset) = (0, _mm_setzero_si128());
    for group in codes.as_chunks::<32>().0 {
        let zeros = _mm256_cmpeq_epi8(bytemuck::cast(*group), _mm256_setzero_si256());
        let masks = (!_mm256_movemask_epi8(zeros)).to_le_bytes();
        for (eight, mask) in group.as_chunks().0.iter().zip(masks) {
            let order = load_eight(&SET_BITS[usize::from(mask)]);
            let found = _mm_add_epi16(_mm_cvtepu8_epi16(order), offset);
            // SAFETY: `count` is at most the index of these eight codes.
            unsafe {
                _mm_storel_epi64(
                    kept.as_mut_ptr().add(count).cast(),
                    _mm_shuffle_epi8(load_eight(eight), order),
                );
                _mm_storeu_si128(places.as_mut_ptr().add(count).cast(), found);
            }
            count += mask.count_ones() as usize;
            offset = _mm_add_epi16(offset, _mm_set1_epi16(8));
        }
    }
    count
}

/// By mask: the bytes of the 16-bit numbers at its set bits.
static SET_PAIRS: [[u16; 8]; 256] = {
    let (mut table, mut at) = ([[0; 8]; 256], 0);
    while at < 8 * 256 {
        table[at / 8][at % 8] = SET_BITS[at / 8][at % 8] as u16 * 0x0202 + 0x0100;
        at += 1;
    }
    table
};

/// # Safety
/// As `gather`.
#[target_feature(enable = "avx2,popcnt")]
pub(super) unsafe fn gather_stops(
    codes: &[u8],
    stops: &[u16],
    kept: &mut [u8],
    places: &mut [u16],
) -> usize {
    let mut count = 0;
    for (group, stops) in codes.as_chunks::<32>().0.iter().zip(stops.as_chunks::<32>().0) {
        let zeros = _mm256_cmpeq_epi8(bytemuck::cast(*group), _mm256_setzero_si256());
        let masks = (!_mm256_movemask_epi8(zeros)).to_le_bytes().map(usize::from);
        for ((eight, stops), mask) in
            group.as_chunks().0.iter().zip(stops.as_chunks::<8>().0).zip(masks)
        {
            let found = _mm_shuffle_epi8(bytemuck::cast(*stops), bytemuck::cast(SET_PAIRS[mask]));
            let codes = _mm_shuffle_epi8(load_eight(eight), load_eight(&SET_BITS[mask]));
            // SAFETY: `count` is at most the index of these eight codes.
            unsafe {
                _mm_storel_epi64(kept.as_mut_ptr().add(count).cast(), codes);
                _mm_storeu_si128(places.as_mut_ptr().add(count).cast(), found);
            }
            count += mask.count_ones() as usize;
        }
    }
    count
}

/// # Safety
/// `places` is longer than `codes`, and `room` is at least as long.
#[target_feature(enable = "avx2,popcnt")]
pub(super) unsafe fn select(
    codes: &[u8],
    places: &[u16],
    origin: u32,
    room: Room<'_, u8>,
) -> usize {
    let (first, origin) =
        (_mm_set1_epi8(Code::FIRST_TERMINAL as i8), _mm256_set1_epi32(origin as i32));
    let mut count = 0;
    for (index, eight) in codes.as_chunks().0.iter().enumerate() {
        let eight = load_eight(eight);
        let mask = _mm_movemask_epi8(_mm_cmpeq_epi8(_mm_max_epu8(eight, first), eight)) as u8;
        let order = load_eight(&SET_BITS[usize::from(mask)]);
        let terminals = _mm_sub_epi8(_mm_shuffle_epi8(eight, order), first);
        // SAFETY: `count` is at most the index of these eight codes, and they have nine places.
        unsafe {
            _mm_storel_epi64(room.terminals.as_mut_ptr().add(count).cast(), terminals);
            for (side, out) in
                [room.starts.as_mut_ptr(), room.ends.as_mut_ptr()].into_iter().enumerate()
            {
                let wide = _mm256_cvtepu16_epi32(_mm_loadu_si128(
                    places.as_ptr().add(8 * index + side).cast(),
                ));
                let packed = _mm256_permutevar8x32_epi32(wide, _mm256_cvtepu8_epi32(order));
                _mm256_storeu_si256(out.add(count).cast(), _mm256_add_epi32(packed, origin));
            }
        }
        count += mask.count_ones() as usize;
    }
    count
}
