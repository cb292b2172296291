// What one stage leaves for another.

#import args
#import shared/guard
#import shared/traffic

#if SHARES_SCRATCH
// After a `storageBarrier`, every backend shows a workgroup its own atomic stores.
@group(0) @binding(2) var<storage, read_write> scratch: array<atomic<u32>>;
#else
@group(0) @binding(2) var<storage, read_write> scratch: array<u32>;
#endif

fn in_scratch(at: u32) -> u32 {
    return guarded(at, arrayLength(&scratch));
}

fn load(at: u32) -> u32 {
    count_traffic(1u);
#if SHARES_SCRATCH
    return atomicLoad(&scratch[in_scratch(at)]);
#else
    return scratch[in_scratch(at)];
#endif
}

fn store(at: u32, value: u32) {
    count_traffic(1u);
#if SHARES_SCRATCH
    atomicStore(&scratch[in_scratch(at)], value);
#else
    scratch[in_scratch(at)] = value;
#endif
}

// Where a run's strip starts. The words of neighbouring runs are interleaved, so that accesses
// coalesce: word i is `i * TILE` further on.
fn strip(strips: Strips, run: u32) -> u32 {
    return strips.at + run / TILE * strips.words * TILE + run % TILE;
}
