// Gathers the contexts that the job leaves on the stack, top first, for the host.

fn work(index: u32, lane: u32) {
    let depth = total(DEPTH);
    let left = u32(depth - total(LOW));
    let first = index * p.piece;
    open_cursor(p.runs, depth);
    for (var down = first; down < min(first + p.piece, left); down++) {
        position = depth - i32(down);
        write_word(p.out + down, context_under_cursor());
    }
}
