//! sonic-rs checking JSON, its UTF-8 included, and building nothing.

/// # Safety
/// `text` points to `size` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn is_valid(text: *const u8, size: usize) -> bool {
    // SAFETY: the caller vouches for it.
    let text = unsafe { std::slice::from_raw_parts(text, size) };
    sonic_rs::from_slice::<serde::de::IgnoredAny>(text).is_ok()
}
