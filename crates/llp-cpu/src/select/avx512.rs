//! Selection's AVX-512 kernels, which take 64 steps at once.

use std::arch::x86_64::*;

use llp_select::Mark;

use super::fixed::FixedStep;
use super::{Lexemes, StepShape};
use crate::shuffles::look_up;

pub(super) const GROUP: usize = 64;
const HALF: usize = GROUP / 2;
const WORDS: usize = 16;

/// A byte for each step.
type Plane = [__m512i; 4];

fn plane<T>(steps: &[T], byte: impl Fn(&T) -> Option<u8>) -> Option<Plane> {
    let bytes: Vec<u8> = steps.iter().map(byte).collect::<Option<_>>()?;
    Some(bytemuck::cast(<[u8; 256]>::try_from(bytes).ok()?))
}

fn lanes<const N: usize, T: bytemuck::Pod>(lane: impl Fn(usize) -> T) -> __m512i {
    bytemuck::pod_read_unaligned(bytemuck::cast_slice(&std::array::from_fn::<T, N, _>(lane)))
}

/// What each step does to the height of the stack.
pub(super) struct Heights {
    changes: Plane,
    pushes: Plane,
    reaches: Plane,
    /// For each round of a prefix sum: the lanes that it adds.
    earlier: [__m512i; 5],
}

impl Heights {
    pub fn new(shapes: &[StepShape]) -> Option<Self> {
        let signed = |number: i32| i8::try_from(number).ok().map(i8::cast_unsigned);
        Some(Self {
            changes: plane(shapes, |shape| signed(shape.change))?,
            pushes: plane(shapes, |shape| signed(shape.pushes))?,
            reaches: plane(shapes, |shape| signed(shape.reach))?,
            earlier: [1, 2, 4, 8, 16].map(|by| lanes::<HALF, _>(|at| at.wrapping_sub(by) as u16)),
        })
    }

    /// Passes back over whole groups in which no step pushes an entry under the top `above`.
    /// Returns the count of steps that are left, and what `above` is before the others.
    #[target_feature(enable = "avx512f,avx512bw,avx512vbmi")]
    pub fn pass_back(&self, steps: &[u8], mut above: i64) -> (usize, i64) {
        let later =
            [1, 2, 4, 8, 16].map(|by| (u32::MAX >> by, lanes::<HALF, _>(|at| (at + by) as u16)));
        let halves = |bytes| {
            let (last, first) =
                (_mm512_extracti64x4_epi64::<1>(bytes), _mm512_castsi512_si256(bytes));
            [_mm512_cvtepi8_epi16(last), _mm512_cvtepi8_epi16(first)]
        };
        let mut left = steps.len();
        for &group in steps.as_rchunks::<GROUP>().1.iter().rev() {
            let changes = halves(look_up(&self.changes, bytemuck::cast(group)));
            let pushes = halves(look_up(&self.pushes, bytemuck::cast(group)));
            for (changes, pushes) in changes.into_iter().zip(pushes) {
                // The change from before each step to the end of the half.
                let mut sums = changes;
                for (mask, places) in later {
                    sums =
                        _mm512_add_epi16(sums, _mm512_maskz_permutexvar_epi16(mask, places, sums));
                }
                let needed = _mm512_add_epi16(_mm512_sub_epi16(sums, changes), pushes);
                let room = _mm512_set1_epi16(above.min(i16::MAX.into()) as i16);
                if _mm512_cmpgt_epi16_mask(needed, room) != 0 {
                    return (left, above);
                }
                (left, above) = (left - HALF, above - i64::from(_mm512_cvtsi512_si32(sums) as i16));
            }
        }
        (left, above)
    }

    /// Passes over steps that read only the top `above` entries or their own pushes, unless few are
    /// left. Returns their count, and what `above` is after them.
    #[target_feature(enable = "avx512f,avx512bw,avx512vbmi")]
    pub fn pass_on(&self, steps: &[u8], mut above: i64) -> (usize, i64) {
        let mut done = 0;
        for &half in steps.as_chunks::<HALF>().0 {
            let half = _mm512_zextsi256_si512(bytemuck::cast(half));
            let changes =
                _mm512_cvtepi8_epi16(_mm512_castsi512_si256(look_up(&self.changes, half)));
            let reaches =
                _mm512_cvtepi8_epi16(_mm512_castsi512_si256(look_up(&self.reaches, half)));
            // The change from the start to after each step.
            let mut sums = changes;
            for (round, &places) in self.earlier.iter().enumerate() {
                let mask = u32::MAX << (1 << round);
                sums = _mm512_add_epi16(sums, _mm512_maskz_permutexvar_epi16(mask, places, sums));
            }
            let needed = _mm512_sub_epi16(_mm512_add_epi16(reaches, changes), sums);
            let room = _mm512_set1_epi16(above.min(i16::MAX.into()) as i16);
            let count = _mm512_cmpgt_epi16_mask(needed, room).trailing_zeros() as usize;
            let sums: [i16; HALF] = bytemuck::cast(sums);
            (done, above) = (
                done + count,
                above + count.checked_sub(1).map_or(0, |last| i64::from(sums[last])),
            );
            if count < HALF {
                break;
            }
        }
        (done, above)
    }
}

/// The marks of steps that need no context.
pub(super) struct FixedMarks {
    actions: Plane,
    /// In the high bit.
    is_at_token: Plane,
    /// For each vector of 16 marks: where its words come from, and those that are ends.
    weave: [(__m512i, u16); 3],
}

/// In place of an action: the step has several marks.
const SEVERAL: u8 = u8::MAX;

impl FixedMarks {
    pub fn new(steps: &[FixedStep]) -> Option<Self> {
        let action = |step: &FixedStep| match step.earlier.is_empty() {
            true => u8::try_from(step.action).ok().filter(|&it| it != SEVERAL),
            false => Some(SEVERAL),
        };
        // Word n of the marks is field n % 3 of mark n / 3. The third field is merged in afterwards.
        let weave = [0, 1, 2].map(|vector| {
            let word = |at| vector * WORDS + at;
            let is_end = (0..WORDS).fold(0, |mask, at| mask | u16::from(word(at) % 3 == 2) << at);
            (lanes::<WORDS, _>(|at| (word(at) / 3 + word(at) % 3 % 2 * WORDS) as u32), is_end)
        });
        Some(Self {
            weave,
            actions: plane(steps, action)?,
            is_at_token: plane(steps, |step| Some(u8::from(step.is_at_token) << 7))?,
        })
    }

    /// Marks `count` steps from step `first` on, by whole groups of `steps`, up to one in which a step has
    /// several marks. Returns the counts of steps and of marks. `room` has a place for each step, and for
    /// 16 more unless the last group is whole.
    #[target_feature(enable = "avx512f,avx512bw,avx512vbmi,popcnt")]
    pub fn mark(
        &self,
        (steps, count): (&[u8], usize),
        (lexemes, first): (&Lexemes<'_>, usize),
        room: &mut [Mark],
    ) -> (usize, usize) {
        let to_offset = _mm512_set1_epi32(lexemes.to_offset as i32);
        let load =
            |places: &[u32]| bytemuck::pod_read_unaligned(bytemuck::cast_slice(&places[..WORDS]));
        let (room, mut done, mut made): (&mut [u8], _, _) = (bytemuck::cast_slice_mut(room), 0, 0);
        for &group in steps.as_chunks::<GROUP>().0.iter().take(count.div_ceil(GROUP)) {
            let wanted = u64::MAX >> GROUP.saturating_sub(count - done);
            let actions =
                _mm512_maskz_mov_epi8(wanted, look_up(&self.actions, bytemuck::cast(group)));
            if _mm512_cmpeq_epi8_mask(actions, _mm512_set1_epi8(SEVERAL as i8)) != 0 {
                break;
            }
            let has_mark = _mm512_test_epi8_mask(actions, actions);
            if has_mark == 0 {
                done += GROUP;
                continue;
            }
            let is_at_token =
                _mm512_movepi8_mask(look_up(&self.is_at_token, bytemuck::cast(group)));
            let starts = &lexemes.starts[first + done + 1..][..GROUP];
            let ends = &lexemes.ends[first + done..][..GROUP + 1];
            let quarters: [__m128i; 4] = bytemuck::cast(actions);
            for (at, actions) in (0..GROUP).step_by(WORDS).zip(quarters) {
                let has_mark = (has_mark >> at) as u16;
                let end = _mm512_mask_blend_epi32(
                    (is_at_token >> at) as u16,
                    load(&ends[at..]),
                    load(&ends[at + 1..]),
                );
                let start = _mm512_add_epi32(load(&starts[at..]), to_offset);
                let pack = |all| _mm512_mask_compress_epi32(all, has_mark, all);
                let (action, start) = (pack(_mm512_cvtepu8_epi32(actions)), pack(start));
                let (end, mut marks) = (pack(_mm512_add_epi32(end, to_offset)), [action; 3]);
                for (words, (places, is_end)) in marks.iter_mut().zip(self.weave) {
                    let two = _mm512_permutex2var_epi32(action, places, start);
                    *words = _mm512_mask_permutexvar_epi32(two, is_end, places, end);
                }
                room[made * size_of::<Mark>()..][..size_of_val(&marks)]
                    .copy_from_slice(bytemuck::bytes_of(&marks));
                made += has_mark.count_ones() as usize;
            }
            done += GROUP;
        }
        (done.min(count), made)
    }
}
