//! Fills a large array without fetching it into the cache first, which halves the traffic to memory.

use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::sync::atomic::Ordering;

use bytemuck::Pod;

use super::Slots;

/// Places that one thread writes and does not read. They count as written once this is dropped.
pub struct Bypass<'a, T> {
    slots: Slots<'a, T>,
    count: usize,
    /// Only the thread that wrote can wait for its stores.
    not_send: PhantomData<*const ()>,
}

impl<'a, T: Pod> Bypass<'a, T> {
    pub fn new(slots: Slots<'a, T>) -> Self {
        Self { slots, count: 0, not_send: PhantomData }
    }

    /// Writes the first places, one for each item.
    #[inline(always)]
    pub fn write<A: Copy>(&mut self, items: &[A], map: impl Fn(A) -> T) {
        let places = self.slots.take(items.len()).empty;
        self.count += items.len();
        #[cfg(target_arch = "x86_64")]
        if self.slots.is_large {
            return write_by_lines(places, items, map);
        }
        write_plainly(places, items, map);
    }
}

impl<T> Drop for Bypass<'_, T> {
    fn drop(&mut self) {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: every x86-64 CPU has SSE.
        unsafe {
            std::arch::x86_64::_mm_sfence();
        }
        self.slots.written.fetch_add(self.count, Ordering::Relaxed);
    }
}

#[inline(always)]
fn write_plainly<A: Copy, T>(places: &mut [MaybeUninit<T>], items: &[A], map: impl Fn(A) -> T) {
    places.iter_mut().zip(items).for_each(|(place, &item)| _ = place.write(map(item)));
}

/// Only whole cache lines bypass the cache: memory is slow to take part of one.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn write_by_lines<A: Copy, T: Pod>(
    places: &mut [MaybeUninit<T>],
    items: &[A],
    map: impl Fn(A) -> T,
) {
    use std::arch::x86_64::{__m128i, _mm_stream_si128};

    #[repr(C, align(64))]
    struct Line([MaybeUninit<__m128i>; 4]);

    const { assert!(size_of::<Line>().is_multiple_of(size_of::<T>())) };
    // SAFETY: neither type asks anything of its bytes.
    let (head, lines, tail) = unsafe { places.align_to_mut::<Line>() };
    write_plainly(head, items, &map);
    write_plainly(tail, &items[items.len() - tail.len()..], &map);
    let groups = items[head.len()..].chunks_exact(size_of::<Line>() / size_of::<T>());
    for (Line(line), group) in lines.iter_mut().zip(groups) {
        let mut vectors: [__m128i; 4] = bytemuck::Zeroable::zeroed();
        let mapped = bytemuck::cast_slice_mut(&mut vectors);
        mapped.iter_mut().zip(group).for_each(|(out, &item)| *out = map(item));
        for (place, vector) in line.iter_mut().zip(vectors) {
            // SAFETY: the place is aligned, and nothing reaches it until this thread has dropped the
            // `Bypass`, which waits for the store.
            unsafe { _mm_stream_si128(place.as_mut_ptr(), vector) };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::{LARGE, extend_by};
    use super::*;

    #[test]
    fn every_place_is_written_wherever_the_lines_fall() {
        let items: Vec<u8> = (1..=200).collect();
        for before in [0, LARGE] {
            let (mut array, mut wanted) = (vec![0_u16; before], Vec::new());
            for length in 0..items.len() {
                let (first, second) = items[..length].split_at(length % 7 * length / 7);
                extend_by(&mut array, length, |slots| {
                    assert_eq!(slots.is_large, before > 0);
                    let mut bypass = Bypass::new(slots);
                    bypass.write(first, |item| 300 * u16::from(item));
                    bypass.write(second, |item| 300 * u16::from(item));
                });
                wanted.extend((1..=length as u16).map(|item| 300 * item));
            }
            assert_eq!(array[before..], wanted);
        }
    }
}
