// Collects a workgroup's output in workgroup memory, and writes it coalesced. A stage with several
// output arrays (`STREAMS`) has a window for each. What lies past a window is written directly.

const WINDOW = STAGED_WORDS / STREAMS;

var<workgroup> staged: array<atomic<u32>, max(STAGED_WORDS, 1u)>;
var<private> window_start: vec2<u32>;

fn put_word(stream: u32, at: u32, value: u32) {
    let slot = at - window_start[stream];
    if WINDOW != 0u && slot < WINDOW {
        atomicStore(&staged[stream * WINDOW + slot], value);
    } else {
        write_word(at, value);
    }
}

fn put_masked(stream: u32, at: u32, mask: u32, value: u32) {
    let slot = at - window_start[stream];
    if WINDOW != 0u && slot < WINDOW {
        atomicAnd(&staged[stream * WINDOW + slot], ~mask);
        atomicOr(&staged[stream * WINDOW + slot], value & mask);
    } else {
        write_masked(at, mask, value);
    }
}

// The whole workgroup calls this. Its output is `bits` long, and starts `skip` bits into the window.
fn flush_window(stream: u32, lane: u32, skip: u32, bits: u32) {
    if WINDOW != 0u {
        workgroupBarrier();
        let end = skip + bits;
        for (var slot = lane; slot < WINDOW && slot * 32u < end; slot += WORKGROUP) {
            let mask = low_bits(end - slot * 32u) & ~low_bits(select(0u, skip, slot == 0u));
            let value = atomicLoad(&staged[stream * WINDOW + slot]);
            if mask == 0xffffffffu {
                write_word(window_start[stream] + slot, value);
            } else {
                write_masked(window_start[stream] + slot, mask, value);
            }
        }
    }
}
