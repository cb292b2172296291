//! A template's AVX-512 kernels, for plans with few actions.

use std::arch::x86_64::*;

use llp_select::Mark;

use super::Traits;
use crate::cells::Cell;

const WORDS: usize = 16;
const MARK_WORDS: usize = size_of::<Mark>() / 4;
/// A vector holds this many cells.
const CELLS: usize = 4;

/// A word for each action.
type Table = [__m512i; 2];

pub(super) struct Tables {
    shapes: Table,
    /// The last word of a cell that is not empty, and of one that is.
    tails: [Table; 2],
}

#[inline]
#[target_feature(enable = "avx512f")]
fn look_up(table: &Table, actions: __m512i) -> __m512i {
    _mm512_permutex2var_epi32(table[0], actions, table[1])
}

/// For each word of the marks of `rows` rows: the shape of an action, and all ones for an offset.
pub(super) fn pattern(shapes: &[u32], rows: usize) -> Vec<u32> {
    let row = shapes.iter().flat_map(|&action| {
        bytemuck::cast::<_, [u32; MARK_WORDS]>(Mark { action, start: u32::MAX, end: u32::MAX })
    });
    row.collect::<Vec<_>>().repeat(rows)
}

impl Tables {
    pub fn new(traits: &[Traits]) -> Option<Self> {
        let table = |word: &dyn Fn(&Traits) -> u32| {
            bytemuck::cast(std::array::from_fn::<_, { 2 * WORDS }, _>(|at| {
                traits.get(at).map_or(0, word)
            }))
        };
        let tails = |is_empty: u32| {
            table(&|it| bytemuck::cast::<_, [u32; 4]>(it.cell(0, [is_empty, 1]))[3])
        };
        (traits.len() <= 2 * WORDS)
            .then(|| Self { shapes: table(&|it| it.shape), tails: [0, 1].map(tails) })
    }

    /// A count of marks at the start that all fit `pattern`. A few more may.
    #[target_feature(enable = "avx512f")]
    pub fn fitting(&self, marks: &[Mark], pattern: &[u32]) -> usize {
        let (words, mut count) = (bytemuck::cast_slice::<_, u32>(marks).as_chunks::<WORDS>().0, 0);
        for (&words, &wanted) in words.iter().zip(pattern.as_chunks::<WORDS>().0) {
            let (shapes, wanted) =
                (look_up(&self.shapes, bytemuck::cast(words)), bytemuck::cast(wanted));
            let is_action = _mm512_cmpneq_epi32_mask(wanted, _mm512_set1_epi32(-1));
            if _mm512_mask_cmpneq_epi32_mask(is_action, shapes, wanted) != 0 {
                break;
            }
            count += WORDS;
        }
        count / MARK_WORDS
    }

    /// Adds a cell for every `width`-th mark from the first on, for all but the last few.
    #[target_feature(enable = "avx512f")]
    pub fn gather(
        &self,
        (marks, width): (&[Mark], usize),
        (first_row, origin): (u32, u32),
        out: &mut Vec<Cell>,
    ) {
        // A mark and a cell both have their start and end as words 1 and 2.
        const ROWS: u16 = 0x1111;
        const TAILS: u16 = 0x8888;
        let each = |words: [u32; 4]| _mm512_broadcast_i32x4(bytemuck::cast(words));
        let (origin, more_rows) = (each([0, origin, origin, 0]), each([CELLS as u32; 4]));
        let mut rows = bytemuck::cast([0, 1, 2, 3].map(|row| [first_row + row; 4]));
        let (mut words, stride): (&[u32], _) = (bytemuck::cast_slice(marks), width * MARK_WORDS);
        while let Some(four) = words.get(..=CELLS * stride) {
            let load = |row: usize| {
                bytemuck::pod_read_unaligned(bytemuck::cast_slice(&four[row * stride..][..4]))
            };
            let marks = _mm512_inserti32x4::<1>(_mm512_castsi128_si512(load(0)), load(1));
            let marks = _mm512_inserti32x4::<3>(_mm512_inserti32x4::<2>(marks, load(2)), load(3));
            let marks = _mm512_sub_epi32(marks, origin);
            let starts = _mm512_shuffle_epi32::<0x55>(marks);
            let is_empty = _mm512_cmple_epi32_mask(_mm512_shuffle_epi32::<0xaa>(marks), starts);
            let actions = _mm512_shuffle_epi32::<0>(marks);
            let tails = _mm512_mask_blend_epi32(
                is_empty,
                look_up(&self.tails[0], actions),
                look_up(&self.tails[1], actions),
            );
            let cells = _mm512_mask_blend_epi32(ROWS, _mm512_max_epi32(marks, starts), rows);
            let cells: [Cell; CELLS] = bytemuck::cast(_mm512_mask_blend_epi32(TAILS, cells, tails));
            out.extend_from_slice(&cells);
            (words, rows) = (&words[CELLS * stride..], _mm512_add_epi32(rows, more_rows));
        }
    }
}
