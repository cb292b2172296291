//! Packing by the compress instructions.

use std::arch::x86_64::*;

use llp_tables::lexer::Code;

use super::Room;

/// # Safety
/// `kept` and `places` are at least as long as `codes`.
#[target_feature(enable = "avx512f,avx512bw,avx512vl,avx512vbmi2,popcnt")]
pub(super) unsafe fn gather(codes: &[u8], kept: &mut [u8], places: &mut [u16]) -> usize {
    let indices: __m512i = bytemuck::cast(std::array::from_fn::<u8, 64, _>(|index| index as u8));
    let (mut count, mut offset) = (0, _mm512_setzero_si512());
    for group in codes.as_chunks::<64>().0 {
        let group: __m512i = bytemuck::cast(*group);
        let mask = _mm512_test_epi8_mask(group, group);
        let found = _mm512_mask_compress_epi8(indices, mask, indices);
        let halves = [_mm512_castsi512_si256(found), _mm512_extracti64x4_epi64(found, 1)];
        // SAFETY: `count` is at most the index of these 64 codes.
        unsafe {
            _mm512_storeu_si512(
                kept.as_mut_ptr().add(count).cast(),
                _mm512_mask_compress_epi8(group, mask, group),
            );
            for (index, half) in halves.into_iter().enumerate() {
                let wide = _mm512_add_epi16(_mm512_cvtepu8_epi16(half), offset);
                _mm512_storeu_si512(places.as_mut_ptr().add(count + 32 * index).cast(), wide);
            }
        }
        count += mask.count_ones() as usize;
        offset = _mm512_add_epi16(offset, _mm512_set1_epi16(64));
    }
    count
}

/// # Safety
/// `places` is longer than `codes`, and `room` is at least as long.
#[target_feature(enable = "avx512f,avx512bw,avx512vl,avx512vbmi2,popcnt")]
pub(super) unsafe fn select(
    codes: &[u8],
    places: &[u16],
    origin: u32,
    room: Room<'_, u8>,
) -> usize {
    let (first, origin) =
        (_mm_set1_epi8(Code::FIRST_TERMINAL as i8), _mm512_set1_epi32(origin as i32));
    let mut count = 0;
    for (index, group) in codes.as_chunks::<16>().0.iter().enumerate() {
        let group: __m128i = bytemuck::cast(*group);
        let mask = _mm_cmpge_epu8_mask(group, first);
        let terminals = _mm_sub_epi8(_mm_mask_compress_epi8(group, mask, group), first);
        // SAFETY: `count` is at most the index of these 16 codes, and they have 17 places.
        unsafe {
            _mm_storeu_si128(room.terminals.as_mut_ptr().add(count).cast(), terminals);
            for (side, out) in
                [room.starts.as_mut_ptr(), room.ends.as_mut_ptr()].into_iter().enumerate()
            {
                let wide = _mm512_cvtepu16_epi32(_mm256_loadu_si256(
                    places.as_ptr().add(16 * index + side).cast(),
                ));
                let packed = _mm512_maskz_compress_epi32(mask, _mm512_add_epi32(wide, origin));
                _mm512_storeu_si512(out.add(count).cast(), packed);
            }
        }
        count += mask.count_ones() as usize;
    }
    count
}

/// # Safety
/// As `gather`.
#[target_feature(enable = "avx512f,avx512bw,avx512vl,avx512vbmi2,popcnt")]
pub(super) unsafe fn gather_stops(
    codes: &[u8],
    stops: &[u16],
    kept: &mut [u8],
    places: &mut [u16],
) -> usize {
    let mut count = 0;
    for (group, stops) in codes.as_chunks::<32>().0.iter().zip(stops.as_chunks::<32>().0) {
        let (group, stops): (__m256i, __m512i) = (bytemuck::cast(*group), bytemuck::cast(*stops));
        let mask = _mm256_test_epi8_mask(group, group);
        // SAFETY: `count` is at most the index of these 32 codes.
        unsafe {
            _mm256_storeu_si256(
                kept.as_mut_ptr().add(count).cast(),
                _mm256_mask_compress_epi8(group, mask, group),
            );
            _mm512_storeu_si512(
                places.as_mut_ptr().add(count).cast(),
                _mm512_mask_compress_epi16(stops, mask, stops),
            );
        }
        count += mask.count_ones() as usize;
    }
    count
}
