// Keeps an index within its array, on a device that checks no bounds.
fn guarded(at: u32, length: u32) -> u32 {
#if GUARDS_INDICES
    return min(at, length - 1u);
#else
    return at;
#endif
}
