//! Walks 64 lanes at once with AVX-512: a vector holds one byte of each, and shuffles do the lookups.

use std::arch::x86_64::*;

use llp_host::prefetch;
use llp_tables::lexer::LexState;

use super::comb::{Comb, STUCK_CODE};
use super::lanes::LANE;
use crate::shuffles::{look_up, transpose};

pub(super) const LANES: usize = 64;

/// The bytes taken from each lane at a time.
const TILE: usize = 16;
const TILES: usize = LANE / TILE;

/// How far ahead in each lane text is fetched.
const FETCH_AHEAD: usize = 192;

/// Writes each byte's code and returns each lane's last state. A lane that gets stuck has any codes.
#[target_feature(enable = "avx512f,avx512bw,avx512vl,avx512vbmi")]
pub(super) fn transduce(
    comb: &Comb,
    starts: &[LexState; LANES],
    text: &[u8; LANES * LANE],
    codes: &mut [u8; LANES * LANE],
) -> [LexState; LANES] {
    let [class_of, class, next, code]: [[__m512i; 4]; 4] =
        bytemuck::cast([comb.class_of, comb.class, comb.next, comb.code]);
    let usual_next: __m512i = bytemuck::cast(comb.usual_next);
    let mut states: __m512i = bytemuck::cast(starts.map(|state| comb.slot_of[state.index()]));
    let mut highest_code = _mm512_setzero_si512();
    // Vector j holds lanes j, j + 16, j + 32 and j + 48.
    let place =
        |turn: usize, vector: usize, quarter: usize| (quarter * TILE + vector) * LANE + turn * TILE;
    let load = |turn, vector| {
        let quarter =
            |quarter| bytemuck::pod_read_unaligned(&text[place(turn, vector, quarter)..][..TILE]);
        let half = _mm512_inserti32x4(_mm512_castsi128_si512(quarter(0)), quarter(1), 1);
        _mm512_inserti32x4(_mm512_inserti32x4(half, quarter(2), 2), quarter(3), 3)
    };
    let mut store = |turn, vector, row| {
        let mut store = |quarter, part: __m128i| {
            codes[place(turn, vector, quarter)..][..TILE].copy_from_slice(bytemuck::bytes_of(&part))
        };
        store(0, _mm512_castsi512_si128(row));
        store(1, _mm512_extracti32x4_epi32(row, 1));
        store(2, _mm512_extracti32x4_epi32(row, 2));
        store(3, _mm512_extracti32x4_epi32(row, 3));
    };
    let mut upcoming: [__m512i; TILE] = std::array::from_fn(|vector| load(0, vector));
    let mut finished = upcoming;
    for turn in 0..TILES {
        let mut tile = transpose(upcoming);
        // Each step waits for the last, which leaves time for the tiles before and after, and to
        // fetch the next share.
        for (index, vector) in tile.iter_mut().enumerate() {
            let fetch = |place| text.as_ptr().wrapping_add(place);
            _mm_prefetch(fetch(place(turn, index, turn % 4) + FETCH_AHEAD).cast(), _MM_HINT_T0);
            prefetch(fetch(text.len() + (turn * TILE + index) * LANES));
            upcoming[index] = load((turn + 1).min(TILES - 1), index);
            store(turn.saturating_sub(1), index, finished[index]);

            let classes = look_up(&class_of, *vector);
            let slots = _mm512_add_epi8(states, classes);
            let is_own = _mm512_cmpeq_epi8_mask(look_up(&class, slots), classes);
            *vector = look_up(&code, _mm512_mask_blend_epi8(is_own, states, slots));
            states = _mm512_mask_blend_epi8(
                is_own,
                _mm512_permutexvar_epi8(classes, usual_next),
                look_up(&next, slots),
            );
            highest_code = _mm512_max_epu8(highest_code, *vector);
        }
        finished = transpose(tile);
    }
    finished.into_iter().enumerate().for_each(|(vector, row)| store(TILES - 1, vector, row));
    let [slots, highest]: [[u8; LANES]; 2] = bytemuck::cast([states, highest_code]);
    std::array::from_fn(|lane| {
        if highest[lane] == STUCK_CODE { LexState::STUCK } else { comb.state(slots[lane]) }
    })
}
