// Each run writes its units at its scanned offset, through `put_bits` in the stage's `emit_run`.
// Only a run's first and last word can be shared with other runs.

const STREAMS = 1u;

var<private> first_word_at: u32;
var<private> first_word: u32;
var<private> next_word_at: u32;

fn put_bits(bits: u32, count: u32) {
    if pack(bits, count) {
        if next_word_at == first_word_at {
            first_word = full_word;
        } else {
            put_word(0u, next_word_at, full_word);
        }
        next_word_at++;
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
