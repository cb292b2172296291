// Walks the ops of each run, and notes those that leave a mark. A *hit* is the action, and then the
// place in the run: twice the index of the step, and one more if the op consumes its token.

fn work(run: u32, lane: u32) {
    if run >= p.runs {
        return;
    }
    let stack = part(p.pops, p.pop_words, run);
    let hits = part(p.hits, p.hit_words, run);
    let range = selected_steps(run);
    var height = u32(depth_before(run) - low_of(0u, run)) + 1u;
    var count = 0u;
    var index = range.x;
    while index < range.y {
        let quad = load_steps(run, index % RUN / PER_QUAD);
        let end = min(range.y, (index / PER_QUAD + 1u) * PER_QUAD);
        var at = NONE;
        while index < end {
            let step = unit(quad[index % PER_QUAD / PER_WORD], index % PER_WORD);
            at = select(at + OP_WORDS, step_field(step, STEP_FIRST_OP), at == NONE);
            let op = op_at(at);
            height -= op.pops;
            let found = outcome(op, load(stack + (height - op.keeps) * TILE), index);
            for (var i = 0u; i < op.pushes; i++) {
                store(stack + (height + i) * TILE, table(found + 1u + i));
            }
            height += op.pushes;
            let action = table(found);
            if action != 0u {
                store(hits + count * TILE, action * 2u * RUN + index % RUN * 2u + u32(op.consumes));
                count++;
            }
            index += u32(op.consumes);
            at = select(at, NONE, op.consumes);
        }
    }
    let leaf = p.item_ladder + 3u * run;
    store(leaf + DEPTH, 0u);
    store(leaf + LOW, 0u);
    store(leaf + ITEMS, count);
}
