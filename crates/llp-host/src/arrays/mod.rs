//! Large arrays: growing them with few page faults, and filling them from several threads.

mod bypass;

use std::mem::MaybeUninit;
use std::sync::atomic::{AtomicUsize, Ordering};

pub use bypass::Bypass;

/// Smaller arrays would waste too much of a huge page, and may as well stay in the cache.
const LARGE: usize = 4 << 20;

/// As `Vec::reserve`, and asks Linux to back a large array with huge pages.
#[inline]
pub fn reserve<T>(array: &mut Vec<T>, additional: usize) {
    if array.capacity() - array.len() < additional {
        array.reserve(additional);
        let bytes = array.capacity() * size_of::<T>();
        if bytes >= LARGE {
            advise_huge(array.as_mut_ptr().cast(), bytes);
        }
    }
}

#[cfg(target_os = "linux")]
fn advise_huge(start: *mut u8, bytes: usize) {
    // The advice covers the allocator's header too; a mapping split in two cannot grow in place.
    let header = start.addr() % 4096;
    // SAFETY: this advice changes no byte and no permission, and a refusal does no harm.
    unsafe {
        libc::madvise(start.wrapping_sub(header).cast(), header + bytes, libc::MADV_HUGEPAGE)
    };
}

#[cfg(not(target_os = "linux"))]
fn advise_huge(_: *mut u8, _: usize) {}

/// Hands freed memory back to the system. glibc would keep it, and a budget counts it as gone.
pub fn return_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: this touches only memory that the allocator holds as free.
    unsafe {
        libc::malloc_trim(0);
    }
}

/// Has glibc keep freed memory for the next arrays, but only as much as is small beside a budget. Left
/// alone it keeps tens of mebibytes for each thread. This is for a command to call, and not a library.
#[cfg_attr(not(all(target_os = "linux", target_env = "gnu")), expect(unused_variables))]
pub fn limit_freed_memory(budget: usize) {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: these only change where later allocations come from, and when they go back.
    unsafe {
        let largest = (budget / 256).clamp(256 << 10, 4 << 20) as i32;
        libc::mallopt(libc::M_MMAP_THRESHOLD, largest);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 4 * largest);
    }
}

/// Places at the end of an array that have yet to be written.
pub struct Slots<'a, T> {
    empty: &'a mut [MaybeUninit<T>],
    written: &'a AtomicUsize,
    is_large: bool,
}

impl<'a, T> Slots<'a, T> {
    /// Takes the first `count` places away, as for another thread.
    #[must_use]
    pub fn take(&mut self, count: usize) -> Self {
        let empty = self.empty.split_off_mut(..count).expect("there are that many places");
        Self { empty, ..*self }
    }

    /// Writes the first places, and returns them.
    #[inline(always)]
    pub fn write(&mut self, items: impl ExactSizeIterator<Item = T>) -> &'a mut [T] {
        let places = self.take(items.len()).empty;
        let count = places.iter_mut().zip(items).map(|(place, item)| _ = place.write(item)).count();
        assert_eq!(count, places.len());
        self.written.fetch_add(count, Ordering::Relaxed);
        // SAFETY: each of them has just been written.
        unsafe { places.assume_init_mut() }
    }
}

/// Appends `count` items, which `fill` must write. Setting them to zero first would leave every
/// page fault to one thread.
pub fn extend_by<T>(array: &mut Vec<T>, count: usize, fill: impl FnOnce(Slots<'_, T>)) {
    reserve(array, count);
    let (written, is_large) = (AtomicUsize::new(0), size_of_val(&array[..]) >= LARGE);
    fill(Slots { empty: &mut array.spare_capacity_mut()[..count], written: &written, is_large });
    assert_eq!(written.into_inner(), count);
    // SAFETY: writing uses up the places that it counts, so each of them has been written once.
    unsafe { array.set_len(array.len() + count) };
}
