// Copies the contexts that each run pops onto its own stack, and the one under them.

fn work(index: u32, lane: u32) {
    let run = index % p.runs;
    let depth = depth_before(run);
    let count = min(u32(depth - low_of(0u, run)) + 1u, p.pop_words);
    let first = index / p.runs * p.piece;
    open_cursor(run, depth);
    for (var down = first; down < min(first + p.piece, count); down++) {
        position = depth - i32(down);
        store(part(p.pops, p.pop_words, run) + (count - 1u - down) * TILE, context_under_cursor());
    }
}
