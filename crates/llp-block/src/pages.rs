//! Growing large arrays without a page fault for every 4 KiB.

/// Smaller arrays would waste too much of a huge page.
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
