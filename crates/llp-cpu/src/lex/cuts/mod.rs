//! Packs a segment's codes into tokens, in two steps without branches.
//!
//! ```text
//! text        [ 1 2 ,   3 ]
//! codes       . [ . n , _ n      a code says what ended just before its byte
//! gathered    [@1 n@3 ,@4 _@5 n@6
//! selected    [ ?..1   n 1..3   , 3..4   n 5..6
//! ```

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod portable;

use llp_device::{Unit, Width};
use llp_tables::lexer::{Code, Transducer};

use super::tokens::{Room, Tokens};
use crate::Simd;
use crate::buffer::Buffer;

/// Kernels read and write up to this many items at once.
pub(super) const GROUP: usize = 64;

/// By mask: the places of its set bits.
pub(super) static SET_BITS: [[u8; 8]; 256] = {
    let mut table = [[0; 8]; 256];
    let mut mask = 0;
    while mask < 256 {
        let (mut rest, mut count) = (mask as u8, 0);
        while rest != 0 {
            table[mask][count] = rest.trailing_zeros() as u8;
            (rest, count) = (rest & (rest - 1), count + 1);
        }
        mask += 1;
    }
    table
};

#[derive(Default)]
pub(super) struct Cuts {
    codes: Buffer<u8>,
    /// One unused place, then each cut's offset in the segment.
    places: Buffer<u16>,
}

impl Cuts {
    /// `codes` is whole groups. They are for the bytes from offset `origin` on, or for the `stops`
    /// among those.
    pub fn pack<C: Unit>(
        &mut self,
        simd: Simd,
        transducer: &Transducer,
        (codes, stops): (&[C], Option<&[u16]>),
        origin: u32,
        out: &mut Tokens,
    ) {
        let simd = if C::WIDTH == Width::U8 { simd } else { Simd::Portable };
        let places = self.places.room(1 + codes.len() + GROUP);
        let kept: &mut [C] =
            bytemuck::cast_slice_mut(self.codes.room(size_of::<C>() * (codes.len() + GROUP)));
        let count = match stops {
            Some(stops) => gather_stops(simd, codes, &stops[..codes.len()], kept, &mut places[1..]),
            None => gather(simd, codes, kept, &mut places[1..]),
        };
        if count == 0 {
            return;
        }
        let highest = || kept[..count].iter().fold(C::default(), |high, &code| high.max(code));
        if !transducer.cut_lists.is_empty() && highest().index() >= transducer.first_list.into() {
            return expand_lists(transducer, &kept[..count], &places[1..], origin, out);
        }
        kept[count..count + GROUP].fill(C::default());
        let first_start = out.last_cut;
        let mut room = out.room(count + GROUP);
        let tokens =
            select(simd, &kept[..count.next_multiple_of(GROUP)], places, origin, &mut room);
        if kept[0].index() >= Code::FIRST_TERMINAL.into() {
            room.starts[0] = first_start;
        }
        out.keep::<C>(tokens);
        out.last_cut = origin + u32::from(places[count]);
    }
}

/// Keeps the codes that are not zero, with their places.
fn gather<C: Unit>(simd: Simd, codes: &[C], kept: &mut [C], places: &mut [u16]) -> usize {
    assert!(kept.len().min(places.len()) >= codes.len() + GROUP);
    #[cfg(target_arch = "x86_64")]
    let (narrow, kept_narrow) = (bytemuck::cast_slice(codes), bytemuck::cast_slice_mut(kept));
    match simd {
        // SAFETY: `Cpu::new` checked the CPU, and the room is checked above.
        #[cfg(target_arch = "x86_64")]
        Simd::Avx2 => unsafe { avx2::gather(narrow, kept_narrow, places) },
        // SAFETY: the same.
        #[cfg(target_arch = "x86_64")]
        Simd::Avx512 => unsafe { avx512::gather(narrow, kept_narrow, places) },
        _ => portable::gather(codes, kept, places),
    }
}

/// The same, where each code's place is given.
fn gather_stops<C: Unit>(
    simd: Simd,
    codes: &[C],
    stops: &[u16],
    kept: &mut [C],
    places: &mut [u16],
) -> usize {
    assert!(kept.len().min(places.len()) >= codes.len() + GROUP);
    #[cfg(target_arch = "x86_64")]
    let (narrow, kept_narrow) = (bytemuck::cast_slice(codes), bytemuck::cast_slice_mut(kept));
    match simd {
        // SAFETY: `Cpu::new` checked the CPU, and the room is checked above.
        #[cfg(target_arch = "x86_64")]
        Simd::Avx2 => unsafe { avx2::gather_stops(narrow, stops, kept_narrow, places) },
        // SAFETY: the same.
        #[cfg(target_arch = "x86_64")]
        Simd::Avx512 => unsafe { avx512::gather_stops(narrow, stops, kept_narrow, places) },
        _ => portable::gather_stops(codes, stops, kept, places),
    }
}

/// Keeps the terminals. The token of `codes[i]` runs from `places[i]` to `places[i + 1]`.
fn select<C: Unit>(
    simd: Simd,
    codes: &[C],
    places: &[u16],
    origin: u32,
    room: &mut Room<'_, C>,
) -> usize {
    assert!(places.len() > codes.len());
    assert!(room.terminals.len().min(room.starts.len()).min(room.ends.len()) >= codes.len());
    #[cfg(target_arch = "x86_64")]
    let (narrow, narrow_room) = (
        bytemuck::cast_slice(codes),
        Room {
            terminals: bytemuck::cast_slice_mut(room.terminals),
            starts: room.starts,
            ends: room.ends,
        },
    );
    match simd {
        // SAFETY: `Cpu::new` checked the CPU, and the lengths are checked above.
        #[cfg(target_arch = "x86_64")]
        Simd::Avx2 => unsafe { avx2::select(narrow, places, origin, narrow_room) },
        // SAFETY: the same.
        #[cfg(target_arch = "x86_64")]
        Simd::Avx512 => unsafe { avx512::select(narrow, places, origin, narrow_room) },
        _ => portable::select(codes, places, origin, room),
    }
}

/// For a segment where the lexer backed up, so that one code may stand for several cuts.
fn expand_lists<C: Unit>(
    transducer: &Transducer,
    codes: &[C],
    places: &[u16],
    origin: u32,
    out: &mut Tokens,
) {
    let mut start = out.last_cut;
    let longest = transducer.cut_lists.iter().map(Vec::len).max().unwrap_or(0);
    let lists = codes.iter().filter(|code| code.index() >= transducer.first_list.into()).count();
    let room = out.room::<C>(codes.len() + lists * longest);
    let mut count = 0;
    let mut cut = |code: u32, end: u32| {
        room.terminals[count] = C::truncate(code.wrapping_sub(Code::FIRST_TERMINAL.into()));
        (room.starts[count], room.ends[count]) = (start, end);
        count += usize::from(code >= Code::FIRST_TERMINAL.into());
        start = end;
    };
    for (&code, &place) in codes.iter().zip(places) {
        let at = origin + u32::from(place);
        match code.index().checked_sub(transducer.first_list.into()) {
            None => cut(code.index() as u32, at),
            Some(list) => {
                for listed in &transducer.cut_lists[list] {
                    cut(listed.code.0.into(), at + 1 - u32::from(listed.back));
                }
            }
        }
    }
    out.keep::<C>(count);
    out.last_cut = start;
}
