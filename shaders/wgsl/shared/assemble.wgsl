// Each run writes its units at its scanned offset, through `put_bits` in the stage's `emit_run`.
// Only a run's first and last word can be shared with other runs.

const STREAMS = 1u;

var<private> first_word_at: u32;
var<private> first_word: u32;
var<private> next_word_at: u32;
// Full words that are not written yet, the newest first.
var<private> newer: vec4<u32>;
var<private> older: vec4<u32>;
var<private> queued: u32;

// At most 256 bits may be put between calls of `drain`.
fn put_bits(bits: u32, count: u32) {
    let is_full = pack(bits, count);
    older = select(older, vec4(newer.w, older.xyz), is_full);
    newer = select(newer, vec4(full_word, newer.xyz), is_full);
    queued += u32(is_full);
}

fn drain() {
    let first = next_word_at;
    next_word_at += queued;
    while queued != 0u {
        queued--;
        if first + queued == first_word_at {
            first_word = newer.x;
        } else {
            put_word(0u, first + queued, newer.x);
        }
        newer = vec4(newer.yzw, older.x);
        older = older.yzwx;
    }
}

fn work(run: u32, lane: u32) {
    let units = unit_count();
    let runs = runs_for(units);
    let group = group_items(run - lane, runs);
    window_start.x = p.out + group.x / PER_WORD;
    if run < runs {
        let offset = items_before(run);
        let skip = offset % PER_WORD * UNIT_BITS;
        first_word_at = p.out + offset / PER_WORD;
        next_word_at = first_word_at;
        pending_bits = skip;
        emit_run(run, min(units - run * RUN, RUN));

        var last_mask = low_bits(pending_bits);
        if next_word_at == first_word_at {
            last_mask &= ~low_bits(skip);
        } else {
            put_masked(0u, first_word_at, ~low_bits(skip), first_word);
        }
        if last_mask != 0u {
            put_masked(0u, next_word_at, last_mask, pending);
        }
    }
    flush_window(0u, lane, group.x % PER_WORD * UNIT_BITS, (group.y - group.x) * UNIT_BITS);
}
