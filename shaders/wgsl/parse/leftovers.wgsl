// Gathers the pushes that nothing in the job pops, top first, for the host.

fn work(index: u32, lane: u32) {
    let depth = total(DEPTH);
    let left = u32(depth - total(LOW));
    let first_word = index * p.piece;
    open_cursor(runs_for(unit_count()), depth - i32(first_word * 32u));
    for (var word = first_word; word < first_word + p.piece && word * 32u < left; word++) {
        write_word(p.out + word, take(min(left - word * 32u, 32u)).bits);
    }
}
