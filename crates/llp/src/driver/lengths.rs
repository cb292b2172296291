//! Passes quickly over openers and closers that must have equal lengths, and do not nest.
//!
//! That is all the work for a format such as FASTQ, which is parsed at a few hundred cycles a row.
//!
//! ```text
//! tokens    @ id ↵ sequence ↵ + ↵ quality ↵ @ id ↵ sequence ↵ + ↵ quality
//! openers   0 0  0 1        0 0 0 0       0 0 0  0 1        0 0 0 0
//! closers   0 0  0 0        0 0 0 1       0 0 0  0 0        0 0 0 1
//! ```

use std::ops::Range;

use llp_device::{Numbers, Spans, TokenSlice};

const WINDOW: usize = u64::BITS as usize;

/// Bit n is set if the n-th is `wanted`.
#[inline(always)]
fn places_of(terminals: &[u8; WINDOW], wanted: u8) -> u64 {
    // The product has the lowest bit of each byte in its highest byte.
    const GATHER: u64 = 0x0102_0408_1020_4080;
    let flags = terminals.map(|terminal| u8::from(terminal == wanted));
    let bytes = flags.as_chunks().0.iter().map(|&it| u64::from_le_bytes(it).wrapping_mul(GATHER));
    bytes.rfold(0, |later, own| later << 8 | own >> 56)
}

/// Some tokens soon after the first `from`, in which each opener is followed by a closer of its length.
/// `None` if it finds none.
pub(super) fn equal_pairs(
    tokens: TokenSlice<'_>,
    from: usize,
    [opener, closer]: [u8; 2],
) -> Option<Range<usize>> {
    let (Numbers::U8(terminals), Spans::Bytes { starts, ends, .. }) =
        (tokens.terminals, tokens.spans)
    else {
        return None;
    };
    // The start of the first token is not in `starts`.
    let from = from.max(1);
    let first = from + terminals.get(from..)?.iter().take(WINDOW).position(|&it| it == opener)?;
    let mut at = first;
    while let (Some(terminals), Some(starts), Some(ends)) = (
        terminals[at..].first_chunk::<WINDOW>(),
        starts[at..].first_chunk::<WINDOW>(),
        ends[at..].first_chunk::<WINDOW>(),
    ) {
        let (mut openers, mut closers) =
            (places_of(terminals, opener), places_of(terminals, closer));
        // Taking each opener from its closer leaves a run of ones between them, if they alternate.
        let between = closers.wrapping_sub(openers);
        let mut faults = u64::from(between ^ (between << 1) != openers | closers);
        faults |= between & closers;
        let length = |bits: u64| {
            let index = bits.trailing_zeros() as usize % WINDOW;
            ends[index].wrapping_sub(starts[index])
        };
        while closers != 0 {
            faults |= u64::from(length(openers) ^ length(closers));
            (openers, closers) = (openers & openers.wrapping_sub(1), closers & (closers - 1));
        }
        // An opener that is left starts the next window.
        if faults != 0 || openers & 1 != 0 {
            break;
        }
        at += openers.trailing_zeros() as usize;
    }
    Some(first..at)
}
