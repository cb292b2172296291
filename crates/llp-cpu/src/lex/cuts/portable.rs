//! Packing with ordinary 64-bit arithmetic.

use llp_device::Unit;
use llp_tables::lexer::Code;

use super::{Room, SET_BITS};

/// One bit for each code that is not zero.
///
/// ```text
/// bytes             00 05 00 81   adding 7f to the low bits carries into the top bit
/// tops              00 80 00 80
/// times 0204…81     the top byte of the product collects them as 0101
/// ```
#[inline]
fn occupied<C: Unit>(codes: &[C; 8]) -> u8 {
    const LOW: u64 = 0x7f7f_7f7f_7f7f_7f7f;
    let word = u64::from_le_bytes(codes.map(|code| (code.index() | code.index() >> 8) as u8));
    let tops = (((word & LOW) + LOW) | word) & !LOW;
    (tops.wrapping_mul(0x0002_0408_1020_4081) >> 56) as u8
}

pub(super) fn gather<C: Unit>(codes: &[C], kept: &mut [C], places: &mut [u16]) -> usize {
    let mut count = 0;
    for (index, eight) in codes.as_chunks().0.iter().enumerate() {
        let mask = occupied(eight);
        let found = SET_BITS[usize::from(mask)].map(|place| u16::from(place) + 8 * index as u16);
        places[count..count + 8].copy_from_slice(&found);
        count += mask.count_ones() as usize;
    }
    for (kept, &place) in kept.iter_mut().zip(&places[..count]) {
        *kept = codes[usize::from(place)];
    }
    count
}

pub(super) fn gather_stops<C: Unit>(
    codes: &[C],
    stops: &[u16],
    kept: &mut [C],
    places: &mut [u16],
) -> usize {
    let (kept, places, mut count) = (&mut kept[..codes.len()], &mut places[..codes.len()], 0);
    for (&code, &stop) in codes.iter().zip(stops) {
        // SAFETY: `count` is at most the index of this code.
        unsafe {
            (*kept.get_unchecked_mut(count), *places.get_unchecked_mut(count)) = (code, stop)
        };
        count += usize::from(code != C::default());
    }
    count
}

pub(super) fn select<C: Unit>(
    codes: &[C],
    places: &[u16],
    origin: u32,
    room: &mut Room<'_, C>,
) -> usize {
    let (terminals, starts, ends) = (
        &mut room.terminals[..codes.len()],
        &mut room.starts[..codes.len()],
        &mut room.ends[..codes.len()],
    );
    let (mut count, mut start) = (0, origin + u32::from(places[0]));
    for (&code, &end) in codes.iter().zip(&places[1..]) {
        let (terminal, is_skipped) =
            (code.index() as u32).overflowing_sub(Code::FIRST_TERMINAL.into());
        let end = origin + u32::from(end);
        // SAFETY: `count` is at most the index of this code.
        unsafe {
            *terminals.get_unchecked_mut(count) = C::truncate(terminal);
            (*starts.get_unchecked_mut(count), *ends.get_unchecked_mut(count)) = (start, end);
        }
        (count, start) = (count + usize::from(!is_skipped), end);
    }
    count
}
