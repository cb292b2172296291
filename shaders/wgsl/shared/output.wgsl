// The job's results.

@group(0) @binding(6) var<storage, read_write> output: array<atomic<u32>>;

fn write_word(at: u32, value: u32) {
    moved++;
    atomicStore(&output[at], value);
}

// Writes part of a word that other invocations share. The word need not have been cleared.
fn write_masked(at: u32, mask: u32, value: u32) {
    moved += 4u;
    atomicAnd(&output[at], ~mask);
    atomicOr(&output[at], value & mask);
}
