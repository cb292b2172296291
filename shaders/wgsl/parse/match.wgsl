// LLP: compares each run's unmatched pops with the pushes of earlier runs, 32 bits at a time.
// Pops that reach under the job's first token go to the host, top first.

fn work(index: u32, lane: u32) {
    let run = index % p.runs;
    let first_word = index / p.runs * p.piece;
    if run >= runs_for(unit_count()) {
        return;
    }
    let depth = depth_before(run);
    let popped = u32(depth - low_of(0u, run));
    let end_word = min(first_word + p.piece, p.pop_words);
    open_cursor(run, depth - i32(first_word * 32u));
    for (var word = first_word; word < end_word && word * 32u < popped; word++) {
        let count = min(popped - word * 32u, 32u);
        let wanted = load(part(p.pops, p.pop_words, run) + word * TILE);
        let taken = take(count);
        if taken.bits != (wanted & low_bits(taken.count)) {
            fail(run);
        }
        if taken.count < count {
            pass_on(wanted >> taken.count, count - taken.count);
        }
    }
}

fn pass_on(bits: u32, count: u32) {
    let at = p.out + u32(-position) / 32u;
    let skip = u32(-position) % 32u;
    write_masked(at, low_bits(count) << skip, bits << skip);
    if skip + count > 32u {
        write_masked(at + 1u, high_bits(low_bits(count), skip), high_bits(bits, skip));
    }
    position -= i32(count);
}
