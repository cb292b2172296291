// Writes each hit as a mark: its action, and the low bits of two offsets in the input.

fn work(run: u32, lane: u32) {
    if run >= p.runs {
        return;
    }
    let first = items_before(run);
    var end = atomicLoad(&status[p.item_total_at + ITEMS]);
    if run + 1u < p.runs {
        end = items_before(run + 1u);
    }
    for (var number = 0u; number < min(end - first, p.hit_words); number++) {
        let hit = load(part(p.hits, p.hit_words, run) + number * TILE);
        let token = run * RUN + hit / 2u % RUN - p.lag;
        let at = p.out + 3u * (first + number);
        write_word(at, hit / (2u * RUN));
        write_word(at + 1u, p.origin + input_word(p.starts + token));
        write_word(at + 2u, p.origin + input_word(p.ends + token + hit % 2u - 1u));
    }
}
