//! The parser's AVX-512 kernels, which take 64 steps or bracket operations at once.

use std::arch::x86_64::*;

use crate::buffer::Buffer;
use crate::shuffles::{look_up, transpose};

/// In a plane: the list is shorter than this.
const NOTHING: u8 = u8::MAX;

/// Plane n holds byte n of each step's list.
pub(super) struct Planes(Vec<[__m512i; 4]>);

impl Planes {
    pub fn new(lists: &[Vec<u8>]) -> Option<Self> {
        let count = lists.iter().map(Vec::len).max()?.next_power_of_two().max(2);
        let fits =
            count <= 16 && lists.len() <= 256 && !lists.iter().any(|list| list.contains(&NOTHING));
        let byte = |step: usize, at: usize| lists.get(step).and_then(|list| list.get(at)).copied();
        let plane = |at| {
            bytemuck::cast(std::array::from_fn::<_, 256, _>(|step| {
                byte(step, at).unwrap_or(NOTHING)
            }))
        };
        fits.then(|| Self((0..count).map(plane).collect()))
    }

    #[target_feature(enable = "avx512f,avx512bw,avx512vbmi,avx512vbmi2,popcnt")]
    pub fn expand(&self, steps: &[u8], out: &mut Buffer<u8>) {
        let room = out.room(steps.len() * self.0.len());
        let written = match self.0.len() {
            2 => expand::<2>(&self.0, steps, room),
            4 => expand::<4>(&self.0, steps, room),
            8 => expand::<8>(&self.0, steps, room),
            _ => expand::<16>(&self.0, steps, room),
        };
        out.keep(written);
    }
}

/// Looks the steps up in each plane, interleaves the planes, and squeezes out the gaps.
#[target_feature(enable = "avx512f,avx512bw,avx512vbmi,avx512vbmi2,popcnt")]
fn expand<const N: usize>(planes: &[[__m512i; 4]], steps: &[u8], room: &mut [u8]) -> usize {
    // Transposing works within quarters, so the steps are dealt out to the quarters in turn.
    let each = 16 / N;
    let dealt: __m512i = bytemuck::cast(std::array::from_fn::<u8, 64, _>(|place| {
        let (quarter, within) = (place / 16, place % 16);
        ((within / each * 4 + quarter) * each + within % each) as u8
    }));
    let (planes, mut written) = (&planes[..N], 0);
    for group in steps.as_chunks::<64>().0 {
        let group = _mm512_permutexvar_epi8(dealt, bytemuck::cast(*group));
        let mut rows = [group; N];
        for (row, plane) in rows.iter_mut().zip(planes) {
            *row = look_up(plane, group);
        }
        for lists in transpose(rows) {
            let present = _mm512_cmpneq_epi8_mask(lists, _mm512_set1_epi8(NOTHING as i8));
            let packed = _mm512_mask_compress_epi8(lists, present, lists);
            room[written..written + 64].copy_from_slice(bytemuck::bytes_of(&packed));
            written += present.count_ones() as usize;
        }
    }
    written
}

/// Removes each push that is directly followed by its own pop, again and again while that pays.
///
/// ```text
/// ( [ ] { } ) ] (   →   ( ) ] (   →   ] (
/// ```
#[target_feature(enable = "avx512f,avx512bw,avx512vbmi2,popcnt")]
pub(super) fn cancel(ops: &mut Buffer<u8>) {
    while ops.len() >= 32 {
        let count = ops.len();
        let all = ops.with_room(2 * 64);
        // Pushes cancel nothing before them.
        all[count..].fill(1);
        let (mut kept, mut spill) = (0, 0);
        for at in (0..count).step_by(64) {
            let [here, after]: [__m512i; 2] =
                [at, at + 1].map(|at| bytemuck::pod_read_unaligned(&all[at..at + 64]));
            let one = _mm512_set1_epi8(1);
            let is_push = _mm512_test_epi8_mask(here, one);
            let pairs = _mm512_mask_cmpeq_epi8_mask(is_push, _mm512_xor_si512(here, one), after);
            let stays = !(pairs | pairs << 1 | spill);
            all[kept..kept + 64]
                .copy_from_slice(bytemuck::bytes_of(&_mm512_mask_compress_epi8(here, stays, here)));
            (kept, spill) = (kept + stays.count_ones() as usize, pairs >> 63);
        }
        ops.set_len(kept - (count.next_multiple_of(64) - count));
        if count - ops.len() < count / 16 {
            break;
        }
    }
}

/// The backward pass of `Nesting::survey`, over whole groups of 64 tokens from the back.
///
/// `depth` is how far the place is below the last spine entry. Within a group, a running sum gives
/// each token's height and a running maximum tells which reach the spine.
#[target_feature(enable = "avx512f,avx512bw,avx512vbmi,avx512vbmi2,popcnt")]
pub(super) fn find_spine(
    changes: &[i8; 256],
    groups: &[[u8; 64]],
    depth: &mut i32,
    entries: &mut [u32],
) -> usize {
    let changes: [__m512i; 4] = bytemuck::cast(*changes);
    let places: __m512i = bytemuck::cast(std::array::from_fn::<u8, 64, _>(|place| place as u8));
    let reversed = _mm512_sub_epi8(_mm512_set1_epi8(63), places);
    let shifted = |values: __m512i, by: u32, filler: __m512i| {
        _mm512_mask_permutexvar_epi8(
            filler,
            u64::MAX << by,
            _mm512_sub_epi8(places, _mm512_set1_epi8(by as i8)),
            values,
        )
    };
    let (zero, mut count) = (_mm512_setzero_si512(), 0);
    for group in groups.iter().rev() {
        let tokens = _mm512_permutexvar_epi8(reversed, bytemuck::cast(*group));
        let mut heights = look_up(&changes, tokens);
        for round in 0..6 {
            heights = _mm512_add_epi8(heights, shifted(heights, 1 << round, zero));
        }
        let mut peaks = heights;
        for round in 0..6 {
            peaks = _mm512_max_epi8(peaks, shifted(peaks, 1 << round, peaks));
        }
        let spine = _mm512_set1_epi8((*depth).min(i8::MAX.into()) as i8);
        let to_beat = _mm512_max_epi8(shifted(peaks, 1, spine), spine);
        let last = |values: __m512i| i32::from(bytemuck::cast::<_, [i8; 64]>(values)[63]);
        *depth = (*depth).max(last(peaks)) - last(heights);

        let kept = _mm512_cmpge_epi8_mask(heights, to_beat);
        let stays_open = _mm512_maskz_set1_epi8(_mm512_cmpgt_epi8_mask(heights, to_beat), 1);
        let [tokens, stays_open]: [[__m128i; 4]; 2] = bytemuck::cast(
            [tokens, stays_open].map(|values| _mm512_mask_compress_epi8(values, kept, values)),
        );
        let kept = kept.count_ones() as usize;
        for quarter in 0..kept.div_ceil(16).max(1) {
            let twice = _mm512_slli_epi32(_mm512_cvtepu8_epi32(tokens[quarter]), 1);
            let found: [u32; 16] =
                bytemuck::cast(_mm512_or_si512(twice, _mm512_cvtepu8_epi32(stays_open[quarter])));
            entries[count + 16 * quarter..][..16].copy_from_slice(&found);
        }
        count += kept;
    }
    count
}
