//! Finds the stops of 64 bytes at once, with a bit for each byte.
//!
//! ```text
//! text       {   "a\"bcd": 12345}       an escape reaches 1 byte; spaces lead by 1, digits by 2
//! quotes     ....1......1........       the escaped one is left out
//! inside     ....1111111.........       the XOR of all bits so far
//! passed     ..11.1..111.....111.
//! stops      11..1.11...11111...1
//! ```

use wide::u16x8;

use super::rules::{ByteSet, MOST_STREAKS, Quoting, Rules, Side};
use super::{ROUND, SPAN, portable::Portable};
use crate::Simd;
use crate::lex::cuts::SET_BITS;

pub(super) const BLOCK: usize = 64;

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

/// What a CPU does with vectors.
pub(super) trait Layer: Copy {
    type Set;
    type Block: Copy;

    /// The test may miss bytes that are not `common`, and may find those that are `told` apart anyway.
    fn set(bytes: ByteSet, common: ByteSet, told: ByteSet) -> Self::Set;
    fn load(self, bytes: &[u8; BLOCK]) -> Self::Block;
    fn equal(self, block: Self::Block, byte: u8) -> u64;
    fn within(self, block: Self::Block, set: &Self::Set, told: u64) -> u64;
    fn beyond_ascii(self, block: Self::Block) -> u64;
    /// Each bit becomes the XOR of those up to it.
    fn parity(self, bits: u64) -> u64;
    fn count(self, bits: u8) -> usize;

    /// Writes the places of a block's stops, and counts them.
    #[inline(always)]
    fn list(self, mask: &[u8; 8], offset: u16, out: &mut [u16; BLOCK]) -> usize {
        let (mut offset, mut count) = (u16x8::splat(offset), 0);
        for eight in mask {
            // SAFETY: the bits are read through a reference, since taking bytes out of a word would
            // cost more. Each eight add at most eight places.
            unsafe {
                let eight = std::ptr::from_ref(eight).read_volatile();
                let next = out.as_mut_ptr().add(count).cast::<u16x8>();
                next.write_unaligned(PLACES[usize::from(eight)] + offset);
                (count, offset) = (count + self.count(eight), offset + u16x8::splat(8));
            }
        }
        count
    }
}

pub(super) struct Stops {
    pub places: [u16; ROUND + BLOCK],
    /// By block: which bytes leave the text inside quotes.
    insides: [u64; SPAN / BLOCK],
    /// By block: a bit for each stop, little end first.
    masks: [[u8; 8]; SPAN / BLOCK],
}

impl Default for Stops {
    fn default() -> Self {
        Self { places: [0; _], insides: [0; _], masks: [[0; 8]; _] }
    }
}

impl Stops {
    pub fn is_inside_after(&self, place: usize) -> bool {
        self.insides[place / BLOCK] >> (place % BLOCK) & 1 == 1
    }

    /// Turns the masks of the first blocks into places, and counts those.
    #[inline(always)]
    fn list(&mut self, layer: impl Layer, blocks: usize) -> usize {
        let mut count = 0;
        for (mask, offset) in self.masks[..blocks].iter().zip((0..).step_by(BLOCK)) {
            let room =
                self.places[count..].first_chunk_mut().expect("only the last block overflows");
            count += layer.list(mask, offset, room);
        }
        count
    }
}

/// Rules in a layer's own form.
pub(super) struct Sets<L: Layer> {
    quoting: Option<(Quoting, L::Set)>,
    /// With all bits set if one byte is lead enough.
    streaks: Vec<(L::Set, u64)>,
}

enum Kernel {
    Portable(Sets<Portable>),
    #[cfg(target_arch = "x86_64")]
    Avx2(super::avx2::Avx2, Sets<super::avx2::Avx2>),
    #[cfg(target_arch = "x86_64")]
    Avx512(super::avx512::Avx512, Sets<super::avx512::Avx512>),
}

pub(super) struct Finder {
    kernel: Kernel,
    passes_characters: bool,
}

impl Finder {
    pub fn new(rules: &Rules, common: ByteSet, _simd: Simd) -> Self {
        let passes_characters = rules.quoting.is_some_and(|quoting| quoting.has_characters);
        #[cfg(target_arch = "x86_64")]
        if let Some(layer) = super::avx512::Avx512::of(_simd) {
            let kernel = Kernel::Avx512(layer, Sets::new(rules, common));
            return Self { kernel, passes_characters };
        } else if let Some(layer) = super::avx2::Avx2::of(_simd) {
            return Self {
                kernel: Kernel::Avx2(layer, Sets::new(rules, common)),
                passes_characters,
            };
        }
        Self { kernel: Kernel::Portable(Sets::new(rules, common)), passes_characters }
    }

    /// Lists up to `ROUND` stops in whole blocks of `text`, within `SPAN`. Returns their count, and
    /// the count of bytes that they are all the stops of. `None` if those must be UTF-8 and are not.
    pub fn find(&self, side: Side, text: &[u8], out: &mut Stops) -> Option<(usize, usize)> {
        let blocks = text[..text.len().min(SPAN)].as_chunks().0;
        let (count, blocks) = match &self.kernel {
            Kernel::Portable(sets) => sets.find(Portable, side, blocks, out),
            #[cfg(target_arch = "x86_64")]
            Kernel::Avx2(layer, sets) => layer.find(sets, side, blocks, out),
            #[cfg(target_arch = "x86_64")]
            Kernel::Avx512(layer, sets) => layer.find(sets, side, blocks, out),
        };
        let (count, length) =
            if count > ROUND { (ROUND, out.places[ROUND].into()) } else { (count, blocks * BLOCK) };
        if !self.passes_characters {
            return Some((count, length));
        }
        // Either end may lie within a character. The bytes at the start are stops; those at the end
        // are stops too, or are left to the next round.
        let first = text[..length].iter().position(u8::is_ascii).unwrap_or(0);
        let end = text[..length].iter().rposition(u8::is_ascii).map_or(0, |last| last + 1);
        simdutf8::basic::from_utf8(&text[first..end]).ok()?;
        Some((
            count,
            out.places[..count].last().map_or(end, |&last| end.max(usize::from(last) + 1)),
        ))
    }
}

/// The bytes that follow an odd count of escapes, and whether the next block's first does.
///
/// Adding its first bit to a row of escapes carries to the byte after the row. The count is odd if
/// one of those two places is odd and the other even.
#[inline(always)]
fn escaped(escapes: u64, first: u64) -> (u64, u64) {
    const EVEN: u64 = u64::MAX / 3;
    let escapes = escapes & !first;
    let starts = escapes & !(escapes << 1);
    let after_even = escapes.wrapping_add(starts & EVEN);
    let (after_odd, spills) = escapes.overflowing_add(starts & !EVEN);
    ((after_even & !EVEN | after_odd & EVEN) & !escapes | first, spills.into())
}

/// The bit before each. `carry` is that before the first, and becomes the last.
#[inline(always)]
fn behind(bits: u64, carry: &mut u64) -> u64 {
    bits << 1 | std::mem::replace(carry, bits >> 63)
}

impl<L: Layer> Sets<L> {
    fn new(rules: &Rules, common: ByteSet) -> Self {
        let set = |bytes| L::set(bytes, common, rules.marks());
        let streaks = rules.streaks.iter();
        Self {
            quoting: rules.quoting.map(|quoting| (quoting, set(quoting.filling))),
            streaks: streaks
                .map(|it| (set(it.bytes), u64::MAX * u64::from(it.lead == 1)))
                .collect(),
        }
    }

    /// Returns the counts of stops and of blocks.
    #[inline(always)]
    pub fn find(
        &self,
        layer: L,
        side: Side,
        blocks: &[[u8; BLOCK]],
        out: &mut Stops,
    ) -> (usize, usize) {
        let blocks = match (self.quoting.as_ref(), self.streaks.len()) {
            (None, 0) => self.mark::<0>(None, layer, side, blocks, out),
            (None, 1) => self.mark::<1>(None, layer, side, blocks, out),
            (None, _) => self.mark::<MOST_STREAKS>(None, layer, side, blocks, out),
            (Some(it), 0) => self.mark::<0>(Some(it), layer, side, blocks, out),
            (Some(it), 1) => self.mark::<1>(Some(it), layer, side, blocks, out),
            (Some(it), _) => self.mark::<MOST_STREAKS>(Some(it), layer, side, blocks, out),
        };
        (out.list(layer, blocks), blocks)
    }

    /// Marks the stops of blocks until there are more than `ROUND`, and returns the count of blocks.
    #[inline(always)]
    fn mark<const STREAKS: usize>(
        &self,
        quoting: Option<&(Quoting, L::Set)>,
        layer: L,
        side: Side,
        blocks: &[[u8; BLOCK]],
        out: &mut Stops,
    ) -> usize {
        let streaks = &self.streaks[..STREAKS];
        let (escape, reach) = quoting.and_then(|it| it.0.escape).unzip();
        // Each of these is what the block before leaves to the next.
        let (mut was_inside, mut was_filling) = (u64::from(side.is_inside).wrapping_neg(), 0);
        let (mut is_escaped, mut reached) = (side.is_escaped.into(), (1 << reach.unwrap_or(0)) - 1);
        let (mut was_in_streak, mut count) = ([[0; 2]; STREAKS], 0);
        let mut was_in_stop = 0;
        let outputs = out.insides.iter_mut().zip(&mut out.masks);
        for (index, (bytes, (insides, mask))) in blocks.iter().zip(outputs).enumerate() {
            let (block, mut passed) = (layer.load(bytes), 0);
            let all_quotes = quoting.map_or(0, |(quoting, _)| layer.equal(block, quoting.quote));
            let escapes = escape.map_or(0, |escape| layer.equal(block, escape));
            let told = all_quotes | escapes;
            for ((set, is_short), [one, two]) in streaks.iter().zip(&mut was_in_streak) {
                let bits = layer.within(block, set, told);
                let second = bits & behind(bits, one);
                passed |= second & (behind(second, two) | is_short);
            }
            if let Some((Quoting { has_characters, .. }, filling)) = quoting {
                let high = if *has_characters { layer.beyond_ascii(block) } else { 0 };
                let filling = layer.within(block, filling, told) | high;
                let (mut quotes, mut free) = (all_quotes, u64::MAX);
                if escapes | reached != 0 {
                    let (escaped, spills) = escaped(escapes, is_escaped);
                    let (mut near, mut covered) = (u128::from(escapes) << 1, 1);
                    while let by @ 1.. = covered.min(reach.unwrap_or(1) - covered) {
                        (near, covered) = (near | near << by, covered + by);
                    }
                    (quotes, free) = (quotes & !escaped, !(near as u64 | reached));
                    (is_escaped, reached) = (spills, (near >> u64::BITS) as u64);
                }
                let inside = layer.parity(quotes) ^ was_inside;
                let filled = filling & behind(filling | all_quotes, &mut was_filling);
                passed = (inside & filled | !inside & passed) & free;
                if *has_characters {
                    // After a stop that is not ASCII, all up to the next ASCII byte are stops.
                    let stops = high & !passed;
                    let (sum, spills) = high.overflowing_add(stops & !(stops << 1) | was_in_stop);
                    (passed, was_in_stop) = (passed & !(sum ^ high), spills.into());
                }
                was_inside = (inside.cast_signed() >> 63).cast_unsigned();
                *insides = inside;
            } else {
                *insides = 0;
            }
            (*mask, count) = ((!passed).to_le_bytes(), count + passed.count_zeros() as usize);
            if count > ROUND {
                return index + 1;
            }
        }
        blocks.len()
    }
}
