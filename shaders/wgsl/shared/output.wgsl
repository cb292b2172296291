// The job's results.

#import shared/guard
#import shared/traffic

@group(0) @binding(6) var<storage, read_write> output: array<atomic<u32>>;

fn in_output(at: u32) -> u32 {
    return guarded(at, arrayLength(&output));
}

fn write_word(at: u32, value: u32) {
    count_traffic(1u);
    atomicStore(&output[in_output(at)], value);
}

// Writes part of a word that other invocations share. The word need not have been cleared.
fn write_masked(at: u32, mask: u32, value: u32) {
    count_traffic(4u);
    atomicAnd(&output[in_output(at)], ~mask);
    atomicOr(&output[in_output(at)], value & mask);
}
